//! A full disk or a read-only folder is reported, loses nothing, and leaves no pass behind.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use hil_tests::{Finished, Sandbox, example_text, succeed};

use super::{assert_says, under};

const SUITE: &str = "[[test]]\ncommand = 'check'\nmodel = 'model.toml'";
const REPORTS: [&str; 3] = ["report.json", "junit.xml", "report.html"];

/// As on a disk that has room for only so many bytes of any file.
fn with_room_for(bytes: u64, sandbox: &Sandbox, arguments: &str) -> Finished {
    under(sandbox, &format!("prlimit --fsize={bytes}"), arguments)
}

/// With nothing in the sandbox writable, not even by root.
fn read_only(sandbox: &Sandbox, arguments: &str) -> Finished {
    let chmod = |mode| succeed(Command::new("chmod").args(["-R", mode]).arg(sandbox.path("")));
    let as_a_user = "setpriv --bounding-set=-dac_override --inh-caps=-dac_override";
    let wrapper = if rustix::process::geteuid().is_root() { as_a_user } else { "" };
    chmod("a-w");
    let finished = under(sandbox, wrapper, arguments);
    chmod("u+w");
    finished
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let read = |path: PathBuf| match fs::read(&path) {
        Ok(bytes) => BTreeMap::from([(path, bytes)]),
        Err(_) => contents(&path),
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

#[test]
fn a_file_that_cannot_be_replaced_stays_as_it_was() {
    let model = example_text("resend-published");
    for command in [
        "synth model.toml -o old",
        "export promela model.toml -o old",
        "verify model.toml --svg old",
    ] {
        let sandbox = Sandbox::with_model(&model);
        assert_eq!(sandbox.holdfast(command).status, Some(0));
        sandbox.write("model.toml", format!("name = 'new'\n{model}"));
        let before = contents(&sandbox.path(""));
        assert_says(&with_room_for(100, &sandbox, command), 3, "cannot write old: File too large");
        assert_says(&read_only(&sandbox, command), 2, "cannot write old: Permission denied");
        assert!(contents(&sandbox.path("")) == before, "{command}");
    }
}

#[test]
fn a_folder_that_cannot_be_written_is_refused_before_the_work() {
    // The search would end with `unrealizable`, and so with status 1.
    let sandbox = Sandbox::with_model(&example_text("resend-two-losses"));
    for command in
        ["synth model.toml", "build model.toml", "run model.toml", "rig discover", "schemas"]
    {
        let refused = read_only(&sandbox, &format!("{command} -o new/out"));
        assert_says(&refused, 2, "cannot write new/out: Permission denied");
    }
}

#[test]
fn a_suite_that_cannot_write_its_results_leaves_no_pass() {
    let sandbox = Sandbox::with_model(&example_text("resend"));
    sandbox.write("suite.toml", SUITE);
    sandbox.holdfast("suite suite.toml -o shard --json").expect(0, "pass");
    for command in ["suite suite.toml -o out --json", "merge shard -o out --json"] {
        sandbox.holdfast(command).expect(0, "pass");
        let (before, shard) = (contents(&sandbox.path("")), contents(&sandbox.path("shard")));
        assert_says(&read_only(&sandbox, command), 2, "the results in out are from an earlier run");
        assert!(contents(&sandbox.path("")) == before);

        with_room_for(1000, &sandbox, command).expect(3, "inconclusive");
        for name in ["suite.json", "junit.xml", "index.html"] {
            assert!(!sandbox.path("out").join(name).exists(), "{name}");
        }
        assert!(contents(&sandbox.path("shard")) == shard);
    }
}

#[test]
fn a_run_that_cannot_write_its_reports_leaves_no_pass() {
    let sandbox = Sandbox::with_model(&example_text("resend-published"));
    let run = "run model.toml -o out --json --periods 3";
    sandbox.holdfast(run).expect(0, "pass");
    let before = contents(&sandbox.path(""));
    assert_says(&read_only(&sandbox, run), 2, "the results in out are from an earlier run");
    assert!(contents(&sandbox.path("")) == before);

    let size = |name| sandbox.path("out").join(name).metadata().unwrap().len();
    // The first stops the bus log. With the second the run passes, and only a report does not fit.
    for room in [size("bus.log") - 1, size("report.html") - 100] {
        assert_says(&with_room_for(room, &sandbox, run), 3, "File too large");
        assert!(!REPORTS.iter().any(|name| sandbox.path("out").join(name).exists()), "{room}");
    }

    // There is room for the sources that change, but not for an image.
    sandbox.write("model.toml", example_text("unprotected"));
    let report = with_room_for(30_000, &sandbox, run).expect(3, "inconclusive");
    assert!(report["summary"].as_str().unwrap().contains("cannot write its files"), "{report:#}");

    sandbox.holdfast(run).expect(1, "fail");
    let unreported = with_room_for(size("report.html") - 100, &sandbox, run);
    assert_says(&unreported, 3, "the run had failed: ");

    fs::remove_file(sandbox.path("out/firmware/A.elf")).unwrap();
    read_only(&sandbox, "replay out/replay.toml --json").expect(1, "fail");
    sandbox.write("moved.toml", sandbox.read("out/replay.toml"));
    assert_says(&with_room_for(1000, &sandbox, "replay moved.toml"), 3, "File too large");
}

#[test]
fn a_build_that_ran_out_of_room_can_be_run_again() {
    let model = example_text("resend-published");
    let sandbox = Sandbox::with_model(&model);
    sandbox.fake_tool("arm-none-eabi-gcc", "echo 'all was written' >&2; exit 1");
    sandbox.write("out/notes.txt", "mine");
    for room in [0, 10_000] {
        let build = with_room_for(room, &sandbox, "build model.toml -o out");
        assert_says(&build, 3, "File too large");
    }
    assert_says(&sandbox.holdfast("build model.toml -o out"), 3, "all was written");
    assert_says(&sandbox.holdfast("build model.toml -o afresh"), 3, "all was written");
    assert_eq!(sandbox.read("out/notes.txt"), "mine");
    fs::remove_file(sandbox.path("out/notes.txt")).unwrap();
    let files = |name| contents(&sandbox.path(name)).into_values();
    assert!(files("out").eq(files("afresh")));
}

#[test]
fn an_answer_that_cannot_be_printed_is_no_success() {
    let sandbox = Sandbox::with_model(&example_text("resend-published"));
    for arguments in [
        "check model.toml",
        "verify model.toml --json",
        "export promela model.toml",
        "completions bash",
        "--help",
        "--version",
    ] {
        let full = File::options().write(true).open("/dev/full").unwrap();
        let finished = Finished::of(sandbox.command(arguments).stdout(full));
        assert_says(&finished, 3, "cannot write to standard output: No space left on device");
    }
}
