//! Runs a tool that starts others, so that it cannot hang holdfast and none of them outlives it.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

const POLL_INTERVAL: Duration = Duration::from_millis(50);
const MOST_BYTES_KEPT: usize = 64 * 1024;

/// Leads the tool's process group, and ends the group if its input closes with no word from
/// holdfast, as it does even when holdfast is killed. TERM lets `make` remove half-written files.
const GUARD_SCRIPT: &str =
    "trap '' TERM; read -r _ && exit; kill -s TERM 0; sleep 1; kill -s KILL 0";

#[derive(Clone, Copy)]
pub(crate) struct TimeLimits {
    /// With nothing on standard output, which is how the tool shows progress.
    pub silence: Duration,
    pub in_all: Duration,
}

enum Event {
    Stdout(Vec<u8>),
    Stderr(Vec<u8>),
    Exit(io::Result<ExitStatus>),
}

/// The status and the start of the output. The error is `TimedOut` if one of the `limits` was reached, and
/// `Interrupted` if `cancel` was set.
pub(crate) fn run(
    command: &mut Command,
    limits: TimeLimits,
    cancel: &AtomicBool,
) -> io::Result<Output> {
    let mut guard = GroupGuard::start()?;
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let events = follow(command.process_group(guard.0.id() as i32).spawn()?);

    let (mut stdout, mut stderr, mut status) = (Vec::new(), Vec::new(), None);
    // Silence is counted in polls, so that time spent suspended by Ctrl-Z is not.
    let (start, mut silence) = (Instant::now(), Duration::ZERO);
    loop {
        match events.recv_timeout(POLL_INTERVAL) {
            Ok(Event::Stdout(bytes)) => {
                keep(&mut stdout, &bytes);
                silence = Duration::ZERO;
            }
            Ok(Event::Stderr(bytes)) => keep(&mut stderr, &bytes),
            Ok(Event::Exit(exit)) => status = Some(exit?),
            Err(RecvTimeoutError::Timeout) => silence += POLL_INTERVAL,
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if cancel.load(Ordering::Relaxed) {
            return Err(io::ErrorKind::Interrupted.into());
        } else if silence > limits.silence {
            return Err(timed_out("made no progress for", limits.silence));
        } else if start.elapsed() > limits.in_all {
            return Err(timed_out("did not finish in", limits.in_all));
        }
    }
    guard.disarm();
    Ok(Output { status: status.expect("the last sender reports the exit"), stdout, stderr })
}

fn timed_out(what: &str, limit: Duration) -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, format!("{what} {limit:?}"))
}

fn keep(kept: &mut Vec<u8>, bytes: &[u8]) {
    kept.extend(bytes.iter().take(MOST_BYTES_KEPT - kept.len()));
}

/// The channel closes once the child has ended, and all that share its pipes.
fn follow(mut child: Child) -> Receiver<Event> {
    let (sender, events) = mpsc::sync_channel(0);
    relay(child.stdout.take().expect("it is piped"), Event::Stdout, sender.clone());
    relay(child.stderr.take().expect("it is piped"), Event::Stderr, sender.clone());
    thread::spawn(move || sender.send(Event::Exit(child.wait())));
    events
}

fn relay(mut pipe: impl Read + Send + 'static, wrap: fn(Vec<u8>) -> Event, to: SyncSender<Event>) {
    thread::spawn(move || {
        let mut buffer = [0; 8192];
        while let Ok(length @ 1..) = pipe.read(&mut buffer)
            && to.send(wrap(buffer[..length].to_vec())).is_ok()
        {}
    });
}

/// Dropping it ends the group, unless it was disarmed.
struct GroupGuard(Child);

impl GroupGuard {
    fn start() -> io::Result<GroupGuard> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", GUARD_SCRIPT]).env("PATH", "/usr/bin:/bin").process_group(0);
        shell
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .map(GroupGuard)
    }

    fn disarm(&mut self) {
        // This fails only if it is gone already.
        let _ = self.0.stdin.as_mut().map(|input| input.write_all(b"\n"));
    }
}

impl Drop for GroupGuard {
    fn drop(&mut self) {
        // Waiting closes its input first.
        let _ = self.0.wait();
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const SECOND: Duration = Duration::from_secs(1);
    const FOR_EVER: Duration = Duration::MAX;

    fn shell(script: &str, silence: Duration, in_all: Duration) -> io::Result<Output> {
        let limits = TimeLimits { silence, in_all };
        run(Command::new("sh").args(["-c", script]), limits, &AtomicBool::new(false))
    }

    #[test]
    fn a_silent_tool_is_ended_with_all_that_it_started() {
        let ids = tempfile::NamedTempFile::new().unwrap();
        let script = format!("trap '' TERM; sleep 999 & echo $$ $! >{:?}; wait", ids.path());
        let error = shell(&script, SECOND, FOR_EVER).unwrap_err();
        assert_eq!(error.to_string(), "made no progress for 1s");

        let ids = fs::read_to_string(ids).unwrap();
        let is_gone = |id| fs::read(format!("/proc/{id}/cmdline")).unwrap_or_default().is_empty();
        let all_are_gone = |_| {
            thread::sleep(POLL_INTERVAL);
            ids.split_whitespace().map(is_gone).eq([true, true])
        };
        assert!((0..600).any(all_are_gone), "{ids}");
    }

    #[test]
    fn progress_puts_off_the_end_but_not_for_ever() {
        let error = shell("while echo; do sleep 0.1; done", SECOND * 2, SECOND * 3).unwrap_err();
        assert_eq!(error.to_string(), "did not finish in 3s");
    }

    #[test]
    fn only_the_start_of_the_output_is_kept() {
        let script = "head -c 1000000 /dev/zero; echo why >&2; exit 7";
        let Output { status, stdout, stderr } = shell(script, FOR_EVER, FOR_EVER).unwrap();
        assert_eq!((status.code(), stdout.len()), (Some(7), MOST_BYTES_KEPT));
        assert_eq!(stderr, b"why\n");
    }
}
