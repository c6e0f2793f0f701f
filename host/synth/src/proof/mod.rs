//! Decides whether a property holds in every period, for ever.
//!
//! No one technique is good at every model, so four take turns, each round with more time. Any
//! answer is final: each technique is exact when it answers at all, and finds only shortest runs.

mod calls;
mod induction;
mod invariant;
mod reachability;
mod system;
mod unrolling;

use std::time::Duration;

use crate::limits::{Budget, Stop};
use crate::period::{Attack, Order, Picks, Property, Sketch};
use system::{Run, System};

/// The time that each technique gets in the first round, and how it grows.
const FIRST_ALLOWANCE: Duration = Duration::from_millis(250);
const GROWTH: u32 = 6;
/// With no deadline from the caller, there are no more rounds than this.
const ROUNDS: u32 = 3;
/// The longest run that is looked for: enough for a 16-bit counter to wrap.
const MAX_PERIODS: usize = 70_000;

pub(crate) enum Finding<R = Attack> {
    /// How it was proven.
    Holds(String),
    /// A shortest run whose last period breaks the property.
    Fails(R),
}

/// Who will read a counterexample.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    /// Worth the time to drop needless faults and to make values small.
    Person,
    Solver,
}

type Technique = fn(&System, Budget) -> Result<Finding<Run>, Stop>;

const TECHNIQUES: [(&str, Technique); 4] = [
    ("one-period proof", induction::from_any_state),
    ("induction", induction::with_invariant),
    ("bounded search", unrolling::search),
    ("reachability", reachability::explore),
];

pub(crate) fn prove(
    sketch: &Sketch,
    picks: &Picks,
    order: &Order,
    property: &Property,
    audience: Audience,
    budget: Budget,
) -> Result<Finding, Stop> {
    let system = System::new(sketch, picks, order, property, budget)?;
    match take_turns(&system, budget)? {
        Finding::Holds(method) => Ok(Finding::Holds(method)),
        Finding::Fails(mut run) => {
            if audience == Audience::Person {
                run = unrolling::simplest(&system, run, budget);
            }
            system.attack(sketch, &run, budget).map(Finding::Fails)
        }
    }
}

fn take_turns(system: &System, budget: Budget) -> Result<Finding<Run>, Stop> {
    let mut setbacks = TECHNIQUES.map(|_| Stop::Effort);
    let mut allowance = FIRST_ALLOWANCE;
    for round in (0..).take_while(|&round| round < ROUNDS || budget.has_deadline()) {
        for ((name, technique), setback) in TECHNIQUES.iter().zip(&mut setbacks) {
            if *setback != Stop::Effort {
                continue;
            }
            if round > 0 {
                budget.report(format_args!("trying {name} for up to {allowance:.1?}"));
            }
            match technique(system, budget.within(allowance)) {
                Err(stop @ (Stop::Effort | Stop::Beyond(_))) => *setback = stop,
                outcome => return outcome,
            }
            budget.check()?;
        }
        if !setbacks.contains(&Stop::Effort) {
            break;
        }
        allowance *= GROWTH;
    }
    let causes = TECHNIQUES.iter().zip(setbacks).map(|((name, _), why)| format!("{name}: {why}"));
    let causes = Vec::from_iter(causes).join("; ");
    Err(Stop::Beyond(format!("neither a proof nor a violation was found ({causes})")))
}

#[cfg(test)]
mod tests {
    use holdfast_synth_test_support::random;

    use super::*;
    use crate::limits::Limits;
    use crate::trace::replay;

    /// On small models the first techniques answer before the others get a turn, so here each is
    /// run alone.
    #[test]
    fn the_techniques_agree_on_verdict_and_length() {
        let limits = Limits::default();
        let budget = Budget::new(&limits);
        let (mut proofs, mut late_violations) = (0, 0);
        for seed in 0..400 {
            let mut generator = random::Generator::new(seed);
            let source = generator.closed_model();
            let model = holdfast_model::parse(&source, "random").unwrap();
            let operands = generator.operands(&model, 2);
            let rows = Vec::from_iter((0..36).map(|n| vec![n / 6 - 2, n % 6 - 2]));
            let banned = vec![generator.pick(&[0, 1]), generator.pick(&[0, 1])];
            let source = random::with_goal(
                &source,
                &model,
                &operands,
                rows.iter().filter(|row| **row != banned),
            );

            let model = holdfast_model::parse(&source, "random").unwrap().to_closed().unwrap();
            let sketch = Sketch::new(&model).unwrap();
            let (order, property) =
                (Order::of_closed(&sketch, &model).unwrap(), Property::goals_of(&model, None));
            let system =
                System::new(&sketch, &sketch.no_picks(), &order, &property, budget).unwrap();
            let length = |technique: Technique| match technique(&system, budget)? {
                Finding::Holds(_) => Ok(None),
                Finding::Fails(run) => {
                    let trace = replay(&model, &sketch, &system.attack(&sketch, &run, budget)?)?;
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
                    answer == Ok(exact) || matches!(answer, Err(Stop::Beyond(_))),
                    "{answer:?}\n{source}"
                );
            }
            proofs += usize::from(exact.is_none());
            late_violations += usize::from(exact > Some(1));
        }
        assert!(proofs >= 50 && late_violations >= 10, "{proofs} and {late_violations}");
    }
}
