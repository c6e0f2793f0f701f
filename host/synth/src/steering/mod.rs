//! Finds runs to cover points, however deep they lie, or proves that there are none.
//!
//! Each point gets up to four tries, the cheapest first. One period from any state rules out most
//! of those that are unreachable. A greedy search finds most of the others, with runs that need not
//! be shortest. The prover gets what is left, and then a search for new values. All effort is counted
//! in steps, so one seed gives the same runs on every machine.
//!
//! ```text
//! n := x == 7 ? n + 1 : 0      if n == 100 then send m      if n > 5 && x == 0 then send k
//!
//! the guard of m is true       x is 7 for 100 periods
//! the frame of m is lost       the same run goes on: x is not 7, and then 7 for 100 periods again
//! the guard of k is true       unreachable, from any state
//! ```
//!
//! | File | Job |
//! |---|---|
//! | `watched` | the period's circuit, with the points and with what real boards can be made to do |
//! | `functions` | what is known of the user's functions |
//! | `prefix` | a run from boot, as far as it has been chosen |
//! | `lookahead` | asks SAT for the next few periods |
//! | `search` | works back from a point to the registers that must change, and changes them |

mod functions;
mod lookahead;
mod prefix;
mod search;
mod watched;

use std::collections::BTreeMap;

use holdfast_model::{ClosedModel, CoverPoint, FunctionId, Reachability};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use tracing::debug;

use crate::limits::{Limits, Stop, TimeLimit};
use crate::logic::Solver;
use crate::period::{Counterexample, EventGraph, Order, Property};
use crate::proof::{Audience, Claim, Finding};
use crate::trace::{TracePeriod, play};
use crate::work::MILLISECOND;
use prefix::Prefix;
use search::{Method, Search};
use watched::{Freedom, Watched};

/// The steps for all the proofs over one period.
const RULING_OUT: u64 = 2000 * MILLISECOND;
/// For each period that the runs may have: the steps for all searches, of which one may have a
/// quarter, for all proofs and for one proof.
const SEARCHES: u64 = MILLISECOND;
const PROOFS: u64 = MILLISECOND / 2;
const PROOF: u64 = PROOFS / 10;
/// Fewer periods than this get the steps of so many.
const LEAST_EFFORT: u32 = 10_000;

/// What to look for.
#[derive(Clone, Copy)]
pub struct Steering<'a> {
    pub points: &'a [CoverPoint],
    /// What the user's functions have been seen to give, by their arguments.
    pub calls: &'a BTreeMap<(FunctionId, Vec<i64>), i64>,
    /// The most periods in all the runs. With 0, only the cheapest proofs are tried.
    pub periods: u32,
    /// Fixes the inputs that the runs leave free.
    pub seed: u64,
    /// Whether earlier runs to these points have missed them on the boards. Then each gets a run of
    /// its own, and no proof is tried again.
    pub is_retry: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Steered {
    pub runs: Vec<SteeredRun>,
    /// By point. `None` if no run to it was looked for.
    pub findings: Vec<Option<Reachability>>,
}

/// A run from boot, which has been replayed on plain integers and keeps every rule of the model.
#[derive(Clone, Debug)]
pub struct SteeredRun {
    pub periods: Vec<TracePeriod>,
    /// Each point that it is meant for, with the period that first reaches it. Both are indices.
    pub reaches: BTreeMap<usize, usize>,
}

/// Whatever stops the work early leaves the remaining points unknown.
pub fn steer(model: &ClosedModel, steering: Steering, limits: &Limits) -> Steered {
    let unknown = (steering.periods > 0).then_some(Reachability::Unknown);
    let mut steered = Steered { runs: Vec::new(), findings: vec![unknown; steering.points.len()] };
    if let Err(stop) = fill(model, steering, &mut steered, TimeLimit::new(limits)) {
        debug!("steering ended early: {stop}");
    }
    steered
}

fn fill(
    model: &ClosedModel,
    steering: Steering,
    steered: &mut Steered,
    limit: TimeLimit,
) -> Result<(), Stop> {
    let graph = &EventGraph::new(model)?;
    let order = &Order::of_closed(graph, model)?;
    let watched = &Watched::new(graph, order, steering, limit)?;
    let mut work = Work { model, graph, order, watched, steering, steered, limit };
    if !steering.is_retry {
        work.rule_out();
    }
    if steering.periods > 0 {
        work.search(Method::Distance, SEARCHES);
    }
    if steering.periods > 0 && !steering.is_retry {
        work.prove();
        work.search(Method::Novelty, SEARCHES / 4);
    }
    Ok(())
}

struct Work<'a> {
    model: &'a ClosedModel,
    graph: &'a EventGraph<'a>,
    order: &'a Order,
    watched: &'a Watched<'a>,
    steering: Steering<'a>,
    steered: &'a mut Steered,
    limit: TimeLimit<'a>,
}

impl Work<'_> {
    fn is_open(&self, point: usize) -> bool {
        matches!(self.steered.findings[point], None | Some(Reachability::Unknown))
    }

    fn periods_left(&self) -> usize {
        let planned: usize = self.steered.runs.iter().map(|run| run.periods.len()).sum();
        (self.steering.periods as usize).saturating_sub(planned)
    }

    fn effort(&self, per_period: u64) -> u64 {
        per_period * u64::from(self.steering.periods.max(LEAST_EFFORT))
    }

    fn report(&self, doing: &str, point: usize) {
        let (number, all) = (point + 1, self.steering.points.len());
        self.limit.report(format_args!("{doing} cover point {number} of the {all} not reached"));
    }

    fn rule_out(&mut self) {
        let limit = self.limit.with_effort(RULING_OUT);
        let (Watched { system, points, .. }, mut solver) = (self.watched, Solver::light());
        solver.require(system.legal);
        for (&bit, finding) in points.iter().zip(&mut self.steered.findings) {
            let limit = limit.with_effort(RULING_OUT / 10);
            if solver.is_possible(&system.circuit, &[bit], limit) == Ok(false) {
                *finding = Some(Reachability::Unreachable);
            }
        }
    }

    /// The runs that boards are surest to follow come first, so that no other can spoil them.
    fn search(&mut self, method: Method, effort: u64) {
        let limit = self.limit.with_effort(self.effort(effort));
        let mut rng = ChaCha8Rng::seed_from_u64(self.steering.seed);
        for freedom in Freedom::ALL {
            let mut run = Prefix::at_boot(self.watched);
            for point in 0..self.watched.points.len() {
                let is_settled = !self.is_open(point) || run.reaches.contains_key(&point);
                if is_settled || limit.check().is_err() || !self.watched.gains(freedom, point) {
                    continue;
                }
                self.report("looking for a run to", point);
                let mut search = |from: Prefix, periods: usize| {
                    let limit = limit.with_effort(self.effort(effort / 4));
                    Search::new(self.watched, point, freedom, from, periods, &mut rng, limit)
                        .run(method)
                };
                let (left, is_chained) =
                    (self.periods_left(), !self.steering.is_retry && !run.periods.is_empty());
                if let Some(longer) = is_chained.then(|| search(run.clone(), left)).flatten() {
                    run = longer;
                } else if let Some(fresh) =
                    search(Prefix::at_boot(self.watched), left.saturating_sub(run.periods.len()))
                {
                    self.finish(std::mem::replace(&mut run, fresh), freedom, &mut rng);
                }
            }
            self.finish(run, freedom, &mut rng);
        }
    }

    /// A run repeats its periods, so the data that it leaves free is drawn again for each.
    fn finish(&mut self, mut run: Prefix, freedom: Freedom, rng: &mut ChaCha8Rng) {
        for place in self.watched.idle_data() {
            run.periods.iter_mut().for_each(|choices| choices[place] = rng.random());
        }
        let is_guess = freedom > Freedom::None && !run.guesses.is_empty();
        let found = self.watched.system.counterexample(self.graph, &run.periods, self.limit);
        if let Ok(found) = found {
            self.keep(&found, run.reaches, is_guess);
        }
    }

    fn prove(&mut self) {
        let limit = self.limit.with_effort(self.effort(PROOFS));
        for (index, point) in self.steering.points.iter().enumerate() {
            if !self.is_open(index) || limit.check().is_err() {
                continue;
            }
            self.report("asking the prover about", index);
            let (graph, order) = (self.graph, self.order);
            let property = &Property { goals: Vec::new(), most_frames: None, avoided: Some(point) };
            let claim = Claim { graph, picks: &graph.no_picks(), order, property };
            match claim.prove(Audience::Solver, limit.with_effort(self.effort(PROOF)).silent()) {
                Ok(Finding::Holds(_)) => {
                    self.steered.findings[index] = Some(Reachability::Unreachable);
                }
                Ok(Finding::Fails(run)) if run.periods.len() <= self.periods_left() => {
                    self.keep(&run, BTreeMap::from([(index, run.periods.len() - 1)]), true);
                }
                Ok(Finding::Fails(_)) => {}
                Err(stop) => debug!(point = point.name(self.model), "no proof: {stop}"),
            }
        }
    }

    /// `is_guess` says whether the run may rest on results of functions that nobody has seen.
    fn keep(&mut self, run: &Counterexample, mut reaches: BTreeMap<usize, usize>, is_guess: bool) {
        reaches.retain(|&point, _| self.is_open(point));
        // A system leaves out a budget that is too large to follow, so a run can be refused.
        let periods = match play(self.model, self.graph, run) {
            Ok(periods) if !reaches.is_empty() => periods,
            Ok(_) => return,
            Err(stop) => return debug!("a run is dropped: {stop}"),
        };
        for &point in reaches.keys() {
            let needs_guess = is_guess && !self.watched.cone(point).calls.is_empty();
            self.steered.findings[point] = Some(match needs_guess {
                true => Reachability::ForSomeFunctions,
                false => Reachability::Reachable,
            });
        }
        debug!(periods = periods.len(), points = reaches.len(), "found a run");
        self.steered.runs.push(SteeredRun { periods, reaches });
    }
}
