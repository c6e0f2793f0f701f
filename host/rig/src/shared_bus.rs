//! A bus on which the boards are wired to each other, as one listening adapter sees it.
//!
//! No node can keep a frame from another here, so what an [`Observer`] answers has no effect. It
//! has to ask the receivers for its faults, with a [`FrameFault`](crate::record::FrameFault). The
//! adapter is only the witness. It sees when a frame ended, but not who sent it or how long it had
//! waited, so no delivery is timed.
//!
//! ```text
//! serial, to B     lose frame 0x100 of period 7, and then the inputs of period 7
//! the bus          A sends 0x100, and both B's controller and the adapter receive it
//! serial, from B   it has lost frame 0x100 of period 7, and then its report on period 7
//! ```

use std::time::Duration;

use embedded_can::Id;

use crate::{BoardEvent, Frame, Observer, Transmission};

/// Who is on a shared bus, and what each sends.
#[derive(Clone, Debug)]
pub struct SharedBus {
    pub bus: usize,
    pub bitrate: u32,
    /// Each board with the ids of its frames. There is at least one.
    pub boards: Vec<(usize, Vec<Id>)>,
    /// What other nodes on the bus may send.
    pub background: Vec<Id>,
}

impl SharedBus {
    /// The board under which the troubles of the whole bus are reported.
    pub(crate) fn first_board(&self) -> usize {
        self.boards[0].0
    }

    /// Tells `observer` of a frame that the adapter has received.
    pub(crate) fn witness(&self, frame: Frame, ended_at: Duration, observer: &mut dyn Observer) {
        let owner = self.boards.iter().find(|(_, ids)| ids.contains(&frame.id()));
        let sender = owner.map(|&(board, _)| board);
        if sender.is_none() && !self.background.contains(&frame.id()) {
            let id = match frame.id() {
                Id::Standard(id) => format!("{:#05X}", id.as_raw()),
                Id::Extended(id) => format!("{:#010X}", id.as_raw()),
            };
            let cause = format!(
                "the shared bus carried a frame {id}, which no process sends and which is not in \
                 the model's `background`"
            );
            return observer.mishap(self.first_board(), BoardEvent::Disturbance(cause));
        }
        let on_wire = Duration::from_secs(frame.bits().into()) / self.bitrate;
        let (bus, queued_at) = (self.bus, ended_at.saturating_sub(on_wire));
        observer.intercept(&Transmission { bus, sender, frame, queued_at, ended_at, stamp: None });
    }
}
