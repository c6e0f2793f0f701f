//! One outcome from several runs, each of which began with freshly started boards.

use holdfast_model::ClosedModel;

use super::{Outcome, PERIODS_KEPT};

impl Outcome {
    /// Adds a run of the same model, whose periods are numbered on from those of this one.
    pub fn append(&mut self, model: &ClosedModel, later: Outcome) {
        let Outcome {
            campaign: _,
            periods,
            waiting_periods,
            empty_periods,
            last_period,
            returns,
            doubt,
            restarts,
            longest_uptime,
            faults_injected,
            faults_not_fired,
            violations,
            conforming_periods,
            failed_periods,
            inconclusive_periods,
            frames,
            serial_bytes_skipped,
            references_dropped,
            notes,
            conclusions,
            timing,
            premises: _,
            reach,
            calls,
            budgets,
            coverage,
            troubled_periods,
            placements: _,
            placement_counter,
            counterexample: _,
            jobs: _,
            reduced,
            sweep,
            rig_was_exact: _,
        } = later;
        let is_blank = periods == 0 && troubled_periods.is_empty();
        let blank = is_blank.then(|| "a further run had no period".to_owned());
        self.doubt = self.doubt.take().or(doubt).or(blank);

        for mut period in troubled_periods {
            let kept = self.troubled_periods.iter().filter(|kept| kept.verdict == period.verdict);
            if kept.count() < PERIODS_KEPT {
                period.number_after(self.last_period);
                self.troubled_periods.push(period);
            }
        }
        self.periods += periods;
        self.waiting_periods += waiting_periods;
        self.empty_periods += empty_periods;
        self.last_period += last_period;
        self.returns.seen.extend(returns.seen);
        self.restarts += restarts + 1;
        self.longest_uptime = self.longest_uptime.max(longest_uptime);
        self.faults_injected += faults_injected;
        self.faults_not_fired += faults_not_fired;
        self.violations += violations;
        self.conforming_periods += conforming_periods;
        self.failed_periods += failed_periods;
        self.inconclusive_periods += inconclusive_periods;
        self.frames += frames;
        self.serial_bytes_skipped += serial_bytes_skipped;
        self.references_dropped += references_dropped;
        for note in notes.into_iter().filter(|note| !conclusions.contains(note)) {
            self.notes.extend((!self.notes.contains(&note)).then_some(note));
        }
        self.timing.append(timing);
        self.reach.append(reach);
        self.calls.extend(calls);
        self.budgets.iter_mut().zip(budgets).for_each(|(budget, later)| budget.append(&later));
        self.coverage.iter_mut().zip(coverage).for_each(|(sum, at)| sum.injected += at.injected);
        self.placement_counter.append(placement_counter);
        self.reduced = self.reduced.take().or(reduced);
        self.sweep.extend(sweep);
        self.conclude(model);
    }
}
