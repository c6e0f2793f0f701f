//! How long CAN frames take, and how long they can be kept waiting.

mod analysis;
mod peak;
mod traffic;
mod warnings;

use embedded_can::Id;

pub use crate::bit_time::bit_times;
pub use traffic::{BusTiming, FrameTiming, Origin};

use crate::bit_time::worst_case_bits;
use crate::{Action, MessageId, Model, Step, Time};

/// An identifier as a user would write it.
pub fn show_id(id: Id) -> String {
    match id {
        Id::Standard(id) => format!("{:#05x}", id.as_raw()),
        Id::Extended(id) => format!("{:#010x}", id.as_raw()),
    }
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
