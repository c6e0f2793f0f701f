//! The repository's own files, as the input of tests.

use std::fs;
use std::path::{Path, PathBuf};

pub fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

pub fn example_text(name: &str) -> String {
    fs::read_to_string(checkout().join(format!("examples/{name}.toml"))).unwrap()
}

/// `text` with one passage changed, which must be there.
#[track_caller]
pub fn edited(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "`{old}` is not in the text");
    text.replacen(old, new, 1)
}
