//! The record of a run. Its JSON form is a public format; the others are views of it.

mod chart;
mod html;
mod junit;
mod text;

use holdfast_draw::Sequence;
use holdfast_model::{ClosedModel, count};
use holdfast_rig::{Inspection, StackUse};
use serde::Serialize;

use crate::finding::Verdict;
use crate::outcome::{Outcome, Premise};
use crate::timing::GatewayDelay;

/// The version of `report.json`. Keys may be added without changing it.
const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize)]
pub struct Report {
    format: u32,
    pub verdict: Verdict,
    /// The verdict's reason, in a sentence.
    pub summary: String,
    model: String,
    goals: Vec<String>,
    proof: Proof,
    assumptions: Vec<String>,
    #[serde(flatten)]
    setting: Setting,
    #[serde(flatten)]
    pub outcome: Outcome,
    #[serde(skip)]
    closed: Option<ClosedModel>,
}

/// What the verifier said of the closed model.
#[derive(Clone, Debug, Serialize)]
pub struct Proof {
    pub verdict: ProofVerdict,
    /// Why it is unrealizable: `no-mechanism` or `no-schedule`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The method, the counterexample's story, or why it gave up.
    pub detail: Vec<String>,
    /// The indexes of the goals `a implies b` whose `a` is proven never to be true.
    #[serde(skip)]
    pub vacuous_goals: Vec<usize>,
    /// The counterexample, if there is one.
    #[serde(skip)]
    pub chart: Option<Sequence>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ProofVerdict {
    Holds,
    Violated,
    /// No closed model exists, so there was nothing to run.
    Unrealizable,
    Inconclusive,
}

/// What it takes to repeat a run.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Setting {
    pub holdfast: String,
    /// Of `model.toml`.
    pub model_sha256: Option<String>,
    pub seed: u64,
    pub rig: Option<String>,
    /// `qemu`, `exact`, `boards`, `emulated-boards` or `mixed-boards`.
    pub ran_on: Option<&'static str>,
    /// Whether the images were those for production, which have no harness.
    pub production: bool,
    /// How many times longer than in `model.toml` every time is.
    pub stretch: Option<u32>,
    /// Why the rig that was asked for was given up for QEMU.
    pub fallback: Option<String>,
    pub gateway: Option<GatewayDelay>,
    pub compiler: Option<String>,
    pub images: Vec<ImageInfo>,
    /// What kept the firmware from being built or started, if anything did.
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ImageInfo {
    pub process: String,
    pub board: String,
    pub file: String,
    pub build_id: String,
    pub flash_bytes: u32,
    pub ram_bytes: u32,
    /// The hooks that did nothing, because the user's C leaves them out.
    pub stand_ins: Vec<String>,
    /// The peripherals that its hooks used, and for which the exact emulator stood in.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub peripheral_stand_ins: Vec<String>,
    /// Only the exact emulator measures them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stacks: Vec<StackDepth>,
}

#[derive(Clone, Debug, Serialize)]
pub struct StackDepth {
    task: String,
    used_bytes: u32,
    size_bytes: u32,
}

impl ImageInfo {
    /// Takes each run, in any order.
    pub fn add(&mut self, Inspection { stacks, stood_in_for, .. }: Inspection) {
        for StackUse { task, used_bytes, size_bytes } in stacks {
            match self.stacks.iter_mut().find(|stack| stack.task == task) {
                Some(stack) => stack.used_bytes = stack.used_bytes.max(used_bytes),
                None => self.stacks.push(StackDepth { task, used_bytes, size_bytes }),
            }
        }
        self.peripheral_stand_ins.extend(stood_in_for);
        self.peripheral_stand_ins.sort();
        self.peripheral_stand_ins.dedup();
    }

    /// What the exact emulator has seen, in sentences.
    fn inspection_lines(&self) -> Vec<String> {
        let (name, mut lines) = (&self.process, Vec::new());
        if !self.stacks.is_empty() {
            let depth = |stack: &StackDepth| {
                format!("{} {} of {}", stack.task, stack.used_bytes, stack.size_bytes)
            };
            let depths = Vec::from_iter(self.stacks.iter().map(depth)).join(", ");
            lines.push(format!("deepest stacks of {name}, in bytes: {depths}"));
        }
        if !self.peripheral_stand_ins.is_empty() {
            lines.push(format!(
                "the hooks of {name} had only a stand-in for {}, so their use of it is not tested, \
                 and waiting for it took no time",
                self.peripheral_stand_ins.join(" and ")
            ));
        }
        lines
    }
}

impl ProofVerdict {
    fn name(self) -> &'static str {
        match self {
            ProofVerdict::Holds => "holds",
            ProofVerdict::Violated => "violated",
            ProofVerdict::Unrealizable => "unrealizable",
            ProofVerdict::Inconclusive => "inconclusive",
        }
    }

    fn as_verdict(self) -> Verdict {
        match self {
            ProofVerdict::Holds => Verdict::Pass,
            ProofVerdict::Violated | ProofVerdict::Unrealizable => Verdict::Fail,
            ProofVerdict::Inconclusive => Verdict::Inconclusive,
        }
    }
}

impl Report {
    /// A run passes only if the model holds and the firmware agrees. `closed` is `None` when
    /// synthesis gave no model to run.
    pub fn new(
        model: &holdfast_model::Model,
        closed: Option<&ClosedModel>,
        proof: Proof,
        setting: Setting,
        mut outcome: Outcome,
    ) -> Report {
        outcome.note_vacuous(&proof.vacuous_goals);
        outcome.premises = Premise::all(model, &outcome.reach.points, &proof.vacuous_goals);
        let verdict = match setting.error {
            // With a tool missing, nothing may look like the outcome of a test.
            Some(_) => Verdict::Inconclusive,
            None => proof.verdict.as_verdict().max(outcome.verdict()),
        };
        Report {
            format: FORMAT_VERSION,
            verdict,
            summary: summary(&proof, &setting, &outcome),
            model: model.name.clone(),
            goals: model.goals.iter().map(|goal| goal.text.clone()).collect(),
            assumptions: closed.map(ClosedModel::assumptions).unwrap_or_default(),
            proof,
            setting,
            outcome,
            closed: closed.cloned(),
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("a report has only strings for keys")
    }
}

fn summary(proof: &Proof, setting: &Setting, outcome: &Outcome) -> String {
    if let Some(error) = &setting.error {
        return format!("the firmware did not run: {error}");
    }
    let (model, link) = match (proof.verdict, outcome.verdict()) {
        (ProofVerdict::Unrealizable, _) => {
            let reason = proof.reason.as_deref().unwrap_or_default();
            return format!("the model is unrealizable ({reason}), so there was nothing to run");
        }
        (ProofVerdict::Inconclusive, _) if setting.images.is_empty() => {
            return "synthesis gave up, so there was nothing to run".to_owned();
        }
        (ProofVerdict::Holds, Verdict::Pass) => ("the model holds", "and"),
        (ProofVerdict::Holds, _) => ("the model holds", "but"),
        (ProofVerdict::Violated, Verdict::Pass) => ("the model is violated", "although"),
        (ProofVerdict::Violated, _) => ("the model is violated", "and"),
        (ProofVerdict::Inconclusive, Verdict::Pass) => ("the proof is unfinished", "although"),
        (ProofVerdict::Inconclusive, _) => ("the proof is unfinished", "and"),
    };
    format!("{model}, {link} {}", firmware_summary(outcome))
}

fn firmware_summary(outcome: &Outcome) -> String {
    let Outcome { periods, violations, failed_periods, inconclusive_periods, .. } = *outcome;
    let verdict = outcome.verdict();
    let first = outcome.troubled_periods.iter().find(|period| period.verdict == verdict);
    let cause = first.and_then(|period| period.findings.first());
    let cause = cause.map(|finding| format!(" ({})", finding.kind.name())).unwrap_or_default();
    match verdict {
        Verdict::Pass => {
            let met = format!("the boards met the goal in all {periods} periods");
            let idle = outcome.premises.iter().filter(|premise| premise.periods == 0).count();
            match (idle, outcome.reach.given_up()) {
                (0, 0) => met,
                (0, left) => {
                    format!("{met}, but did not reach {}", count(left as u64, "cover point"))
                }
                _ => format!(
                    "{met}, but the premise of {} was never true",
                    count(idle as u64, "goal")
                ),
            }
        }
        Verdict::Fail if violations == failed_periods => {
            format!("the boards broke the goal in {violations} of {periods} periods")
        }
        Verdict::Fail => {
            format!("the firmware failed in {}{cause}", count(failed_periods, "period"))
        }
        Verdict::Inconclusive => match outcome.unseen() {
            Some(why) if inconclusive_periods == 0 => why,
            _ => format!("{} could not be judged{cause}", count(inconclusive_periods, "period")),
        },
    }
}
