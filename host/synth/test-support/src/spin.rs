//! Runs SPIN as the first lines of an export tell a user to.

use std::fs;
use std::process::Command;

use holdfast_model::ClosedModel;

/// Whether SPIN finds that `model` holds. Compiling is most of SPIN's time on small models, so
/// it is quickest with no optimization.
#[track_caller]
pub fn holds(model: &ClosedModel) -> bool {
    let (folder, text) =
        (tempfile::tempdir().unwrap(), holdfast_synth::promela(model).unwrap().text);
    fs::write(folder.path().join("model.pml"), &text).unwrap();
    let run = |command: &mut Command| {
        let output = command.current_dir(&folder).output().expect("spin and gcc are installed");
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success(), "{command:?}: {said}\n{text}");
        said
    };
    run(Command::new("spin").args(["-a", "model.pml"]));
    run(Command::new("gcc").args(["-O0", "-DSAFETY", "-o", "pan", "pan.c"]));
    let report = run(Command::new(folder.path().join("pan")).args(["-m1000000", "-b", "-w20"]));
    let is_complete = report.contains("errors: 0") && !report.contains("Search not completed");
    assert!(is_complete || report.contains("pan:1: assertion violated"), "{report}\n{text}");
    is_complete
}
