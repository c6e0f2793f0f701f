//! A sample of each TOML format, and a command that shows what was read from it.

use std::fs;
use std::process::Command;

use hil_tests::{Sandbox, checkout, edited, example_text, succeed};

pub(crate) struct Format {
    pub file: &'static str,
    pub text: String,
    pub command: &'static str,
    /// In the answer only if the file was read to its end.
    pub sign: &'static str,
}

/// The compiler is broken, so that a command that needs it stops once it has read its files.
pub(crate) fn samples() -> (Sandbox, [Format; 8]) {
    let sandbox = Sandbox::with_model(&example_text("unprotected"));
    sandbox.fake_tool("arm-none-eabi-gcc", "echo 'all was read' >&2; exit 1");
    let on_board = edited(&example_text("unprotected"), "[process.B]", "[process.B]\nboard = 'b'");
    sandbox.write("on-board.toml", on_board);
    sandbox.write("patterns/README", "");
    sandbox.write("boards/README", "");
    let board = checkout().join("boards/mps2-an385");
    succeed(Command::new("cp").arg("-r").arg(board).arg(sandbox.path("boards/b")));

    let read = |path: &str| fs::read_to_string(checkout().join(path)).unwrap();
    let format = |file, text: String, command, sign| Format {
        file,
        text: format!("# d\u{e9}j\u{e0} vu\n{text}"),
        command,
        sign,
    };
    let model = edited(&example_text("unprotected"), "3ms", "2500 \u{b5}s");
    let rig = "[board.A]\nserial = \"nowhere/caf\u{e9}\"\nlatency = \"1.5 ms\"\n";
    let suite = "[[test]]\nname = \"caf\u{e9}\"\ncommand = \"check\"\nmodel = \"model.toml\"\n";
    let pattern = edited(&read("host/patterns/library/repeat.toml"), "again", "\u{e0} nouveau");
    let plan = "[[period]]\ndelays = [{ on = \"m\", at = \"B\", takes = \"3001\u{b5}s\" }]\n";
    let replay = read("hil-tests/models/unprotected-replay.toml");
    let board = read("boards/mps2-an385/board.toml");
    let formats = [
        format("m.toml", model, "check m.toml", "2.5ms (stated)"),
        format("rig.toml", rig.into(), "doctor --rig rig.toml", "nowhere/caf\u{e9}"),
        format("suite.toml", suite.into(), "suite suite.toml", "pass: caf\u{e9}"),
        format("plan.toml", plan.into(), "run model.toml --plan plan.toml", "3.001ms is longer"),
        format("replay.toml", replay, "replay replay.toml", "all was read"),
        format("patterns/p.toml", pattern, "patterns p --patterns patterns", "\u{e0} nouveau"),
        format("game.toml", example_text("games/one-talker"), "game game.toml", "won: "),
        format("boards/b/board.toml", board, "build on-board.toml --boards boards", "all was read"),
    ];
    (sandbox, formats)
}
