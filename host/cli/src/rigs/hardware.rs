//! Takes hold of the devices that a rig file names. No other run can have them until it lets go.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::thread;
use std::time::{Duration, Instant};

use holdfast_flash::{ProbeInfo, ResolveError, UDEV_RULES};
use holdfast_rig::RigError;
use holdfast_rig::physical::{Interface, Pin, SerialLine, Switch};

use super::checklist::{Checklist, State};
use super::file::{CanNeed, Entry, Line, Signal};
use crate::answer::Failure;
use crate::terminal;

/// For the USB devices of a board that has just been given power to appear.
const POWER_UP_PATIENCE: Duration = Duration::from_secs(5);
const POWER_UP_POLL: Duration = Duration::from_millis(250);

/// One board's devices.
pub(crate) struct Seat {
    pub entry: Entry,
    pub probe: Option<ProbeInfo>,
    pub serial: Rc<SerialLine>,
    pub can: Option<Interface>,
    pub reset: Option<RefCell<Switch>>,
    pub power: Option<RefCell<Switch>>,
}

pub(crate) struct Survey {
    pub checks: Checklist,
    seats: Vec<Seat>,
    /// Whether the rig file is at fault, as opposed to the rig.
    is_bad_input: bool,
    /// One adapter's DTR and RTS can serve two boards, or go with a board's own serial line.
    ports: Vec<Rc<SerialLine>>,
}

impl Survey {
    /// Tries every device of every board, so that all that is wrong is told at once.
    pub(crate) fn of(
        boards: &[(&Entry, CanNeed)],
        list_probes: impl Fn() -> Vec<ProbeInfo>,
    ) -> Survey {
        let mut survey = Survey {
            checks: Checklist::default(),
            seats: Vec::new(),
            is_bad_input: false,
            ports: Vec::new(),
        };
        let powers: Vec<_> = boards.iter().map(|(entry, _)| survey.power_up(entry)).collect();
        let present = if boards.iter().any(|(entry, _)| entry.probe.is_some()) {
            list_probes()
        } else {
            Vec::new()
        };
        for (&(entry, need), power) in boards.iter().zip(powers) {
            let subject = |device| format!("board {}, {device}", entry.name);
            let probe = survey.find_probe(&subject("probe"), entry, &present);
            let serial = survey.open_own_port(&entry.serial);
            let serial = survey
                .checks
                .note(&subject("serial"), serial, |_| entry.serial.display().to_string());
            let can = survey.claim_interface(&subject("can"), entry, need);
            let reset = entry.reset.as_ref();
            let reset =
                reset.and_then(|line| survey.switch(&subject("reset"), line, !line.is_active_high));
            let seat = |serial| Seat { entry: entry.clone(), probe, serial, can, reset, power };
            survey.seats.extend(serial.map(seat));
        }
        survey
    }

    /// Every board's devices, in the order given, or else every problem.
    pub(crate) fn into_seats(self) -> Result<Vec<Seat>, Failure> {
        match self.checks.messages(State::Problem).join("\n") {
            problems if problems.is_empty() => {
                self.checks.messages(State::Warning).iter().for_each(terminal::warning);
                Ok(self.seats)
            }
            problems if self.is_bad_input => Err(Failure::bad_input(problems)),
            problems => Err(Failure::inconclusive(problems)),
        }
    }

    fn power_up(&mut self, entry: &Entry) -> Option<RefCell<Switch>> {
        let (subject, line) = (format!("board {}, power", entry.name), entry.power.as_ref()?);
        let switch = self.switch(&subject, line, line.is_active_high)?;
        let deadline = Instant::now() + POWER_UP_PATIENCE;
        let mut is_there = entry.serial.exists();
        // One more wait after the port appears gives udev time to set its permissions.
        while !is_there && Instant::now() < deadline {
            is_there = entry.serial.exists();
            thread::sleep(POWER_UP_POLL);
        }
        Some(switch)
    }

    fn find_probe(
        &mut self,
        subject: &str,
        entry: &Entry,
        present: &[ProbeInfo],
    ) -> Option<ProbeInfo> {
        let seated = self.seats.iter().filter(|seat| seat.probe.is_some());
        let taken = Vec::from_iter(seated.filter_map(|seat| seat.entry.probe.clone()));
        let probe = holdfast_flash::resolve(entry.probe.as_ref()?, &taken, present);
        let probe = probe.cloned().map_err(|error| {
            self.is_bad_input |= error.is_bad_input();
            match &error {
                ResolveError::Forbidden { probe } => format!("{error}\n{}", udev_cure(probe)),
                _ => error.to_string(),
            }
        });
        self.checks.note(subject, probe, ProbeInfo::to_string)
    }

    fn claim_interface(
        &mut self,
        subject: &str,
        entry: &Entry,
        need: CanNeed,
    ) -> Option<Interface> {
        let wanted = match need {
            CanNeed::Nothing => return None,
            CanNeed::AnyRate => None,
            CanNeed::Rate(rate) => Some(rate),
        };
        let describe = |interface: &Interface| match interface.bitrate() {
            Some(rate) => format!("{}, up at {rate} bit/s", interface.name()),
            None => format!("{}, up; its driver does not tell its bit rate", interface.name()),
        };
        let interface =
            self.checks.note(subject, Interface::claim(entry.can.as_ref()?, wanted), describe)?;
        for weakness in interface.weaknesses() {
            self.checks.add(subject, State::Warning, weakness);
        }
        Some(interface)
    }

    fn switch(
        &mut self,
        subject: &str,
        line: &Line,
        runs_when_high: bool,
    ) -> Option<RefCell<Switch>> {
        let pin = match line.signal {
            Signal::Dtr => self.open_port(&line.device).map(Pin::Dtr),
            Signal::Rts => self.open_port(&line.device).map(Pin::Rts),
            Signal::Gpio(offset) => Pin::gpio(&line.device, offset, runs_when_high),
        };
        let switch = pin.and_then(|pin| Switch::new(pin, runs_when_high)).map(RefCell::new);
        self.checks
            .note(subject, switch, |_| format!("line {} of {}", line.signal, line.device.display()))
    }

    fn open_own_port(&mut self, path: &Path) -> Result<Rc<SerialLine>, String> {
        if let Some(owner) = self.seats.iter().find(|seat| seat.serial.is_at(path)) {
            self.is_bad_input = true;
            let (path, owner) = (path.display(), &owner.entry.name);
            return Err(format!(
                "{path} is board {owner}'s port by another name\ngive each board its own"
            ));
        }
        self.open_port(path).map_err(|error| error.to_string())
    }

    fn open_port(&mut self, path: &Path) -> Result<Rc<SerialLine>, RigError> {
        if let Some(port) = self.ports.iter().find(|port| port.is_at(path)) {
            return Ok(Rc::clone(port));
        }
        let port = Rc::new(SerialLine::open(path)?);
        self.ports.push(Rc::clone(&port));
        Ok(port)
    }
}

/// How to let a user open `probe`.
pub(crate) fn udev_cure(probe: &ProbeInfo) -> String {
    let product = format!("\"{:04x}\"", probe.pid);
    let rules = UDEV_RULES.lines().filter(|rule| rule.contains(&product));
    let quoted: Vec<String> = rules.map(|rule| format!("'{rule}'")).collect();
    if quoted.is_empty() {
        return "install the rules from https://probe.rs/docs/getting-started/probe-setup/"
            .to_owned();
    }
    format!(
        "printf '%s\\n' {} | sudo tee /etc/udev/rules.d/60-holdfast.rules\n\
         sudo udevadm control --reload && sudo udevadm trigger",
        quoted.join(" ")
    )
}
