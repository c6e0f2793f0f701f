//! Refuses a model whose buses or given windows cannot work even before anything is inserted.

use std::ops::Range;

use super::node::{Read, Table};
use crate::wire::MAX_SENDS;
use crate::{Action, Diagnostic, Framing, Message, Model, Step, Time, Window};

/// `places` holds the span of each step, by process.
pub(super) fn check(model: &Model, places: &[Vec<Range<usize>>]) -> Read<()> {
    for (process, places) in model.processes.iter().zip(places) {
        let mut busy_until = Time::ZERO;
        let mut sends = vec![0; model.messages.len()];
        for (step, place) in process.steps.iter().zip(places) {
            count_sends(model, step, &mut sends, place)?;
            if let Step::Action(action) = step {
                busy_until = finish(model, action, busy_until, place)?;
            }
        }
    }
    Ok(())
}

/// Refuses a bus that cannot carry the frames of the actions that must run, with a window or not.
pub(super) fn check_buses(model: &Model, root: &Table) -> Read<()> {
    for (network, node) in model.network_ids().zip(root.entries_of("network")?) {
        let is_computed = |m: &Message| m.network == network && m.wcmtt_is_computed;
        let needs_analysis = model.messages.iter().any(is_computed);
        let is_shared = !model[network].background.is_empty();
        // With stated times, what synthesis adds gets only a warning. So do guarded sends on a bus
        // of the model's own, since their author may know that they exclude each other.
        let counts = |action: &Action| {
            needs_analysis || (!action.inserted && (is_shared || action.statement.guard.is_none()))
        };
        let Some(load) = model.overload(network, counts) else { continue };
        if load < 1.0 && !needs_analysis && !is_shared {
            continue;
        }
        let (name, percent, bitrate) = (node.key, load * 100.0, model[network].bitrate);
        let state = if load < 1.0 { "too busy to analyse" } else { "overloaded" };
        let demand = format!("its frames can take {percent:.1}% of {bitrate} bit/s");
        let cure = "raise `bitrate`, or send fewer frames, less often or with less jitter";
        return Err(node
            .key_error(format!("network `{name}` is {state}: {demand}"))
            .with_help(cure));
    }
    Ok(())
}

/// Refuses a closed model in which a frame with no header could be taken for another period's.
/// In an open one, synthesis can still narrow the windows.
pub(super) fn check_bare_frames(model: &Model, root: &Table) -> Read<()> {
    if model.messages.iter().all(|message| message.framing == Framing::Tagged) {
        return Ok(());
    }
    let Ok(closed) = model.to_closed() else { return Ok(()) };
    for (message, node) in model.message_ids().zip(root.entries_of("message")?) {
        let (Some(Window { release, deadline }), Some(margin)) =
            (closed.send_span(message), model.span_margin(message))
        else {
            continue;
        };
        let (Message { name, wcmtt, .. }, total) = (&model[message], deadline - release + margin);
        if total >= model.period {
            let cause = format!("a frame of `{name}` could be taken for one of another period");
            return Err(node.key_error(cause).with_help(format!(
                "its sends run from {release} to {deadline}. With wcmtt {wcmtt} and twice the clock_skew \
                 that is {total}, which must be below the period, {}; narrow their windows",
                model.period
            )));
        }
    }
    Ok(())
}

/// When the process is free again after `action`.
fn finish(model: &Model, action: &Action, busy_until: Time, place: &Range<usize>) -> Read<Time> {
    let Action { text, wcet, window: Some(window), .. } = action else {
        return Ok(busy_until);
    };
    let (start, deadline) = (window.release.max(busy_until), window.deadline);
    let finish = start + *wcet;
    if finish > deadline {
        let why = if start > window.release { "the actions before it finish" } else { "it starts" };
        let cause = format!("`{text}` cannot finish by its deadline, {deadline}");
        return Err(Diagnostic::new(place.clone(), cause).with_help(format!(
            "{why} at {start} and its wcet is {wcet}, so the deadline must be {finish} or later"
        )));
    }
    if let Some(message) = action.statement.sends() {
        let (wcmtt, skew, period) = (model[message].wcmtt, model.clock_skew, model.period);
        let arrival = deadline + model.delivery_lag(message);
        if arrival > period {
            let cause = format!("the frame of `{text}` could arrive after its period has ended");
            return Err(Diagnostic::new(place.clone(), cause).with_help(format!(
                "deadline {deadline} + wcmtt {wcmtt} + clock_skew {skew} is {arrival}, and the \
                 period is {period}; bring the deadline forward by {} or more",
                arrival - period
            )));
        }
    }
    Ok(finish)
}

fn count_sends(model: &Model, step: &Step, sends: &mut [usize], place: &Range<usize>) -> Read<()> {
    for message in step.sendable() {
        sends[message.0] += step.capacity();
        if sends[message.0] > MAX_SENDS {
            let cause = format!("more than {MAX_SENDS} actions send `{}`", model[message].name);
            return Err(Diagnostic::new(place.clone(), cause)
                .with_help("a frame's sequence number is one byte; add a second message"));
        }
    }
    Ok(())
}
