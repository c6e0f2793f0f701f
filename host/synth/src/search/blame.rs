//! Says in SAT's terms why there is no time for a proposal.

use std::collections::{BTreeMap, BTreeSet};

use holdfast_model::{Action, MessageId};

use super::encoding::Causes;
use super::formula::{Formula, sends};
use crate::limits::{Stop, TimeLimit};
use crate::logic::Bit;
use crate::period::{EventGraph, Lag, Picks, Precedence};
use crate::timing::{CeilingKind, Conflict, Constraints, Rule, Schedule};

/// A schedule of `picks` that meets `claims`, or else the causes of its conflicts. Those are far
/// cheaper to find than SAT is to ask, so it finds one for each claim that does not fit.
pub(super) fn schedule(
    whole: &EventGraph,
    formula: &mut Formula,
    picks: &Picks,
    claims: &BTreeMap<Precedence, Bit>,
    limit: TimeLimit,
) -> Result<Result<Schedule, Vec<Causes>>, Stop> {
    let mut blame = Blame { whole, formula, picks, claims, traffic: None, limit };
    let mut schedule = match Schedule::new(Constraints::new(whole, picks)?) {
        Ok(schedule) => schedule,
        Err(conflict) => return Ok(Err(vec![blame.causes(&conflict)?])),
    };
    let mut conflicts = Vec::new();
    for &precedence in claims.keys() {
        limit.check()?;
        if let Err(conflict) = schedule.add(precedence) {
            conflicts.push(blame.causes(&conflict)?);
        }
    }
    Ok(if conflicts.is_empty() { Ok(schedule) } else { Err(conflicts) })
}

/// Finds bits that are true of a proposal, and that bring its conflicts to any other.
///
/// Where only the number of picks matters, it blames that number and not the very slots. Otherwise
/// each way to fill so many of them would have to be ruled out by itself.
struct Blame<'a> {
    whole: &'a EventGraph<'a>,
    formula: &'a mut Formula,
    picks: &'a Picks,
    claims: &'a BTreeMap<Precedence, Bit>,
    /// What [`Self::traffic`] gave.
    traffic: Option<Bit>,
    limit: TimeLimit<'a>,
}

impl Blame<'_> {
    fn causes(&mut self, conflict: &Conflict) -> Result<Causes, Stop> {
        let (mut causes, mut load, mut in_transit) = (Vec::new(), Vec::new(), Vec::new());
        for gap in &conflict.chain {
            match gap.rule {
                Rule::Work { first, last } => load.push(self.work(first, last)?),
                Rule::Order(precedence) => {
                    causes.push(self.claims[&precedence]);
                    if let Lag::Frame(message) = precedence.lag {
                        in_transit.push(message);
                    }
                }
                Rule::Span { message, first, last } => {
                    causes.extend([first, last].map(|job| self.sends(job, message)));
                    in_transit.push(message);
                }
                Rule::Shape => {}
            }
        }
        if let Some(ceiling) = conflict.ceiling
            && let CeilingKind::Arrival(message) = ceiling.kind
        {
            causes.push(self.sends(ceiling.job, message));
            in_transit.push(message);
        }
        if in_transit.iter().any(|&message| self.whole.model[message].wcmtt_is_computed) {
            load.push(self.traffic()?);
        }
        // It is likely to come again with this one claim or send, and more so with them all.
        let last = causes.iter().copied().rfind(|&bit| bit != Bit::TRUE).unwrap_or(Bit::TRUE);
        let circuit = &mut self.formula.logic.circuit;
        let (all, load) = (circuit.all(causes), circuit.all(load));
        Ok([last, all, circuit.and(all, load)])
    }

    fn sends(&mut self, job: usize, message: MessageId) -> Bit {
        let (whole, Formula { logic, picks, .. }) = (self.whole, &mut *self.formula);
        sends(&mut logic.circuit, whole, picks, &whole.frames[whole.frame_sent(job, message)])
    }

    /// Whether the jobs from `first` to `last` have as much work as they do now.
    fn work(&mut self, first: usize, last: usize) -> Result<Bit, Stop> {
        let slots = Vec::from_iter((first..=last).filter(|&job| self.whole.jobs[job].is_slot));
        let picked = slots.iter().filter_map(|&job| self.whole.picked(self.picks, job));
        let mut as_much = Bit::TRUE;
        for wcet in BTreeSet::from_iter(picked.map(|action| action.wcet)) {
            let as_many = self.as_many(&slots, |action| action.wcet >= wcet)?;
            as_much = self.formula.logic.circuit.and(as_much, as_many);
        }
        Ok(as_much)
    }

    /// Whether each message is sent as often as it is now. No computed `wcmtt` is shorter then.
    fn traffic(&mut self) -> Result<Bit, Stop> {
        if let Some(known) = self.traffic {
            return Ok(known);
        }
        let mut senders = BTreeMap::<_, Vec<usize>>::new();
        for frame in self.whole.frames.iter().filter(|frame| self.whole.jobs[frame.job].is_slot) {
            let rate = self.whole.jobs[frame.job].candidates[0].rate;
            senders.entry((frame.message, rate)).or_default().push(frame.job);
        }
        let mut as_often = Bit::TRUE;
        for ((message, _), slots) in senders {
            let as_many = self.as_many(&slots, |it| it.statement.sends() == Some(message))?;
            as_often = self.formula.logic.circuit.and(as_often, as_many);
        }
        Ok(*self.traffic.insert(as_often))
    }

    /// Whether at least as many of `slots` as now have an action that `counts`.
    fn as_many(&mut self, slots: &[usize], counts: impl Fn(&Action) -> bool) -> Result<Bit, Stop> {
        let (whole, Formula { logic, picks, .. }) = (self.whole, &mut *self.formula);
        let now = slots.iter().filter(|&&job| whole.picked(self.picks, job).is_some_and(&counts));
        let Some(fewer) = now.count().checked_sub(1) else { return Ok(Bit::TRUE) };
        let bits = Vec::from_iter(slots.iter().map(|&job| {
            let options = whole.jobs[job].candidates.iter().zip(&picks[job]);
            logic.circuit.any(options.filter(|(action, _)| counts(action)).map(|(_, &bit)| bit))
        }));
        Ok(!logic.circuit.at_most(fewer, &bits, self.limit)?)
    }
}
