//! One outcome from the jobs of a run. It passes only if every job has run and passed.

use holdfast_model::ClosedModel;
use serde::Serialize;

use super::{Outcome, PERIODS_KEPT};
use crate::finding::Verdict;

pub struct EndedJob {
    pub seed: u64,
    /// The second at which it begins in the bus log.
    pub log_start_s: u64,
    /// An error says why there is none.
    pub outcome: Result<Outcome, String>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct JobReport {
    seed: u64,
    verdict: Verdict,
    /// Among the periods of the whole run.
    first_period: Option<u32>,
    periods: u32,
    log_start_s: u64,
    error: Option<String>,
}

impl Outcome {
    /// If no job has an outcome, the error is that of the first.
    pub fn of_jobs(model: &ClosedModel, jobs: Vec<EndedJob>) -> Result<Outcome, String> {
        let (mut sum, mut reports) = (None::<Outcome>, Vec::new());
        for EndedJob { seed, log_start_s, outcome } in jobs {
            let ran = outcome.as_ref().ok();
            reports.push(JobReport {
                seed,
                verdict: ran.map_or(Verdict::Inconclusive, Outcome::verdict),
                first_period: ran.map(|_| sum.as_ref().map_or(0, |sum| sum.last_period) + 1),
                periods: ran.map_or(0, |outcome| outcome.periods),
                log_start_s,
                error: outcome.as_ref().err().cloned(),
            });
            match (&mut sum, outcome) {
                (Some(sum), Ok(later)) => sum.append(model, later),
                (None, Ok(first)) => sum = Some(first),
                (_, Err(_)) => {}
            }
        }
        let first_error = || reports.iter().find_map(|job| job.error.clone()).unwrap_or_default();
        let mut sum = sum.ok_or_else(first_error)?;
        if reports.len() > 1 {
            sum.note_jobs(reports);
        }
        Ok(sum)
    }

    fn note_jobs(&mut self, jobs: Vec<JobReport>) {
        let count = jobs.len();
        self.notes
            .push(format!("{count} jobs shared the periods, each from boot with its own seed"));
        let troubled = jobs.iter().zip(1..).filter(|(job, _)| job.verdict != Verdict::Pass);
        for (JobReport { seed, verdict, first_period, error, .. }, number) in
            troubled.take(PERIODS_KEPT)
        {
            let note = match (first_period, error) {
                (Some(first), _) => {
                    format!("job {number}, seed {seed}, from period {first}: {verdict}")
                }
                (None, why) => {
                    format!("job {number} was lost: {}", why.as_deref().unwrap_or_default())
                }
            };
            self.put_in_doubt(note.clone());
            self.notes.push(note);
        }
        self.jobs = jobs;
    }
}
