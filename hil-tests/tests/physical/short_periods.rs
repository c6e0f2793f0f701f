//! A serial port that holds the boards' reports for longer than a period. This is in virtual time,
//! since no busy machine could keep such periods in real time.

use std::io;
use std::time::Duration;

use hil_tests::Sandbox;
use holdfast_campaign::{Campaign, Plan, Verdict};
use holdfast_rig::{
    BoardClock, BoardEvent, BoardSetup, Delivery, EmulatedRig, Frame, Observer, Qemu, Rig,
    RigError, Transmission,
};

use crate::build;
use crate::slow_parts::LATENCY_TIMER;

/// One board, whose serial output is passed on only when the port's timer expires.
struct Buffered {
    rig: EmulatedRig,
    next_expiry: Duration,
    held: Held,
}

struct Held(Vec<u8>);

impl Rig for Buffered {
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

    fn run_until(&mut self, time: Duration, observer: &mut dyn Observer) -> Result<(), RigError> {
        while self.next_expiry <= time {
            self.rig.run_until(self.next_expiry, &mut self.held)?;
            observer.serial(0, &std::mem::take(&mut self.held.0));
            self.next_expiry += LATENCY_TIMER;
        }
        self.rig.run_until(time, &mut self.held)
    }
}

impl Observer for Held {
    fn intercept(&mut self, _: &Transmission) -> Vec<Delivery> {
        Vec::new()
    }

    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {}

    fn serial(&mut self, _: usize, bytes: &[u8]) {
        self.0.extend(bytes);
    }

    fn period_began(&mut self, _: usize, _: u32, _: Duration) {}

    fn mishap(&mut self, _: usize, event: BoardEvent) {
        panic!("{event:?}");
    }
}

#[test]
fn inputs_come_in_time_though_reports_are_held_for_16_ms() {
    let sandbox = Sandbox::new();
    for period in ["10ms", "2ms"] {
        let text = format!(
            "period = '{period}'\ngoal = 'A.out == A.sensor'\n[process.A]\n\
             inputs.sensor = 'u32'\noutputs.out = 'u32'\n\
             actions = [{{ do = 'out := sensor', window = ['0ms', '1ms'] }}]"
        );
        sandbox.write("model.toml", &text);
        let (model, ids) = build(&sandbox);
        let setup = BoardSetup {
            machine: "lm3s6965evb".to_owned(),
            image: sandbox.path("out/A.elf"),
            bus: None,
            clock: BoardClock::default(),
        };
        let rig = EmulatedRig::start(Qemu::find().unwrap(), &[setup], &[]).unwrap();
        let mut rig = Buffered { rig, next_expiry: LATENCY_TIMER, held: Held(Vec::new()) };

        let campaign = Campaign::new(&model, Plan::default());
        let log = &mut io::sink();
        let outcome = holdfast_campaign::run(&campaign, &mut rig, &ids, log, |_| true).unwrap();
        assert_eq!(outcome.verdict(), Verdict::Pass, "{period}: {outcome:#?}");
    }
}
