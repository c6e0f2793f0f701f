//! Checks a result against the model it came from, using nothing that the search computed.
//! Parsing has already shown that it is schedulable, and the verifier shows that it holds.

use std::collections::BTreeSet;

use holdfast_model::{Action, ClosedModel, Message, Model, Step, TimedAction};

/// Whether `closed` is `open` with `picks` picks and with windows. If not, a phrase says how not.
pub(super) fn closes(open: &Model, closed: &ClosedModel, picks: usize) -> Result<(), &'static str> {
    let frame = |model: &Model| {
        let mut model = model.clone();
        model.processes.iter_mut().for_each(|process| process.steps.clear());
        model.messages.clear();
        model
    };
    if frame(open) != frame(closed) || open.messages.len() != closed.messages.len() {
        return Err("changes more than actions and their timing");
    }
    for (id, (before, after)) in open.message_ids().zip(open.messages.iter().zip(&closed.messages))
    {
        let mut expected = Message { wcmtt_is_computed: false, ..before.clone() };
        if before.wcmtt_is_computed {
            expected.wcmtt = after.wcmtt.max(closed.response_time(id));
        }
        if *after != expected {
            return Err("changes a message, or understates its wcmtt");
        }
    }

    let mut added = 0;
    for process in open.process_ids() {
        let actions = Vec::from_iter(closed.actions_of(process).map(|id| closed.action(id)));
        if !actions.is_sorted_by_key(|action| action.window.release)
            || !actions.is_sorted_by_key(|action| action.window.deadline)
        {
            return Err("has a window that moves back");
        }
        let steps = &open[process].steps;
        if !spells(steps, &actions) {
            return Err("does not keep the given actions, windows and pools");
        }
        added += actions.len() - steps.iter().filter(|s| matches!(s, Step::Action(_))).count();
    }
    if added == picks { Ok(()) } else { Err("has more or fewer picks than it claims") }
}

/// Whether `actions` can be read off `steps`. A pool may hold the text of the action after it, so
/// every reading is followed at once.
fn spells(steps: &[Step], actions: &[&TimedAction]) -> bool {
    let mut read = BTreeSet::from([0]);
    for step in steps {
        let fits = |&next: &usize| {
            let action = actions.get(next);
            action.is_some_and(|action| step.candidates().iter().any(|c| becomes(c, action)))
        };
        for _ in 0..step.capacity() {
            let longer = Vec::from_iter(read.iter().copied().filter(fits).map(|count| count + 1));
            if let Step::Action(_) = step {
                read.clear();
            }
            read.extend(longer);
        }
    }
    read.contains(&actions.len())
}

fn becomes(open: &Action, closed: &TimedAction) -> bool {
    let timed = closed.window;
    (&open.text, &open.statement, open.wcet, open.rate)
        == (&closed.text, &closed.statement, closed.wcet, closed.rate)
        && match open.window {
            Some(given) => {
                given.release <= timed.release
                    && timed.deadline <= given.deadline
                    && closed.inserted == open.inserted
            }
            None => closed.inserted,
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn model(actions: &str) -> Model {
        let head = "period = '9ms'\ngoal = 'true'\n[process.A]\nvars = { x = 'u8' }";
        holdfast_model::parse(&format!("{head}\nactions = [{actions}]"), "test").unwrap()
    }

    #[test]
    fn refuses_each_way_of_straying_from_the_open_model() {
        let open =
            model("{ slots = 1, pool = ['x := 1'] }, { do = 'x := 1', window = ['2ms', '6ms'] }");
        let check = |actions: &[&str], picks| {
            closes(&open, &model(&actions.join(",")).to_closed().unwrap(), picks).is_ok()
        };
        let pick = "{ do = 'x := 1', window = ['0ms', '5ms'], inserted = true }";
        let given = "{ do = 'x := 1', window = ['3ms', '6ms'] }";
        assert!(check(&[given], 0) && check(&[pick, given], 1));
        assert!(!check(&[pick, given], 0), "a pick that is not counted");
        assert!(!check(&[pick, pick, given], 2), "more picks than slots");
        assert!(!check(&[pick], 0), "a given action dropped");
        assert!(!check(&[&pick.replace(":= 1", ":= 2"), given], 1), "a pick from no pool");
        assert!(!check(&[&pick.replace("5ms", "7ms"), given], 1), "a deadline that decreases");
        assert!(!check(&[&given.replace(" }", ", every = 2 }")], 0), "an action made slower");
        assert!(!check(&[&given.replace("6ms", "7ms")], 0), "a window widened");
    }
}
