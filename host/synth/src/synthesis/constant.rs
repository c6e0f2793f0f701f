//! A weak goal can be met by a useless mechanism, such as every output being 0. This warns of it.

use holdfast_model::{BinaryOp, ClosedModel, Expr, Goal, Model, Operand, Role, VarId};

use crate::assume::AssumedInputs;
use crate::limits::{Stop, TimeLimit};
use crate::logic::{Functions, Logic, Table};
use crate::period::{EventGraph, Period, Property, Scenario, State};
use crate::proof::Claim;
use crate::slice::Slice;
use crate::timing::Timeline;
use crate::work::MILLISECOND;

const ALLOWANCE: u64 = 5000 * MILLISECOND;

/// A sentence for each output that is proven constant in `closed`, and proven not to be in `open`
/// with no picks and any timing.
pub(super) fn warnings(open: &Model, closed: &ClosedModel, limit: TimeLimit) -> Vec<String> {
    // A warning is advice, and no reason to withhold a proven result.
    let allowance = limit.with_effort(ALLOWANCE).silent();
    let mut warnings = newly_constant(open, closed, allowance).unwrap_or_default();
    if let Err(stop) = limit.check() {
        warnings.push(format!("not every output was checked for being constant: {stop}"));
    }
    warnings
}

fn newly_constant(
    open: &Model,
    closed: &ClosedModel,
    limit: TimeLimit,
) -> Result<Vec<String>, Stop> {
    let (before, after) = (Outputs::new(open, limit)?, Outputs::new(closed, limit)?);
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
    graph: EventGraph<'a>,
    timeline: Timeline,
    /// Every variable after each of two first periods, which show most outputs to vary.
    samples: [Vec<i64>; 2],
    limit: TimeLimit<'a>,
}

impl<'a> Outputs<'a> {
    fn new(model: &'a Model, limit: TimeLimit<'a>) -> Result<Self, Stop> {
        let whole = EventGraph::new(model)?;
        let (graph, timeline) = (&whole, Timeline::loosest(&whole));
        let order = timeline.order(graph)?;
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
        Ok(Outputs { graph: whole, timeline, samples, limit })
    }

    fn is_constant(&self, var: VarId) -> Result<bool, Stop> {
        let Outputs { graph, timeline, samples, limit } = self;
        let value = samples[0][var.0];
        if value != samples[1][var.0] {
            return Ok(false);
        }
        let read = Box::new(Expr::Read(Operand::Value(var)));
        let expr = Expr::Chain(read, vec![(BinaryOp::Eq, Expr::Const(value))]);
        let text = format!("{} == {value}", graph.model.qualified_name(var));
        let slice = Slice::for_goal(graph, Goal { text, expr });
        let graph = &EventGraph::new(&slice.model)?;
        let order = &slice.timeline(timeline).order(graph)?;
        let property = &Property::goals_of(&slice.model, None);
        Claim { graph, picks: &graph.no_picks(), order, property }.holds(*limit)
    }
}
