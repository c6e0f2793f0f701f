//! The time for writing out and checking a result that is proven, after the caller's has run out.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::limits::Limits;

/// For each step that only improves a result.
const GRACE: Duration = Duration::from_secs(1);
const LEAST_FOR_FINAL_CHECK: Duration = Duration::from_secs(10);

impl Limits {
    /// Limits for proving once more what was proven since `started`. They leave as much time as
    /// has passed since then, and cannot be cancelled: without this check there is no result.
    pub fn for_final_check(&self, started: Instant) -> Limits {
        let least = Instant::now() + started.elapsed().max(LEAST_FOR_FINAL_CHECK);
        Limits { deadline: self.deadline.map(|end| end.max(least)), ..Limits::default() }
    }

    /// The same limits, but with a moment left even if they have been reached.
    pub(super) fn with_grace(&self) -> Limits {
        let least = Instant::now() + GRACE;
        if self.cancel.load(Ordering::Relaxed) {
            Limits { deadline: Some(least), cancel: Arc::default(), ..self.clone() }
        } else {
            Limits { deadline: self.deadline.map(|end| end.max(least)), ..self.clone() }
        }
    }
}
