//! `--stretch`: the same system, slower, for adapters that cannot keep up with it.

use clap::value_parser;
use holdfast_model::{ClosedModel, Time};

use crate::answer::Failure;

/// The longest that a model may state, and so the longest that the firmware is made for.
const LONGEST_PERIOD: Time = Time::from_millis(3_600_000);

#[derive(Clone, Copy, Debug, clap::Args)]
pub(crate) struct Stretch {
    /// Make every time in the model N times longer, to allow for a slow CAN adapter
    #[arg(long = "stretch", value_name = "N", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    pub factor: u32,
}

impl Stretch {
    pub(crate) fn refuse_for_production(self) -> Result<(), Failure> {
        if self.factor == 1 {
            return Ok(());
        }
        Err(Failure::bad_input(
            "--stretch is for tests, and would slow a production build; leave it out",
        ))
    }

    pub(crate) fn of(self, model: &ClosedModel) -> Result<ClosedModel, Failure> {
        let (factor, period) = (u64::from(self.factor), model.period);
        let most = LONGEST_PERIOD.div_floor(period);
        if factor > most {
            return Err(Failure::bad_input(format!(
                "--stretch {factor} would make the period of {period} longer than an hour: use \
                 {most} or less"
            )));
        }
        Ok(model.stretched(factor))
    }
}
