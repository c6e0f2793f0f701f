//! One running QEMU, and the pipes to its firmware.
//!
//! Firmware talks to the host at least once in each step of a run, from its tick handler if it is
//! busy. When it does not, QEMU's instruction count says whose fault that is:
//!
//! ```text
//! the count has gone a second past the step's end   the firmware hangs          a failure
//! the count stands still after a `wfi`              the firmware sleeps         a failure
//! the count goes up, but slowly                     the host is busy            wait on
//! QEMU does not answer for 20 s                     QEMU has been stopped       no verdict
//! ```

use std::io::{self, BufReader, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde_json::Value;
use tracing::{debug, info};

use super::child::Child;
use super::lockstep::{NOTICE_LEN, Notice, Reply};
use super::monitor::{Monitor, Query, Registers, parse_words};
use super::qemu::{PROGRAM, Qemu, TIMEOUT};
use crate::{Hang, HangKind, RigError};

/// One instruction takes 2^5 = 32 ns, or 1.6 cycles at 50 MHz, however fast the host is.
const ICOUNT_SHIFT: u32 = 5;
/// How often the serial pipe is emptied while a board is busy, so that it cannot fill and block.
const SERIAL_POLL: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
const SOCKET_POLL: Duration = Duration::from_millis(10);
const COUNT_INTERVAL: Duration = Duration::from_millis(200);
const MOST_SERIAL_BYTES: usize = 1 << 22;
const STACK_WORDS_SEARCHED: usize = 32;
const THUMB_WFI: u16 = 0xBF30;

/// Why no notice came.
pub(super) enum NoNotice {
    Hung(Hang),
    Rig(RigError),
}

impl From<RigError> for NoNotice {
    fn from(error: RigError) -> NoNotice {
        NoNotice::Rig(error)
    }
}

/// How long a board may run without a notice, by its own clock, and what it means if it does.
#[derive(Clone, Copy)]
pub(super) struct RunLimit {
    pub time: Duration,
    pub hang: HangKind,
}

pub(super) struct Machine {
    board: usize,
    child: Child,
    replies: PipeWriter,
    notices: BufReader<PipeReader>,
    serial: PipeReader,
    serial_bytes: Vec<u8>,
    monitor: Monitor,
    interrupt: Arc<AtomicBool>,
    /// If so, it may be quiet for any time.
    is_debugged: bool,
}

impl Machine {
    pub(super) fn start(
        qemu: &Qemu,
        board: usize,
        name: &str,
        image: &Path,
    ) -> io::Result<Machine> {
        let (stdin, replies) = io::pipe()?;
        let (notices, stdout) = io::pipe()?;
        let (serial, uart) = io::pipe()?;
        rustix::io::ioctl_fionbio(&serial, true)?;
        let (monitor, control) = Monitor::new()?;

        let mut command = Command::new(PROGRAM);
        command
            .args(["-machine", name, "-nodefaults", "-no-user-config"])
            .args(["-display", "none", "-nic", "none"])
            .args(["-icount", &format!("shift={ICOUNT_SHIFT},sleep=off,align=off")])
            .args(["-semihosting-config", "enable=on,target=native"])
            .args(["-serial", &format!("file:/proc/self/fd/{}", uart.as_raw_fd())])
            .args(["-chardev", &format!("socket,id=qmp,fd={}", control.as_raw_fd())])
            .args(["-mon", "chardev=qmp,mode=control"])
            .arg("-kernel")
            .arg(image)
            .stdin(stdin)
            .stdout(stdout);
        let debugger = qemu.debugger_of(board);
        if let Some(debugger) = debugger {
            // In QEMU's options a comma is written twice.
            let path = debugger.socket.to_string_lossy().replace(',', ",,");
            command.arg("-chardev").arg(format!("socket,id=gdb,server=on,wait=off,path={path}"));
            command.args(["-gdb", "chardev:gdb", "-S"]);
        }
        info!(board, machine = name, image = %image.display(), "starting QEMU");
        debug!(board, "{command:?}");
        let mut child = Child::spawn(command, &[uart.as_fd(), control.as_fd()])?;
        let started = Instant::now();
        while debugger.is_some_and(|debugger| !debugger.socket.exists()) {
            if child.wait(SOCKET_POLL).is_some() || started.elapsed() > TIMEOUT {
                return Err(io::Error::other(child.exit_report()));
            }
        }
        Ok(Machine {
            board,
            child,
            replies,
            notices: BufReader::new(notices),
            serial,
            serial_bytes: Vec::new(),
            monitor,
            interrupt: Arc::clone(debugger.map_or(&qemu.interrupt, |debugger| &debugger.cancel)),
            is_debugged: debugger.is_some(),
        })
    }

    pub(super) fn reply(&mut self, reply: &Reply) {
        // If QEMU has gone, the wait for the next notice says how.
        let _ = self.replies.write_all(&reply.encode());
    }

    /// The firmware must be waiting for a reply, as it always is between two steps of a run.
    pub(super) fn reset(&mut self) {
        let _ = self.replies.write_all(&Reply::encode_reset());
    }

    pub(super) fn next_notice(&mut self, limit: RunLimit) -> Result<Notice, NoNotice> {
        let mut bytes = [0; NOTICE_LEN];
        let mut filled = 0;
        while filled < NOTICE_LEN {
            self.await_notice(limit)?;
            match self.notices.read(&mut bytes[filled..]) {
                Ok(0) | Err(_) => return Err(self.why_it_ended()),
                Ok(count) => filled += count,
            }
        }
        Notice::decode(&bytes)
            .ok_or_else(|| self.fault("QEMU's output is not the lock-step protocol").into())
    }

    /// What the firmware has written to its UART since the last call.
    pub(super) fn take_serial(&mut self) -> Vec<u8> {
        self.drain_serial();
        std::mem::take(&mut self.serial_bytes)
    }

    fn fault(&self, cause: impl Into<String>) -> RigError {
        RigError::Board { board: self.board, cause: cause.into() }
    }

    /// Where a chip would lock up, QEMU lists the registers and aborts.
    fn why_it_ended(&mut self) -> NoNotice {
        let report = self.child.exit_report();
        match report.split_once("Lockup: ").and_then(|(_, rest)| Registers::parse(rest)) {
            Some(Registers { pc, lr, .. }) => {
                NoNotice::Hung(Hang { kind: HangKind::Lockup, pc, callers: vec![lr] })
            }
            None => self.fault(format!("QEMU stopped ({report})")).into(),
        }
    }

    fn await_notice(&mut self, limit: RunLimit) -> Result<(), NoNotice> {
        let (mut first_count, mut last_count) = (None, None);
        let mut progress_at = Instant::now();
        while !self.notice_comes_within(COUNT_INTERVAL)? {
            if self.is_debugged {
                continue;
            }
            let count = self.ask(Query::InstructionCount)?["icount"].as_u64();
            let previous = std::mem::replace(&mut last_count, count);
            first_count = first_count.or(count);
            let ran = count.zip(first_count).map_or(0, |(now, first)| now.saturating_sub(first));
            let ran = Duration::from_nanos(ran << ICOUNT_SHIFT);
            debug!(board = self.board, ?ran, "the firmware is busy, and has sent nothing");

            if ran > limit.time {
                return Err(NoNotice::Hung(self.stop(limit.hang)?));
            } else if count != previous {
                progress_at = Instant::now();
            } else if count.is_some() && self.is_asleep()? {
                return Err(NoNotice::Hung(self.stop(HangKind::Asleep)?));
            } else if progress_at.elapsed() > TIMEOUT {
                return Err(RigError::Silent { board: self.board, waited: TIMEOUT }.into());
            }
        }
        Ok(())
    }

    /// Also true if the pipe has been closed.
    fn notice_comes_within(&mut self, time: Duration) -> Result<bool, RigError> {
        let start = Instant::now();
        while self.notices.buffer().is_empty() {
            let mut pipes = [PollFd::new(self.notices.get_ref(), PollFlags::IN)];
            if poll(&mut pipes, Some(&SERIAL_POLL)).is_ok_and(|ready| ready > 0) {
                break;
            }
            self.drain_serial();
            if self.interrupt.load(Ordering::Relaxed) {
                return Err(RigError::Interrupted);
            } else if start.elapsed() >= time {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The answer is `Null` if a notice comes first.
    fn ask(&mut self, query: Query) -> Result<Value, RigError> {
        let start = Instant::now();
        self.monitor.ask(query);
        while !self.notice_comes_within(Duration::ZERO)? {
            if let Some(answer) = self.monitor.answer() {
                return Ok(answer);
            } else if start.elapsed() > TIMEOUT {
                return Err(RigError::Silent { board: self.board, waited: TIMEOUT });
            }
        }
        Ok(Value::Null)
    }

    fn registers(&mut self) -> Result<Option<Registers>, RigError> {
        Ok(self.ask(Query::Registers)?.as_str().and_then(Registers::parse))
    }

    fn memory(&mut self, address: u32, words: usize) -> Result<Vec<u32>, RigError> {
        Ok(self.ask(Query::Memory { address, words })?.as_str().map_or(Vec::new(), parse_words))
    }

    fn is_asleep(&mut self) -> Result<bool, RigError> {
        let Some(Registers { pc, .. }) = self.registers()? else { return Ok(false) };
        let before = self.memory(pc.wrapping_sub(2), 1)?;
        Ok(before.first().is_some_and(|&word| word as u16 == THUMB_WFI))
    }

    /// Stops the processor, and finds out where it was.
    fn stop(&mut self, kind: HangKind) -> Result<Hang, RigError> {
        self.ask(Query::Stop)?;
        let Registers { sp, lr, pc } = self.registers()?.unwrap_or_default();
        let callers = [vec![lr], self.memory(sp, STACK_WORDS_SEARCHED)?].concat();
        Ok(Hang { kind, pc, callers })
    }

    fn drain_serial(&mut self) {
        // The pipe does not block, so this ends in an error once it is empty. Bytes are kept.
        let room = MOST_SERIAL_BYTES.saturating_sub(self.serial_bytes.len());
        let _ = (&self.serial).take(room as u64).read_to_end(&mut self.serial_bytes);
    }
}
