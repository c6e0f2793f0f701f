use std::path::PathBuf;

use holdfast_model::{ClosedModel, Fault, count};
use holdfast_synth::{Limits, Margin, Verdict};
use serde_json::{Value, json};

use crate::answer::{Answer, Failure, Status};
use crate::drawing::{self, Drawing};
use crate::search::TimeoutArgs;
use crate::vacuity::VacuousGoals;
use crate::{input, undecided};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The model's TOML file; every action needs a window
    model: PathBuf,
    /// Also show the interleaving model
    #[arg(long)]
    explain: bool,
    /// Also find the largest budget of each fault that the model survives
    #[arg(long)]
    margin: bool,
    #[command(flatten)]
    drawing: Drawing,
    #[command(flatten)]
    timeout: TimeoutArgs,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let (source, model) = input::read_model(&args.model)?;
    let model = input::require_closed(&model, &args.model)?;
    args.drawing.check(None)?;
    let limits = args.timeout.limits();
    let explanation = args.explain.then(|| holdfast_synth::interleaving_model(&model));
    let begin = |status, verdict, summary: String| {
        Answer::new(status, verdict, summary)
            .paragraph(explanation.clone().unwrap_or_default())
            .keys(json!({ "model": model.name, "assumptions": model.assumptions() }))
    };

    let verdict = holdfast_synth::verify(&model, &limits);
    let drawn = args.drawing.save(|| match &verdict {
        Verdict::Violated(trace) => drawing::chart(&model, trace).to_svg(),
        _ => holdfast_draw::schedule(&model),
    })?;
    let vacuous = VacuousGoals::of(&model, &verdict, &limits);
    let answer = match verdict {
        Verdict::Holds { method } => {
            let summary =
                format!("in every period, for all inputs, orders and faults; proven with {method}")
                    + &vacuous.caveat();
            begin(Status::Success, "holds", summary)
                .section("The proof assumes that", &model.assumptions())
                .keys(json!({ "method": method }))
        }
        Verdict::Violated(trace) => {
            let (goal, story) = (&model.goals[trace.goal].text, trace.story(&model));
            let periods = count(trace.periods.len() as u64, "period");
            begin(Status::Negative, "violated", format!("`{goal}` can be false after {periods}"))
                .keys(json!({ "goal": goal, "periods": trace.periods.len(), "trace": story }))
                .paragraph(story)
        }
        Verdict::Inconclusive(undecided) => undecided::add_to(
            begin(Status::Inconclusive, "inconclusive", undecided.why.clone()),
            &undecided,
        ),
    };
    let answer = vacuous.add_to(answer, input::warnings(&source, &model));
    let answer = answer.paragraph(drawn).keys(json!({ "explanation": explanation }));
    Ok(if args.margin { with_margins(answer, &model, &limits) } else { answer })
}

fn with_margins(answer: Answer, model: &ClosedModel, limits: &Limits) -> Answer {
    let margins = holdfast_synth::margin(model, limits);
    let (lines, entries): (Vec<String>, Vec<Value>) =
        model.faults.iter().zip(margins).map(|(fault, margin)| describe(fault, margin)).unzip();
    answer
        .section("Margins, each with the other budgets as stated", &lines)
        .keys(json!({ "margins": entries }))
}

fn describe(fault: &Fault, margin: Margin) -> (String, Value) {
    let periods = fault.over_time.map_or(Some(1), |over_time| over_time.periods);
    let span = match periods {
        Some(1) => "a period".to_owned(),
        Some(periods) => format!("in any {periods} periods in a row"),
        None => "in all time".to_owned(),
    };
    let (text, bound, survives) = match margin {
        Margin::ViolatedWithout => ("is violated even without it".to_owned(), "none", None),
        Margin::UpTo(most) => (format!("survives {most} {span}, and no more"), "exact", Some(most)),
        Margin::AnyNumber => ("survives any number".to_owned(), "any", None),
        Margin::Inconclusive { at_least: Some(least), why } => {
            (format!("survives at least {least} {span} ({why})"), "at-least", Some(least))
        }
        Margin::Inconclusive { at_least: None, why } => {
            (format!("is undecided ({why})"), "unknown", None)
        }
    };
    let (kind, stated) = (fault.kind.name(), fault.budget());
    let entry = json!({ "kind": kind, "stated": stated, "bound": bound, "survives": survives, "periods": periods });
    (format!("{kind} (stated {stated}): the model {text}"), entry)
}
