//! `wiring = "shared"` on the kernel's own SocketCAN. The boards are in QEMU and their frames cross
//! the host, so this is stretched. The exact emulator's tests run the same wiring at full speed.

use hil_tests::{Sandbox, finding, frames};

use crate::guest;
use crate::socketcan::{answer, prepare, start_boards};

#[test]
#[ignore = "long: ci/nightly runs it"]
fn campaigns_run_on_a_shared_bus() {
    let sandbox = Sandbox::new();
    for (model, first_board) in [("resend", 1), ("unprotected", 3)] {
        prepare(&sandbox, model, first_board);
        let board = |(name, number)| {
            format!(
                "board.{name} = {{ emulated = true, serial = '/dev/ttyS{number}', can = 'bus' }}\n"
            )
        };
        let boards = String::from_iter(["A", "B"].into_iter().zip(first_board..).map(board));
        sandbox.write(&format!("{model}.rig"), format!("wiring = 'shared'\n{boards}"));
    }
    let (names, _boards) = start_boards(&sandbox);
    guest::run(&sandbox, &names.each_ref().map(String::as_str), include_str!("shared_bus.sh"));

    let report = answer(&sandbox, "resend", 0, "pass");
    assert!(report["faults_injected"].as_u64() > Some(0), "{report:#}");
    assert!(report["rig"].to_string().contains("bus listens to the shared bus of A, B"));
    assert!(report["gateway"].is_null(), "{report:#}");
    // Even the frames that B lost went to B's own interface, once each.
    let seen = frames(&sandbox.read("candump.log"));
    let listed = frames(&sandbox.read("resend/bus.log"));
    assert!(listed.len() > 4);
    for (_, frame) in &listed {
        assert_eq!(seen.iter().filter(|(_, other)| other == frame).count(), 1, "{frame}: {seen:?}");
    }

    let report = answer(&sandbox, "unprotected", 1, "fail");
    assert!(finding(&report, "goal-violated").contains("A.out == B.out"));
    let error = answer(&sandbox, "unwired", 3, "inconclusive")["error"].to_string();
    assert!(error.contains("board B: the board does not answer a frame on bus"), "{error}");

    answer(&sandbox, "discover", 0, "discovered");
    assert_eq!(sandbox.read("discovered.rig").matches("\ncan = \"bus\"\n").count(), 2);
    let checks = answer(&sandbox, "ready", 0, "ready")["checks"].to_string();
    assert!(checks.contains("bus, a bus shared with board A"), "{checks}");
}
