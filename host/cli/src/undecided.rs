//! Tells what a proof with no verdict has found out.

use holdfast_synth::Undecided;
use serde_json::json;

use crate::answer::Answer;

pub(crate) fn add_to(answer: Answer, undecided: &Undecided) -> Answer {
    let Undecided { why, open, advice } = undecided;
    let entries =
        open.iter().map(|goal| json!({ "goal": goal.text, "safe_periods": goal.safe_periods }));
    answer
        .section("Goals that are still open", &Vec::from_iter(open.iter().map(ToString::to_string)))
        .section("What to try", advice)
        .keys(json!({ "why": why, "open_goals": Vec::from_iter(entries), "advice": advice }))
}
