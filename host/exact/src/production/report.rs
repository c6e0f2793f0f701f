//! Puts together a period's report, from what was seen in it and from the image's memory.

use std::collections::BTreeMap;

use crate::chip::Chip;
use crate::debug_info::Member;
use crate::image::Image;

const INCIDENT_NO_INPUTS: u32 = 9;
const OUTPUT_MEMBER: &str = ".out_";

/// What has been seen of the running period.
#[derive(Debug, Default)]
pub(super) struct Draft {
    pub inputs: Option<Vec<u32>>,
    pub calls: Vec<u32>,
    pub timings: Vec<[u32; 2]>,
    /// By member of the state, each value that its hook was given.
    pub outputs: BTreeMap<usize, Vec<u32>>,
}

/// Where the rest is: the process's `state`, and parts of the schedule's `summary`.
pub(super) struct Layout {
    state: Vec<Member>,
    head: Vec<Member>,
    incident_count: Member,
    /// Three for each incident.
    incidents: Vec<Member>,
}

impl Layout {
    pub(super) fn of(image: &Image) -> Result<Layout, String> {
        let mut state = image.variable("processes/", "state")?;
        state.retain(|member| member.path != ".is_empty");
        let summary = image.variable("runtime/schedule.c", "summary")?;
        let head = [".period", ".traffic.sent", ".traffic.accepted", ".clock_correction"];
        let is_incident = |member: &&Member| member.path.starts_with(".incidents.first[");
        Ok(Layout {
            state,
            head: head.iter().map(|path| member(&summary, path)).collect::<Result<_, _>>()?,
            incident_count: member(&summary, ".incidents.count")?,
            incidents: summary.iter().filter(is_incident).cloned().collect(),
        })
    }

    /// Each output's place among the members of the state, and its name.
    pub(super) fn outputs(&self) -> impl Iterator<Item = (usize, &str)> {
        let members = self.state.iter().enumerate();
        members
            .filter_map(|(index, member)| Some((index, member.path.strip_prefix(OUTPUT_MEMBER)?)))
    }

    /// A period in which the board `has_stopped` writes no output.
    pub(super) fn fields(&self, draft: &Draft, chip: &Chip, has_stopped: bool) -> Vec<u32> {
        let value = |member| read(chip, member);
        let count = value(&self.incident_count) as usize;
        let mut incidents = Vec::from_iter(self.incidents.iter().take(3 * count).map(value));
        if draft.inputs.is_none() {
            incidents.extend([INCIDENT_NO_INPUTS, 0, 0]);
        }
        let mut fields = Vec::from_iter(self.head.iter().map(value));
        fields.push(incidents.len() as u32 / 3);
        fields.extend(incidents);
        fields.push(draft.timings.len() as u32);
        fields.extend(draft.timings.as_flattened());

        // An output whose hook was called too often or not at all has no value, which spoils the record.
        let values = self.state.iter().enumerate().map(|(index, member)| {
            let is_written = !has_stopped && member.path.starts_with(OUTPUT_MEMBER);
            match draft.outputs.get(&index).map(Vec::as_slice) {
                Some(&[given]) if is_written => Some(given),
                None if !is_written => Some(value(member)),
                _ => None,
            }
        });
        if let Some(values) = values.collect::<Option<Vec<_>>>() {
            fields.extend(values.iter().chain(&draft.calls));
        }
        fields
    }
}

pub(super) fn member(members: &[Member], path: &str) -> Result<Member, String> {
    let found = members.iter().find(|member| member.path == path);
    found.cloned().ok_or_else(|| format!("its runtime has no member `{path}`"))
}

/// As C would convert it to a `uint32_t`.
pub(super) fn read(chip: &Chip, member: &Member) -> u32 {
    let bytes = (0..member.bytes.min(4)).rev().map(|at| chip.cpu.byte(member.address + at));
    let raw = bytes.fold(0, |high, byte| high << 8 | u32::from(byte.unwrap_or(0)));
    let spare = 32 - 8 * member.bytes.min(4);
    if member.is_signed { ((raw << spare).cast_signed() >> spare).cast_unsigned() } else { raw }
}
