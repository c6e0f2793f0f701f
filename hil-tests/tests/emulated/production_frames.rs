//! Production's code on a bus that the test drives by hand: another device, and a peer that stops.

use std::time::Duration;

use embedded_can::{Id, StandardId};
use hil_tests::Sandbox;
use holdfast_rig::{
    BoardClock, BoardEvent, BoardSetup, Delivery, EmulatedRig, Frame, Observer, Qemu, Rig,
    Transmission,
};

use crate::production_boards::with_production_supervisor;

const PERIOD_MICROS: u64 = 10_000;
const MOTOR: u16 = 0x0A5;
const STATUS: u16 = 0x100;
const ONCE: u16 = 0x101;

fn id(raw: u16) -> Id {
    StandardId::new(raw).unwrap().into()
}

/// Delivers every frame, and keeps it with the period of A in which it ended.
#[derive(Default)]
struct Wire {
    first_period_began: Option<Duration>,
    period: u32,
    frames: Vec<(u32, Frame)>,
}

impl Observer for Wire {
    fn intercept(&mut self, &Transmission { sender, frame, .. }: &Transmission) -> Vec<Delivery> {
        self.frames.push((self.period, frame));
        let others = (0..2).filter(|&board| Some(board) != sender);
        others.map(|to| Delivery { to, frame, delay: Duration::ZERO }).collect()
    }

    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {}

    fn period_began(&mut self, board: usize, period: u32, time: Duration) {
        if board == 0 {
            self.period = period;
            self.first_period_began.get_or_insert(time);
        }
    }

    fn serial(&mut self, _: usize, _: &[u8]) {}

    fn mishap(&mut self, _: usize, event: BoardEvent) {
        panic!("{event:?}");
    }
}

struct Boards {
    rig: EmulatedRig,
    wire: Wire,
}

impl Boards {
    /// Returns within A's first few periods.
    fn start(images: &Sandbox) -> Boards {
        let boards = ["A.elf", "B.elf"].map(|image| BoardSetup {
            machine: "lm3s6965evb".into(),
            image: images.path(image),
            bus: Some(0),
            clock: BoardClock::default(),
        });
        let mut rig = EmulatedRig::start(Qemu::find().unwrap(), &boards, &[500_000]).unwrap();
        let mut wire = Wire::default();
        rig.run_until(Duration::from_millis(1), &mut wire).unwrap();
        (0..2).for_each(|board| rig.send_serial(board, b"go"));
        rig.run_until(Duration::from_millis(50), &mut wire).unwrap();
        Boards { rig, wire }
    }

    fn time(&self, period: u64, micros: u64) -> Duration {
        self.wire.first_period_began.unwrap()
            + Duration::from_micros(period * PERIOD_MICROS + micros)
    }

    fn run_until(&mut self, period: u64, micros: u64) {
        self.rig.run_until(self.time(period, micros), &mut self.wire).unwrap();
    }

    fn sent(&self, raw_id: u16) -> Vec<(u32, Vec<u8>)> {
        let frames = self.wire.frames.iter().filter(|(_, frame)| frame.id() == id(raw_id));
        frames.map(|(period, frame)| (*period, frame.data().to_vec())).collect()
    }
}

fn an_input_is_the_last_frame_before_the_period(images: &Sandbox) {
    let mut boards = Boards::start(images);
    // Each takes about 150 us, so the third ends just before period 9 and the fourth just after.
    let speeds = [(6, 2000, 1), (6, 7000, -2), (8, 9800, 3), (8, 9900, -128), (11, 5000, 127)];
    for (period, micros, rpm) in speeds {
        let [high, low] = (rpm * 16_i16).to_be_bytes();
        let frame = Frame::new(id(MOTOR), &[0xFF, 0xF0 | high, low]).unwrap();
        boards.rig.inject(0, boards.time(period, micros), frame);
    }
    boards.run_until(14, 0);
    let status = boards.sent(STATUS);
    let seen = Vec::from_iter(status[6..].iter().map(|(_, data)| (data[2].cast_signed(), data[3])));
    assert_eq!(seen, [(0, 0), (-2, 1), (-2, 0), (3, 1), (-128, 1), (-128, 0), (127, 1), (127, 0)]);
    assert_eq!(boards.sent(ONCE), [(11, vec![11, 0, 12])]);
}

fn a_board_alone_keeps_its_schedule_and_sends_nothing_stale(images: &Sandbox) {
    let mut boards = Boards::start(images);
    boards.run_until(7, 5000);
    boards.rig.switch_off(1).unwrap();
    boards.run_until(20, 9500);
    boards.rig.restart(1).unwrap();
    boards.run_until(20, 9600);
    boards.rig.send_serial(1, b"go");
    boards.run_until(25, 0);

    // The count is that of the period in which the frame left, and no trouble was reported.
    let periods = (0..=7).chain(21..25);
    let expected = Vec::from_iter(periods.map(|period| (period, vec![period as u8 + 1, 0, 0, 0])));
    assert_eq!((boards.sent(STATUS), boards.sent(ONCE)), (expected, vec![]));
}

#[test]
fn inputs_are_latched_and_stale_frames_are_taken_back() {
    let images = with_production_supervisor(include_str!("../../models/status.toml"));
    an_input_is_the_last_frame_before_the_period(&images);
    a_board_alone_keeps_its_schedule_and_sends_nothing_stale(&images);
}
