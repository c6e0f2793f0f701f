//! The yes-or-no choices that faults have in a period.
//!
//! Those that a budget pays for come first. The others only say how a process fails, if it does.
//!
//! ```text
//! A: send m, then send n      one message-loss on m, one crash on A
//!
//! 0  Occurrence   the frame of m is lost      3  Queued    the frame of m is lost with A
//! 1  Failure      A crashes                   4  Reached   A runs `send n`
//! 2  Reached      A runs `send m`             5  Queued    the frame of n is lost with A
//! ```

use holdfast_model::{Harm, ProcessId};

#[derive(Clone, Copy)]
pub(crate) enum Site {
    Occurrence(Occurrence),
    /// One of the model's `faults` strikes a process.
    Failure {
        fault: usize,
        process: ProcessId,
    },
    /// A process that stops runs its jobs up to the first for which this is not chosen.
    Reached,
    /// The frame is still queued when its sender stops, and is lost.
    Queued {
        frame: usize,
    },
    /// What a byzantine sender does in place of its send. Silence wins over forgery.
    Lie {
        frame: usize,
        harm: Harm,
    },
}

/// A place where one of the model's `faults` can strike a frame or an input.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Occurrence {
    pub(crate) fault: usize,
    pub(crate) harm: Harm,
    /// The frame that is struck, if it is a frame.
    pub(crate) frame: Option<usize>,
}

impl Site {
    /// The fault whose budget pays for it.
    pub(crate) fn fault(self) -> Option<usize> {
        match self {
            Site::Occurrence(Occurrence { fault, .. }) | Site::Failure { fault, .. } => Some(fault),
            Site::Reached | Site::Queued { .. } | Site::Lie { .. } => None,
        }
    }

    /// Its harm, and the frame that this strikes.
    pub(super) fn harm(self) -> Option<(Harm, Option<usize>)> {
        match self {
            Site::Occurrence(Occurrence { harm, frame, .. }) => Some((harm, frame)),
            Site::Lie { frame, harm } => Some((harm, Some(frame))),
            Site::Failure { .. } | Site::Reached | Site::Queued { .. } => None,
        }
    }
}
