//! Runs the jobs of a campaign, as many at once as there are cores, and adds them up in their order.
//!
//! Each has a thread, boards and a log of its own, and nothing that one does reaches another. So the
//! result does not depend on how many cores there are.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use holdfast_campaign::{BusLog, Campaign, EndedJob, InputSolver, Outcome, Plan, Setting, Verdict};
use holdfast_model::count;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::Args;
use crate::answer::Failure;
use crate::firmware::Firmware;
use crate::rigs::{RigArgs, Testbed};
use crate::runner::{Progress, Runner, input_solver};
use crate::{interrupt, terminal};

/// The log of each is an open file until the last has ended.
pub(super) const MOST_JOBS: u32 = 256;
/// As much as the main thread has.
const STACK_BYTES: usize = 8 << 20;

pub(super) struct Ended<'a> {
    pub outcome: Outcome,
    /// The first job that failed, with its own outcome.
    pub failure: Option<(Campaign<'a>, Outcome)>,
}

type WithLog = (Outcome, File);

/// What the jobs have in common.
struct Jobs<'a> {
    rig: &'a RigArgs,
    firmware: &'a Firmware<'a>,
    progress: Progress,
    setting: Mutex<&'a mut Setting>,
}

/// The outer error is the log's. The inner one says why no job ran.
pub(super) fn run<'a>(
    args: &Args,
    runner: &Runner<'a>,
    campaign: &Campaign<'a>,
    solver: &'a InputSolver<'a>,
    log: &mut BusLog,
    setting: &mut Setting,
) -> io::Result<Result<Ended<'a>, Failure>> {
    let (model, seed, periods) = (runner.firmware.model, setting.seed, campaign.periods());
    let mut campaign = campaign.clone();
    let plans = campaign.share_among(args.jobs);
    announce(periods, plans.len() as u32 + 1, args.jobs);
    let jobs = Jobs {
        rig: &args.rig,
        firmware: runner.firmware,
        progress: Progress::new(periods),
        setting: Mutex::new(setting),
    };
    let log_start_s = log.next_run();
    let (first, later) = jobs.run_beside(&plans, || jobs.run_one(runner, &campaign, log));

    let failed = |outcome: &Result<Outcome, String>| {
        outcome.as_ref().ok().filter(|outcome| outcome.verdict() == Verdict::Fail).cloned()
    };
    let outcome = match first.unwrap_or_else(|bug| Ok(Err(bug)))? {
        Err(failure) if failure.is_bad_input() => return Ok(Err(failure)),
        outcome => outcome.map_err(|failure| failure.message),
    };
    let mut failure = failed(&outcome).map(|outcome| (campaign, outcome));
    let mut ended = vec![EndedJob { seed, log_start_s, outcome }];
    for (plan, result) in plans.into_iter().zip(later) {
        let (seed, log_start_s) = (plan.seed, log.next_run());
        let outcome = match result {
            Ok((outcome, mut own_log)) => io::copy(&mut own_log, log).map(|_| Ok(outcome))?,
            Err(failure) => Err(failure.message),
        };
        let with_campaign = |outcome| (Campaign::with_solver(model, plan, solver), outcome);
        failure = failure.or_else(|| failed(&outcome).map(with_campaign));
        ended.push(EndedJob { seed, log_start_s, outcome });
    }
    let outcome = Outcome::of_jobs(model, ended).map_err(Failure::inconclusive);
    Ok(outcome.map(|outcome| Ended { outcome, failure }))
}

fn announce(periods: u32, jobs: u32, wanted: u32) {
    let (periods, in_jobs) = (count(periods, "period"), count(jobs, "job"));
    if jobs < wanted {
        terminal::warning(format!(
            "this campaign's {periods} can fill only {in_jobs}; for {wanted}, give more --periods"
        ));
    }
    terminal::progress(&match jobs {
        1 => format!("running {periods}"),
        _ => format!("running {periods} in {in_jobs}"),
    });
}

impl Jobs<'_> {
    /// Runs `first` on this thread, and the `plans` on whichever thread is free.
    fn run_beside<T>(
        &self,
        plans: &[Plan],
        first: impl FnOnce() -> T,
    ) -> (Result<T, Failure>, Vec<Result<WithLog, Failure>>) {
        let threads = thread::available_parallelism().map_or(0, |cores| cores.get() - 1);
        if !plans.is_empty() {
            allow_all_open_files();
        }
        let queue = Mutex::new(plans.iter().enumerate());
        let (sender, results) = mpsc::channel();
        let work = || {
            while let Some((index, plan)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                let _ = sender.send((index, contained(|| self.run_later(plan)).flatten()));
            }
        };
        // They start before any rig does, since a rig keeps its thread, and any new one, on one core.
        let first = thread::scope(|scope| {
            for _ in 0..threads.min(plans.len()) {
                // Without a thread, a job only waits for its turn.
                let _ = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
            }
            let first = contained(first);
            work();
            first
        });
        let mut later = Vec::from_iter(results.try_iter());
        later.sort_by_key(|&(index, _)| index);
        (first, later.into_iter().map(|(_, result)| result).collect())
    }

    fn run_later(&self, plan: &Plan) -> Result<WithLog, Failure> {
        if interrupt::is_requested() {
            return Err(Failure::inconclusive("the run was stopped before its turn"));
        }
        let (model, folder) = (self.firmware.model, self.firmware.out.path(""));
        let runner =
            Runner { testbed: &Testbed::choose(self.rig, model)?, firmware: self.firmware };
        let solver = input_solver(model).map_err(Failure::inconclusive)?;
        let campaign = Campaign::with_solver(model, plan.clone(), &solver);
        let with_log = || {
            let mut log = BufWriter::new(tempfile::tempfile_in(&folder)?);
            let outcome = self.run_one(&runner, &campaign, &mut log)?;
            let mut log = log.into_inner()?;
            log.rewind()?;
            Ok(outcome.map(|outcome| (outcome, log)))
        };
        with_log().map_err(|error| Failure::cannot_write(&folder, &error))?
    }

    fn run_one(
        &self,
        runner: &Runner,
        campaign: &Campaign,
        log: &mut dyn Write,
    ) -> io::Result<Result<Outcome, Failure>> {
        let mut rig = match runner.start(campaign) {
            Ok(rig) => rig,
            Err(failure) => return Ok(Err(failure)),
        };
        let outcome = runner.run_part(campaign, rig.as_mut(), log, &self.progress);
        runner.end(rig, &mut self.setting.lock().unwrap_or_else(PoisonError::into_inner));
        outcome.map(Ok)
    }
}

/// A job that panics must not take the results of the others with it.
fn contained<T>(job: impl FnOnce() -> T) -> Result<T, Failure> {
    panic::catch_unwind(AssertUnwindSafe(job)).map_err(|_| Failure::bug())
}

/// Each QEMU takes five, and the usual limit of 1024 is only for programs that use `select`.
fn allow_all_open_files() {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}
