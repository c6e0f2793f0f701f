//! What is refused as a model, and which files a result may replace.

use hil_tests::{Sandbox, example_text};

#[test]
fn what_is_not_a_model_is_bad_input() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.toml", "");
    sandbox.write("binary.toml", [0x7F, b'E', 0, 0]);
    for file in ["missing.toml", ".", "empty.toml", "binary.toml"] {
        let checked = sandbox.holdfast(&format!("check {file} --json"));
        checked.expect(2, "invalid");
        assert!(checked.stderr.contains(file), "{}", checked.stderr);
    }
}

#[test]
fn synth_replaces_only_its_own_output_unless_forced() {
    let sandbox = Sandbox::with_model(&example_text("resend"));
    sandbox.write("notes.toml", "mine");
    for options in ["-o notes.toml", "-o ./model.toml --force", "-o ."] {
        sandbox.holdfast(&format!("synth model.toml --json {options}")).expect(2, "invalid");
    }
    assert_eq!(
        [sandbox.read("notes.toml"), sandbox.read("model.toml")],
        ["mine", &example_text("resend")]
    );
    for options in ["-o notes.toml --force", "-o notes.toml", "-o new/folder/closed.toml"] {
        sandbox.holdfast(&format!("synth model.toml --json {options}")).expect(0, "synthesized");
    }
    sandbox.write("notes.toml", sandbox.read("notes.toml") + "# mine\n");
    sandbox.holdfast("synth model.toml --json -o notes.toml").expect(2, "invalid");
}

#[test]
fn a_failed_search_or_a_full_disk_loses_nothing() {
    let sandbox = Sandbox::with_model(&example_text("resend"));
    sandbox.holdfast("synth model.toml -o closed.toml --json").expect(0, "synthesized");
    let before = sandbox.read("closed.toml");
    sandbox.holdfast("synth model.toml -o /dev/full --json").expect(3, "inconclusive");
    sandbox.write("model.toml", example_text("resend-two-losses"));
    sandbox.holdfast("synth model.toml -o closed.toml --json").expect(1, "unrealizable");
    assert_eq!(sandbox.read("closed.toml"), before);
}

#[test]
fn results_of_earlier_releases_are_recognised() {
    let sandbox = Sandbox::with_model(&example_text("resend"));
    let closed = "# Closed by holdfast synth, which picked or timed the actions marked `inserted`. \
                  (911169ddaaf1)\na\nb\n";
    let drawn = "<!-- Drawn by holdfast; the rest has SHA-256 \
                 911169ddaaf146aff539f58c26c489af3b892dff0fe283c1c264c65ae5aa59a2 -->\na\nb\n";
    sandbox.write("closed.toml", closed);
    sandbox.write("drawn.svg", drawn);
    let synth = sandbox.holdfast("synth model.toml -o closed.toml --svg drawn.svg --json");
    synth.expect(0, "synthesized");
    assert!(sandbox.read("closed.toml") != closed && sandbox.read("drawn.svg") != drawn);
}
