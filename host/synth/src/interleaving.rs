//! The paper's interleaving model, as a table: for each action and delivery, the interval in which
//! each process's program counter must be.

use holdfast_model::ClosedModel;

use crate::limits::Stop;
use crate::period::{EventGraph, Order};
use crate::timing::Timeline;

/// The interleaving model of `model` (Algorithm 1), as lines of text.
pub fn interleaving_model(model: &ClosedModel) -> Vec<String> {
    let lines = EventGraph::new(model)
        .and_then(|graph| Ok(table(&graph, &Order::of_closed(&graph, model)?)));
    lines.unwrap_or_else(|stop| vec![format!("no interleaving model: {stop}")])
}

/// The same for a model without slots, from its given windows alone. An open action can be
/// anywhere that its neighbours allow (Algorithm 2).
pub(crate) fn before_timing(graph: &EventGraph) -> Result<Vec<String>, Stop> {
    Ok(table(graph, &Timeline::loosest(graph).order(graph)?))
}

fn table(graph: &EventGraph, order: &Order) -> Vec<String> {
    let model = graph.model;
    let heading = model.processes.iter().map(|process| format!("pc({})", process.name));
    let mut rows =
        vec![Vec::from_iter([String::new()].into_iter().chain(heading).chain([String::new()]))];
    let mut add_row = |event: usize, label: String, text: String| {
        let intervals = graph.programs.iter().map(|jobs| {
            let done = jobs.clone().filter(|&job| order.forces(job, event)).count();
            let to_come = jobs.clone().filter(|&job| job == event || order.forces(event, job));
            format!("[{}, {})", done + 1, jobs.len() - to_come.count() + 2)
        });
        rows.push([label].into_iter().chain(intervals).chain([text]).collect());
    };
    for (index, job) in graph.jobs.iter().enumerate() {
        let action = &job.candidates[0];
        let open = if action.window.is_none() { "  (open)" } else { "" };
        let label = format!("{}[{}]", model[job.process].name, job.step + 1);
        add_row(index, label, format!("{}{open}", action.text));
        for frame in &graph.frames[job.frames.clone()] {
            for delivery in frame.deliveries.clone() {
                let writes = graph.deliveries[delivery].writes.iter();
                let destination =
                    Vec::from_iter(writes.map(|&(_, var)| model.qualified_name(var))).join(", ");
                let text = format!("  {} is delivered to {destination}", model[frame.message].name);
                add_row(graph.event_of(delivery), String::new(), text);
            }
        }
    }

    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..rows[0].len()).map(width));
    let line = |row: &Vec<String>| {
        // Not `{:width$}`, which panics at a width that a long statement can reach.
        let pad = |cell: &str, width: usize| " ".repeat(width - cell.chars().count());
        let cells = row.iter().zip(&widths).map(|(cell, &w)| format!("  {cell}{}", pad(cell, w)));
        String::from_iter(cells).trim_end().to_owned()
    };
    let title = "interleaving model: where each process can be, as the number of its next action";
    [title.to_owned()].into_iter().chain(rows.iter().map(line)).collect()
}
