//! What the rig saw of one period, as a message sequence chart.

use holdfast_draw::{Fate, Sequence, Tone, reading};
use holdfast_model::{ClosedModel, Operand, Role, Time, wire};

use crate::outcome::{FrameReport, TroubledPeriod};

/// What led to it, the inputs, the frames, and then what the boards reported at the end.
pub(super) fn of_period(model: &ClosedModel, period: &TroubledPeriod) -> Sequence {
    let reported = model.process_ids().flat_map(|process| wire::reported(model, process));
    let with_value = |operand: Operand| {
        let name = model.operand_name(operand);
        period.values.iter().find(|value| value.name == name).map(|value| (operand, value.value))
    };
    let (inputs, results): (Vec<_>, Vec<_>) = (reported.filter_map(with_value))
        .partition(|(operand, _)| model[operand.var()].role == Role::Input);
    let note = |(operand, value)| reading(model, operand, value);

    let mut chart = Sequence::new(model, format!("period {} on the boards", period.period));
    for earlier in &period.earlier {
        let has_fault = earlier.faults > 0 && !earlier.events.is_empty();
        let tone = if has_fault { Tone::Fault } else { Tone::Plain };
        earlier.lines().into_iter().for_each(|line| chart.banner(tone, line));
    }
    if !period.earlier.is_empty() {
        chart.banner(Tone::Plain, format!("period {}", period.period));
    }
    chart.notes(Tone::Plain, inputs.into_iter().map(note));
    for frame in &period.frames {
        add_frame(&mut chart, model, frame);
    }
    let down = model.process_ids().filter(|&process| period.down.contains(&model[process].name));
    chart.notes(Tone::Fault, down.map(|process| (process, "down".to_owned())));
    chart.notes(Tone::Plain, results.into_iter().map(note));
    let mut kinds = Vec::from_iter(period.findings.iter().map(|finding| finding.kind.name()));
    kinds.dedup();
    chart.banner(Tone::Fault, format!("{}: {}", period.verdict, kinds.join(", ")));
    chart
}

fn add_frame(chart: &mut Sequence, model: &ClosedModel, frame: &FrameReport) {
    let process = |name: &String| model.process_ids().find(|&id| model[id].name == *name);
    let Some(sender) = process(&frame.sender) else { return };
    let message = model.message_ids().find(|&id| Some(&model[id].name) == frame.message.as_ref());

    let mut label = format!("unknown frame {}", frame.id);
    if let Some((message, value)) = message.zip(frame.value) {
        let show = |payload| model.show_payload(message, payload);
        label = format!("{} = {}", model[message].name, show(value));
        label.extend(frame.added.then_some(", added"));
        label.extend(frame.corrupted_to.map(|value| format!(", corrupted to {}", show(value))));
        label.extend(
            (frame.delivered_to.is_empty() && !frame.missed_by.is_empty()).then_some(", lost"),
        );
    }
    let to_microsecond = |nanos| Time::from_micros(nanos / 1000);
    label.extend(frame.sent_at_ns.map(|at| format!("\nsent at {}", to_microsecond(at))));

    let arrived = if frame.corrupted_to.is_some() { Fate::Corrupted } else { Fate::Delivered };
    let reached = frame.delivered_to.iter().filter_map(process).map(|id| (id, arrived));
    let missed = frame.missed_by.iter().filter_map(process).map(|id| (id, Fate::Lost));
    match Vec::from_iter(reached.chain(missed)) {
        // It is only for devices outside the model.
        fates if fates.is_empty() && message.is_some() => {
            chart.notes(Tone::Plain, [(sender, label)])
        }
        fates => chart.frame(sender, label, fates),
    }
}
