//! Characters that come with text pasted from a document or a web page, and that no one can tell
//! from the right ones by looking.

/// The offset of the first such character in `text`, and advice that names it.
pub(crate) fn find(text: &str) -> Option<(usize, String)> {
    text.char_indices().find_map(|(offset, c)| {
        let (name, cure) = describe(c)?;
        Some((offset, format!("there is {name} here (U+{:04X}); {cure}", u32::from(c))))
    })
}

fn describe(c: char) -> Option<(&'static str, &'static str)> {
    Some(match c {
        '\u{201c}'..='\u{201f}' | '\u{ab}' | '\u{bb}' | '\u{2033}' => {
            ("a curly quote", "write a straight `\"`")
        }
        '\u{2018}'..='\u{201b}' | '\u{b4}' | '\u{2032}' => {
            ("a curly quote", "write a straight `'`")
        }
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a non-breaking space", "write a plain space"),
        '\u{2000}'..='\u{200a}' | '\u{3000}' => ("a typographic space", "write a plain space"),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' => {
            ("an invisible character", "delete it")
        }
        '\u{feff}' => ("an invisible byte-order mark", "delete it"),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typographic dash", "write a plain `-`"),
        '\u{ff01}'..='\u{ff5e}' => ("a full-width character", "write the ASCII one"),
        '\u{fffd}' => ("the mark of a character that an editor could not read", "type it again"),
        '\r' => ("a lone carriage return", "save the file with one kind of line ending"),
        _ => return None,
    })
}
