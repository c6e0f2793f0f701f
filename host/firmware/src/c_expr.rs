//! Expressions and assignments as C, over the helpers in `arithmetic.h`.

use holdfast_model::{BinaryOp, Expr, Model, Operand, Role, Type, VarId};

/// The smallest C type that holds `ty`.
pub(crate) fn c_type(ty: Type) -> String {
    let width = ty.bits().next_power_of_two().max(8);
    match ty {
        Type::Bool => "bool".to_owned(),
        Type::Unsigned(_) => format!("uint{width}_t"),
        Type::Signed(_) => format!("int{width}_t"),
    }
}

/// A value that is within `ty`.
pub(crate) fn literal(ty: Type, value: i64) -> String {
    match ty {
        Type::Unsigned(_) => format!("{value}u"),
        Type::Bool | Type::Signed(_) => ty.show(value),
    }
}

/// Wraps a C integer into `ty`, as an assignment does.
pub(crate) fn wrap(ty: Type, value: &str) -> String {
    let (function, bits) = match ty {
        Type::Bool => return format!("hf_ne({value}, 0)"),
        Type::Unsigned(bits) => ("hf_wrap_unsigned", bits),
        Type::Signed(bits) => ("hf_wrap_signed", bits),
    };
    let cast = if bits <= 16 { format!("({})", c_type(ty)) } else { String::new() };
    format!("{cast}{function}({value}, {bits})")
}

/// The name of an operand in the process's state. The prefix keeps any name clear of C's own.
pub(crate) fn field_name(model: &Model, operand: Operand) -> String {
    let variable = &model[operand.var()];
    let prefix = match (operand, variable.role) {
        (Operand::Valid(_), _) => "valid",
        (_, Role::Input) => "in",
        (_, Role::Var) => "var",
        (_, Role::Output) => "out",
    };
    format!("{prefix}_{}", variable.name)
}

pub(crate) fn field(model: &Model, operand: Operand) -> String {
    format!("state.{}", field_name(model, operand))
}

/// How many values may be held while the deepest part of `expr` is worked out.
pub(crate) fn depth(expr: &Expr) -> usize {
    match expr {
        Expr::Const(_) | Expr::Read(_) => 1,
        Expr::Unary(_, inner) => depth(inner),
        Expr::Past(_) => unimplemented!(),
        // C may work out every right operand before it applies the first operator.
        Expr::Chain(first, rest) => {
            rest.len() + rest.iter().map(|(_, right)| depth(right)).fold(depth(first), usize::max)
        }
        Expr::Choice(parts) => 2 + parts.iter().map(depth).fold(0, usize::max),
        Expr::Call(call) => {
            let arguments = call.arguments.iter().map(|(_, argument)| depth(argument));
            2 + call.arguments.len() + arguments.fold(0, usize::max)
        }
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
        match expr {
            Expr::Const(value) => literal(ty, ty.wrap(*value)),
            Expr::Read(operand) if self.model.operand_type(*operand) == ty => self.value(expr),
            Expr::Call(call) if call.returns == ty => self.value(expr),
            _ if ty == Type::Bool => self.condition(expr),
            _ => wrap(ty, &self.value(expr)),
        }
    }

    /// C that is 1 if `expr` is true and 0 if not.
    pub(crate) fn condition(&self, expr: &Expr) -> String {
        let is_truth_value = match expr {
            Expr::Const(value) => return (*value != 0).to_string(),
            Expr::Read(operand) => self.model.operand_type(*operand) == Type::Bool,
            Expr::Call(call) => call.returns == Type::Bool,
            Expr::Unary(op, _) => op.gives_truth_value(),
            Expr::Past(_) | Expr::Choice(_) => false,
            Expr::Chain(_, rest) => {
                !matches!(rest[0].0, BinaryOp::Mul | BinaryOp::Add | BinaryOp::Sub)
            }
        };
        if is_truth_value { self.value(expr) } else { wrap(Type::Bool, &self.value(expr)) }
    }

    /// C that converts to `int64_t` without loss.
    fn value(&self, expr: &Expr) -> String {
        match expr {
            Expr::Const(value @ 0..) => value.to_string(),
            Expr::Const(value) => format!("hf_from_bits({value:#x}u)"),
            Expr::Read(read) if self.locals.contains(&read.var()) => field_name(self.model, *read),
            Expr::Read(read) => field(self.model, *read),
            Expr::Unary(holdfast_model::UnaryOp::Not, inner) => {
                format!("!{}", self.logical_operand(inner))
            }
            Expr::Unary(holdfast_model::UnaryOp::Neg, inner) => {
                format!("hf_neg({})", self.value(inner))
            }
            Expr::Unary(..) | Expr::Past(_) => unimplemented!(),
            Expr::Chain(first, rest) if is_logical(expr) => {
                let mut text = self.logical_operand(first);
                for (op, right) in rest {
                    text += &format!(" {} {}", op.symbol(), self.logical_operand(right));
                }
                text
            }
            Expr::Chain(first, rest) => {
                let mut text: String = rest.iter().rev().map(|(op, _)| call(*op)).collect();
                text += &self.value(first);
                for (_, right) in rest {
                    text += &format!(", {})", self.value(right));
                }
                text
            }
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = &**parts;
                // A condition may be there to keep a function from arguments that it cannot take.
                let is_lazy = then.calls().chain(otherwise.calls()).next().is_some();
                let condition = self.condition(condition);
                let (then, otherwise) = (self.value(then), self.value(otherwise));
                if is_lazy {
                    format!("({condition} ? (int64_t)({then}) : (int64_t)({otherwise}))")
                } else {
                    format!("hf_select({condition}, {then}, {otherwise})")
                }
            }
            Expr::Call(call) => {
                let arguments = call.arguments.iter().map(|(ty, expr)| self.assigned(*ty, expr));
                format!(
                    "call_{}({})",
                    self.model[call.function].name,
                    Vec::from_iter(arguments).join(", ")
                )
            }
        }
    }

    fn logical_operand(&self, expr: &Expr) -> String {
        let text = self.condition(expr);
        if is_logical(expr) { format!("({text})") } else { text }
    }
}

fn is_logical(expr: &Expr) -> bool {
    matches!(expr, Expr::Chain(_, rest) if matches!(rest[0].0, BinaryOp::And | BinaryOp::Or))
}

fn call(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Mul => "hf_mul(",
        BinaryOp::Add => "hf_add(",
        BinaryOp::Sub => "hf_sub(",
        BinaryOp::Lt => "hf_lt(",
        BinaryOp::Le => "hf_le(",
        BinaryOp::Gt => "hf_gt(",
        BinaryOp::Ge => "hf_ge(",
        BinaryOp::Eq => "hf_eq(",
        BinaryOp::Ne => "hf_ne(",
        BinaryOp::And | BinaryOp::Or => unreachable!("a chain has operators of one precedence"),
        _ => unimplemented!(),
    }
}
