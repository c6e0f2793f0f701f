//! Runs campaigns on compiled firmware, each on boards that have just been started.

use std::cell::RefCell;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use holdfast_campaign::{Campaign, Outcome, Setting, run_with_source_lines};
use holdfast_model::Model;
use holdfast_rig::Rig;
use holdfast_synth::AssumedInputs;

use crate::answer::Failure;
use crate::firmware::Firmware;
use crate::rigs::{self, Testbed};
use crate::{interrupt, terminal};

const PROGRESS_INTERVAL: Duration = Duration::from_secs(2);

/// What a campaign needs to meet the model's `assume`. The error says why no inputs were found.
pub(crate) fn input_solver(model: &Model) -> Result<impl Fn(&mut [i64]) + use<>, String> {
    let inputs = RefCell::new(AssumedInputs::new(model)?);
    Ok(move |values: &mut [i64]| inputs.borrow_mut().adjust(values))
}

/// Counts the periods of one campaign, or of several that run at once, and shows the sum.
pub(crate) struct Progress {
    total: u32,
    /// How many are done, and when that was last shown.
    done: Mutex<(u32, Instant)>,
}

impl Progress {
    pub(crate) fn new(total: u32) -> Progress {
        Progress { total, done: Mutex::new((0, Instant::now())) }
    }

    fn add(&self, periods: u32) {
        let (done, shown_at) = &mut *self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += periods;
        if shown_at.elapsed() > PROGRESS_INTERVAL {
            terminal::progress(&format!("running period {done} of {}", self.total));
            *shown_at = Instant::now();
        }
    }
}

pub(crate) struct Runner<'a> {
    pub testbed: &'a Testbed,
    pub firmware: &'a Firmware<'a>,
}

impl Runner<'_> {
    pub(crate) fn start(&self, campaign: &Campaign) -> Result<Box<dyn Rig>, Failure> {
        self.testbed.start(self.firmware, &campaign.clocks())
    }

    pub(crate) fn run(
        &self,
        campaign: &Campaign,
        rig: &mut dyn Rig,
        bus_log: &mut dyn Write,
    ) -> io::Result<Outcome> {
        self.run_part(campaign, rig, bus_log, &Progress::new(campaign.periods()))
    }

    pub(crate) fn run_part(
        &self,
        campaign: &Campaign,
        rig: &mut dyn Rig,
        bus_log: &mut dyn Write,
        progress: &Progress,
    ) -> io::Result<Outcome> {
        let mut counted = 0;
        let carry_on = |judged: u32| {
            progress.add(judged.saturating_sub(counted));
            counted = counted.max(judged);
            !interrupt::is_requested()
        };
        let images = &self.firmware.project.images;
        let build_ids = Vec::from_iter(images.iter().map(|image| image.build_id));
        let source_lines = |board: usize, address| {
            let (project, folder) = (&self.firmware.project, self.firmware.folder());
            holdfast_firmware::source_line(project, &folder.join(&images[board].file), address)
        };
        run_with_source_lines(campaign, rig, &build_ids, &source_lines, bus_log, carry_on)
    }

    /// Notes in `setting` what the rig has seen, and stops the boards.
    pub(crate) fn end(&self, rig: Box<dyn Rig>, setting: &mut Setting) {
        let first_gateway = setting.gateway;
        self.testbed.describe_run(rig.as_ref(), setting);
        setting.gateway = first_gateway.or(setting.gateway);
        if let Err(failure) = rigs::save_coverage(rig.as_ref(), self.firmware) {
            terminal::warning(failure.message);
        }
    }

    /// A further run, which leaves no log, and which the verdict can do without.
    pub(crate) fn rerun(&self, campaign: &Campaign) -> Option<Outcome> {
        if interrupt::is_requested() {
            return None;
        }
        let rig = self.start(campaign).inspect_err(|failure| terminal::warning(&failure.message));
        self.run(campaign, rig.ok()?.as_mut(), &mut io::sink()).ok()
    }
}
