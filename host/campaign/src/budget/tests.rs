//! The budgets against a search of every way to charge each fault.

use holdfast_model::{ClosedModel, Target};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::Budgets;
use crate::closed;
use crate::period_plan::{Injection, PeriodPlan};

/// Whether each of `faults`, a period and a message, can join those `charged` to some entry.
fn can_charge(model: &ClosedModel, faults: &[(u32, Target)], charged: &mut [Vec<u32>]) -> bool {
    let Some((&(period, target), rest)) = faults.split_first() else { return true };
    model.faults.iter().enumerate().any(|(entry, fault)| {
        charged[entry].push(period);
        let within = |periods| charged[entry].iter().filter(|&&p| period - p < periods).count();
        let fits = fault.can_strike(target)
            && within(1) <= fault.max_per_period
            && fault.over_time.is_none_or(|b| within(b.periods.unwrap_or(u32::MAX)) <= b.max)
            && can_charge(model, rest, charged);
        charged[entry].pop();
        fits
    })
}

#[test]
fn a_run_is_allowed_exactly_if_its_faults_can_be_charged_to_the_entries() {
    let budgets = [
        "max_per_period = 1",
        "max = 2",
        "max = 1, periods = 2",
        "max = 2, periods = 4",
        "max = 3, periods = 5, max_per_period = 1",
    ];
    let mut verdicts = [0, 0];
    for seed in 0..150 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let entries = Vec::from_iter((0..rng.random_range(1..=3)).map(|_| {
            let (budget, on) = (budgets.choose(rng), ["'m'", "'n'", "'m', 'n'"].choose(rng));
            format!("{{ kind = 'message-loss', {}, on = [{}] }}", budget.unwrap(), on.unwrap())
        }));
        let send = |message| format!("{{ do = 'send {message}', window = ['0ms', '9ms'] }}");
        let model = closed(&format!(
            "period = '20ms'\ngoal = 'true'\nnetwork.can = {{}}\nfault = [{}]\n\
             message.m = {{ id = 1, from = 'A.v', to = ['B.m'] }}\n\
             message.n = {{ id = 2, from = 'A.v', to = ['B.n'] }}\n\
             process.A = {{ vars.v = 'u8', actions = [{}] }}\n\
             process.B.vars = {{ m = 'u8', n = 'u8' }}",
            entries.join(", "),
            ["m", "m", "n"].map(send).join(", "),
        ));
        let budgets = Budgets::new(&model, &model.faults);
        for _ in 0..10 {
            let (mut periods, mut faults) = (vec![PeriodPlan::default(); 8], Vec::new());
            for (number, plan) in (0..).zip(&mut periods) {
                for location in budgets.locations().into_iter().filter(|_| rng.random_ratio(1, 4)) {
                    let message =
                        model.action(location.action().unwrap()).statement.sends().unwrap();
                    plan.faults.push(Injection { location, wrong: None });
                    faults.push((number, Target::Message(message)));
                }
            }
            let truth = can_charge(&model, &faults, &mut vec![Vec::new(); entries.len()]);
            assert_eq!(budgets.allow(&periods), truth, "{entries:?} {faults:?}");
            verdicts[usize::from(truth)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 300), "{verdicts:?}");
}
