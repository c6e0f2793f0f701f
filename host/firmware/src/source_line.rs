//! Finds the line of the user's C that an address in an image was compiled from.

use std::path::Path;
use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::subprocess::{self, TimeLimits};
use crate::{Project, paths};

/// It is installed with the compiler.
const PROGRAM: &str = "arm-none-eabi-addr2line";
const LIMIT: Duration = Duration::from_secs(10);

/// `file:line` in the user's own file. `None` if `address` is in other code, or nothing can tell.
pub fn source_line(project: &Project, image: &Path, address: u32) -> Option<String> {
    let mut command = Command::new(PROGRAM);
    command.args(["--inlines", "--exe"]).arg(image).arg(format!("{address:#x}"));
    let limits = TimeLimits { silence: LIMIT, in_all: LIMIT };
    let output = subprocess::run(&mut command, limits, &AtomicBool::new(false)).ok()?;

    // The innermost function comes first, as in `./user/law.c:12 (discriminator 3)`.
    let listing = String::from_utf8_lossy(&output.stdout);
    let mut places = listing.lines().filter_map(|line| line.split(" (").next());
    let place = places.find_map(|place| {
        let (file, line) = place.rsplit_once(':')?;
        let file = without_dots(file);
        file.starts_with(&format!("{}/", paths::USER)).then(|| format!("{file}:{line}"))
    })?;
    Some(project.user_c.at_original(&place))
}

/// A header's path is as it was included, as in `./user/src/../inc/law.h`.
fn without_dots(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            "." => {}
            ".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}
