//! A weak goal can be met by a useless mechanism, such as every node putting out 0. This notices.

use std::time::Duration;

use holdfast_model::{BinaryOp, ClosedModel, Expr, Model, Operand, Role, VarId};

use crate::limits::{Budget, Stop};
use crate::logic::{Functions, Logic, Table};
use crate::period::{Order, Period, Property, Scenario, Sketch};
use crate::proof::{Audience, Finding, prove};
use crate::timing::Timeline;

const ALLOWANCE: Duration = Duration::from_secs(5);

/// A sentence for each output that is proven constant in `closed`, and proven not to be in `open`
/// with no picks and any timing.
pub(super) fn warnings(open: &Model, closed: &ClosedModel, budget: Budget) -> Vec<String> {
    // A warning is advice, and no reason to withhold a proven result.
    newly_constant(open, closed, budget.within(ALLOWANCE)).unwrap_or_default()
}

fn newly_constant(open: &Model, closed: &ClosedModel, budget: Budget) -> Result<Vec<String>, Stop> {
    let (before, after) = (Sketch::new(open)?, Sketch::new(closed)?);
    let before = Outputs::new(&before, Timeline::loosest(&before).order(&before)?, budget)?;
    let after = Outputs::new(&after, Order::of_closed(&after, closed)?, budget)?;
    let outputs = open.var_ids().filter(|&var| open[var].role == Role::Output);
    let suspects = outputs
        .filter(|&var| after.is_constant(var) == Ok(true) && before.is_constant(var) == Ok(false));
    let warning = |var: VarId| {
        let (name, value) = (open.qualified_name(var), open[var].ty.show(after.samples[0][var.0]));
        format!("{name} is now always {value}, which it was not; the goal may be too weak")
    };
    Ok(suspects.map(warning).collect())
}

struct Outputs<'a> {
    sketch: &'a Sketch<'a>,
    order: Order,
    /// Every variable after each of two first periods, which show most outputs to vary.
    samples: [Vec<i64>; 2],
    budget: Budget<'a>,
}

impl<'a> Outputs<'a> {
    fn new(sketch: &'a Sketch<'a>, order: Order, budget: Budget<'a>) -> Result<Self, Stop> {
        let sample = |input| {
            let inputs = sketch.model.variables.iter().map(|var| var.ty.wrap(input)).collect();
            let scenario = Scenario::new(sketch, inputs, Vec::new(), order.edges())?;
            let logic = &mut Logic::default();
            logic.functions = Functions::Given(Table::new());
            let (environment, arrivals) =
                (&scenario.environment(sketch, logic), &scenario.arrivals(sketch));
            let picks = &sketch.pick_bits(&sketch.no_picks());
            let period = Period { sketch, picks, environment, arrivals };
            let start = sketch.initial_values(logic);
            let values = period.run(logic, &start, budget)?.values.into_iter();
            let number = |value| logic.flatten(value).as_constant().expect("nothing was left free");
            Ok(values.map(number).collect())
        };
        let samples = [sample(0)?, sample(-1)?];
        Ok(Outputs { sketch, order, samples, budget })
    }

    fn is_constant(&self, var: VarId) -> Result<bool, Stop> {
        let Outputs { sketch, order, samples, budget } = self;
        let value = samples[0][var.0];
        if value != samples[1][var.0] {
            return Ok(false);
        }
        let read = Box::new(Expr::Read(Operand::Value(var)));
        let stays = Expr::Chain(read, vec![(BinaryOp::Eq, Expr::Const(value))]);
        let property = Property { goals: vec![&stays], most_frames: None };
        let finding =
            prove(sketch, &sketch.no_picks(), order, &property, Audience::Solver, *budget)?;
        Ok(matches!(finding, Finding::Holds(_)))
    }
}
