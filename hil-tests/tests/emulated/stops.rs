//! Boards that stop and come back, driven through the rig itself, on each emulator.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use hil_tests::Sandbox;
use holdfast_firmware::{Recipe, Target, Toolchain};
use holdfast_rig::record::{self, Decoder, PeriodRecord, Record};
use holdfast_rig::{
    BoardClock, BoardEvent, BoardSetup, Delivery, EmulatedRig, Observer, Qemu, Rig, Transmission,
};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// All three keep the time. A board's first two values are `ran` and `due`.
const MODEL: &str = r#"
period = "20ms"
clock_skew = "400us"
goal = "true"
network.can.wcmtt = "3ms"
fault = [{ kind = "reset", max_per_period = 2 }]
message.a = { id = 0x100, from = "A.ran", to = ["B.a", "C.a"] }
"#;
const PERIOD: Duration = Duration::from_millis(20);
const SKEW: Duration = Duration::from_micros(400);
const NAMES: [&str; 3] = ["A", "B", "C"];
const BAUD: u32 = 115_200;
const INPUT_LEAD: u32 = 4;

fn process(name: &str) -> String {
    let (vars, last) = if name == "A" { ("", "send a") } else { (", a = 'u16'", "skip") };
    format!(
        "[process.{name}]\nvars = {{ ran = 'u16', due = 'bool'{vars} }}\nactions = [\n\
         {{ do = 'ran := ran + 1', window = ['0ms', '2ms'] }},\n\
         {{ do = 'due := false', window = ['2ms', '4ms'] }},\n\
         {{ do = 'due := true', window = ['2ms', '5ms'], every = 7, offset = 3 }},\n\
         {{ do = '{last}', window = ['5ms', '7ms'] }}]\n"
    )
}

#[derive(Default)]
struct Board {
    decoder: Decoder,
    /// The next period whose inputs it needs, and the first that must wait.
    owed: (u32, u32),
    earliest: u32,
    /// The period, the actions before the stop, and until when it stays on the bus.
    stop: Option<(u32, usize, Duration)>,
    /// These three are since its last boot.
    first_period: Option<u32>,
    reports: Vec<PeriodRecord>,
    stopped: Option<(usize, PeriodRecord)>,
}

#[derive(Default)]
struct Log {
    boards: [Board; 3],
    /// When the first board began each period.
    starts: BTreeMap<u32, Duration>,
    widest_skew: Duration,
    /// A's frames that were acknowledged.
    messages: Vec<Transmission>,
    losses: Option<ChaCha8Rng>,
}

impl Observer for Log {
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        let Transmission { sender, frame, .. } = *transmission;
        if frame.data().len() < 8 {
            self.messages.push(*transmission);
        } else if self.losses.as_mut().is_some_and(|rng| rng.random_ratio(1, 5)) {
            return Vec::new();
        }
        let others = (0..3).filter(|&to| Some(to) != sender);
        others.map(|to| Delivery { to, frame, delay: Duration::ZERO }).collect()
    }

    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {}

    fn serial(&mut self, board: usize, bytes: &[u8]) {
        let board = &mut self.boards[board];
        for &byte in bytes {
            match board.decoder.feed(byte) {
                None => {}
                Some(Record::Boot { .. }) => {
                    board.owed = (board.earliest, board.earliest + INPUT_LEAD);
                }
                Some(Record::Joining { period }) => {
                    assert!(period >= board.earliest);
                    board.first_period = Some(period);
                    board.owed = (board.owed.0.max(period), period + INPUT_LEAD);
                }
                Some(Record::Period(report)) => {
                    let ran = board.reports.len() as u32;
                    assert_eq!(Some(report.period - ran), board.first_period, "a gap");
                    assert_eq!(report.incidents, [], "in period {}", report.period);
                    assert_eq!(report.values[..2], [ran + 1, (report.period % 7 == 3).into()]);
                    board.owed.1 = report.period + 1 + INPUT_LEAD;
                    board.reports.push(report);
                }
                Some(Record::Stopped { after, report }) => board.stopped = Some((after, report)),
                Some(other) => panic!("{other:?}"),
            }
        }
    }

    fn period_began(&mut self, _: usize, period: u32, time: Duration) {
        let first = *self.starts.entry(period).or_insert(time);
        self.widest_skew = self.widest_skew.max(time.abs_diff(first));
        if let Some((_, &before)) = self.starts.range(..period).next_back() {
            assert!(time.abs_diff(before + PERIOD) <= SKEW, "period {period} is out of step");
        }
    }

    fn mishap(&mut self, _: usize, event: BoardEvent) {
        panic!("{event:?}");
    }
}

struct System {
    rig: Box<dyn Rig>,
    log: Log,
    now: Duration,
}

fn build(target: Target) -> [Vec<u8>; 3] {
    let sandbox = Sandbox::with_model(&(MODEL.to_owned() + &NAMES.map(process).concat()));
    let model = holdfast_model::parse(&sandbox.read("model.toml"), "stops").unwrap();
    let recipe = Recipe { target, ..Recipe::default() };
    let project = holdfast_firmware::generate(&model.to_closed().unwrap(), &recipe).unwrap();
    assert_eq!(project.images[0].baud, BAUD);
    project.files.iter().for_each(|(name, text)| sandbox.write(name, text));
    Toolchain::find().unwrap().compile(&project, &sandbox.path("")).unwrap();
    NAMES.map(|name| std::fs::read(sandbox.path(&format!("{name}.elf"))).unwrap())
}

fn boards(sandbox: &Sandbox, images: &[Vec<u8>; 3]) -> [(PathBuf, BoardClock); 3] {
    [(0, 200), (1, -200), (2, 200)].map(|(board, drift_ppm)| {
        sandbox.write(NAMES[board], &images[board]);
        let start_delay = PERIOD / (board as u32 + 2);
        (sandbox.path(NAMES[board]), BoardClock { drift_ppm, start_delay })
    })
}

fn qemu(sandbox: &Sandbox) -> Box<dyn Rig> {
    static BUILT: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| build(Target::Qemu));
    let setup =
        |(image, clock)| BoardSetup { machine: "lm3s6965evb".into(), image, bus: Some(0), clock };
    let setups = boards(sandbox, &BUILT).map(setup);
    Box::new(EmulatedRig::start(Qemu::find().unwrap(), &setups, &[500_000]).unwrap())
}

fn exact(sandbox: &Sandbox) -> Box<dyn Rig> {
    static BUILT: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| build(Target::Board));
    let setup =
        |(image, clock)| holdfast_exact::BoardSetup { image, baud: BAUD, bus: Some(0), clock };
    let setups = boards(sandbox, &BUILT).map(setup);
    Box::new(holdfast_exact::start(&setups, &[500_000], &Default::default()).unwrap())
}

impl System {
    /// The boards have booted, and have no inputs yet.
    fn on_each_emulator() -> impl Iterator<Item = System> {
        [qemu, exact].into_iter().map(|start| {
            let sandbox = Sandbox::new();
            let rig = start(&sandbox);
            println!("{}", rig.description());
            let mut system = System { rig, log: Log::default(), now: Duration::ZERO };
            system.step();
            system
        })
    }

    fn step(&mut self) {
        for (index, board) in self.log.boards.iter_mut().enumerate() {
            for period in board.owed.0..board.owed.1 {
                if let Some((_, after, linger)) = board.stop.filter(|stop| stop.0 == period) {
                    self.rig.send_serial(index, &record::encode_stop(period, after, linger));
                }
                self.rig.send_serial(index, &record::encode_inputs(period, &[]));
                board.owed.0 = period + 1;
            }
        }
        self.now += PERIOD;
        self.rig.run_until(self.now, &mut self.log).unwrap();
    }

    fn run_until(&mut self, is_done: impl Fn(&Log) -> bool) {
        let limit = self.now + PERIOD * 100;
        while !is_done(&self.log) {
            assert!(self.now < limit, "nothing has happened for 100 periods");
            self.step();
        }
    }

    fn period(&self) -> u32 {
        self.log.starts.last_key_value().map_or(0, |(&period, _)| period)
    }

    fn await_report(&mut self, board: usize) -> u32 {
        self.run_until(|log| !log.boards[board].reports.is_empty());
        self.log.boards[board].reports[0].period
    }

    /// Stops the board as soon as it can be asked to, and returns its last words.
    fn stop(&mut self, board: usize, after: usize, linger: Duration) -> PeriodRecord {
        let period = self.log.boards[board].owed.0;
        self.log.boards[board].stop = Some((period, after, linger));
        self.run_until(|log| log.boards[board].stopped.is_some());
        let (actions, report) = self.log.boards[board].stopped.clone().unwrap();
        assert_eq!((report.period, actions, &report.incidents[..]), (period, after, &[][..]));
        assert_eq!(self.log.boards[board].reports.last().unwrap().period, period - 1);
        report
    }

    fn restart(&mut self, board: usize, earliest: u32) {
        self.log.boards[board] = Board { earliest, ..Board::default() };
        self.rig.restart(board).unwrap();
    }
}

#[test]
fn a_board_stops_between_any_two_actions_and_comes_back_with_its_initial_values() {
    for mut system in System::on_each_emulator() {
        assert_eq!([0, 1, 2].map(|board| system.await_report(board)), [0; 3]);
        for (after, linger) in [0, 1, 2, 3, 4].map(|after| (after, 0)).into_iter().chain([(4, 10)])
        {
            let report = system.stop(0, after, Duration::from_millis(linger));
            let whole_periods = system.log.boards[0].reports.len() as u32;
            assert_eq!(report.values[0], whole_periods + u32::from(after > 0));
            assert_eq!(report.frames_sent, u32::from(after == 4));

            // Its last frame leaves only if it is given the time.
            let last_sent_in = system.log.messages.last().unwrap().stamp.unwrap().period;
            assert_eq!(last_sent_in, report.period - u32::from(linger == 0));
            // At once, which is before a standby has taken over, or only later.
            let earliest = report.period + if after == 2 { 20 } else { 1 };
            system.restart(0, earliest);
            let back = system.await_report(0);
            assert!(back == earliest || (after != 2 && back <= report.period + 8), "{back}");
        }
        assert!(system.log.widest_skew <= SKEW);
    }
}

#[test]
fn a_board_that_is_left_alone_keeps_its_schedule_and_hands_the_period_number_on() {
    for mut system in System::on_each_emulator() {
        system.await_report(0);
        system.stop(1, 0, Duration::ZERO);
        let alone_from = system.stop(2, 0, Duration::ZERO).period;
        system.run_until(|log| log.starts.contains_key(&(alone_from + 10)));
        assert_eq!(system.log.messages.last().unwrap().stamp.unwrap().period, alone_from - 1);

        let (acknowledged, returns_in) = (system.log.messages.len(), system.period());
        system.restart(2, returns_in);
        system.await_report(2);
        let later = &system.log.messages[acknowledged..];
        assert!(later.iter().all(|frame| frame.stamp.unwrap().period >= returns_in), "{later:?}");

        // The last of the standbys is now alone, and is the only one that knows the number.
        let stopped_in = system.stop(0, 1, Duration::ZERO).period;
        system.restart(1, stopped_in);
        assert!(system.await_report(1) <= stopped_in + 9);
        assert!(system.log.widest_skew <= SKEW);
    }
}

#[test]
fn the_whole_system_restarts_and_can_start_without_its_master() {
    for mut system in System::on_each_emulator() {
        for absent in [None, Some(0), None] {
            system.run_until(|log| log.starts.contains_key(&5));
            (0..3).for_each(|board| system.restart(board, 0));
            system.log.starts.clear();
            system.step();
            absent.into_iter().for_each(|board| system.rig.switch_off(board).unwrap());
            assert_eq!([1, 2].map(|board| system.await_report(board)), [0; 2]);
            assert_eq!(system.log.boards[0].first_period, absent.is_none().then_some(0));
        }
        assert!(system.log.widest_skew <= SKEW);
    }
}

/// `HOLDFAST_PERIODS=N` runs longer.
#[test]
fn the_skew_holds_with_one_reference_in_five_lost_and_each_board_stopped_in_turn() {
    let periods = std::env::var("HOLDFAST_PERIODS").map_or(500, |count| count.parse().unwrap());
    for mut system in System::on_each_emulator() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        system.log.losses = Some(ChaCha8Rng::seed_from_u64(2));
        assert_eq!([0, 1, 2].map(|board| system.await_report(board)), [0; 3]);
        let mut stops = 0;
        while system.period() < periods {
            let board = stops % 3;
            let stopped_in = system.stop(board, rng.random_range(0..=4), Duration::ZERO).period;
            let restart_in = stopped_in + rng.random_range(0..20);
            system.run_until(|log| log.starts.contains_key(&restart_in));
            system.restart(board, restart_in + 1);
            system.await_report(board);
            stops += 1;
        }
        let skew = system.log.widest_skew;
        println!("{stops} stops in {} periods, and a skew of at most {skew:?}", system.period());
        // The crystals part by 8 us a period, so there must have been some skew to measure.
        assert!((SKEW / 10..=SKEW).contains(&skew), "{skew:?}");
    }
}
