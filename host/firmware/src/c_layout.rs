//! Breaks the long lines of generated C, much as a person would.
//!
//! A line breaks at the loosest operator in the outermost brackets, and goes on in line with the
//! bracket that is still open. The C must have no strings, and a space on both sides of each binary
//! operator. Only a single name that is too long can pass the last column.
//!
//! ```text
//! if (state.valid_level && state.var_level > 1000
//!     && state.var_count < 3u) {
//! ```

const COLUMNS: usize = 100;
const INDENT: usize = 4;
/// A bracket that is further to the right would leave too little room below it.
const LAST_ALIGNED_COLUMN: usize = 48;

/// The operators that a line can go on with, loosest first.
const OPERATORS: [&[&str]; 8] = [
    &[":"],
    &["?"],
    &["||"],
    &["&&"],
    &["<", "<=", ">", ">=", "==", "!="],
    &["&", "^", "|", "<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

pub(crate) fn break_long_lines(code: &str) -> String {
    let mut lines = Vec::new();
    for line in code.lines() {
        let text = line.trim_start();
        let indent = line.len() - text.len();
        if line.len() <= COLUMNS {
            lines.push(line.to_owned());
            continue;
        }
        let parts = text.strip_suffix(" */").and_then(|text| text.split_once("/* "));
        let (code, comment) = parts.map_or((text, None), |(code, comment)| (code, Some(comment)));
        lines.extend(comment.into_iter().flat_map(|comment| comment_lines(indent, comment)));
        if code.starts_with('#') {
            lines.push(code.trim_end().to_owned());
        } else if !code.is_empty() {
            lines.extend(code_lines(indent, code.trim_end()));
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

fn comment_lines(indent: usize, mut text: &str) -> Vec<String> {
    let margin = " ".repeat(indent);
    if indent + text.len() + "/*  */".len() <= COLUMNS {
        return vec![format!("{margin}/* {text} */")];
    }
    let width = COLUMNS - indent - " * ".len();
    let mut lines = vec![format!("{margin}/*")];
    while !text.is_empty() {
        let end = match text.char_indices().nth(width) {
            None => text.len(),
            Some((end, _)) => text[..end].rfind(' ').unwrap_or(end),
        };
        lines.push(format!("{margin} * {}", &text[..end]));
        text = text[end..].trim_start();
    }
    lines.push(format!("{margin} */"));
    lines
}

fn code_lines(first_indent: usize, mut text: &str) -> Vec<String> {
    let (mut lines, mut indent) = (Vec::new(), first_indent);
    // For each bracket that is open, the column in which a line within it starts.
    let mut open: Vec<usize> = Vec::new();
    while indent + text.len() > COLUMNS
        && let Some(end) = best_break(text, COLUMNS - indent)
    {
        let line = text[..end].trim_end();
        let hanging = (indent + INDENT).min(LAST_ALIGNED_COLUMN);
        for (at, c) in line.char_indices() {
            let column = indent + at + 1;
            match c {
                '(' | '{' if at + 1 < line.len() && column <= LAST_ALIGNED_COLUMN => {
                    open.push(column);
                }
                '(' | '{' => open.push(hanging),
                ')' | '}' => drop(open.pop()),
                _ => {}
            }
        }
        lines.push(format!("{:indent$}{line}", ""));
        indent = open.last().copied().unwrap_or(first_indent + INDENT);
        text = text[end..].trim_start();
    }
    lines.push(format!("{:indent$}{text}", ""));
    lines
}

/// Where to end a line that has room for `width` bytes. If no place fits, the first that does not.
fn best_break(text: &str, width: usize) -> Option<usize> {
    let (mut depth, mut best) = (0, None);
    for (at, c) in text.char_indices() {
        let end = at + c.len_utf8();
        if text[..end].trim_end().len() > width && best.is_some() || end == text.len() {
            break;
        }
        depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
        let cost = match break_cost(&text[..end], &text[end..]) {
            Some(Cost::Natural(tightness)) => (depth, tightness),
            Some(Cost::LastResort) => (i32::MAX, 0),
            None => continue,
        };
        if best.is_none_or(|(least, _)| cost <= least) {
            best = Some((cost, end));
        }
    }
    best.map(|(_, end)| end)
}

enum Cost {
    /// With how tightly the two sides are bound.
    Natural(usize),
    LastResort,
}

/// `None` if a line cannot break between `before` and `after`.
fn break_cost(before: &str, after: &str) -> Option<Cost> {
    let starts_with =
        |operator: &&str| after.strip_prefix(operator).is_some_and(|rest| rest.starts_with(' '));
    let operator = OPERATORS.iter().position(|level| level.iter().any(starts_with));
    match (before.chars().next_back()?, operator) {
        (' ', _) if before.ends_with(", ") => Some(Cost::Natural(0)),
        (' ', _) if before.ends_with(" = ") => Some(Cost::Natural(1)),
        (' ', Some(level)) => Some(Cost::Natural(2 + level)),
        ('(' | '{', _) if !after.starts_with(')') => Some(Cost::Natural(2 + OPERATORS.len())),
        (' ' | ')' | '!' | '~', _) if !after.starts_with('=') => Some(Cost::LastResort),
        _ => None,
    }
}
