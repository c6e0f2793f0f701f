//! Which send each frame with no header came from.
//!
//! The injector has to decide that as a frame goes by, before the board has reported. Where a guard
//! leaves a choice it can be wrong, so the other choices are tried before a period is failed.
//!
//! ```text
//! A: if x then send m;  if y then send m      one frame of m was seen, and taken for the first's
//! A reports x = false and y = true            it was the second's
//! ```

use holdfast_model::{ActionId, ClosedModel, Framing, MessageId};

use crate::finding::FindingKind;
use crate::injector::is_within;
use crate::location::FaultLocation;
use crate::period::{ObservedFrame, Period};

/// No more choices than this are tried for one period.
pub(super) const MOST_CHOICES: usize = 256;

/// The frames of a period that are in question, each by its index and with a send.
pub(super) type Attribution = Vec<(usize, ActionId)>;

pub(crate) fn has_ambiguous_sends(model: &ClosedModel) -> bool {
    ambiguous_messages(model).next().is_some()
}

/// Those with no header and several sends, of which one has a guard or may not be acknowledged.
pub(super) fn ambiguous_messages(model: &ClosedModel) -> impl Iterator<Item = MessageId> {
    let can_stop = model.process_ids().any(|process| model.can_stop(process));
    model.message_ids().filter(move |&message| {
        let has_guard = |send| model.action(send).statement.guard.is_some();
        model[message].framing == Framing::Bare
            && model.sends_of(message).nth(1).is_some()
            && (can_stop || model.sends_of(message).any(has_guard))
    })
}

/// The ways to give the frames of `messages` to their sends, in order and each within its window.
/// It stops at one more than [`MOST_CHOICES`].
pub(super) fn choices(
    model: &ClosedModel,
    messages: &[MessageId],
    period: &Period,
) -> Vec<Attribution> {
    let mut choices = vec![Attribution::new()];
    for &message in messages {
        let is_its = |frame: &ObservedFrame| {
            !frame.is_added && frame.decoded.is_some_and(|decoded| decoded.message == message)
        };
        let frames =
            Vec::from_iter((0..period.frames.len()).filter(|&i| is_its(&period.frames[i])));
        let sends =
            Vec::from_iter(model.sends_of(message).filter(|&send| period.runs(model, send)));
        let (search, mut longer) = (Search { model, period }, Vec::new());
        for choice in &mut choices {
            search.extend(choice, &frames, &sends, &mut longer);
        }
        choices = longer;
    }
    choices
}

struct Search<'a> {
    model: &'a ClosedModel,
    period: &'a Period,
}

impl Search<'_> {
    fn extend(
        &self,
        choice: &mut Attribution,
        frames: &[usize],
        sends: &[ActionId],
        found: &mut Vec<Attribution>,
    ) {
        let (model, period) = (self.model, self.period);
        if found.len() > MOST_CHOICES || frames.len() > sends.len() {
            return;
        }
        let Some((&send, later)) = sends.split_first() else { return found.push(choice.clone()) };
        if let Some((&frame, rest)) = frames.split_first()
            && period.frames[frame].sent_at.is_none_or(|time| is_within(model, send, time))
        {
            choice.push((frame, send));
            self.extend(choice, rest, later, found);
            choice.pop();
        }
        if model.action(send).statement.guard.is_some() || period.may_miss_frame(model, send) {
            self.extend(choice, frames, later, found);
        }
    }
}

/// Gives the frames their sends, and returns those that they had.
pub(super) fn exchange(period: &mut Period, choice: &Attribution) -> Attribution {
    let exchanged = choice.iter().filter_map(|&(frame, send)| {
        let decoded = period.frames[frame].decoded.as_mut()?;
        Some((frame, std::mem::replace(&mut decoded.send, send)))
    });
    exchanged.collect()
}

/// Makes `choice` final. A fault counts where it really struck.
pub(super) fn adopt(model: &ClosedModel, period: &mut Period, choice: &Attribution) {
    let before = exchange(period, choice);
    let mut is_allowed = true;
    for (location, sentence) in &mut period.injected {
        let mut moves = before.iter().zip(choice).map(|(old, new)| (old.1, new.1));
        let Some((old, new)) = moves.find(|&(old, _)| location.send() == Some(old)) else {
            continue;
        };
        *location = location.moved_to(new);
        *sentence = sentence.replace(&model.describe(old), &model.describe(new));
        if let FaultLocation::Queued { .. } = location {
            let stop = period.outages.stop_of(new.process);
            is_allowed &= stop.is_some_and(|(point, _)| model.may_be_queued(new, point));
        }
    }
    if !is_allowed {
        let text = "the rig took one frame for another, and lost one that was no longer queued";
        period.find(FindingKind::FaultNotFired, text.to_owned());
    }
}
