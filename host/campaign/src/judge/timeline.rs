//! Remembers just enough of a run to tell what led to the violation of a goal with a past.
//!
//! ```text
//! period 3: the clock of `held(A.hot, 11)` starts, with A.hot = true
//! periods 4 to 11: no fault
//! period 12: injected: frame m was lost
//! ```

use std::collections::{BTreeMap, VecDeque};

use holdfast_model::{Expr, History, Model, Past, PastOp};

use crate::period::{EarlierPeriods, Period, Values};

/// Of the periods with faults, only the last few are told one by one.
const FAULTY_PERIODS_KEPT: usize = 4;

pub(super) struct Timeline<'a> {
    model: &'a Model,
    /// By past, the last period that its value goes back to, and what happened to it there.
    origins: Vec<Option<(Moment, String)>>,
    faulty: VecDeque<Moment>,
    faults: u64,
}

#[derive(Clone)]
struct Moment {
    period: u32,
    faults_before: u64,
    faults: Vec<String>,
}

/// `A.x = 3` for each value that `expr` reads and that was reported.
pub(super) fn readings(model: &Model, expr: &Expr, values: &Values) -> Vec<String> {
    let reading = |operand| {
        let value = model.operand_type(operand).show(*values.get(&operand)?);
        Some(format!("{} = {value}", model.operand_name(operand)))
    };
    expr.operands().into_iter().filter_map(reading).collect()
}

impl<'a> Timeline<'a> {
    pub(super) fn new(model: &'a Model) -> Timeline<'a> {
        let origins = vec![None; model.pasts.len()];
        Timeline { model, origins, faulty: VecDeque::new(), faults: 0 }
    }

    /// Takes each period in turn, with the history at its end.
    pub(super) fn note(&mut self, period: &Period, values: &Values, history: &History) {
        if self.origins.is_empty() {
            return;
        }
        let faults = period.injected.iter().map(|(_, sentence)| format!("injected: {sentence}"));
        let now = Moment {
            period: period.ordinal - 1,
            faults_before: self.faults,
            faults: faults.collect(),
        };
        for (past, origin) in self.model.pasts.iter().zip(&mut self.origins) {
            let (text, is_true) = (&past.text, history.value(past.id) == Some(1));
            let event = match (past.op, history.streak(past)) {
                (PastOp::Prev, _) => format!("`{text}` takes its value"),
                (PastOp::Held(_), Some(1)) => format!("the clock of `{text}` starts"),
                (PastOp::Ever, _) if is_true && origin.is_none() => {
                    format!("`{text}` becomes true")
                }
                (PastOp::Held(_) | PastOp::Ever, _) => continue,
            };
            let read = readings(self.model, &past.operand, values).join(", ");
            let with = if read.is_empty() { "" } else { ", with " };
            *origin = Some((now.clone(), format!("{event}{with}{read}")));
        }
        if !now.faults.is_empty() {
            self.faults += now.faults.len() as u64;
            self.faulty.drain(..self.faulty.len().saturating_sub(FAULTY_PERIODS_KEPT - 1));
            self.faulty.push_back(now);
        }
    }

    /// From the earliest period that one of `pasts` goes back to, until just before `period`, which
    /// counts from 0 through the whole run.
    pub(super) fn leading_to<'p>(
        &self,
        period: u32,
        pasts: impl Iterator<Item = &'p Past>,
    ) -> Vec<EarlierPeriods> {
        let mut moments: BTreeMap<u32, (&Moment, Vec<String>)> = BTreeMap::new();
        for (moment, event) in pasts.filter_map(|past| self.origins[past.id.0].as_ref()) {
            let (_, events) = moments.entry(moment.period).or_insert((moment, Vec::new()));
            if !events.contains(event) {
                events.push(event.clone());
            }
        }
        let Some(&first) = moments.keys().next() else { return Vec::new() };
        for moment in self.faulty.iter().filter(|moment| moment.period > first) {
            moments.entry(moment.period).or_insert((moment, Vec::new()));
        }

        let starts = moments.values().map(|(moment, _)| (moment.period, moment.faults_before));
        let ends = Vec::from_iter(starts.skip(1).chain([(period, self.faults)]));
        let mut earlier = Vec::new();
        for ((moment, mut events), (next, faults_by_then)) in moments.into_values().zip(ends) {
            events.extend(moment.faults.iter().cloned());
            let (period, faults) = (moment.period + 1, moment.faults.len() as u64);
            earlier.push(EarlierPeriods { period, periods: 1, faults, events });
            if next > period {
                earlier.push(EarlierPeriods {
                    period: period + 1,
                    periods: next - period,
                    faults: faults_by_then - moment.faults_before - faults,
                    events: Vec::new(),
                });
            }
        }
        earlier
    }
}
