//! Runs one test as a `holdfast` process of its own, so that a crash or a hang costs only that test.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{self, Child, ExitStatus, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use holdfast_model::ClosedModel;
use holdfast_suite::{Command, Ending, Entry, Judgement};
use rustix::process::{Pid, Signal, kill_process_group};

use crate::firmware::MODEL_FILE;
use crate::{input, interrupt, logging};

const ANSWER: &str = "answer.json";
const LOG: &str = "log.txt";
const DRAWING: &str = "drawing.svg";
const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// How long a command that is asked to stop has to write what it has.
const GRACE: Duration = Duration::from_secs(10);

pub(crate) struct Job<'a> {
    pub program: &'a Path,
    /// The suite's own folder, in which the command runs.
    pub home: &'a Path,
    pub entry: &'a Entry,
    /// An absolute path, for whatever the command writes.
    pub folder: PathBuf,
}

/// The command line of a test whose files go to `folder`, without the program's name.
pub(crate) fn arguments(entry: &Entry, folder: &Path) -> Vec<OsString> {
    let outputs = match entry.command {
        Command::Check | Command::Replay | Command::Game => vec![],
        Command::Verify => vec![("--svg", folder.join(DRAWING))],
        Command::Synth => {
            vec![("--svg", folder.join(DRAWING)), ("--out", folder.join(MODEL_FILE))]
        }
        Command::Build | Command::Run => vec![("--out", folder.to_owned())],
    };
    let mut arguments = vec![OsString::from(&entry.test.command), "--json".into()];
    arguments.extend(outputs.into_iter().flat_map(|(flag, path)| [flag.into(), path.into()]));
    arguments.extend(entry.test.args.iter().map(OsString::from));
    arguments.extend(["--", &entry.test.model].map(OsString::from));
    arguments
}

impl Job<'_> {
    pub(crate) fn run(&self) -> Judgement {
        let start = Instant::now();
        let ending = self.spawn().and_then(|child| self.wait(child));
        let ending = ending.unwrap_or_else(|e| Ending::Unanswered(format!("cannot run it: {e}")));
        let mut judgement = Judgement::new(self.entry, ending, self.closed_model().as_ref());
        judgement.milliseconds = start.elapsed().as_millis() as u64;
        let has_content =
            |name: &&str| self.folder.join(name).metadata().is_ok_and(|m| m.len() > 0);
        let files = ["report.html", DRAWING, LOG].into_iter().filter(has_content);
        judgement.files = files.map(str::to_owned).collect();
        judgement
    }

    fn spawn(&self) -> io::Result<Child> {
        fs::create_dir_all(&self.folder)?;
        let mut command = process::Command::new(self.program);
        command.args(logging::option()).args(arguments(self.entry, &self.folder));
        command.current_dir(self.home);
        tracing::info!("starting {command:?}");
        command.env_remove("CLICOLOR_FORCE").stdin(Stdio::null());
        command.stdout(File::create(self.folder.join(ANSWER))?);
        command.stderr(File::create(self.folder.join(LOG))?);
        holdfast_rig::tether(&mut command).spawn()
    }

    fn wait(&self, mut child: Child) -> io::Result<Ending> {
        let start = Instant::now();
        let overdue = || self.entry.timeout.filter(|&limit| start.elapsed() > limit.into());
        if let Some(status) =
            wait_until(&mut child, || interrupt::is_requested() || overdue().is_some())?
        {
            return Ok(self.ending(status));
        }
        let why = overdue().map_or("the suite was stopped while it ran".to_owned(), |limit| {
            format!("it was stopped at its timeout of {limit}")
        });
        // Whatever it says from here on is about a part of its work, so it is no verdict.
        kill_process_group(Pid::from_child(&child), Signal::TERM)?;
        let asked = Instant::now();
        if wait_until(&mut child, || asked.elapsed() > GRACE)?.is_none() {
            kill_process_group(Pid::from_child(&child), Signal::KILL)?;
            child.wait()?;
        }
        Ok(Ending::Unanswered(why))
    }

    fn ending(&self, status: ExitStatus) -> Ending {
        let text = fs::read(self.folder.join(ANSWER)).unwrap_or_default();
        match (status.code(), serde_json::from_slice(&text)) {
            (Some(code), Ok(answer)) => Ending::Answered(code, answer),
            _ => Ending::Unanswered(format!("it ended without a verdict ({status})")),
        }
    }

    fn closed_model(&self) -> Option<ClosedModel> {
        let path = match self.entry.command {
            Command::Check | Command::Verify => self.home.join(&self.entry.test.model),
            Command::Synth | Command::Build | Command::Run => self.folder.join(MODEL_FILE),
            Command::Replay | Command::Game => return None,
        };
        input::read_model(&path).ok()?.1.to_closed().ok()
    }
}

/// The child's exit status, unless it is time to `give_up` first.
fn wait_until(child: &mut Child, give_up: impl Fn() -> bool) -> io::Result<Option<ExitStatus>> {
    loop {
        match child.try_wait()? {
            None if !give_up() => sleep(POLL_INTERVAL),
            status => return Ok(status),
        }
    }
}
