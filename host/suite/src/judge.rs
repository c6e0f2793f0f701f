//! Compares what a command answered with what was expected of it.

use std::collections::BTreeSet;

use holdfast_campaign::Verdict;
use holdfast_model::ClosedModel;
use serde_json::Value;

use crate::figure::{Figure, elements};
use crate::file::Entry;
use crate::test::Judgement;

/// How a test's command ended.
#[derive(Clone, Debug)]
pub enum Ending {
    /// By itself, with this exit status and this JSON object.
    Answered(i32, Value),
    /// In any other way, told as a sentence.
    Unanswered(String),
}

impl Judgement {
    /// `closed` is the model that the command read or made, if that is closed.
    pub fn new(entry: &Entry, ending: Ending, closed: Option<&ClosedModel>) -> Judgement {
        let (exit_status, answer) = match ending {
            Ending::Answered(exit_status, answer) => (exit_status, answer),
            Ending::Unanswered(why) => return Judgement::inconclusive(why),
        };
        let (status, summary) = compare(entry, exit_status, &answer);
        Judgement {
            status,
            verdict: answer["verdict"].as_str().map(str::to_owned),
            detail: detail(&answer),
            figures: Figure::all(&answer, closed),
            ..Judgement::inconclusive(summary)
        }
    }
}

fn compare(entry: &Entry, exit_status: i32, answer: &Value) -> (Verdict, String) {
    let (expected, verdict) = (&entry.test.expect, answer["verdict"].as_str().unwrap_or_default());
    let mut said = match explanation(answer) {
        Some(explanation) => format!("{verdict}: {explanation}"),
        None => verdict.to_owned(),
    };
    if answer["fallback"].is_string() {
        said += " (on QEMU, because the rig was not ready)";
    }
    // Bad input, a missing tool and a time limit are none of the command's verdicts on a model.
    let status_of_verdict = entry.command.verdicts().iter().position(|&known| known == verdict);
    if status_of_verdict.is_none_or(|status| status as i32 != exit_status) {
        return (Verdict::Inconclusive, said);
    }
    if verdict != expected {
        return (Verdict::Fail, format!("expected {expected}, got {said}"));
    }
    // A violated model fails a run whatever the rig does, which must not hide a broken rig.
    if answer["failed_periods"] == 0 && answer["inconclusive_periods"].as_u64() > Some(0) {
        return (Verdict::Inconclusive, format!("the boards could not be judged; {said}"));
    }
    let reasons = reasons(answer);
    match &entry.test.reason {
        Some(reason) if !reasons.contains(reason.as_str()) => {
            let found = if reasons.is_empty() { vec!["none"] } else { Vec::from_iter(reasons) };
            let found = found.join(", ");
            (Verdict::Fail, format!("expected the reason {reason}, got {found}; {said}"))
        }
        None if answer["proof"]["verdict"] == "unrealizable" => {
            (Verdict::Fail, format!("no firmware ran, and the test gives no `reason`; {said}"))
        }
        _ => (Verdict::Pass, said),
    }
}

/// Why it is unrealizable, and the kinds of finding in the periods that failed.
fn reasons(answer: &Value) -> BTreeSet<&str> {
    let failed = elements(&answer["troubled_periods"]).iter().filter(|p| p["verdict"] == "fail");
    let kinds = failed.flat_map(|period| elements(&period["findings"])).map(|f| &f["kind"]);
    let stated = [&answer["reason"], &answer["proof"]["reason"]];
    kinds.chain(stated).filter_map(Value::as_str).collect()
}

/// The answer's own words on its verdict.
fn explanation(answer: &Value) -> Option<String> {
    let error = &answer["errors"][0];
    let place =
        error["file"].as_str().map(|f| format!("{f}:{}:{}: ", error["line"], error["column"]));
    let text = |key: &str| answer[key].as_str();
    let error = error["message"].as_str().map(|why| format!("{}{why}", place.unwrap_or_default()));
    error
        .or_else(|| ["summary", "why", "reason"].into_iter().find_map(text).map(str::to_owned))
        .or_else(|| text("goal").map(|goal| format!("`{goal}` can be false")))
        .or_else(|| text("method").map(|method| format!("proven with {method}")))
}

fn detail(answer: &Value) -> Vec<String> {
    let lines = |list: &Value| {
        Vec::from_iter(elements(list).iter().filter_map(Value::as_str).map(str::to_owned))
    };
    let mut detail = lines(&answer["trace"]);
    if answer["verdict"] == "unrealizable" {
        detail.extend(lines(&answer["explanation"]));
    }
    if answer["proof"]["verdict"] != "holds" {
        detail.extend(lines(&answer["proof"]["detail"]));
    }
    for period in elements(&answer["troubled_periods"]) {
        let messages = elements(&period["findings"]).iter().filter_map(|f| f["message"].as_str());
        let told = lines(&period["faults"]).into_iter().chain(messages.map(str::to_owned));
        let number = &period["period"];
        detail.extend(told.map(|line| format!("on the boards, period {number}: {line}")));
    }
    detail
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::Suite;

    fn status(expectation: &str, exit_status: i32, answer: Value) -> Verdict {
        let text = format!("[[test]]\ncommand = 'run'\nmodel = 'm'\n{expectation}");
        let entry = &Suite::parse(&text, "").unwrap().entries[0];
        Judgement::new(entry, Ending::Answered(exit_status, answer), None).status
    }

    #[test]
    fn only_a_verdict_on_the_model_meets_an_expectation() {
        let broken_rig =
            json!({ "verdict": "fail", "failed_periods": 0, "inconclusive_periods": 1 });
        for (exit_status, answer, expected) in [
            (1, json!({ "verdict": "fail" }), Verdict::Pass),
            (0, json!({ "verdict": "pass" }), Verdict::Fail),
            (2, json!({ "verdict": "invalid" }), Verdict::Inconclusive),
            (3, json!({ "verdict": "inconclusive" }), Verdict::Inconclusive),
            (3, json!({ "verdict": "fail" }), Verdict::Inconclusive),
            (1, json!({}), Verdict::Inconclusive),
            (1, broken_rig, Verdict::Inconclusive),
        ] {
            assert_eq!(
                status("expect = 'fail'", exit_status, answer.clone()),
                expected,
                "{answer}"
            );
        }
    }

    #[test]
    fn a_failure_for_another_reason_is_a_failure() {
        let period = json!({ "verdict": "fail", "findings": [{ "kind": "overrun" }] });
        let answer = json!({ "verdict": "fail", "troubled_periods": [period] });
        let with =
            |reason| status(&format!("expect = 'fail'\nreason = '{reason}'"), 1, answer.clone());
        assert_eq!([with("overrun"), with("goal-violated")], [Verdict::Pass, Verdict::Fail]);
    }
}
