//! Checks what the proof assumed of the user's functions: one result for the same arguments, on
//! every board and in every period.

use std::collections::HashMap;

use holdfast_model::wire::MadeCall;
use holdfast_model::{FunctionId, Model, ProcessId};

use crate::period::Period;
use crate::{Finding, FindingKind};

/// After a period that leaves more calls than this, they are forgotten, so a soak stays small.
const MOST_REMEMBERED: usize = 1 << 16;

#[derive(Clone, Copy)]
struct SeenResult {
    result: i64,
    process: ProcessId,
    period: u32,
}

#[derive(Default)]
pub(super) struct Purity {
    first: HashMap<(FunctionId, Vec<i64>), SeenResult>,
}

impl Purity {
    /// The first call of the period that contradicts an earlier one, if any does.
    pub(super) fn check(&mut self, model: &Model, period: &Period) -> Option<Finding> {
        if self.first.len() > MOST_REMEMBERED {
            self.first.clear();
        }
        let mut finding = None;
        for (process, calls) in model.process_ids().zip(&period.calls) {
            for call in calls {
                let now = SeenResult { result: call.result, process, period: period.ordinal };
                let first =
                    *self.first.entry((call.function, call.arguments.clone())).or_insert(now);
                if first.result != now.result {
                    finding.get_or_insert_with(|| contradiction(model, call, process, first));
                }
            }
        }
        finding
    }
}

fn contradiction(model: &Model, call: &MadeCall, process: ProcessId, first: SeenResult) -> Finding {
    let message = format!(
        "{} got {}, but in period {} {} got {}",
        model[process].name,
        call.show(model),
        first.period,
        model[first.process].name,
        model[call.function].returns.show(first.result),
    );
    Finding::new(FindingKind::ImpureFunction, message)
}
