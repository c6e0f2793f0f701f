//! The scenarios under `holdfast run --rig`, on the kernel's own SocketCAN.

use hil_tests::Sandbox;
use holdfast_hardware::Wiring;
use serde_json::Value;

use crate::scenarios::{ALONE, CRASH, FOLLOWER_STOPS, LIES, MASTER_STOPS, Scenario};
use crate::socketcan::answer;
use crate::{Background, guest};

/// Returns the report on each scenario, which has passed.
fn run(wiring: Wiring, scenarios: &[Scenario]) -> Vec<Value> {
    let (sandbox, is_shared) = (Sandbox::new(), wiring == Wiring::Shared);
    let (mut boards, mut names) = (Vec::new(), Vec::new());
    let mut job = "ip link add bus up type vcan\n".to_owned();
    for scenario in scenarios {
        let (name, text) = (scenario.name, scenario.model());
        sandbox.write(&format!("{name}.toml"), &text);
        sandbox.write(&format!("{name}.plan"), scenario.plan);
        let run = format!("run {name}.toml --plan {name}.plan --out {name} --shrink 0");
        // This also builds the firmware, which the guest would be slow to.
        sandbox.holdfast(&format!("{run} --json")).expect(0, "pass");

        let mut rig = format!("wiring = '{}'\n", if is_shared { "shared" } else { "gateway" });
        let mut interfaces = Vec::new();
        for process in holdfast_model::parse(&text, name).unwrap().processes {
            let (process, number) = (process.name, names.len() + 1);
            let board = format!("{name}-{process}");
            let arguments = format!("{name}.toml --process {process} --slcan {board}.can");
            boards.push(Background::board(&sandbox, &board, &arguments));
            names.push(board);
            let own = format!("can{number}");
            let can = if is_shared { "bus" } else { &own };
            rig += &format!(
                "[board.{process}]\nemulated = true\nserial = '/dev/ttyS{number}'\ncan = '{can}'\n"
            );
            interfaces.push(own);
        }
        sandbox.write(&format!("{name}.rig"), rig);
        if is_shared {
            job += &format!("join bus {}\n", interfaces.join(" "));
        }
        job += &format!("record {name} {run} --rig {name}.rig\n");
    }
    guest::run(&sandbox, &Vec::from_iter(names.iter().map(String::as_str)), &job);

    let report = |scenario: &Scenario| {
        let report = answer(&sandbox, scenario.name, 0, "pass");
        (scenario.check)(&report);
        report
    };
    scenarios.iter().map(report).collect()
}

#[test]
#[ignore = "long: ci/nightly runs it"]
fn boards_stop_lie_and_read_other_devices_on_socketcan() {
    let rig = run(Wiring::Gateway, &[MASTER_STOPS, LIES, ALONE])[0]["rig"].to_string();
    assert!(rig.contains("restarted by a request") && rig.contains("exactly at the"), "{rig}");
}

#[test]
#[ignore = "long: ci/nightly runs it"]
fn boards_crash_and_reset_on_a_shared_bus() {
    for report in run(Wiring::Shared, &[CRASH, FOLLOWER_STOPS, MASTER_STOPS]) {
        assert!(report["rig"].to_string().contains("listens to the shared bus"), "{report:#}");
    }
}
