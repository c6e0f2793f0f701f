//! Firmware with a bug planted in it, under a model that holds.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use crate::support::{Finished, Sandbox, edited, example_text, succeed};

/// A finished run of `resend-published`. Each test copies it, and compiles only what it changes.
static SOUND: LazyLock<PathBuf> = LazyLock::new(|| {
    let sandbox = Sandbox::with_model(&example_text("resend-published"));
    sandbox.run("--periods 1").expect(0, "pass");
    let kept = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(module_path!());
    let _ = fs::remove_dir_all(&kept);
    succeed(Command::new("cp").arg("-a").arg(sandbox.path(".")).arg(&kept));
    kept
});

/// A file of the generated project, a passage in it, and what to put there instead.
pub(crate) type Edit<'a> = (&'a str, &'a str, &'a str);

pub(crate) fn sound() -> Sandbox {
    let sandbox = Sandbox::new();
    succeed(Command::new("cp").arg("-a").arg(SOUND.join(".")).arg(sandbox.path("")));
    sandbox
}

/// Builds the images from edited sources, and then puts the sources back as they were, so that
/// holdfast runs the images without knowing.
pub(crate) fn plant(sandbox: &Sandbox, edits: &[Edit]) {
    let mut originals = Vec::new();
    for (file, old, new) in edits {
        let name = format!("out/firmware/{file}");
        let (text, time) =
            (sandbox.read(&name), sandbox.path(&name).metadata().unwrap().modified());
        sandbox.write(&name, edited(&text, old, new));
        originals.push((name, text, time.unwrap()));
    }
    succeed(Command::new("make").arg("WARNINGS=").current_dir(sandbox.path("out/firmware")));
    for (name, text, time) in originals.into_iter().rev() {
        sandbox.write(&name, text);
        File::options().write(true).open(sandbox.path(&name)).unwrap().set_modified(time).unwrap();
    }
}

pub(crate) fn run_planted(edits: &[Edit], options: &str) -> (Sandbox, Finished) {
    let sandbox = sound();
    let images = || {
        ["A", "B"].map(|name| fs::read(sandbox.path(&format!("out/firmware/{name}.elf"))).unwrap())
    };
    let before = images();
    plant(&sandbox, edits);
    let finished = sandbox.run(options);
    assert!(images() != before, "the run used the sound firmware");
    (sandbox, finished)
}
