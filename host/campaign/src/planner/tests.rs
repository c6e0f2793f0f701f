//! What the planner finds, against counts worked out by hand.

use std::collections::BTreeSet;

use holdfast_model::ClosedModel;

use crate::location::FaultLocation;
use crate::placements::{PlacementCounter, Placements};
use crate::simulator::{Simulator, Snapshot};
use crate::{Campaign, Plan, Strategy, closed};

const RESEND: &str = include_str!("../../../../examples/resend-published.toml");

/// A sends `m` to B and C, and `n` to B, in these actions.
fn sender(faults: &str, actions: &[&str]) -> ClosedModel {
    let action = |text: &&str| format!("{{ do = '{text}', window = ['0ms', '50ms'] }}");
    closed(&format!(
        "period = '100ms'\ngoal = 'true'\nnetwork.can = {{}}\nfault = [{faults}]\n\
         message.m = {{ id = 1, from = 'A.v', to = ['B.m', 'C.m'] }}\n\
         message.n = {{ id = 2, from = 'A.v', to = ['B.n'] }}\n\
         process.A = {{ inputs.x = 'u32', vars.v = 'u8', actions = [{}] }}\n\
         process.B.vars = {{ m = 'u8', n = 'u8' }}\nprocess.C.vars.m = 'u8'",
        actions.iter().map(action).collect::<Vec<_>>().join(", "),
    ))
}

/// The locations of each period. Every planned fault must fire, and within the budgets.
fn struck(campaign: &Campaign) -> Vec<Vec<FaultLocation>> {
    let (simulator, mut run) =
        (Simulator::new(campaign.model, &[]), Snapshot::at_boot(campaign.model));
    let plans = Vec::from_iter(campaign.plans().take(campaign.periods() as usize));
    assert!(campaign.budgets.allow(&plans));
    let locations = plans.iter().map(|plan| {
        run.prepare_for(campaign.model, plan);
        let simulated = simulator.period(&run, plan);
        assert!(plan.faults.iter().all(|&fault| simulated.fires(fault)));
        simulator.advance(&mut run, plan);
        plan.locations().collect()
    });
    locations.collect()
}

fn coverage(model: &ClosedModel, plan: Plan) -> Placements {
    let campaign = Campaign::new(model, plan);
    let mut counter = PlacementCounter::new(campaign.placements.as_ref().unwrap());
    struck(&campaign).into_iter().for_each(|locations| counter.note(locations.into_iter()));
    counter.count().unwrap()
}

#[track_caller]
fn covers_all(model: &ClosedModel, total: u64) {
    for seed in 0..3 {
        let found = coverage(model, Plan { seed, ..Plan::default() });
        assert_eq!(found, Placements { covered: total, total, too_many: false });
    }
}

#[test]
fn a_frame_that_only_a_loss_brings_about_is_struck_together_with_that_loss() {
    // None, or m; then also m with the request, and m with the response.
    covers_all(&closed(RESEND), 2);
    covers_all(&closed(&RESEND.replace("max_per_period = 1", "max_per_period = 2")), 4);
}

#[test]
fn every_subset_within_a_budget_is_a_placement() {
    let model = sender("{ kind = 'message-loss', max_per_period = 3 }", &["send m"; 12]);
    covers_all(&model, 1 + 12 + 66 + 220);
}

#[test]
fn a_frame_that_is_lost_suffers_nothing_else() {
    let kinds = ["message-loss", "receiver-loss", "message-corruption"];
    let faults = kinds.map(|kind| format!("{{ kind = '{kind}', max_per_period = 1 }}")).join(",");
    covers_all(&sender(&faults, &["send m"]), 1 + 3 * 2);
}

#[test]
fn budgets_that_overlap_share_the_sites_out() {
    let faults = "{ kind = 'message-loss', max_per_period = 1 }, \
                  { kind = 'message-loss', max_per_period = 1, on = ['m'] }";
    // Any two frames but both of n.
    covers_all(&sender(faults, &["send m", "send n", "send n"]), 1 + 3 + 2);
}

#[test]
fn frames_that_need_one_input_or_a_late_state_are_reached() {
    let actions = ["v := v + 1", "if x == 3141592653 then send m", "if v == 200 then send n"];
    let model = sender("{ kind = 'message-loss', max_per_period = 1 }", &actions);
    covers_all(&model, 3);
}

#[test]
fn too_many_placements_are_sampled_and_their_number_estimated() {
    let model = sender("{ kind = 'message-loss', max_per_period = 4 }", &["send m"; 40]);
    let found = coverage(&model, Plan { most_placements: 1000, ..Plan::default() });
    let truth = 1 + 40 + 780 + 9880 + 91_390;
    assert!(found.too_many && (truth * 2 / 3..truth * 3 / 2).contains(&found.total), "{found:?}");
    assert!((900..1300).contains(&found.covered), "{found:?}");
    assert!(found.to_string().starts_with("there are too many placements"));
}

#[test]
fn a_burst_strikes_neighbours_for_several_periods_and_then_rests() {
    let model = sender("{ kind = 'message-loss', max_per_period = 2 }", &["send m"; 6]);
    let periods =
        struck(&Campaign::new(&model, Plan { strategy: Some(Strategy::Burst), ..Plan::default() }));
    let spells: Vec<_> = periods.chunk_by(PartialEq::eq).collect();
    for pair in spells.windows(2) {
        assert!(pair[0].len() >= 2 && pair[0][0].is_empty() != pair[1][0].is_empty());
    }
    let indexes = |locations: &Vec<FaultLocation>| {
        Vec::from_iter(locations.iter().map(|location| location.action().unwrap().index))
    };
    let kinds = BTreeSet::from_iter(periods.iter().map(indexes));
    let expected = [&[][..], &[0, 1], &[1, 2], &[2, 3], &[3, 4], &[4, 5], &[5]];
    assert_eq!(Vec::from_iter(kinds), expected);
}

const STRATEGIES: [Strategy; 3] = [Strategy::Exhaustive, Strategy::Random, Strategy::Burst];

fn each_campaign(model: &ClosedModel, mut check: impl FnMut(&Campaign)) {
    for (seed, strategy) in (0..3).flat_map(|seed| STRATEGIES.map(|strategy| (seed, strategy))) {
        check(&Campaign::new(model, Plan { seed, strategy: Some(strategy), ..Plan::default() }));
    }
}

#[test]
fn every_campaign_reaches_a_budget_over_time_and_never_exceeds_it() {
    for (budget, span, max) in [
        ("max = 3, periods = 7", 7, 3),
        ("max = 4, periods = 20, max_per_period = 1", 20, 4),
        ("max = 3", usize::MAX, 3),
    ] {
        let model =
            sender(&format!("{{ kind = 'message-loss', {budget} }}"), &["send m", "send n"]);
        each_campaign(&model, |campaign| {
            let periods = Vec::from_iter(struck(campaign).into_iter().zip(campaign.plans()));
            let in_span =
                |periods: &[(Vec<_>, _)]| periods.iter().map(|p| p.0.len()).sum::<usize>();
            let between_restarts = periods.chunk_by(|_, (_, next)| !next.restart);
            let spans = between_restarts.flat_map(|run| run.windows(span.min(run.len())));
            assert_eq!(spans.map(in_span).max(), Some(max));
        });
    }
}

#[test]
fn the_exhaustive_campaign_repeats_each_placement_for_as_long_as_the_budget_allows() {
    let model = sender("{ kind = 'message-loss', max = 4, periods = 30 }", &["send m", "send n"]);
    covers_all(&model, 4);
    let periods = struck(&Campaign::new(&model, Plan::default()));
    let whole_budget = |run: &&[Vec<_>]| run.len() * run[0].len() == 4;
    let runs = periods.chunk_by(PartialEq::eq).filter(whole_budget).map(|run| &run[0]);
    assert_eq!(BTreeSet::from_iter(runs).len(), 3);
}

#[test]
fn a_budget_for_all_time_is_spent_again_after_each_restart() {
    covers_all(&sender("{ kind = 'message-loss', max = 2 }", &["send n", "send n"]), 4);
}

#[test]
fn a_process_is_stopped_at_each_point_with_each_set_of_queued_frames() {
    for budget in ["'crash', max = 1", "'reset', max = 1", "'reset', max_per_period = 1"] {
        let model = sender(&format!("{{ kind = {budget} }}"), &["send m", "send n"]);
        // None; A with no frame, one frame or two sent; B; and C.
        covers_all(&model, 1 + (1 + 2 + 4) + 1 + 1);
        each_campaign(&model, |campaign| assert!(struck(campaign).concat().len() > 10));
    }
}

#[test]
fn a_byzantine_process_is_silent_only_where_it_would_send_and_lies_anywhere() {
    let faults = "{ kind = 'byzantine', max_per_period = 1 }";
    covers_all(&sender(faults, &["send m", "if v > 0 then send n"]), 3 * 2);
}

#[test]
fn actions_that_are_never_due_together_are_never_struck_together() {
    let slow = |offset| format!("send m', every = 600, offset = {offset}, wcet = '1ms");
    let faults = "{ kind = 'message-loss', max_per_period = 2 }";
    // None; each of three; and n with either m.
    covers_all(&sender(faults, &[&slow(7), &slow(599), "send n"]), 1 + 3 + 2);
    let faults = "{ kind = 'input-error', max = 1, periods = 9 }";
    covers_all(&sender(faults, &["v := x', every = 4, offset = 3, wcet = '1ms"]), 2);
}

#[test]
fn every_campaign_makes_the_premise_of_a_held_true() {
    for premise in [
        "held(A.x == 40000 && A.on, 40)",
        "held(A.late > 65000, 25)",
        "held(held(A.x < 9, 10), 10) && held(A.on, 30)",
    ] {
        let model = closed(&format!(
            "period = '10ms'\ngoal = '{premise} implies true'\n[process.A]\n\
             inputs = {{ x = 'u16', on = 'bool' }}\nvars = {{ seen = 'u16', late = 'u16' }}\n\
             actions = [{{ do = 'late := seen', window = ['0ms', '5ms'] }},\n\
             {{ do = 'seen := x', every = 3, window = ['0ms', '5ms'] }}]"
        ));
        each_campaign(&model, |campaign| {
            let (simulator, mut run) = (Simulator::new(&model, &[]), Snapshot::at_boot(&model));
            let is_true = |plan: &_| {
                simulator.advance(&mut run, plan);
                run.is_true(&model, model.goals[0].premise().unwrap())
            };
            let periods = campaign.periods() as usize;
            let true_periods = campaign.plans().take(periods).filter(is_true).count();
            assert!((10..periods / 2).contains(&true_periods), "{premise}: {true_periods}");
        });
    }
}
