//! Checks that a period did something that the model allows.
//!
//! The boards report every variable, so each period starts from a known state, and the bus shows
//! every frame. All that is left unknown is when each delivery took effect. `explain` finds, for
//! one process at a time, times that account for what it sent and reported; `causality` checks
//! that the processes' accounts can be true together.

mod causality;
mod explain;
#[cfg(test)]
mod tests;

use holdfast_model::{ActionId, ClosedModel, FunctionId, Operand, ProcessId, Time, VarId, wire};

use explain::{Account, Explainer, Extent};

use crate::forecast::Forecast;
use crate::judge::Values;
use crate::period::Period;
use crate::state::{State, contested};

/// How many alternatives are tried for one period before it is given up.
const MOST_TRIES: u32 = 20_000;

/// Why a period was not found to conform.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Objection {
    /// A frame, or the lack of one. The values are the one seen and the model's.
    Frame {
        send: ActionId,
        seen: Option<i64>,
        expected: Option<i64>,
    },
    Value {
        operand: Operand,
        seen: i64,
        expected: i64,
    },
    /// A call that the model makes, and that the board did not report.
    Call {
        action: ActionId,
        function: FunctionId,
        arguments: Vec<i64>,
    },
    Causality,
    TooManyOrders,
}

/// What the windows and the statement say about one action.
#[derive(Clone, Debug)]
struct Step {
    contested: Vec<VarId>,
    /// The latest release among it and the actions before it.
    not_before: Time,
    /// The earliest time, on any clock, by which it or a later action must have run.
    before: Time,
    /// About when it runs. This decides only what is tried first.
    likely_at: Time,
    /// The variable that it writes, if nothing can write that later.
    settles: Option<VarId>,
}

pub(crate) struct Conformance<'a> {
    model: &'a ClosedModel,
    /// By process.
    steps: Vec<Vec<Step>>,
    layouts: Vec<Vec<Operand>>,
    /// At the end of the last period, if every board reported on it.
    state: Option<State>,
}

impl<'a> Conformance<'a> {
    pub(crate) fn new(model: &'a ClosedModel) -> Conformance<'a> {
        let forecast = Forecast::new(model, &[]);
        Conformance {
            model,
            steps: model.process_ids().map(|process| steps(model, &forecast, process)).collect(),
            layouts: model.process_ids().map(|process| wire::reported(model, process)).collect(),
            state: Some(State::at_boot(model)),
        }
    }

    /// Takes each period in turn. `None` means that it cannot be checked, because something else
    /// went wrong in it or a report on the one before is missing.
    pub(crate) fn check(
        &mut self,
        period: &Period,
        values: &Values,
    ) -> Option<Result<(), Objection>> {
        let is_complete = values.len() == self.layouts.iter().map(Vec::len).sum::<usize>();
        let end = (is_complete && period.is_complete()).then(|| {
            let mut end = State::at_boot(self.model);
            values.iter().for_each(|(&operand, &value)| end.write(operand, value));
            end
        });
        let mut start =
            std::mem::replace(&mut self.state, end).filter(|_| period.findings.is_empty())?;
        start.begin_period(&period.plan);
        Some(self.account_for(period, &start, self.state.as_ref()?))
    }

    fn account_for(&self, period: &Period, start: &State, end: &State) -> Result<(), Objection> {
        let mut tries = MOST_TRIES;
        // The likeliest accounts nearly always fit together, and then there is no need for others.
        for extent in [Extent::First, Extent::All] {
            let explain =
                |p| Explainer::new(self, period, p, end).accounts(start, extent, &mut tries);
            let accounts: Vec<Vec<Account>> =
                self.model.process_ids().map(explain).collect::<Result<_, _>>()?;
            let mut choice = vec![0; accounts.len()];
            loop {
                let chosen: Vec<&Account> =
                    accounts.iter().zip(&choice).map(|(a, &c)| &a[c]).collect();
                if causality::holds(self, &chosen) {
                    return Ok(());
                }
                tries = tries.checked_sub(1).ok_or(Objection::TooManyOrders)?;
                let Some(turns) = (0..choice.len()).find(|&p| choice[p] + 1 < accounts[p].len())
                else {
                    break;
                };
                choice[..turns].fill(0);
                choice[turns] += 1;
            }
        }
        Err(Objection::Causality)
    }

    fn step(&self, action: ActionId) -> &Step {
        &self.steps[action.process.0][action.index]
    }
}

fn steps(model: &ClosedModel, forecast: &Forecast, process: ProcessId) -> Vec<Step> {
    let ids: Vec<ActionId> = model.actions_of(process).collect();
    let window = |id: &ActionId| model.action(*id).window;
    let target = |id: &ActionId| model.action(*id).statement.assigns();
    let step = |id: &ActionId| {
        let (earlier, later) = (&ids[..id.index], &ids[id.index + 1..]);
        let deadline =
            later.iter().map(|id| window(id).deadline).fold(window(id).deadline, Time::min);
        Step {
            contested: contested(model, *id),
            not_before: earlier
                .iter()
                .map(|id| window(id).release)
                .fold(window(id).release, Time::max),
            before: deadline + model.clock_skew,
            likely_at: Time::from_nanos(forecast.start_of(*id).cast_unsigned()),
            settles: target(id).filter(|&var| {
                !model.is_destination(var) && later.iter().all(|id| target(id) != Some(var))
            }),
        }
    };
    ids.iter().map(step).collect()
}

impl Objection {
    pub(crate) fn describe(&self, model: &ClosedModel) -> String {
        let (seen, expected) = match *self {
            Objection::Frame { send, seen, expected } => {
                let ty = model.action(send).statement.sends().map(|m| model.payload_type(m));
                let show = |value: Option<i64>| {
                    ty.zip(value).map_or("nothing".to_owned(), |(ty, value)| ty.show(value))
                };
                (format!("{} sent {}", model.describe(send), show(seen)), show(expected))
            }
            Objection::Value { operand, seen, expected } => {
                let (ty, owner) = (model.operand_type(operand), model[operand.var()].process);
                let (owner, name) = (&model[owner].name, model.operand_name(operand));
                (format!("{owner} reported {name} = {}", ty.show(seen)), ty.show(expected))
            }
            Objection::Call { action, function, ref arguments } => (
                format!("{} made no such call", model.describe(action)),
                model[function].show_call(arguments),
            ),
            Objection::Causality => {
                return "each board's behaviour is possible, but no one order gives them all"
                    .into();
            }
            Objection::TooManyOrders => {
                return format!(
                    "the model allows too many orders: none of {MOST_TRIES} fitted the period"
                );
            }
        };
        format!("{seen} where the model has {expected}, and no order accounts for the difference")
    }
}
