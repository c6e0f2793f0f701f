//! CAN ids for added messages: free, and less urgent than everything that was there.

use embedded_can::{ExtendedId, Id, StandardId};
use holdfast_model::{Model, NetworkId};

/// The ids that can be given out on `network`, the most urgent first.
pub(crate) fn free(model: &Model, network: NetworkId) -> impl Iterator<Item = Id> {
    let messages = model.messages.iter().filter(move |message| message.network == network);
    let background = model[network].background.iter().map(|frame| frame.id);
    let last = messages.clone().map(|message| message.id).chain(background).max();
    // A network whose messages are extended is likely to want no others.
    let may_be_standard = messages.clone().all(|message| matches!(message.id, Id::Standard(_)));
    let first_standard = last.map_or(0, |id| match id {
        Id::Standard(id) => id.as_raw() + 1,
        Id::Extended(id) => id.standard_id().as_raw() + 1,
    });
    let standard = (first_standard..).map_while(StandardId::new).filter(move |_| may_be_standard);

    // An extended id ranks by its first 11 bits, and just after the standard id with those bits.
    let first_extended = match last {
        _ if may_be_standard && first_standard <= StandardId::MAX.as_raw() => {
            u32::from(StandardId::MAX.as_raw()) << 18
        }
        Some(Id::Extended(id)) => id.as_raw() + 1,
        Some(Id::Standard(id)) => u32::from(id.as_raw()) << 18,
        None => 0,
    };
    let extended = (first_extended..).map_while(ExtendedId::new);
    let keepers = model.time_keepers(network);
    let is_free = move |&id: &Id| keepers.iter().all(|keeper| keeper.id != id);
    standard.map(Id::from).chain(extended.map(Id::from)).filter(is_free)
}
