//! When a board takes back a frame that has not left.
//!
//! A controller tries a frame until some node acknowledges it. So a board whose peers are down would
//! greet the first that returns with old frames. And a late frame with no header could pass for one
//! of the next period. Such frames expire, but as late as is safe: until then a late frame may
//! still be of use, and if it is not, its receiver reports it.

use holdfast_model::{ActionId, ClosedModel, Framing, ProcessId, Time};

use crate::GenerateError;
use crate::board::Board;
use crate::frames::Outgoing;

pub(crate) struct Expiries {
    /// By tick. Within a tick the least urgent comes first, so that none starts in another's place.
    pub table: Vec<Expiry>,
    /// Whether the model lets all its peers be down, so that an expiry is no incident.
    pub may_be_alone: bool,
}

pub(crate) struct Expiry {
    pub tick: u64,
    pub slot: String,
}

impl Expiries {
    /// `tick` is the kernel's.
    pub(crate) fn of(
        model: &ClosedModel,
        process: ProcessId,
        outgoing: &[Outgoing],
        board: &Board,
        tick: Time,
    ) -> Result<Expiries, GenerateError> {
        let members = model.network_of(process).into_iter().flat_map(|n| model.members(n));
        let peers = Vec::from_iter(members.filter(|&member| member != process));
        let may_be_alone = !peers.is_empty() && model.can_all_be_down(&peers);
        let can_cancel = board.mentions("board_can_cancel");
        let needs_cancel = may_be_alone && !outgoing.is_empty();
        if needs_cancel && !can_cancel {
            let (process, board) = (model[process].name.clone(), board.name.clone());
            return Err(GenerateError::CannotCancel { process, board });
        }
        // While the model's assumptions hold, a frame that has a peer is never late. So a board that
        // cannot cancel may still send frames with no header.
        let expires = |frame: &&Outgoing| can_cancel && (may_be_alone || frame.sequence.is_none());
        let expiry = |frame: &Outgoing| Expiry {
            tick: expiry_tick(model, frame.send, tick),
            slot: frame.slot.clone(),
        };
        let mut table = Vec::from_iter(outgoing.iter().rev().filter(expires).map(expiry));
        table.sort_by_key(|expiry| expiry.tick);
        Ok(Expiries { table, may_be_alone })
    }
}

/// The last tick at which the frame of `send` can start and still end in its period on every
/// clock, but none before its `wcmtt` is over.
fn expiry_tick(model: &ClosedModel, send: ActionId, tick: Time) -> u64 {
    let action = model.action(send);
    let message = action.statement.sends().expect("only a send has a frame");
    // A receiver takes a frame with no header for the next period's a little before that begins.
    let lead = match (model[message].framing, model.send_span(message)) {
        (Framing::Bare, Some(span)) => model.clock_skew - span.release.min(model.clock_skew),
        (Framing::Bare, None) | (Framing::Tagged, _) => Time::ZERO,
    };
    let margin = model.frame_time(message) + model.clock_skew + lead;
    let last_start = model.period - margin.min(model.period);
    last_start.div_floor(tick).max((action.window.deadline + model[message].wcmtt).div_ceil(tick))
}
