//! What a user's board folder can borrow, under QEMU, from the built-in board on the same machine.
//!
//! The cycle counter and the memory map are optional, but without them a test misses bugs in the
//! user's C. Under QEMU both depend only on the machine, whatever chip the folder is meant for.

use crate::board::Board;
use crate::files::{Files, embedded_below};
use crate::paths;

/// An optional function, and the name of the built-in files that define it.
const OPTIONAL: [(&str, &str); 2] =
    [("board_cycle_count", "cycle_counter"), ("board_memory_map", "memory_map")];

/// `own` are the files of `board` that go into its images.
pub(crate) fn borrowed_files(board: &Board, own: &Files) -> Files {
    let lender = embedded_below(paths::BOARDS).find_map(|(path, text)| {
        let folder = path.strip_suffix("/board.toml")?;
        let built_in: Board = toml_edit::de::from_str(text).ok()?;
        (built_in.qemu.machine == board.qemu.machine).then_some(folder)
    });
    let is_lacking = |name: &str| {
        OPTIONAL.iter().any(|(function, stem)| {
            name.split('.').next() == Some(stem)
                && own.values().all(|text| !text.contains(function))
        })
    };
    let borrow = |(path, text): (&str, &str)| {
        let name = path.rsplit('/').next().filter(|name| is_lacking(name))?;
        Some((format!("{}/borrowed/{name}", board.folder()), text.to_owned()))
    };
    lender.into_iter().flat_map(embedded_below).filter_map(borrow).collect()
}
