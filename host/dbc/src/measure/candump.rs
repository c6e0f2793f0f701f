//! One line of what `candump` prints, with `-l` or `-L`, or with `-ta`, `-tz` or `-tA`:
//!
//! ```text
//! (1700000000.250000) can0 0C0#E803000000010000
//!  (000.250000)  can0  0C0   [2]  E8 03
//!  (2023-11-14 22:13:20.250000)  can0  RX - -  18FEF100   [0]  remote request
//! ```

use std::time::Duration;

use embedded_can::{ExtendedId, Id, StandardId};

/// Set in the eight digits that stand for the id of an error frame.
const ERROR_FLAG: u32 = 0x2000_0000;

pub(super) struct Line<'a> {
    /// `None` if candump was not asked for it.
    pub time: Option<Duration>,
    pub interface: &'a str,
    pub frame: Frame,
}

#[derive(Clone, Copy)]
pub(super) enum Frame {
    Data { id: Id, length: usize },
    Remote,
    Error,
    Fd,
}

pub(super) fn parse(line: &str) -> Option<Line<'_>> {
    let (time, rest) = match line.trim_start().strip_prefix('(') {
        Some(stamped) => {
            let (stamp, rest) = stamped.split_once(')')?;
            (Some(time(stamp)?), rest)
        }
        None => (None, line),
    };
    let mut words = rest.split_ascii_whitespace();
    let (interface, mut word) = (words.next()?, words.next()?);
    if let Some((id, data)) = word.split_once('#') {
        return Some(Line { time, interface, frame: compact(id, data)? });
    }
    // `-x` adds the direction and two flags.
    if ["RX", "TX"].contains(&word) {
        word = words.nth(2)?;
    }
    Some(Line { time, interface, frame: long(word, words.next()?, words.next())? })
}

fn compact(id: &str, data: &str) -> Option<Frame> {
    // After `_` comes a length code above 8, which still means 8 bytes.
    let digits = data.split('_').next()?.bytes().filter(|&byte| byte != b'.');
    let (is_hex, count) = (digits.clone().all(|byte| byte.is_ascii_hexdigit()), digits.count());
    match data.bytes().next() {
        Some(b'#') => with_id(id, |_| Frame::Fd),
        Some(b'R' | b'r') => with_id(id, |_| Frame::Remote),
        _ if is_hex && count % 2 == 0 && count <= 16 => {
            with_id(id, |id| Frame::Data { id, length: count / 2 })
        }
        _ => None,
    }
}

fn long(id: &str, length: &str, next: Option<&str>) -> Option<Frame> {
    let length = match length.as_bytes() {
        [b'[', digit @ b'0'..=b'8', b']'] => usize::from(digit - b'0'),
        // `-8` shows the length code.
        [b'{', code, b'}'] => char::from(*code).to_digit(16)?.min(8) as usize,
        [b'[', b'0'..=b'9', b'0'..=b'9', b']'] => return with_id(id, |_| Frame::Fd),
        _ => return None,
    };
    with_id(
        id,
        |id| if next == Some("remote") { Frame::Remote } else { Frame::Data { id, length } },
    )
}

/// The number of digits tells an 11-bit id from a 29-bit one.
fn with_id(digits: &str, frame: impl FnOnce(Id) -> Frame) -> Option<Frame> {
    let raw = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
    match digits.len() {
        3 => Some(frame(StandardId::new(raw as u16)?.into())),
        8 if raw & ERROR_FLAG != 0 => Some(Frame::Error),
        8 => Some(frame(ExtendedId::new(raw)?.into())),
        _ => None,
    }
}

/// In whole numbers, since a float would lose the microseconds of today's date.
fn time(stamp: &str) -> Option<Duration> {
    let (whole, fraction) = stamp.split_once('.')?;
    let scale = 10u32.pow(9u32.checked_sub(fraction.len().try_into().ok()?)?);
    let seconds = if whole.contains(':') { date_in_seconds(whole)? } else { whole.parse().ok()? };
    Some(Duration::new(seconds, fraction.parse::<u32>().ok()? * scale))
}

/// `2023-11-14 22:13:20`, counted from a fixed day long ago.
fn date_in_seconds(date: &str) -> Option<u64> {
    let numbers = date.split(['-', ' ', ':']).map(|part| part.parse::<u16>().ok().map(u64::from));
    let [year @ 1..=9999, month @ 1..=12, day, hour, minute, second] =
        numbers.collect::<Option<Vec<_>>>()?[..]
    else {
        return None;
    };
    // A year that begins with March has its leap day last.
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    let days = year * 365 + year / 4 - year / 100 + year / 400 + (month * 153 + 2) / 5 + day;
    Some(((days * 24 + hour) * 60 + minute) * 60 + second)
}
