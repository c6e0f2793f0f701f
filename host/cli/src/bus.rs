//! What the CAN analysis says, as text and as JSON.

use holdfast_model::can::{self, FrameTiming, Origin};
use holdfast_model::{Model, NetworkId, Time};
use serde_json::{Value, json};

use crate::answer::Answer;
use crate::table;

/// Adds each network's load and response times. Slots are taken to be empty.
pub(crate) fn timing(mut answer: Answer, model: &Model) -> Answer {
    let model = &model.with_only(|_| true);
    let (mut networks, mut messages) = (Vec::new(), vec![Value::Null; model.messages.len()]);
    for network in model.network_ids() {
        let (name, bitrate) = (&model[network].name, model[network].bitrate);
        let timing = model.bus_timing(network);
        let mut rows = vec![["frame", "id", "takes", "response", "wcmtt"].map(str::to_owned)];
        let mut frames = Vec::new();
        for frame in &timing.frames {
            let (id, response) = (can::show_id(frame.id), frame.response.map(|r| r.to_string()));
            let mut wcmtt = String::new();
            if let Origin::Message(index) = frame.origin {
                let message = &model[index];
                let origin = if message.wcmtt_is_computed { "computed" } else { "stated" };
                wcmtt = format!("{} ({origin})", message.wcmtt);
                messages[index.0] = json!({
                    "name": message.name,
                    "network": name,
                    "wcmtt": message.wcmtt.to_string(),
                    "computed": message.wcmtt_is_computed,
                    "response": response,
                });
            }
            let duration = frame.duration.to_string();
            frames.push(json!({
                "name": label(model, network, frame),
                "id": id,
                "duration": duration,
                "response": response,
            }));
            rows.push([label(model, network, frame), id, duration, show(frame.response), wcmtt]);
        }
        let heading =
            format!("Network {name}, at {bitrate} bit/s: load at most {}", percent(timing.load));
        if !frames.is_empty() {
            answer = answer.section(heading, &table::columns(&rows));
        }
        networks.push(
            json!({ "name": name, "bitrate": bitrate, "load": timing.load, "frames": frames }),
        );
    }
    answer.keys(json!({ "messages": messages, "networks": networks }))
}

/// Adds what the actions that synthesis picked or timed do to the frames that had a window before.
pub(crate) fn changes(mut answer: Answer, open: &Model, closed: &Model) -> Answer {
    let open = &open.with_only(|action| action.window.is_some());
    let mut networks = Vec::new();
    for network in open.network_ids() {
        let (before, after) = (open.bus_timing(network), closed.bus_timing(network));
        let mut rows = vec![["frame", "id", "before", "after"].map(str::to_owned)];
        let mut frames = Vec::new();
        for old in before.frames.iter().filter(|frame| is_existing(open, frame)) {
            let new = after.frames.iter().find(|new| new.id == old.id).and_then(|new| new.response);
            let (name, id) = (label(open, network, old), can::show_id(old.id));
            let [was, is] = [old.response, new].map(|time| time.map(|time| time.to_string()));
            frames.push(json!({ "name": name, "id": id, "before": was, "after": is }));
            let is = if new == old.response { "the same".to_owned() } else { show(new) };
            rows.push([name, id, show(old.response), is]);
        }
        if before.load != after.load {
            let lines = if frames.is_empty() { Vec::new() } else { table::columns(&rows) };
            let lines = lines.iter().map(|line| format!("  {line}"));
            let heading = change_heading(open, network, before.load, after.load);
            answer = answer.paragraph([heading].into_iter().chain(lines));
        }
        networks.push(json!({
            "name": open[network].name,
            "load_before": before.load,
            "load_after": after.load,
            "frames": frames,
        }));
    }
    answer.keys(json!({ "networks": networks }))
}

fn change_heading(model: &Model, network: NetworkId, before: f64, after: f64) -> String {
    let (name, before, after) = (&model[network].name, percent(before), percent(after));
    format!("Response times on network {name}, whose load goes from {before} to {after}")
}

fn is_existing(model: &Model, frame: &FrameTiming) -> bool {
    match frame.origin {
        Origin::Message(message) => model.most_frames(message) > 0,
        Origin::Background(_) => true,
        Origin::ClockReference => false,
    }
}

/// No message can have a name in parentheses.
fn label(model: &Model, network: NetworkId, frame: &FrameTiming) -> String {
    match frame.origin {
        Origin::Message(message) => model[message].name.clone(),
        Origin::Background(index) => {
            let name = model[network].background[index].name.as_deref();
            format!("({})", name.unwrap_or("background"))
        }
        Origin::ClockReference => "(clock)".to_owned(),
    }
}

fn show(response: Option<Time>) -> String {
    response.map_or("unbounded".to_owned(), |time| time.to_string())
}

fn percent(load: f64) -> String {
    format!("{:.1}%", load * 100.0)
}
