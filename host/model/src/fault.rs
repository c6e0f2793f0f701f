//! The faults that a model must survive, and the protection that it asks for.

use std::fmt;

use crate::listed::listed_enum;
use crate::{MessageId, ProcessId, VarId, count};

listed_enum! {
    pub enum FaultKind {
        /// One frame reaches none of its receivers.
        MessageLoss,
        /// One frame misses one of its receivers.
        ReceiverLoss,
        /// One frame arrives, at all its receivers, with any values.
        MessageCorruption,
        /// One action sees any value for one input.
        InputError,
        /// A process stops before one of its actions or after its last, and is down for good.
        Crash,
        /// The same, but it may come back at the start of a later period, with its `init` values.
        Reset,
        /// For one period, each due send of a process sends nothing or any values.
        Byzantine,
    }
}

impl FaultKind {
    pub fn strikes(self) -> TargetKind {
        match self {
            FaultKind::MessageLoss | FaultKind::ReceiverLoss | FaultKind::MessageCorruption => {
                TargetKind::Message
            }
            FaultKind::InputError => TargetKind::Input,
            FaultKind::Crash | FaultKind::Reset | FaultKind::Byzantine => TargetKind::Process,
        }
    }

    /// Whether it takes a process down.
    pub fn stops(self) -> bool {
        match self {
            FaultKind::Crash | FaultKind::Reset => true,
            FaultKind::MessageLoss
            | FaultKind::ReceiverLoss
            | FaultKind::MessageCorruption
            | FaultKind::InputError
            | FaultKind::Byzantine => false,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            FaultKind::MessageLoss => "message-loss",
            FaultKind::ReceiverLoss => "receiver-loss",
            FaultKind::MessageCorruption => "message-corruption",
            FaultKind::InputError => "input-error",
            FaultKind::Crash => "crash",
            FaultKind::Reset => "reset",
            FaultKind::Byzantine => "byzantine",
        }
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a fault strikes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    Message(MessageId),
    Input(VarId),
    Process(ProcessId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TargetKind {
    Message,
    Input,
    Process,
}

impl Target {
    pub fn kind(self) -> TargetKind {
        match self {
            Target::Message(_) => TargetKind::Message,
            Target::Input(_) => TargetKind::Input,
            Target::Process(_) => TargetKind::Process,
        }
    }
}

impl TargetKind {
    pub fn name(self) -> &'static str {
        match self {
            TargetKind::Message => "message",
            TargetKind::Input => "input",
            TargetKind::Process => "process",
        }
    }
}

/// One `[[fault]]`, with a budget of its own. For a fault of a process, the budget counts different
/// processes and not occurrences, and one that is down counts in every period.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub kind: FaultKind,
    /// The most occurrences that one period can have, so never above the `max` of `over_time`.
    pub max_per_period: usize,
    pub over_time: Option<TimeBudget>,
    /// `None` means everything that the kind strikes.
    pub on: Option<Vec<Target>>,
}

/// At most `max` occurrences in any `periods` periods in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimeBudget {
    pub max: usize,
    /// At least 2, or `None` for all time.
    pub periods: Option<u32>,
    /// The `max_per_period` that the model states beside it, if any.
    pub stated_per_period: Option<usize>,
}

impl Fault {
    pub fn can_strike(&self, target: Target) -> bool {
        self.max_per_period > 0
            && self.kind.strikes() == target.kind()
            && self.on.as_ref().is_none_or(|on| on.contains(&target))
    }

    /// The number that a margin or a sweep varies: `max`, or else `max_per_period`.
    pub fn budget(&self) -> usize {
        self.over_time.map_or(self.max_per_period, |over_time| over_time.max)
    }

    /// The fault as it would be if the model stated another [`Fault::budget`].
    pub fn with_budget(&self, budget: usize) -> Fault {
        let stated = self.over_time.and_then(|over_time| over_time.stated_per_period);
        Fault {
            max_per_period: stated.map_or(budget, |stated| stated.min(budget)),
            over_time: self.over_time.map(|over_time| TimeBudget { max: budget, ..over_time }),
            ..self.clone()
        }
    }

    /// `at most 1 message-loss a period, and 2 in any 5 periods in a row`
    pub fn describe_budget(&self) -> String {
        let (each_period, kind) = (self.max_per_period, self.kind);
        let most = match kind.strikes() {
            TargetKind::Message | TargetKind::Input => format!("{each_period} {kind}"),
            TargetKind::Process => {
                format!("{} with a {kind} fault", count(each_period as u64, "process"))
            }
        };
        let Some(TimeBudget { max, periods, .. }) = self.over_time else {
            return format!("at most {most} a period");
        };
        let span = periods.map_or("all time".to_owned(), |n| format!("any {n} periods in a row"));
        if each_period < max {
            format!("at most {most} a period, and {max} in {span}")
        } else {
            format!("at most {most} in {span}")
        }
    }
}

/// One `[[protect]]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Protection {
    pub on: Protected,
    /// `None` leaves the choice among all patterns.
    pub patterns: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Protected {
    Message(MessageId),
    Input(VarId),
}

impl Protected {
    pub fn target(self) -> Target {
        match self {
            Protected::Message(message) => Target::Message(message),
            Protected::Input(input) => Target::Input(input),
        }
    }
}
