//! What each action has to wait for.

use holdfast_model::{Action, Model, Window};

/// The actions of a model without slots, each with its process.
pub fn actions(model: &Model) -> Vec<(usize, &Action)> {
    let processes = model.processes.iter().enumerate();
    processes
        .flat_map(|(p, process)| process.steps.iter().map(move |s| (p, &s.candidates()[0])))
        .collect()
}

/// By action, masks of the actions that must have run, and of those whose frames must be in.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Waits(pub(super) Vec<(u32, u32)>);

impl Waits {
    pub fn of_windows(model: &Model, actions: &[(usize, &Action)], windows: &[Window]) -> Waits {
        let mut waits = vec![(0, 0); actions.len()];
        for (b, (ran, delivered)) in waits.iter_mut().enumerate() {
            for (a, (process, action)) in actions.iter().enumerate() {
                let (over, release) = (windows[a].deadline + model.clock_skew, windows[b].release);
                let first = if *process == actions[b].0 { a < b } else { over <= release };
                let arrives =
                    action.statement.sends().is_some_and(|m| over + model[m].wcmtt <= release);
                *ran |= u32::from(first) << a;
                *delivered |= u32::from(arrives) << a;
            }
        }
        Waits(waits)
    }

    pub fn of_closed(model: &Model) -> Waits {
        let actions = actions(model);
        let windows = Vec::from_iter(actions.iter().map(|(_, action)| action.window.unwrap()));
        Waits::of_windows(model, &actions, &windows)
    }

    /// One action after another, with frames that take no time.
    pub fn serial(order: &[usize]) -> Waits {
        let (mut waits, mut earlier) = (vec![(0, 0); order.len()], 0);
        for &action in order {
            waits[action] = (earlier, earlier);
            earlier |= 1 << action;
        }
        Waits(waits)
    }
}
