//! Reads processes and their variables.

use super::names::{name, ty};
use super::node::{Node, Read, Table, at_most};
use super::user_c;
use crate::draft::Draft;
use crate::{Process, ProcessId, Role, Type, Variable};

const DEFAULT_BOARD: &str = "ek-lm3s8962";
const MAX_VARIABLES: usize = 1024;
/// Those after the first two are read once the networks are known.
pub(super) const INPUT_KEYS: [&str; 10] =
    ["type", "init", "frame", "network", "signal", "start", "order", "factor", "offset", "unit"];

/// Adds a process with its variables. Its steps are read later, once the messages are known.
pub(super) fn process(model: &mut Draft, node: &Node, table: &Table) -> Read<()> {
    let process = ProcessId(model.processes.len());
    let board = table.optional("board", Node::string)?.unwrap_or(DEFAULT_BOARD).to_owned();
    let (sources, user_stack) = (user_c::sources(table)?, user_c::stack(table)?);
    let steps = Vec::new();
    model.processes.push(Process { name: name(node)?, board, sources, user_stack, steps });
    for (key, role) in [("inputs", Role::Input), ("vars", Role::Var), ("outputs", Role::Output)] {
        for entry in at_most(table.entries_of(key)?, MAX_VARIABLES, key)? {
            if model.variable_named(process, entry.key).is_some() {
                return Err(entry
                    .key_error(format!("process {} declares `{}` twice", node.key, entry.key))
                    .with_help("keep one; an output is a variable already"));
            }
            let (ty, init) = type_and_init(&entry, role)?;
            model.add_variable(Variable {
                name: name(&entry)?,
                process,
                role,
                ty,
                init,
                frame: None,
            });
        }
    }
    Ok(())
}

fn type_and_init(node: &Node, role: Role) -> Read<(Type, i64)> {
    if node.is_string() {
        return Ok((ty(node)?, 0));
    }
    node.entries().map_err(|_| node.mismatch(r#"a type such as "u16""#))?;
    let table = node.table(if role == Role::Input { &INPUT_KEYS } else { &INPUT_KEYS[..2] })?;
    let ty = ty(table.require("type", r#""u16""#)?)?;
    let init = table.optional("init", |init| match (role, ty, init.boolean()) {
        (Role::Input, ..) => Err(init
            .key_error("an input has no `init`")
            .with_help("remove it; an input takes a new value in every period")),
        (_, Type::Bool, Ok(flag)) => Ok(i64::from(flag)),
        _ => init.integer(ty.range()),
    })?;
    Ok((ty, init.unwrap_or(0)))
}
