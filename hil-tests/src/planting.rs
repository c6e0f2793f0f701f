//! Runs that are kept for many tests to start from, and bugs planted in their firmware.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;

use crate::{Sandbox, binary, edited, succeed};

/// The folder of a run that passed. Each test copies it, and compiles only what it changes.
pub struct KeptRun(PathBuf);

impl KeptRun {
    pub fn of(name: &str, model: &str) -> KeptRun {
        KeptRun::with_options(name, &Sandbox::with_model(model), "")
    }

    pub fn with_options(name: &str, sandbox: &Sandbox, options: &str) -> KeptRun {
        sandbox.run(&format!("--periods 1 {options}")).expect(0, "pass");
        let kept = binary().with_file_name(format!("kept-{name}"));
        let _ = fs::remove_dir_all(&kept);
        succeed(Command::new("cp").arg("-a").arg(sandbox.path(".")).arg(&kept));
        KeptRun(kept)
    }

    pub fn copy(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        succeed(Command::new("cp").arg("-a").arg(self.0.join(".")).arg(sandbox.path("")));
        sandbox
    }
}

/// A file of the generated project, a passage in it, and what to put there instead.
pub type Edit<'a> = (&'a str, &'a str, &'a str);

/// Builds the images from edited sources, and then puts the sources back as they were, so that
/// holdfast runs the images without knowing.
pub fn plant(sandbox: &Sandbox, edits: &[Edit]) {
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
