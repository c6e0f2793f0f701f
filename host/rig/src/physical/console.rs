//! A board's serial line during a run, and whether the board is on.
//!
//! A board with no reset or power line cannot be held. It is cut off instead: from the time that it
//! is switched off until the boot record of its restart, nothing that it says is passed on.

use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;
use std::time::Duration;

use super::restart::{RestartMethod, Restarter};
use super::serial::SendBuffer;
use super::{BootRecord, RETRY_INTERVAL, SerialLine};
use crate::record::{self, Decoder, Record};

/// What the gateway has to know of a board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change {
    Stopped,
    Restarted,
    /// It has booted, though it is off and nothing has restarted it.
    BootedWhileOff,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    On,
    Off,
    Restarting,
}

pub(super) struct Console {
    line: Rc<SerialLine>,
    restarter: Restarter,
    state: State,
    /// A second reset before the boot record would look like one that nobody planned.
    is_boot_pending: bool,
    decoder: Decoder,
    /// What the board has said and the observer has not been given.
    unread: Vec<u8>,
    send_buffer: SendBuffer,
}

impl Console {
    pub(super) fn new(line: Rc<SerialLine>, boot: BootRecord, method: RestartMethod) -> Console {
        Console {
            line,
            restarter: Restarter::new(method),
            state: State::On,
            is_boot_pending: false,
            decoder: Decoder::default(),
            unread: boot.0,
            send_buffer: SendBuffer::default(),
        }
    }

    pub(super) fn is_on(&self) -> bool {
        self.state == State::On
    }

    pub(super) fn restart_method(&self) -> &RestartMethod {
        &self.restarter.method
    }

    pub(super) fn send(&mut self, bytes: &[u8]) {
        self.send_buffer.push(bytes);
    }

    pub(super) fn switch_off(&mut self) -> Result<(), String> {
        if self.is_on() {
            self.send_buffer = SendBuffer::default();
        }
        self.state = State::Off;
        self.is_boot_pending &= !self.restarter.hold()?;
        Ok(())
    }

    pub(super) fn restart(&mut self) -> Result<(), String> {
        self.switch_off()?;
        self.state = State::Restarting;
        if !std::mem::replace(&mut self.is_boot_pending, true) {
            self.send_buffer.push(&self.restarter.begin()?);
        }
        Ok(())
    }

    /// Reads and writes what it can without blocking.
    pub(super) fn exchange(&mut self, mut notify: impl FnMut(Change)) -> Result<(), String> {
        let mut heard = Vec::new();
        let read = self.line.read_into(&mut heard);
        for byte in heard {
            self.unread.push(byte);
            match (self.decoder.feed(byte), self.state) {
                (Some(Record::Stopped { .. }), State::On) => notify(Change::Stopped),
                (Some(Record::Boot { .. }), State::Off) if self.is_boot_pending => {
                    self.is_boot_pending = false;
                }
                (Some(Record::Boot { .. }), State::Off) => notify(Change::BootedWhileOff),
                (Some(Record::Boot { .. }), State::Restarting) => {
                    (self.state, self.is_boot_pending) = (State::On, false);
                    notify(Change::Restarted);
                }
                _ => {}
            }
            // Only the record that is being written is kept, since it may be the boot record.
            if byte == record::END && !self.is_on() {
                self.unread = vec![record::END];
            }
        }
        let exchanged = read.and_then(|()| self.send_buffer.flush(self.line.as_fd()));
        exchanged.map_err(|error| self.line.lost(&error).to_string())?;
        self.restarter.poll()
    }

    pub(super) fn take_unread(&mut self) -> Vec<u8> {
        if self.is_on() { std::mem::take(&mut self.unread) } else { Vec::new() }
    }

    /// How soon there is something to do, even if no byte arrives.
    pub(super) fn time_to_work(&self) -> Option<Duration> {
        let retry = (!self.send_buffer.is_empty()).then_some(RETRY_INTERVAL);
        retry.or(self.restarter.time_to_release())
    }
}

impl AsFd for Console {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.line.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::sync::Arc;

    use super::*;
    use crate::physical::{Pty, await_input};

    const LONG: Duration = Duration::from_secs(60);

    fn boot() -> Vec<u8> {
        record::encode(&[1, 1, 0, 7, 50_000_000, 0])
    }

    fn report() -> Vec<u8> {
        record::encode(&[2, 5, 0, 0, 0, 0, 0])
    }

    fn connect(method: RestartMethod) -> (Console, Pty, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        let board = Pty::create(&folder.path().join("tty")).unwrap();
        let line = Rc::new(SerialLine::open(&folder.path().join("tty")).unwrap());
        (Console::new(line, BootRecord(Vec::new()), method), board, folder)
    }

    /// What comes of the board's saying `bytes`.
    fn hear(console: &mut Console, board: &mut Pty, bytes: &[u8]) -> (Vec<u8>, Vec<Change>) {
        board.write(bytes).unwrap();
        await_input([console.as_fd()], LONG);
        let mut changes = Vec::new();
        console.exchange(|change| changes.push(change)).unwrap();
        (console.take_unread(), changes)
    }

    #[test]
    fn a_board_is_not_heard_between_being_switched_off_and_its_boot_record() {
        let (mut console, mut board, _folder) = connect(RestartMethod::Record);
        let stopped = record::encode(&[9, 1, 5, 0, 0, 0, 0, 0]);
        assert_eq!(hear(&mut console, &mut board, &stopped), (stopped, vec![Change::Stopped]));
        console.switch_off().unwrap();
        assert_eq!(hear(&mut console, &mut board, &boot()), (vec![], vec![Change::BootedWhileOff]));

        (0..2).for_each(|_| console.restart().unwrap());
        let boot = boot();
        let (start, rest) = boot.split_at(4);
        assert_eq!(hear(&mut console, &mut board, &[&report(), start].concat()), (vec![], vec![]));
        let heard = hear(&mut console, &mut board, &[rest, &report()].concat());
        assert_eq!(heard, ([boot, report()].concat(), vec![Change::Restarted]));

        await_input([board.as_fd()], LONG);
        let mut requests = Vec::new();
        board.read_into(&mut requests).unwrap();
        assert_eq!(requests, record::encode_restart());
    }

    #[test]
    fn a_restart_that_is_overtaken_by_switching_off_accounts_for_one_boot() {
        let (mut console, mut board, _folder) = connect(RestartMethod::Record);
        console.restart().unwrap();
        console.switch_off().unwrap();
        let changes = [(); 2].map(|()| hear(&mut console, &mut board, &boot()).1);
        assert_eq!(changes, [vec![], vec![Change::BootedWhileOff]]);
    }

    #[test]
    fn a_line_holds_its_board_for_a_whole_pulse_and_never_past_the_run() {
        let levels = |pulse| {
            let levels = Rc::new(RefCell::new(Vec::new()));
            let seen = Rc::clone(&levels);
            let set_running = Box::new(move |level| {
                seen.borrow_mut().push(level);
                Ok(())
            });
            let (mut console, _board, _folder) =
                connect(RestartMethod::Line { name: "reset", set_running, pulse });
            console.switch_off().unwrap();
            console.exchange(drop).unwrap();
            assert_eq!(*levels.borrow(), [false]);
            console.restart().unwrap();
            console.exchange(drop).unwrap();
            let during = levels.borrow().last().copied();
            drop(console);
            [during, levels.borrow().last().copied()].map(Option::unwrap)
        };
        assert_eq!([Duration::ZERO, LONG].map(levels), [[true, true], [false, true]]);
    }

    #[test]
    fn a_board_with_no_means_to_restart_it_ends_the_run() {
        let (mut console, _board, _folder) = connect(RestartMethod::Button);
        assert!(console.restart().unwrap_err().contains("give it a `probe`"));
    }

    #[test]
    fn a_probe_that_fails_ends_the_run() {
        let reset = || Err("the probe is gone".to_owned());
        let (mut console, _board, _folder) = connect(RestartMethod::Probe(Arc::new(reset)));
        console.restart().unwrap();
        let error = std::iter::repeat_with(|| console.exchange(drop)).find_map(Result::err);
        assert_eq!(error.unwrap(), "the probe is gone");
    }
}
