//! Reference frames that a busy host has held for too long.

use std::time::Duration;

use embedded_can::Id;

use crate::Frame;

/// A board sets its clock by the time at which a reference arrives. Its firmware allows for a lost
/// one, but cannot see a delay. So a reference that would be too late is better dropped.
#[derive(Clone, Debug, Default)]
pub struct ReferenceLimit {
    /// Those of the time master and of each standby.
    pub ids: Vec<Id>,
    pub longest_delay: Duration,
}

impl ReferenceLimit {
    pub(super) fn applies_to(&self, frame: Frame) -> bool {
        self.ids.contains(&frame.id())
    }

    pub(super) fn allows(&self, frame: Frame, delay: Duration) -> bool {
        !self.applies_to(frame) || delay <= self.longest_delay
    }
}
