//! Decides whether a property holds in every period, for ever.
//!
//! No one technique is good at every model, so several take turns, each round with more time. Any
//! answer is final: each technique is exact when it answers at all.

mod budget;
pub(crate) mod calls;
mod extrapolation;
mod finding;
mod induction;
mod invariant;
mod reachability;
mod state_space;
pub(crate) mod system;
mod unrolling;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use holdfast_model::{Model, Spending};
use tracing::debug;

use crate::limits::{Stop, TimeLimit};
use crate::logic::Bit;
use crate::period::{EventGraph, Order, Picks, Property};
pub(crate) use finding::Finding;
use system::{Run, System};

/// The time that each technique gets in the first round, and how it grows.
const FIRST_ALLOWANCE: Duration = Duration::from_millis(250);
const GROWTH: u32 = 6;
/// With no deadline from the caller, there are no more rounds than this.
const ROUNDS: u32 = 3;
const ONE_PERIOD: &str = "one-period proof";
const INDUCTION: &str = "induction";
const REACHABILITY: &str = "reachability";
/// With an `every` above this, a proof by SAT would have to look at too many periods.
const SLOW_RATE: u32 = 32;

/// Who will read a counterexample.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    /// The run must be a shortest one, and it is worth the time to drop needless faults and to make
    /// values small.
    Person,
    Solver,
}

type Technique<'a> = (&'static str, &'a dyn Fn(&System, TimeLimit) -> Result<Finding<Run>, Stop>);

/// Whether `property` holds of `graph` with these picks, in every run that follows `order`.
#[derive(Clone, Copy)]
pub(crate) struct Claim<'a> {
    pub(crate) graph: &'a EventGraph<'a>,
    pub(crate) picks: &'a Picks,
    pub(crate) order: &'a Order,
    pub(crate) property: &'a Property<'a>,
}

impl Claim<'_> {
    pub(crate) fn prove(self, audience: Audience, limit: TimeLimit) -> Result<Finding, Stop> {
        let system = self.system(limit)?;
        match self.decide(&system, audience, limit)? {
            Finding::Holds(method) => Ok(Finding::Holds(method)),
            Finding::Fails(run) => {
                system.counterexample(self.graph, &run, limit).map(Finding::Fails)
            }
        }
    }

    /// For a caller who needs no counterexample.
    pub(crate) fn holds(self, limit: TimeLimit) -> Result<bool, Stop> {
        let finding = self.decide(&self.system(limit)?, Audience::Solver, limit)?;
        Ok(matches!(finding, Finding::Holds(_)))
    }

    fn system(self, limit: TimeLimit) -> Result<System, Stop> {
        System::new(self.graph, self.picks, self.order, self.property, limit)
    }

    fn decide(
        self,
        system: &System,
        audience: Audience,
        limit: TimeLimit,
    ) -> Result<Finding<Run>, Stop> {
        let (model, is_for_person) = (self.graph.model, audience == Audience::Person);
        let extrapolate = |system: &System, limit: TimeLimit| {
            let decide = |changed: &Model| {
                let claim = Claim { graph: &EventGraph::new(changed)?, ..self };
                claim.decide(&claim.system(limit)?, audience, limit.silent())
            };
            extrapolation::search(model, system, is_for_person, decide, limit)
        };
        let mut techniques: Vec<Technique> = vec![
            (ONE_PERIOD, &induction::from_any_state),
            (INDUCTION, &induction::with_invariant),
            ("bounded search", &unrolling::search),
            (REACHABILITY, &reachability::explore),
        ];
        if extrapolation::has_long_held(model) {
            techniques.insert(2, ("extrapolation", &extrapolate));
        }
        let has_slow_rate =
            self.graph.all_picked(self.picks).any(|(_, a)| a.rate.every > SLOW_RATE);
        let calls_for_bdds = |technique: &str, stop: &Stop| match technique {
            // A vote on wide values is hard for SAT, even within one period.
            ONE_PERIOD => *stop == Stop::Effort && system.few_traitors != Bit::TRUE,
            INDUCTION => has_slow_rate,
            _ => false,
        };
        let mut run = match take_turns(&techniques, calls_for_bdds, system, limit)? {
            Finding::Fails(run) => run,
            proof @ Finding::Holds(_) => return Ok(proof),
        };
        if is_for_person {
            run = unrolling::simplest(system, run, limit);
        }
        self.check_budgets(&run).map(|()| Finding::Fails(run))
    }

    /// A system leaves out a budget that needs too much state, so its runs can exceed that one.
    fn check_budgets(self, run: &Run) -> Result<(), Stop> {
        let faults = self.graph.model.faults.iter().enumerate();
        for (index, fault) in faults.filter(|(_, fault)| budget::may_be_left_out(fault)) {
            let (sites, mut spending) =
                (Vec::from_iter(self.graph.sites_of(index)), Spending::new(fault));
            for choices in run {
                let spent = sites.iter().filter(|&&site| choices[site]).count();
                if spent > spending.left() {
                    let budget = fault.describe_budget();
                    return Err(Stop::TooHard(format!(
                        "the budget `{budget}` is too large to follow, and the goal depends on it"
                    )));
                }
                spending.end_period(spent);
            }
        }
        Ok(())
    }
}

/// If the way in which a technique ends `calls_for_bdds`, those go next, with the next round's time.
fn take_turns(
    techniques: &[Technique],
    calls_for_bdds: impl Fn(&str, &Stop) -> bool,
    system: &System,
    limit: TimeLimit,
) -> Result<Finding<Run>, Stop> {
    let state_bits: usize = system.registers.iter().map(|register| register.now.len()).sum();
    let (gates, choices) = (system.circuit.gates().len(), system.choices.len());
    debug!(gates, state_bits, choices, "built the circuit of a period");
    let mut stops = vec![Stop::Effort; techniques.len()];
    let mut allowance = FIRST_ALLOWANCE;
    for round in (0..).take_while(|&round| round < ROUNDS || limit.has_deadline()) {
        let mut turns = VecDeque::from_iter(0..techniques.len());
        let mut favours_bdds = false;
        while let Some(turn) = turns.pop_front() {
            let ((name, technique), last_stop) = (techniques[turn], &mut stops[turn]);
            if *last_stop != Stop::Effort {
                continue;
            }
            let is_favoured = favours_bdds && name == REACHABILITY;
            let allowance = if is_favoured { allowance * GROWTH } else { allowance };
            if round > 0 {
                limit.report(format_args!("trying {name} for up to {allowance:.1?}"));
            }
            let started = Instant::now();
            let outcome = technique(system, limit.within(allowance));
            debug!("{name}, after {:.1?}: {}", started.elapsed(), describe(&outcome));
            match outcome {
                Err(stop @ (Stop::Effort | Stop::TooHard(_))) => *last_stop = stop,
                outcome => return outcome,
            }
            limit.check()?;
            if calls_for_bdds(name, last_stop) {
                favours_bdds = true;
                turns.make_contiguous().sort_by_key(|&turn| techniques[turn].0 != REACHABILITY);
            }
        }
        if !stops.contains(&Stop::Effort) {
            break;
        }
        allowance *= GROWTH;
    }
    let causes = techniques.iter().zip(stops).map(|((name, _), why)| format!("{name}: {why}"));
    let causes = Vec::from_iter(causes).join("; ");
    Err(Stop::TooHard(format!("neither a proof nor a violation was found ({causes})")))
}

fn describe(outcome: &Result<Finding<Run>, Stop>) -> String {
    match outcome {
        Ok(Finding::Holds(method)) => format!("proven with {method}"),
        Ok(Finding::Fails(run)) => format!("violated in period {}", run.len()),
        Err(stop) => stop.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use holdfast_synth_test_support::random;

    use super::*;
    use crate::limits::Limits;
    use crate::trace::replay;

    type Technique = fn(&System, TimeLimit) -> Result<Finding<Run>, Stop>;

    /// On small models the first techniques answer before the others get a turn, so here each is
    /// run alone.
    #[test]
    fn the_techniques_agree_on_verdict_and_length() {
        let limits = Limits::default();
        let limit = TimeLimit::new(&limits);
        let (mut proofs, mut late_violations) = (0, 0);
        for seed in 0..300 {
            let mut generator = random::Generator::of_any_kind(seed);
            let source = generator.closed_model();
            let model = holdfast_model::parse(&source, "random").unwrap();
            let observed = generator.observables(&model, 2);
            let rows = Vec::from_iter((0..36).map(|n| vec![n / 6 - 2, n % 6 - 2]));
            let banned = vec![generator.pick(&[0, 1]), generator.pick(&[0, 1])];
            let source = random::with_goal(
                &source,
                &model,
                &observed,
                rows.iter().filter(|row| **row != banned),
            );

            let model = holdfast_model::parse(&source, "random").unwrap().to_closed().unwrap();
            let graph = EventGraph::new(&model).unwrap();
            let (order, property) =
                (Order::of_closed(&graph, &model).unwrap(), Property::goals_of(&model, None));
            let system = System::new(&graph, &graph.no_picks(), &order, &property, limit).unwrap();
            let length = |technique: Technique| match technique(&system, limit)? {
                Finding::Holds(_) => Ok(None),
                Finding::Fails(run) => {
                    let trace =
                        replay(&model, &graph, &system.counterexample(&graph, &run, limit)?)?;
                    Ok::<_, Stop>(Some(trace.periods.len()))
                }
            };
            let exact = length(reachability::explore).unwrap();
            let search = exact.map(|_| unrolling::search as Technique);
            for technique in
                [induction::from_any_state, induction::with_invariant].into_iter().chain(search)
            {
                let answer = length(technique);
                assert!(
                    answer == Ok(exact) || matches!(answer, Err(Stop::TooHard(_))),
                    "{answer:?}\n{source}"
                );
            }
            proofs += usize::from(exact.is_none());
            late_violations += usize::from(exact > Some(1));
        }
        assert!(proofs >= 50 && late_violations >= 10, "{proofs} and {late_violations}");
    }
}
