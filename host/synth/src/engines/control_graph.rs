//! What the processes can choose: the paper's Steps A.2.1 and A.2.2.
//!
//! A position is a program counter for each process. A move runs one process's next action there,
//! so a path from the first position to the last is a choice of picks and a total order.
//!
//! ```text
//! A: send m      B: out := m
//!
//! (0, 0) ─ send m ──→ (1, 0) ─ out := m ─→ (1, 1)
//! (0, 0) ─ out := m → (0, 1) ─ send m ───→ (1, 1)
//! ```

use std::ops::Range;

use holdfast_model::{Action, Model};
use rustc_hash::FxHashMap;

use crate::limits::{Stop, TimeLimit};
use crate::period::EventGraph;
use crate::timing::Timeline;

/// Also the depth of the forward search's recursion.
const MAX_JOBS: usize = 256;
const MAX_MOVES: usize = 200_000;

pub(super) struct ControlGraph<'a> {
    pub(super) graph: &'a EventGraph<'a>,
    /// The period starts at the first.
    pub(super) positions: Vec<Position>,
}

pub(super) struct Position {
    /// By process, its next job.
    pub(super) counters: Vec<usize>,
    /// Process by process. There are none when the period is over.
    pub(super) moves: Vec<Move>,
}

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub(super) job: usize,
    /// The candidate that runs. `None` leaves this slot empty, and the rest of its entry.
    pub(super) pick: Option<usize>,
    /// Whether it fills a slot.
    pub(super) is_pick: bool,
    pub(super) to: usize,
}

/// All that matters of a path. Two paths with the same one differ only by swapping neighbours that
/// have no effect on each other.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct PathClass {
    /// Each job with its pick, sorted.
    pub(super) choices: Vec<(usize, Option<usize>)>,
    /// Each pair of jobs that interfere, the earlier first, sorted.
    pub(super) races: Vec<(usize, usize)>,
}

impl<'a> ControlGraph<'a> {
    pub(super) fn new(
        graph: &'a EventGraph<'a>,
        limit: TimeLimit,
    ) -> Result<ControlGraph<'a>, Stop> {
        if graph.jobs.len() > MAX_JOBS {
            return Err(Stop::TooHard(format!("it has more than {MAX_JOBS} actions and slots")));
        }
        let enabled = EnabledJobs::new(graph, limit)?;
        let start = Vec::from_iter(graph.programs.iter().map(|jobs| jobs.start));
        let mut positions = vec![Position { counters: start, moves: Vec::new() }];
        let (mut numbers, mut done, mut count) = (FxHashMap::default(), 0, 0);
        while done < positions.len() {
            limit.check()?;
            let counters = positions[done].counters.clone();
            for job in enabled.at(&counters) {
                let place = &graph.jobs[job];
                let entry = |&next: &usize| graph.jobs[next].step == place.step;
                let rest = (job..graph.programs[place.process.0].end).take_while(entry).count();
                let picks = (0..place.candidates.len()).map(Some);
                for pick in place.is_slot.then_some(None).into_iter().chain(picks) {
                    let mut counters = counters.clone();
                    counters[place.process.0] += if pick.is_some() { 1 } else { rest };
                    let to = *numbers.entry(counters).or_insert_with_key(|counters| {
                        positions.push(Position { counters: counters.clone(), moves: Vec::new() });
                        positions.len() - 1
                    });
                    let is_pick = place.is_slot && pick.is_some();
                    positions[done].moves.push(Move { job, pick, is_pick, to });
                }
            }
            count += positions[done].moves.len();
            if count > MAX_MOVES {
                return Err(Stop::TooHard(format!("it has more than {MAX_MOVES} choices")));
            }
            done += 1;
        }
        Ok(ControlGraph { graph, positions })
    }

    pub(super) fn process_of(&self, job: usize) -> usize {
        self.graph.jobs[job].process.0
    }

    pub(super) fn path_class(&self, path: &[Move]) -> PathClass {
        let EventGraph { model, jobs, .. } = self.graph;
        let action = |step: &Move| Some((step.job, &jobs[step.job].candidates[step.pick?]));
        let actions = Vec::from_iter(path.iter().filter_map(action));
        let mut races = Vec::new();
        for (index, &(first, a)) in actions.iter().enumerate() {
            for &(second, b) in &actions[index..] {
                if self.process_of(first) != self.process_of(second) && interfere(model, a, b) {
                    races.push((first, second));
                }
            }
        }
        let mut choices = Vec::from_iter(path.iter().map(|step| (step.job, step.pick)));
        choices.sort_unstable();
        races.sort_unstable();
        PathClass { choices, races }
    }
}

/// Who may move at a position.
struct EnabledJobs<'a> {
    graph: &'a EventGraph<'a>,
    /// By job, the jobs that the given windows put before it.
    awaited: Vec<Vec<usize>>,
    /// By job, those of other processes that could come before it and interfere with it.
    rivals: Vec<Vec<usize>>,
}

impl<'a> EnabledJobs<'a> {
    fn new(graph: &'a EventGraph<'a>, limit: TimeLimit) -> Result<EnabledJobs<'a>, Stop> {
        let given = Timeline::loosest(graph).order_of_actions(graph)?;
        let (mut awaited, mut rivals) = (Vec::new(), Vec::new());
        for (job, place) in graph.jobs.iter().enumerate() {
            limit.check()?;
            let last_before =
                |jobs: &Range<usize>| jobs.clone().rfind(|&other| given.forces(other, job));
            awaited.push(graph.programs.iter().filter_map(last_before).collect());
            let is_rival = |&other: &usize| {
                let theirs = graph.jobs[other].candidates;
                let meets_any = |ours| theirs.iter().any(|b| interfere(graph.model, ours, b));
                graph.jobs[other].process != place.process
                    && !given.forces(job, other)
                    && place.candidates.iter().any(meets_any)
            };
            rivals.push((0..graph.jobs.len()).filter(is_rival).collect());
        }
        Ok(EnabledJobs { graph, awaited, rivals })
    }

    /// The jobs that can run next. One with no rival left can be moved to the front of any order
    /// without changing its outcome, so then the others need not be offered.
    fn at(&self, counters: &[usize]) -> Vec<usize> {
        let are_done =
            |jobs: &[usize]| jobs.iter().all(|&job| job < counters[self.graph.jobs[job].process.0]);
        let next = counters.iter().zip(&self.graph.programs).filter(|(at, all)| all.contains(at));
        let ready =
            Vec::from_iter(next.map(|(&at, _)| at).filter(|&at| are_done(&self.awaited[at])));
        match ready.iter().find(|&&job| are_done(&self.rivals[job])) {
            Some(&unrivalled) => vec![unrivalled],
            None => ready,
        }
    }
}

/// Whether the order of two actions of different processes can matter.
fn interfere(model: &Model, a: &Action, b: &Action) -> bool {
    let reaches = |sender: &Action, other: &Action| {
        let Some(message) = sender.statement.sends() else { return false };
        let theirs = other.statement.sends().into_iter().flat_map(|m| model[m].destinations());
        let mut touched = other.statement.touches(model).into_iter().chain(theirs);
        touched.any(|var| model[message].destinations().any(|written| written == var))
    };
    reaches(a, b) || reaches(b, a)
}
