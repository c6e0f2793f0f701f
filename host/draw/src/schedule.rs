//! One period as a timeline: a row for each action, with its text, its window and its frame.

use holdfast_model::{ActionId, ClosedModel, Rate, Time, TimedAction};

use crate::canvas::{Canvas, MARGIN, Point};
use crate::text::{self, COLUMN, LINE, Paragraph};

const TIMELINE_WIDTH: f64 = 520.0;
const WIDEST_LABEL: f64 = 44.0 * COLUMN;
const NARROWEST_LABEL: f64 = 16.0 * COLUMN;
const LABEL_LINES: usize = 3;
/// Room for the `+` of an inserted action.
const INDENT: f64 = 3.0 * COLUMN;
const GUTTER: f64 = 24.0;
const PADDING: f64 = 3.0;
const BAR: f64 = 12.0;
/// However short a time is, its bar stays visible.
const THINNEST_BAR: f64 = 1.5;
const DIAMOND: [Point; 4] = [(0.0, -4.5), (4.5, 0.0), (0.0, 4.5), (-4.5, 0.0)];

/// The model's schedule. What synthesis picked or timed has its own colour and a `+`.
pub fn schedule(model: &ClosedModel) -> String {
    let layout = Layout::new(model);
    let title = format!("{}: one period of {}", model.name, model.period);
    let (mut canvas, mut frames, mut rows) = <(Canvas, Canvas, Canvas)>::default();
    let top = canvas.heading(&title, layout.width) + LINE + PADDING;

    let (mut y, mut bands, mut middles) = (top, Vec::new(), Vec::new());
    for process in model.process_ids() {
        let name = Paragraph::new(&model[process].name, layout.label_width + INDENT - COLUMN, 2);
        let height = name.height() + 2.0 * PADDING;
        canvas.rect("band", (MARGIN, y), (layout.width - 2.0 * MARGIN, height));
        rows.paragraph("strong", (MARGIN + COLUMN, y + PADDING), &name);
        bands.push(y + height / 2.0);
        y += height + PADDING;
        for action in model.actions_of(process) {
            middles.push(y + PADDING + LINE / 2.0);
            y += layout.action(&mut rows, action, y);
        }
        y += PADDING;
    }
    for (action, middle) in model.action_ids().zip(middles) {
        layout.frame(&mut frames, action, middle, &bands);
    }
    layout.axis(&mut canvas, top, y);
    canvas.cover_with(frames);
    canvas.cover_with(rows);

    let legend_top = y + 2.0 * LINE;
    legend(&mut canvas, model, legend_top);
    canvas.finish(&title, layout.width, legend_top + LINE + MARGIN)
}

struct Layout<'a> {
    model: &'a ClosedModel,
    label_width: f64,
    /// Where the period starts.
    origin: f64,
    width: f64,
}

impl Layout<'_> {
    fn new(model: &ClosedModel) -> Layout<'_> {
        let actions = || model.action_ids().map(|id| model.action(id));
        let labels = actions().map(label).chain(model.processes.iter().map(|p| p.name.clone()));
        let widest = labels.map(|label| text::width(&label)).fold(NARROWEST_LABEL, f64::max);
        let label_width = widest.min(WIDEST_LABEL);
        let windows = actions().map(|a| text::width(&a.window.to_string())).fold(COLUMN, f64::max);
        let origin = (MARGIN + INDENT + label_width + GUTTER).round();
        let width = origin + TIMELINE_WIDTH + GUTTER + windows + MARGIN;
        Layout { model, label_width, origin, width }
    }

    fn x(&self, time: Time) -> f64 {
        self.origin + TIMELINE_WIDTH * time.nanos() as f64 / self.model.period.nanos() as f64
    }

    fn axis(&self, canvas: &mut Canvas, top: f64, bottom: f64) {
        let period = self.model.period;
        let label_room = text::width(&period.to_string()) + 2.0 * COLUMN;
        let step = round_step(period, (TIMELINE_WIDTH / label_room).clamp(1.0, 10.0) as u64);
        let marks = (0..period.div_ceil(step)).map(|count| step * count);
        let clear_of_the_end = |&time: &Time| self.x(period) - self.x(time) >= label_room;
        for time in marks.filter(clear_of_the_end).chain([period]) {
            let x = self.x(time);
            canvas.line("grid", &[(x, top), (x, bottom)]);
            for y in [top - LINE - PADDING, bottom + PADDING] {
                canvas.text("faint centre", (x, y), &time.to_string());
            }
        }
    }

    /// Returns the height of the row.
    fn action(&self, canvas: &mut Canvas, id: ActionId, top: f64) -> f64 {
        let (action, y) = (self.model.action(id), top + PADDING);
        let label = Paragraph::new(&label(action), self.label_width, LABEL_LINES);
        let (colour, ink) =
            if action.inserted { ("inserted", "inserted") } else { ("given", "plain") };
        if action.inserted {
            canvas.text("inserted strong", (MARGIN + COLUMN, y), "+");
        }
        canvas.paragraph(ink, (MARGIN + INDENT, y), &label);

        let (window, wcet, slack) = (action.window, action.wcet, self.model.slack(id));
        let finish = window.deadline - slack;
        let tooltip = format!("{}\nwindow {window}, wcet {wcet}, slack {slack}", action.text);
        canvas.with_tooltip(&tooltip, |canvas| {
            let mut bar = |class: &str, from: Time, to: Time| {
                let width = (self.x(to) - self.x(from)).max(THINNEST_BAR);
                canvas.rect(class, (self.x(from), y + (LINE - BAR) / 2.0), (width, BAR));
            };
            bar(&format!("{colour} window"), window.release, window.deadline);
            bar(colour, finish - wcet, finish);
        });
        canvas.text("faint", (self.origin + TIMELINE_WIDTH + GUTTER, y), &window.to_string());
        label.height() + 2.0 * PADDING
    }

    /// Leads from a send's deadline to the time by which each receiver has the frame.
    fn frame(&self, canvas: &mut Canvas, send: ActionId, y: f64, bands: &[f64]) {
        let (model, action) = (self.model, self.model.action(send));
        let (Some(message), Some(bound)) = (action.statement.sends(), model.arrival_bound(send))
        else {
            return;
        };
        let x = self.x(bound);
        let ends = Vec::from_iter(model.receivers(message).map(|receiver| bands[receiver.0]));
        let reach = |farther: fn(f64, f64) -> f64| ends.iter().copied().fold(y, farther);
        canvas.with_tooltip(&format!("{} has arrived by {bound}", model[message].name), |canvas| {
            canvas.line("frame wire", &[(self.x(action.window.deadline), y), (x, y)]);
            canvas.line("frame dashed", &[(x, reach(f64::min)), (x, reach(f64::max))]);
            ends.iter().for_each(|&end| canvas.shape("frame", (x, end), &DIAMOND));
        });
    }
}

fn label(action: &TimedAction) -> String {
    match action.rate {
        Rate::EVERY_PERIOD => action.text.clone(),
        rate => format!("{} ({rate})", action.text),
    }
}

/// The least of 1, 2 and 5 times a power of ten that cuts `period` into at most `most` steps.
fn round_step(period: Time, most: u64) -> Time {
    let steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    steps.map(Time::from_nanos).find(|&step| period.div_ceil(step) <= most).unwrap_or(period)
}

fn legend(canvas: &mut Canvas, model: &ClosedModel, y: f64) {
    const SWATCH: f64 = 18.0;
    let any_inserted = model.action_ids().any(|id| model.action(id).inserted);
    let entries = [
        Some(("given window", "window")),
        Some(("given", "worst-case run")),
        any_inserted.then_some(("inserted", "+ synthesized")),
        model.messages.first().map(|_| ("frame", "latest arrival of a frame")),
    ];
    let mut x = MARGIN + COLUMN;
    for (class, meaning) in entries.into_iter().flatten() {
        match class {
            "frame" => canvas.shape(class, (x + SWATCH / 2.0, y + LINE / 2.0), &DIAMOND),
            _ => canvas.rect(class, (x, y + (LINE - BAR) / 2.0), (SWATCH, BAR)),
        }
        canvas.text("faint", (x + SWATCH + COLUMN, y), meaning);
        x += SWATCH + text::width(meaning) + GUTTER;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_axis_steps_in_round_numbers() {
        for (period, step) in [("100ms", "10ms"), ("180ms", "20ms"), ("250us", "50us")] {
            assert_eq!(round_step(period.parse().unwrap(), 10).to_string(), step);
        }
    }

    #[test]
    fn bars_stand_where_their_times_are() {
        let text = "period = '100ms'\ngoal = 'true'\nprocess.A.actions = [
            { do = 'skip', window = ['0ms', '50ms'], wcet = '30ms' },
            { do = 'skip', window = ['25ms', '75ms'], wcet = '10ms', inserted = true },
            { do = 'skip', window = ['80ms', '90ms'], every = 10, offset = 3 }]";
        let model = holdfast_model::parse(text, "m").unwrap().to_closed().unwrap();
        let (drawing, origin) = (schedule(&model), Layout::new(&model).origin);
        for (class, start, length) in [("inserted window", 130.0, 260), ("inserted", 156.0, 52)] {
            let opening = format!("<rect class=\"{class}\" x=\"{}\"", origin + start);
            let bar = drawing.lines().find(|line| line.starts_with(&opening)).expect(class);
            assert!(bar.contains(&format!("width=\"{length}\"")), "{bar}");
        }
        assert!(drawing.contains("wcet 10ms, slack 35ms"));
        assert!(drawing.contains(">skip (every 10, offset 3)<"));
    }
}
