//! Finds the proposal with the fewest picks, from the cores of SAT's refusals. This is the OLL
//! algorithm of MaxSAT.
//!
//! SAT is asked to keep *quotas*, which at first allow no pick at all. If it cannot, it names a
//! *core*: quotas of which every proposal exceeds one. Each core proves that one more pick is needed.
//!
//! ```text
//! learned   a or b, and c or d
//!
//! quotas    a <= 0, b <= 0, c <= 0, d <= 0      the core has the first two      floor 1
//!           a + b <= 1, c <= 0, d <= 0          the core has the last two       floor 2
//!           a + b <= 1, c + d <= 1              kept, by a proposal with 2 picks
//! ```
//!
//! A single bound on all the picks would have SAT try every way to share them out, which takes
//! exponential time. Here, picks that have nothing to do with each other are never counted together.

use super::formula::Formula;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit, Circuit};

/// No more than `most` of `bits` are true.
#[derive(Clone)]
struct Quota {
    bits: Vec<Bit>,
    most: usize,
    is_kept: Bit,
}

impl Quota {
    /// `None` if it could not be exceeded.
    fn new(
        circuit: &mut Circuit,
        bits: Vec<Bit>,
        most: usize,
        limit: TimeLimit,
    ) -> Result<Option<Quota>, Stop> {
        let is_kept = circuit.at_most(most, &bits, limit)?;
        Ok((is_kept != Bit::TRUE).then_some(Quota { bits, most, is_kept }))
    }
}

#[derive(Clone)]
pub(crate) struct Quotas {
    /// A proposal has this many picks, and one more for each by which it exceeds a quota.
    floor: usize,
    asked: Vec<Quota>,
    /// Those that came from cores. They wait until `asked` has no core left, to keep cores small.
    waiting: Vec<Quota>,
    is_greedy: bool,
}

impl Quotas {
    pub(super) fn new(formula: &mut Formula, limit: TimeLimit) -> Result<Quotas, Stop> {
        let mut asked = Vec::new();
        for bits in formula.picks_by_action.clone() {
            asked.extend(Quota::new(&mut formula.logic.circuit, bits, 0, limit)?);
        }
        Ok(Quotas { floor: 0, asked, waiting: Vec::new(), is_greedy: false })
    }

    /// Quotas that go on from these, but of which all in a core may be exceeded. They soon lead to
    /// a proposal, which need not have the fewest picks. Their floor does not rise.
    pub(crate) fn greedy(&self) -> Quotas {
        Quotas { is_greedy: true, ..self.clone() }
    }

    /// Greedy quotas that also ask for each of `wishes`, until that is in a core.
    pub(super) fn wishing(
        &self,
        formula: &mut Formula,
        wishes: &[Bit],
        limit: TimeLimit,
    ) -> Result<Quotas, Stop> {
        let mut quotas = Quotas { floor: self.floor, ..Quotas::new(formula, limit)?.greedy() };
        quotas.asked.retain(|quota| !quota.bits.iter().any(|bit| wishes.contains(bit)));
        let wish = |&is_kept: &Bit| Quota { bits: vec![!is_kept], most: 0, is_kept };
        quotas.asked.extend(wishes.iter().map(wish));
        Ok(quotas)
    }

    /// No proposal has fewer picks.
    pub(crate) fn floor(&self) -> usize {
        self.floor
    }

    /// A proposal that keeps the quotas, once they have been raised far enough. `None` proves that
    /// there is no proposal with fewer picks than `to_beat`.
    pub(super) fn propose(
        &mut self,
        formula: &mut Formula,
        to_beat: usize,
        limit: TimeLimit,
    ) -> Result<Option<Assignment>, Stop> {
        while self.floor < to_beat {
            let assumed = Vec::from_iter(self.asked.iter().map(|quota| quota.is_kept));
            let blamed = match formula.core(&assumed, limit)? {
                Some(core) => core,
                None if !self.waiting.is_empty() => {
                    self.asked.append(&mut self.waiting);
                    continue;
                }
                None => match formula.proposal(&assumed, limit)? {
                    Ok(proposal) => return Ok(Some(proposal)),
                    // Greedy quotas prove nothing, so they may give way to a guess.
                    Err(core) if self.is_greedy && core.iter().any(|it| assumed.contains(it)) => {
                        core
                    }
                    Err(core) => {
                        formula.withdraw_guesses(&core);
                        continue;
                    }
                },
            };
            let is_blamed = |quota: &Quota| blamed.contains(&quota.is_kept);
            let core = Vec::from_iter(self.asked.iter().filter(|quota| is_blamed(quota)));
            if core.is_empty() {
                break;
            }
            let (circuit, mut raised) = (&mut formula.logic.circuit, Vec::new());
            for Quota { bits, most, .. } in &core {
                raised.extend(Quota::new(circuit, bits.clone(), most + 1, limit)?);
            }
            if !self.is_greedy {
                let exceeded = Vec::from_iter(core.iter().map(|quota| !quota.is_kept));
                raised.extend(Quota::new(circuit, exceeded, 1, limit)?);
                self.floor += 1;
            }
            self.asked.retain(|quota| !is_blamed(quota));
            self.waiting.extend(raised);
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::limits::Limits;
    use crate::period::EventGraph;

    /// Cores overlap here far more than in any model that is small enough to enumerate.
    #[test]
    fn the_floor_is_the_fewest_picks_that_meet_random_clauses() {
        let source = "period = '9ms'\ngoal = 'true'\n[process.A]\nvars = { x = 'u8' }\nactions = [";
        let entries =
            "{ slots = 2, pool = ['x := 1', 'x := 2'] }, { slots = 1, pool = ['x := 3'] },";
        let model = holdfast_model::parse(&format!("{source}{}]", entries.repeat(2)), "").unwrap();
        let (graph, limits) = (EventGraph::new(&model).unwrap(), Limits::default());
        let (limit, mut highest) = (TimeLimit::new(&limits), 0);
        for seed in 0..100 {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let mut formula = Formula::new(&graph, limit).unwrap();
            let (mut quotas, bits) =
                (Quotas::new(&mut formula, limit).unwrap(), formula.picks.concat());
            loop {
                let all = (0..1 << bits.len()).filter_map(|chosen: u32| {
                    let place = |gate| bits.iter().position(|bit| bit.gate() == gate).unwrap();
                    let values =
                        formula.logic.circuit.evaluate(|gate| chosen >> place(gate) & 1 == 1);
                    let is_met = formula.solver.required().iter().all(|&bit| values[bit]);
                    is_met.then_some(chosen.count_ones() as usize)
                });
                let fewest = all.min();
                let greedy = quotas.greedy().propose(&mut formula, usize::MAX, limit).unwrap();
                let exact = quotas.propose(&mut formula, usize::MAX, limit).unwrap();
                let count = exact.map(|values| bits.iter().filter(|&&bit| values[bit]).count());
                assert_eq!((count, greedy.is_some()), (fewest, fewest.is_some()), "seed {seed}");
                let Some(fewest) = fewest else { break };
                assert_eq!(quotas.floor(), fewest, "seed {seed}");
                highest = highest.max(fewest);
                for _ in 0..4 {
                    let clause = Vec::from_iter(bits.sample(&mut rng, 3).copied());
                    formula
                        .require_any(clause.iter().map(|bit| bit.negate_if(rng.random_bool(0.2))));
                }
            }
        }
        assert_eq!(highest, 6);
    }
}
