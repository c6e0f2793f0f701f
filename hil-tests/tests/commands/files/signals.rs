//! A run whose terminal closes leaves a report, and what a killed one leaves is cleared.

use std::fs::{self, File};
use std::process::{Child, Command, Stdio};

use hil_tests::{Finished, Sandbox, binary, eventually, example_text, finding, signal};
use holdfast_rig::physical::Pty;
use rustix::fs::{Mode, OFlags};

const ENDLESS: u32 = 100_000_000;

/// The names of the hidden files in `folder` that hold something, but for the list of its files.
fn temporary_files(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path(folder)).into_iter().flatten().flatten();
    let entries = entries.filter(|entry| entry.metadata().is_ok_and(|file| file.len() > 0));
    let names = entries.map(|entry| entry.file_name().into_string().unwrap());
    names.filter(|name| name.starts_with('.') && name != ".holdfast-files").collect()
}

/// A run of so many `periods`, started by `wrapper` with SIGHUP at its default.
fn run_under(sandbox: &Sandbox, wrapper: &str, periods: u32) -> Command {
    let mut command = Command::new("env");
    command.arg("--default-signal=HUP").args(wrapper.split_whitespace()).arg(binary());
    command.args(format!("run model.toml --out out --json -v --periods {periods}").split(' '));
    command.current_dir(sandbox.path("")).stdin(Stdio::null());
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    command
}

/// Returns once frames have reached the temporary file of a new `bus.log`.
fn start(sandbox: &Sandbox, command: &mut Command) -> Child {
    let (before, child) = (temporary_files(sandbox, "out"), command.spawn().unwrap());
    let is_new_log = |name: &String| {
        let text = fs::read_to_string(sandbox.path("out").join(name));
        !before.contains(name) && text.is_ok_and(|text| text.contains(") can0 "))
    };
    eventually(|| temporary_files(sandbox, "out").into_iter().find(is_new_log));
    child
}

/// Compiling takes seconds, so these share one folder.
#[test]
fn a_run_survives_its_terminal_and_clears_up_after_a_killed_one() {
    let sandbox = Sandbox::with_model(&example_text("resend-published"));
    let mut killed = start(&sandbox, &mut run_under(&sandbox, "", ENDLESS));
    // Another command that writes to the folder leaves a live run's file alone.
    sandbox.holdfast("export dbc model.toml -o out/frames.dbc --json").expect(0, "exported");
    killed.kill().unwrap();
    killed.wait().unwrap();
    let [leftover] = &temporary_files(&sandbox, "out")[..] else { panic!("not one file") };
    sandbox.write(&format!("out/firmware/runtime/{leftover}"), "half a source");
    sandbox.write("out/.holdfast-backup", "mine");

    let terminal = Pty::create(&sandbox.path("tty")).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let open = || File::from(rustix::fs::open(sandbox.path("tty"), flags, Mode::empty()).unwrap());
    let mut command = run_under(&sandbox, "setsid --ctty", ENDLESS);
    let mut hung_up = start(&sandbox, command.stdin(open()).stdout(open()).stderr(open()));
    drop(terminal);
    // The kernel has sent one, and a shell sends another.
    signal("HUP", &hung_up.id().to_string());
    assert_eq!(hung_up.wait().unwrap().code(), Some(3));
    let report = sandbox.read("out/report.json").parse().unwrap();
    finding(&report, "interrupted");
    assert_eq!(temporary_files(&sandbox, "out"), [".holdfast-backup"]);
    assert_eq!(temporary_files(&sandbox, "out/firmware/runtime"), [""; 0]);

    let immune = start(&sandbox, &mut run_under(&sandbox, "nohup", 1000));
    signal("HUP", &immune.id().to_string());
    assert_eq!(
        Finished::from(immune.wait_with_output().unwrap()).expect(0, "pass")["periods"],
        1000
    );
}

#[test]
fn a_replay_clears_the_folder_of_a_killed_one_but_not_of_a_live_one() {
    let sandbox = Sandbox::new();
    sandbox.write("case.toml", include_str!("../../../models/unprotected-replay.toml"));
    sandbox.write("tmp/notes", "mine");
    let compiler = r#"[ "$1" = --version ] || { touch "$0.called"; exec sleep "$PAUSE"; }"#;
    sandbox.fake_tool("arm-none-eabi-gcc", compiler);
    let replay = |pause: &str| {
        let mut command = sandbox.command("replay case.toml");
        command.env("TMPDIR", sandbox.path("tmp")).env("PAUSE", pause);
        command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    };
    let entries = || fs::read_dir(sandbox.path("tmp")).unwrap().count();

    let mut first = replay("600");
    eventually(|| sandbox.path("bin/arm-none-eabi-gcc.called").exists().then_some(()));
    replay("0").wait().unwrap();
    assert_eq!(entries(), 2);
    first.kill().unwrap();
    first.wait().unwrap();
    replay("0").wait().unwrap();
    assert_eq!((entries(), &*sandbox.read("tmp/notes")), (1, "mine"));
}
