//! The gateway against ports that fail in the ways that real adapters do.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use embedded_can::StandardId;
use rustix::io::Errno;

use super::channel::{LONGEST_STALL, MOST_HELD, MOST_REFERENCES_DROPPED};
use super::*;
use crate::{BoardEvent, SharedBus};

const BITRATE: u32 = 1_000_000;
const NOW: Duration = Duration::from_secs(1);
const LIMIT: Duration = Duration::from_millis(5);

#[derive(Default)]
struct Adapter {
    incoming: VecDeque<Result<(PortEvent, Duration), Errno>>,
    sent: Vec<Frame>,
    /// What the next calls of `send` fail with, if anything.
    refusals: VecDeque<Option<Errno>>,
    is_unacknowledged: bool,
    overflows: u32,
}

struct MockPort(String, Rc<RefCell<Adapter>>);

impl CanPort for MockPort {
    fn name(&self) -> &str {
        &self.0
    }

    fn receive(&mut self) -> io::Result<Option<(PortEvent, Duration)>> {
        Ok(self.1.borrow_mut().incoming.pop_front().transpose()?)
    }

    fn send(&mut self, frame: Frame) -> io::Result<()> {
        let mut adapter = self.1.borrow_mut();
        if let Some(errno) = adapter.refusals.pop_front().flatten() {
            return Err(errno.into());
        }
        adapter.sent.push(frame);
        if !adapter.is_unacknowledged {
            adapter.incoming.push_back(Ok((PortEvent::Echo(frame), Duration::ZERO)));
        }
        Ok(())
    }

    fn overflows(&self) -> io::Result<u32> {
        Ok(self.1.borrow().overflows)
    }
}

/// Delivers to every other board, unless it has been given a script.
#[derive(Default)]
struct Witness {
    script: VecDeque<Vec<(usize, Frame)>>,
    seen: Vec<Transmission>,
    delivered: Vec<(usize, Duration)>,
    disturbances: Vec<String>,
}

impl Observer for Witness {
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        self.seen.push(*transmission);
        let others = (0..3).filter(|&board| Some(board) != transmission.sender);
        let plain = || others.map(|to| (to, transmission.frame)).collect();
        let fates = self.script.pop_front().unwrap_or_else(plain);
        fates.into_iter().map(|(to, frame)| Delivery { to, frame, delay: Duration::ZERO }).collect()
    }

    fn delivered(&mut self, _: &Transmission, to: usize, time: Duration) {
        self.delivered.push((to, time));
    }

    fn serial(&mut self, _: usize, _: &[u8]) {}

    fn period_began(&mut self, _: usize, _: u32, _: Duration) {}

    fn mishap(&mut self, _: usize, mishap: BoardEvent) {
        let BoardEvent::Disturbance(cause) = mishap else {
            panic!("{mishap:?} blames the firmware")
        };
        self.disturbances.push(cause);
    }
}

struct Bench {
    gateway: Gateway<MockPort>,
    adapters: [Rc<RefCell<Adapter>>; 3],
    witness: Witness,
}

/// A frame that board `sender` may send.
fn frame(sender: usize, content: u16) -> Frame {
    Frame::new(StandardId::new(0x100 + sender as u16).unwrap(), &content.to_le_bytes()).unwrap()
}

fn reference() -> Frame {
    Frame::new(StandardId::MAX, &[0; 8]).unwrap()
}

impl Bench {
    fn unstarted(latency: Duration) -> Bench {
        let adapters: [Rc<RefCell<Adapter>>; 3] = Default::default();
        let segment = |board: usize| {
            let port = MockPort(format!("can{board}"), Rc::clone(&adapters[board]));
            Some(Segment {
                port,
                bus: 0,
                bitrate: BITRATE,
                ids: vec![frame(board, 0).id()],
                latency,
                references: ReferenceLimit { ids: vec![reference().id()], longest_delay: LIMIT },
            })
        };
        let gateway = Gateway::new((0..3).map(segment).collect());
        Bench { gateway, adapters, witness: Witness::default() }
    }

    fn with_latency(latency: Duration) -> Bench {
        let mut bench = Bench::unstarted(latency);
        (0..3).for_each(|board| bench.gateway.expect_frames_from(board));
        bench
    }

    fn new() -> Bench {
        Bench::with_latency(Duration::ZERO)
    }

    fn hear(&self, board: usize, heard: PortEvent, micros_ago: u64) {
        let event = Ok((heard, Duration::from_micros(micros_ago)));
        self.adapters[board].borrow_mut().incoming.push_back(event);
    }

    fn board_sends(&self, board: usize, content: u16) {
        self.hear(board, PortEvent::Frame(frame(board, content)), 0);
    }

    fn step(&mut self, now: Duration) -> Result<(), String> {
        let forwarded = self.gateway.forward(&|| now, &mut self.witness);
        forwarded
            .and_then(|()| self.gateway.poll_errors(&mut self.witness))
            .map_err(|e| e.to_string())
    }

    fn sent(&self, board: usize) -> Vec<Frame> {
        self.adapters[board].borrow().sent.clone()
    }
}

/// Boards 0 and 1 are wired to each other and to adapter 0. The frames of sender 2 are background.
fn shared_bench() -> Bench {
    let mut bench = Bench::unstarted(Duration::ZERO);
    let boards = Vec::from([0, 1].map(|board| (board, vec![frame(board, 0).id()])));
    let bus = SharedBus { bus: 0, bitrate: BITRATE, boards, background: vec![frame(2, 0).id()] };
    let port = MockPort("can0".to_owned(), Rc::clone(&bench.adapters[0]));
    bench.gateway = Gateway::new(vec![None, None]);
    bench.gateway.add_listener(Listener::new(port, Duration::ZERO, bus));
    (0..2).for_each(|board| bench.gateway.expect_frames_from(board));
    bench
}

#[test]
fn a_listener_tells_senders_by_their_ids_and_passes_nothing_on() {
    let mut bench = shared_bench();
    (0..4).for_each(|sender| bench.hear(0, PortEvent::Frame(frame(sender, 0)), 0));
    bench.step(NOW).unwrap();
    let senders = Vec::from_iter(bench.witness.seen.iter().map(|seen| seen.sender));
    assert_eq!(senders, [Some(0), Some(1), None]);
    assert_eq!((bench.sent(0), bench.witness.delivered.len()), (vec![], 0));
    let [stranger] = &bench.witness.disturbances[..] else { panic!("not one disturbance") };
    assert!(stranger.contains("frame 0x103, which no process sends"), "{stranger}");
}

#[test]
fn a_listener_sends_while_any_board_is_on_and_tells_only_of_what_it_has_sent() {
    let mut bench = shared_bench();
    for board in 0..2 {
        bench.gateway.disconnect(board);
        bench.gateway.inject(0, NOW, frame(2, board as u16));
        bench.step(NOW).unwrap();
        assert_eq!((bench.sent(0), bench.witness.seen.len()), (vec![frame(2, 0)], board));
        bench.step(NOW).unwrap();
        assert_eq!(bench.witness.seen.len(), 1);
    }
}

#[test]
fn it_forwards_drops_and_corrupts_as_it_is_told() {
    let mut bench = Bench::new();
    let spoiled = frame(0, 99);
    bench.witness.script =
        [vec![], vec![(2, frame(0, 1))], vec![(1, spoiled), (2, spoiled)]].into();
    (0..4).for_each(|content| bench.board_sends(0, content));
    bench.step(NOW).unwrap();
    assert_eq!(bench.sent(0), []);
    assert_eq!(bench.sent(1), [spoiled, frame(0, 3)]);
    assert_eq!(bench.sent(2), [frame(0, 1), spoiled, frame(0, 3)]);
    assert_eq!((bench.witness.seen.len(), bench.witness.delivered.len()), (4, 5));
    assert_eq!(bench.witness.disturbances, [""; 0]);
}

#[test]
fn a_transit_counts_both_wires_the_host_and_both_adapters() {
    let (latency, waited) = (Duration::from_millis(2), Duration::from_micros(300));
    let mut bench = Bench::with_latency(latency);
    bench.hear(0, PortEvent::Frame(frame(0, 0)), 300);
    bench.step(NOW).unwrap();
    let on_wire = Duration::from_micros(frame(0, 0).bits().into());
    let transit = bench.witness.delivered[0].1 - bench.witness.seen[0].queued_at;
    assert_eq!(transit, (on_wire + latency) * 2 + waited);
    assert_eq!(bench.gateway.delays().percentile(100), waited);
}

#[test]
fn a_frame_is_delivered_only_once_its_adapter_says_so() {
    let (mut bench, later) = (Bench::new(), NOW + Duration::from_millis(40));
    bench.adapters[1].borrow_mut().is_unacknowledged = true;
    bench.witness.script = [vec![(1, frame(0, 0))]].into();
    bench.board_sends(0, 0);
    bench.step(NOW).unwrap();
    assert_eq!(bench.witness.delivered, []);
    bench.hear(1, PortEvent::Echo(frame(0, 0)), 0);
    bench.step(later).unwrap();
    assert_eq!(bench.witness.delivered, [(1, later)]);
}

#[test]
fn frames_are_taken_in_the_order_in_which_the_kernel_had_them() {
    let mut bench = Bench::new();
    for (board, micros_ago) in [(0, 50), (0, 20), (1, 90), (2, 30)] {
        bench.hear(board, PortEvent::Frame(frame(board, 0)), micros_ago);
    }
    bench.step(NOW).unwrap();
    let senders: Vec<usize> = bench.witness.seen.iter().filter_map(|seen| seen.sender).collect();
    assert_eq!(senders, [1, 0, 2, 0]);
}

#[test]
fn a_full_queue_loses_nothing_and_is_reported() {
    for errno in [Errno::NOBUFS, Errno::AGAIN] {
        let mut bench = Bench::new();
        bench.adapters[1].borrow_mut().refusals =
            (0..300).map(|n| (n % 3 > 0).then_some(errno)).collect();
        (0..100).for_each(|content| bench.board_sends(0, content));
        bench.step(NOW).unwrap();
        while let Some(due) = bench.gateway.next_due(NOW) {
            bench.step(due).unwrap();
        }
        assert_eq!(bench.sent(1), (0..100).map(|content| frame(0, content)).collect::<Vec<_>>());
        assert!(bench.witness.disturbances[0].starts_with("can1 had a full transmit queue"));
    }
}

#[test]
fn a_queue_that_never_drains_ends_the_run_and_is_named() {
    let refusing = Adapter { refusals: [Some(Errno::NOBUFS); 9].into(), ..Adapter::default() };
    for adapter in [refusing, Adapter { is_unacknowledged: true, ..Adapter::default() }] {
        let mut bench = Bench::new();
        bench.adapters[2].replace(adapter);
        bench.board_sends(0, 0);
        bench.step(NOW).unwrap();
        bench.step(NOW + LONGEST_STALL).unwrap();
        let error = bench.step(NOW + LONGEST_STALL * 2).unwrap_err();
        assert!(error.starts_with("can2 has a transmit queue that does not drain"), "{error}");
    }
}

#[test]
fn a_backlog_is_bounded() {
    let mut bench = Bench::new();
    bench.adapters[1].borrow_mut().is_unacknowledged = true;
    let error = (0..=MOST_HELD).find_map(|_| {
        bench.board_sends(0, 0);
        bench.step(NOW).err()
    });
    assert!(error.unwrap().starts_with("can1 cannot keep up"));
}

#[test]
fn an_interface_that_goes_away_ends_the_run() {
    for (errno, cause) in [(Errno::NETDOWN, "can1 went down"), (Errno::NODEV, "can1 is gone")] {
        let (mut reading, mut writing) = (Bench::new(), Bench::new());
        reading.adapters[1].borrow_mut().incoming.push_back(Err(errno));
        writing.adapters[1].borrow_mut().refusals.push_back(Some(errno));
        writing.board_sends(0, 0);
        assert!(reading.step(NOW).unwrap_err().starts_with(cause));
        assert!(writing.step(NOW).unwrap_err().starts_with(cause));
    }
}

#[test]
fn an_error_frame_is_reported_and_not_forwarded() {
    let mut bench = Bench::new();
    bench.hear(0, PortEvent::Trouble("reported an error: no ack".to_owned()), 0);
    bench.step(NOW).unwrap();
    assert_eq!(bench.witness.disturbances, ["can0 reported an error: no ack"]);
    assert_eq!((bench.witness.seen.len(), bench.sent(1)), (0, vec![]));
}

#[test]
fn bus_off_spoils_every_step_until_the_segment_works_again() {
    let mut bench = Bench::new();
    bench.hear(1, PortEvent::BusOff, 0);
    for _ in 0..3 {
        bench.step(NOW).unwrap();
        assert_eq!(bench.witness.disturbances.drain(..).next_back().unwrap(), "can1 went bus-off");
    }
    bench.board_sends(1, 0);
    bench.step(NOW).unwrap();
    assert_eq!(bench.witness.disturbances, [""; 0]);
}

#[test]
fn each_receive_overflow_is_reported_once() {
    let mut bench = Bench::new();
    bench.adapters[2].borrow_mut().overflows = 7;
    (0..2).for_each(|_| bench.step(NOW).unwrap());
    let expected = ["can2 lost frames because its receive buffer overflowed"];
    assert_eq!(bench.witness.disturbances, expected);
}

#[test]
fn an_adapter_that_skips_a_frame_is_reported() {
    let mut bench = Bench::new();
    bench.adapters[1].borrow_mut().is_unacknowledged = true;
    (0..2).for_each(|content| bench.board_sends(0, content));
    bench.step(NOW).unwrap();
    bench.hear(1, PortEvent::Echo(frame(0, 1)), 0);
    bench.step(NOW + LONGEST_STALL * 2).unwrap();
    assert_eq!(
        bench.witness.disturbances,
        ["can1 dropped or reordered frames that it was to send"]
    );
}

#[test]
fn swapped_cables_are_not_blamed_on_the_firmware() {
    let mut bench = Bench::new();
    bench.hear(1, PortEvent::Frame(frame(0, 0)), 0);
    assert!(bench.step(NOW).unwrap_err().starts_with("can1 carries frames that belong on can0"));
    assert_eq!(bench.witness.seen, []);
}

#[test]
fn what_an_earlier_run_left_is_ignored() {
    let mut bench = Bench::unstarted(Duration::ZERO);
    bench.board_sends(0, 0);
    bench.step(NOW).unwrap();
    assert_eq!(bench.witness.seen, []);
}

#[test]
fn an_injected_frame_waits_for_its_time() {
    let mut bench = Bench::new();
    bench.gateway.inject(0, NOW * 3, frame(9, 2));
    bench.gateway.inject(0, NOW * 2, frame(9, 1));
    bench.step(NOW).unwrap();
    assert_eq!((bench.sent(0), bench.gateway.next_due(NOW)), (vec![], Some(NOW * 2)));
    bench.step(NOW * 2).unwrap();
    assert_eq!([0, 1, 2].map(|board| bench.sent(board)), [[frame(9, 1)]; 3]);
}

#[test]
fn a_late_reference_is_dropped_unless_they_all_are_late() {
    // The adapters take 4 ms of the 5 ms that are allowed.
    let mut bench = Bench::with_latency(Duration::from_millis(2));
    let mut passes = |micros_ago| {
        bench.adapters[1].borrow_mut().sent.clear();
        bench.hear(0, PortEvent::Frame(reference()), micros_ago);
        bench.step(NOW * (1 + bench.witness.seen.len() as u32)).unwrap();
        bench.sent(1) == [reference()]
    };
    assert_eq!([500, 1000, 500].map(&mut passes), [true, false, true]);
    assert!((0..MOST_REFERENCES_DROPPED).all(|_| !passes(1000)));
    assert!(passes(1000) && passes(1000));
    assert_eq!(bench.witness.disturbances, [""; 0]);
}

#[test]
fn a_board_that_is_off_gets_nothing_and_its_silence_is_no_disturbance() {
    let mut bench = Bench::new();
    let unacknowledged = || PortEvent::Unacknowledged("reported an error: no ack".to_owned());
    bench.adapters[1].borrow_mut().is_unacknowledged = true;
    bench.gateway.expect_stop(1);
    bench.board_sends(0, 0);
    bench.hear(1, unacknowledged(), 0);
    bench.step(NOW).unwrap();
    bench.gateway.disconnect(1);
    bench.board_sends(0, 1);
    bench.step(NOW + LONGEST_STALL * 2).unwrap();
    assert_eq!(bench.witness.disturbances, [""; 0]);

    bench.gateway.reconnect(1);
    bench.board_sends(0, 2);
    bench.hear(1, unacknowledged(), 0);
    bench.step(NOW + LONGEST_STALL * 3).unwrap();
    assert_eq!(bench.sent(1), [frame(0, 0), frame(0, 2)]);
    assert_eq!(bench.witness.disturbances, ["can1 reported an error: no ack"]);
}
