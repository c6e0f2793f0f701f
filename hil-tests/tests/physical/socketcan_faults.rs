//! The scenarios under `holdfast run --rig`, on the kernel's own SocketCAN.

use hil_tests::Sandbox;

use crate::scenarios::{ALONE, LIES, MASTER_STOPS};
use crate::socketcan::answer;
use crate::{Background, guest};

#[test]
#[ignore = "it takes minutes of real time, so ci/nightly runs it"]
fn boards_stop_lie_and_read_other_devices_on_socketcan() {
    let (sandbox, scenarios) = (Sandbox::new(), [MASTER_STOPS, LIES, ALONE]);
    let (mut boards, mut names, mut job) = (Vec::new(), Vec::new(), String::new());
    for scenario in &scenarios {
        let (name, text) = (scenario.name, scenario.model());
        sandbox.write(&format!("{name}.toml"), &text);
        sandbox.write(&format!("{name}.plan"), scenario.plan);
        let run = format!("run {name}.toml --plan {name}.plan --out {name} --shrink 0 --json");
        // This also builds the firmware, which the guest would be slow to.
        sandbox.holdfast(&run).expect(0, "pass");

        let mut rig = String::new();
        for process in holdfast_model::parse(&text, name).unwrap().processes {
            let (process, number) = (process.name, names.len() + 1);
            let board = format!("{name}-{process}");
            let arguments = format!("{name}.toml --process {process} --slcan {board}.can");
            boards.push(Background::board(&sandbox, &board, &arguments));
            names.push(board);
            rig += &format!(
                "[board.{process}]\nemulated = true\nserial = '/dev/ttyS{number}'\ncan = 'can{number}'\n"
            );
        }
        sandbox.write(&format!("{name}.rig"), rig);
        job += &format!(
            "\"$HOLDFAST\" {run} --rig {name}.rig >{name}.json 2>{name}.log; echo $? >{name}.status\n"
        );
    }
    guest::run(&sandbox, &Vec::from_iter(names.iter().map(String::as_str)), &job);

    for scenario in &scenarios {
        (scenario.check)(&answer(&sandbox, scenario.name, 0, "pass"));
    }
    let rig = answer(&sandbox, MASTER_STOPS.name, 0, "pass")["rig"].to_string();
    assert!(rig.contains("restarted by a request") && rig.contains("exactly at the"), "{rig}");
}
