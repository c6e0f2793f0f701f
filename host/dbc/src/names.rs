//! Users' names, in the forms that a DBC allows.

use std::collections::HashSet;

use crate::file;

/// Vector's tools take no longer identifier.
const LONGEST_IDENTIFIER: usize = 32;
const LONGEST_TEXT: usize = 128;

/// What may stand between quotes. Tools agree on neither an encoding nor an escape, so it is plain
/// ASCII, with anything else written as its code point.
pub(crate) fn text(name: &str) -> String {
    escaped(name, |c| c.is_ascii())
}

/// As [`text`], but `°C` and `µs` stay as they are: Windows-1252 has them.
pub(crate) fn unit(unit: &str) -> String {
    escaped(unit, |c| c <= '\u{FF}')
}

fn escaped(text: &str, can_encode: fn(char) -> bool) -> String {
    let plain = |c: char| match can_encode(c) && !c.is_control() && !"\"\\;".contains(c) {
        true => c.to_string(),
        false => format!("<U+{:04X}>", u32::from(c)),
    };
    let text: String = text.chars().take(LONGEST_TEXT).map(plain).collect();
    format!("{text:.LONGEST_TEXT$}")
}

pub(crate) struct Name {
    pub identifier: String,
    /// The name itself, where it cannot be the identifier. Tools take it from an attribute.
    pub long: Option<String>,
}

/// Gives each of `wanted`, which are made of letters, digits and `_`, a name of its own. The first
/// to want a name keeps it.
pub(crate) fn distinct(wanted: &[String]) -> Vec<Name> {
    let mut taken: HashSet<String> = wanted.iter().cloned().collect();
    let mut unused = |stem: &str| {
        let mut variants = (1..).map(|number| format!("{stem}_{number}"));
        variants.find(|variant| taken.insert(variant.clone())).expect("numbers do not run out")
    };
    let mut given = HashSet::new();
    let name = |name: &String| {
        let name = if given.insert(name.clone()) { name.clone() } else { unused(name) };
        if is_identifier(&name) {
            return Name { identifier: name, long: None };
        }
        // That leaves room for `_` before it and a number after it.
        let stem = format!("{name:.26}");
        let lead = if is_identifier(&stem) { "" } else { "_" };
        Name { identifier: unused(&format!("{lead}{stem}")), long: Some(name) }
    };
    wanted.iter().map(name).collect()
}

fn is_identifier(name: &str) -> bool {
    name.len() <= LONGEST_IDENTIFIER
        && !name.starts_with(|c: char| c.is_ascii_digit())
        && !file::is_reserved(name)
}
