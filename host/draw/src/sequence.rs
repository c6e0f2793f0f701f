//! A message sequence chart: a lifeline for each process, and events in order from the top.
//!
//! ```text
//!     A                   B
//!  [       period 1        ]      banner
//! [m := 7]                │       notes
//!     ├─── m is lost ──x  │       frame
//! ```

use holdfast_model::{Model, Operand, ProcessId};

use crate::canvas::{Canvas, MARGIN};
use crate::text::{self, COLUMN, Paragraph};

/// Lanes share this width, unless there are too many or their text needs less.
const USUAL_WIDTH: f64 = 1080.0;
const LEAST_WIDTH: f64 = 560.0;
const NARROWEST_LANE: f64 = 16.0 * COLUMN + 4.0 * PADDING;
const PADDING: f64 = 5.0;
const GAP: f64 = 8.0;
const MOST_LINES: usize = 6;
const ARROW_PITCH: f64 = 14.0;
const ARROW_HEAD: f64 = 9.0;
/// How far short of its receiver a lost frame ends.
const SHORTFALL: f64 = 24.0;
/// In a taller chart the names at the top scroll out of sight, so they are written again below.
const TALL: f64 = 600.0;

#[derive(Clone, Debug)]
pub struct Sequence {
    title: String,
    lanes: Vec<String>,
    rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    /// An action that synthesis picked or timed.
    Inserted,
    /// A fault, or the harm that came of it.
    Fault,
}

/// What became of a frame at one receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Delivered,
    Corrupted,
    Lost,
}

#[derive(Clone, Debug)]
enum Row {
    Banner(Tone, String),
    Notes(Tone, Vec<(ProcessId, String)>),
    Frame { sender: ProcessId, label: String, fates: Vec<(ProcessId, Fate)> },
}

/// A line for [`Sequence::notes`] that gives a value on its own process's lifeline.
pub fn reading(model: &Model, operand: Operand, value: i64) -> (ProcessId, String) {
    let value = model.operand_type(operand).show(value);
    (model[operand.var()].process, format!("{} = {value}", model.local_name(operand)))
}

impl Sequence {
    pub fn new(model: &Model, title: String) -> Sequence {
        let lanes = model.processes.iter().map(|process| process.name.clone()).collect();
        Sequence { title, lanes, rows: Vec::new() }
    }

    /// Adds text across all lifelines.
    pub fn banner(&mut self, tone: Tone, text: String) {
        self.rows.push(Row::Banner(tone, text));
    }

    /// Adds a row of boxes: one for each process that has any of these lines of text.
    pub fn notes(&mut self, tone: Tone, lines: impl IntoIterator<Item = (ProcessId, String)>) {
        let mut notes: Vec<(ProcessId, String)> = Vec::new();
        for (process, line) in lines {
            match notes.iter_mut().find(|(owner, _)| *owner == process) {
                Some((_, note)) => *note += &format!("\n{line}"),
                None => notes.push((process, line)),
            }
        }
        if !notes.is_empty() {
            self.rows.push(Row::Notes(tone, notes));
        }
    }

    /// Adds an arrow to each receiver. A frame that has none is shown as a note.
    pub fn frame(&mut self, sender: ProcessId, label: String, fates: Vec<(ProcessId, Fate)>) {
        if fates.is_empty() {
            self.notes(Tone::Fault, [(sender, label)]);
        } else {
            self.rows.push(Row::Frame { sender, label, fates });
        }
    }

    pub fn to_svg(&self) -> String {
        let lane = self.lane_width();
        let width = lane * self.lanes.len() as f64 + 2.0 * MARGIN;
        let mut canvas = Canvas::default();
        let top = canvas.heading(&self.title, width);

        let mut pen = Pen { canvas: Canvas::default(), lane, width, y: top };
        pen.names(&self.lanes);
        for row in &self.rows {
            pen.y += GAP;
            match row {
                Row::Banner(tone, text) => pen.banner(*tone, text),
                Row::Notes(tone, notes) => pen.notes(*tone, notes),
                Row::Frame { sender, label, fates } => pen.frame(*sender, label, fates),
            }
        }
        pen.y += GAP;
        if pen.y > TALL {
            pen.names(&self.lanes);
        }
        for x in (0..self.lanes.len()).map(|lane| pen.x(ProcessId(lane))) {
            canvas.line("lifeline", &[(x, top), (x, pen.y)]);
        }
        canvas.cover_with(pen.canvas);
        canvas.finish(&self.title, width, pen.y + MARGIN)
    }

    fn lane_width(&self) -> f64 {
        let mut texts = Vec::from_iter(&self.lanes);
        for row in &self.rows {
            match row {
                Row::Banner(..) => {}
                Row::Notes(_, notes) => texts.extend(notes.iter().map(|(_, text)| text)),
                Row::Frame { label, .. } => texts.push(label),
            }
        }
        let widest =
            texts.iter().flat_map(|text| text.lines()).map(text::width).fold(0.0, f64::max);
        let count = self.lanes.len() as f64;
        let wanted = (widest + 4.0 * PADDING).clamp(LEAST_WIDTH / count, USUAL_WIDTH / count);
        wanted.max(NARROWEST_LANE).ceil()
    }
}

/// Draws row after row, moving down.
struct Pen {
    canvas: Canvas,
    lane: f64,
    width: f64,
    y: f64,
}

impl Tone {
    /// The classes of a box and of its text.
    fn classes(self) -> (&'static str, &'static str) {
        match self {
            Tone::Plain => ("note", "centre"),
            Tone::Inserted => ("note", "centre inserted"),
            Tone::Fault => ("note fault", "centre fault"),
        }
    }
}

impl Pen {
    fn x(&self, process: ProcessId) -> f64 {
        MARGIN + self.lane * (process.0 as f64 + 0.5)
    }

    /// Text in a box that is centred on `x`. Returns its height.
    fn boxed(&mut self, (fill, ink): (&str, &str), x: f64, width: f64, text: &Paragraph) -> f64 {
        let height = text.height() + 2.0 * PADDING;
        self.canvas.rect(fill, (x - width / 2.0, self.y), (width, height));
        self.canvas.paragraph(ink, (x, self.y + PADDING), text);
        height
    }

    fn names(&mut self, names: &[String]) {
        let in_lane = |name: &String| Paragraph::new(name, self.lane - 4.0 * PADDING, MOST_LINES);
        let names = Vec::from_iter(names.iter().map(in_lane));
        let tallest = names.iter().map(Paragraph::height).fold(0.0, f64::max);
        let (width, height) = (self.lane - 2.0 * PADDING, tallest + 2.0 * PADDING);
        for (lane, name) in names.iter().enumerate() {
            let x = self.x(ProcessId(lane));
            self.canvas.rect("band", (x - width / 2.0, self.y), (width, height));
            let top = self.y + (height - name.height()) / 2.0;
            self.canvas.paragraph("centre strong", (x, top), name);
        }
        self.y += height;
    }

    fn banner(&mut self, tone: Tone, text: &str) {
        let width = self.width - 2.0 * (MARGIN + PADDING);
        let text = Paragraph::new(text, width - 2.0 * PADDING, MOST_LINES);
        self.y += self.boxed(tone.classes(), self.width / 2.0, width, &text);
    }

    fn notes(&mut self, tone: Tone, notes: &[(ProcessId, String)]) {
        // A note that has its row to itself may spread up to the next lifelines.
        let spread = if notes.len() == 1 { self.lane / 2.0 - GAP } else { 0.0 };
        let mut height = 0.0;
        for (process, text) in notes {
            let (x, reach) = (self.x(*process), self.lane / 2.0 - PADDING + spread);
            let left = (x - reach).max(MARGIN + PADDING);
            let right = (x + reach).min(self.width - MARGIN - PADDING);
            let text = Paragraph::new(text, right - left - 2.0 * PADDING, MOST_LINES);
            let width = text.width() + 2.0 * PADDING;
            let middle = x.max(left + width / 2.0).min(right - width / 2.0);
            height = self.boxed(tone.classes(), middle, width, &text).max(height);
        }
        self.y += height;
    }

    fn frame(&mut self, sender: ProcessId, label: &str, fates: &[(ProcessId, Fate)]) {
        let (start, first_end) = (self.x(sender), self.x(fates[0].0));
        let label = Paragraph::new(label, (first_end - start).abs() - 2.0 * PADDING, MOST_LINES);
        let middle = start.midpoint(first_end);
        // The label hides the lifelines that it crosses.
        let corner = (middle - label.width() / 2.0, self.y);
        self.canvas.rect("paper", corner, (label.width(), label.height()));
        let is_sound = fates.iter().all(|&(_, fate)| fate == Fate::Delivered);
        let (_, ink) = if is_sound { Tone::Plain } else { Tone::Fault }.classes();
        self.canvas.paragraph(ink, (middle, self.y), &label);
        self.y += label.height();
        for &(receiver, fate) in fates {
            self.arrow(start, self.x(receiver), fate);
            self.y += ARROW_PITCH;
        }
    }

    fn arrow(&mut self, start: f64, end: f64, fate: Fate) {
        let (y, back) = (self.y + ARROW_PITCH / 2.0, (start - end).signum());
        if fate == Fate::Lost {
            let x = end + back * SHORTFALL;
            self.canvas.line("fault wire dashed", &[(start, y), (x, y)]);
            for slope in [-5.0, 5.0] {
                self.canvas.line("fault wire", &[(x - 5.0, y - slope), (x + 5.0, y + slope)]);
            }
        } else {
            let colour = if fate == Fate::Delivered { "frame" } else { "fault" };
            let shaft = [(start, y), (end + back * ARROW_HEAD, y)];
            self.canvas.line(&format!("{colour} wire"), &shaft);
            let head = [(back, 0.0), (back * ARROW_HEAD, -4.0), (back * ARROW_HEAD, 4.0)];
            self.canvas.shape(colour, (end, y), &head);
        }
    }
}
