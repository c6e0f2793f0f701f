//! Which variables a goal can depend on, whatever the picks and the order.

use std::collections::BTreeSet;

use holdfast_model::{BinaryOp, Expr, Goal, MessageId, Model, Operand, Step, VarId};

/// A *cone of influence*: some variables, with all that they can depend on.
pub(super) type Cone = BTreeSet<VarId>;

pub(super) struct Dependencies {
    /// By variable, those on which it depends directly.
    sources: Vec<Vec<VarId>>,
    /// By message, the variables that the guards of its sends read.
    in_guards: Vec<BTreeSet<VarId>>,
}

impl Dependencies {
    pub(super) fn of(model: &Model) -> Dependencies {
        let mut sources = vec![Vec::new(); model.variables.len()];
        let mut in_guards = vec![BTreeSet::new(); model.messages.len()];
        for action in model.processes.iter().flat_map(|p| &p.steps).flat_map(Step::candidates) {
            let read = action.statement.operands().into_iter().map(Operand::var);
            if let Some(var) = action.statement.assigns() {
                sources[var.0].extend(read);
            } else if let Some(message) = action.statement.sends() {
                in_guards[message.0].extend(read);
            }
        }
        for (message, in_guards) in model.messages.iter().zip(&in_guards) {
            for signal in &message.signals {
                for var in &signal.destinations {
                    sources[var.0].extend(in_guards.iter().chain([&signal.source]));
                }
            }
        }
        // Each input of an `assume` limits the others.
        for assume in &model.assumes {
            let inputs = Vec::from_iter(variables_in(&assume.expr));
            for (input, &next) in inputs.iter().zip(inputs.iter().cycle().skip(1)) {
                sources[input.0].push(next);
            }
        }
        Dependencies { sources, in_guards }
    }

    pub(super) fn cone(&self, expr: &Expr) -> Cone {
        self.closure(variables_in(expr))
    }

    /// Of whether it is sent, and of all that it carries and writes.
    pub(super) fn cone_of_message(&self, model: &Model, message: MessageId) -> Cone {
        let ends = model[message].sources().chain(model[message].destinations());
        self.closure(ends.chain(self.in_guards[message.0].iter().copied()))
    }

    fn closure(&self, variables: impl Iterator<Item = VarId>) -> Cone {
        let (mut cone, mut pending) = (Cone::new(), Vec::from_iter(variables));
        while let Some(var) = pending.pop() {
            if cone.insert(var) {
                pending.extend(&self.sources[var.0]);
            }
        }
        cone
    }
}

pub(super) fn variables_in(expr: &Expr) -> impl Iterator<Item = VarId> {
    expr.operands().into_iter().map(Operand::var)
}

/// A model's goals, split as far as they can be, each with its cone.
pub(super) struct Goals(pub(super) Vec<(Cone, Goal)>);

impl Goals {
    pub(super) fn of(model: &Model, dependencies: &Dependencies) -> Goals {
        let mut goals = Vec::new();
        for Goal { text, expr } in &model.goals {
            let parts = conjuncts(expr).into_iter().map(|expr| Goal { text: text.clone(), expr });
            goals.extend(parts.map(|goal| (dependencies.cone(&goal.expr), goal)));
        }
        Goals(goals)
    }

    pub(super) fn within(&self, union: &Cone) -> Vec<Goal> {
        let within = self.0.iter().filter(|(cone, _)| cone.is_subset(union));
        within.map(|(_, goal)| goal.clone()).collect()
    }
}

/// Conditions that are all true exactly when `goal` is.
fn conjuncts(goal: &Expr) -> Vec<Expr> {
    let Expr::Chain(first, rest) = goal else { return vec![goal.clone()] };
    match &rest[..] {
        [(BinaryOp::Implies, conclusion)] => {
            let implied = |part| Expr::Chain(first.clone(), vec![(BinaryOp::Implies, part)]);
            conjuncts(conclusion).into_iter().map(implied).collect()
        }
        _ if rest.iter().all(|&(op, _)| op == BinaryOp::And) => {
            let parts = [&**first].into_iter().chain(rest.iter().map(|(_, part)| part));
            parts.flat_map(conjuncts).collect()
        }
        _ => vec![goal.clone()],
    }
}

/// Unions that cover `cones`, the smallest first. Cones that are nearly the same share one, since
/// one proof for them all costs little more than one for each would.
pub(super) fn merged<'a>(cones: impl Iterator<Item = &'a Cone>) -> Vec<Cone> {
    let mut cones = Vec::from_iter(cones);
    cones.sort_by_key(|cone| cone.len());
    // Each with the size to which it may grow.
    let mut unions: Vec<(Cone, usize)> = Vec::new();
    for cone in cones {
        let has_room = |(union, most): &&mut (Cone, usize)| {
            cone.len() <= *most && cone.difference(union).nth(*most - union.len()).is_none()
        };
        match unions.iter_mut().find(has_room) {
            Some((union, _)) => union.extend(cone),
            None => unions.push((cone.clone(), cone.len() + cone.len() / 4)),
        }
    }
    unions.sort_by_key(|(union, _)| union.len());
    unions.into_iter().map(|(union, _)| union).collect()
}

/// The smallest unions that cover `cones` and share no variable.
pub(super) fn disjoint(cones: impl Iterator<Item = Cone>) -> Vec<Cone> {
    let mut unions: Vec<Cone> = Vec::new();
    for mut cone in cones {
        let overlapping = Vec::from_iter(unions.extract_if(.., |union| !union.is_disjoint(&cone)));
        cone.extend(overlapping.into_iter().flatten());
        unions.push(cone);
    }
    unions
}
