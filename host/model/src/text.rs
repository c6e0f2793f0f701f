//! From the bytes of a user's file to its text, however their editor saved it.

use std::io::Read;

use encoding_rs::{Encoding, WINDOWS_1252};

/// The size of the largest file, unless its format has a limit of its own.
pub const MAX_FILE_MIB: u64 = 4;

const BYTE_ORDER_MARK: char = '\u{feff}';
/// Ctrl-Z, which `copy a+b` on Windows leaves at the end.
const END_OF_FILE_MARK: char = '\x1a';

#[derive(Debug, PartialEq, Eq)]
pub struct Decoded {
    /// With no byte-order mark, and with `\n` at the end of each line.
    pub text: String,
    /// Whether it was neither marked nor UTF-8, and so was taken to be Windows-1252.
    pub is_guessed: bool,
}

/// Reads no more than the limit, however much there is. The error can follow "cannot read FILE: ".
pub fn read(file: impl Read, max_mib: u64) -> Result<Decoded, String> {
    let (mut bytes, limit) = (Vec::new(), max_mib << 20);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > limit {
        return Err(format!("it is larger than {max_mib} MiB; is it the right file?"));
    }
    let Decoded { text, is_guessed } = decode(bytes)?;
    if text.contains('\0') {
        let why = "it is binary, UTF-32, or UTF-16 with no byte-order mark; save it as UTF-8";
        return Err(why.to_owned());
    }
    let text = text.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches(END_OF_FILE_MARK);
    Ok(Decoded { text: with_line_feeds(text), is_guessed })
}

/// The bytes from which a text that [`Decoded::is_guessed`] was read.
pub fn guessed_bytes(text: &str) -> Vec<u8> {
    WINDOWS_1252.encode(text).0.into_owned()
}

fn decode(bytes: Vec<u8>) -> Result<Decoded, String> {
    if let Some((encoding, mark)) = Encoding::for_bom(&bytes) {
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
        let encoding = encoding.name();
        let broken = || format!("it is marked as {encoding} but is not; save it as UTF-8");
        return Ok(Decoded { text: text.ok_or_else(broken)?.into_owned(), is_guessed: false });
    }
    Ok(match String::from_utf8(bytes) {
        Ok(text) => Decoded { text, is_guessed: false },
        Err(error) => {
            let (text, _) = WINDOWS_1252.decode_without_bom_handling(error.as_bytes());
            Decoded { text: text.into_owned(), is_guessed: true }
        }
    })
}

/// A lone CR among other line endings stays, for the format to refuse: editors disagree on whether
/// it ends a line, and so on whether what follows it is still a comment.
fn with_line_feeds(text: &str) -> String {
    if !text.contains('\n') {
        return text.replace('\r', "\n");
    }
    let mut converted = String::with_capacity(text.len());
    for line in text.split('\n') {
        // A file that was converted twice has two CRs to a line.
        converted.push_str(line.trim_end_matches('\r'));
        converted.push('\n');
    }
    converted.pop();
    converted
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "a = '1\u{b5}s'\n\nb = 2\n";

    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let marked = format!("\u{feff}{}", TEXT.replace('\n', "\r\n"));
        for (bytes, is_guessed) in [
            (TEXT.into(), false),
            (marked.clone().into(), false),
            (format!("\u{feff}{marked}\x1a").into(), false),
            (utf16(&marked, u16::to_le_bytes), false),
            (utf16(&marked, u16::to_be_bytes), false),
            (TEXT.replace('\n', "\r").into(), false),
            (TEXT.replace('\n', "\r\r\n").into(), false),
            (TEXT.replacen('\n', "\r\n", 1).into(), false),
            (TEXT.chars().map(|c| c as u8).collect::<Vec<u8>>(), true),
        ] {
            assert_eq!(read(&bytes[..], 1), Ok(Decoded { text: TEXT.to_owned(), is_guessed }));
        }
    }

    #[test]
    fn what_cannot_be_text_is_refused_with_the_cause() {
        let utf32 = format!("\u{feff}{TEXT}");
        for (bytes, cause) in [
            (utf16(TEXT, u16::to_le_bytes), "UTF-16 with no byte-order mark"),
            (utf32.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(), "UTF-32"),
            (b"\xEF\xBB\xBF\xB5".to_vec(), "marked as UTF-8 but is not"),
            (b"\xFF\xFEa".to_vec(), "marked as UTF-16LE but is not"),
            (vec![b' '; (1 << 20) + 1], "larger than 1 MiB"),
        ] {
            let why = read(&bytes[..], 1).unwrap_err();
            assert!(why.contains(cause), "{why}");
        }
        assert!(read(&vec![b' '; 1 << 20][..], 1).is_ok());
    }
}
