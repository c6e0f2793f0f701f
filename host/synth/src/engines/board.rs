//! What the processes can choose: the paper's Steps A.2.1 and A.2.2.
//!
//! A position is a program counter for each process. A move runs one process's next action there,
//! so a path from the first position to the last is a choice of picks and a total order.

use std::ops::Range;

use holdfast_model::{Action, Effect, Model, Operand};
use rustc_hash::FxHashMap;

use crate::limits::{Budget, Stop};
use crate::period::Sketch;
use crate::timing::Timeline;

/// Also the depth of the forward search's recursion.
const MAX_NODES: usize = 256;
const MAX_MOVES: usize = 200_000;

pub(super) struct Board<'a> {
    pub(super) sketch: &'a Sketch<'a>,
    /// The period starts at the first.
    pub(super) positions: Vec<Position>,
}

pub(super) struct Position {
    /// By process, its next node.
    pub(super) counters: Vec<usize>,
    /// Process by process. There are none when the period is over.
    pub(super) moves: Vec<Move>,
}

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub(super) node: usize,
    /// The candidate that runs. `None` leaves this slot empty, and the rest of its entry.
    pub(super) pick: Option<usize>,
    /// Whether it fills a slot.
    pub(super) is_pick: bool,
    pub(super) to: usize,
}

/// All that matters of a path. Two paths with the same one differ only by swapping neighbours that
/// have no effect on each other.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Essence {
    /// Each node with its pick, sorted.
    pub(super) choices: Vec<(usize, Option<usize>)>,
    /// Each pair of nodes that interfere, the earlier first, sorted.
    pub(super) races: Vec<(usize, usize)>,
}

impl<'a> Board<'a> {
    pub(super) fn new(sketch: &'a Sketch<'a>, budget: Budget) -> Result<Board<'a>, Stop> {
        if sketch.nodes.len() > MAX_NODES {
            return Err(Stop::Beyond(format!("it has more than {MAX_NODES} actions and slots")));
        }
        let turns = Turns::new(sketch, budget)?;
        let start = Vec::from_iter(sketch.programs.iter().map(|nodes| nodes.start));
        let mut positions = vec![Position { counters: start, moves: Vec::new() }];
        let (mut numbers, mut done, mut count) = (FxHashMap::default(), 0, 0);
        while done < positions.len() {
            budget.check()?;
            let counters = positions[done].counters.clone();
            for node in turns.at(&counters) {
                let place = &sketch.nodes[node];
                let entry = |&next: &usize| sketch.nodes[next].step == place.step;
                let rest = (node..sketch.programs[place.process.0].end).take_while(entry).count();
                let picks = (0..place.candidates.len()).map(Some);
                for pick in place.is_slot.then_some(None).into_iter().chain(picks) {
                    let mut counters = counters.clone();
                    counters[place.process.0] += if pick.is_some() { 1 } else { rest };
                    let to = *numbers.entry(counters).or_insert_with_key(|counters| {
                        positions.push(Position { counters: counters.clone(), moves: Vec::new() });
                        positions.len() - 1
                    });
                    let is_pick = place.is_slot && pick.is_some();
                    positions[done].moves.push(Move { node, pick, is_pick, to });
                }
            }
            count += positions[done].moves.len();
            if count > MAX_MOVES {
                return Err(Stop::Beyond(format!("it has more than {MAX_MOVES} choices")));
            }
            done += 1;
        }
        Ok(Board { sketch, positions })
    }

    pub(super) fn process_of(&self, node: usize) -> usize {
        self.sketch.nodes[node].process.0
    }

    pub(super) fn essence(&self, path: &[Move]) -> Essence {
        let Sketch { model, nodes, .. } = self.sketch;
        let action = |step: &Move| Some((step.node, &nodes[step.node].candidates[step.pick?]));
        let actions = Vec::from_iter(path.iter().filter_map(action));
        let mut races = Vec::new();
        for (index, &(first, a)) in actions.iter().enumerate() {
            for &(second, b) in &actions[index..] {
                if self.process_of(first) != self.process_of(second) && interfere(model, a, b) {
                    races.push((first, second));
                }
            }
        }
        let mut choices = Vec::from_iter(path.iter().map(|step| (step.node, step.pick)));
        choices.sort_unstable();
        races.sort_unstable();
        Essence { choices, races }
    }
}

/// Who may move at a position.
struct Turns<'a> {
    sketch: &'a Sketch<'a>,
    /// By node, the nodes that the given windows put before it.
    awaited: Vec<Vec<usize>>,
    /// By node, those of other processes that could come before it and interfere with it.
    rivals: Vec<Vec<usize>>,
}

impl<'a> Turns<'a> {
    fn new(sketch: &'a Sketch<'a>, budget: Budget) -> Result<Turns<'a>, Stop> {
        let given = Timeline::loosest(sketch).order_of_actions(sketch)?;
        let (mut awaited, mut rivals) = (Vec::new(), Vec::new());
        for (node, place) in sketch.nodes.iter().enumerate() {
            budget.check()?;
            let last_before =
                |nodes: &Range<usize>| nodes.clone().rfind(|&other| given.forces(other, node));
            awaited.push(sketch.programs.iter().filter_map(last_before).collect());
            let is_rival = |&other: &usize| {
                let theirs = sketch.nodes[other].candidates;
                let meets_any = |ours| theirs.iter().any(|b| interfere(sketch.model, ours, b));
                sketch.nodes[other].process != place.process
                    && !given.forces(node, other)
                    && place.candidates.iter().any(meets_any)
            };
            rivals.push((0..sketch.nodes.len()).filter(is_rival).collect());
        }
        Ok(Turns { sketch, awaited, rivals })
    }

    /// The nodes that can run next. One with no rival left can be moved to the front of any order
    /// without changing its outcome, so then the others need not be offered.
    fn at(&self, counters: &[usize]) -> Vec<usize> {
        let are_done = |nodes: &[usize]| {
            nodes.iter().all(|&node| node < counters[self.sketch.nodes[node].process.0])
        };
        let next = counters.iter().zip(&self.sketch.programs).filter(|(at, all)| all.contains(at));
        let ready =
            Vec::from_iter(next.map(|(&at, _)| at).filter(|&at| are_done(&self.awaited[at])));
        match ready.iter().find(|&&node| are_done(&self.rivals[node])) {
            Some(&unrivalled) => vec![unrivalled],
            None => ready,
        }
    }
}

/// Whether the order of two actions of different processes can matter.
fn interfere(model: &Model, a: &Action, b: &Action) -> bool {
    let reaches = |sender: &Action, other: &Action| {
        let Some(message) = sender.statement.sends() else { return false };
        let written = &model[message].destinations;
        other.statement.operands().into_iter().map(Operand::var).any(|var| written.contains(&var))
            || match other.statement.effect {
                Effect::Assign(var, _) => written.contains(&var),
                Effect::Send(theirs) => {
                    let mut moved =
                        model[theirs].destinations.iter().chain([&model[theirs].source]);
                    moved.any(|var| written.contains(var))
                }
                Effect::Recv(_) | Effect::Skip => false,
            }
    };
    reaches(a, b) || reaches(b, a)
}
