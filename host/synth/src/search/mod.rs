//! Counterexample-guided search for picks and an order.
//!
//! SAT proposes, an [`OrderEncoding`] turns the proposal into a timeline or refuses it, and the
//! prover looks for a run that refutes it. Every later proposal must survive that run, whatever its
//! picks. Only what is true of every solution is required, so running out of proposals is a proof.
//!
//! ```text
//! model        A: send m, then 2 slots of `send m`; one frame can be lost
//! proposal 1   no picks      refuted: the first frame of m is lost
//! learned      "with that frame lost, the goal is true", as a formula over the picks
//! proposal 2   one `send m`  holds
//! ```
//!
//! The prover takes one [`Slice`] at a time. So one proposal can be refuted many times over, each
//! run is small, and the number of proposals does not grow with the number of unrelated goals.

mod blame;
mod claims;
mod components;
mod encoding;
mod formula;
mod learn;
mod quotas;
mod timed;
mod untimed;

use std::collections::BTreeSet;

use holdfast_model::Action;
use tracing::{debug, info};

pub(crate) use encoding::OrderEncoding;
pub(crate) use quotas::Quotas;
pub(crate) use timed::TimedOrder;
pub(crate) use untimed::UntimedOrder;

use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Functions};
use crate::period::{Arrivals, Counterexample, EventGraph, Picks, Property};
use crate::proof::{Audience, Claim, Finding};
use crate::slice::Slice;
use crate::timing::Timeline;
use crate::work::MILLISECOND;
use encoding::Fit;
use formula::{Formula, picks_are};
use learn::Learner;

/// The search ends once the prover has failed to decide this many candidates.
const MOST_UNDECIDED: usize = 3;
/// The effort for one of several slices in [`Pass::Changed`], so that a hard proof does not hold up
/// an easy violation.
const BRIEF: u64 = 200 * MILLISECOND;

#[derive(Clone)]
pub(crate) struct Candidate {
    pub(crate) picks: Picks,
    /// How many slots are filled.
    pub(crate) count: usize,
    pub(crate) timeline: Timeline,
}

pub(crate) enum Answer {
    /// It is proven to hold.
    Found(Candidate),
    /// Of those that would be good enough, only undecided candidates can be left.
    Exhausted,
    Paused,
}

/// Candidates that were set aside with neither a proof nor a violation.
pub(crate) struct Undecided {
    /// None of them has fewer.
    pub(crate) picks: usize,
    pub(crate) why: Stop,
}

/// What the search keeps for each slice.
struct Part {
    slice: Slice,
    /// The most frames that a period with no fault may send.
    most_frames: Option<usize>,
    /// Made when first needed.
    extremes: Option<Vec<Arrivals>>,
    /// Its picks when it was last checked, unless it was refuted then.
    survived_with: Option<Picks>,
}

impl Part {
    fn new(slice: Slice) -> Part {
        Part { slice, most_frames: None, extremes: None, survived_with: None }
    }
}

/// Which slices are checked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// One that has the picks with which it survived before will most likely do so again.
    Changed,
    /// These have all the goals, so only this pass makes a proof.
    Outermost,
}

/// What came of checking a candidate, or its share in one slice.
#[derive(Clone)]
enum Check {
    Holds,
    Refuted,
    Undecided { part: usize, why: Stop },
}

pub(crate) struct Search<'a, C> {
    pub(crate) graph: &'a EventGraph<'a>,
    /// The smallest first.
    parts: Vec<Part>,
    formula: Formula,
    encoding: C,
    tried: usize,
    pub(crate) last_refuted: Option<Candidate>,
    pub(crate) undecided: Vec<Undecided>,
}

impl<'a, C: OrderEncoding> Search<'a, C> {
    pub(crate) fn new(graph: &'a EventGraph<'a>, limit: TimeLimit) -> Result<Self, Stop> {
        let (formula, encoding) = (Formula::new(graph, limit)?, C::new(graph));
        let parts = Vec::from_iter(Slice::all(graph).into_iter().map(Part::new));
        debug!(slices = parts.len(), "sliced the model by its goals");
        let undecided = Vec::new();
        Ok(Search { graph, parts, formula, encoding, tried: 0, last_refuted: None, undecided })
    }

    /// Quotas with which a search finds the fewest picks.
    pub(crate) fn quotas(&mut self, limit: TimeLimit) -> Result<Quotas, Stop> {
        Quotas::new(&mut self.formula, limit)
    }

    /// Greedy quotas that start from the plainest defence: each message is sent as often as the
    /// first slots that can send it allow. If that fits in the period, it often holds at once.
    pub(crate) fn generous(&mut self, exact: &Quotas, limit: TimeLimit) -> Result<Quotas, Stop> {
        let (mut wishes, mut sent, mut picks) =
            (Vec::new(), BTreeSet::new(), self.formula.picks.iter());
        for entry in self.graph.entries() {
            let picks = Vec::from_iter(picks.by_ref().take(entry.len()));
            let pool = entry[0].candidates.iter().enumerate().filter(|_| entry[0].is_slot);
            let sends = Vec::from_iter(pool.filter(|(_, Action { statement, .. })| {
                statement.guard.is_none() && statement.sends().is_some_and(|it| sent.insert(it))
            }));
            wishes.extend(
                picks.iter().zip(sends.iter().cycle()).map(|(slot, &(send, _))| slot[send]),
            );
        }
        exact.wishing(&mut self.formula, &wishes, limit)
    }

    /// From now on, a period with no fault may send no more than `most` frames. It can only fall.
    pub(crate) fn limit_frames(&mut self, most: usize) {
        let mut part = (self.parts.pop_if(|part| part.most_frames.is_some()))
            .unwrap_or_else(|| Part::new(Slice::with_all_frames(self.graph)));
        part.most_frames = Some(most);
        self.parts.push(part);
    }

    /// A candidate that holds, with any number of picks.
    pub(crate) fn find_any(&mut self, limit: TimeLimit) -> Result<Option<Candidate>, Stop> {
        let mut quotas = self.quotas(limit)?.greedy();
        match self.find(&mut quotas, usize::MAX, u64::MAX, limit)? {
            Answer::Found(candidate) => Ok(Some(candidate)),
            Answer::Exhausted => Ok(None),
            Answer::Paused => Err(Stop::Effort),
        }
    }

    /// Looks for a candidate within `quotas`, until they show that none has fewer picks than
    /// `to_beat`. It pauses after about so many `steps` of work, but never within a proof.
    pub(crate) fn find(
        &mut self,
        quotas: &mut Quotas,
        to_beat: usize,
        steps: u64,
        limit: TimeLimit,
    ) -> Result<Answer, Stop> {
        let (graph, turn) = (self.graph, limit.with_effort(steps));
        loop {
            let mut values = match quotas.propose(&mut self.formula, to_beat, turn) {
                Ok(Some(values)) => values,
                Ok(None) => return Ok(Answer::Exhausted),
                Err(Stop::Effort) => return limit.check().map(|()| Answer::Paused),
                Err(stop) => return Err(stop),
            };
            let picks = self.formula.picks_in(&values);
            let candidate =
                |timeline| Candidate { count: graph.count_picks(&picks), picks, timeline };
            let candidate = match self.encoding.fit(graph, &mut self.formula, &values, limit)? {
                Fit::Yes(timeline) => candidate(timeline),
                Fit::No => continue,
                // A counterexample says something of one slice, and the load something of them all.
                Fit::Overloaded { unloaded, conflicts } => {
                    let candidate = candidate(unloaded);
                    limit.report(format_args!(
                        "{} picked do not fit in the period",
                        candidate.count
                    ));
                    let passes = if self.parts.len() > 1 { &[Pass::Changed][..] } else { &[] };
                    if !matches!(
                        self.check(&candidate, passes, &mut values, limit)?,
                        Check::Refuted
                    ) {
                        conflicts.iter().for_each(|causes| self.formula.rule_out(causes));
                    }
                    continue;
                }
            };
            self.tried += 1;
            limit.report(format_args!(
                "candidate {}: {} picked, and at least {} needed",
                self.tried,
                candidate.count,
                quotas.floor()
            ));
            match self.check(&candidate, &[Pass::Changed, Pass::Outermost], &mut values, limit)? {
                Check::Holds => {
                    info!("candidate {} holds, with {} picked", self.tried, candidate.count);
                    return Ok(Answer::Found(candidate));
                }
                Check::Refuted => self.last_refuted = Some(candidate),
                Check::Undecided { why, .. } if self.undecided.len() + 1 >= MOST_UNDECIDED => {
                    return Err(why);
                }
                Check::Undecided { part, why } => {
                    info!("candidate {} is set aside: {why}", self.tried);
                    let slice = &self.parts[part].slice;
                    let picks = slice.by_candidate(&self.formula.picks);
                    let same = picks_are(&mut self.formula.logic.circuit, &picks, &values);
                    self.formula.solver.require(!same);
                    let own = EventGraph::new(&slice.model)?;
                    let own = own.count_picks(&slice.picks(&candidate.picks));
                    self.undecided.push(Undecided { picks: own.max(quotas.floor()), why });
                }
            }
        }
    }

    /// Checks `candidate`, until a pass has refuted it. It learns from each slice that does.
    fn check(
        &mut self,
        candidate: &Candidate,
        passes: &[Pass],
        values: &mut Assignment,
        limit: TimeLimit,
    ) -> Result<Check, Stop> {
        let mut checks: Vec<Option<Check>> = vec![None; self.parts.len()];
        let (mut refuted, mut undecided) = (Vec::<usize>::new(), None);
        for &pass in passes {
            for (index, earlier) in checks.iter_mut().enumerate() {
                let Part { slice, survived_with, .. } = &self.parts[index];
                let mut larger = self.parts[index + 1..].iter();
                let is_due = match pass {
                    Pass::Changed => *survived_with != Some(slice.picks(&candidate.picks)),
                    Pass::Outermost => !larger.any(|larger| larger.slice.contains(slice)),
                };
                if !is_due || refuted.iter().any(|&inner| slice.contains(&self.parts[inner].slice))
                {
                    continue;
                }
                let is_brief = pass == Pass::Changed && self.parts.len() > 1;
                let share = if is_brief { limit.with_effort(BRIEF) } else { limit };
                let check = match earlier
                    .take()
                    .map_or_else(|| self.check_part(index, candidate, values, share), Ok)
                {
                    Err(Stop::Effort) if is_brief && limit.check().is_ok() => continue,
                    check => check?,
                };
                match check {
                    Check::Refuted => refuted.push(index),
                    Check::Undecided { .. } if pass == Pass::Outermost => {
                        undecided = undecided.or(Some(check))
                    }
                    Check::Holds | Check::Undecided { .. } => *earlier = Some(check),
                }
            }
            if !refuted.is_empty() {
                debug!("candidate {} fails in {} slices", self.tried, refuted.len());
                return Ok(Check::Refuted);
            }
        }
        Ok(undecided.unwrap_or(Check::Holds))
    }

    fn check_part(
        &mut self,
        index: usize,
        candidate: &Candidate,
        values: &mut Assignment,
        limit: TimeLimit,
    ) -> Result<Check, Stop> {
        let Search { parts, formula, encoding, .. } = self;
        let Part { slice, most_frames, extremes, survived_with } = &mut parts[index];
        let graph = &EventGraph::new(&slice.model)?;
        let picks = survived_with.insert(slice.picks(&candidate.picks));
        let order = &slice.timeline(&candidate.timeline).order(graph)?;
        let property = &Property::goals_of(&slice.model, *most_frames);
        match (Claim { graph, picks, order, property }).prove(Audience::Solver, limit) {
            Ok(Finding::Holds(_)) => Ok(Check::Holds),
            Ok(Finding::Fails(Counterexample { periods, functions })) => {
                *survived_with = None;
                // A solution holds whatever the functions are, so it must with these.
                formula.logic.functions = Functions::Given(functions);
                let extremes =
                    extremes.get_or_insert_with(|| encoding.extremes(slice, graph, formula));
                let picks = slice.by_candidate(&formula.picks);
                Learner { slice, graph, property, picks, formula, encoding, values, limit }
                    .learn(&periods, extremes)?;
                Ok(Check::Refuted)
            }
            Err(why @ Stop::TooHard(_)) => Ok(Check::Undecided { part: index, why }),
            Err(stop) => Err(stop),
        }
    }
}
