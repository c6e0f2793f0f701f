//! From whatever model the user gave to a closed one, with the verifier's verdict on it.

use holdfast_campaign::{Proof, ProofVerdict};
use holdfast_model::{ClosedModel, Model, Placement};
use holdfast_synth::{Outcome, Reason, Solution, Trace, Verdict};
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::library::Patterns;
use crate::out_file::Signature;
use crate::search::SearchArgs;
use crate::source::Source;
use crate::vacuity::VacuousGoals;
use crate::{drawing, input, table, terminal};

pub(crate) const SIGNATURE: Signature = Signature {
    opening: "# Closed by holdfast synth, which picked or timed the actions marked `inserted`.",
    ending: |hash| format!(" ({})", &hash[..12]),
};

const UNFINISHED: &str =
    "# The search did not finish. This model holds, but a cheaper one may exist.\n";

pub(crate) struct Closed {
    pub text: String,
    pub model: ClosedModel,
    pub proof: Proof,
    pub counterexample: Option<Trace>,
    pub was_synthesized: bool,
}

/// Why synthesis gave no model.
pub(crate) enum NoSolution {
    Unrealizable {
        reason: Reason,
        explanation: Vec<String>,
    },
    GaveUp {
        why: String,
        best: Option<Box<Solution>>,
        least_picks: usize,
        explanation: Vec<String>,
    },
}

/// Synthesizes an open model. A closed one is taken as it stands, whether or not it holds.
pub(crate) fn close(
    source: &Source,
    model: &Model,
    search: &SearchArgs,
) -> Result<Result<Closed, NoSolution>, Failure> {
    let mut warnings = input::warnings(source, model);
    let limits = search.timeout.limits();
    let (text, model, verdict, was_synthesized) = match model.to_closed() {
        Ok(closed) => {
            let text = without_schema_line(&with_computed_wcmtts(source, &closed)).to_owned();
            let verdict = holdfast_synth::verify(&closed, &limits);
            (text, closed, verdict, false)
        }
        Err(_) => match synthesize(source, model, search)? {
            Ok(Solution { text, model, method, warnings: more, .. }) => {
                warnings.extend(more);
                (text, model, Verdict::Holds { method }, true)
            }
            Err(no_solution) => return Ok(Err(no_solution)),
        },
    };
    let vacuous = VacuousGoals::of(&model, &verdict, &limits);
    vacuous.sentences().iter().for_each(terminal::warning);
    warnings.extend(vacuous.sentences());

    let mut proof = proof(&model, &verdict);
    proof.detail.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
    proof.vacuous_goals = vacuous.proven().collect();
    let counterexample = if let Verdict::Violated(trace) = verdict { Some(trace) } else { None };
    Ok(Ok(Closed { text, model, proof, counterexample, was_synthesized }))
}

fn with_computed_wcmtts(source: &Source, model: &ClosedModel) -> String {
    if !model.messages.iter().any(|message| message.wcmtt_is_computed) {
        return source.text.clone();
    }
    let as_given = |id| vec![Placement { candidate: 0, window: model.action(id).window }];
    let closing =
        model.process_ids().map(|p| model.actions_of(p).map(as_given).collect()).collect();
    holdfast_model::close(&source.text, model, &closing)
}

pub(crate) fn synthesize(
    source: &Source,
    model: &Model,
    search: &SearchArgs,
) -> Result<Result<Solution, NoSolution>, Failure> {
    let options = search.options();
    let finish = |mut solution: Solution, note: &str| {
        let known = model.warnings();
        let all = solution.model.warnings().into_iter();
        solution.warnings.extend(all.filter(|warning| !known.contains(warning)));
        solution.warnings.iter().for_each(terminal::warning);
        let text = SIGNATURE.sign(&format!("{note}{}", without_schema_line(&solution.text)));
        Solution { text, ..solution }
    };
    let outcome = match Patterns::load(&search.patterns)?.expand(source, model)? {
        Ok(expansion) => expansion.synthesize(&options),
        Err(why) => Outcome::inconclusive(why),
    };
    Ok(match outcome {
        Outcome::Synthesized(solution) => Ok(finish(solution, "")),
        Outcome::Unrealizable { reason, explanation } => {
            Err(NoSolution::Unrealizable { reason, explanation })
        }
        Outcome::Inconclusive { why, best, least_picks, explanation } => {
            let best = best.map(|best| Box::new(finish(best, UNFINISHED)));
            Err(NoSolution::GaveUp { why, best, least_picks, explanation })
        }
    })
}

/// An editor follows that line's path from the file's own folder, and a result may be saved anywhere.
fn without_schema_line(text: &str) -> &str {
    let rest = text.strip_prefix("#:schema ").and_then(|line| line.split_once('\n'));
    rest.map_or(text, |(_, rest)| rest)
}

fn proof(model: &ClosedModel, verdict: &Verdict) -> Proof {
    let chart = match verdict {
        Verdict::Violated(trace) => Some(drawing::chart(model, trace)),
        _ => None,
    };
    let (verdict, detail) = match verdict {
        Verdict::Holds { method } => (ProofVerdict::Holds, vec![format!("proven with {method}")]),
        Verdict::Violated(trace) => (ProofVerdict::Violated, trace.story(model)),
        Verdict::Inconclusive(undecided) => {
            (ProofVerdict::Inconclusive, [&[undecided.to_string()], &undecided.advice[..]].concat())
        }
    };
    Proof { verdict, reason: None, detail, vacuous_goals: Vec::new(), chart }
}

impl NoSolution {
    pub(crate) fn proof(self) -> Proof {
        let (verdict, reason, detail) = match self {
            NoSolution::Unrealizable { reason, explanation } => {
                (ProofVerdict::Unrealizable, Some(reason.to_string()), explanation)
            }
            NoSolution::GaveUp { why, explanation, .. } => {
                (ProofVerdict::Inconclusive, None, [vec![why], explanation].concat())
            }
        };
        Proof { verdict, reason, detail, vacuous_goals: Vec::new(), chart: None }
    }

    pub(crate) fn answer(&self) -> Answer {
        match self {
            NoSolution::Unrealizable { reason, explanation } => {
                let meaning = match reason {
                    Reason::NoMechanism => "no choice of picks meets the goal, whatever its timing",
                    Reason::NoSchedule => {
                        "a mechanism exists, but it does not fit in the time given"
                    }
                };
                Answer::new(Status::Negative, "unrealizable", format!("{reason}; {meaning}"))
                    .paragraph(explanation.clone())
                    .keys(json!({ "reason": reason.to_string(), "explanation": explanation }))
            }
            NoSolution::GaveUp { why, best, least_picks, explanation } => {
                let mut answer = Answer::inconclusive(why).keys(
                    json!({ "why": why, "least_picks": least_picks, "explanation": explanation }),
                );
                if let Some(best) = best {
                    let heading = "The best so far. It holds, but a cheaper result may exist";
                    let schedule = table::schedule_json(&best.model);
                    answer = answer
                        .section(heading, &table::schedule(&best.model))
                        .keys(json!({ "best": { "picks": best.picks, "schedule": schedule } }));
                }
                answer.paragraph(explanation.clone())
            }
        }
    }
}
