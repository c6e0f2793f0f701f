//! The earliest windows, kept up to date while precedences are added one by one.

use std::collections::BinaryHeap;

use super::constraints::{
    Ceiling, Conflict, Constraints, Gap, chain_to, deadline, is_deadline, job_of,
};
use super::timeline::Timeline;
use crate::limits::{Stop, TimeLimit};
use crate::period::{EventGraph, Lag, Picks, Precedence};

pub(crate) struct Schedule {
    constraints: Constraints,
    /// By point, as early as it can be.
    times: Vec<i64>,
    /// By point, the gap that keeps it from being earlier.
    pushed_by: Vec<Option<Gap>>,
    /// By point, the indices of the gaps that start there.
    outgoing: Vec<Vec<usize>>,
    /// By job, its lowest.
    ceilings: Vec<Ceiling>,
}

impl Schedule {
    pub(crate) fn new(constraints: Constraints) -> Result<Schedule, Conflict> {
        let (times, pushed_by) = constraints.longest_paths()?;
        let mut outgoing = vec![Vec::new(); times.len()];
        for (index, gap) in constraints.gaps.iter().enumerate() {
            outgoing[gap.from].push(index);
        }
        let by_job = constraints.ceilings.chunk_by(|a, b| a.job == b.job);
        let ceilings = by_job.flat_map(|own| own.iter().min_by_key(|c| c.ticks)).copied().collect();
        Ok(Schedule { constraints, times, pushed_by, outgoing, ceilings })
    }

    /// Adds `precedence` if there is time for it. If not, nothing changes.
    pub(crate) fn add(&mut self, precedence: Precedence) -> Result<(), Conflict> {
        let gap = self.constraints.gap_for(precedence);
        if self.times[gap.from] + gap.ticks > self.times[gap.to] {
            let (before, mut replaced) = (self.times.clone(), Vec::new());
            if let Err(conflict) = self.push(gap, &before, &mut replaced) {
                self.times = before;
                replaced.into_iter().rev().for_each(|(point, old)| self.pushed_by[point] = old);
                return Err(conflict);
            }
        }
        self.outgoing[gap.from].push(self.constraints.gaps.len());
        self.constraints.gaps.push(gap);
        Ok(())
    }

    /// Moves the end of `new`, and all that must follow it. No point moves further than the one that
    /// pushes it. So when those that move furthest go first, each has to push only once.
    fn push(
        &mut self,
        new: Gap,
        before: &[i64],
        replaced: &mut Vec<(usize, Option<Gap>)>,
    ) -> Result<(), Conflict> {
        let Schedule { constraints, times, pushed_by, outgoing, ceilings } = self;
        times[new.to] = times[new.from] + new.ticks;
        replaced.push((new.to, pushed_by[new.to].replace(new)));
        let mut moved = BinaryHeap::from([(times[new.to] - before[new.to], new.to)]);
        while let Some((distance, point)) = moved.pop() {
            if distance < times[point] - before[point] {
                continue;
            }
            let ceiling = ceilings[job_of(point)];
            if point == new.from || (is_deadline(point) && times[point] > ceiling.ticks) {
                return Err(match chain_to(deadline(ceiling.job), pushed_by) {
                    Ok(chain) => constraints.conflict(chain, Some(ceiling)),
                    Err(cycle) => constraints.conflict(cycle, None),
                });
            }
            for &gap in outgoing[point].iter().map(|&index| &constraints.gaps[index]) {
                if times[point] + gap.ticks > times[gap.to] {
                    times[gap.to] = times[point] + gap.ticks;
                    replaced.push((gap.to, pushed_by[gap.to].replace(gap)));
                    moved.push((times[gap.to] - before[gap.to], gap.to));
                }
            }
        }
        Ok(())
    }

    /// Settles every race that there is time to settle. A precedence only takes behaviours away, so
    /// this cannot spoil a candidate, and it spares the search a counterexample for each race.
    pub(crate) fn settle_races(
        mut self,
        graph: &EventGraph,
        picks: &Picks,
        limit: TimeLimit,
    ) -> Result<Timeline, Stop> {
        let is_real = |&Precedence { first, lag, second }: &Precedence| {
            let ends = graph.picked(picks, first).zip(graph.picked(picks, second));
            ends.is_some_and(|(first, _)| match lag {
                Lag::Skew => true,
                Lag::Frame(message) => first.statement.sends() == Some(message),
            })
        };
        for precedence in graph.race_precedences().into_iter().filter(is_real) {
            limit.check()?;
            _ = self.add(precedence);
        }
        Ok(self.constraints.timeline(&self.times))
    }
}

#[cfg(test)]
mod tests {
    use holdfast_synth_test_support::random::Generator;
    use rand::RngExt;

    use super::*;

    #[test]
    fn adding_one_by_one_agrees_with_solving_from_scratch() {
        let (mut cycles, mut overruns) = (0, 0);
        for seed in 0..500 {
            let mut generator = Generator::of_any_kind(seed);
            let model = holdfast_model::parse(&generator.open_model(), "random").unwrap();
            let graph = EventGraph::new(&model).unwrap();
            let picks = vec![Some(0); graph.jobs.len()];
            let with = |added: &[Precedence]| {
                let mut constraints = Constraints::new(&graph, &picks).unwrap();
                added.iter().for_each(|&precedence| constraints.add(precedence));
                constraints
            };
            let (Ok(mut schedule), mut added) = (Schedule::new(with(&[])), Vec::new()) else {
                continue;
            };
            for _ in 0..8 {
                let [event, job] =
                    [graph.events(), picks.len()].map(|n| generator.rng.random_range(0..n));
                added.push(graph.precedence(event, job));
                let (expected, found) =
                    (with(&added).earliest(), schedule.add(added[added.len() - 1]));
                assert_eq!(found.is_ok(), expected.is_ok(), "seed {seed}");
                if let Err(Conflict { start, chain, ceiling }) = found {
                    added.pop();
                    assert!(chain.windows(2).all(|pair| pair[0].to == pair[1].from), "seed {seed}");
                    let end = start + chain.iter().map(|gap| gap.ticks).sum::<i64>();
                    let last = ceiling.map_or(chain[0].from, |ceiling| deadline(ceiling.job));
                    assert_eq!(chain[chain.len() - 1].to, last, "seed {seed}");
                    assert!(end > ceiling.map_or(start, |ceiling| ceiling.ticks), "seed {seed}");
                    *(if ceiling.is_some() { &mut overruns } else { &mut cycles }) += 1;
                }
                assert_eq!(schedule.times, with(&added).longest_paths().ok().unwrap().0);
            }
        }
        assert!(cycles >= 50 && overruns >= 50, "{cycles} and {overruns}");
    }
}
