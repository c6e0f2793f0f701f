//! A board that boots twice where the campaign restarted it once. A physical rig sees a reset only
//! by its boot record. This is in virtual time, so that the second boot comes just where it should.

use std::io;
use std::time::Duration;

use hil_tests::{Sandbox, finding};
use holdfast_campaign::{Campaign, Plan, Verdict};
use holdfast_rig::{BoardClock, BoardSetup, EmulatedRig, Frame, Observer, Qemu, Rig, RigError};

use crate::build;
use crate::scenarios::FOLLOWER_STOPS;

struct Bouncing {
    rig: EmulatedRig,
    now: Duration,
    /// How many restarts the campaign has made, and which of them is to happen twice.
    restarts: usize,
    repeated: Option<usize>,
    /// The board that boots again halfway through the next step.
    due: Option<usize>,
}

impl Rig for Bouncing {
    fn description(&self) -> String {
        self.rig.description()
    }

    fn is_exact(&self) -> bool {
        false
    }

    fn send_serial(&mut self, board: usize, bytes: &[u8]) {
        self.rig.send_serial(board, bytes);
    }

    fn inject(&mut self, bus: usize, time: Duration, frame: Frame) {
        self.rig.inject(bus, time, frame);
    }

    fn switch_off(&mut self, board: usize) -> Result<(), RigError> {
        self.rig.switch_off(board)
    }

    fn restart(&mut self, board: usize) -> Result<(), RigError> {
        if self.repeated == Some(self.restarts) {
            self.due = Some(board);
        }
        self.restarts += 1;
        self.rig.restart(board)
    }

    fn run_until(&mut self, time: Duration, observer: &mut dyn Observer) -> Result<(), RigError> {
        if let Some(board) = self.due.take() {
            self.rig.run_until((self.now + time) / 2, observer)?;
            self.rig.restart(board)?;
        }
        self.now = time;
        self.rig.run_until(time, observer)
    }
}

#[test]
fn a_second_boot_never_passes() {
    let sandbox = Sandbox::with_model(&FOLLOWER_STOPS.model());
    let (model, build_ids) = build(&sandbox);
    let campaign = Campaign::new(&model, Plan::read(FOLLOWER_STOPS.plan, &model).unwrap());
    let setups = ["A", "B"].map(|name| BoardSetup {
        machine: "lm3s6965evb".to_owned(),
        image: sandbox.path(&format!("out/{name}.elf")),
        bus: Some(0),
        clock: BoardClock::default(),
    });
    let run = |repeated| {
        let rig = EmulatedRig::start(Qemu::find().unwrap(), &setups, &[model.networks[0].bitrate]);
        let (rig, now) = (rig.unwrap(), Duration::ZERO);
        let mut rig = Bouncing { rig, now, restarts: 0, repeated, due: None };
        holdfast_campaign::run(&campaign, &mut rig, &build_ids, &mut io::sink(), |_| true).unwrap()
    };
    assert_eq!(run(None).verdict(), Verdict::Pass);

    // B comes back, and then both are restarted.
    for (restart, name) in ["B", "A", "B"].into_iter().enumerate() {
        let outcome = run(Some(restart));
        let report = serde_json::to_value(&outcome).unwrap();
        assert_eq!(outcome.verdict(), Verdict::Inconclusive, "{report:#}");
        assert!(finding(&report, "external-reset").starts_with(&format!("{name} booted twice")));
    }
}
