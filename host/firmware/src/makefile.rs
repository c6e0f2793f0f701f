//! The project's Makefile.

use std::collections::BTreeSet;

use askama::Template;
use holdfast_model::Process;

use crate::files::{Files, embedded_in, objects_of};
use crate::flash::FlashAlgorithm;
use crate::{Target, paths};

/// The variables of the environment that change what GCC, its assembler or its linker do. A user
/// sets them for the host's compiler, so they must not reach the cross-compiler.
pub(crate) const COMPILER_VARIABLES: [&[&str]; 5] = [
    &["CPATH", "C_INCLUDE_PATH", "LIBRARY_PATH", "LPATH", "LD_RUN_PATH"],
    &["GCC_EXEC_PREFIX", "COMPILER_PATH", "GCC_ROOT", "BINUTILS_ROOT"],
    &["GNUTARGET", "LDEMULATION", "COLLECT_GCC_OPTIONS", "COLLECT_AS_OPTIONS"],
    &["DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES", "POSIXLY_CORRECT"],
    &["GCC_COMPARE_DEBUG", "GCC_EXTRA_DIAGNOSTIC_OUTPUT"],
];

#[derive(Template)]
#[template(path = "Makefile.j2", escape = "none")]
pub(crate) struct Makefile<'a> {
    pub target: Target,
    pub defines: &'a [String],
    pub boards: Vec<BoardRules>,
}

/// For the processes on one kind of board, which share all that is not their own.
pub(crate) struct BoardRules {
    pub name: String,
    pub cpu_flags: Vec<String>,
    pub includes: Vec<String>,
    pub objects: Vec<String>,
    pub linker_script: String,
    pub processes: Vec<ProcessRules>,
    pub flash: Option<FlashAlgorithm>,
}

/// For the hooks and functions of one process.
pub(crate) struct ProcessRules {
    name: String,
    header: String,
    object_folder: String,
    /// By their paths within `object_folder`.
    pub user_objects: Vec<String>,
    /// The files that are not compiled, spelt for `make`. The compiler does not report those that
    /// the assembler reads, so every object depends on all of them.
    user_data: Vec<String>,
    /// Every folder on the way to one of those, as a vendor's `#include "inc/x.h"` expects.
    user_includes: BTreeSet<String>,
    user_stack: usize,
}

impl ProcessRules {
    /// `copies` are the paths of the user's files for its image.
    pub(crate) fn new(process: &Process, board: &str, copies: &BTreeSet<String>) -> ProcessRules {
        let data = copies.iter().filter(|path| !path.ends_with(".c"));
        let folders =
            data.clone().flat_map(|path| path.match_indices('/').map(|(end, _)| &path[..end]));
        ProcessRules {
            name: process.name.clone(),
            header: paths::header(&process.name),
            object_folder: paths::process_objects(board, &process.name),
            user_objects: objects_of(copies),
            user_data: data.map(|path| path.replace(' ', "\\ ")).collect(),
            user_includes: folders.map(str::to_owned).collect(),
            user_stack: process.user_stack,
        }
    }

    /// The objects of the user's C, by their paths within the project.
    pub(crate) fn user_object_paths(&self) -> Vec<String> {
        self.user_objects.iter().map(|object| format!("{}/{object}", self.object_folder)).collect()
    }
}

/// What the Makefile needs to compile the user's C.
pub(crate) fn user_c_tools() -> Files {
    embedded_in(paths::TOOLS)
}
