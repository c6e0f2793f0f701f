//! What the commands say when there is no rig behind the rig file.

use hil_tests::{Sandbox, example_text};
use holdfast_rig::physical::Pty;

const RIG: &str = "
[board.A]
probe = { serial_number = 'no such probe' }
serial = 'A.tty'
can = 'nosuchcan0'

[board.B]
serial = 'B.tty'
can = 'nosuchcan1'
reset = { line = 3, device = 'gpiochip' }
";

fn without_boards(model: &str) -> Sandbox {
    let sandbox = Sandbox::with_model(model);
    sandbox.write("rig.toml", RIG);
    sandbox
}

#[test]
fn a_missing_board_is_inconclusive_unless_qemu_may_stand_in() {
    let sandbox = without_boards(&example_text("resend"));
    let report = sandbox.run("--rig rig.toml").expect(3, "inconclusive");
    assert!(report["error"].to_string().contains("board A, probe: no probe has serial number"));
    assert!(report["ran_on"].is_null() && report["periods"] == 0);

    let report =
        sandbox.run("--rig rig.toml --fallback qemu --periods 9 --stretch 3").expect(0, "pass");
    assert_eq!((&report["ran_on"], &report["stretch"]), (&"qemu".into(), &3.into()));
    assert!(report["fallback"].to_string().contains("there is no serial port B.tty"));
    for file in ["out/report.html", "out/junit.xml"] {
        let text = sandbox.read(file);
        assert!(text.contains("as a fallback") && text.contains("3 times the model"), "{file}");
    }
    assert!(sandbox.read("out/model.toml").contains("period = \"100ms\""));
    sandbox.holdfast("flash model.toml --rig rig.toml --json").expect(3, "inconclusive");
}

#[test]
fn doctor_gives_a_cure_for_each_problem() {
    let sandbox = without_boards(&example_text("resend"));
    sandbox.holdfast("doctor --json").expect(0, "ready");
    sandbox.fake_tool("arm-none-eabi-gcc", "exit 1");
    let answer =
        sandbox.holdfast("doctor model.toml --rig rig.toml --json").expect(3, "inconclusive");
    let problems =
        answer["checks"].as_array().unwrap().iter().filter(|check| check["state"] == "problem");
    let subjects: Vec<&str> =
        problems.clone().map(|check| check["subject"].as_str().unwrap()).collect();
    let expected = "compiler; board A, probe; board A, serial; board A, can; board B, serial; board B, can; board B, reset";
    assert_eq!(subjects.join("; "), expected);
    // A missing probe's cure is part of its sentence.
    assert_eq!(problems.filter(|check| check["cure"].is_string()).count(), subjects.len() - 1);
}

#[test]
fn what_cannot_run_on_a_rig_is_refused_by_name() {
    let model = example_text("unprotected");
    let sandbox = without_boards(&model);
    sandbox.write("tight.toml", format!("clock_skew = \"10us\"\n{model}"));
    sandbox.write("one.toml", "[board.A]\nserial = 'a'\ncan = 'can0'");
    sandbox.write("no-can.toml", "[board.A]\nserial = 'a'");
    for (arguments, complaint) in [
        ("run tight.toml --rig rig.toml --fallback qemu", "network `can` cannot keep within"),
        ("run model.toml --rig one.toml --fallback qemu", "no board for process B"),
        ("run model.toml --rig no-can.toml", "its board has no `can`"),
        ("run model.toml --stretch 36001", "use 36000 or less"),
        ("run model.toml --fallback qemu", "--rig"),
        ("flash model.toml --rig rig.toml --process b", "did you mean `B`?"),
        ("emulate model.toml --process A --serial A.tty", "give it --can or --slcan"),
        ("rig discover --out rig.toml", "will not be replaced"),
    ] {
        let finished = sandbox.holdfast(arguments);
        assert!(finished.status == Some(2) && finished.stderr.contains(complaint), "{finished:?}");
    }
    assert_eq!(sandbox.read("rig.toml"), RIG);
}

/// A pseudo-terminal has no RTS, so the attempt to release it shows as a warning.
#[test]
fn the_line_of_a_board_that_is_left_alone_is_released() {
    let sandbox = Sandbox::with_model(
        "period = '1s'\ngoal = 'true'\nprocess.A.actions = [{ do = 'skip', window = ['0s', '1s'] }]",
    );
    let _ports = ["A.tty", "C.tty"].map(|name| Pty::create(&sandbox.path(name)).unwrap());
    sandbox.write(
        "rig.toml",
        "board.A.serial = 'A.tty'\n\
         board.B = { serial = 'B.tty', reset = { line = 'rts', device = 'A.tty' } }\n\
         board.C = { serial = 'C.tty', reset.line = 'dtr' }",
    );
    let doctor = sandbox.holdfast("doctor model.toml --rig rig.toml --json");
    let checks = doctor.expect(0, "ready")["checks"].to_string();
    assert!(checks.contains("cannot set RTS on A.tty") && !checks.contains("DTR"), "{checks}");
}
