use holdfast_model::Time;
use holdfast_rig::record::PeriodRecord;

use super::*;
use crate::plan::{PeriodPlan, Strike};
use crate::{Verdict, closed};

/// The verdict on a period in which a board does not send a frame that it has to.
fn without_the_frame(rig_is_exact: bool, loss_is_planned: bool) -> (FindingKind, Verdict) {
    let text = "period = '10ms'\ngoal = 'true'\nnetwork.can = {}\nprocess.B.vars.v = 'u8'\n\
                    message.m = { id = 1, from = 'A.v', to = ['B.v'] }\n[process.A]\nvars.v = 'u8'\n\
                    actions = [{ do = 'if v == 0 then send m', window = ['0ms', '1ms'] }]";
    let model = closed(text);
    let loss = |action| Strike { site: Site { action, harm: Harm::Loss }, wrong: None };
    let strikes = model.action_ids().filter(|_| loss_is_planned).map(loss).collect();
    let mut period = Period::new(&model, 0, PeriodPlan { strikes, ..PeriodPlan::default() });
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
        let mut judge = Judge::new(&model, false);
        judge.cpu_hz.fill(Some(1_000_000));
        judge.judge(&mut period);
        assert_eq!(Verdict::of(&period.findings), verdict);
    }
}
