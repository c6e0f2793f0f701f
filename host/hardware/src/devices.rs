//! Opens and locks the devices that a rig file names, so that no other run can use them.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::thread;
use std::time::{Duration, Instant};

use holdfast_flash::{ProbeInfo, ResolveError, UDEV_RULES};
use holdfast_rig::RigError;
use holdfast_rig::physical::{Interface, Pin, SerialLine, Switch};
use tracing::debug;

use crate::checklist::{Checklist, State};
use crate::rig_file::{BoardEntry, CanNeed, Line, Signal};
use crate::{BoardError, BootError, DevicesError};

/// For the USB devices of a board that has just been given power to appear.
const POWER_UP_TIMEOUT: Duration = Duration::from_secs(5);
const POWER_UP_POLL: Duration = Duration::from_millis(250);

/// One board's devices, open and locked.
pub struct Board {
    pub entry: BoardEntry,
    pub(crate) probe: Option<ProbeInfo>,
    pub(crate) serial: Rc<SerialLine>,
    pub(crate) can: Option<Rc<Interface>>,
    pub(crate) reset: Option<Rc<RefCell<Switch>>>,
    pub(crate) power: Option<Rc<RefCell<Switch>>>,
}

/// What came of opening each device of a rig.
pub struct Inspection {
    pub checks: Checklist,
    boards: Vec<Board>,
    /// Whether the rig file is at fault, as opposed to the rig.
    is_bad_input: bool,
    /// One adapter's DTR and RTS can serve two boards, or go with a board's own serial line.
    ports: Vec<Rc<SerialLine>>,
    /// The reset and power lines of the boards that are to be left alone, with those boards' names.
    spare_lines: Vec<(String, Line)>,
}

impl Board {
    pub(crate) fn error(&self, cause: impl Into<BoardError>) -> BootError {
        BootError::Board { board: self.entry.name.clone(), cause: cause.into() }
    }
}

impl Inspection {
    /// Tries every device of every board, so that all that is wrong is told at once.
    pub fn of(
        boards: &[(&BoardEntry, CanNeed)],
        list_probes: impl Fn() -> Vec<ProbeInfo>,
    ) -> Inspection {
        let is_needed = |name: &str| boards.iter().any(|(entry, _)| entry.name == name);
        let lines = boards.first().into_iter().flat_map(|(entry, _)| &entry.other_lines);
        let mut inspection = Inspection {
            checks: Checklist::default(),
            boards: Vec::new(),
            is_bad_input: false,
            ports: Vec::new(),
            spare_lines: lines.filter(|(owner, _)| !is_needed(owner)).cloned().collect(),
        };
        let powers: Vec<_> = boards.iter().map(|(entry, _)| inspection.power_up(entry)).collect();
        let present = if boards.iter().any(|(entry, _)| entry.probe.is_some()) {
            list_probes()
        } else {
            Vec::new()
        };
        for (&(entry, need), power) in boards.iter().zip(powers) {
            let subject = |device| format!("board {}, {device}", entry.name);
            let probe = inspection.find_probe(&subject("probe"), entry, &present);
            let serial = inspection.open_own_port(&entry.serial);
            let serial = inspection
                .checks
                .note(&subject("serial"), serial, |_| entry.serial.display().to_string());
            let can = inspection.claim_interface(&subject("can"), entry, need);
            let reset = entry.reset.as_ref();
            let reset = reset
                .and_then(|line| inspection.switch(&subject("reset"), line, !line.is_active_high));
            let board = |serial| Board { entry: entry.clone(), probe, serial, can, reset, power };
            inspection.boards.extend(serial.map(board));
        }
        inspection
    }

    /// Every board's devices, in the order given, or else every problem.
    pub fn into_boards(self) -> Result<Vec<Board>, DevicesError> {
        match self.checks.messages(State::Problem) {
            problems if problems.is_empty() => Ok(self.boards),
            problems if self.is_bad_input => Err(DevicesError::Ambiguous(problems)),
            problems => Err(DevicesError::NotReady(problems)),
        }
    }

    fn power_up(&mut self, entry: &BoardEntry) -> Option<Rc<RefCell<Switch>>> {
        let (subject, line) = (format!("board {}, power", entry.name), entry.power.as_ref()?);
        let switch = self.switch(&subject, line, line.is_active_high)?;
        debug!("board {}: power is on; waiting for its serial port", entry.name);
        let deadline = Instant::now() + POWER_UP_TIMEOUT;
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
        entry: &BoardEntry,
        present: &[ProbeInfo],
    ) -> Option<ProbeInfo> {
        let with_probes = self.boards.iter().filter(|board| board.probe.is_some());
        let taken = Vec::from_iter(with_probes.filter_map(|board| board.entry.probe.clone()));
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
        entry: &BoardEntry,
        need: CanNeed,
    ) -> Option<Rc<Interface>> {
        let wanted = match need {
            CanNeed::Nothing => return None,
            CanNeed::AnyRate => None,
            CanNeed::Rate(rate) => Some(rate),
        };
        let describe = |interface: &Interface| match interface.bitrate() {
            Some(rate) => format!("{}, up at {rate} bit/s", interface.name()),
            None => format!("{}, up; its driver does not tell its bit rate", interface.name()),
        };
        let name = entry.can.as_ref()?;
        let mut claimed =
            self.boards.iter().filter_map(|board| Some((&board.entry, board.can.as_ref()?)));
        if let Some((peer, interface)) = claimed.find(|(_, interface)| interface.name() == name) {
            self.checks.add(
                subject,
                State::Ok,
                format!("{name}, a bus shared with board {}", peer.name),
            );
            return Some(Rc::clone(interface));
        }
        let interface = self.checks.note(subject, Interface::claim(name, wanted), describe)?;
        for weakness in interface.weaknesses() {
            self.checks.add(subject, State::Warning, weakness);
        }
        Some(Rc::new(interface))
    }

    fn switch(
        &mut self,
        subject: &str,
        line: &Line,
        runs_when_high: bool,
    ) -> Option<Rc<RefCell<Switch>>> {
        let pin = match line.signal {
            Signal::Dtr => self.open_port(&line.device).map(Pin::Dtr),
            Signal::Rts => self.open_port(&line.device).map(Pin::Rts),
            Signal::Gpio(offset) => Pin::gpio(&line.device, offset, runs_when_high),
        };
        let switch = pin.and_then(|pin| Switch::new(pin, runs_when_high));
        let switch = switch.map(|switch| Rc::new(RefCell::new(switch)));
        self.checks
            .note(subject, switch, |_| format!("line {} of {}", line.signal, line.device.display()))
    }

    fn open_own_port(&mut self, path: &Path) -> Result<Rc<SerialLine>, String> {
        if let Some(owner) = self.boards.iter().find(|board| board.serial.is_at(path)) {
            self.is_bad_input = true;
            let (path, owner) = (path.display(), &owner.entry.name);
            return Err(format!(
                "{path} is another name for the port of board {owner}\ngive each board its own port"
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
        self.release_spare_lines(&port);
        Ok(port)
    }

    /// Linux asserts DTR and RTS when a port is opened, which would hold another board in reset.
    fn release_spare_lines(&mut self, port: &Rc<SerialLine>) {
        for (owner, line) in self.spare_lines.iter().filter(|(_, line)| port.is_at(&line.device)) {
            let pin = match line.signal {
                Signal::Dtr => Pin::Dtr(Rc::clone(port)),
                Signal::Rts => Pin::Rts(Rc::clone(port)),
                Signal::Gpio(_) => continue,
            };
            // High is the level that the line had while the port was closed.
            if let Err(error) = Switch::new(pin, true) {
                self.checks.add(&format!("board {owner}, {}", line.signal), State::Warning, error);
            }
        }
    }
}

/// How to let a user open `probe`.
pub fn udev_cure(probe: &ProbeInfo) -> String {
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
