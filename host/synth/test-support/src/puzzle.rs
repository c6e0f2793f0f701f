//! Random open models whose goals are worth searching for, and the enumerations behind them.

use std::collections::BTreeSet;

use holdfast_model::{Action, Model, Step, Window};
use rand::RngExt;

use super::enumerator::{Behaviours, Waits, actions};
use super::parse;
use super::random::{Generator, with_goal};

const OBSERVED: usize = 5;
const MOST_FILLINGS: usize = 25;
/// Of one filling in one order, of which very many are listed.
const MOST_STATES: usize = 600;

/// Every way to take one option from each list, joined end to end.
pub fn product<T: Clone>(lists: impl Iterator<Item = Vec<Vec<T>>>) -> Vec<Vec<T>> {
    lists.fold(vec![Vec::new()], |heads, tails| {
        heads.iter().flat_map(|head| tails.iter().map(|tail| [&head[..], tail].concat())).collect()
    })
}

/// The model with each possible filling of its slots, and how many picks that is.
pub fn fillings(open: &Model) -> Vec<(usize, Model)> {
    let options = |step: &Step| match step {
        Step::Action(_) => vec![vec![step.clone()]],
        Step::Slots(slots) => {
            let pool = Vec::from_iter(slots.pool.iter().map(|a| vec![Step::Action(a.clone())]));
            (0..=slots.count).flat_map(|picks| product((0..picks).map(|_| pool.clone()))).collect()
        }
    };
    let programs = open.processes.iter().map(|process| {
        product(process.steps.iter().map(options)).into_iter().map(|steps| vec![steps]).collect()
    });
    let given =
        open.processes.iter().flat_map(|p| &p.steps).filter(|s| matches!(s, Step::Action(_)));
    let fill = |programs: Vec<Vec<Step>>| {
        let mut model = open.clone();
        model.processes.iter_mut().zip(programs).for_each(|(process, steps)| process.steps = steps);
        for message in open.message_ids().filter(|&m| open[m].wcmtt_is_computed) {
            model.messages[message.0].wcmtt = model.response_time(message);
        }
        (actions(&model).len() - given.clone().count(), model)
    };
    product(programs).into_iter().map(fill).collect()
}

/// Every total order that respects each program and the precedences between the given windows.
pub fn serial_orders(model: &Model) -> Vec<Waits> {
    let actions = actions(model);
    let must_precede = |a: usize, b: usize| {
        let [(p, first), (q, second)]: [(usize, &Action); 2] = [actions[a], actions[b]];
        let apart = |(x, y): (Window, Window)| x.deadline + model.clock_skew <= y.release;
        if p == q { a < b } else { first.window.zip(second.window).is_some_and(apart) }
    };
    let mut orders = vec![Vec::new()];
    for _ in 0..actions.len() {
        for order in std::mem::take(&mut orders) {
            let left = || (0..actions.len()).filter(|action| !order.contains(action));
            let ready = left().filter(|&b| !left().any(|a| must_precede(a, b)));
            orders.extend(ready.map(|next| [order.clone(), vec![next]].concat()));
        }
    }
    orders.iter().map(|order| Waits::serial(order)).collect()
}

/// A model whose goal is what some picks do in some order, or now and then a little more.
pub fn puzzle(generator: Generator) -> String {
    puzzle_in_parts(generator, OBSERVED)
}

/// The same with several goals, each of which looks at no more than `width` values.
pub fn puzzle_in_parts(mut generator: Generator, width: usize) -> String {
    let least_picks = generator.pick(&[0, 0, 1, 2]);
    loop {
        let source = generator.open_model();
        let open = parse(&source);
        let fillings = fillings(&open);
        let rich = Vec::from_iter(fillings.iter().filter(|(picks, _)| *picks >= least_picks));
        if rich.is_empty() || fillings.len() > MOST_FILLINGS {
            continue;
        }
        let (_, hidden) = generator.pick(&rich);
        let order = generator.pick(&Vec::from_iter(&serial_orders(hidden))).clone();
        let observed = generator.observables(&open, OBSERVED);
        let Some(behaviours) = Behaviours::within(MOST_STATES, hidden, &order) else { continue };
        let endings = behaviours.endings.into_keys();
        let mut rows = BTreeSet::<Vec<i64>>::from_iter(
            endings.map(|end| observed.iter().map(|expr| end.value(expr)).collect()),
        );
        if generator.rng.random_bool(0.15) {
            rows.pop_last();
        }
        let goal_of = |text: &str| {
            text.lines().find_map(|line| line.strip_prefix("goal = ")).unwrap().to_owned()
        };
        let goals = observed.chunks(width).enumerate().map(|(part, observed)| {
            let own = rows.iter().map(|row| row[part * width..][..observed.len()].to_vec());
            goal_of(&with_goal(&source, &open, observed, BTreeSet::from_iter(own).iter()))
        });
        let goals = format!("goal = [{}]", Vec::from_iter(goals).join(", "));
        let source = source.replace(&format!("goal = {}", goal_of(&source)), &goals);

        // Most such goals are met by nearly anything. Keep one that takes an order, or picks.
        let Model { goals, pasts, .. } = parse(&source);
        let works = |(_, model): &(usize, Model)| {
            let model = Model { goals: goals.clone(), pasts: pasts.clone(), ..model.clone() };
            serial_orders(&model)
                .into_iter()
                .map(move |order| Behaviours::of(&model, &order).is_some())
        };
        let mut poor = fillings.iter().filter(|(picks, _)| *picks < least_picks).flat_map(works);
        if works(&fillings[0]).any(|holds| !holds) && !poor.any(|holds| holds) {
            return source;
        }
    }
}
