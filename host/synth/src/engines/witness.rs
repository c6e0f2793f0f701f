//! Writes the model's game out as a distributed game, and solves that by bounded witness.
//!
//! Each process is a local game. At each position of the control graph the environment asks those that
//! could move, and each answers with an action or with "wait". They see the program counters and
//! nothing else, so an answer is the paper's action with its precondition. Unless exactly one acts
//! the play is at a dead end. One more local game, which never chooses, holds the plant's state.

use rustc_hash::FxHashMap;

use super::checker::StrategyChecker;
use super::control_graph::{ControlGraph, Move, PathClass};
use super::plant::Plant;
use crate::game::{Arena, Graph, LocalEdge, Moves, Position, Vertex, Witness};
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Assignment, Bit};
use crate::plan::Plan;

/// Of all the vertices and states that are written out, which bounds their memory.
const MAX_WORDS: usize = 8_000_000;

/// A process's position when it has not been asked, or has answered "wait".
const WAITING: usize = 0;
/// The plant's positions at the end of the period. Those of its states follow them.
const WON: usize = 0;
const LOST: usize = 1;
const FIRST_STATE: usize = 2;

pub(super) fn solve(
    control: &ControlGraph,
    plant: &Plant,
    moves: Moves,
    checker: &mut StrategyChecker,
    limit: TimeLimit,
) -> Result<Option<Plan>, Stop> {
    let numbering = Numbering::new(control);
    let game = Unfolding::new(&numbering, plant).finish(limit)?;
    let arena = Arena::explore(&game, moves, None, limit)?;
    let depths = arena.depths();
    limit.report(format_args!("looking for a witness of depth {}", depths.enough));
    let witness = Witness::new(&arena, &depths, depths.enough, limit)?;

    let mut strategies = Strategies::new(&numbering, witness);
    for picks in 0..=control.graph.slots() {
        let few_enough = strategies.picks_at_most(picks, limit)?;
        while let Some(values) = strategies.witness.solve(&[few_enough], limit)? {
            let path = strategies.path(&values)?;
            if let Some(plan) = checker.check(&path, limit)? {
                return Ok(Some(plan));
            }
            strategies.rule_out(&control.path_class(&path), limit)?;
        }
    }
    Ok(None)
}

/// The positions of a process's local game: [`WAITING`], then its other answers, then a question
/// for each position of the control graph.
struct Numbering<'a> {
    control: &'a ControlGraph<'a>,
    first_question: usize,
}

impl<'a> Numbering<'a> {
    fn new(control: &'a ControlGraph<'a>) -> Numbering<'a> {
        let widest = control.graph.jobs.iter().map(|job| job.candidates.len()).max();
        Numbering { control, first_question: Numbering::answer(widest) }
    }

    fn answer(pick: Option<usize>) -> usize {
        WAITING + 1 + pick.map_or(0, |candidate| candidate + 1)
    }

    fn edge(&self, position: usize, step: Move) -> LocalEdge {
        let (local, from) = (self.control.process_of(step.job), self.first_question + position);
        LocalEdge { local, from, to: Numbering::answer(step.pick) }
    }

    fn local_game(&self, process: usize) -> Vec<Position> {
        let questions = self.control.positions.iter().map(|position| {
            let own = position.moves.iter().filter(|m| self.control.process_of(m.job) == process);
            let mut answers = Vec::from_iter(own.map(|step| Numbering::answer(step.pick)));
            if (1..position.moves.len()).contains(&answers.len()) {
                answers.push(WAITING);
            }
            Position::Control(answers)
        });
        vec![Position::Environment; self.first_question].into_iter().chain(questions).collect()
    }

    /// The vertex at which every process waits, and the plant is at `plant`.
    fn quiet(&self, plant: usize) -> Vertex {
        vec![WAITING; self.control.graph.programs.len()].into_iter().chain([plant]).collect()
    }
}

/// Lists the states that any strategy can reach, each at a position of the control graph.
struct Unfolding<'a> {
    numbering: &'a Numbering<'a>,
    plant: &'a Plant<'a>,
    numbers: FxHashMap<(usize, Vec<i64>), usize>,
    pending: Vec<(usize, Vec<i64>, usize)>,
    words: usize,
}

impl<'a> Unfolding<'a> {
    fn new(numbering: &'a Numbering<'a>, plant: &'a Plant<'a>) -> Unfolding<'a> {
        Unfolding { numbering, plant, numbers: FxHashMap::default(), pending: Vec::new(), words: 0 }
    }

    fn finish(mut self, limit: TimeLimit) -> Result<Graph, Stop> {
        let (numbering, control) = (self.numbering, self.numbering.control);
        let processes = 0..control.graph.programs.len();
        self.spend(processes.len() * control.positions.len())?;
        let mut game = Graph::default();
        game.goals.insert(numbering.quiet(WON));
        for state in self.boot_states()? {
            game.initial.push(self.vertex(0, state)?);
        }
        while let Some((position, state, number)) = self.pending.pop() {
            limit.check()?;
            for &step in &control.positions[position].moves {
                let mut successors = Vec::new();
                for writes in self.plant.outcomes(step, &state) {
                    let mut next = state.clone();
                    writes.into_iter().for_each(|(cell, value)| next[cell] = value);
                    successors.push(self.vertex(step.to, next)?);
                }
                let (mut answered, edge) =
                    (numbering.quiet(number), numbering.edge(position, step));
                answered[edge.local] = edge.to;
                game.environment.insert(answered, successors);
            }
        }
        game.locals = processes.map(|process| numbering.local_game(process)).collect();
        game.locals.push(vec![Position::Environment; FIRST_STATE + self.numbers.len()]);
        Ok(game)
    }

    fn boot_states(&mut self) -> Result<Vec<Vec<i64>>, Stop> {
        let cells = self.plant.boot();
        self.spend(cells.iter().map(Vec::len).fold(cells.len(), usize::saturating_mul))?;
        let longer = |states: Vec<Vec<i64>>, values: &Vec<i64>| {
            let with = |&value| states.iter().map(move |state| [&state[..], &[value]].concat());
            values.iter().flat_map(with).collect()
        };
        Ok(cells.iter().fold(vec![Vec::new()], longer))
    }

    /// The vertex at which the processes are asked what to do at `position`.
    fn vertex(&mut self, position: usize, state: Vec<i64>) -> Result<Vertex, Stop> {
        let (numbering, plant) = (self.numbering, self.plant);
        let moves = &numbering.control.positions[position].moves;
        self.spend(state.len() + numbering.control.graph.programs.len())?;
        if moves.is_empty() {
            let is_won = plant.goals().all(|goal| plant.is_true(goal, &state));
            return Ok(numbering.quiet(if is_won { WON } else { LOST }));
        }
        let fresh = FIRST_STATE + self.numbers.len();
        let number = *self.numbers.entry((position, state)).or_insert_with_key(|(_, state)| {
            self.pending.push((position, state.clone(), fresh));
            fresh
        });
        let mut vertex = numbering.quiet(number);
        for edge in moves.iter().map(|&step| numbering.edge(position, step)) {
            vertex[edge.local] = edge.from;
        }
        Ok(vertex)
    }

    fn spend(&mut self, words: usize) -> Result<(), Stop> {
        self.words = self.words.saturating_add(words);
        if self.words > MAX_WORDS {
            return Err(Stop::TooHard("it has too many states to list".to_owned()));
        }
        Ok(())
    }
}

/// The witness formula, read in terms of the control graph. A strategy need not take any edge off its own
/// path, so a limit on the edges that it takes is a limit on that path.
struct Strategies<'a> {
    numbering: &'a Numbering<'a>,
    witness: Witness,
    /// By job, each move that runs it, with the position that it starts from.
    moves: Vec<Vec<(usize, Move)>>,
}

impl<'a> Strategies<'a> {
    fn new(numbering: &'a Numbering<'a>, witness: Witness) -> Strategies<'a> {
        let mut moves = vec![Vec::new(); numbering.control.graph.jobs.len()];
        for (index, position) in numbering.control.positions.iter().enumerate() {
            position.moves.iter().for_each(|&step| moves[step.job].push((index, step)));
        }
        Strategies { numbering, witness, moves }
    }

    /// Whether the strategy runs `job` by a move that `fits`.
    fn runs(&mut self, job: usize, fits: impl Fn(usize, Move) -> bool) -> Bit {
        let moves = self.moves[job].iter().filter(|&&(position, step)| fits(position, step));
        let edges = moves.map(|&(position, step)| self.numbering.edge(position, step));
        let bits = Vec::from_iter(edges.map(|edge| self.witness.uses(edge)));
        self.witness.circuit.any(bits)
    }

    fn picks_at_most(&mut self, most: usize, limit: TimeLimit) -> Result<Bit, Stop> {
        let filled = (0..self.moves.len()).map(|job| self.runs(job, |_, step| step.is_pick));
        let filled = Vec::from_iter(filled.filter(|&bit| bit != Bit::FALSE));
        self.witness.circuit.at_most(most, &filled, limit)
    }

    fn path(&self, values: &Assignment) -> Result<Vec<Move>, Stop> {
        let (mut path, mut position) = (Vec::new(), 0);
        while let moves @ [_, ..] = &self.numbering.control.positions[position].moves[..] {
            let is_used =
                |&&step: &&Move| values[self.witness.uses(self.numbering.edge(position, step))];
            let step = moves.iter().find(is_used);
            let step = *step.ok_or_else(|| Stop::Bug("a witness has no move".to_owned()))?;
            path.push(step);
            position = step.to;
        }
        Ok(path)
    }

    fn rule_out(
        &mut self,
        PathClass { choices, races }: &PathClass,
        limit: TimeLimit,
    ) -> Result<(), Stop> {
        let (control, mut changes) = (self.numbering.control, Vec::new());
        for &(job, pick) in choices {
            changes.push(!self.runs(job, |_, step| step.pick == pick));
        }
        for &(first, second) in races {
            let counter = |at: usize| control.positions[at].counters[control.process_of(second)];
            changes.push(!self.runs(first, |position, _| counter(position) <= second));
        }
        self.witness.require_any(&changes, limit)
    }
}
