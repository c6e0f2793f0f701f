//! How a rig's delays are measured, with a board that only answers.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixDatagram;
use std::thread;
use std::time::Duration;

use embedded_can::ExtendedId;
use hil_tests::Sandbox;
use holdfast_rig::Frame;
use holdfast_rig::physical::{CanPort, PortEvent, Pty, RoundTrips, SerialLine};

use crate::PATIENCE;

const BAUD: u32 = 500_000;
const ANSWER_ID: ExtendedId = ExtendedId::new(0x1FFF_FFFE).unwrap();

/// A pseudo-terminal works at any rate, so this board looks at the rate that its port is set to.
fn waiting_board(sandbox: &Sandbox) -> (Pty, SerialLine) {
    let pty = Pty::create(&sandbox.path("A.tty")).unwrap();
    rustix::io::ioctl_fionbio(&pty, false).unwrap();
    let mut board = File::from(pty.as_fd().try_clone_to_owned().unwrap());
    // A board confirms a request with the same bytes. The thread ends when the terminal is closed.
    thread::spawn(move || {
        let mut request = [0; 64];
        while let Ok(count @ 1..) = board.read(&mut request) {
            if rustix::termios::tcgetattr(&board).unwrap().output_speed() == BAUD {
                board.write_all(&request[..count]).unwrap();
            }
        }
    });
    (pty, SerialLine::open(&sandbox.path("A.tty")).unwrap())
}

/// It loses the first ping, and has each of the others answered at once.
struct LossyAdapter {
    pings: u32,
    answer: Option<Frame>,
    /// It never becomes readable.
    idle: UnixDatagram,
}

impl CanPort for LossyAdapter {
    fn name(&self) -> &str {
        "can0"
    }

    fn receive(&mut self) -> io::Result<Option<(PortEvent, Duration)>> {
        Ok(self.answer.take().map(|frame| (PortEvent::Frame(frame), Duration::ZERO)))
    }

    fn send(&mut self, ping: Frame) -> io::Result<()> {
        self.pings += 1;
        self.answer = Frame::new(ANSWER_ID, ping.data()).filter(|_| self.pings > 1);
        Ok(())
    }

    fn overflows(&self) -> io::Result<u32> {
        Ok(0)
    }
}

impl AsFd for LossyAdapter {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.idle.as_fd()
    }
}

#[test]
fn a_waiting_board_is_found_at_the_rate_of_its_image() {
    let (sandbox, patience) = (Sandbox::new(), Duration::from_secs(2));
    let (_board, line) = waiting_board(&sandbox);
    assert_eq!(line.find_baud(&[115_200, BAUD, 1_000_000], patience).unwrap(), BAUD);
    let error = line.find_baud(&[1_000_000], patience / 10).unwrap_err().to_string();
    assert!(error.starts_with("no board that waits for a run answers"), "{error}");
}

#[test]
fn a_ping_that_is_lost_is_sent_again_and_counts_from_the_first_time() {
    let sandbox = Sandbox::new();
    let (_board, line) = waiting_board(&sandbox);
    line.prepare(BAUD).unwrap();
    let mut port = LossyAdapter { pings: 0, answer: None, idle: UnixDatagram::unbound().unwrap() };
    let measured = RoundTrips::measure(&line, &mut port, None, PATIENCE).unwrap();
    assert!(port.pings == 16 && measured.longest >= Duration::from_secs(1), "{measured:?}");
}
