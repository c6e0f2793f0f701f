//! Stand-ins for a USB serial port and a USB CAN adapter, with the delays of real ones.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use embedded_can::{ExtendedId, Id, StandardId};
use hil_tests::Sandbox;
use holdfast_rig::Frame;
use holdfast_rig::physical::{CanPort, PortEvent, Pty};

use crate::open_terminal;

/// How long `ftdi_sio` holds a short packet by default.
pub(crate) const LATENCY_TIMER: Duration = Duration::from_millis(16);

/// Copies bytes until either end is closed. `due` turns the time of their arrival into that at
/// which they go on.
fn relay(
    mut from: impl Read + Send + 'static,
    mut to: impl Write + Send + 'static,
    due: impl Fn(Instant) -> Instant + Send + 'static,
) {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = [0; 256];
        while let Ok(count @ 1..) = from.read(&mut buffer)
            && sender.send((due(Instant::now()), buffer[..count].to_vec())).is_ok()
        {}
    });
    thread::spawn(move || {
        receiver.iter().try_for_each(|(time, bytes)| {
            thread::sleep(time.saturating_duration_since(Instant::now()));
            to.write_all(&bytes)
        })
    });
}

/// A terminal `link` that leads to the terminal `board`, and holds what the board says.
pub(crate) fn buffered_port(sandbox: &Sandbox, board: &str, link: &str) -> Pty {
    let pty = Pty::create(&sandbox.path(link)).unwrap();
    rustix::io::ioctl_fionbio(&pty, false).unwrap();
    let host = || File::from(pty.as_fd().try_clone_to_owned().unwrap());
    let origin = Instant::now();
    let next_expiry = move |now: Instant| {
        origin + LATENCY_TIMER * ((now - origin).div_duration_f64(LATENCY_TIMER) as u32 + 1)
    };
    relay(host(), open_terminal(sandbox, board), |now| now);
    relay(open_terminal(sandbox, board), host(), next_expiry);
    pty
}

/// Passes each node's frames, and the command to open, to all the others until that node is closed.
fn wire_together(nodes: &[File]) {
    for sender in 0..nodes.len() {
        let mut others = Vec::from_iter(nodes.iter().map(|node| node.try_clone().unwrap()));
        let lines = BufReader::new(others.remove(sender)).split(b'\r').map_while(Result::ok);
        thread::spawn(move || {
            let mut wanted = lines.filter(|line| matches!(line.first(), Some(b't' | b'T' | b'O')));
            wanted.try_for_each(|line| {
                others.iter_mut().try_for_each(|node| node.write_all(&[&line[..], b"\r"].concat()))
            })
        });
    }
}

/// It delays each frame in each direction, and echoes one as soon as it is given it.
pub(crate) struct SlowAdapter {
    name: String,
    socket: UnixStream,
    /// The lines of SLCAN that have not been dealt with.
    text: String,
    echoes: VecDeque<(Frame, Instant)>,
}

impl SlowAdapter {
    /// `links` are those that `holdfast emulate --slcan` has made for the boards on its segment.
    pub(crate) fn open(sandbox: &Sandbox, links: &[String], latency: Duration) -> SlowAdapter {
        let (mut socket, far) = UnixStream::pair().unwrap();
        let (on_wire, tap) = UnixStream::pair().unwrap();
        relay(far.try_clone().unwrap(), on_wire.try_clone().unwrap(), move |now| now + latency);
        relay(on_wire, far, move |now| now + latency);
        let boards = links.iter().map(|link| open_terminal(sandbox, link));
        wire_together(&Vec::from_iter(boards.chain([OwnedFd::from(tap).into()])));
        socket.write_all(b"O\r").unwrap();
        socket.set_nonblocking(true).unwrap();
        let name = links.join(" and ");
        SlowAdapter { name, socket, text: String::new(), echoes: VecDeque::new() }
    }
}

impl CanPort for SlowAdapter {
    fn name(&self) -> &str {
        &self.name
    }

    fn receive(&mut self) -> io::Result<Option<(PortEvent, Duration)>> {
        if let Some((frame, sent)) = self.echoes.pop_front() {
            return Ok(Some((PortEvent::Echo(frame), sent.elapsed())));
        }
        // It reads all that there is, and then fails because it would block.
        let _ = self.socket.read_to_string(&mut self.text);
        while let Some(end) = self.text.find('\r') {
            let line: String = self.text.drain(..=end).collect();
            if let Some(frame) = parse(line.trim_end()) {
                return Ok(Some((PortEvent::Frame(frame), Duration::ZERO)));
            }
        }
        Ok(None)
    }

    fn send(&mut self, frame: Frame) -> io::Result<()> {
        let head = match frame.id() {
            Id::Standard(id) => format!("t{:03X}", id.as_raw()),
            Id::Extended(id) => format!("T{:08X}", id.as_raw()),
        };
        let data: String = frame.data().iter().map(|byte| format!("{byte:02X}")).collect();
        self.echoes.push_back((frame, Instant::now()));
        self.socket.write_all(format!("{head}{}{data}\r", frame.data().len()).as_bytes())
    }

    fn overflows(&self) -> io::Result<u32> {
        Ok(0)
    }
}

impl AsFd for SlowAdapter {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

/// `None` for a line that only confirms a command.
fn parse(line: &str) -> Option<Frame> {
    let hex = |digits: &str| u32::from_str_radix(digits, 16).unwrap();
    let (id, data): (Id, _) = match line.chars().next()? {
        't' => (StandardId::new(hex(&line[1..4]) as u16)?.into(), &line[5..]),
        'T' => (ExtendedId::new(hex(&line[1..9]))?.into(), &line[10..]),
        _ => return None,
    };
    let bytes = (0..data.len()).step_by(2).map(|at| hex(&data[at..at + 2]) as u8);
    Frame::new(id, &Vec::from_iter(bytes))
}
