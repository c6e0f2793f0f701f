//! Finds the placements of faults: the sets of locations, within the budgets, that can all be
//! struck in one period.
//!
//! Which frames exist depends on the faults before them, so the placements form a tree: a child
//! adds a fault at a later location that its parent's period offers. The tree in turn depends on
//! the inputs, the state and the actions that are due, so a random walk looks for periods whose
//! tree has something new.

use std::collections::BTreeSet;

use rand::seq::SliceRandom;

use super::Planner;
use super::random::RandomPeriods;
use super::values::ValueKind;
use crate::location::FaultLocation;
use crate::period_plan::{Injection, PeriodPlan};
use crate::placements::PlacementSet;

pub(super) const WALK_PERIODS: u32 = 1000;
const MOST_TREES: usize = 32;
/// Further trees, for periods in which other actions are due or other budgets have room.
const MOST_KINDS_OF_PERIOD: usize = 256;
/// However many placements there are, this many of each size stand for the rest.
const LEAST_SAMPLE: usize = 64;

impl Planner<'_> {
    /// Lists at most `most` placements, from the state that the planner is in.
    pub(crate) fn find_placements(mut self, most: usize) -> PlacementSet {
        if !self.run.end.down.is_empty() {
            self.restart();
        }
        self.remaining = self.remaining.refilled();
        let (mut found, first) = (PlacementSet::default(), self.faultless(ValueKind::Changed));
        self.grow_tree(&first, most, &mut found);

        let mut statements = self.model.action_ids().map(|id| &self.model.action(id).statement);
        let has_guards = statements.any(|s| s.guard.is_some() && s.sends().is_some());
        let for_guards = if has_guards { WALK_PERIODS } else { 0 };
        let for_rates = if self.hyperperiod > 1 { self.hyperperiod } else { 0 };
        let mut random = RandomPeriods::new(&mut self);
        // At first the budgets over time stay full, so that they hide no placement.
        random.saving_left = for_rates + for_guards / 2;
        let (mut trees, mut kinds_of_period) = (1, BTreeSet::from([self.first_faults(&first)]));
        for _ in 0..for_rates + for_guards {
            if found.estimate.is_some() || found.witnesses.len() > most {
                break;
            }
            random.recover(&mut self);
            let plan = random.period(&mut self);
            if self.periods_differ()
                && kinds_of_period.len() < MOST_KINDS_OF_PERIOD
                && kinds_of_period.insert(self.first_faults(&plan))
            {
                self.grow_tree(&plan, most, &mut found);
            } else if trees < MOST_TREES && !found.has(plan.locations()) {
                self.grow_tree(&plan, most, &mut found);
                trees += 1;
            }
            found.add(&plan);
            self.follow(&plan);
        }

        if found.witnesses.len() > most {
            found.estimate = Some(found.estimate.unwrap_or(0.0).max(found.witnesses.len() as f64));
            found.witnesses.shuffle(&mut self.rng);
            found.witnesses.truncate(most);
        }
        // The fewest faults first, so that the first failure is a simple one; the period with
        // no fault comes last.
        found.witnesses.sort_by_key(|witness| (witness.faults.is_empty(), witness.faults.len()));
        found
    }

    /// The first level of the tree of a period like `sample`.
    fn first_faults(&self, sample: &PeriodPlan) -> Vec<(usize, usize)> {
        self.children(&[(PeriodPlan { faults: Vec::new(), ..sample.clone() }, 0)])
    }

    /// Adds the tree of a period like `sample`, level by level. Of a level that is too large it
    /// keeps a random part, each member of which then counts for several.
    fn grow_tree(&mut self, sample: &PeriodPlan, most: usize, found: &mut PlacementSet) {
        let mut level = vec![(PeriodPlan { faults: Vec::new(), ..sample.clone() }, 0)];
        let (mut listed, mut total, mut weight) = (1, 1.0, 1.0);
        found.add(&level[0].0);
        for levels_left in (1..=self.budgets.most()).rev() {
            let mut children = self.children(&level);
            let (count, room) = (children.len(), most.saturating_sub(listed));
            total += weight * count as f64;
            if count > room || weight > 1.0 {
                children.shuffle(&mut self.rng);
                children.truncate((room / levels_left).max(LEAST_SAMPLE));
                weight *= (count as f64 / children.len() as f64).max(1.0);
            }
            let child = |(parent, place): (usize, usize)| {
                let (mut plan, location) = (level[parent].0.clone(), self.locations[place]);
                let sampled: Option<Injection> = sample.fault_at(location);
                let fault = sampled.filter(|&s| self.simulated(&plan).fires(s));
                plan.faults.push(
                    fault.unwrap_or_else(|| self.fault_at(location, ValueKind::Changed, &[])),
                );
                (plan, place + 1)
            };
            level = children.into_iter().map(child).collect();
            level.iter().for_each(|(witness, _)| found.add(witness));
            listed += level.len();
        }
        if weight > 1.0 {
            found.estimate = Some(total);
        }
    }

    /// Each member of a level comes with the first location after its own. Each child is the index
    /// of a member, and that of a location.
    fn children(&self, level: &[(PeriodPlan, usize)]) -> Vec<(usize, usize)> {
        let mut children = Vec::new();
        for (parent, (plan, first)) in level.iter().enumerate() {
            let (simulated, allowance) =
                (self.simulated(plan), self.remaining.allowance().after(plan.locations()));
            let fits = |location: FaultLocation| {
                simulated.offers(location)
                    && !plan.locations().any(|other| other.overlaps(location))
                    && allowance.as_ref().is_some_and(|allowance| allowance.affords(location))
            };
            let places =
                (*first..self.locations.len()).filter(|&place| fits(self.locations[place]));
            children.extend(places.map(|place| (parent, place)));
        }
        children
    }
}
