//! A missing or broken tool is never a verdict, and no QEMU is left behind.

use std::fs;
use std::process::{Child, Stdio};

use hil_tests::{Finished, Sandbox, eventually, example_text, finding, is_gone, signal};

use crate::plant::sound;

const ANSWERS_VERSION: &str = r#"[ "$1" = --version ] && echo fake && exit"#;

#[test]
fn missing_tools_are_named_with_their_packages() {
    let sandbox = sound();
    let run = Finished::of(
        sandbox.command("run model.toml --out out --json").env("PATH", "/nonexistent"),
    );
    run.expect(3, "inconclusive");
    assert!(run.stderr.contains("apt-get install qemu-system-arm"), "{}", run.stderr);
    assert!(run.stderr.contains("apt-get install gcc-arm-none-eabi"), "{}", run.stderr);
    assert!(sandbox.read("out/junit.xml").contains(r#"errors="1""#));
    assert!(sandbox.read("out/junit.xml").contains(r#"failures="0""#));
}

#[test]
fn a_broken_compiler_is_inconclusive_even_for_a_violated_model() {
    for script in ["echo 'cc1: no such file' >&2; exit 1", "exit 0"] {
        let sandbox = Sandbox::with_model(&example_text("unprotected"));
        sandbox.fake_tool("arm-none-eabi-gcc", &format!("{ANSWERS_VERSION}\n{script}"));
        for command in ["run", "build"] {
            let finished = sandbox.holdfast(&format!("{command} model.toml --json"));
            finished.expect(3, "inconclusive");
            assert!(finished.stderr.contains("gcc-arm-none-eabi"), "{}", finished.stderr);
        }
    }
}

#[test]
fn a_broken_qemu_is_reported_in_its_own_words() {
    for (script, sign) in [
        ("echo 'unsupported machine type' >&2; exit 1", "unsupported machine type"),
        ("exit 0", "exit status: 0"),
        ("exec yes", "not the lock-step protocol"),
    ] {
        let sandbox = sound();
        sandbox.fake_tool("qemu-system-arm", &format!("{ANSWERS_VERSION}\n{script}"));
        let run = sandbox.run("");
        assert_eq!(run.expect(3, "inconclusive")["periods"], 0);
        assert!(
            run.stderr.contains(sign) && run.stderr.contains("apt-get install"),
            "{}",
            run.stderr
        );
    }
}

/// Starts a run that would take days, and returns it with the ids of its two QEMUs.
fn start_long_run(sandbox: &Sandbox) -> (Child, Vec<String>) {
    let mut command = sandbox.command("run model.toml --out out --json --periods 100000000");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let emulators = eventually(|| {
        let children =
            fs::read_to_string(format!("/proc/{0}/task/{0}/children", child.id())).ok()?;
        let is_board = |id: &&str| {
            fs::read_to_string(format!("/proc/{id}/cmdline"))
                .is_ok_and(|line| line.contains("-kernel"))
        };
        let ids: Vec<String> =
            children.split_whitespace().filter(is_board).map(String::from).collect();
        (ids.len() == 2).then_some(ids)
    });
    // Frames reach the log's temporary file once the boards are well under way.
    let is_log = |entry: fs::DirEntry| {
        entry.file_name() != ".holdfast-files"
            && entry.file_name().to_string_lossy().starts_with('.')
            && entry.metadata().is_ok_and(|m| m.len() > 0)
    };
    eventually(|| fs::read_dir(sandbox.path("out")).unwrap().flatten().any(is_log).then_some(()));
    (child, emulators)
}

#[test]
fn no_qemu_outlives_a_killed_holdfast() {
    let sandbox = sound();
    let (mut child, emulators) = start_long_run(&sandbox);
    // A stopped QEMU cannot notice that its pipes have closed.
    emulators.iter().for_each(|id| signal("STOP", id));
    child.kill().unwrap();
    child.wait().unwrap();
    eventually(|| emulators.iter().all(is_gone).then_some(()));
    assert!(!sandbox.path("out/report.json").exists());
}

#[test]
fn an_interrupted_run_keeps_what_it_had_and_cannot_pass() {
    let sandbox = sound();
    let (child, emulators) = start_long_run(&sandbox);
    signal("INT", &child.id().to_string());
    let report = Finished::from(child.wait_with_output().unwrap()).expect(3, "inconclusive");
    assert!(report["periods"].as_u64() > Some(0) && emulators.iter().all(is_gone));
    assert_eq!(finding(&report, "interrupted"), "the run was stopped early");
}

#[test]
fn an_interrupt_ends_the_wait_for_a_stopped_qemu() {
    for name in ["INT", "TERM"] {
        let sandbox = sound();
        let (child, emulators) = start_long_run(&sandbox);
        emulators.iter().for_each(|id| signal("STOP", id));
        // By now holdfast waits for one of them. If it waited on, the finding would be another.
        std::thread::sleep(std::time::Duration::from_millis(300));
        signal(name, &child.id().to_string());
        let report = Finished::from(child.wait_with_output().unwrap()).expect(3, "inconclusive");
        assert_eq!(finding(&report, "interrupted"), "the run was stopped early");
        assert!(emulators.iter().all(is_gone));
    }
}

#[test]
fn a_qemu_that_dies_mid_run_is_not_the_firmwares_fault() {
    let sandbox = sound();
    let (child, emulators) = start_long_run(&sandbox);
    signal("KILL", &emulators[1]);
    let report = Finished::from(child.wait_with_output().unwrap()).expect(3, "inconclusive");
    assert!(finding(&report, "rig").starts_with("board B: QEMU stopped"));
    assert!(emulators.iter().all(is_gone));
}

/// A compiler that never ends, ignores TERM, and has a child of its own. It lists both ids.
const HANGS: &str = r#"trap '' TERM; sleep 999 & echo $$ $! >>"$0.ids"; wait"#;

fn hung_ids(sandbox: &Sandbox) -> Vec<String> {
    let ids = fs::read_to_string(sandbox.path("bin/arm-none-eabi-gcc.ids")).unwrap_or_default();
    ids.split_whitespace().map(String::from).collect()
}

#[test]
fn a_hung_compiler_is_given_up_and_ended() {
    let sandbox = Sandbox::with_model(&example_text("resend-published"));
    sandbox.fake_tool("arm-none-eabi-gcc", HANGS);
    let run = sandbox.run("");
    run.expect(3, "inconclusive");
    assert!(run.stderr.contains("`arm-none-eabi-gcc`: did not finish in 10s"), "{}", run.stderr);
    eventually(|| hung_ids(&sandbox).iter().map(is_gone).eq([true, true]).then_some(()));
}

#[test]
fn no_compiler_outlives_a_stopped_holdfast() {
    for (name, status) in [("INT", Some(3)), ("KILL", None)] {
        let sandbox = Sandbox::with_model(&example_text("resend-published"));
        sandbox.fake_tool("arm-none-eabi-gcc", &format!("{ANSWERS_VERSION}\n{HANGS}"));
        let mut build = sandbox.command("build model.toml");
        let mut child = build.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        eventually(|| hung_ids(&sandbox).pop());
        signal(name, &child.id().to_string());
        assert_eq!(child.wait().unwrap().code(), status);
        eventually(|| hung_ids(&sandbox).iter().all(is_gone).then_some(()));
    }
}
