//! The binary under test, and the other programs that tests start.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;
use std::thread::sleep;
use std::time::Duration;
use std::{env, fs, io};

/// The binary that Cargo has just built for the tests, under the name `holdfast`. Its folder holds
/// no other program, and can go on a `PATH`.
pub fn binary() -> &'static Path {
    static LINK: LazyLock<PathBuf> = LazyLock::new(|| {
        let built = env::var_os("CARGO_BIN_EXE_holdfast-under-test");
        let built = PathBuf::from(built.expect("run this with `cargo test` or `cargo bench`"));
        let link = built.with_file_name("hil-tests/holdfast");
        fs::create_dir_all(link.parent().unwrap()).unwrap();
        match symlink("../holdfast-under-test", &link) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => panic!("{error}"),
            _ => link,
        }
    });
    &LINK
}

/// Runs a tool that must succeed, and returns what it printed.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().expect("the tool is installed");
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

/// Waits for something that must happen soon, however slow the machine.
pub fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    for _ in 0..6000 {
        match attempt() {
            Some(found) => return found,
            None => sleep(Duration::from_millis(10)),
        }
    }
    panic!("it never happened")
}

pub fn signal(name: &str, id: &str) {
    succeed(Command::new("sh").args(["-c", r#"kill -s "$0" "$1""#, name, id]));
}

pub fn is_gone(id: &String) -> bool {
    fs::read_to_string(format!("/proc/{id}/cmdline")).map_or(true, |line| line.is_empty())
}
