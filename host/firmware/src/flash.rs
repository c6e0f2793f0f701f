//! A board's `flash/` folder: the description of its chip, and the algorithm that programs it.

use crate::board::Board;
use crate::files::{Files, objects_of};
use crate::{Target, paths};

/// What it takes to write an image to its board, as paths within the project.
#[derive(Clone, Debug)]
pub struct Flashing {
    /// The flash algorithm's ELF file, which `make` builds.
    pub algorithm: String,
    /// The board's `flash.toml`.
    pub description: String,
}

/// What the Makefile needs to know of a flash algorithm.
pub(crate) struct FlashAlgorithm {
    pub paths: Flashing,
    pub objects: Vec<String>,
    pub linker_script: String,
}

impl FlashAlgorithm {
    /// Adds the board's algorithm to `files`, if it has one and `target` calls for it.
    pub(crate) fn add(files: &mut Files, board: &Board, target: Target) -> Option<FlashAlgorithm> {
        let folder = format!("{}/flash", board.folder());
        let sources = board.files("/flash");
        let description = format!("{folder}/flash.toml");
        if target == Target::Qemu || !sources.contains_key(&description) {
            return None;
        }
        let objects = objects_of(sources.keys());
        files.extend(sources);
        let algorithm = format!("{}/{}/flash-algorithm.elf", paths::OBJECTS, board.name);
        Some(FlashAlgorithm {
            paths: Flashing { algorithm, description },
            objects,
            linker_script: format!("{folder}/algorithm.ld"),
        })
    }
}
