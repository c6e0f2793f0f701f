//! When to give up, and how to say why.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tracing::debug;

use crate::work::{self, Lane};

/// Receives a short line of text whenever a long search has news.
pub type Progress = Arc<dyn Fn(&str) + Send + Sync>;

/// How the caller limits and watches a proof or a search. The default leaves only the built-in effort bounds.
#[derive(Clone, Default)]
pub struct Limits {
    /// Replaces the built-in bounds on effort. Those on memory stay.
    pub deadline: Option<Instant>,
    /// Set it, from any thread, to stop the work.
    pub cancel: Arc<AtomicBool>,
    pub progress: Option<Progress>,
}

/// Why work ended without an answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Stop {
    #[error("interrupted")]
    Cancelled,
    #[error("the time limit was reached")]
    Deadline,
    /// More time might help.
    #[error("no answer was found with the built-in effort")]
    Effort,
    /// More time would not help.
    #[error("{0}")]
    TooHard(String),
    /// Two parts of this crate disagree, so neither is believed.
    #[error("internal error, please report it: {0}")]
    Bug(String),
}

/// The caller's limits, and the share of time that one piece of work may use.
#[derive(Clone, Copy)]
pub(crate) struct TimeLimit<'a> {
    limits: &'a Limits,
    until: Option<Instant>,
    /// The count of this thread's steps at which its effort is used up.
    last_step: u64,
    lane: Option<&'a Lane<'a>>,
    silent: bool,
}

impl<'a> TimeLimit<'a> {
    pub(crate) fn new(limits: &'a Limits) -> Self {
        TimeLimit { limits, until: None, last_step: u64::MAX, lane: None, silent: false }
    }

    /// A limit that ends after `allowance` at the latest.
    pub(crate) fn within(self, allowance: Duration) -> Self {
        let end = Instant::now() + allowance;
        TimeLimit { until: Some(self.until.map_or(end, |until| until.min(end))), ..self }
    }

    /// Like [`Self::within`], unless the caller has set a deadline, which replaces `timeout`.
    pub(crate) fn by_default_within(self, timeout: Duration) -> Self {
        if self.has_deadline() { self } else { self.within(timeout) }
    }

    /// A limit that ends after so many [steps](work) at the latest, on every machine alike.
    pub(crate) fn with_effort(self, steps: u64) -> Self {
        TimeLimit { last_step: self.last_step.min(work::spent().saturating_add(steps)), ..self }
    }

    /// Like [`Self::with_effort`], unless the caller has set a deadline, which replaces `steps`.
    pub(crate) fn by_default_with_effort(self, steps: u64) -> Self {
        if self.has_deadline() { self } else { self.with_effort(steps) }
    }

    /// The same limit, with whatever effort it takes.
    pub(crate) fn with_any_effort(self) -> Self {
        TimeLimit { last_step: u64::MAX, ..self }
    }

    /// The same limit, for one thread of a race. It also ends once that thread cannot win.
    pub(crate) fn in_lane(self, lane: &'a Lane<'a>) -> Self {
        TimeLimit { lane: Some(lane), ..self }
    }

    /// The same limit, for work whose progress would only be noise.
    pub(crate) fn silent(self) -> Self {
        TimeLimit { silent: true, ..self }
    }

    pub(crate) fn has_deadline(self) -> bool {
        self.limits.deadline.is_some()
    }

    pub(crate) fn check(self) -> Result<(), Stop> {
        let passed = |end: Option<Instant>| end.is_some_and(|end| end <= Instant::now());
        if self.limits.cancel.load(Ordering::Relaxed) {
            Err(Stop::Cancelled)
        } else if passed(self.limits.deadline) {
            Err(Stop::Deadline)
        } else if passed(self.until)
            || work::spent() > self.last_step
            || self.lane.is_some_and(|lane| !lane.keep_pace())
        {
            Err(Stop::Effort)
        } else {
            Ok(())
        }
    }

    pub(crate) fn report(self, news: fmt::Arguments) {
        debug!("{news}");
        if let Some(progress) = self.limits.progress.as_ref().filter(|_| !self.silent) {
            progress(&news.to_string());
        }
    }
}
