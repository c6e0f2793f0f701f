//! What can be found wrong with a period, and what follows from it.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

/// Ordered so that the verdict of a whole is the greatest among its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    Inconclusive,
    Fail,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Pass => "pass",
            Verdict::Inconclusive => "inconclusive",
            Verdict::Fail => "fail",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Finding {
    pub kind: FindingKind,
    pub message: String,
}

impl Finding {
    pub(crate) fn new(kind: FindingKind, message: impl Into<String>) -> Finding {
        Finding { kind, message: message.into() }
    }
}

/// Causes come before their effects, which is the order in which a period's findings are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FindingKind {
    Rig,
    WrongBuild,
    Interrupted,
    /// The firmware used a peripheral in a way that the chip, or its model, does not allow.
    ChipMisuse,
    Assert,
    FaultHandler,
    StackOverflow,
    Reset,
    ExternalReset,
    AfterReset,
    WrongBitrate,
    SilentBoard,
    /// A board sent nothing in real time. The rig may be as much to blame as the firmware.
    Unresponsive,
    Overrun,
    /// A user's function gave two results for the same arguments.
    ImpureFunction,
    UnexpectedFrame,
    FrameOutsideWindow,
    /// The bus took longer than `wcmtt`.
    LateFrame,
    /// A board could not keep to `clock_skew`, and said so.
    ClockSync,
    BusOff,
    /// A frame went missing on a rig that can lose frames.
    UnplannedLoss,
    /// The frame that a fault was planned for never came, on a rig that can lose frames.
    FaultNotFired,
    MissingInputs,
    MissingRecord,
    BadRecord,
    /// A receiver found a frame late although the bus was on time.
    LateDelivery,
    /// The boards were further apart than `clock_skew`, and none of them noticed.
    ClockSkew,
    /// A board's periods are longer or shorter than the model's.
    PeriodLength,
    MissingFrame,
    /// The search for an order that accounts for the period was given up.
    TooManyOrders,
    /// No order that the model allows gives the frames and values that were seen.
    Nonconformance,
    GoalViolated,
    /// A goal with a past depends on an earlier period that could not be judged.
    GoalUnjudged,
}

/// What a finding says about the firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    /// It is at fault, whatever else happened.
    Certain,
    /// It is at fault, if nothing casts doubt on the period.
    IfSound,
    /// The period was not the experiment that it was meant to be.
    Doubt,
    /// What ran was not this model's system, so nothing in the period can be blamed on it.
    Void,
}

impl FindingKind {
    fn properties(self) -> (&'static str, Severity) {
        match self {
            FindingKind::Rig => ("rig", Severity::Doubt),
            FindingKind::WrongBuild => ("wrong-build", Severity::Void),
            FindingKind::Interrupted => ("interrupted", Severity::Doubt),
            FindingKind::ChipMisuse => ("chip-misuse", Severity::Certain),
            FindingKind::Assert => ("assert", Severity::Certain),
            FindingKind::FaultHandler => ("fault-handler", Severity::Certain),
            FindingKind::StackOverflow => ("stack-overflow", Severity::Certain),
            FindingKind::Reset => ("reset", Severity::Certain),
            FindingKind::ExternalReset => ("external-reset", Severity::Void),
            FindingKind::AfterReset => ("after-reset", Severity::Void),
            FindingKind::ClockSync => ("clock-sync", Severity::Doubt),
            FindingKind::ClockSkew => ("clock-skew", Severity::IfSound),
            FindingKind::PeriodLength => ("period-length", Severity::IfSound),
            FindingKind::UnplannedLoss => ("unplanned-loss", Severity::Doubt),
            FindingKind::WrongBitrate => ("wrong-bitrate", Severity::Certain),
            FindingKind::SilentBoard => ("silent-board", Severity::Certain),
            FindingKind::Unresponsive => ("unresponsive", Severity::Doubt),
            FindingKind::Overrun => ("overrun", Severity::Certain),
            FindingKind::ImpureFunction => ("impure-function", Severity::Certain),
            FindingKind::UnexpectedFrame => ("unexpected-frame", Severity::Certain),
            FindingKind::FrameOutsideWindow => ("frame-outside-window", Severity::Certain),
            FindingKind::LateFrame => ("late-frame", Severity::Doubt),
            FindingKind::BusOff => ("bus-off", Severity::Doubt),
            FindingKind::MissingInputs => ("missing-inputs", Severity::Doubt),
            FindingKind::MissingRecord => ("missing-record", Severity::Doubt),
            FindingKind::BadRecord => ("bad-record", Severity::IfSound),
            FindingKind::LateDelivery => ("late-delivery", Severity::IfSound),
            FindingKind::MissingFrame => ("missing-frame", Severity::IfSound),
            FindingKind::FaultNotFired => ("fault-not-fired", Severity::Doubt),
            FindingKind::TooManyOrders => ("too-many-orders", Severity::Doubt),
            FindingKind::Nonconformance => ("nonconformance", Severity::IfSound),
            FindingKind::GoalUnjudged => ("goal-unjudged", Severity::Doubt),
            FindingKind::GoalViolated => ("goal-violated", Severity::IfSound),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.properties().0
    }

    pub(crate) fn casts_doubt(self) -> bool {
        matches!(self.properties().1, Severity::Doubt | Severity::Void)
    }
}

impl Serialize for FindingKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl Verdict {
    /// The verdict on one period.
    pub(crate) fn of(findings: &[Finding]) -> Verdict {
        let any = |weight| findings.iter().any(|finding| finding.kind.properties().1 == weight);
        if findings.is_empty() {
            Verdict::Pass
        } else if any(Severity::Void) || (any(Severity::Doubt) && !any(Severity::Certain)) {
            Verdict::Inconclusive
        } else {
            Verdict::Fail
        }
    }
}
