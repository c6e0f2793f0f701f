//! The project's Makefile.

use std::collections::BTreeSet;

use askama::Template;
use holdfast_model::Process;

use crate::Target;
use crate::flash::FlashAlgorithm;
use crate::sources::{Files, objects_of};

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
    pub user_objects: Vec<String>,
    /// Every folder on the way to one of its headers, as a vendor's `#include "inc/x.h"` expects.
    user_includes: BTreeSet<String>,
    user_stack: usize,
}

impl ProcessRules {
    /// `user_files` are the copies that go into its image.
    pub(crate) fn new(process: &Process, user_files: &Files) -> ProcessRules {
        let headers = user_files.keys().filter(|path| path.ends_with(".h"));
        let folders = headers.flat_map(|path| path.match_indices('/').map(|(end, _)| &path[..end]));
        ProcessRules {
            name: process.name.clone(),
            user_objects: objects_of(user_files),
            user_includes: folders.map(str::to_owned).collect(),
            user_stack: process.user_stack,
        }
    }
}
