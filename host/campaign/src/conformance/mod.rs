//! Checks that a period did something that the model allows.
//!
//! The boards report every variable, so each period starts from a known state, and the bus shows
//! every frame. All that is left unknown is when each delivery took effect. `search` finds, for one
//! process at a time, an order of deliveries that explains what it sent and reported. `causality`
//! checks that the orders of all processes can be true together. A board that stops is checked as far
//! as it ran, and one that comes back starts from its `init` values.
//!
//! ```text
//! A: send m  [0ms, 2ms)      the bus carried m = 5, and B.m was 3 before
//! B: x := m  [1ms, 3ms)
//!
//! B reports x = 5    conforms: the frame came before the action
//! B reports x = 3    conforms: the frame came after it
//! B reports x = 4    no order gives that
//! ```

mod attribution;
mod branches;
mod causality;
mod execute;
mod mismatch;
mod schedule;
mod search;
#[cfg(test)]
mod tests;

use holdfast_model::{ClosedModel, MessageId, Operand};

pub(crate) use attribution::has_ambiguous_sends;
use mismatch::MOST_TRIES;
pub(crate) use mismatch::Mismatch;
use schedule::Schedule;
use search::{DeliveryOrder, Extent, OrderSearch};

use crate::finding::FindingKind;
use crate::period::{Period, Values};
use crate::state::State;

pub(crate) struct Conformance<'a> {
    model: &'a ClosedModel,
    schedule: Schedule<'a>,
    /// The messages whose frames leave open which send they come from.
    ambiguous: Vec<MessageId>,
    /// At the end of the last period, if every board reported on it.
    state: Option<State>,
}

impl<'a> Conformance<'a> {
    pub(crate) fn new(model: &'a ClosedModel) -> Conformance<'a> {
        let ambiguous = attribution::ambiguous_messages(model).collect();
        Conformance {
            model,
            schedule: Schedule::new(model),
            ambiguous,
            state: Some(State::at_boot(model)),
        }
    }

    pub(crate) fn restart(&mut self) {
        self.state = Some(State::at_boot(self.model));
    }

    /// Settles which send each frame with no header came from. It comes before all other checks.
    pub(crate) fn attribute_frames(&self, period: &mut Period, values: &Values) {
        if self.ambiguous.is_empty() {
            return;
        }
        let end = self.end_of(period, values);
        let states = end.as_ref().and_then(|end| Some((self.start_of(period, end)?, end)));
        let explains = |period: &Period| {
            states.as_ref().is_some_and(|(start, end)| self.find_order(period, start, end).is_ok())
        };
        let mut choices = attribution::choices(self.model, &self.ambiguous, period);
        let is_as_guessed = |choice: &attribution::Attribution| {
            choice.iter().all(|&(frame, send)| period.frames[frame].send() == Some(send))
        };
        choices.sort_by_key(|choice| !is_as_guessed(choice));
        let fitting = choices.iter().filter(|_| choices.len() > 1).find(|choice| {
            let guessed = attribution::exchange(period, choice);
            let fits = explains(period);
            attribution::exchange(period, &guessed);
            fits
        });
        if fitting.is_none() && choices.len() > attribution::MOST_CHOICES {
            let text = "too many sends could have made the frames that have no header";
            period.find(FindingKind::TooManyOrders, text.to_owned());
        }
        if let Some(choice) = fitting.or(choices.first()) {
            attribution::adopt(self.model, period, choice);
        }
    }

    /// Takes each period in turn. `None` means that it cannot be checked, because something else
    /// went wrong in it or a report on the one before is missing. One that conforms gives the
    /// branches that its actions took.
    pub(crate) fn check(
        &mut self,
        period: &Period,
        values: &Values,
    ) -> Option<Result<Vec<usize>, Mismatch>> {
        let mut end = self.end_of(period, values);
        let verdict = end
            .as_ref()
            .filter(|_| period.findings.is_empty())
            .and_then(|end| Some(self.find_order(period, &self.start_of(period, end)?, end)));
        if let Some(end) = &mut end {
            period.outages.processes().for_each(|process| end.reset(self.model, process));
        }
        self.state = end;
        verdict
    }

    fn start_of(&self, period: &Period, end: &State) -> Option<State> {
        let mut start = self.state.clone()?;
        start.begin_period(&period.plan);
        // The judge checks the inputs from frames against the bus.
        for &input in period.plan.inputs.keys().filter(|&&input| self.model[input].frame.is_some())
        {
            for operand in [Operand::Value(input), Operand::Valid(input)] {
                start.write(operand, end.read(operand));
            }
        }
        Some(start)
    }

    /// `None` unless every board that ran has reported all its values.
    fn end_of(&self, period: &Period, values: &Values) -> Option<State> {
        let running = self.model.process_ids().filter(|&process| !period.outages.is_down(process));
        let count: usize = running.map(|process| self.schedule.layouts[process.0].len()).sum();
        (values.len() == count && period.is_complete()).then(|| {
            let mut end = State::at_boot(self.model);
            values.iter().for_each(|(&operand, &value)| end.write(operand, value));
            end
        })
    }

    fn find_order(
        &self,
        period: &Period,
        start: &State,
        end: &State,
    ) -> Result<Vec<usize>, Mismatch> {
        let search = |process| OrderSearch::new(&self.schedule, period, process, end);
        let (searches, mut tries) =
            (Vec::from_iter(self.model.process_ids().map(search)), MOST_TRIES);
        // The likeliest orders nearly always fit together, and then there is no need for others.
        for extent in [Extent::First, Extent::All] {
            let explain = |search: &OrderSearch| search.orders(start, extent, &mut tries);
            let orders: Vec<Vec<DeliveryOrder>> =
                searches.iter().map(explain).collect::<Result<_, _>>()?;
            let mut choice = vec![0; orders.len()];
            loop {
                let chosen: Vec<&DeliveryOrder> =
                    orders.iter().zip(&choice).map(|(a, &c)| &a[c]).collect();
                if causality::holds(&self.schedule, &period.outages, &chosen) {
                    let taken = |(search, order)| branches::taken(search, start, order);
                    return Ok(searches.iter().zip(chosen).flat_map(taken).collect());
                }
                tries = tries.checked_sub(1).ok_or(Mismatch::TooManyOrders)?;
                let Some(turns) = (0..choice.len()).find(|&p| choice[p] + 1 < orders[p].len())
                else {
                    break;
                };
                choice[..turns].fill(0);
                choice[turns] += 1;
            }
        }
        Err(Mismatch::Causality)
    }
}
