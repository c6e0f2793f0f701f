//! Finds the cause of a failed build in what `make` printed. It can be the machine, the compiler,
//! the user's C, kernel or board, or holdfast itself.

use std::collections::BTreeSet;
use std::path::Path;

use crate::names::{FUNCTION_PREFIX, HOOK_PREFIX};
use crate::project::OwnFolder;
use crate::{BuildError, Image, Project, UserC};

const MOST_LINES_SHOWN: usize = 30;

// How the tools say each thing in the C locale.
const DISK_ERRORS: [&str; 4] = [
    "No space left on device",
    "Disk quota exceeded",
    "File size limit exceeded",
    "Read-only file system",
];
const MEMORY_ERRORS: [&str; 4] = [
    "memory exhausted",
    "out of memory allocating",
    "Cannot allocate memory",
    "Killed signal terminated program",
];
const CRASH: &str = "internal compiler error";
const TOO_LARGE: &str = "overflowed by";
const UNDEFINED: &str = "undefined reference to `";
/// From the boards' linker scripts.
const UNKNOWN_SECTION: &str = "start-up knows no";
/// What newlib asks of a system for its heap and its files.
const SYSTEM_CALLS: [&str; 3] = ["_sbrk", "_write", "_read"];

/// Passages of the compiler's messages about the user's C, each with its cure.
const ADVICE: [(&str, &str); 5] = [
    ("No such file or directory", "a file that you include has to be listed in `sources` too"),
    ("file not found", "a file that you include has to be listed in `sources` too"),
    (UNDEFINED, "list each .c file that you need in `sources`; no other kind of file is compiled"),
    ("multiple definition of", "rename yours, for example with `defines = [\"NAME=my_NAME\"]`"),
    ("[-Werror=stack-usage=]", "raise the process's `user_stack`, or use less"),
];

/// What `make` wrote on standard error while it built `project` in `folder`.
pub(crate) struct BuildLog<'a> {
    pub project: &'a Project,
    pub folder: &'a Path,
    pub text: &'a str,
}

impl BuildLog<'_> {
    /// The warnings about the user's C, in a build that succeeded.
    pub(crate) fn user_warnings(&self) -> Option<String> {
        let is_about_users =
            |line: &str| line.starts_with(UserC::FOLDER) && line.contains(" warning: ");
        self.text.lines().any(is_about_users).then(|| self.excerpt())
    }

    /// The error, if the machine lacked something. A test of the compiler would then fail too.
    pub(crate) fn machine_error(&self) -> Option<BuildError> {
        // The compiler quotes the source in lines that start with a space.
        let said = |words: &&str| {
            self.text.lines().any(|line| !line.starts_with(' ') && line.contains(words))
        };
        if let Some(cause) = DISK_ERRORS.into_iter().find(said) {
            return Some(BuildError::Disk { cause, output: self.excerpt() });
        }
        MEMORY_ERRORS.iter().any(said).then(|| BuildError::Memory { output: self.excerpt() })
    }

    /// The error, given that the compiler can build a trivial program.
    pub(crate) fn source_error(&self) -> BuildError {
        let output = self.excerpt();
        if self.text.contains(CRASH) {
            return BuildError::Crashed { output };
        } else if let Some(error) = self.undefined_hooks().or_else(|| self.user_c_error()) {
            return error;
        } else if self.text.contains(TOO_LARGE) {
            return BuildError::TooLarge { output };
        }
        // A kernel's or a board's header can also break a file of the runtime.
        let own = &self.project.own_folders;
        let first_error = self.text.lines().find(|line| line.contains("error: "));
        let is_named = |own: &&OwnFolder| {
            first_error.is_some_and(|line| line.starts_with(&format!("{}/", own.copy)))
        };
        let suspects = own.iter().find(is_named).map_or(&own[..], std::slice::from_ref);
        let name = |own: &OwnFolder| format!("your {} in {}", own.what, own.original.display());
        match Vec::from_iter(suspects.iter().map(name)).join(" or ") {
            folders if folders.is_empty() => BuildError::Generated { output },
            folders => BuildError::OwnFolder { folders, output },
        }
    }

    /// The first lines of the tools' messages, pointing at the user's files and not at the copies.
    pub(crate) fn excerpt(&self) -> String {
        let at_original = |line: &str| {
            let in_folder = |own: &OwnFolder| {
                let rest = line.strip_prefix(&own.copy)?.strip_prefix('/')?;
                Some(own.original.join(rest).display().to_string())
            };
            let moved = self.project.own_folders.iter().find_map(in_folder);
            moved.unwrap_or_else(|| self.project.user_c.at_original(line))
        };
        let said = self.text.lines().filter(|line| !line.starts_with("make: "));
        let lines = Vec::from_iter(said.take(MOST_LINES_SHOWN).map(at_original));
        if lines.is_empty() { first_lines(self.text) } else { lines.join("\n") }
    }

    fn failed_targets(&self) -> impl Iterator<Item = &str> {
        // As in `make: *** [Makefile:40: A.elf] Error 1`.
        self.text.lines().filter_map(|line| {
            Some(line.strip_prefix("make: *** [")?.split_once(": ")?.1.split_once(']')?.0)
        })
    }

    fn undefined_names(&self) -> BTreeSet<&str> {
        let lines = self.text.lines();
        lines.filter_map(|line| line.split_once(UNDEFINED)?.1.strip_suffix('\'')).collect()
    }

    fn undefined_hooks(&self) -> Option<BuildError> {
        let is_users =
            |name: &&str| name.starts_with(HOOK_PREFIX) || name.starts_with(FUNCTION_PREFIX);
        let names = Vec::from_iter(self.undefined_names().into_iter().filter(is_users));
        let has_failed = |image: &&Image| self.failed_targets().any(|target| target == image.file);
        let header = |image: &Image| self.folder.join(&image.header).display().to_string();
        let headers = Vec::from_iter(self.project.images.iter().filter(has_failed).map(header));
        (!names.is_empty()).then(|| BuildError::Undefined {
            names: names.join(", "),
            headers: headers.join("\n  "),
        })
    }

    fn user_c_error(&self) -> Option<BuildError> {
        let undefined = self.undefined_names();
        let needs_system = SYSTEM_CALLS.iter().any(|call| undefined.contains(call));
        // The linker names the object at fault, unless that is the C library's.
        let is_link_users = |image: &Image| {
            let is_in_library = self.text.contains("libc.a(") || self.text.contains("libm.a(");
            let is_unnamed = is_in_library || self.text.contains(UNKNOWN_SECTION);
            image.user_objects.iter().any(|object| is_unnamed || self.text.contains(object))
        };
        let is_users = |target: &str| {
            self.project.images.iter().any(|image| {
                image.user_objects.iter().any(|object| object == target)
                    || image.file == target && is_link_users(image)
            })
        };
        let mut failed = self.failed_targets().peekable();
        if failed.peek().is_none() || !failed.all(is_users) || self.text.contains(TOO_LARGE) {
            return None;
        }
        if needs_system {
            let output = "it uses stdio or malloc, as printf and even snprintf do, and a board has \
                          no files and no heap";
            return Some(BuildError::UserC { output: output.to_owned() });
        }
        let advice = ADVICE.iter().filter(|(passage, _)| self.text.contains(passage));
        let output = advice.fold(self.excerpt(), |output, (_, cure)| format!("{output}\n{cure}"));
        Some(BuildError::UserC { output })
    }
}

pub(crate) fn first_lines(text: &str) -> String {
    Vec::from_iter(text.lines().take(MOST_LINES_SHOWN)).join("\n")
}
