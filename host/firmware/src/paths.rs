//! Where things are in a generated project.

/// The folder in which `make` keeps its intermediate files.
pub(crate) const OBJECTS: &str = "obj";
/// The folder for the copies of the user's files.
pub(crate) const USER: &str = "user";
pub(crate) const KERNEL: &str = "kernel";
pub(crate) const BOARDS: &str = "boards";
/// The folder for the script that compiles the user's C.
pub(crate) const TOOLS: &str = "tools";

pub(crate) fn board(name: &str) -> String {
    format!("{BOARDS}/{name}")
}

pub(crate) fn process_source(process: &str) -> String {
    format!("processes/{process}.c")
}

/// The folder for what is generated for the user's C of a process.
pub(crate) fn process_folder(process: &str) -> String {
    format!("processes/{process}")
}

/// The header that declares the hooks and the functions of a process.
pub(crate) fn header(process: &str) -> String {
    format!("{}/holdfast.h", process_folder(process))
}

/// The folder for the objects that are compiled for one process alone.
pub(crate) fn process_objects(board: &str, process: &str) -> String {
    format!("{OBJECTS}/{board}/{}", process_folder(process))
}
