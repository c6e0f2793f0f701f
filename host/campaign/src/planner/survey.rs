//! Finds the placements of faults: the sets of sites, within the budgets, that can all be struck
//! in one period.
//!
//! Which frames exist depends on the faults before them, so the placements form a tree: a child
//! adds a fault at a later site that its parent's period offers. The tree in turn depends on the
//! inputs and the state, so a random walk looks for periods whose tree has something new.

use std::collections::BTreeSet;

use rand::seq::SliceRandom;

use super::{Flavour, Planner};
use crate::placements::fingerprint;
use crate::plan::{PeriodPlan, Strike};
use crate::site::Site;

pub(super) const WALK_PERIODS: usize = 1000;
const MOST_TREES: usize = 32;
/// However many placements there are, this many of each size stand for the rest.
const LEAST_SAMPLE: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct Survey {
    /// For each placement found, a period in which all its faults fired.
    pub witnesses: Vec<PeriodPlan>,
    pub fingerprints: BTreeSet<u64>,
    /// About how many placements there are, if too many to list.
    pub estimate: Option<f64>,
}

impl Survey {
    fn add(&mut self, witness: &PeriodPlan) {
        if self.fingerprints.insert(fingerprint(witness.sites())) {
            self.witnesses.push(witness.clone());
        }
    }

    fn has(&self, sites: impl Iterator<Item = Site>) -> bool {
        self.fingerprints.contains(&fingerprint(sites))
    }
}

impl Planner<'_> {
    /// Lists at most `most` placements, from the state that the planner is in.
    pub(crate) fn survey(mut self, most: usize) -> Survey {
        let (mut survey, first) = (Survey::default(), self.faultless(Flavour::News));
        self.grow_tree(&first, most, &mut survey);

        let mut statements = self.model.action_ids().map(|id| &self.model.action(id).statement);
        let trees_differ = statements.any(|s| s.guard.is_some() && s.sends().is_some());
        let walk = if trees_differ { WALK_PERIODS } else { 0 };
        let mut trees = 1;
        for _ in 0..walk {
            if survey.estimate.is_some() || survey.witnesses.len() > most {
                break;
            }
            let plan = self.random_period();
            if trees < MOST_TREES && !survey.has(plan.sites()) {
                self.grow_tree(&plan, most, &mut survey);
                trees += 1;
            }
            survey.add(&plan);
            self.follow(&plan);
        }

        if survey.witnesses.len() > most {
            survey.estimate =
                Some(survey.estimate.unwrap_or(0.0).max(survey.witnesses.len() as f64));
            survey.witnesses.shuffle(&mut self.rng);
            survey.witnesses.truncate(most);
        }
        // The fewest faults first, so that the first failure is a simple one; the period with
        // no fault comes last.
        survey.witnesses.sort_by_key(|witness| (witness.strikes.is_empty(), witness.strikes.len()));
        survey
    }

    /// Adds the tree of a period like `sample`, level by level. Of a level that is too large it
    /// keeps a random part, each member of which then counts for several.
    fn grow_tree(&mut self, sample: &PeriodPlan, most: usize, survey: &mut Survey) {
        let mut level = vec![(PeriodPlan { strikes: Vec::new(), ..sample.clone() }, 0)];
        let (mut listed, mut total, mut weight) = (1, 1.0, 1.0);
        survey.add(&level[0].0);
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
                let (mut plan, site) = (level[parent].0.clone(), self.sites[place]);
                let sampled: Option<Strike> = sample.strike(site.action, site.harm);
                let strike =
                    sampled.filter(|&s| self.forecast.fires(s, &plan, &self.course(&plan)));
                plan.strikes.push(strike.unwrap_or_else(|| self.strike(site, Flavour::News, &[])));
                (plan, place + 1)
            };
            level = children.into_iter().map(child).collect();
            level.iter().for_each(|(witness, _)| survey.add(witness));
            listed += level.len();
        }
        if weight > 1.0 {
            survey.estimate = Some(total);
        }
    }

    /// Each member of a level comes with the first site after its own. Each child is a member's
    /// place in the level, and a site's.
    fn children(&self, level: &[(PeriodPlan, usize)]) -> Vec<(usize, usize)> {
        let mut children = Vec::new();
        for (parent, (plan, first)) in level.iter().enumerate() {
            let (course, purse) = (self.course(plan), self.budgets.after(plan.sites()));
            let fits = |site: Site| {
                course.offers(site)
                    && !plan.sites().any(|other| other.overlaps(site))
                    && purse.as_ref().is_some_and(|purse| purse.affords(site))
            };
            let places = (*first..self.sites.len()).filter(|&place| fits(self.sites[place]));
            children.extend(places.map(|place| (parent, place)));
        }
        children
    }
}
