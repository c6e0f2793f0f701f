//! A weak goal can be met by a useless mechanism, such as every output being 0. This warns of it.

use std::time::Duration;

use holdfast_model::{BinaryOp, ClosedModel, Expr, Model, Operand, Role, VarId};

use crate::assume::AssumedInputs;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Functions, Logic, Table};
use crate::period::{EventGraph, Order, Period, Property, Scenario, State};
use crate::proof::Claim;
use crate::timing::Timeline;

const ALLOWANCE: Duration = Duration::from_secs(5);

/// A sentence for each output that is proven constant in `closed`, and proven not to be in `open`
/// with no picks and any timing.
pub(super) fn warnings(open: &Model, closed: &ClosedModel, limit: TimeLimit) -> Vec<String> {
    // A warning is advice, and no reason to withhold a proven result.
    newly_constant(open, closed, limit.within(ALLOWANCE)).unwrap_or_default()
}

fn newly_constant(
    open: &Model,
    closed: &ClosedModel,
    limit: TimeLimit,
) -> Result<Vec<String>, Stop> {
    let (before, after) = (EventGraph::new(open)?, EventGraph::new(closed)?);
    let before = Outputs::new(&before, Timeline::loosest(&before).order(&before)?, limit)?;
    let after = Outputs::new(&after, Order::of_closed(&after, closed)?, limit)?;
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
    graph: &'a EventGraph<'a>,
    order: Order,
    /// Every variable after each of two first periods, which show most outputs to vary.
    samples: [Vec<i64>; 2],
    limit: TimeLimit<'a>,
}

impl<'a> Outputs<'a> {
    fn new(graph: &'a EventGraph<'a>, order: Order, limit: TimeLimit<'a>) -> Result<Self, Stop> {
        let mut assumed = AssumedInputs::within(graph.model, limit)?;
        let mut sample = |input| {
            let mut inputs =
                Vec::from_iter(graph.model.variables.iter().map(|var| var.ty.wrap(input)));
            assumed.adjust(&mut inputs);
            let flags = vec![(input != 0).into(); inputs.len()];
            let scenario = Scenario::new(graph, inputs, flags, Vec::new(), order.edges())?;
            let logic = &mut Logic::default();
            logic.functions = Functions::Given(Table::new());
            let (environment, arrivals) =
                (&scenario.environment(graph, logic), &scenario.arrivals(graph));
            let picks = &graph.pick_bits(&graph.no_picks());
            let period = Period { graph, picks, environment, arrivals };
            let start = State::at_boot(graph, logic);
            let values = period.run(logic, &start, limit)?.state.variables.into_iter();
            let number = |value| logic.flatten(value).as_constant().expect("nothing was left free");
            Ok(values.map(number).collect())
        };
        let samples = [sample(0)?, sample(-1)?];
        Ok(Outputs { graph, order, samples, limit })
    }

    fn is_constant(&self, var: VarId) -> Result<bool, Stop> {
        let Outputs { graph, order, samples, limit } = self;
        let value = samples[0][var.0];
        if value != samples[1][var.0] {
            return Ok(false);
        }
        let read = Box::new(Expr::Read(Operand::Value(var)));
        let stays = Expr::Chain(read, vec![(BinaryOp::Eq, Expr::Const(value))]);
        let property = Property { goals: vec![&stays], most_frames: None, avoided: None };
        Claim { graph, picks: &graph.no_picks(), order, property: &property }.holds(*limit)
    }
}
