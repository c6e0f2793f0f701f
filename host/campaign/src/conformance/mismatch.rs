//! How a period differs from all that the model allows.

use holdfast_model::{ActionId, ClosedModel, FunctionId, Operand};

/// How many alternatives are tried for one period before it is given up.
pub(super) const MOST_TRIES: u32 = 20_000;

/// Why a period was not found to conform.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Mismatch {
    /// A frame, or the lack of one. The values are the one seen and the model's.
    Frame {
        send: ActionId,
        seen: Option<i64>,
        expected: Option<i64>,
    },
    Value {
        operand: Operand,
        seen: i64,
        expected: i64,
    },
    /// A call that the model makes, and that the board did not report.
    Call {
        action: ActionId,
        function: FunctionId,
        arguments: Vec<i64>,
    },
    Causality,
    TooManyOrders,
}

impl Mismatch {
    pub(crate) fn describe(&self, model: &ClosedModel) -> String {
        let (seen, expected) = match *self {
            Mismatch::Frame { send, seen, expected } => {
                let message = model.action(send).statement.sends();
                let show = |payload: Option<i64>| {
                    let shown =
                        message.zip(payload).map(|(m, payload)| model.show_payload(m, payload));
                    shown.unwrap_or("nothing".to_owned())
                };
                (format!("{} sent {}", model.describe(send), show(seen)), show(expected))
            }
            Mismatch::Value { operand, seen, expected } => {
                let (ty, owner) = (model.operand_type(operand), model[operand.var()].process);
                let (owner, name) = (&model[owner].name, model.operand_name(operand));
                (format!("{owner} reported {name} = {}", ty.show(seen)), ty.show(expected))
            }
            Mismatch::Call { action, function, ref arguments } => (
                format!("{} made no such call", model.describe(action)),
                model[function].show_call(arguments),
            ),
            Mismatch::Causality => {
                return "each board's behaviour is possible, but no one order gives them all"
                    .into();
            }
            Mismatch::TooManyOrders => {
                return format!(
                    "the model allows too many orders: none of {MOST_TRIES} fitted the period"
                );
            }
        };
        format!("{seen} where the model has {expected}, and no order of events explains this")
    }
}
