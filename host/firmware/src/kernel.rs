//! FreeRTOS: the kernel that holdfast carries, or one in a user's folder.

use std::path::{Path, PathBuf};

use crate::GenerateError;
use crate::files::{Files, embedded_in, read, read_folder};
use crate::paths::KERNEL;

const SOURCES: [&str; 3] = ["list.c", "queue.c", "tasks.c"];
/// The first that provides the idle task's memory itself.
const OLDEST_MAJOR_VERSION: u32 = 11;

/// Where FreeRTOS comes from.
#[derive(Clone, Debug, Default)]
pub enum Kernel {
    /// The unmodified kernel that holdfast carries.
    #[default]
    Bundled,
    /// A checkout of FreeRTOS-Kernel, version 11 or later.
    At(PathBuf),
}

impl Kernel {
    /// What a build with the given port needs, under `kernel/`.
    pub(crate) fn files(&self, port: &str) -> Result<Files, GenerateError> {
        let folders = ["include".to_owned(), format!("portable/{port}")];
        let mut files = Files::new();
        match self {
            Kernel::Bundled => {
                files.extend(embedded_in(KERNEL));
                files.extend(folders.iter().flat_map(|f| embedded_in(&format!("{KERNEL}/{f}"))));
            }
            Kernel::At(root) => {
                check_version(root)?;
                let licence = Some("LICENSE.md").filter(|name| root.join(name).exists());
                for name in SOURCES.into_iter().chain(licence) {
                    files.insert(format!("{KERNEL}/{name}"), read(root.join(name))?);
                }
                for folder in folders {
                    files.extend(read_folder(&root.join(&folder), &format!("{KERNEL}/{folder}"))?);
                }
            }
        }
        Ok(files)
    }
}

/// A kernel that states no version is left to the compiler.
fn check_version(root: &Path) -> Result<(), GenerateError> {
    let header = read(root.join("include/task.h"))?;
    let number = defined(&header, "tskKERNEL_VERSION_NUMBER").map(|n| n.trim_matches(['"', 'V']));
    let major = defined(&header, "tskKERNEL_VERSION_MAJOR");
    // A kernel is too old if either macro says so.
    let is_old = |version: &&str| {
        let major = version.split('.').next().and_then(|major| major.parse::<u32>().ok());
        major.is_some_and(|major| major < OLDEST_MAJOR_VERSION)
    };
    match number.into_iter().chain(major).find(is_old) {
        Some(version) => Err(GenerateError::OldKernel {
            folder: root.to_owned(),
            version: version.to_owned(),
            oldest: OLDEST_MAJOR_VERSION,
        }),
        None => Ok(()),
    }
}

/// The first word of what `header` defines the macro `name` as.
fn defined<'a>(header: &'a str, name: &str) -> Option<&'a str> {
    header.lines().find_map(|line| {
        let mut words = line.trim_start().strip_prefix('#')?.split_whitespace();
        (words.next()? == "define" && words.next()? == name).then(|| words.next())?
    })
}
