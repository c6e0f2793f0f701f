//! A failure is made small, saved and repeated.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use hil_tests::planting::plant;
use hil_tests::{Finished, Sandbox, finding};
use object::{Object, ObjectSymbol};

use crate::workout;

#[test]
fn a_bug_that_needs_three_losses_running_is_reduced_to_them() {
    let sandbox = workout::built();
    let sound = "state.valid_count = false;";
    // After two periods with no `count`, the next begins with its flag set. If its frame then
    // comes, the model allows that: the frame may have been early.
    let bug = "static int missed = -1; missed = state.valid_count ? 0 : missed + 1; \
               state.valid_count = missed == 2;";
    plant(&sandbox, &[("processes/B.c", sound, bug)]);
    sandbox.run("--campaign random --periods 150 --shrink 0").expect(1, "fail");
    let log = sandbox.read("out/bus.log");
    sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail");

    let report = sandbox.run("--campaign random --periods 150").expect(1, "fail");
    assert!(sandbox.read("out/bus.log") == log);
    let reduced = &report["reduced"];
    assert!(report["troubled_periods"][0]["period"].as_u64() > Some(3));
    assert_eq!((&reduced["periods"], &reduced["faults"]), (&3.into(), &3.into()), "{reduced}");

    let command = reduced["command"].as_str().unwrap().strip_prefix("holdfast ").unwrap();
    let again = sandbox.holdfast(&format!("{command} --json")).expect(1, "fail");
    assert!(finding(&again, "nonconformance").starts_with('B'));
    assert_eq!((&again["periods"], &again["faults_injected"]), (&3.into(), &3.into()));

    // Away from the faulty images, the same file is a regression test that passes.
    sandbox.write("kept.toml", sandbox.read("out/replay.toml"));
    sandbox.holdfast("replay kept.toml --json").expect(0, "pass");
}

#[test]
fn a_failure_too_long_to_list_is_saved_as_its_campaign() {
    let sandbox = workout::built();
    let sound = "state.valid_alarm = false;";
    let bug = format!("static int age; state.var_count += ++age == 1030; {sound}");
    plant(&sandbox, &[("processes/A.c", sound, &bug)]);
    let report = sandbox.run("--periods 1040 --shrink 0").expect(1, "fail");
    assert!(!sandbox.read("out/replay.toml").contains("[[period]]"));
    let again = sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail");
    assert_eq!(again["periods"], 1030);

    // The replay ends ten periods sooner, and a frame's time can differ by one cycle of the CPU.
    let [(first, first_times), (second, second_times)] = [report, again].map(|mut report| {
        let frames = report["troubled_periods"][0]["frames"].as_array_mut().unwrap().iter_mut();
        let times =
            Vec::from_iter(frames.map(|frame| frame["sent_at_ns"].take().as_u64().unwrap()));
        (report["troubled_periods"].take(), times)
    });
    assert_eq!(first, second);
    assert!(
        first_times.iter().zip(second_times).all(|(first, second)| first.abs_diff(second) <= 20)
    );
}

/// Sends a packet of GDB's remote protocol, and returns the answer.
fn ask(stub: &mut UnixStream, packet: &str) -> String {
    write!(stub, "${packet}#{:02x}", packet.bytes().fold(0, u8::wrapping_add)).unwrap();
    let mut answer = Vec::new();
    while answer.len() < 3 || answer[answer.len() - 3] != b'#' {
        let mut byte = [0];
        stub.read_exact(&mut byte).unwrap();
        answer.extend(byte);
    }
    let answer = String::from_utf8(answer).unwrap();
    answer[answer.find('$').unwrap() + 1..answer.len() - 3].to_owned()
}

#[test]
fn a_debugger_stops_the_chosen_board_and_the_failure_then_comes_again() {
    let sandbox = Sandbox::new();
    sandbox.write("case.toml", include_str!("../../models/unprotected-replay.toml"));
    sandbox.holdfast("replay case.toml --gdb C --json").expect(2, "invalid");

    let mut command = sandbox.command("replay case.toml --gdb B --json");
    let mut replay = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(replay.stderr.take().unwrap()).lines().map(Result::unwrap);
    let invitation = lines.find(|line| line.contains("target remote")).unwrap();
    let words: Vec<&str> =
        invitation.split([' ', '\'']).filter(|word| word.starts_with('/')).collect();
    let [image, socket] = words[..] else { panic!("{invitation}") };
    assert!(image.ends_with("/B.elf"));

    let image = std::fs::read(image).unwrap();
    let image = object::File::parse(image.as_slice()).unwrap();
    let address = image.symbol_by_name("process_observe").unwrap().address() & !1;
    let mut stub = UnixStream::connect(socket).unwrap();
    assert_eq!(ask(&mut stub, &format!("Z0,{address:x},2")), "OK");
    assert!(ask(&mut stub, "c").starts_with("T05"));
    let pc = u32::from_str_radix(&ask(&mut stub, "g")[15 * 8..][..8], 16).unwrap().swap_bytes();
    assert_eq!(u64::from(pc), address);
    assert_eq!(ask(&mut stub, "D"), "OK");

    let report = Finished::from(replay.wait_with_output().unwrap()).expect(1, "fail");
    assert!(finding(&report, "goal-violated").contains("A.out = 1, B.out = 0"));
}
