//! An emulated board with nothing but a serial port, which needs no CAN on the host.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::thread;

use hil_tests::Sandbox;
use hil_tests::released::Recording;
use holdfast_rig::physical::Pty;
use holdfast_rig::record;
use serde_json::Value;

use crate::{Background, open_terminal};

/// Inputs are sent periods ahead, so this allows a busy machine about a second.
const MODEL: &str = r#"
period = "500ms"
goal = "A.out == A.sensor"

[process.A]
inputs = { sensor = "u16" }
outputs = { out = "u16" }
actions = [{ do = "out := sensor", window = ["0ms", "10ms"] }]
"#;

fn lone_board() -> (Sandbox, Background) {
    let sandbox = Sandbox::with_model(MODEL);
    sandbox.write("rig.toml", "[board.A]\nemulated = true\nserial = 'A.tty'");
    let board = Background::board(&sandbox, "A", "model.toml --process A");
    (sandbox, board)
}

#[test]
fn a_board_boots_afresh_for_each_command_and_leaves_nothing_behind() {
    let (sandbox, mut board) = lone_board();
    // Half a record, as an interrupted run might leave.
    open_terminal(&sandbox, "A.tty").write_all(b"\xC0\x04").unwrap();
    for _ in 0..2 {
        let run = sandbox.run("--rig rig.toml --periods 2 -vv");
        let report = run.expect(0, "pass");
        for event in ["locked the serial port A.tty", "board A has booted", "board 0 wrote"] {
            assert!(run.stderr.contains(event), "{}", run.stderr);
        }
        assert_eq!(report["rig"], "on the rig rig.toml: A is emulated (ek-lm3s8962)");
        assert_eq!(report["serial_bytes_skipped"], 0);
    }
    let stale = sandbox.run("--rig rig.toml --stretch 2").expect(3, "inconclusive");
    assert!(stale["error"].to_string().contains("the same model and --stretch"), "{stale:#}");

    let second = sandbox.holdfast("emulate model.toml --process A --serial A.tty --out out");
    assert!(second.status == Some(2) && second.stderr.contains("A.tty exists"), "{second:?}");
    assert_eq!(board.interrupt(), Some(0));
    assert!(sandbox.read("A.log").ends_with("stopped: board A booted 3 times\n"));
    assert!(fs::symlink_metadata(sandbox.path("A.tty")).is_err());
}

#[test]
fn a_rig_has_one_run_at_a_time_which_survives_losing_its_board() {
    let (sandbox, board) = lone_board();
    let mut first =
        Background::holdfast(&sandbox, "first.log", "run model.toml --rig rig.toml --out first");
    first.await_output(&sandbox, "first.log", "running period");

    let second = sandbox.run("--rig rig.toml").expect(3, "inconclusive");
    assert!(second["error"].to_string().contains("another program is using A.tty"), "{second:#}");

    drop(board);
    assert_eq!(first.exit_status(), Some(3));
    let report: Value = serde_json::from_str(&sandbox.read("first/report.json")).unwrap();
    assert!(report["periods"].as_u64() > Some(0) && report["failed_periods"] == 0, "{report:#}");
    assert!(report["troubled_periods"].to_string().contains("the serial port A.tty failed"));
}

#[test]
fn garbage_between_records_is_skipped_and_counted() {
    const NOISE: &[u8] = b"AT+GCAP\r";
    const RECORD_EDGE: u8 = 0xC0;
    let (sandbox, _board) = lone_board();
    sandbox.write("rig.toml", "[board.A]\nemulated = true\nserial = 'noisy.tty'");
    let noisy = Pty::create(&sandbox.path("noisy.tty")).unwrap();
    rustix::io::ioctl_fionbio(&noisy, false).unwrap();
    let host = || File::from(noisy.as_fd().try_clone_to_owned().unwrap());
    let board = || open_terminal(&sandbox, "A.tty");

    // Each thread ends when the terminal that it reads is closed.
    let (mut from_host, mut to_board) = (host(), board());
    thread::spawn(move || io::copy(&mut from_host, &mut to_board));
    let (from_board, mut to_host) = (io::BufReader::new(board()), host());
    thread::spawn(move || {
        let mut is_inside = false;
        from_board.bytes().try_for_each(|byte| {
            let byte = byte?;
            is_inside ^= byte == RECORD_EDGE;
            to_host.write_all(&[&[byte][..], if is_inside { &[][..] } else { NOISE }].concat())
        })
    });

    let report = sandbox.run("--rig rig.toml --periods 2").expect(0, "pass");
    let skipped = report["serial_bytes_skipped"].as_u64().unwrap() as usize;
    assert!(skipped >= 2 * NOISE.len() && skipped.is_multiple_of(NOISE.len()), "{skipped}");
}

#[test]
fn a_real_board_without_a_probe_can_stand_beside_an_emulated_one() {
    let second = "[process.B]\nactions = [{ do = 'skip', window = ['0ms', '10ms'] }]";
    let sandbox = Sandbox::with_model(&format!("{MODEL}{second}"));
    sandbox.write(
        "rig.toml",
        "board.A = { emulated = true, serial = 'A.tty' }\nboard.B.serial = 'B.tty'",
    );
    let mut emulated = Background::board(&sandbox, "A", "model.toml --process A --json");
    let real = Pty::create(&sandbox.path("B.tty")).unwrap();
    let built =
        sandbox.holdfast("build model.toml --target board --out out --json").expect(0, "built");

    // What comes of it if the real board turns out to hold the image of this process.
    let flash = |process: usize| {
        let id = u64::from_str_radix(built["images"][process]["build_id"].as_str().unwrap(), 16)
            .unwrap();
        let mut flash =
            Background::holdfast(&sandbox, "log", "flash model.toml --rig rig.toml --out out");
        flash.await_output(&sandbox, "log", "press the reset button of board B");
        let boot = record::encode(&[1, 1, (id >> 32) as u32, id as u32, 50_000_000, 0]);
        rustix::io::write(&real, &boot).unwrap();
        (flash.exit_status(), sandbox.read("log"))
    };
    let (status, log) = flash(1);
    assert!(
        status == Some(0) && log.ends_with("flashed: 2 boards booted the right build\n"),
        "{log}"
    );
    let (status, log) = flash(0);
    assert!(status == Some(3) && log.contains("board B: it runs build"), "{log}");
    assert!(log.contains("flash B.elf onto it"), "{log}");

    let flashed = sandbox.holdfast("flash model.toml --rig rig.toml --out out --process A --json");
    Recording::named("flash").assert_keys_are_in(&flashed.expect(0, "flashed"));
    assert_eq!(emulated.interrupt(), Some(0));
    let log = sandbox.read("A.log");
    Recording::named("emulate").assert_keys_are_in(&log[log.find('{').unwrap()..].parse().unwrap());
}
