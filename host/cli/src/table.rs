//! Tables in plain text.

use holdfast_model::ClosedModel;
use serde_json::{Value, json};

pub(crate) const SCHEDULE_HEADING: &str = "Schedule (+ marks what was synthesized)";

/// Left-aligned columns, two spaces apart.
pub(crate) fn columns<const N: usize>(rows: &[[String; N]]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    let line = |row: &[String; N]| {
        let pad = |(cell, width): (&String, usize)| {
            format!("{cell}{}  ", " ".repeat(width - cell.chars().count()))
        };
        row.iter().zip(widths).map(pad).collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

/// Every action with its window. A `+` marks what synthesis picked or timed.
pub(crate) fn schedule(model: &ClosedModel) -> Vec<String> {
    let mut rows = vec![["process", "release", "deadline", "  action"].map(str::to_owned)];
    rows.extend(model.action_ids().map(|id| {
        let action = model.action(id);
        let rate =
            if action.rate.every > 1 { format!("  ({})", action.rate) } else { String::new() };
        [
            if id.index == 0 { model[id.process].name.clone() } else { String::new() },
            format!("{:>7}", action.window.release),
            format!("{:>8}", action.window.deadline),
            format!("{} {}{rate}", if action.inserted { '+' } else { ' ' }, action.text),
        ]
    }));
    columns(&rows)
}

pub(crate) fn schedule_json(model: &ClosedModel) -> Value {
    let entry = |id| {
        let action = model.action(id);
        json!({
            "process": model[id.process].name,
            "do": action.text,
            "window": [action.window.release.to_string(), action.window.deadline.to_string()],
            "every": action.rate.every,
            "offset": action.rate.offset,
            "inserted": action.inserted,
        })
    };
    model.action_ids().map(entry).collect()
}
