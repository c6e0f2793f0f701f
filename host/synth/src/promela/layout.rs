//! Promela's compound statements, as indented lines.

/// One way for the loop over a period's events to go on.
pub(super) fn option(title: &str, condition: &str, body: Vec<String>) -> Vec<String> {
    let mut lines = vec![format!("/* {title} */")];
    lines.extend(block(&format!(":: atomic {{ {condition} ->"), body, "}"));
    lines
}

pub(super) fn choice(options: impl Iterator<Item = String>) -> Vec<String> {
    let options = options.map(|option| format!(":: {option}"));
    ["if".to_owned()].into_iter().chain(options).chain(["fi;".to_owned()]).collect()
}

pub(super) fn block(
    open: &str,
    body: impl IntoIterator<Item = String>,
    close: &str,
) -> Vec<String> {
    [open.to_owned()].into_iter().chain(indent(body)).chain([close.to_owned()]).collect()
}

pub(super) fn indent(lines: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("    {line}"))
}

/// Runs `body` if `condition` is true, and otherwise nothing.
pub(super) fn only_if(condition: &str, body: Vec<String>) -> Vec<String> {
    let branches = block(&format!(":: {condition} ->"), body, ":: else");
    ["if".to_owned()].into_iter().chain(branches).chain(["fi;".to_owned()]).collect()
}

pub(super) fn if_else(condition: &str, then: Vec<String>, otherwise: Vec<String>) -> Vec<String> {
    let then = block(&format!(":: {condition} ->"), then, ":: else ->");
    let branches = then.into_iter().chain(indent(otherwise));
    ["if".to_owned()].into_iter().chain(branches).chain(["fi;".to_owned()]).collect()
}
