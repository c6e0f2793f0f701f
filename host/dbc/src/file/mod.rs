//! What a DBC says about its frames, and where it says it.

pub(crate) mod attributes;
pub(crate) mod signals;
mod statements;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;

use can_dbc::Dbc;
use embedded_can::{ExtendedId, Id, StandardId};
use holdfast_model::Diagnostic;

use attributes::{Attribute, LONG_NAME, Owner};
use signals::{Note, Signals};
use statements::{Statement, is_in_word, statements};

/// How an export starts. The rest of that line closes the string.
pub const BANNER: &str = "VERSION \"holdfast";
/// Set in the id of a frame with a 29-bit identifier.
pub(crate) const EXTENDED: u32 = 1 << 31;
/// Stands where a node is needed and there is none.
pub(crate) const NO_NODE: &str = "Vector__XXX";
/// Vector's tools keep the signals that belong to no frame in one with this name and id.
const PSEUDO_FRAME: (&str, u32) = ("VECTOR__INDEPENDENT_SIG_MSG", 0xC000_0000);

const MAX_FRAMES: usize = 2048;
const MAX_NAME_LEN: usize = 128;
const MAX_STATEMENT_KIB: usize = 64;
const MAX_PARSED_MIB: usize = 8;
/// Of one attribute, its defaults included. Each is consulted for every setting.
const MAX_DEFINITIONS: usize = 32;

pub(crate) struct Frame<'a> {
    pub name: String,
    /// With [`EXTENDED`] set for a 29-bit one.
    pub id: u32,
    pub length: u64,
    pub signals: Signals<'a>,
    pub span: Range<usize>,
}

impl Frame<'_> {
    /// `None` if the id does not fit a CAN frame.
    pub(crate) fn can_id(&self) -> Option<Id> {
        let short = u16::try_from(self.id).ok().and_then(StandardId::new).map(Id::from);
        short.or_else(|| ExtendedId::new(self.id & !EXTENDED).map(Id::from))
    }
}

#[derive(Default)]
pub(crate) struct File<'a> {
    /// A frame that is defined again, with the same name, id and length, is here once.
    pub frames: Vec<Frame<'a>>,
    /// Whether it starts as an export does, and as no other file.
    pub has_exports_header: bool,
    attributes: HashMap<&'static str, Attribute>,
    absent: Attribute,
}

impl<'a> File<'a> {
    pub(crate) fn parse(text: &'a str) -> Result<File<'a>, Diagnostic> {
        let statements = statements(text)?;
        check_size(&statements)?;
        let mut file = File::default();
        let (mut places, mut current) = (HashMap::new(), None);
        for statement in &statements {
            if statement.keyword == "BO_" {
                let frame = frame(statement)?;
                current = Some(match places.entry((frame.name.clone(), frame.id, frame.length)) {
                    Entry::Occupied(place) => *place.get(),
                    Entry::Vacant(place) => {
                        file.frames.push(frame);
                        *place.insert(file.frames.len() - 1)
                    }
                });
            } else if let ("SG_", Some(place)) = (statement.keyword, current) {
                file.frames[place].signals.define(statement);
            } else if let Some(name) = attribute_in(statement) {
                file.add_attribute(name, statement)?;
            }
        }
        file.frames.retain(|frame| frame.name != PSEUDO_FRAME.0 && frame.id != PSEUDO_FRAME.1);
        if file.frames.is_empty() {
            return Err(Diagnostic::new(0..0, "this DBC defines no frame")
                .with_help("it has no `BO_` line; is it the right file?"));
        }
        file.lengthen_names();
        for (id, signal, note) in statements.iter().filter_map(Note::read) {
            let frames = file.frames.iter_mut().filter(|frame| frame.id == marked(id));
            frames.for_each(|frame| frame.signals.note(signal, note));
        }
        let mut versions = statements.iter().filter(|line| line.keyword == "VERSION").peekable();
        file.has_exports_header =
            versions.peek().is_some() && versions.all(|line| line.text.starts_with(BANNER));
        Ok(file)
    }

    pub(crate) fn attribute(&self, name: &str) -> &Attribute {
        self.attributes.get(name).unwrap_or(&self.absent)
    }

    fn add_attribute(&mut self, name: &'static str, line: &Statement) -> Result<(), Diagnostic> {
        let one_line = line.text.replace(['\n', '\r'], " ");
        let parsed = Dbc::try_from(format!("{};", one_line.trim_end_matches(';')).as_str());
        let parsed = parsed.map_err(|_| {
            line.error(format!("cannot read this statement about `{name}`")).with_help(concat!(
                r#"write it like `BA_ "NAME" BO_ 256 10;`, `BA_DEF_DEF_ "NAME" 10;` "#,
                r#"or `BA_DEF_ BO_ "NAME" INT 0 100;`"#,
            ))
        })?;
        let id = line.words().skip(1).find_map(|word| word.trim_start_matches("BO_").parse().ok());
        self.attributes.entry(name).or_default().add(parsed, id.map_or(0, marked), &line.span);
        Ok(())
    }

    /// A name of more than 32 characters is cut short, and kept whole in an attribute.
    fn lengthen_names(&mut self) {
        let Some(long_names) = self.attributes.get(LONG_NAME) else { return };
        for frame in &mut self.frames {
            let name = long_names.labels(long_names.stated(&Owner::Frame(frame.id))).last();
            if let Some(name) = name.filter(|name| !name.is_empty() && name.chars().all(is_in_word))
            {
                frame.name = name;
            }
        }
    }
}

/// Whether some tool would take `name` for a part of the format.
pub(crate) fn is_reserved(name: &str) -> bool {
    let placeholders = [NO_NODE, "VectorXXX", PSEUDO_FRAME.0];
    statements::keyword(name).is_some()
        || placeholders.iter().any(|word| word.eq_ignore_ascii_case(name))
}

fn attribute_in(statement: &Statement) -> Option<&'static str> {
    let is_attribute = ["BA_", "BA_DEF_", "BA_DEF_DEF_"].contains(&statement.keyword);
    if is_attribute { attributes::named_in(statement) } else { None }
}

/// An id too large for 11 bits can only be a 29-bit one, though some files leave it unmarked.
fn marked(id: u32) -> u32 {
    if id > StandardId::MAX.as_raw().into() { id | EXTENDED } else { id }
}

fn frame<'a>(statement: &Statement) -> Result<Frame<'a>, Diagnostic> {
    let parsed = |text: &str| Dbc::try_from(text).ok()?.messages.pop();
    // Some writers leave out the sender.
    let text = statement.text.trim_end_matches(';');
    let message = parsed(text).or_else(|| parsed(&format!("{text} {NO_NODE}")));
    // `can-dbc` drops the bits of an id that do not fit, which would make it another frame's.
    let id = statement.words().next().and_then(|id| id.parse().ok()).map(marked);
    let (Some(message), Some(id)) = (message, id) else {
        return Err(statement
            .error("cannot read this frame")
            .with_help("write it like `BO_ 256 Name: 8 Sender`, with a decimal id"));
    };
    if message.name.len() > MAX_NAME_LEN {
        return Err(statement
            .error("this frame's name is too long")
            .with_help(format!("keep it to {MAX_NAME_LEN} characters")));
    }
    let span = statement.span.clone();
    Ok(Frame { name: message.name, id, length: message.size, signals: Signals::default(), span })
}

/// Refuses far more than any bus has, before it can cost time or memory.
fn check_size(statements: &[Statement]) -> Result<(), Diagnostic> {
    let (mut frames, mut bytes, mut definitions) = (0, 0, HashMap::new());
    for statement in statements {
        let (is_frame, attribute) = (statement.keyword == "BO_", attribute_in(statement));
        if !is_frame && attribute.is_none() {
            continue;
        }
        frames += usize::from(is_frame);
        bytes += statement.text.len();
        let definitions = definitions.entry(attribute).or_insert(0);
        *definitions += usize::from(statement.keyword.starts_with("BA_DEF_"));
        let excess = if frames > MAX_FRAMES {
            format!("there are more than {MAX_FRAMES} frames")
        } else if statement.text.len() > MAX_STATEMENT_KIB << 10 {
            format!("this statement is longer than {MAX_STATEMENT_KIB} KiB")
        } else if bytes > MAX_PARSED_MIB << 20 {
            format!("the frames and their timing take more than {MAX_PARSED_MIB} MiB")
        } else if *definitions > MAX_DEFINITIONS {
            format!("this attribute has more than {MAX_DEFINITIONS} definitions and defaults")
        } else {
            continue;
        };
        return Err(statement.error(excess).with_help("use a DBC of this bus alone"));
    }
    Ok(())
}
