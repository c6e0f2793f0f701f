//! The conditions that a campaign must keep true for a while, because a goal has them in a `held`.
//! Random inputs alone would almost never do that.

use holdfast_model::{ClosedModel, Expr, Past, PastOp, Role};

use crate::period_plan::PeriodPlan;
use crate::simulator::{Simulator, Snapshot};

/// An input is expected to reach a variable within so many periods, and one slower action's turn.
const SETTLING_PERIODS: u32 = 3;
const LONGEST_LOOKAHEAD: u32 = 16;

/// One `held`, or all those of one goal together.
pub(super) struct Hold<'a> {
    model: &'a ClosedModel,
    /// The operands of the `held`, and of those within it.
    conditions: Vec<&'a Expr>,
    /// For how long they must be true.
    pub periods: u32,
    /// If so, new inputs show at once whether they keep the conditions true.
    pub reads_only_inputs: bool,
    /// For how many periods inputs are simulated to see what they do to the conditions.
    pub lookahead: u32,
}

impl<'a> Hold<'a> {
    /// The shortest first.
    pub(super) fn all(model: &'a ClosedModel) -> Vec<Hold<'a>> {
        let each = model
            .pasts
            .iter()
            .map(|past| Vec::from_iter([&**past].into_iter().chain(past.operand.pasts())));
        let by_goal = model.goals.iter().map(|goal| Vec::from_iter(goal.expr.pasts()));
        let mut groups: Vec<Vec<&Past>> = Vec::new();
        for mut group in each.chain(by_goal) {
            group.retain(|past| match past.op {
                PastOp::Held(_) => true,
                PastOp::Prev | PastOp::Ever => false,
            });
            group.sort_by_key(|past| past.id);
            group.dedup();
            if !group.is_empty() && !groups.contains(&group) {
                groups.push(group);
            }
        }
        let mut holds = Vec::from_iter(groups.iter().map(|group| Hold::new(model, group)));
        holds.sort_by_key(|hold| hold.periods);
        holds
    }

    fn new(model: &'a ClosedModel, pasts: &[&'a Past]) -> Hold<'a> {
        let conditions = Vec::from_iter(pasts.iter().map(|past| &past.operand));
        let mut operands = conditions.iter().flat_map(|condition| condition.operands());
        let reads_only_inputs = operands.all(|operand| model[operand.var()].role == Role::Input);
        let slowest = model.action_ids().map(|id| model.action(id).rate.every).max().unwrap_or(1);
        Hold {
            model,
            conditions,
            periods: pasts.iter().map(|past| periods_needed(past)).max().unwrap_or(1),
            reads_only_inputs,
            lookahead: match reads_only_inputs {
                true => 1,
                false => (SETTLING_PERIODS + slowest).min(LONGEST_LOOKAHEAD),
            },
        }
    }

    /// How often a condition is not as `wanted` if `plan` is repeated from where `run` stands.
    pub(super) fn misses(
        &self,
        simulator: &Simulator,
        run: &Snapshot,
        plan: &PeriodPlan,
        wanted: bool,
    ) -> usize {
        // `run` has been through any restart, which must not come again.
        let (mut run, plan) = (run.clone(), PeriodPlan { restart: false, ..plan.clone() });
        let in_next_period = |_| {
            simulator.advance(&mut run, &plan);
            self.conditions.iter().filter(|c| run.is_true(self.model, c) != wanted).count()
        };
        (0..self.lookahead).map(in_next_period).sum()
    }
}

/// How many periods it takes `past` to become true, with the pasts within it.
fn periods_needed(past: &Past) -> u32 {
    let added = |past: &Past| match past.op {
        PastOp::Held(periods) => periods - 1,
        PastOp::Prev => 1,
        PastOp::Ever => 0,
    };
    past.operand.pasts().map(added).fold(1 + added(past), u32::saturating_add)
}
