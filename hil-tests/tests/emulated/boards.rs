//! A board is a folder, and a user can bring their own.

use std::process::Command;

use hil_tests::{Sandbox, checkout, edited, example_text, succeed};

/// `resend`, with B on a copy of the second built-in board that the sandbox holds as `mine`.
fn with_own_board() -> Sandbox {
    let sandbox = Sandbox::with_model(&edited(
        &example_text("resend"),
        "[process.B]",
        "[process.B]\nboard = 'mine'",
    ));
    sandbox.write("boards/README", "");
    succeed(
        Command::new("cp")
            .arg("-r")
            .arg(checkout().join("boards/mps2-an385"))
            .arg(sandbox.path("boards/mine")),
    );
    sandbox
}

#[test]
fn two_kinds_of_board_share_a_bus() {
    let sandbox = with_own_board();
    sandbox.write(
        "model.toml",
        edited(&sandbox.read("model.toml"), "[process.A]", "[process.A]\nboard = 'mps2-an385'"),
    );
    let report = sandbox.run("--periods 20 --boards boards").expect(0, "pass");
    assert_eq!(
        [&report["images"][0]["board"], &report["images"][1]["board"]],
        ["mps2-an385", "mine"]
    );

    sandbox.write("model.toml", edited(&sandbox.read("model.toml"), "board = 'mps2-an385'", ""));
    let report = sandbox.run("--periods 20 --boards boards").expect(0, "pass");
    assert!(report["images"][0]["board"] == "ek-lm3s8962" && report["faults_injected"] != 0);
}

#[test]
fn a_board_that_cannot_be_used_is_refused_with_the_reason() {
    let sandbox = with_own_board();
    let refusal = |options: &str| {
        let refused = sandbox.holdfast(&format!("build model.toml --json {options}"));
        refused.expect(2, "invalid");
        refused.stderr
    };
    assert!(refusal("").contains("unknown board `mine`"));
    assert!(refusal("--boards nowhere").contains("cannot read nowhere"));
    assert!(refusal("--boards boards --target board").contains("only under QEMU"));

    let sound = sandbox.read("boards/mine/board.toml");
    for (old, new, sign) in [
        ("format = 1", "format = 2\nnovelty = 1", "format 2"),
        ("cpu_hz", "cpu_khz", "line 6"),
        ("25_000_000", "0", "whole number of MHz"),
        ("-mthumb", "$(shell date)", "plain words"),
        ("an385.ld", "other.ld", "linker_script"),
    ] {
        sandbox.write("boards/mine/board.toml", edited(&sound, old, new));
        assert!(refusal("--boards boards").contains(sign), "{new}");
    }
}
