//! Goals with a past and budgets over time, against the format's own words.

use holdfast_model::{History, Model, Operand, Spending, parse};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

fn model(keys: &str) -> Model {
    let process = "[process.A]\ninputs.e = 'bool'\nvars.x = { type = 'u8', init = 5 }";
    parse(&format!("period = '1ms'\n{keys}\n{process}"), "test").unwrap()
}

/// One character a period, for `A.e` and for the goal: `1`, `0`, or `?` for unknown. `A.x` is 7.
fn judged(goal: &str, inputs: &str) -> String {
    let model = model(&format!("goal = '{goal}'"));
    let mut history = History::at_boot(&model);
    let period = |e: char| {
        let read = |operand: Operand| [e.to_digit(2).map(i64::from), Some(7)][operand.var().0];
        history.end_period(&model, &read)[0].map_or('?', |is_met| if is_met { '1' } else { '0' })
    };
    inputs.chars().map(period).collect()
}

#[test]
fn a_past_has_the_documented_values() {
    for (goal, inputs, values) in [
        ("prev(A.e)", "1101", "0110"),
        ("prev(!A.e)", "1101", "1001"),
        ("prev(A.x) == 5", "000", "100"),
        ("prev(prev(A.x + 1)) == 6", "000", "110"),
        ("held(A.e, 1)", "1101", "1101"),
        ("held(A.e, 3)", "11110111", "00110001"),
        ("held(true, 2)", "000", "011"),
        ("ever(A.e)", "0010", "0011"),
        ("prev(held(true, 1))", "00", "01"),
        ("prev(!ever(true))", "00", "10"),
        ("held(prev(A.x) == 5, 1)", "00", "10"),
        ("ever(held(A.e, 2))", "10110", "00011"),
        // The `held` counts on while `||` has no need of it.
        ("A.e || held(A.x == 7, 3)", "110", "111"),
        ("prev(A.e) == A.e == prev(A.e)", "011", "011"),
    ] {
        assert_eq!(judged(goal, inputs), values, "{goal}");
    }
}

#[test]
fn a_gap_leaves_open_just_what_depends_on_it() {
    for (goal, inputs, values) in [
        ("prev(A.e)", "1?10", "01?1"),
        ("held(A.e, 2)", "11?110", "01??10"),
        ("held(A.e, 3)", "0?1011", "000000"),
        ("ever(A.e)", "0?01?", "0??11"),
        ("held(A.e, 2) implies A.x == 7", "1?1", "111"),
    ] {
        assert_eq!(judged(goal, inputs), values, "{goal}");
    }
}

#[test]
fn what_is_judged_despite_a_gap_is_right_however_the_gap_is_filled() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for goal in ["held(prev(A.e) != A.e, 2)", "ever(held(!A.e, 3)) implies prev(prev(A.e))"] {
        for _ in 0..200 {
            let whole = String::from_iter((0..10).map(|_| ['0', '1'][rng.random_range(0..2)]));
            let gappy = whole.chars().map(|e| if rng.random_bool(0.2) { '?' } else { e });
            let (sure, open) = (judged(goal, &whole), judged(goal, &String::from_iter(gappy)));
            assert!(sure.chars().zip(open.chars()).all(|(s, o)| o == s || o == '?'), "{whole}");
        }
    }
}

#[test]
fn a_past_that_is_written_twice_is_kept_once() {
    let model = model("goal = ['held(prev(A.e), 2)', '!held( prev(A.e), 2 ) || prev(A.e)']");
    let texts = Vec::from_iter(model.pasts.iter().map(|past| past.text.as_str()));
    assert_eq!(texts, ["prev(A.e)", "held(prev(A.e), 2)"]);
}

#[test]
fn a_budget_allows_what_its_sentence_says() {
    for (budget, sentence, greedy) in [
        ("max_per_period = 2", "2 input-error a period", [2, 2, 2, 2, 2, 2]),
        ("max = 2, periods = 1", "2 input-error a period", [2, 2, 2, 2, 2, 2]),
        ("max = 2", "2 input-error in all time", [2, 0, 0, 0, 0, 0]),
        ("max = 2, periods = 2", "2 input-error in any 2 periods in a row", [2, 0, 2, 0, 2, 0]),
        (
            "max_per_period = 2, max = 3, periods = 4",
            "2 input-error a period, and 3 in any 4 periods in a row",
            [2, 1, 0, 0, 2, 1],
        ),
    ] {
        let fault = format!("fault = [{{ kind = 'input-error', {budget} }}]");
        let model = model(&format!("goal = 'true'\nassume = '!A.e'\n{fault}"));
        let mut spending = Spending::new(&model.faults[0]);
        let spend_all = |_| {
            let left = spending.left();
            spending.end_period(left);
            left
        };
        assert_eq!(greedy.map(spend_all), greedy, "{budget}");
        let assumptions = model.to_closed().unwrap().assumptions();
        assert_eq!(assumptions[0], "the true inputs satisfy `!A.e` (assume)");
        assert_eq!(assumptions[1], format!("at most {sentence}, on any input"));
    }
}
