//! The paper's forward search: a tree of choices, each with the set of states that it can reach.

use biodivine_lib_bdd::Bdd;
use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::StrategyChecker;
use super::control_graph::{ControlGraph, Move, PathClass};
use super::plant::Plant;
use super::sets::{SetError, Sets};
use crate::limits::{Stop, TimeLimit};
use crate::plan::Plan;

/// The most bits that number the values of one variable.
const MAX_WIDTH: u32 = 8;
/// For all that the search remembers, roughly.
const MAX_BYTES: usize = 500 << 20;
const BYTES_AN_ENTRY: usize = 128;
/// The picks that are needed where no number of them wins.
const NEVER: usize = usize::MAX;

pub(super) fn solve(
    control: &ControlGraph,
    plant: &Plant,
    checker: &mut StrategyChecker,
    limit: TimeLimit,
) -> Result<Option<Plan>, Stop> {
    for width in 1..=MAX_WIDTH {
        let mut tree = Tree {
            control,
            sets: Sets::new(plant, width, limit)?,
            checker,
            limit,
            path: Vec::new(),
            needs: FxHashMap::default(),
            explored: FxHashSet::default(),
            bytes: 0,
            accepted: None,
        };
        match tree.deepen() {
            Ok(()) => return Ok(tree.accepted),
            Err(SetError::Stop(stop)) => return Err(stop),
            Err(SetError::TooNarrow) => {}
        }
    }
    Err(Stop::TooHard(format!("a variable takes more than {} values", 1 << MAX_WIDTH)))
}

struct Tree<'a, 'r> {
    control: &'a ControlGraph<'a>,
    sets: Sets<'a>,
    checker: &'a mut StrategyChecker<'r>,
    limit: TimeLimit<'a>,
    path: Vec<Move>,
    /// By position and set of states, a lower bound on the picks that it takes to win from there.
    needs: FxHashMap<(usize, Bdd), usize>,
    /// The paths whose winning strategies the checker has seen, with the present number of picks.
    /// Equal sets are not enough here: what wins the game alike may differ in the real model.
    explored: FxHashSet<PathClass>,
    bytes: usize,
    accepted: Option<Plan>,
}

impl Tree<'_, '_> {
    fn deepen(&mut self) -> Result<(), SetError> {
        let (boot, mut picks) = (self.sets.boot()?, 0);
        while picks <= self.control.graph.slots() && self.accepted.is_none() {
            self.explored.clear();
            picks = self.explore(0, boot.clone(), picks)?.max(picks + 1);
        }
        Ok(())
    }

    /// Shows the checker each way to win from here with exactly `picks` more picks, until it
    /// accepts one. Returns a lower bound on the picks that it takes to win.
    fn explore(&mut self, position: usize, states: Bdd, picks: usize) -> Result<usize, SetError> {
        let (control, key) = (self.control, (position, states));
        if let Some(&needs) = self.needs.get(&key)
            && (needs > picks || self.explored.contains(&control.path_class(&self.path)))
        {
            return Ok(needs);
        }
        let (states, moves) = (&key.1, &control.positions[position].moves);
        let mut needs = NEVER;
        if moves.is_empty() && self.sets.all_meet_the_goals(states)? {
            needs = 0;
            if picks == 0 {
                self.accepted = self.checker.check(&self.path, self.limit)?;
            }
        }
        for &step in moves {
            let (cost, mut rest) = (usize::from(step.is_pick), 0);
            if cost <= picks && self.accepted.is_none() {
                let image = self.sets.image(states, step)?;
                self.path.push(step);
                rest = self.explore(step.to, image, picks - cost)?;
                self.path.pop();
            }
            needs = needs.min(rest.saturating_add(cost));
        }
        self.remember(key, needs, picks)?;
        Ok(needs)
    }

    fn remember(&mut self, key: (usize, Bdd), needs: usize, picks: usize) -> Result<(), Stop> {
        if needs <= picks {
            let path_class = self.control.path_class(&self.path);
            self.bytes += size_of_val(&path_class.choices[..]) + size_of_val(&path_class.races[..]);
            self.explored.insert(path_class);
        }
        let bytes = BYTES_AN_ENTRY + key.1.size() * size_of::<biodivine_lib_bdd::BddNode>();
        if self.needs.insert(key, needs).is_none() {
            self.bytes += bytes;
            if self.needs.len().is_multiple_of(1024) {
                self.limit.report(format_args!("{} sets of states", self.needs.len()));
            }
        }
        if self.bytes > MAX_BYTES {
            return Err(Stop::TooHard(format!("its sets outgrew {} MiB", MAX_BYTES >> 20)));
        }
        Ok(())
    }
}
