//! A model with nothing left to synthesize, and the order that its windows impose on a period.
//!
//! Windows order events only where no error of the clocks can swap them. With a `clock_skew` of
//! 1ms and a `wcmtt` of 3ms, after A's `send m` in [0ms, 5ms):
//!
//! ```text
//! an action of B released at   5ms          6ms to 8ms    9ms or later
//! comes after the send         not surely   yes           yes
//! comes after the delivery     not surely   not surely    yes
//! ```

use std::ops::Deref;

use crate::{
    Action, MessageId, Model, ProcessId, Rate, Statement, Step, Target, Time, VarId, Window,
};

/// An action of a closed model: its process, and its place in that process's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ActionId {
    pub process: ProcessId,
    pub index: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TimedAction {
    pub text: String,
    pub statement: Statement,
    pub window: Window,
    pub wcet: Time,
    pub rate: Rate,
    pub inserted: bool,
}

/// A model in which every action has a window, with no slots and no `[[protect]]`.
#[derive(Clone, Debug, PartialEq)]
pub struct ClosedModel {
    model: Model,
    actions: Vec<Vec<TimedAction>>,
}

impl Deref for ClosedModel {
    type Target = Model;
    fn deref(&self) -> &Model {
        &self.model
    }
}

impl Model {
    /// The model as a closed one, or else the first thing that keeps it open, as a phrase.
    pub fn to_closed(&self) -> Result<ClosedModel, String> {
        if let Some(protection) = self.protections.first() {
            return Err(format!(
                "it asks to protect `{}`",
                self.target_name(protection.on.target())
            ));
        }
        let timed = |owner: &str, step: &Step| match step {
            Step::Slots(_) => Err(format!("process {owner} has slots to fill")),
            Step::Action(action) => match action.window {
                None => Err(format!("`{}` in process {owner} has no window", action.text)),
                Some(window) => Ok(TimedAction {
                    text: action.text.clone(),
                    statement: action.statement.clone(),
                    window,
                    wcet: action.wcet,
                    rate: action.rate,
                    inserted: action.inserted,
                }),
            },
        };
        let actions = (self.processes.iter())
            .map(|process| process.steps.iter().map(|step| timed(&process.name, step)).collect())
            .collect::<Result<_, _>>()?;
        Ok(ClosedModel { model: self.clone(), actions })
    }
}

impl ClosedModel {
    /// The same system, `factor` times slower. It allows exactly the same orders.
    pub fn stretched(&self, factor: u64) -> ClosedModel {
        let mut model = self.model.clone();
        let mut times = vec![&mut model.period, &mut model.tick, &mut model.clock_skew];
        times.extend(model.messages.iter_mut().map(|message| &mut message.wcmtt));
        for frame in model.networks.iter_mut().flat_map(|network| &mut network.background) {
            times.extend([&mut frame.period, &mut frame.jitter]);
        }
        for step in model.processes.iter_mut().flat_map(|process| &mut process.steps) {
            if let Step::Action(Action { wcet, window: Some(window), .. }) = step {
                times.extend([wcet, &mut window.release, &mut window.deadline]);
            }
        }
        times.into_iter().for_each(|time| *time = *time * factor);
        model.to_closed().expect("stretching opens nothing")
    }

    pub fn action(&self, id: ActionId) -> &TimedAction {
        &self.actions[id.process.0][id.index]
    }

    pub fn actions_of(&self, process: ProcessId) -> impl Iterator<Item = ActionId> + Clone + use<> {
        (0..self.actions[process.0].len()).map(move |index| ActionId { process, index })
    }

    /// Every action, process by process.
    pub fn action_ids(&self) -> impl Iterator<Item = ActionId> + Clone {
        self.process_ids().flat_map(|process| self.actions_of(process))
    }

    /// The actions that may send `message`, in order.
    pub fn sends_of(&self, message: MessageId) -> impl Iterator<Item = ActionId> {
        let actions = self.actions_of(self.sender(message));
        actions.filter(move |&id| self.action(id).statement.sends() == Some(message))
    }

    /// From the earliest release to the latest deadline of the sends of `message`, if it has any.
    pub fn send_span(&self, message: MessageId) -> Option<Window> {
        self.sends_of(message).map(|send| self.action(send).window).reduce(|a, b| Window {
            release: a.release.min(b.release),
            deadline: a.deadline.max(b.deadline),
        })
    }

    /// Whether a rule puts `first` before `second`: their process's order, or their windows.
    /// The order of a period is the transitive closure of this and [`Self::delivery_precedes`].
    pub fn precedes(&self, first: ActionId, second: ActionId) -> bool {
        if first.process == second.process {
            return first.index < second.index;
        }
        self.action(first).window.deadline + self.clock_skew <= self.action(second).window.release
    }

    /// The time, on any board's clock, by which the frame of `send` has arrived if it ever will.
    /// `None` if the action is not a send.
    pub fn arrival_bound(&self, send: ActionId) -> Option<Time> {
        let send = self.action(send);
        let message = send.statement.sends()?;
        Some(send.window.deadline + self.delivery_lag(message))
    }

    /// Whether every delivery of the frame of `send` comes before `action`, in whichever process.
    pub fn delivery_precedes(&self, send: ActionId, action: ActionId) -> bool {
        (self.arrival_bound(send)).is_some_and(|bound| bound <= self.action(action).window.release)
    }

    /// How long before its deadline `id` finishes if every action takes its whole `wcet`.
    pub fn slack(&self, id: ActionId) -> Time {
        let so_far = &self.actions[id.process.0][..=id.index];
        let finish = so_far.iter().fold(Time::ZERO, |free, a| free.max(a.window.release) + a.wcet);
        self.action(id).window.deadline - finish
    }

    /// The inputs that `action` reads afresh, because an input error can strike them. For one with
    /// a `frame`, that is a fresh look at the value which was latched.
    pub fn fresh_reads(&self, action: ActionId) -> impl Iterator<Item = VarId> {
        let inputs = self.action(action).statement.inputs(self);
        inputs.filter(|&input| self.can_be_struck(Target::Input(input)))
    }

    /// Names an action in a sentence: ``A's action 2 (`send m`)``.
    pub fn describe(&self, id: ActionId) -> String {
        let (process, text) = (&self.model[id.process].name, &self.action(id).text);
        format!("{process}'s action {} (`{text}`)", id.index + 1)
    }
}
