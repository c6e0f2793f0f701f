//! The few SVG shapes that the drawings are made of. All colour comes from `style.css`.

use crate::text::{LINE, Paragraph, escape};

pub(crate) const MARGIN: f64 = 16.0;
const STYLE: &str = include_str!("style.css");
/// From the top of a line of text to its baseline.
const ASCENT: f64 = 12.0;

pub(crate) type Point = (f64, f64);

#[derive(Default)]
pub(crate) struct Canvas {
    body: String,
}

/// A tenth of a pixel is enough, and keeps the file the same on every machine.
fn round(length: f64) -> f64 {
    (length * 10.0).round() / 10.0
}

impl Canvas {
    pub(crate) fn rect(&mut self, class: &str, (x, y): Point, (width, height): Point) {
        let [x, y, width, height] = [x, y, width, height].map(round);
        self.body += &format!(
            "<rect class=\"{class}\" x=\"{x}\" y=\"{y}\" \
             width=\"{width}\" height=\"{height}\" rx=\"2\"/>\n"
        );
    }

    pub(crate) fn line(&mut self, class: &str, points: &[Point]) {
        let points =
            Vec::from_iter(points.iter().map(|&(x, y)| format!("{},{}", round(x), round(y))));
        self.body += &format!("<path class=\"{class}\" d=\"M{}\"/>\n", points.join(" "));
    }

    /// A closed outline, given by its corners' offsets from `(x, y)`.
    pub(crate) fn shape(&mut self, class: &str, (x, y): Point, corners: &[Point]) {
        let around = corners.iter().chain(corners.first());
        self.line(class, &Vec::from_iter(around.map(|(dx, dy)| (x + dx, y + dy))));
    }

    /// One line of text whose top is at `y`.
    pub(crate) fn text(&mut self, class: &str, (x, y): Point, text: &str) {
        let (x, y, text) = (round(x), round(y + ASCENT), escape(text));
        self.body += &format!("<text class=\"{class}\" x=\"{x}\" y=\"{y}\">{text}</text>\n");
    }

    pub(crate) fn paragraph(&mut self, class: &str, (x, y): Point, paragraph: &Paragraph) {
        let write = |canvas: &mut Canvas| {
            for (row, line) in paragraph.lines.iter().enumerate() {
                canvas.text(class, (x, y + row as f64 * LINE), line);
            }
        };
        match &paragraph.uncut {
            Some(whole) => self.with_tooltip(whole, write),
            None => write(self),
        }
    }

    pub(crate) fn with_tooltip(&mut self, tooltip: &str, draw: impl FnOnce(&mut Canvas)) {
        self.body += &format!("<g><title>{}</title>\n", escape(tooltip));
        draw(self);
        self.body += "</g>\n";
    }

    /// Writes the title of a drawing that is `width` wide, and returns where the rest may start.
    pub(crate) fn heading(&mut self, title: &str, width: f64) -> f64 {
        let title = Paragraph::new(&title.replace('\n', " "), width - 2.0 * MARGIN, 2);
        self.paragraph("strong", (MARGIN, MARGIN), &title);
        MARGIN + title.height() + 12.0
    }

    /// Lays `upper` over what is here.
    pub(crate) fn cover_with(&mut self, upper: Canvas) {
        self.body += &upper.body;
    }

    pub(crate) fn finish(self, title: &str, width: f64, height: f64) -> String {
        let (width, height, body) = (width.ceil(), height.ceil(), self.body);
        let title = escape(title).replace('"', "&quot;");
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"drawing\" role=\"img\" \
             aria-label=\"{title}\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\">\n\
             <style>\n{STYLE}</style>\n\
             <rect class=\"paper\" width=\"{width}\" height=\"{height}\" rx=\"6\"/>\n{body}</svg>\n"
        )
    }
}
