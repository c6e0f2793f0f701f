//! The patterns on offer: the built-in ones, and the user's.

use holdfast_model::Diagnostic;

use crate::Pattern;

macro_rules! embedded {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../library/", $name, ".toml")))),*]
    };
}

const BUILT_IN: [(&str, &str); 6] = embedded![
    "repeat",
    "resend-on-request",
    "acknowledge-and-retry",
    "relay-by-peer",
    "send-and-vote",
    "read-and-vote"
];

pub struct Library {
    patterns: Vec<Pattern>,
}

impl Library {
    pub fn built_in() -> Library {
        let read = |(name, text)| Pattern::parse(name, text).expect("a built-in pattern is valid");
        Library { patterns: BUILT_IN.map(read).into() }
    }

    /// Reads a pattern file. It cannot replace another, or one name would mean two things.
    pub fn add(&mut self, name: &str, text: &str) -> Result<(), Diagnostic> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        if name.is_empty() || !name.chars().all(is_plain) {
            return Err(Diagnostic::new(0..0, format!("`{name}` cannot be a pattern's name"))
                .with_help("rename the file, with only ASCII letters, digits, `-` and `_`"));
        }
        if self.get(name).is_some() {
            return Err(Diagnostic::new(0..0, format!("there is already a pattern `{name}`"))
                .with_help("rename the file"));
        }
        self.patterns.push(Pattern::parse(name, text)?);
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&Pattern> {
        self.patterns.iter().find(|pattern| pattern.name() == name)
    }

    pub fn patterns(&self) -> &[Pattern] {
        &self.patterns
    }
}
