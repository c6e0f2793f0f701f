//! The values that an input or a wrong frame can take. SPIN visits states one at a time, so a
//! wide type is narrowed to its extremes and to the neighbourhood of the model's constants.

use holdfast_model::{ClosedModel, Expr, FaultKind, MessageId, Role, Target, Type, UnaryOp};

use crate::assume::AssumedInputs;

const MOST_VALUES: usize = 8;

/// For each type that the environment chooses from, its values in ascending order.
pub(super) struct Domains(Vec<(Type, Vec<i64>)>);

impl Domains {
    /// `None` if no inputs were found that meet `assume`.
    pub(super) fn new(model: &ClosedModel) -> Option<Domains> {
        let mut constants = Vec::new();
        let statements = model.action_ids().map(|id| &model.action(id).statement);
        let goals = model.goals.iter().map(|goal| &goal.expr);
        let goals = goals.chain(model.assumes.iter().map(|assume| &assume.expr));
        for expr in goals.chain(statements.flat_map(|statement| statement.expressions())) {
            collect_constants(expr, &mut constants);
        }
        let inputs = model.variables.iter().filter(|var| var.role == Role::Input).map(|var| var.ty);
        let can_be_wrong = |&message: &MessageId| {
            model.faults.iter().any(|fault| match fault.kind {
                FaultKind::MessageCorruption => fault.can_strike(Target::Message(message)),
                FaultKind::Byzantine => fault.can_strike(Target::Process(model.sender(message))),
                FaultKind::MessageLoss | FaultKind::ReceiverLoss | FaultKind::InputError => false,
                FaultKind::Crash | FaultKind::Reset => false,
            })
        };
        let received =
            model.message_ids().filter(can_be_wrong).flat_map(|m| model[m].destinations());
        let mut domains: Vec<(Type, Vec<i64>)> = Vec::new();
        for ty in inputs.chain(received.map(|var| model[var].ty)) {
            if domains.iter().all(|(other, _)| *other != ty) {
                domains.push((ty, values(ty, &constants)));
            }
        }
        let mut domains = Domains(domains);
        domains.add_assumed_values(model)?;
        Some(domains)
    }

    /// If none of its values met `assume`, SPIN would find no run, and so no error. The prover only
    /// suggests values here: SPIN tests them against `assume` itself.
    fn add_assumed_values(&mut self, model: &ClosedModel) -> Option<()> {
        let mut assumed = AssumedInputs::new(model).ok()?;
        let wishes: [fn(Type) -> i64; 3] =
            [|_| 0, |ty| *ty.range().start(), |ty| *ty.range().end()];
        for wish in wishes {
            let mut values = Vec::from_iter(model.variables.iter().map(|var| wish(var.ty)));
            assumed.adjust(&mut values);
            for (var, value) in model.variables.iter().zip(values) {
                if let Some((_, domain)) = self.0.iter_mut().find(|(ty, _)| *ty == var.ty)
                    && let Err(place) = domain.binary_search(&value)
                {
                    domain.insert(place, value);
                }
            }
        }
        Some(())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &(Type, Vec<i64>)> {
        self.0.iter()
    }

    pub(super) fn narrowing(&self) -> Vec<String> {
        let narrowed = self.iter().filter(|(ty, _)| !is_small(*ty));
        let sentence = |(ty, values): &(Type, Vec<i64>)| {
            let values = Vec::from_iter(values.iter().map(i64::to_string)).join(", ");
            format!("an input or a corrupted frame of type {ty} is one of {values}")
        };
        narrowed.map(sentence).collect()
    }
}

fn is_small(ty: Type) -> bool {
    1u64 << ty.bits() <= MOST_VALUES as u64
}

fn values(ty: Type, constants: &[i64]) -> Vec<i64> {
    if is_small(ty) {
        return ty.range().collect();
    }
    let extremes = [0, 1, *ty.range().start(), *ty.range().end()];
    let beside = constants.iter().flat_map(|c| [c.wrapping_add(1), c.wrapping_sub(1)]);
    let mut values = Vec::new();
    for value in extremes.into_iter().chain(constants.iter().copied()).chain(beside) {
        if values.len() < MOST_VALUES && ty.range().contains(&value) && !values.contains(&value) {
            values.push(value);
        }
    }
    values.sort_unstable();
    values
}

fn collect_constants(expr: &Expr, constants: &mut Vec<i64>) {
    match expr {
        Expr::Const(value) => constants.push(*value),
        Expr::Read(_) | Expr::Call(_) | Expr::Healthy(_) => {}
        Expr::Unary(UnaryOp::Neg, inner) if let Expr::Const(value) = **inner => {
            constants.push(value.wrapping_neg())
        }
        Expr::Past(past) => collect_constants(&past.operand, constants),
        Expr::Unary(_, inner) => collect_constants(inner, constants),
        Expr::Chain(first, rest) => {
            collect_constants(first, constants);
            rest.iter().for_each(|(_, right)| collect_constants(right, constants));
        }
        Expr::Choice(parts) => parts.iter().for_each(|part| collect_constants(part, constants)),
    }
}
