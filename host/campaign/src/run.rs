//! Drives a rig step by step until the campaign's last period has been judged.

use std::io::{self, Write};
use std::thread;
use std::time::Duration;

use holdfast_rig::Rig;

use crate::fatal::SourceLines;
use crate::judge::{Judge, JudgeQueue};
use crate::period_log::PeriodLog;
use crate::{Campaign, Outcome};

/// Runs `campaign` on `rig`, whose board `n` runs process `n` and must announce `build_ids[n]`.
/// Every frame goes to `bus_log`, and the only error is failing to write there. `carry_on` is told
/// how many periods have been judged, and can end the campaign, which then cannot pass.
pub fn run(
    campaign: &Campaign,
    rig: &mut dyn Rig,
    build_ids: &[u64],
    bus_log: &mut dyn Write,
    carry_on: impl FnMut(u32) -> bool,
) -> io::Result<Outcome> {
    run_with_source_lines(campaign, rig, build_ids, &|_, _| None, bus_log, carry_on)
}

/// Like [`run`]. If a board stops in the user's C, the finding names the file and the line.
pub fn run_with_source_lines(
    campaign: &Campaign,
    rig: &mut dyn Rig,
    build_ids: &[u64],
    source_lines: &SourceLines,
    bus_log: &mut dyn Write,
    carry_on: impl FnMut(u32) -> bool,
) -> io::Result<Outcome> {
    let mut judge = Judge::new(campaign.model, rig.is_exact());
    let judge = JudgeQueue::new(move |period| judge.judge(period));
    drive(campaign, rig, build_ids, source_lines, bus_log, carry_on, judge)
}

fn drive(
    campaign: &Campaign,
    rig: &mut dyn Rig,
    build_ids: &[u64],
    source_lines: &SourceLines,
    bus_log: &mut dyn Write,
    mut carry_on: impl FnMut(u32) -> bool,
    judge: JudgeQueue,
) -> io::Result<Outcome> {
    thread::scope(|scope| {
        // An exact rig's time stands still while the judge works.
        let judge = if rig.is_exact() { judge } else { judge.on_own_thread(scope) };
        let mut log = PeriodLog::new(campaign, build_ids, source_lines, rig, bus_log, judge);
        let (mut now, mut traffic) = (Duration::ZERO, campaign.traffic());
        while log.settle(now).is_continue() {
            if !carry_on(log.periods_judged()) {
                log.interrupt();
                continue;
            }
            let step = log.prepare_step(rig).and_then(|end| {
                now = end;
                traffic.supply(rig, now);
                rig.run_until(now, &mut log)
            });
            if let Err(error) = step {
                log.rig_failed(&error);
            }
        }
        log.close()
    })
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{self, Sender};

    use holdfast_model::{ClosedModel, MessageId, Operand, wire};
    use holdfast_rig::record::{self, Decoder};
    use holdfast_rig::{Frame, Observer, RigError, Transmission};

    use super::*;
    use crate::{Plan, Verdict, closed};

    const MODEL: &str = "period = '10ms'\ngoal = 'valid(B.v)'\nnetwork.can = {}\n\
        message.m = { id = 1, from = 'A.v', to = ['B.v'] }\nprocess.B.vars.v = 'u8'\n\
        process.A = { vars.v = 'u8', actions = [{ do = 'send m', window = ['0ms', '1ms'] }] }";
    const PERIODS: u32 = 20;
    /// It only turns a hang into a failure.
    const PATIENCE: Duration = Duration::from_secs(60);

    /// Two boards behind a gateway, which run a period in each step once they have its inputs.
    struct Gateway<'a> {
        model: &'a ClosedModel,
        has_booted: bool,
        inputs: [u32; 2],
        period: u32,
        /// Is told the period of each frame that has been passed on.
        forwarded: Sender<u32>,
    }

    impl Rig for Gateway<'_> {
        fn description(&self) -> String {
            String::new()
        }

        fn is_exact(&self) -> bool {
            false
        }

        fn send_serial(&mut self, board: usize, bytes: &[u8]) {
            let mut decoder = Decoder::default();
            let records = bytes.iter().filter_map(|&byte| decoder.feed_fields(byte));
            self.inputs[board] += records.count() as u32;
        }

        fn inject(&mut self, _: usize, _: Duration, _: Frame) {}

        fn run_until(&mut self, now: Duration, log: &mut dyn Observer) -> Result<(), RigError> {
            let (model, period) = (self.model, self.period);
            if !std::mem::replace(&mut self.has_booted, true) {
                let boot = record::encode(&[record::BOOT, 1, 0, 0, 1_000_000, 0]);
                (0..2).for_each(|board| log.serial(board, &boot));
            }
            if self.inputs.iter().any(|&count| count <= period) {
                return Ok(());
            }
            let sender = model.sender(MessageId(0));
            let sent = Transmission {
                bus: 0,
                sender: Some(sender.0),
                frame: Frame::new(model[MessageId(0)].id, &[period as u8, 0, 0]).unwrap(),
                queued_at: now,
                ended_at: now,
                stamp: None,
            };
            assert_eq!(log.intercept(&sent).len(), 1);
            let _ = self.forwarded.send(period);
            for process in model.process_ids() {
                let sent = u32::from(process == sender);
                let mut fields = vec![record::PERIOD, period, sent, 1 - sent, 0, 0, 0];
                let value = |operand| u32::from(matches!(operand, Operand::Valid(_)));
                fields.extend(wire::reported(model, process).into_iter().map(value));
                log.serial(process.0, &record::encode(&fields));
            }
            self.period += 1;
            Ok(())
        }
    }

    /// The judge does not finish the first period until the frame of the last has been passed on.
    #[test]
    fn a_slow_judge_holds_up_no_frame_and_every_period_is_still_judged() {
        let (model, (forwarded, seen)) = (&closed(MODEL), mpsc::channel());
        let campaign = Campaign::new(model, Plan { periods: Some(PERIODS), ..Plan::default() });
        let mut rig = Gateway { model, has_booted: false, inputs: [0; 2], period: 0, forwarded };
        let mut judge = Judge::new(model, false);
        let slow_judge = JudgeQueue::new(move |period| {
            while period.number == 0 && seen.recv_timeout(PATIENCE).unwrap() < PERIODS - 1 {}
            judge.judge(period)
        });
        let log = &mut io::sink();
        let outcome = drive(&campaign, &mut rig, &[0, 0], &|_, _| None, log, |_| true, slow_judge);
        let outcome = outcome.unwrap();
        assert_eq!((outcome.verdict(), outcome.conforming_periods), (Verdict::Pass, PERIODS));
    }
}
