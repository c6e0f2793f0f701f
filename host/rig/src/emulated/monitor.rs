//! QEMU's control socket (QMP), through which the host can look at a board that has gone quiet.
//!
//! QEMU does not answer while the firmware waits for the host. So no question is waited for: the
//! answer is picked up later, or never.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;

use serde_json::{Value, json};

/// What QEMU is asked.
#[derive(Clone, Copy, Debug)]
pub(super) enum Query {
    InstructionCount,
    /// Stops the processor, whose registers are not up to date while it runs.
    Stop,
    Registers,
    Memory {
        address: u32,
        words: usize,
    },
}

pub(super) struct Monitor {
    socket: UnixStream,
    unread: Vec<u8>,
    /// Of the last question. The answers to earlier ones are dropped.
    id: u64,
}

impl Monitor {
    /// Returns QEMU's end of the socket too.
    pub(super) fn new() -> io::Result<(Monitor, UnixStream)> {
        let (socket, other_end) = UnixStream::pair()?;
        socket.set_nonblocking(true)?;
        Ok((Monitor { socket, unread: Vec::new(), id: 0 }, other_end))
    }

    pub(super) fn ask(&mut self, query: Query) {
        let command_line = |line| ("human-monitor-command", json!({ "command-line": line }));
        let (command, arguments) = match query {
            Query::InstructionCount => ("query-replay", json!({})),
            Query::Stop => ("stop", json!({})),
            Query::Registers => command_line("info registers".to_owned()),
            Query::Memory { address, words } => command_line(format!("xp/{words}xw {address:#x}")),
        };
        let greeting = if self.id == 0 { r#"{"execute": "qmp_capabilities"}"# } else { "" };
        self.id += 1;
        let request = json!({ "execute": command, "arguments": arguments, "id": self.id });
        // If QEMU has gone, its other pipes show that.
        let _ = self.socket.write_all(format!("{greeting}{request}\n").as_bytes());
    }

    /// The answer to the last question, if it has come. It is `Null` if QEMU refused.
    pub(super) fn answer(&mut self) -> Option<Value> {
        // The socket does not block, so this ends in an error once it is empty. Bytes are kept.
        let _ = self.socket.read_to_end(&mut self.unread);
        let end = self.unread.iter().rposition(|&byte| byte == b'\n')?;
        let lines = Vec::from_iter(self.unread.drain(..=end));
        let messages = serde_json::Deserializer::from_slice(&lines).into_iter::<Value>();
        Some(messages.map_while(Result::ok).find(|m| m["id"] == self.id)?["return"].take())
    }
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
