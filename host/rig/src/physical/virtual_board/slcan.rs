//! The adapter's side of SLCAN, the line protocol that `slcand` and python-can speak.

use std::collections::VecDeque;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use embedded_can::{ExtendedId, Id, StandardId};

use super::Pty;
use crate::Frame;
use crate::physical::{CanPort, PortEvent};

/// What `S0` to `S8` select.
const BITRATES: [u32; 9] =
    [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];
/// Longer than any command.
const MOST_LINE_BYTES: usize = 32;
const OK: &str = "\r";
const REFUSED: &str = "\x07";

/// An adapter with only the virtual board on its segment. What the host sends is what it hears.
pub struct SlcanAdapter {
    pty: Pty,
    bus_bitrate: u32,
    /// Whether the rate that the host chose is the bus's. If not, no frame gets through.
    is_in_tune: bool,
    is_open: bool,
    line: Vec<u8>,
    frames: VecDeque<Frame>,
}

impl SlcanAdapter {
    pub fn new(pty: Pty, bus_bitrate: u32) -> SlcanAdapter {
        let (line, frames) = (Vec::new(), VecDeque::new());
        SlcanAdapter { pty, bus_bitrate, is_in_tune: true, is_open: false, line, frames }
    }

    /// Returns the reply.
    fn obey(&mut self, command: &[u8]) -> &'static str {
        match *command {
            [] => {}
            [b'O'] => self.is_open = true,
            [b'C'] => self.is_open = false,
            [b'S', digit @ b'0'..=b'8'] => {
                self.is_in_tune = BITRATES[usize::from(digit - b'0')] == self.bus_bitrate;
            }
            [b'F'] => return "F00\r",
            [b'V'] => return "V0101\r",
            [b'N'] => return "N0000\r",
            [kind, ..] => {
                let Some(frame) = parse(command).filter(|_| self.is_open) else { return REFUSED };
                self.frames.extend(self.is_in_tune.then_some(frame));
                return if kind == b't' { "z\r" } else { "Z\r" };
            }
        }
        OK
    }
}

impl CanPort for SlcanAdapter {
    fn name(&self) -> &str {
        "the SLCAN terminal"
    }

    fn receive(&mut self) -> io::Result<Option<(PortEvent, Duration)>> {
        let (mut bytes, mut replies) = (Vec::new(), String::new());
        self.pty.read_into(&mut bytes)?;
        for byte in bytes {
            match byte {
                b'\r' => {
                    let command = std::mem::take(&mut self.line);
                    replies += self.obey(&command);
                }
                _ if byte != b'\n' && self.line.len() < MOST_LINE_BYTES => self.line.push(byte),
                _ => {}
            }
        }
        self.pty.write(replies.as_bytes())?;
        Ok(self.frames.pop_front().map(|frame| (PortEvent::Frame(frame), Duration::ZERO)))
    }

    fn send(&mut self, frame: Frame) -> io::Result<()> {
        if self.is_open && self.is_in_tune {
            self.pty.write(show(frame).as_bytes())
        } else {
            Ok(())
        }
    }

    fn overflows(&self) -> io::Result<u32> {
        Ok(0)
    }
}

impl AsFd for SlcanAdapter {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.pty.as_fd()
    }
}

pub(crate) fn show(frame: Frame) -> String {
    let head = match frame.id() {
        Id::Standard(id) => format!("t{:03X}", id.as_raw()),
        Id::Extended(id) => format!("T{:08X}", id.as_raw()),
    };
    let data: String = frame.data().iter().map(|byte| format!("{byte:02X}")).collect();
    format!("{head}{}{data}\r", frame.data().len())
}

pub(crate) fn parse(line: &[u8]) -> Option<Frame> {
    let hex = |digits: &[u8]| {
        digits.iter().try_fold(0, |sum, &digit| Some(sum << 4 | char::from(digit).to_digit(16)?))
    };
    let (id, rest): (Id, _) = match line.split_first()? {
        (b't', rest) => (StandardId::new(hex(rest.get(..3)?)? as u16)?.into(), &rest[3..]),
        (b'T', rest) => (ExtendedId::new(hex(rest.get(..8)?)?)?.into(), &rest[8..]),
        _ => return None,
    };
    let (length, digits) = rest.split_at_checked(1)?;
    let data: Vec<u8> =
        digits.chunks(2).map(|pair| Some(hex(pair)? as u8)).collect::<Option<_>>()?;
    Frame::new(id, &data).filter(|_| hex(length).is_some_and(|n| n as usize * 2 == digits.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_read_as_they_are_written() {
        for line in ["t0000", "t7FF80123456789ABCDEF", "T000006781AA", "T123456780"] {
            assert_eq!(show(parse(line.as_bytes()).unwrap()), format!("{line}\r"));
        }
        for line in ["t", "t8000", "T200000000", "t1231A", "t1231AABB", "t+120", "r1230", "t1239"] {
            assert_eq!(parse(line.as_bytes()), None, "{line}");
        }
    }

    #[test]
    fn frames_pass_only_while_it_is_open_at_the_right_rate() {
        let folder = tempfile::tempdir().unwrap();
        let mut adapter =
            SlcanAdapter::new(Pty::create(&folder.path().join("can")).unwrap(), 500_000);
        let commands = ["t0010", "S5", "O", "t0020", "C", "S6", "O", "t0030", "?"];
        let replies = commands.map(|command| adapter.obey(command.as_bytes()));
        assert_eq!(replies, [REFUSED, OK, OK, "z\r", OK, OK, OK, "z\r", REFUSED]);
        assert_eq!(adapter.frames, [parse(b"t0030").unwrap()]);
    }
}
