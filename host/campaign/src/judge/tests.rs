use std::time::Duration;

use holdfast_model::{Harm, Time};
use holdfast_rig::record::PeriodRecord;

use super::*;
use crate::location::FaultLocation;
use crate::period_plan::{Injection, PeriodPlan};
use crate::{Verdict, closed};

/// The verdict on a period in which a board does not send a frame that it has to.
fn without_the_frame(rig_is_exact: bool, loss_is_planned: bool) -> (FindingKind, Verdict) {
    let text = "period = '10ms'\ngoal = 'true'\nnetwork.can = {}\nprocess.B.vars.v = 'u8'\n\
                    message.m = { id = 1, from = 'A.v', to = ['B.v'] }\n[process.A]\nvars.v = 'u8'\n\
                    actions = [{ do = 'if v == 0 then send m', window = ['0ms', '1ms'] }]";
    let model = closed(text);
    let loss = |action| Injection {
        location: FaultLocation::Action { action, harm: Harm::Loss },
        wrong: None,
    };
    let faults = model.action_ids().filter(|_| loss_is_planned).map(loss).collect();
    let mut period = Period::new(&model, 0, PeriodPlan { faults, ..PeriodPlan::default() });
    for process in model.process_ids() {
        let values = vec![0; wire::reported(&model, process).len()];
        period.records[process.0] = Some(PeriodRecord { values, ..PeriodRecord::default() });
    }
    Judge::new(&model, rig_is_exact).judge(&mut period);
    (period.findings[0].kind, Verdict::of(&period.findings))
}

#[test]
fn a_fault_that_had_to_fire_and_did_not_is_in_doubt_only_on_a_rig_that_loses_frames() {
    let failure = (FindingKind::Nonconformance, Verdict::Fail);
    assert_eq!(without_the_frame(false, true), (FindingKind::FaultNotFired, Verdict::Inconclusive));
    assert_eq!([without_the_frame(true, true), without_the_frame(false, false)], [failure; 2]);
}

#[test]
fn a_followers_error_and_the_rigs_lag_share_one_clock_skew() {
    let text = "period = '10ms'\ngoal = 'true'\nnetwork.can = {}\nprocess.A.vars.v = 'u8'\n\
                    process.B.vars.v = 'u8'\nmessage.m = { id = 1, from = 'A.v', to = ['B.v'] }";
    let model = closed(text);
    for (lag, verdict) in [(400, Verdict::Pass), (401, Verdict::Inconclusive)] {
        let mut period = Period::new(&model, 0, PeriodPlan::default());
        period.reference_lag = Time::from_micros(lag);
        for (process, clock_correction) in model.process_ids().zip([0, 600]) {
            let values = vec![0; wire::reported(&model, process).len()];
            let record = PeriodRecord { values, clock_correction, ..PeriodRecord::default() };
            period.records[process.0] = Some(record);
        }
        period.cpu_hz.fill(Some(1_000_000));
        Judge::new(&model, false).judge(&mut period);
        assert_eq!(Verdict::of(&period.findings), verdict);
    }
}

/// What is found in the periods of a board with one action, which `observe` fills in.
fn findings(periods: u32, observe: impl Fn(&mut Period, &mut PeriodRecord)) -> Vec<FindingKind> {
    let model = closed(
        "period = '10ms'\ngoal = 'true'\n\
         process.A.actions = [{ do = 'skip', window = ['0ms', '5ms'] }]",
    );
    let mut judge = Judge::new(&model, true);
    let judged = (0..periods).flat_map(|number| {
        let mut period = Period::new(&model, number, PeriodPlan::default());
        let mut record = PeriodRecord::default();
        observe(&mut period, &mut record);
        (period.records[0], period.cpu_hz[0]) = (Some(record), Some(1_000_000));
        judge.judge(&mut period);
        period.findings
    });
    judged.map(|finding| finding.kind).collect()
}

#[test]
fn a_time_above_the_wcet_is_an_overrun_even_if_the_board_does_not_say_so() {
    let timed = |timing| findings(1, |_, record| record.timings.push(timing));
    assert_eq!(timed([0, 1000]), []);
    assert_eq!(timed([0, 1001]), [FindingKind::Overrun]);
    assert_eq!(timed([1, 1]), [FindingKind::BadRecord]);
}

#[test]
fn periods_may_be_too_long_or_too_short_only_by_the_drift() {
    let lasting = |micros| {
        findings(200, |period, _| {
            period.starts[0] = Some(Duration::from_micros(micros) * period.number);
        })
    };
    assert_eq!([lasting(10_001), lasting(9_999)], [[], []]);
    assert_eq!([lasting(10_010), lasting(9_990)], [[FindingKind::PeriodLength]; 2]);
}

/// Judges a board that copies `hot` to `off`. Each letter is a period: `c` is cold, `H` is hot, and
/// `?` is hot on a rig that is in trouble.
fn judged(goal: &str, periods: &str) -> Vec<Period> {
    let model = closed(&format!(
        "period = '10ms'\ngoal = '{goal}'\n[process.A]\ninputs.hot = 'bool'\nvars.off = 'bool'\n\
         actions = [{{ do = 'off := hot', window = ['0ms', '5ms'] }}]"
    ));
    let mut judge = Judge::new(&model, true);
    let judged = (0..).zip(periods.chars()).map(|(number, letter)| {
        let (hot, mut plan) = (letter != 'c', PeriodPlan::quiet(&model));
        plan.inputs.values_mut().for_each(|value| *value = hot.into());
        let mut period = Period::new(&model, number, plan);
        period.records[0] =
            Some(PeriodRecord { values: vec![hot.into(); 2], ..Default::default() });
        if letter == '?' {
            period.find(FindingKind::Rig, String::new());
        }
        judge.judge(&mut period);
        period
    });
    judged.collect()
}

#[test]
fn what_depends_on_a_period_that_could_not_be_judged_is_never_passed() {
    for (goal, periods, verdicts) in [
        ("held(A.hot, 3) implies !A.off", "HHHcHH", "..F..."),
        ("held(A.hot, 3) implies !A.off", "H?HHHcH", ".???F.."),
        ("held(A.hot, 3) implies A.off", "H?HH", ".?.."),
        ("prev(A.hot) implies A.off", "cHcc?cc", "..F.??."),
        ("ever(A.hot) implies A.off", "c?ccHc", ".???.F"),
    ] {
        let letter = |period: &Period| match Verdict::of(&period.findings) {
            Verdict::Pass => '.',
            Verdict::Inconclusive => '?',
            Verdict::Fail => 'F',
        };
        assert_eq!(String::from_iter(judged(goal, periods).iter().map(letter)), verdicts, "{goal}");
    }
}

#[test]
fn a_violation_tells_when_the_clock_started_and_folds_the_quiet_periods() {
    let periods = judged("held(A.hot, 5) implies !A.off", "HHcHHHHH");
    assert_eq!(
        Vec::from_iter(periods[7].earlier.iter().flat_map(|earlier| earlier.lines())),
        [
            "period 4: the clock of `held(A.hot, 5)` starts, with A.hot = true",
            "periods 5 to 7: no fault"
        ]
    );
    assert_eq!(periods.iter().filter(|period| period.branches == [0]).count(), 1);
}
