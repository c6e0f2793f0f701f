//! Makes up periods. It follows the system's state with a forecast, so that it puts faults only on
//! frames that will be sent.

mod exhaustive;
mod survey;
#[cfg(test)]
mod tests;
mod values;

use holdfast_model::{ActionId, ClosedModel, ProcessId, Time};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};

pub(crate) use survey::Survey;
use values::{Flavour, Palette};

use crate::budget::Budgets;
use crate::forecast::{Course, Forecast};
use crate::plan::{Delay, PeriodPlan, Strike, Wrong};
use crate::site::{Harm, Site};
use crate::state::State;

/// A burst lasts up to this many periods, and so does the calm after it.
const LONGEST_BURST: u32 = 8;
const REPEAT_ONE_IN: u32 = 8;

pub(crate) struct Planner<'a> {
    model: &'a ClosedModel,
    budgets: &'a Budgets,
    forecast: Forecast<'a>,
    /// In the order of the forecast, so that a fault has no bearing on the sites before its own.
    sites: Vec<Site>,
    /// Each send with each of its receivers, and the `wcmtt`.
    routes: Vec<(ActionId, ProcessId, Time)>,
    palette: Palette,
    rng: ChaCha8Rng,
    state: State,
    /// The last period's inputs.
    last: PeriodPlan,
    /// Where the present burst begins in `sites`, or `None` in a calm.
    burst: Option<usize>,
    /// For how many more periods the burst or the calm lasts.
    spell_left: u32,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        model: &'a ClosedModel,
        budgets: &'a Budgets,
        rng: ChaCha8Rng,
    ) -> Planner<'a> {
        let (forecast, mut sites) = (Forecast::new(model, &[]), budgets.sites());
        sites.sort_by_key(|site| {
            (forecast.start_of(site.action), site.action, !matches!(site.harm, Harm::WrongInput(_)))
        });
        let mut routes = Vec::new();
        for message in model.message_ids() {
            for send in model.sends_of(message) {
                routes.extend(model.receivers(message).map(|to| (send, to, model[message].wcmtt)));
            }
        }
        Planner {
            model,
            budgets,
            forecast,
            sites,
            routes,
            palette: Palette::new(model),
            rng,
            state: State::at_boot(model),
            last: PeriodPlan::quiet(model),
            burst: None,
            spell_left: 0,
        }
    }

    /// Moves on past a period.
    pub(crate) fn follow(&mut self, plan: &PeriodPlan) {
        self.state = self.course(plan).end;
        self.last.inputs.clone_from(&plan.inputs);
    }

    /// Most periods use the budgets in full, which is where systems break.
    pub(crate) fn random_period(&mut self) -> PeriodPlan {
        let most = self.budgets.most() as u32;
        let count =
            if self.rng.random_ratio(2, 3) { most } else { self.rng.random_range(0..=most) };
        let mut sites = self.sites.clone();
        sites.shuffle(&mut self.rng);
        self.period_with(sites, count as usize)
    }

    pub(crate) fn burst_period(&mut self) -> PeriodPlan {
        if self.spell_left == 0 {
            let (course, rng) = (self.course(&self.last), &mut self.rng);
            let offered = (0..self.sites.len()).filter(|&place| course.offers(self.sites[place]));
            let first = Vec::from_iter(offered).choose(rng).copied();
            self.burst = if self.burst.is_some() { None } else { first };
            self.spell_left = rng.random_range(2..=LONGEST_BURST);
        }
        self.spell_left -= 1;
        let sites = self.burst.map_or(Vec::new(), |first| self.sites[first..].to_vec());
        self.period_with(sites, self.budgets.most())
    }

    /// Strikes, `count` times, the first of `sites` that is then there and within the budgets.
    fn period_with(&mut self, mut sites: Vec<Site>, count: usize) -> PeriodPlan {
        let flavour = if self.rng.random_ratio(1, 3) { Flavour::News } else { Flavour::Any };
        let mut plan = self.faultless(flavour);
        let (mut purse, mut course) = (self.budgets.purse(), self.course(&plan));
        while plan.strikes.len() < count {
            let is_free = |site: Site| !plan.sites().any(|other| other.overlaps(site));
            let next = sites.iter().position(|&s| course.offers(s) && is_free(s) && purse.spend(s));
            let Some(place) = next else { break };
            let strike = self.strike(sites.remove(place), flavour, &plan.strikes);
            plan.strikes.push(strike);
            course = self.course(&plan);
        }
        // A later choice may have done away with the frame of an earlier one.
        let fired =
            plan.strikes.iter().filter(|&&strike| self.forecast.fires(strike, &plan, &course));
        PeriodPlan { strikes: fired.copied().collect(), ..plan }
    }

    /// The bus is prompt in a period of [`Flavour::News`], and otherwise takes its time.
    fn faultless(&mut self, flavour: Flavour) -> PeriodPlan {
        let (mut plan, rng) = (self.last.clone(), &mut self.rng);
        for (&input, value) in &mut plan.inputs {
            *value = self.palette.input(self.model[input].ty, *value, flavour, rng);
        }
        for &(send, to, wcmtt) in self.routes.iter().filter(|_| flavour != Flavour::News) {
            let takes = match rng.random_range(0..3u32) {
                0 => continue,
                1 => wcmtt,
                _ => Time::from_micros(rng.random_range(0..=wcmtt.nanos() / 1000)),
            };
            plan.delays.push(Delay { send, to, takes, twice: rng.random_ratio(1, REPEAT_ONE_IN) });
        }
        plan
    }

    fn strike(&mut self, site: Site, flavour: Flavour, others: &[Strike]) -> Strike {
        let wrong = site.value_type(self.model).map(|ty| {
            // Two wrong values that agree are what defeats a vote.
            let peer = others.iter().find(|other| other.site.value_type(self.model) == Some(ty));
            match peer.and_then(|peer| peer.wrong) {
                Some(same) if self.rng.random_ratio(1, 2) => same,
                _ if flavour != Flavour::News && self.rng.random_ratio(1, 2) => {
                    Wrong::Value(self.palette.boundary(ty, &mut self.rng))
                }
                _ => Wrong::Flip(values::flip(ty, &mut self.rng)),
            }
        });
        Strike { site, wrong }
    }

    fn course(&self, plan: &PeriodPlan) -> Course {
        self.forecast.period(&self.state, plan)
    }
}
