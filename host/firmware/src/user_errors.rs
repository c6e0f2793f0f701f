//! Tells a mistake in the user's C from a toolchain that is broken, by what `make` printed.

use std::collections::BTreeSet;
use std::path::Path;

use crate::{BuildError, Project, UserC};

const MOST_LINES_SHOWN: usize = 30;
const UNDEFINED: &str = "undefined reference to `";
const LINK_ERRORS: [&str; 3] = [UNDEFINED, "multiple definition of `", "start-up knows no"];
/// What newlib asks of a system for its heap and its files.
const SYSTEM_CALLS: [&str; 3] = ["_sbrk", "_write", "_read"];

pub(crate) fn user_error(project: &Project, folder: &Path, log: &str) -> Option<BuildError> {
    // As in `make: *** [Makefile:40: A.elf] Error 1`.
    let target = |line| str::strip_prefix(line, "make: *** [")?.split_once(": ")?.1.split_once(']');
    let failed = Vec::from_iter(log.lines().filter_map(target).map(|(target, _)| target));
    let is_image = |target: &str| project.images.iter().any(|image| image.file == target);

    let undefined = log.lines().filter_map(|line| line.split_once(UNDEFINED)?.1.strip_suffix('\''));
    let undefined = BTreeSet::from_iter(undefined);
    let is_hook = |name: &&str| name.starts_with("hook_") || name.starts_with("pure_");
    let hooks = Vec::from_iter(undefined.iter().copied().filter(is_hook));
    if !hooks.is_empty() {
        let processes = failed.iter().filter_map(|target| target.strip_suffix(".elf"));
        let header =
            |name| folder.join(format!("processes/{name}/holdfast.h")).display().to_string();
        let headers = Vec::from_iter(BTreeSet::from_iter(processes.map(header)));
        return Some(BuildError::Undefined {
            names: hooks.join(", "),
            headers: headers.join("\n  "),
        });
    }

    let has_link_error = LINK_ERRORS.iter().any(|error| log.contains(error));
    let is_users = |&target: &&str| {
        target.split('/').nth(4) == Some(UserC::FOLDER) && log.contains(" error: ")
            || is_image(target) && has_link_error && !project.user_c.texts().is_empty()
    };
    if failed.is_empty() || !failed.iter().all(is_users) {
        return None;
    }
    if SYSTEM_CALLS.iter().any(|call| undefined.contains(call)) {
        let output = "it uses stdio or malloc, as printf and even snprintf do, and a board has no \
                      files and no heap";
        return Some(BuildError::UserC { output: output.to_owned() });
    }
    let mut lines = remarks(project, log);
    if log.contains("No such file or directory") {
        lines.push("a header of your own has to be listed in `sources` too".to_owned());
    }
    if log.contains("[-Werror=stack-usage=]") {
        lines.push("raise the process's `user_stack`, or use less".to_owned());
    }
    Some(BuildError::UserC { output: lines.join("\n") })
}

/// `log` is that of a build that succeeded.
pub(crate) fn user_warnings(project: &Project, log: &str) -> Option<String> {
    let is_about_users =
        |line: &str| line.starts_with(UserC::FOLDER) && line.contains(" warning: ");
    log.lines().any(is_about_users).then(|| remarks(project, log).join("\n"))
}

fn remarks(project: &Project, log: &str) -> Vec<String> {
    let said = log.lines().filter(|line| !line.starts_with("make: ")).take(MOST_LINES_SHOWN);
    said.map(|line| project.user_c.at_original(line)).collect()
}
