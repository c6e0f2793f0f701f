//! QEMU's text monitor, through which the host can look at a board that has gone quiet.
//!
//! QEMU does not answer while the firmware waits for the host. So no command is waited for: its
//! answer is picked up later, or never. The monitor for programs, QMP, is not used because its
//! thread wakes whenever the firmware sets a timer, which makes a run a tenth slower.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;

const PROMPT: &str = "(qemu) ";

pub(super) struct Monitor {
    socket: UnixStream,
    unread: Vec<u8>,
    /// One ends QEMU's greeting, and one ends each answer.
    prompts_awaited: usize,
}

impl Monitor {
    /// Returns QEMU's end of the socket too.
    pub(super) fn new() -> io::Result<(Monitor, UnixStream)> {
        let (socket, other_end) = UnixStream::pair()?;
        socket.set_nonblocking(true)?;
        Ok((Monitor { socket, unread: Vec::new(), prompts_awaited: 1 }, other_end))
    }

    pub(super) fn send(&mut self, command: &str) {
        self.prompts_awaited += 1;
        // If QEMU has gone, its other pipes show that.
        let _ = self.socket.write_all(format!("{command}\n").as_bytes());
    }

    /// The answer to the last command, if it has come. The answers to earlier ones are dropped.
    pub(super) fn answer(&mut self) -> Option<String> {
        // The socket does not block, so this ends in an error once it is empty. Bytes are kept.
        let _ = self.socket.read_to_end(&mut self.unread);
        let text = String::from_utf8_lossy(&self.unread);
        let last = text.split_inclusive(PROMPT).nth(self.prompts_awaited - 1)?;
        // Its first line is the echo of the command.
        let answer = last.strip_suffix(PROMPT)?.split_once('\n')?.1.to_owned();
        (self.unread, self.prompts_awaited) = (Vec::new(), 0);
        Some(answer)
    }
}

/// From the answer to `info jit`: how many milliseconds the board's clock is behind real time.
pub(super) fn parse_lag(answer: &str) -> Option<i64> {
    answer.split_once("Host - Guest clock")?.1.split_whitespace().next()?.parse().ok()
}

/// The registers that say where a processor is.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Registers {
    pub sp: u32,
    pub lr: u32,
    pub pc: u32,
}

impl Registers {
    /// From QEMU's listing, as in `R13=20001000 R14=ffffffff R15=00000404`.
    pub(super) fn parse(listing: &str) -> Option<Registers> {
        let register = |name| u32::from_str_radix(listing.split_once(name)?.1.get(..8)?, 16).ok();
        Some(Registers { sp: register("R13=")?, lr: register("R14=")?, pc: register("R15=")? })
    }
}

/// From QEMU's listing, as in `00000400: 0x4801b672 0x0000e7fe`.
pub(super) fn parse_words(listing: &str) -> Vec<u32> {
    let word = |text: &str| u32::from_str_radix(text.strip_prefix("0x")?, 16).ok();
    listing.split_whitespace().filter_map(word).collect()
}
