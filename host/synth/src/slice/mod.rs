//! A *slice* is a model of its own: some goals, and only what they can depend on.
//!
//! ```text
//! A: x := i, send x, y := j, send y, 2 slots of [send x, send y]      B: p := x, q := y
//! goal  B.p == A.i && B.q == A.j
//!
//! slice 1    A: x := i, send x, 2 slots of [send x]     B: p := x     goal  B.p == A.i
//! slice 2    A: y := j, send y, 2 slots of [send y]     B: q := y     goal  B.q == A.j
//! ```
//!
//! With any picks and with windows that do not move back, a model holds exactly when all its slices
//! do, each with its share of those picks and windows:
//!
//! - What is left out writes nothing that the slice reads.
//! - A budget is a most, so each slice can have the whole of it.
//! - Two events that are ordered through a third are ordered by their own windows too.
//! - A process that stops can lose the most frames just after an action, whatever was to follow.
//!
//! Slices still compete for time, in their processes and on the bus. So only proofs and their
//! counterexamples work on slices. Picks and windows are chosen for the whole model.

mod cone;
mod renumber;

use std::ops::Range;

use holdfast_model::{Goal, MessageId, Model, Process, Slots, SourceInfo, Step};

use crate::period::{EventGraph, Lag, Picks, Precedence};
use crate::timing::Timeline;
use cone::{Cone, Dependencies, Goals, disjoint, merged};
use renumber::Renumbering;

pub(crate) struct Slice {
    /// It has all the processes of the whole model, under the same numbers.
    pub(crate) model: Model,
    cone: Cone,
    /// By message of the slice, its number in the whole model.
    messages: Vec<MessageId>,
    /// By job of the slice, its number in the whole model, and those of its candidates.
    jobs: Vec<(usize, Vec<usize>)>,
}

impl Slice {
    /// Slices that have all the goals between them, the smallest first. One that
    /// [contains](Self::contains) another has that one's goals too.
    pub(crate) fn all(whole: &EventGraph) -> Vec<Slice> {
        let goals = Goals::of(whole.model, &Dependencies::of(whole.model));
        let slice = |union: Cone| Slice::of_cone(whole, &goals.within(&union), union);
        merged(goals.0.iter().map(|(cone, _)| cone)).into_iter().map(slice).collect()
    }

    /// Slices that have all the goals and all the frames between them, and no frame twice.
    pub(crate) fn disjoint(whole: &EventGraph) -> Vec<Slice> {
        let (model, dependencies) = (whole.model, Dependencies::of(whole.model));
        let goals = Goals::of(model, &dependencies);
        let of_messages = model.message_ids().map(|m| dependencies.cone_of_message(model, m));
        let slice = |union: Cone| {
            let is_own = |&m: &MessageId| model[m].sources().any(|var| union.contains(&var));
            let messages = model.message_ids().filter(is_own).collect();
            Slice::new(whole, &goals.within(&union), union, messages)
        };
        let of_goals = goals.0.iter().map(|(cone, _)| cone.clone());
        disjoint(of_goals.chain(of_messages)).into_iter().map(slice).collect()
    }

    /// Those of [`Self::all`] that no other contains. They still have all the goals.
    pub(crate) fn outermost(whole: &EventGraph) -> Vec<Slice> {
        let mut slices = Vec::new();
        for slice in Slice::all(whole) {
            slices.retain(|inner| !slice.contains(inner));
            slices.push(slice);
        }
        slices
    }

    /// The slice for a goal that need not be one of the model's own.
    pub(crate) fn for_goal(whole: &EventGraph, goal: Goal) -> Slice {
        let cone = Dependencies::of(whole.model).cone(&goal.expr);
        Slice::of_cone(whole, &[goal], cone)
    }

    /// A slice with every goal and every frame, even those that no process receives.
    pub(crate) fn with_all_frames(whole: &EventGraph) -> Slice {
        let model = whole.model;
        Slice::new(whole, &model.goals, model.var_ids().collect(), model.message_ids().collect())
    }

    fn of_cone(whole: &EventGraph, goals: &[Goal], cone: Cone) -> Slice {
        let writes = |&m: &MessageId| whole.model[m].destinations().any(|var| cone.contains(&var));
        let messages = whole.model.message_ids().filter(writes).collect();
        Slice::new(whole, goals, cone, messages)
    }

    fn new(whole: &EventGraph, goals: &[Goal], cone: Cone, messages: Vec<MessageId>) -> Slice {
        let (old, mut jobs) = (whole.model, Vec::new());
        let new = Renumbering::new(old, &cone, &messages, goals);
        let mut process = |(process, program): (&Process, &Range<usize>)| {
            let (mut steps, mut next) = (Vec::new(), program.start);
            for entry in whole.jobs[program.clone()].chunk_by(|a, b| a.step == b.step) {
                let (first, count) = (next, entry.len());
                next += count;
                let candidates = entry[0].candidates.iter().enumerate();
                let kept =
                    candidates.filter_map(|(index, action)| Some((index, new.action(action)?)));
                let (indices, mut pool): (Vec<usize>, Vec<_>) = kept.unzip();
                if pool.is_empty() {
                    continue;
                }
                jobs.extend((first..next).map(|job| (job, indices.clone())));
                steps.push(if entry[0].is_slot {
                    Step::Slots(Slots { count, pool, awaited: Vec::new() })
                } else {
                    Step::Action(pool.remove(0))
                });
            }
            let (name, board) = (process.name.clone(), process.board.clone());
            Process { name, board, sources: Vec::new(), steps, ..*process }
        };
        let model = Model {
            name: old.name.clone(),
            defines: Vec::new(),
            goals: goals.iter().map(|goal| new.goal(goal)).collect(),
            pasts: new.pasts(),
            assumes: old.assumes.iter().filter_map(|assume| new.assume(assume)).collect(),
            networks: old.networks.clone(),
            messages: messages.iter().map(|&message| new.message(&old[message])).collect(),
            faults: old.faults.iter().map(|fault| new.fault(fault)).collect(),
            protections: Vec::new(),
            functions: old.functions.clone(),
            processes: old.processes.iter().zip(&whole.programs).map(&mut process).collect(),
            variables: cone.iter().map(|&var| old[var].clone()).collect(),
            source: SourceInfo::default(),
            ..*old
        };
        Slice { model, cone, messages, jobs }
    }

    pub(crate) fn contains(&self, other: &Slice) -> bool {
        other.cone.is_subset(&self.cone)
    }

    /// Its share of the whole model's picks. A slot that is filled with something else is empty.
    pub(crate) fn picks(&self, whole: &Picks) -> Picks {
        let pick = |(job, kept): &(usize, Vec<usize>)| kept.binary_search(&whole[*job]?).ok();
        self.jobs.iter().map(pick).collect()
    }

    /// Its share of something that the whole model has by job and then by candidate.
    pub(crate) fn by_candidate<T: Copy>(&self, whole: &[Vec<T>]) -> Vec<Vec<T>> {
        self.jobs.iter().map(|(job, kept)| kept.iter().map(|&c| whole[*job][c]).collect()).collect()
    }

    pub(crate) fn timeline(&self, whole: &Timeline) -> Timeline {
        Timeline {
            spans: self.jobs.iter().map(|&(job, _)| whole.spans[job]).collect(),
            lags: whole.lags.only(&self.messages),
        }
    }

    pub(crate) fn jobs(&self) -> usize {
        self.jobs.len()
    }

    /// The number that one of its jobs has in the whole model.
    pub(crate) fn whole_job(&self, job: usize) -> usize {
        self.jobs[job].0
    }

    /// One of its precedences, in the numbers of the whole model.
    pub(crate) fn whole_precedence(&self, precedence: Precedence) -> Precedence {
        let Precedence { first, lag, second } = precedence;
        let lag = match lag {
            Lag::Skew => Lag::Skew,
            Lag::Frame(message) => Lag::Frame(self.messages[message.0]),
        };
        Precedence { first: self.whole_job(first), lag, second: self.whole_job(second) }
    }
}

#[cfg(test)]
mod tests {
    use holdfast_synth_test_support::random::Generator;

    use super::*;
    use crate::limits::{Limits, TimeLimit};
    use crate::period::Property;
    use crate::proof::{Audience, Claim, Finding};
    use holdfast_model::{BinaryOp, Expr};

    /// In how many periods the goals of `model` can first be broken.
    fn first_failure(model: &Model, timeline: &Timeline) -> Option<usize> {
        let graph = &EventGraph::new(model).unwrap();
        let (order, property) = (&timeline.order(graph).unwrap(), &Property::goals_of(model, None));
        let claim = Claim { graph, picks: &graph.no_picks(), order, property };
        match claim.prove(Audience::Person, TimeLimit::new(&Limits::default())).unwrap() {
            Finding::Holds(_) => None,
            Finding::Fails(run) => Some(run.periods.len()),
        }
    }

    #[test]
    fn a_slice_breaks_its_goal_exactly_when_the_whole_model_does() {
        let (mut smaller, mut holding) = (0, 0);
        for seed in 0..400 {
            let mut generator = Generator::of_any_kind(seed);
            let source = generator.closed_model();
            let mut model = holdfast_model::parse(&source, "random").unwrap();
            let is_not = |observed| {
                let value = Expr::Const(generator.pick(&[0, 1, 1]));
                (BinaryOp::Or, Expr::Chain(Box::new(observed), vec![(BinaryOp::Ne, value)]))
            };
            let observed = Generator::new(seed).observables(&model, 2);
            let expr =
                Expr::Chain(Box::new(Expr::Const(0)), observed.into_iter().map(is_not).collect());
            model.goals = vec![Goal { text: String::new(), expr }];

            let whole = EventGraph::new(&model).unwrap();
            let timeline = Timeline::loosest(&whole);
            if timeline.spans.iter().any(|span| span.deadline <= span.release) {
                continue;
            }
            let [slice] = &Slice::all(&whole)[..] else { panic!("one goal has one slice") };
            let expected = first_failure(&model, &timeline);
            let found = first_failure(&slice.model, &slice.timeline(&timeline));
            assert_eq!(found, expected, "{:?}\n{source}", model.goals);
            smaller += usize::from(slice.jobs.len() < whole.jobs.len());
            holding += usize::from(expected.is_none());
        }
        assert!(smaller >= 200 && holding >= 100, "{smaller} and {holding}");
    }

    #[test]
    fn goals_are_split_and_those_with_nearly_the_same_cone_share_a_slice() {
        let source = "period = '9ms'\nassume = 'A.j < A.k'
            goal = ['A.i > 1 implies A.x == 1 && A.y == 1', 'A.z < 9 && A.z > A.w', 'A.z != 3']
            [process.A]\ninputs = { i = 'u8', j = 'u8', k = 'u8' }
            vars = { x = 'u8', y = 'u8', z = 'u8', w = 'u8', v = 'u8', unused = 'u8' }
            actions = [{ slots = 2, pool = ['x := 1', 'y := 1', 'z := v + j', 'unused := x'] }]";
        let model = holdfast_model::parse(source, "test").unwrap();
        let describe = |slice: &Slice| {
            let names = String::from_iter(slice.model.variables.iter().map(|var| &*var.name));
            (names, slice.model.goals.len(), slice.jobs[0].1.clone())
        };
        assert_eq!(
            Vec::from_iter(Slice::all(&EventGraph::new(&model).unwrap()).iter().map(describe)),
            [("ix".into(), 1, vec![0]), ("iy".into(), 1, vec![1]), ("jkzwv".into(), 3, vec![2])]
        );
    }
}
