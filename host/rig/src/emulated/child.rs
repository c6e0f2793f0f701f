//! A child process that cannot outlive holdfast, and whose standard error is kept.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::marker::PhantomData;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::process::{self, Command};
use std::time::{Duration, Instant};

use nix::sys::personality::{self, Persona};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::process::{
    Pid, Resource, Rlimit, Signal, getpid, getppid, prlimit, set_parent_process_death_signal,
};

const MOST_STDERR_BYTES: u64 = 2048;
const EXIT_GRACE: Duration = Duration::from_millis(500);

pub(super) struct Child {
    process: process::Child,
    stderr: File,
    /// Linux sends the death signal when the *thread* that spawned the child ends.
    stays_on_its_thread: PhantomData<*const ()>,
}

/// Has the process that `command` starts killed when the thread that spawns it ends. In a group
/// of its own, it is also spared the Ctrl-C that is meant for holdfast.
pub fn tether(command: &mut Command) -> &mut Command {
    let parent = getpid();
    #[expect(unsafe_code, reason = "the death signal can only be set between fork and exec")]
    // SAFETY: the closure only makes system calls.
    unsafe {
        command.pre_exec(move || {
            set_parent_process_death_signal(Some(Signal::KILL))?;
            if getppid() == Some(parent) { Ok(()) } else { Err(io::ErrorKind::BrokenPipe.into()) }
        });
    }
    command.process_group(0)
}

/// QEMUs that take turns on a core then share its branch predictions, which saves a tenth of their
/// time. A container may forbid this.
fn spawn_at_fixed_addresses(command: &mut Command) -> io::Result<process::Child> {
    let usual = personality::get().and_then(|p| personality::set(p | Persona::ADDR_NO_RANDOMIZE));
    let process = command.spawn();
    let _ = usual.and_then(personality::set);
    process
}

impl Child {
    /// Starts `command`, which also inherits `extra`.
    pub(super) fn spawn(mut command: Command, extra: &[BorrowedFd]) -> io::Result<Child> {
        let stderr = tempfile::tempfile()?;
        for fd in extra.iter().map(AsRawFd::as_raw_fd) {
            #[expect(
                unsafe_code,
                reason = "no other child may inherit it, so this follows the fork"
            )]
            // SAFETY: the closure only makes a system call, and `fd` is open until `spawn` returns.
            unsafe {
                command.pre_exec(move || {
                    Ok(fcntl_setfd(BorrowedFd::borrow_raw(fd), FdFlags::empty())?)
                });
            }
        }
        let process = spawn_at_fixed_addresses(tether(&mut command).stderr(stderr.try_clone()?))?;
        // QEMU aborts if the firmware locks up, which must not leave a core file in the user's folder.
        let none = Rlimit { current: Some(0), maximum: Some(0) };
        let _ = prlimit(Some(Pid::from_child(&process)), Resource::Core, none);
        Ok(Child { process, stderr, stays_on_its_thread: PhantomData })
    }

    pub(super) fn id(&self) -> u32 {
        self.process.id()
    }

    /// The exit status, if the child ends by itself within `timeout`.
    pub(super) fn wait(&mut self, timeout: Duration) -> Option<process::ExitStatus> {
        let start = Instant::now();
        loop {
            match self.process.try_wait() {
                Ok(None) if start.elapsed() < timeout => {
                    std::thread::sleep(Duration::from_millis(1))
                }
                outcome => return outcome.ok().flatten(),
            }
        }
    }

    /// How the child ended, and what it wrote to standard error.
    pub(super) fn exit_report(&mut self) -> String {
        let status = self.wait(EXIT_GRACE).map_or("still running".to_owned(), |s| s.to_string());
        let mut bytes = Vec::new();
        // This is already an error report; if the text cannot be read, the status has to do.
        let _ = self.stderr.rewind();
        let _ = (&self.stderr).take(MOST_STDERR_BYTES).read_to_end(&mut bytes);
        // The Stellaris machine prints this whenever it starts.
        let text = String::from_utf8_lossy(&bytes).replace("Timer with period zero, disabling", "");
        if text.trim().is_empty() { status } else { format!("{status}: {}", text.trim()) }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // Both fail only if the child is already gone.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
