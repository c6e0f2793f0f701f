//! Reads the names that a model gives, and those of types.

use super::node::{Node, Read};
use crate::{Type, syntax};

pub(super) const MAX_NAME_LEN: usize = 128;

pub(super) fn name(node: &Node) -> Read<String> {
    let help = match node.key {
        "true" | "false" => "`true` and `false` are values; choose another name",
        key if key.len() > MAX_NAME_LEN => &format!("keep it to {MAX_NAME_LEN} characters"),
        key if syntax::is_identifier(key) => return Ok(key.to_owned()),
        _ => "use ASCII letters, digits and `_`, and do not start with a digit",
    };
    Err(node.key_error(format!("`{}` cannot be a name", node.key)).with_help(help))
}

pub(super) fn ty(node: &Node) -> Read<Type> {
    let text = node.string()?;
    Type::from_name(text).ok_or_else(|| {
        node.error(format!("unknown type `{text}`"))
            .with_help("the types are `bool`, `u1` to `u32` and `i2` to `i32`")
    })
}
