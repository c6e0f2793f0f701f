//! An action's expressions as C.
//!
//! ```text
//! the model, with level: i12, count: u32, alarms: u5    C
//! level <= -1000 || !valid(level)                       level <= -1000 || !valid_level
//! count := count * 3 + 1                                count = count * 3u + 1u
//! alarms := alarms + count                              alarms = (alarms + count) & 0x1Fu
//! count - level < 0                                     (int64_t)count - level < 0
//! ```

use holdfast_model::{BinaryOp, Expr, Model, Operand, Role, Type, VarId};

use crate::c_operators::{self as operators, Need};
use crate::c_value::{CValue, stored_as};
use crate::names::function_wrapper;

/// The stack that libgcc's 64-bit division takes, counted like the levels of an expression.
const LIBRARY_CALL_DEPTH: usize = 4;

/// The name of an operand in the process's state. The prefix keeps any name clear of C's own.
pub(crate) fn field_name(model: &Model, operand: Operand) -> String {
    let variable = &model[operand.var()];
    let prefix = match (operand, variable.role) {
        (Operand::Valid(_), _) => "valid",
        (Operand::Value(_), Role::Input) => "in",
        (Operand::Value(_), Role::Var) => "var",
        (Operand::Value(_), Role::Output) => "out",
    };
    format!("{prefix}_{}", variable.name)
}

pub(crate) fn field(model: &Model, operand: Operand) -> String {
    format!("state.{}", field_name(model, operand))
}

/// `text` may have any value of the C type for `from`. Gives it wrapped into `to`.
pub(crate) fn convert(text: &str, from: Type, to: Type) -> String {
    operators::assigned(to, CValue::declared(text.to_owned(), stored_as(from))).text
}

/// The type in which values travel in frames and records.
pub(crate) const WORD: Type = Type::Unsigned(32);

/// How many values may be held while the deepest part of `expr` is worked out.
pub(crate) fn depth(expr: &Expr) -> usize {
    match expr {
        Expr::Const(_) | Expr::Read(_) => 1,
        Expr::Unary(_, inner) => depth(inner),
        // C may work out every right operand before it applies the first operator.
        Expr::Chain(first, rest) => {
            let calls_library = rest.iter().any(|(op, _)| operators::may_call_library(*op));
            let least = if calls_library { LIBRARY_CALL_DEPTH } else { 0 }.max(depth(first));
            rest.len() + rest.iter().map(|(_, right)| depth(right)).fold(least, usize::max)
        }
        Expr::Choice(parts) => 2 + parts.iter().map(depth).fold(0, usize::max),
        Expr::Call(call) => {
            let arguments = call.arguments.iter().map(|(_, argument)| depth(argument));
            2 + call.arguments.len() + arguments.fold(0, usize::max)
        }
        Expr::Past(_) | Expr::Healthy(_) => unreachable!("only a goal has these"),
    }
}

/// Translates the expressions of one action.
pub(crate) struct Translator<'a> {
    pub model: &'a Model,
    /// The inputs that the action has read afresh, into locals named like their fields.
    pub locals: &'a [VarId],
}

impl Translator<'_> {
    /// What to assign to a variable of type `ty`.
    pub(crate) fn assigned(&self, ty: Type, expr: &Expr) -> String {
        match ty {
            Type::Bool => self.condition(expr).text,
            Type::Unsigned(_) | Type::Signed(_) => {
                self.value(expr, Need::Low32Bits).wrapped(ty).text
            }
        }
    }

    /// 1 if `expr` is true, and 0 if not.
    fn condition(&self, expr: &Expr) -> CValue {
        let Expr::Choice(parts) = expr else {
            return operators::truth(self.value(expr, Need::All));
        };
        let [condition, then, otherwise] = parts.each_ref().map(|part| self.condition(part));
        operators::choice(condition, then, otherwise, Need::All)
    }

    fn value(&self, expr: &Expr, need: Need) -> CValue {
        match expr {
            Expr::Const(value) => CValue::constant(*value),
            Expr::Read(operand) => {
                let is_local = self.locals.iter().any(|&input| *operand == Operand::Value(input));
                let name = if is_local { field_name } else { field };
                CValue::declared(name(self.model, *operand), self.model.operand_type(*operand))
            }
            Expr::Unary(op, inner) => {
                operators::unary(*op, self.value(inner, need.through_unary(*op)), need)
            }
            Expr::Chain(first, rest) => self.chain(first, rest, need),
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = &**parts;
                let (then, otherwise) = (self.value(then, need), self.value(otherwise, need));
                operators::choice(self.condition(condition), then, otherwise, need)
            }
            Expr::Call(call) => {
                let arguments = call.arguments.iter().map(|(ty, expr)| self.assigned(*ty, expr));
                let arguments = Vec::from_iter(arguments).join(", ");
                let wrapper = function_wrapper(&self.model[call.function].name);
                CValue::declared(format!("{wrapper}({arguments})"), call.returns)
            }
            Expr::Past(_) | Expr::Healthy(_) => unreachable!("only a goal has these"),
        }
    }

    fn chain(&self, first: &Expr, rest: &[(BinaryOp, Expr)], need: Need) -> CValue {
        // What is needed of each partial result follows from the operators that come after it.
        let mut needs = vec![need; rest.len() + 1];
        for (index, (op, right)) in rest.iter().enumerate().rev() {
            let count = if let Expr::Const(count) = right { Some(*count) } else { None };
            needs[index] = needs[index + 1].through_binary(*op, count);
        }
        let mut value = self.value(first, needs[0]);
        for (index, (op, right)) in rest.iter().enumerate() {
            value =
                operators::binary(*op, value, self.value(right, needs[index]), needs[index + 1]);
        }
        value
    }
}
