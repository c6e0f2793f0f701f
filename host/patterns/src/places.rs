//! Who takes part in a protection, and where among their actions a pattern's slots can go.
//!
//! A *gap* is the place before the step with that index, or after the last. A slot can stand in any
//! gap in which its variables mean what they do at the action that it protects. Windows may not
//! move back within a process, so each gap offers a stretch of time of its own.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use holdfast_model::{
    Action, BinaryOp, FaultKind, MessageId, Model, Operand, ProcessId, Protected, Rate, Step,
    Target, Time, VarId, Window,
};

use crate::pattern::{Place, Role};

const MOST_NEAR_GAPS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// The gap beside the action, and those that offer time which no other does.
    Near,
    Everywhere,
}

pub(crate) struct Party {
    pub role: Role,
    /// Among the parties with this role, from 1.
    pub number: usize,
    pub process: ProcessId,
    /// The message's first source or destination here, or what a reader assigns.
    pub variable: Option<VarId>,
    pub read: Option<Read>,
    pub sites: Vec<Site>,
}

/// An action that reads the protected input.
pub(crate) struct Read {
    pub statement: String,
    /// The value of the assigned variable after the action, as an expression.
    pub result: Option<String>,
    /// How many errors can strike the inputs that it reads.
    pub errors: usize,
}

pub(crate) struct Site {
    pub place: Place,
    pub gaps: Vec<usize>,
    /// What a statement here inherits from the action that it protects.
    pub guard: Option<String>,
    pub wcet: Option<Time>,
    pub rate: Rate,
}

/// The most faults that can strike in one period, in the terms of a pattern.
#[derive(Default)]
pub(crate) struct Budgets {
    pub losses: usize,
    pub corruptions: usize,
    pub errors: usize,
}

/// Of the faults that can strike any of `targets`.
pub(crate) fn budgets(model: &Model, targets: &[Target]) -> Budgets {
    let mut budgets = Budgets::default();
    for fault in model.faults.iter().filter(|f| targets.iter().any(|&t| f.can_strike(t))) {
        *match fault.kind {
            FaultKind::MessageLoss | FaultKind::ReceiverLoss => &mut budgets.losses,
            FaultKind::MessageCorruption => &mut budgets.corruptions,
            FaultKind::InputError => &mut budgets.errors,
            FaultKind::Crash | FaultKind::Reset | FaultKind::Byzantine => continue,
        } += fault.max_per_period;
    }
    budgets
}

pub(crate) fn parties(model: &Model, protected: Protected, reach: Reach) -> Vec<Party> {
    let program = |process| Program { model, process, reach };
    match protected {
        Protected::Input(input) => program(model[input].process).readers(input),
        Protected::Message(message) => {
            let party = |role, number, var: VarId, sites| {
                let (process, variable) = (model[var].process, Some(var));
                Party { role, number, process, variable, read: None, sites }
            };
            let sender = program(model.sender(message));
            let sends = sender.sends(message);
            let gaps = sends.iter().flat_map(|site| &site.gaps);
            let earliest = gaps.map(|&gap| sender.stretch(gap).release).min().unwrap_or_default();
            let (is_stream, rates) = (model.most_frames(message) > 1, rates_of(&sends));
            let receivers = (1..).zip(model.receivers(message)).map(|(number, receiver)| {
                let written =
                    Vec::from_iter(model.written_by(message, receiver).map(|(var, _)| var));
                let at_rate = |&rate| program(receiver).uses(&written, earliest, is_stream, rate);
                party(Role::Receiver, number, written[0], rates.iter().flat_map(at_rate).collect())
            });
            let source = model[message].signals[0].source;
            [party(Role::Sender, 1, source, sends)].into_iter().chain(receivers).collect()
        }
    }
}

/// The periods in which a receiver has something to do: those in which a frame may be sent.
fn rates_of(sends: &[Site]) -> Vec<Rate> {
    let all = BTreeSet::from_iter(sends.iter().map(|site| site.rate));
    let is_needed = |rate: &Rate| all.iter().all(|other| other == rate || !other.covers(*rate));
    if all.is_empty() {
        vec![Rate::EVERY_PERIOD]
    } else {
        all.iter().copied().filter(is_needed).collect()
    }
}

/// Whether `other` can assign one of the `needed` variables in a period in which `action` runs.
fn disturbs(other: &Action, action: &Action, needed: &BTreeSet<VarId>) -> bool {
    other.rate.meets(action.rate) && other.statement.assigns().is_some_and(|v| needed.contains(&v))
}

struct Program<'a> {
    model: &'a Model,
    process: ProcessId,
    reach: Reach,
}

impl Program<'_> {
    fn steps(&self) -> &[Step] {
        &self.model[self.process].steps
    }

    fn actions(&self) -> impl Iterator<Item = (usize, &Action)> {
        let steps = self.steps().iter().enumerate();
        steps.flat_map(|(index, step)| step.candidates().iter().map(move |action| (index, action)))
    }

    fn sends(&self, message: MessageId) -> Vec<Site> {
        let site = |(step, action): (usize, &Action)| {
            let needed = self.read_by(action);
            let changes = |other: &Action| disturbs(other, action, &needed);
            let span = self.first_gap(step, changes)..=self.last_gap(step + 1, changes);
            let guard = guard_text(&action.text, &["send", &self.model[message].name]);
            let gaps = self.choose(span, step + 1);
            Site { place: Place::Send, gaps, guard, wcet: Some(action.wcet), rate: action.rate }
        };
        let sends = self.actions().filter(|(_, action)| action.statement.sends() == Some(message));
        sends.map(site).collect()
    }

    /// A stream brings several values a period, so each use may need its own slots.
    fn uses(&self, written: &[VarId], earliest: Time, is_stream: bool, rate: Rate) -> Vec<Site> {
        let reads = |action: &Action| {
            action.rate.meets(rate) && self.read_by(action).iter().any(|var| written.contains(var))
        };
        let mut uses = BTreeSet::from_iter(self.actions().filter(|(_, a)| reads(a)).map(|a| a.0));
        uses.retain(|&step| self.stretch(step).deadline > earliest);
        // With no use in time, the value is for the goal or for the next period.
        let mut in_goals = self.model.goals.iter().flat_map(|goal| goal.expr.operands());
        // A goal with a past, or a slower use, may be content with a value that comes late.
        let may_wait = !self.model.pasts.is_empty()
            || uses.iter().any(|&step| !self.steps()[step].rate().covers(rate));
        if uses.is_empty()
            || in_goals.any(|operand| written.contains(&operand.var()))
            || (may_wait && self.reach == Reach::Everywhere)
        {
            uses.insert(self.steps().len());
        }
        let mut uses = Vec::from_iter(uses);
        if self.reach == Reach::Near && !is_stream {
            uses.dedup_by_key(|&mut gap| self.stretch(gap).deadline);
        }
        let site = |step: usize| {
            let first = self.first_gap(step, |a| {
                reads(a) || a.statement.assigns().is_some_and(|var| written.contains(&var))
            });
            let in_time = (first..=step).filter(|&gap| self.stretch(gap).deadline > earliest);
            Site {
                place: Place::Use,
                gaps: self.choose(in_time, step),
                guard: None,
                wcet: None,
                rate,
            }
        };
        uses.into_iter().map(site).collect()
    }

    fn readers(&self, input: VarId) -> Vec<Party> {
        let reader = |(number, (step, action)): (usize, (usize, &Action))| {
            let (variable, mut needed) = (action.statement.assigns(), self.read_by(action));
            let inputs = Vec::from_iter(needed.iter().map(|&var| Target::Input(var)));
            needed.extend(variable);
            let changes = |other: &Action| disturbs(other, action, &needed);
            let consumes = |other: &Action| {
                changes(other) || variable.is_some_and(|var| self.read_by(other).contains(&var))
            };
            let before = self.choose(self.first_gap(step, changes)..=step, step);
            let after = self.choose(step + 1..=self.last_gap(step + 1, consumes), step + 1);
            let sites =
                [(Place::BeforeRead, before), (Place::AfterRead, after)].map(|(place, gaps)| {
                    Site { place, gaps, guard: None, wcet: Some(action.wcet), rate: action.rate }
                });
            let read = Some(Read {
                statement: action.text.clone(),
                result: variable.map(|var| result_text(&action.text, &self.model[var].name)),
                errors: budgets(self.model, &inputs).errors,
            });
            let (role, process) = (Role::Reader, self.process);
            Party { role, number, process, variable, read, sites: sites.into() }
        };
        let reads = self.actions().filter(|(_, action)| self.read_by(action).contains(&input));
        (1..).zip(reads).map(reader).collect()
    }

    fn read_by(&self, action: &Action) -> BTreeSet<VarId> {
        action.statement.reads(self.model).into_iter().map(Operand::var).collect()
    }

    /// Going back from `gap`, the last gap before a step that `blocks`.
    fn first_gap(&self, gap: usize, blocks: impl Fn(&Action) -> bool) -> usize {
        let blocker = self.steps()[..gap].iter().rposition(|s| blocks_for_certain(s, &blocks));
        blocker.map_or(0, |step| step + 1)
    }

    fn last_gap(&self, gap: usize, blocks: impl Fn(&Action) -> bool) -> usize {
        let blocker = self.steps()[gap..].iter().position(|s| blocks_for_certain(s, &blocks));
        blocker.map_or(self.steps().len(), |distance| gap + distance)
    }

    /// The widest window that an action in `gap` could have.
    fn stretch(&self, gap: usize) -> Window {
        let (before, after) = self.steps().split_at(gap);
        let window = |step: &Step| step.candidates()[0].window;
        let release = before.iter().filter_map(window).map(|w| w.release).max();
        let deadline = after.iter().filter_map(window).map(|w| w.deadline).min();
        Window {
            release: release.unwrap_or_default(),
            deadline: deadline.unwrap_or(self.model.period),
        }
    }

    fn choose(&self, gaps: impl Iterator<Item = usize>, beside: usize) -> Vec<usize> {
        if self.reach == Reach::Everywhere {
            return gaps.collect();
        }
        let mut gaps = Vec::from_iter(gaps.map(|gap| (gap, self.stretch(gap))));
        gaps.sort_by_key(|&(gap, Window { release, deadline })| {
            let width = deadline.nanos().saturating_sub(release.nanos());
            (gap != beside, Reverse(width), gap.abs_diff(beside))
        });
        let mut chosen: Vec<(usize, Window)> = Vec::new();
        for (gap, stretch) in gaps {
            let covers = |(_, other): &(usize, Window)| {
                other.release <= stretch.release && stretch.deadline <= other.deadline
            };
            if chosen.len() < MOST_NEAR_GAPS && !chosen.iter().any(covers) {
                chosen.push((gap, stretch));
            }
        }
        chosen.into_iter().map(|(gap, _)| gap).collect()
    }
}

/// The user's own slots may stay empty, so they stand in nobody's way.
fn blocks_for_certain(step: &Step, blocks: impl Fn(&Action) -> bool) -> bool {
    matches!(step, Step::Action(action) if blocks(action))
}

/// The guard of a `text` that ends with the words in `tail`. It is found from the end, because
/// `then` may also be the name of a variable.
fn guard_text(text: &str, tail: &[&str]) -> Option<String> {
    let mut head = text;
    for word in tail.iter().rev().chain(&["then"]) {
        head = head.trim_end().strip_suffix(word)?;
    }
    Some(head.strip_prefix("if")?.trim().to_owned())
}

fn result_text(assignment: &str, variable: &str) -> String {
    let (head, value) = assignment.split_once(":=").expect("an assignment has one");
    match guard_text(head, &[variable]) {
        Some(guard) => format!("{} ? {} : {variable}", operand(&guard), operand(value.trim())),
        // Patterns put it last in a choice, where only `implies` would reach too far.
        None if has_implies(value) => operand(value.trim()),
        None => value.trim().to_owned(),
    }
}

fn has_implies(text: &str) -> bool {
    text.contains(BinaryOp::Implies.symbol())
}

/// An expression, made safe to stand beside `&&` or in a choice.
pub(crate) fn operand(text: &str) -> String {
    if text.contains(['|', '?']) || has_implies(text) {
        format!("({text})")
    } else {
        text.to_owned()
    }
}
