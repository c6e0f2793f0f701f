//! Does the harness's work for a production image, from outside, and in no cycles of its own.
//!
//! The runtime calls its supervisor at the same points in every build. In production most of those
//! functions are empty. A breakpoint on each gives the arguments from which `harness.c` would make
//! its records, so the judge gets the same records and knows no difference. Where `harness.c` would
//! answer otherwise, to stop a board or to bring it back, the result is replaced as the call returns.

mod report;

use std::collections::BTreeMap;
use std::time::Duration;

use holdfast_rig::record::{self, Decoder};

use crate::chip::Chip;
use crate::cpu::LR;
use crate::debug_info::Member;
use crate::image::Image;
use report::{Draft, Layout, member, read};

const RESET_EXTERNAL: u32 = 0;
const WARNING_SLOW_START: u32 = 2;
/// Periods for the host to hear which period will be the first, and to send its inputs.
const JOINING_LEAD: u32 = 2;
const LONGEST_TEXT: u32 = 96;
/// Bounds what a corrupt count can cost.
const MOST_WORDS: u32 = 256;

#[derive(Clone, Copy, Debug)]
enum Call {
    Init,
    Start,
    Joining,
    BeginPeriod,
    Input,
    NoteFunction,
    NoteTime,
    WantsStop,
    Stopped,
    /// The hook of the output that is this member of the state.
    WriteHook(usize),
    EndPeriod,
    ReportNow,
    ReportFatal,
}

const FUNCTIONS: [(&str, Call); 12] = [
    ("supervisor_init", Call::Init),
    ("supervisor_start", Call::Start),
    ("supervisor_joining", Call::Joining),
    ("supervisor_begin_period", Call::BeginPeriod),
    ("hf_input", Call::Input),
    ("hf_note_call", Call::NoteFunction),
    ("supervisor_note_time", Call::NoteTime),
    ("supervisor_wants_stop", Call::WantsStop),
    ("supervisor_stopped", Call::Stopped),
    ("supervisor_end_period", Call::EndPeriod),
    ("supervisor_report_now", Call::ReportNow),
    ("supervisor_report_fatal", Call::ReportFatal),
];

/// What a call is to give in place of its own result.
#[derive(Clone, Copy, Debug)]
enum Answer {
    FirstPeriod,
    Postponement(u32),
    /// True, and this tick through the pointer.
    Stop {
        tick: u32,
        pointer: u32,
    },
}

/// What becomes of the board after a breakpoint.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sequel {
    RunsOn,
    /// It has left the bus as planned, and must run no more.
    Stops,
    Misuse(&'static str),
}

#[derive(Clone, Copy, Debug)]
struct Stop {
    after: u32,
    linger_until: Duration,
}

pub(crate) struct OutsideHarness {
    breakpoints: BTreeMap<u32, Call>,
    build_id: u32,
    /// `None` if it shares no clock.
    is_master: Option<Member>,
    start_delay: Duration,
    layout: Layout,
    decoder: Decoder,
    boot: SinceBoot,
    /// By action.
    longest: BTreeMap<u32, u32>,
    /// The records, as the bytes that a serial line would carry.
    pub line: Vec<u8>,
}

/// What a reset clears.
#[derive(Debug, Default)]
struct SinceBoot {
    init_cycle: u64,
    /// Both by period.
    inputs: BTreeMap<u32, Vec<u32>>,
    stops: BTreeMap<u32, Stop>,
    has_begun: bool,
    stop: Option<Stop>,
    draft: Draft,
    /// With the address that the call returns to.
    answer: Option<(u32, Answer)>,
}

impl OutsideHarness {
    pub(crate) fn new(image: &Image, start_delay: Duration) -> Result<OutsideHarness, String> {
        let layout = Layout::of(image)?;
        // The linker leaves out a function that this process never calls.
        let find = |name: &str, call| Some((image.function(name).ok()?, call));
        let hook = |(index, name)| find(&format!("hook_write_{name}"), Call::WriteHook(index));
        let functions = FUNCTIONS.into_iter().filter_map(|(name, call)| find(name, call));
        let sync = image.variable("processes/", "sync").ok();
        Ok(OutsideHarness {
            breakpoints: functions.chain(layout.outputs().filter_map(hook)).collect(),
            build_id: member(&image.variable("processes/", "hf_process")?, ".build_id")?.address,
            is_master: sync.map(|sync| member(&sync, ".is_master")).transpose()?,
            start_delay,
            layout,
            decoder: Decoder::default(),
            boot: SinceBoot::default(),
            longest: BTreeMap::new(),
            line: Vec::new(),
        })
    }

    pub(crate) fn addresses(&self) -> impl Iterator<Item = u32> {
        self.breakpoints.keys().copied()
    }

    pub(crate) fn reset(&mut self) {
        self.boot = SinceBoot::default();
    }

    /// Returns false if the host asks for more than to supply inputs and to stop.
    pub(crate) fn take_from_host(&mut self, bytes: &[u8]) -> bool {
        for fields in bytes.iter().filter_map(|&byte| self.decoder.feed_fields(byte)) {
            match fields[..] {
                [record::INPUTS, period, ref values @ ..] => {
                    self.boot.inputs.insert(period, values.to_vec());
                }
                [record::STOP, period, after, micros] => {
                    let linger_until = Duration::from_micros(micros.into());
                    self.boot.stops.insert(period, Stop { after, linger_until });
                }
                _ => return false,
            }
        }
        true
    }

    /// The chip is at a breakpoint, which may be one of these.
    pub(crate) fn observe(&mut self, chip: &mut Chip) -> Sequel {
        let pc = chip.cpu.pc();
        if let Some((_, answer)) = self.boot.answer.take_if(|(address, _)| *address == pc) {
            self.give(answer, chip);
        }
        let Some(&call) = self.breakpoints.get(&pc) else { return Sequel::RunsOn };
        let [r0, r1, r2, r3] = [0, 1, 2, 3].map(|index| chip.cpu.register(index));
        // A 64-bit second argument is in the third and fourth registers.
        let cycles = if r3 == 0 { r2 } else { u32::MAX };
        let boot = &mut self.boot;
        match call {
            Call::Init => boot.init_cycle = chip.cpu.now(),
            Call::Start => self.start(r0, chip),
            Call::Joining if boot.has_begun => {}
            Call::Joining => self.join(r0, chip),
            Call::BeginPeriod => {
                (boot.inputs, boot.has_begun) = (boot.inputs.split_off(&r0), true);
                boot.stop = boot.stops.remove(&r0);
                boot.draft = Draft { inputs: boot.inputs.remove(&r0), ..Draft::default() };
            }
            // The second argument is what the input's hook has just returned.
            Call::Input => {
                let value = boot.draft.inputs.as_ref().and_then(|inputs| inputs.get(r0 as usize));
                chip.cpu.set_register(1, value.copied().unwrap_or(0));
            }
            Call::NoteFunction => boot.draft.calls.extend(words(chip, r0, r1)),
            Call::NoteTime => {
                let longest = self.longest.entry(r0).or_default();
                if cycles > *longest {
                    *longest = cycles;
                    boot.draft.timings.push([r0, cycles]);
                }
            }
            Call::WantsStop => {
                if let Some((stop, ticks)) =
                    boot.stop.filter(|stop| stop.after == r0).zip(chip.cpu.ticks())
                {
                    let tick =
                        cycles_in(stop.linger_until, chip).div_ceil(ticks.nominal_length) as u32;
                    self.answer_with(Answer::Stop { tick, pointer: r1 }, chip);
                }
            }
            Call::Stopped => {
                let head = vec![record::STOPPED, boot.stop.map_or(u32::MAX, |stop| stop.after)];
                self.write(&[head, self.layout.fields(&self.boot.draft, chip, true)].concat());
                return Sequel::Stops;
            }
            Call::WriteHook(index) => boot.draft.outputs.entry(index).or_default().push(r0),
            Call::EndPeriod if !chip.cpu.peripherals().watchdog_is_armed() => {
                return Sequel::Misuse(
                    "ended a period with the watchdog not set to reset the chip",
                );
            }
            Call::EndPeriod => {
                let fields = self.layout.fields(&boot.draft, chip, false);
                self.write(&[vec![record::PERIOD], fields].concat());
            }
            Call::ReportNow => self.write(&[record::INCIDENT, r0, 0, cycles]),
            Call::ReportFatal => {
                let text = chip.cpu.text(r3, LONGEST_TEXT).into_iter().map(u32::from).collect();
                self.write(&[vec![record::FATAL, r0], words(chip, r1, r2), text].concat());
            }
        }
        Sequel::RunsOn
    }

    fn start(&mut self, cause: u32, chip: &mut Chip) {
        let id = words(chip, self.build_id, 2);
        self.write(&[record::BOOT, record::PROTOCOL_VERSION, id[1], id[0], chip.cpu_hz, cause]);
        // The rig waits for every board to start, which a time master in the product does not.
        let is_follower = self.is_master.as_ref().is_some_and(|member| read(chip, member) == 0);
        let cycles = chip.cpu.now() - self.boot.init_cycle;
        if is_follower && cycles > cycles_in(self.start_delay, chip) {
            let cycles = cycles.try_into().unwrap_or(u32::MAX);
            self.write(&[record::WARNING, WARNING_SLOW_START, cycles]);
        }
        if cause == RESET_EXTERNAL {
            self.answer_with(Answer::FirstPeriod, chip);
        }
    }

    /// It could begin with `period`. Its first inputs are those of the earliest in which it may.
    fn join(&mut self, period: u32, chip: &mut Chip) {
        let first = match self.first_inputs() {
            Some(first) if first >= period => first,
            _ => period.wrapping_add(JOINING_LEAD),
        };
        self.write(&[record::JOINING, first]);
        self.answer_with(Answer::Postponement(first.wrapping_sub(period)), chip);
    }

    fn first_inputs(&self) -> Option<u32> {
        self.boot.inputs.keys().next().copied()
    }

    /// The chip is about to run the function.
    fn answer_with(&mut self, answer: Answer, chip: &mut Chip) {
        let address = chip.cpu.register(LR) & !1;
        chip.set_breakpoint(address, true);
        self.boot.answer = Some((address, answer));
    }

    /// It is added to the image's own result, which is 0, so that a bug in that still shows.
    fn give(&self, answer: Answer, chip: &mut Chip) {
        let result = match answer {
            Answer::FirstPeriod => self.first_inputs().unwrap_or(0),
            Answer::Postponement(periods) => periods,
            Answer::Stop { tick, pointer } => {
                chip.cpu.set_word(pointer, tick);
                1
            }
        };
        chip.cpu.set_register(0, chip.cpu.register(0).wrapping_add(result));
    }

    fn write(&mut self, fields: &[u32]) {
        self.line.extend(record::encode(fields));
    }
}

fn cycles_in(time: Duration, chip: &Chip) -> u64 {
    time.saturating_mul(chip.cpu_hz).as_secs()
}

fn words(chip: &Chip, start: u32, count: u32) -> Vec<u32> {
    let word = |index: u32| chip.cpu.word(start.wrapping_add(4 * index)).unwrap_or(0);
    (0..count.min(MOST_WORDS)).map(word).collect()
}
