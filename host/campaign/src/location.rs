//! The places in a period where a fault can strike, and the message that is sent there.

pub(crate) use holdfast_model::FaultLocation;
use holdfast_model::{ActionId, ClosedModel, MessageId};

pub(crate) fn message_of(model: &ClosedModel, action: ActionId) -> Option<MessageId> {
    model.action(action).statement.sends()
}
