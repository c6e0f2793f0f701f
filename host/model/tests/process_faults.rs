//! Faults of a process, against the format's own words.

use std::collections::BTreeSet;

use holdfast_model::{
    ActionId, Diagnostic, Health, History, Model, Operand, PeriodEnd, ProcessId, ProcessSpending,
    parse,
};

/// A sends to B, and C is on no network.
fn model(keys: &str, actions: &str) -> Result<Model, Diagnostic> {
    let text = format!(
        "period = '20ms'\n{keys}\nnetwork.can.wcmtt = '2ms'\n\
         message.m = {{ id = 1, from = 'A.x', to = 'B.x' }}\n[process]\n\
         A = {{ inputs.i = 'u8', vars.x = 'u8', actions = [{actions}] }}\nB.vars.x = 'u8'\nC = {{}}"
    );
    parse(&text, "test")
}

fn with_faults(faults: &str, actions: &str) -> Result<Model, Diagnostic> {
    model(&format!("goal = 'true'\nfault = [{faults}]"), actions)
}

/// Every process has this health, and everything reads 1.
struct All(Option<Health>);

impl PeriodEnd for All {
    fn read(&self, _: Operand) -> Option<i64> {
        Some(1)
    }

    fn health(&self, _: ProcessId) -> Option<Health> {
        self.0
    }
}

#[test]
fn a_goal_sees_zeros_in_a_process_that_is_down_but_its_true_inputs() {
    let goals = "goal = ['healthy(A)', 'A.x', 'valid(B.x)', 'A.i', 'prev(healthy(A))']";
    let model = model(goals, "").unwrap();
    let (yes, no) = (Some(true), Some(false));
    for (health, values) in [
        (Some(Health::Healthy), [yes, yes, yes, yes, yes]),
        (Some(Health::Byzantine), [no, yes, yes, yes, yes]),
        (Some(Health::Down), [no, no, no, yes, yes]),
        (None, [None, None, None, yes, yes]),
    ] {
        assert_eq!(History::at_boot(&model).end_period(&model, &All(health)), values);
    }
}

#[test]
fn a_budget_counts_different_processes() {
    for (budget, periods, is_allowed) in [
        ("max_per_period = 1", &["A", "B", "A"][..], true),
        ("max_per_period = 1", &["AB"], false),
        ("max = 1", &["A", "", "A", "A"], true),
        ("max = 1", &["A", "", "", "B"], false),
        ("max = 1, periods = 2", &["A", "A", "", "B"], true),
        ("max = 1, periods = 2", &["A", "B"], false),
        ("max = 2, periods = 3", &["A", "B", "A", "", "C"], true),
        ("max = 2, periods = 3", &["A", "B", "C"], false),
    ] {
        let model = with_faults(&format!("{{ kind = 'reset', {budget} }}"), "").unwrap();
        let mut spending = ProcessSpending::new(&model.faults[0]);
        let fits = |names: &&str| {
            let down =
                BTreeSet::from_iter(names.bytes().map(|name| ProcessId((name - b'A').into())));
            let fits = spending.allows(&down);
            spending.end_period(&down);
            fits
        };
        assert_eq!(periods.iter().all(fits), is_allowed, "{budget}: {periods:?}");
    }
}

#[test]
fn a_frame_can_be_lost_with_its_sender_until_an_action_follows_its_delivery() {
    let actions = "{ do = 'send m', window = ['0ms', '5ms'] }, \
        { do = 'skip', window = ['7ms', '20ms'] }, { do = 'skip', window = ['8ms', '20ms'] }";
    let model = with_faults("", actions).unwrap().to_closed().unwrap();
    let send = ActionId { process: ProcessId(0), index: 0 };
    let queued = model.stop_points(ProcessId(0)).map(|stop| model.may_be_queued(send, stop));
    assert_eq!(Vec::from_iter(queued), [false, true, true, false]);
}

#[test]
fn slower_actions_need_a_peer_that_stays_up_to_tell_the_period() {
    let reset = |keys: &str| format!("{{ kind = 'reset', {keys} }},");
    let crash = |keys: &str| format!("{{ kind = 'crash', {keys} }},");
    let (either, only_a) = ("on = ['A', 'B'], max = 1", "on = 'A', max = 1");
    for (faults, why) in [
        (reset(either), None),
        (crash("max = 3"), None),
        (reset(only_a) + &crash(only_a), None),
        (reset("max = 1"), Some("C is on no network")),
        (reset("on = ['A', 'B'], max = 2"), Some("can be down at once")),
        (reset(either) + &crash(only_a), Some("can be down at once")),
    ] {
        assert!(with_faults(&faults, "{ do = 'skip' }").is_ok());
        match (with_faults(&faults, "{ do = 'skip', every = 2 }"), why) {
            (Ok(_), None) => {}
            (Err(error), Some(why)) if error.message.contains(why) => {}
            (other, _) => panic!("{faults}: {other:?}"),
        }
    }
}

#[test]
fn the_assumptions_say_what_a_faulty_board_is_trusted_with() {
    let faults =
        "{ kind = 'crash', max = 1 }, { kind = 'byzantine', on = 'A', max_per_period = 1 }";
    let listed = with_faults(faults, "").unwrap().to_closed().unwrap().assumptions().join("\n");
    for part in [
        "at most 1 process with a crash fault in all time, on any process",
        "at most 1 process with a byzantine fault a period, on A",
        "a stopped board's outputs are off",
        "keeps the time correctly",
    ] {
        assert!(listed.contains(part), "{listed}");
    }
}

#[test]
fn a_mistake_gets_its_cause() {
    for (result, cause) in [
        (with_faults("{ kind = 'crash', on = 'm', max = 1 }", ""), "strikes processes"),
        (with_faults("{ kind = 'message-loss', on = 'A', max = 1 }", ""), "this is a process"),
        (with_faults("{ kind = 'reset', on = 'D', max = 1 }", ""), "unknown process `D`"),
        (model("goal = 'healthy(D)'", ""), "unknown process `D`"),
        (model("goal = 'true'", "{ do = 'x := healthy(B)' }"), "only a goal"),
        (model("goal = 'true'\nprotect = [{ on = 'A' }]", ""), "this is a process"),
    ] {
        let error = result.expect_err(cause);
        assert!(error.message.contains(cause) && error.help.is_some(), "{cause}: {error:?}");
    }
}
