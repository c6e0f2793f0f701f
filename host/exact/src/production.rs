//! Does the harness's work for a production image, from outside, and in no cycles of its own.
//!
//! The runtime calls its supervisor at the same points in every build. In production most of those
//! functions are empty. A breakpoint on each gives the arguments from which `harness.c` would make
//! its records, so the judge gets the same records and knows no difference.

use std::collections::BTreeMap;

use holdfast_rig::record::{self, Decoder};

use crate::chip::Chip;
use crate::debug_info::Member;
use crate::image::Image;

const INCIDENT_NO_INPUTS: u32 = 9;
const LONGEST_TEXT: u32 = 96;
/// Bounds what a corrupt count can cost.
const MOST_WORDS: u32 = 256;
const OUTPUT_MEMBER: &str = ".out_";

#[derive(Clone, Copy, Debug)]
enum Call {
    Start,
    Joining,
    BeginPeriod,
    Input,
    NoteFunction,
    NoteTime,
    /// The hook of the output that is this member of the state.
    WriteHook(usize),
    EndPeriod,
    ReportNow,
    ReportFatal,
}

const FUNCTIONS: [(&str, Call); 9] = [
    ("supervisor_start", Call::Start),
    ("supervisor_joining", Call::Joining),
    ("supervisor_begin_period", Call::BeginPeriod),
    ("hf_input", Call::Input),
    ("hf_note_call", Call::NoteFunction),
    ("supervisor_note_time", Call::NoteTime),
    ("supervisor_end_period", Call::EndPeriod),
    ("supervisor_report_now", Call::ReportNow),
    ("supervisor_report_fatal", Call::ReportFatal),
];

/// What has been seen of the running period.
#[derive(Debug, Default)]
struct Draft {
    inputs: Option<Vec<u32>>,
    calls: Vec<u32>,
    timings: Vec<[u32; 2]>,
    /// By member of the state, each value that its hook was given.
    outputs: BTreeMap<usize, Vec<u32>>,
}

pub(crate) struct OutsideHarness {
    breakpoints: BTreeMap<u32, Call>,
    build_id: u32,
    state: Vec<Member>,
    summary: Summary,
    decoder: Decoder,
    /// By period.
    upcoming: BTreeMap<u32, Vec<u32>>,
    draft: Draft,
    /// By action.
    longest: BTreeMap<u32, u32>,
    /// The records, as the bytes that a serial line would carry.
    pub line: Vec<u8>,
}

/// The parts of the schedule's `summary` that go into a record.
struct Summary {
    head: Vec<Member>,
    incident_count: Member,
    /// Three for each incident.
    incidents: Vec<Member>,
}

impl OutsideHarness {
    pub(crate) fn new(image: &Image) -> Result<OutsideHarness, String> {
        let mut state = image.variable("processes/", "state")?;
        state.retain(|member| member.path != ".is_empty");
        // The linker leaves out a function that this process never calls.
        let find = |name: &str, call| Some((image.function(name).ok()?, call));
        let hooks = state.iter().enumerate().filter_map(|(index, member)| {
            let output = member.path.strip_prefix(OUTPUT_MEMBER)?;
            find(&format!("hook_write_{output}"), Call::WriteHook(index))
        });
        let functions = FUNCTIONS.into_iter().filter_map(|(name, call)| find(name, call));

        let summary = image.variable("runtime/schedule.c", "summary")?;
        let head = [".period", ".traffic.sent", ".traffic.accepted", ".clock_correction"];
        let is_incident = |member: &&Member| member.path.starts_with(".incidents.first[");
        Ok(OutsideHarness {
            breakpoints: functions.chain(hooks).collect(),
            build_id: member(&image.variable("processes/", "hf_process")?, ".build_id")?.address,
            state,
            summary: Summary {
                head: head.iter().map(|path| member(&summary, path)).collect::<Result<_, _>>()?,
                incident_count: member(&summary, ".incidents.count")?,
                incidents: summary.iter().filter(is_incident).cloned().collect(),
            },
            decoder: Decoder::default(),
            upcoming: BTreeMap::new(),
            draft: Draft::default(),
            longest: BTreeMap::new(),
            line: Vec::new(),
        })
    }

    pub(crate) fn addresses(&self) -> impl Iterator<Item = u32> {
        self.breakpoints.keys().copied()
    }

    pub(crate) fn forget_inputs(&mut self) {
        self.upcoming.clear();
    }

    /// Returns false if the host asks for more than to supply inputs.
    pub(crate) fn take_from_host(&mut self, bytes: &[u8]) -> bool {
        let mut records = bytes.iter().filter_map(|&byte| self.decoder.feed_fields(byte));
        records.all(|fields| match fields[..] {
            [record::INPUTS, period, ref values @ ..] => {
                self.upcoming.insert(period, values.to_vec());
                true
            }
            _ => false,
        })
    }

    /// The chip is at a breakpoint, which may be one of these. An error says what it did wrong.
    pub(crate) fn observe(&mut self, chip: &mut Chip) -> Result<(), &'static str> {
        let Some(&call) = self.breakpoints.get(&chip.cpu.pc()) else { return Ok(()) };
        let [r0, r1, r2, r3] = [0, 1, 2, 3].map(|index| chip.cpu.register(index));
        // A 64-bit second argument is in the third and fourth registers.
        let cycles = if r3 == 0 { r2 } else { u32::MAX };
        match call {
            Call::Start => {
                let id = words(chip, self.build_id, 2);
                let version = record::PROTOCOL_VERSION;
                self.write(&[record::BOOT, version, id[1], id[0], chip.cpu_hz, r0]);
            }
            Call::Joining => self.write(&[record::JOINING, r0]),
            Call::BeginPeriod => {
                self.upcoming = self.upcoming.split_off(&r0);
                self.draft = Draft { inputs: self.upcoming.remove(&r0), ..Draft::default() };
            }
            // The second argument is what the input's hook has just returned.
            Call::Input => {
                let value = self.draft.inputs.as_ref().and_then(|inputs| inputs.get(r0 as usize));
                chip.cpu.set_register(1, value.copied().unwrap_or(0));
            }
            Call::NoteFunction => self.draft.calls.extend(words(chip, r0, r1)),
            Call::NoteTime => {
                let longest = self.longest.entry(r0).or_default();
                if cycles > *longest {
                    *longest = cycles;
                    self.draft.timings.push([r0, cycles]);
                }
            }
            Call::WriteHook(index) => self.draft.outputs.entry(index).or_default().push(r0),
            Call::EndPeriod => {
                if !chip.cpu.peripherals().watchdog_is_armed() {
                    return Err("ended a period with the watchdog not set to reset the chip");
                }
                self.write_period(chip);
            }
            Call::ReportNow => self.write(&[record::INCIDENT, r0, 0, cycles]),
            Call::ReportFatal => {
                let text = chip.cpu.text(r3, LONGEST_TEXT).into_iter().map(u32::from).collect();
                self.write(&[vec![record::FATAL, r0], words(chip, r1, r2), text].concat());
            }
        }
        Ok(())
    }

    fn write_period(&mut self, chip: &Chip) {
        let (summary, draft) = (&self.summary, &self.draft);
        let value = |member| read(chip, member);
        let count = value(&summary.incident_count) as usize;
        let mut incidents = Vec::from_iter(summary.incidents.iter().take(3 * count).map(value));
        if draft.inputs.is_none() {
            incidents.extend([INCIDENT_NO_INPUTS, 0, 0]);
        }
        let mut fields = vec![record::PERIOD];
        fields.extend(summary.head.iter().map(value));
        fields.push(incidents.len() as u32 / 3);
        fields.extend(incidents);
        fields.push(draft.timings.len() as u32);
        fields.extend(draft.timings.as_flattened());

        // An output whose hook was not called just once has no value, which spoils the record.
        let values = self.state.iter().enumerate().map(|(index, member)| {
            match draft.outputs.get(&index).map(Vec::as_slice) {
                Some(&[given]) => Some(given),
                _ => (!member.path.starts_with(OUTPUT_MEMBER)).then(|| value(member)),
            }
        });
        if let Some(values) = values.collect::<Option<Vec<_>>>() {
            fields.extend(values.iter().chain(&draft.calls));
        }
        self.write(&fields);
    }

    fn write(&mut self, fields: &[u32]) {
        self.line.extend(record::encode(fields));
    }
}

fn member(members: &[Member], path: &str) -> Result<Member, String> {
    let found = members.iter().find(|member| member.path == path);
    found.cloned().ok_or_else(|| format!("its runtime has no member `{path}`"))
}

/// As C would convert it to a `uint32_t`.
fn read(chip: &Chip, member: &Member) -> u32 {
    let bytes = (0..member.bytes.min(4)).rev().map(|at| chip.cpu.byte(member.address + at));
    let raw = bytes.fold(0, |high, byte| high << 8 | u32::from(byte.unwrap_or(0)));
    let spare = 32 - 8 * member.bytes.min(4);
    if member.is_signed { ((raw << spare).cast_signed() >> spare).cast_unsigned() } else { raw }
}

fn words(chip: &Chip, start: u32, count: u32) -> Vec<u32> {
    let word = |index: u32| chip.cpu.word(start.wrapping_add(4 * index)).unwrap_or(0);
    (0..count.min(MOST_WORDS)).map(word).collect()
}
