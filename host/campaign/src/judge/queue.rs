//! The periods that have ended and wait for the judge.
//!
//! The thread that drives a physical rig also carries its frames, and real boards do not wait. The
//! search for an order can take longer than a frame may, so there the judge has a thread of its own.
//! No verdict changes what a run does next, and the periods come back in the order given.
//!
//! ```text
//! the rig's thread     frames of 4   submit 4   frames of 5   submit 5   frames of 6   take 4, 5
//! the judge's thread                 4 ..................................... 5 ...
//! ```

use std::sync::mpsc::{self, Receiver};
use std::thread::Scope;

use crate::period::{Period, Values};

/// It bounds the memory. If the judge falls this far behind, the rig waits, and is seen to be late.
const MOST_WAITING: usize = 1024;

pub(crate) struct JudgeQueue<'a> {
    submit: Box<dyn FnMut(Period) + Send + 'a>,
    judged: Receiver<(Period, Values)>,
}

impl<'a> JudgeQueue<'a> {
    /// Each period is judged as it is submitted.
    pub(crate) fn new(mut judge: impl FnMut(&mut Period) -> Values + Send + 'a) -> JudgeQueue<'a> {
        let (sender, judged) = mpsc::channel();
        let submit = move |mut period| {
            let values = judge(&mut period);
            // Only a run that has panicked does not take its periods back.
            let _ = sender.send((period, values));
        };
        JudgeQueue { submit: Box::new(submit), judged }
    }

    pub(crate) fn on_own_thread(self, scope: &'a Scope<'a, '_>) -> JudgeQueue<'a> {
        let (sender, waiting) = mpsc::sync_channel(MOST_WAITING);
        scope.spawn(move || waiting.into_iter().for_each(self.submit));
        let submit = move |period| sender.send(period).expect("the judge has not panicked");
        JudgeQueue { submit: Box::new(submit), judged: self.judged }
    }

    pub(crate) fn submit(&mut self, period: Period) {
        (self.submit)(period);
    }

    /// The next period that has been judged, with the values that the boards reported.
    pub(crate) fn take(&mut self) -> Option<(Period, Values)> {
        self.judged.try_recv().ok()
    }

    /// Waits for all the periods that have not been taken.
    pub(crate) fn finish(&mut self) -> Vec<(Period, Values)> {
        // The judge stops once nothing more can be submitted.
        self.submit = Box::new(|_| unreachable!("a finished queue takes no period"));
        self.judged.iter().collect()
    }
}
