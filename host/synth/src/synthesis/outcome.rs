//! What synthesis answers.

use std::fmt;

use holdfast_model::ClosedModel;

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Synthesized(Solution),
    /// No choice of picks and windows works.
    Unrealizable {
        reason: Reason,
        explanation: Vec<String>,
    },
    /// `best` holds, but a cheaper result may exist.
    Inconclusive {
        why: String,
        best: Option<Solution>,
        /// No result has fewer picks.
        least_picks: usize,
        /// What is known, and what to try.
        explanation: Vec<String>,
    },
}

impl Outcome {
    /// With nothing known.
    pub fn inconclusive(why: impl Into<String>) -> Outcome {
        let (why, explanation) = (why.into(), Vec::new());
        Outcome::Inconclusive { why, best: None, least_picks: 0, explanation }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    NoMechanism,
    /// Some picks would hold, if actions and deliveries took no time.
    NoSchedule,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Reason::NoMechanism => "no-mechanism",
            Reason::NoSchedule => "no-schedule",
        })
    }
}

/// A closed model that has been written out, read back, checked and verified.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// The user's own text, with the picks and windows written in.
    pub text: String,
    /// What `text` parses to.
    pub model: ClosedModel,
    pub picks: usize,
    /// The most frames in a period with no fault, if that is what was minimized.
    pub frames: Option<usize>,
    /// As in [`Verdict::Holds`](crate::Verdict::Holds).
    pub method: String,
    pub warnings: Vec<String>,
    /// The interleaving model and the timing constraints, as lines of text.
    pub explanation: Vec<String>,
}
