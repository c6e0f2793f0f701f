//! A path may hold anything that Linux allows.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

use hil_tests::{Finished, Sandbox, binary, checkout, example_text, succeed};

/// A space, an accent in UTF-8 and one in Latin-1, and what means something to a shell, to `make`
/// and to QEMU.
const ODD: &[u8] = b"caf\xC3\xA9 cr\xE8me, it's $5 #1 (100%)=";

#[test]
fn every_command_takes_any_path() {
    let (sandbox, odd) = (Sandbox::new(), Path::new(OsStr::from_bytes(ODD)));
    let folder = sandbox.path("").join(odd);
    fs::create_dir_all(folder.join("patterns")).unwrap();
    succeed(Command::new("cp").arg("-r").arg(checkout().join("boards")).arg(&folder));
    let suite = "[[test]]\ncommand = 'synth'\nmodel = 'open model.toml'";
    for (name, text) in [
        (odd.as_os_str(), example_text("unprotected")),
        ("open model.toml".as_ref(), example_text("resend")),
        ("game".as_ref(), example_text("games/one-talker")),
        ("suite".as_ref(), suite.to_owned()),
    ] {
        fs::write(folder.join(name), text).unwrap();
    }
    // In a command, `@` stands for the odd name.
    let holdfast = |line: &str| {
        let word = |word: &str| Vec::from_iter(word.split('@').map(str::as_bytes)).join(ODD);
        let mut command = sandbox.command("--json");
        command.args(line.split(' ').map(|text| OsStr::from_bytes(&word(text)).to_owned()));
        Finished::of(&mut command)
    };
    holdfast("check @/@ --patterns @/patterns").expect(0, "valid");
    holdfast("verify @/@ --svg @/@.svg").expect(1, "violated");
    holdfast("export promela @/@ -o @/@.pml").expect(0, "exported");
    holdfast("game @/game").expect(0, "won");
    holdfast("suite @/suite -o @/results").expect(0, "pass");
    holdfast("merge @/results --baseline @/results -o @/merged").expect(0, "pass");
    assert!(folder.join("merged/tests/1-synth-open-model/model.toml").is_file());

    let report = holdfast("run @/@ --boards @/boards --periods 2 --shrink 2").expect(1, "fail");
    let replay = report["reduced"]["command"].as_str().unwrap();
    let program = binary().parent().unwrap();
    let path = format!("{}:{}", program.display(), std::env::var("PATH").unwrap());
    let mut pasted = Command::new("bash");
    pasted
        .args(["-c", &format!("{replay} --json")])
        .env("PATH", path)
        .current_dir(sandbox.path(""));
    let replayed = Finished::of(&mut pasted);
    replayed.expect(1, "fail");
    assert!(!replayed.stderr.contains("afresh"), "{}", replayed.stderr);
}
