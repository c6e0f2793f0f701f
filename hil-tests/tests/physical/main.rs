//! The physical rig, with emulated boards in place of real ones.
//!
//! Linux's own SocketCAN and `slcan` driver run in a user-mode Linux guest. QEMU does not run there,
//! so the boards are `holdfast emulate --slcan` outside it, and `emulate --can` is tested only
//! through the socket code that it shares with the gateway. The guest is slow: its models are
//! `resend` and `unprotected` with a `clock_skew` of 8 ms and a `wcmtt` of 6 ms, stretched 60 times.
//! It also gives error frames, a receive overflow and an interface that goes down.
//!
//! Stops, restarts, byzantine frames and other devices' frames run behind relays that are as slow
//! as real parts, and each night in the guest too. A shared bus has its faults of frames behind
//! those relays, and its crashes and resets each night in the guest.

mod guest;
mod measuring;
mod missing;
mod scenarios;
mod serial;
mod shared_bus;
mod short_periods;
mod slow_parts;
mod slow_rig;
mod socketcan;
mod socketcan_faults;
mod unplanned_resets;

use std::fs::File;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use hil_tests::{Sandbox, binary};
use holdfast_model::ClosedModel;
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};

/// It only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(300);

/// A process that ends with the test, however that ends.
struct Background(Child);

impl Background {
    /// What it prints goes to the file `log`.
    fn start(sandbox: &Sandbox, log: &str, program: &str, arguments: &[&str]) -> Background {
        let log = File::create(sandbox.path(log)).unwrap();
        let mut command = Command::new("nice");
        // These keep real time, so they go before other work where the user may ask for that.
        command.args(["-n", "-10", "setpriv", "--pdeathsig", "KILL", program]).args(arguments);
        command.current_dir(sandbox.path("")).env("TMPDIR", sandbox.path(""));
        command.stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        Background(command.spawn().unwrap())
    }

    fn holdfast(sandbox: &Sandbox, log: &str, arguments: &str) -> Background {
        let arguments: Vec<&str> = arguments.split_whitespace().collect();
        Background::start(sandbox, log, binary().to_str().unwrap(), &arguments)
    }

    /// An emulated board, which is ready behind `NAME.tty` when this returns.
    fn board(sandbox: &Sandbox, name: &str, arguments: &str) -> Background {
        let log = format!("{name}.log");
        let arguments = format!("emulate {arguments} --serial {name}.tty");
        let mut board = Background::holdfast(sandbox, &log, &arguments);
        board.await_output(sandbox, &log, "waits for a run");
        board
    }

    fn await_output(&mut self, sandbox: &Sandbox, log: &str, text: &str) {
        await_that(|| self.0.try_wait().unwrap().is_some() || sandbox.read(log).contains(text));
        assert!(sandbox.read(log).contains(text), "{}", sandbox.read(log));
    }

    fn exit_status(&mut self) -> Option<i32> {
        await_that(|| self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }

    fn interrupt(&mut self) -> Option<i32> {
        kill_process(Pid::from_child(&self.0), Signal::INT).unwrap();
        self.exit_status()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            // The guest's kernel leads a group of helper processes. Nothing else here leads one.
            let _ = rustix::process::kill_process_group(Pid::from_child(&self.0), Signal::KILL);
            let _ = self.0.kill();
            let _ = self.0.wait();
        }
    }
}

/// Builds `model.toml` for QEMU into `out/`. Returns the model, and the build id of each process.
fn build(sandbox: &Sandbox) -> (ClosedModel, Vec<u64>) {
    let model = holdfast_model::parse(&sandbox.read("model.toml"), "model").unwrap();
    let built = sandbox.holdfast("build model.toml --out out --json").expect(0, "built");
    let ids = built["images"].as_array().unwrap().iter().map(|image| &image["build_id"]);
    let ids = ids.map(|id| u64::from_str_radix(id.as_str().unwrap(), 16).unwrap());
    (model.to_closed().unwrap(), ids.collect())
}

fn open_terminal(sandbox: &Sandbox, name: &str) -> File {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    rustix::fs::open(sandbox.path(name), flags, Mode::empty()).unwrap().into()
}

#[track_caller]
fn await_that(mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        thread::sleep(Duration::from_millis(50));
    }
}
