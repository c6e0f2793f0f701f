//! How long CAN frames take, and how long they can be kept waiting.

mod analysis;
mod peak;
mod traffic;
mod warnings;

use embedded_can::Id;

pub use traffic::{BusTiming, FrameTiming, Origin};

use crate::{Action, MessageId, Model, Step, Time};

/// An identifier as a user would write it.
pub fn show_id(id: Id) -> String {
    match id {
        Id::Standard(id) => format!("{:#05x}", id.as_raw()),
        Id::Extended(id) => format!("{:#010x}", id.as_raw()),
    }
}

/// The most bits that a data frame occupies, with stuff bits and the gap that follows it.
pub(crate) fn worst_case_bits(id: Id, data_len: usize) -> u64 {
    let empty = match id {
        Id::Standard(_) => 55,
        Id::Extended(_) => 80,
    };
    empty + 10 * data_len as u64
}

/// The time of `bits` bits, rounded up.
pub fn bit_times(bits: u64, bitrate: u32) -> Time {
    Time::from_nanos((bits * 1_000_000_000).div_ceil(u64::from(bitrate)))
}

impl Model {
    /// The longest that one frame of `message` occupies the bus.
    pub fn frame_time(&self, message: MessageId) -> Time {
        let bits = worst_case_bits(self[message].id, self[message].length);
        bit_times(bits, self[self[message].network].bitrate)
    }

    /// How many actions can send `message`, counting slots. No period has more of its frames.
    pub fn most_frames(&self, message: MessageId) -> usize {
        let steps = self[self.sender(message)].steps.iter();
        steps
            .filter(|step| step.candidates().iter().any(|a| a.statement.sends() == Some(message)))
            .map(|step| step.capacity())
            .sum()
    }

    /// The model with no slots and with only the actions that `keep` accepts. Each computed
    /// `wcmtt` counts just the frames that are left.
    pub fn with_only(&self, keep: impl Fn(&Action) -> bool) -> Model {
        let mut model = self.clone();
        for process in &mut model.processes {
            process.steps.retain(|step| matches!(step, Step::Action(action) if keep(action)));
        }
        model.compute_wcmtts();
        model
    }
}
