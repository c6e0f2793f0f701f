//! Checks that a period did something that the model allows.
//!
//! The boards report every variable, so each period starts from a known state, and the bus shows
//! every frame. All that is left unknown is when each delivery took effect. `search` finds, for one
//! process at a time, an order of deliveries that explains what it sent and reported. `causality`
//! checks that the orders of all processes can be true together.
//!
//! ```text
//! A: send m  [0ms, 2ms)      the bus carried m = 5, and B.m was 3 before
//! B: x := m  [1ms, 3ms)
//!
//! B reports x = 5    conforms: the frame came before the action
//! B reports x = 3    conforms: the frame came after it
//! B reports x = 4    no order gives that
//! ```

mod causality;
mod execute;
mod mismatch;
mod schedule;
mod search;
#[cfg(test)]
mod tests;

use holdfast_model::ClosedModel;

use mismatch::MOST_TRIES;
pub(crate) use mismatch::Mismatch;
use schedule::Schedule;
use search::{DeliveryOrder, Extent, OrderSearch};

use crate::period::{Period, Values};
use crate::state::State;

pub(crate) struct Conformance<'a> {
    model: &'a ClosedModel,
    schedule: Schedule<'a>,
    /// At the end of the last period, if every board reported on it.
    state: Option<State>,
}

impl<'a> Conformance<'a> {
    pub(crate) fn new(model: &'a ClosedModel) -> Conformance<'a> {
        Conformance { model, schedule: Schedule::new(model), state: Some(State::at_boot(model)) }
    }

    /// Takes each period in turn. `None` means that it cannot be checked, because something else
    /// went wrong in it or a report on the one before is missing.
    pub(crate) fn check(
        &mut self,
        period: &Period,
        values: &Values,
    ) -> Option<Result<(), Mismatch>> {
        let is_complete = values.len() == self.schedule.layouts.iter().map(Vec::len).sum::<usize>();
        let end = (is_complete && period.is_complete()).then(|| {
            let mut end = State::at_boot(self.model);
            values.iter().for_each(|(&operand, &value)| end.write(operand, value));
            end
        });
        let mut start =
            std::mem::replace(&mut self.state, end).filter(|_| period.findings.is_empty())?;
        start.begin_period(&period.plan);
        Some(self.find_order(period, &start, self.state.as_ref()?))
    }

    fn find_order(&self, period: &Period, start: &State, end: &State) -> Result<(), Mismatch> {
        let mut tries = MOST_TRIES;
        // The likeliest orders nearly always fit together, and then there is no need for others.
        for extent in [Extent::First, Extent::All] {
            let explain = |p| {
                OrderSearch::new(&self.schedule, period, p, end).orders(start, extent, &mut tries)
            };
            let orders: Vec<Vec<DeliveryOrder>> =
                self.model.process_ids().map(explain).collect::<Result<_, _>>()?;
            let mut choice = vec![0; orders.len()];
            loop {
                let chosen: Vec<&DeliveryOrder> =
                    orders.iter().zip(&choice).map(|(a, &c)| &a[c]).collect();
                if causality::holds(&self.schedule, &chosen) {
                    return Ok(());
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
