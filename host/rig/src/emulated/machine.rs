//! One running QEMU, and the pipes to its firmware.
//!
//! Firmware talks to the host at least once in each step of a run, from its tick handler if it is
//! busy. When it does not, QEMU's own clock, which counts instructions, says whose fault that is:
//!
//! ```text
//! the clock has gone a second past the step's end   the firmware hangs          a failure
//! the clock stands still after a `wfi`              the firmware sleeps         a failure
//! the clock advances, but slowly                    the host is busy            wait on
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
use tracing::{debug, info};

use super::child::Child;
use super::lockstep::{NOTICE_LEN, Notice, Reply};
use super::monitor::{Monitor, Registers, parse_lag, parse_words};
use super::qemu::{PROGRAM, Qemu, TIMEOUT};
use crate::{Hang, HangKind, RigError};

/// One instruction takes 2^5 = 32 ns, or 1.6 cycles at 50 MHz, however fast the host is.
const ICOUNT_SHIFT: u32 = 5;
/// How often the serial pipe is emptied while a board is busy, so that it cannot fill and block.
const SERIAL_POLL: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
const SOCKET_POLL: Duration = Duration::from_millis(10);
const LOOK_INTERVAL: Duration = Duration::from_millis(200);
/// A board is asleep if it is at the same `wfi`, with the same registers, so many times in a row.
const LOOKS_AT_A_SLEEPER: u32 = 3;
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
            // A log takes each byte by a much shorter way than `-serial file:` does.
            .args(["-chardev", &format!("null,id=uart,logfile=/proc/self/fd/{}", uart.as_raw_fd())])
            .args(["-serial", "chardev:uart"])
            .args(["-chardev", &format!("socket,id=monitor,fd={}", control.as_raw_fd())])
            .args(["-mon", "chardev=monitor,mode=readline"])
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

    pub(super) fn process_id(&self) -> u32 {
        self.child.id()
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
        let (mut first_look, mut ran) = (None, Duration::ZERO);
        let (mut progress_at, mut last_registers, mut same_looks) = (Instant::now(), None, 0);
        while !self.notice_comes_within(LOOK_INTERVAL)? {
            if self.is_debugged {
                continue;
            }
            // Real time is taken so that a slow answer can only make `at_least` smaller.
            let asked_at = Instant::now();
            let lag = parse_lag(&self.ask("info jit")?);
            first_look = first_look.or(lag.map(|lag| (Instant::now(), lag)));
            let at_least = first_look.zip(lag).map_or(0, |((since, first_lag), lag)| {
                asked_at.duration_since(since).as_millis() as i64 - (lag - first_lag)
            });
            let at_least = Duration::from_millis(at_least.try_into().unwrap_or(0));
            debug!(board = self.board, ?at_least, "the firmware runs, and has sent nothing");

            if at_least > limit.time {
                return Err(NoNotice::Hung(self.stop(limit.hang)?));
            } else if at_least > ran {
                (ran, progress_at, same_looks) = (at_least, Instant::now(), 0);
                continue;
            } else if progress_at.elapsed() > TIMEOUT {
                return Err(RigError::Silent { board: self.board, waited: TIMEOUT }.into());
            }
            let registers = Some(self.ask("info registers")?);
            same_looks = if registers == last_registers { same_looks + 1 } else { 1 };
            last_registers = registers;
            if same_looks >= LOOKS_AT_A_SLEEPER && self.is_at_wfi()? {
                return Err(NoNotice::Hung(self.stop(HangKind::Asleep)?));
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

    /// The answer is empty if a notice comes first.
    fn ask(&mut self, command: &str) -> Result<String, RigError> {
        let start = Instant::now();
        self.monitor.send(command);
        while !self.notice_comes_within(Duration::ZERO)? {
            if let Some(answer) = self.monitor.answer() {
                return Ok(answer);
            } else if start.elapsed() > TIMEOUT {
                return Err(RigError::Silent { board: self.board, waited: TIMEOUT });
            }
        }
        Ok(String::new())
    }

    fn registers(&mut self) -> Result<Option<Registers>, RigError> {
        Ok(Registers::parse(&self.ask("info registers")?))
    }

    fn memory(&mut self, address: u32, words: usize) -> Result<Vec<u32>, RigError> {
        Ok(parse_words(&self.ask(&format!("xp/{words}xw {address:#x}"))?))
    }

    fn is_at_wfi(&mut self) -> Result<bool, RigError> {
        let Some(Registers { pc, .. }) = self.registers()? else { return Ok(false) };
        let before = self.memory(pc.wrapping_sub(2), 1)?;
        Ok(before.first().is_some_and(|&word| word as u16 == THUMB_WFI))
    }

    /// Stops the processor, whose registers are not up to date while it runs, to see where it is.
    fn stop(&mut self, kind: HangKind) -> Result<Hang, RigError> {
        self.ask("stop")?;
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
