//! A single file that the user names, and how holdfast knows that it is still as it left it.

use std::fs::{self, File};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use holdfast_model::text::{self, Decoded};

use crate::answer::Failure;
use crate::atomic;
use crate::hash::sha256;

/// No result is this large, so no more than this is read to tell whose a file is.
const MOST_MIB_READ: u64 = 256;

/// A line, in a format's own comment syntax, that carries a hash of all the other lines. Once
/// someone edits those, the file is theirs.
pub(crate) struct Signature {
    /// How the line starts.
    pub opening: &'static str,
    /// The rest of the line, given a SHA-256 in hexadecimal.
    pub ending: fn(&str) -> String,
}

impl Signature {
    /// The signed line takes the place of the first that starts with `opening`, which is how a
    /// format says where it must stand. If there is none, it goes on top.
    pub(crate) fn sign(&self, text: &str) -> String {
        String::from_utf8(self.sign_bytes(text.as_bytes())).expect("whole lines were changed")
    }

    pub(crate) fn sign_bytes(&self, bytes: &[u8]) -> Vec<u8> {
        let place = self.place_in(bytes).unwrap_or(0..0);
        let (head, tail) = (&bytes[..place.start], &bytes[place.end..]);
        let line_end = if bytes[place].ends_with(b"\r\n") { "\r\n" } else { "\n" };
        // Line endings do not count, since Git may change them from one machine to the next.
        let rest = [head, tail].concat();
        let counts = |&(at, _): &(usize, &u8)| !rest[at..].starts_with(b"\r\n");
        let hash = sha256(Vec::from_iter(rest.iter().enumerate().filter(counts).map(|(_, &b)| b)));
        let line = format!("{}{}{line_end}", self.opening, (self.ending)(&hash));
        [head, line.as_bytes(), tail].concat()
    }

    fn place_in(&self, bytes: &[u8]) -> Option<Range<usize>> {
        let mut end = 0;
        bytes.split_inclusive(|&byte| byte == b'\n').find_map(|line| {
            end += line.len();
            line.starts_with(self.opening.as_bytes()).then(|| end - line.len()..end)
        })
    }

    /// An empty file passes too: it holds nothing to lose.
    fn is_intact_in(&self, file: &Path) -> bool {
        let mut bytes = Vec::new();
        let read = |file: File| file.take((MOST_MIB_READ << 20) + 1).read_to_end(&mut bytes);
        if File::open(file).and_then(read).is_err() {
            return false;
        }
        match text::read(&bytes[..], MOST_MIB_READ) {
            Ok(Decoded { text, .. }) if text.is_empty() || text == self.sign(&text) => true,
            _ => bytes == self.sign_bytes(&bytes),
        }
    }
}

/// A path that may be written: nothing is there, or only an unedited result of the same kind.
pub(crate) struct OutFile<'a> {
    path: &'a Path,
    /// The option that named it.
    option: &'static str,
    signature: &'a Signature,
    /// Whether `--force` was given, if it applies to this file.
    force: Option<bool>,
}

impl<'a> OutFile<'a> {
    /// The file that `--out` names. `force` replaces any file but the `input`.
    pub(crate) fn new(
        path: &'a Path,
        input: &Path,
        signature: &'a Signature,
        force: bool,
    ) -> Result<Self, Failure> {
        OutFile::forcible("--out", path, input, signature, force)
    }

    /// The same for another `option`.
    pub(crate) fn forcible(
        option: &'static str,
        path: &'a Path,
        input: &Path,
        signature: &'a Signature,
        force: bool,
    ) -> Result<Self, Failure> {
        let file = OutFile { path, option, signature, force: Some(force) };
        if path.is_file() && input.canonicalize().is_ok_and(|input| input == file.target()) {
            return Err(file.refusal("is the input itself, which must be kept"));
        }
        file.check().map(|()| file)
    }

    /// The file that another `option` names, to which `--force` does not apply.
    pub(crate) fn named_by(
        option: &'static str,
        path: &'a Path,
        signature: &'a Signature,
    ) -> Result<Self, Failure> {
        let file = OutFile { path, option, signature, force: None };
        file.check().map(|()| file)
    }

    /// Writes text that [`Signature::sign`] has signed.
    pub(crate) fn write(&self, text: impl AsRef<[u8]>) -> Result<(), Failure> {
        // The work may have been long, and the user may have edited the file meanwhile.
        self.check()?;
        let written = match self.is_device() {
            true => fs::write(self.path, text),
            false => atomic::replace(&self.target(), |file| file.write_all(text.as_ref())),
        };
        written.map_err(|error| Failure::cannot_write_to(self.option, self.path, &error))
    }

    /// Whether `other` is this file too, though neither may exist yet.
    pub(crate) fn is_at(&self, other: &Path) -> bool {
        let place = |path: &Path| {
            let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            (atomic::folder_of(&path).canonicalize().ok(), path.file_name().map(ToOwned::to_owned))
        };
        place(self.path) == place(other)
    }

    fn is_device(&self) -> bool {
        self.path.exists() && !self.path.is_file()
    }

    /// The path with links followed, so that a link stays one.
    fn target(&self) -> PathBuf {
        self.path.canonicalize().unwrap_or_else(|_| self.path.to_owned())
    }

    fn check(&self) -> Result<(), Failure> {
        if self.path.is_dir() {
            return Err(self.refusal("is a folder"));
        }
        if self.is_device() {
            return Ok(());
        }
        let is_forced = self.force == Some(true);
        if self.path.is_file() && !is_forced && !self.signature.is_intact_in(self.path) {
            let mut refusal = self.refusal("exists, and is not an unedited result of holdfast");
            refusal.message.extend(self.force.map(|_| ", or add --force"));
            return Err(refusal);
        }
        atomic::check_writable(atomic::folder_of(&self.target()))
            .map_err(|error| Failure::cannot_write_to(self.option, self.path, &error))
    }

    fn refusal(&self, why: &str) -> Failure {
        let (path, option) = (self.path.display(), self.option);
        Failure::bad_input(format!("{path} {why}; give {option} another file"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const REMARK: Signature =
        Signature { opening: "REM signed", ending: |hash| format!(" {};", &hash[..8]) };

    fn is_intact(text: &str) -> bool {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, text).unwrap();
        REMARK.is_intact_in(file.path())
    }

    #[test]
    fn the_line_stands_where_the_format_puts_it_or_else_on_top() {
        // `printf 'a\nb\n' | sha256sum`
        assert_eq!(REMARK.sign("a\nb\n"), "REM signed 911169dd;\na\nb\n");
        assert_eq!(REMARK.sign("a\nREM signed\nb\n"), "a\nREM signed 911169dd;\nb\n");
        assert_eq!(REMARK.sign("a\r\nREM signed\r\nb\r\n"), "a\r\nREM signed 911169dd;\r\nb\r\n");
    }

    #[test]
    fn any_edit_but_to_line_endings_makes_the_file_the_users() {
        let signed = REMARK.sign("a\nREM signed\nb\n");
        assert!(is_intact(&signed) && is_intact(&signed.replace('\n', "\r\n")));
        for (old, new) in [("a\n", "A\n"), ("b\n", "b\nc\n"), (";", "; mine"), (" 911169dd;", "")] {
            assert!(!is_intact(&signed.replace(old, new)), "{new}");
        }
    }
}
