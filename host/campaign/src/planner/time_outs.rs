//! Keeps another device's frame away for several periods in a row, so that time-outs are reached.
//!
//! A time-out is a counter that is compared with a constant. So a silence lasts about as many periods
//! as some constant of a process that reads the frame.

use holdfast_model::{ClosedModel, Expr};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Planner;
use super::values::ValueKind;
use crate::input_frame::InputFrame;
use crate::period_plan::PeriodPlan;

/// A greater constant is not taken for a number of periods.
const LONGEST_TIME_OUT: i64 = 250;
/// A silence lasts up to this much longer than the constant, and the frame comes as often around it.
const MARGIN: u32 = 3;
/// The exhaustive campaign spends no more periods on time-outs.
const MOST_PERIODS: usize = 2000;

/// The silences of random periods, by input frame.
pub(super) struct Silences(Vec<Silence>);

struct Silence {
    lengths: Vec<u32>,
    /// The periods until it begins, and then those that it lasts.
    pause_left: u32,
    periods_left: u32,
}

/// In order, and never empty.
fn time_outs(model: &ClosedModel, frame: &InputFrame) -> Vec<u32> {
    let readers =
        frame.inputs.iter().flat_map(|&(input, _)| model.actions_of(model[input].process));
    let expressions = readers.flat_map(|action| model.action(action).statement.expressions());
    let constants = expressions.flat_map(Expr::constants).chain([1]);
    let periods = constants.filter(|constant| (1..=LONGEST_TIME_OUT).contains(constant));
    let mut lengths = Vec::from_iter(periods.map(|periods| periods as u32));
    lengths.sort_unstable();
    lengths.dedup();
    lengths
}

impl Planner<'_> {
    /// For each input frame in turn, periods in which it comes, its longest silence, and periods in
    /// which it comes again.
    pub(crate) fn time_outs(mut self) -> Vec<PeriodPlan> {
        self.recover();
        let mut periods = Vec::new();
        for frame in self.simulator.input_frames.clone() {
            let longest = time_outs(self.model, &frame).into_iter().fold(0, u32::max);
            let silence = MARGIN..longest + 2 * MARGIN;
            for number in 0..silence.end + MARGIN {
                let mut plan = self.faultless(ValueKind::Changed);
                if silence.contains(&number) {
                    self.withhold(&frame, &mut plan);
                }
                self.follow(&plan);
                periods.push(plan);
            }
        }
        periods.truncate(MOST_PERIODS);
        periods
    }

    fn withhold(&self, frame: &InputFrame, plan: &mut PeriodPlan) {
        plan.withheld.insert(frame.id);
        frame.unpack(frame.pack(&self.last.inputs, 0), &mut plan.inputs);
    }
}

impl Silences {
    pub(super) fn new(planner: &Planner) -> Silences {
        let frames = planner.simulator.input_frames.iter();
        let lengths = frames.map(|frame| time_outs(planner.model, frame));
        Silences(
            lengths.map(|lengths| Silence { lengths, pause_left: 0, periods_left: 0 }).collect(),
        )
    }

    /// Takes the next period, and withholds the frames that are silent in it.
    pub(super) fn impose(&mut self, planner: &mut Planner, mut plan: PeriodPlan) -> PeriodPlan {
        for (index, silence) in self.0.iter_mut().enumerate() {
            if silence.periods_left == 0 {
                let rng = &mut planner.rng;
                let length = silence.lengths.choose(rng).expect("there is always one");
                silence.periods_left = length + rng.random_range(0..=MARGIN);
                silence.pause_left = rng.random_range(2..=6) * silence.periods_left;
            }
            if silence.pause_left > 0 {
                silence.pause_left -= 1;
            } else {
                silence.periods_left -= 1;
                planner.withhold(&planner.simulator.input_frames[index], &mut plan);
            }
        }
        plan
    }
}
