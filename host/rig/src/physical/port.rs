//! One end of a CAN segment, and the raw socket that is the usual one.

use std::fmt;
use std::io::{self, IoSliceMut};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use rustix::net::{RecvAncillaryBuffer, RecvFlags, SendFlags, recvmsg};
use socketcan::nl::CanState;
use socketcan::{CanDataFrame, CanErrorFrame, CanFrame, CanInterface, CanSocket};
use socketcan::{EmbeddedFrame, Socket, SocketOptions};

use super::{device_error, is_transient};
use crate::{Frame, RigError};

/// Every class in `linux/can/error.h` but lost arbitration, which is how CAN works.
const ERROR_CLASSES: u32 = 0x1FFF_FFFF & !0x02;
/// Linux grants as much of this as `net.core.rmem_max` allows.
const RECEIVE_BUFFER_BYTES: usize = 1 << 22;
const CAN_ERR_CRTL: u32 = 0x04;
const CAN_ERR_PROT: u32 = 0x08;
const CAN_ERR_ACK: u32 = 0x20;
const CAN_ERR_BUSERROR: u32 = 0x80;
const CAN_ERR_CNT: u32 = 0x200;
const SOL_SOCKET: i32 = 1;
const SO_MEMINFO: i32 = 55;
const SK_MEMINFO_DROPS: usize = 8;

/// None of these calls blocks.
pub trait CanPort {
    fn name(&self) -> &str;

    /// What happened next on the segment, and how long ago.
    fn receive(&mut self) -> io::Result<Option<(PortEvent, Duration)>>;

    fn send(&mut self, frame: Frame) -> io::Result<()>;

    /// How many frames have ever been thrown away for want of room to keep them.
    fn overflows(&self) -> io::Result<u32>;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PortEvent {
    Frame(Frame),
    /// The adapter has taken a frame that was sent through this port. With some drivers it has
    /// not gone out yet.
    Echo(Frame),
    /// An error that an adapter reports if its board is off, as a phrase like those of `Trouble`.
    Unacknowledged(String),
    BusOff,
    /// Anything else that should not happen, as a phrase whose subject is the port.
    Trouble(String),
}

/// A phrase whose subject is the port.
impl fmt::Display for PortEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            PortEvent::Frame(frame) => write!(f, "received {frame}"),
            PortEvent::Echo(frame) => write!(f, "echoed {frame}"),
            PortEvent::BusOff => f.write_str("went bus-off"),
            PortEvent::Unacknowledged(phrase) | PortEvent::Trouble(phrase) => f.write_str(phrase),
        }
    }
}

pub struct SocketPort {
    name: String,
    socket: CanSocket,
    peer_is_local: bool,
    error_level: ErrorLevel,
}

/// How high a controller's error counters are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum ErrorLevel {
    Active,
    Warning,
    Passive,
}

impl SocketPort {
    pub(super) fn open(name: &str, peer_is_local: bool) -> Result<SocketPort, RigError> {
        let open = || {
            let socket = CanSocket::open(name)?;
            socket.set_nonblocking(true)?;
            socket.set_error_filter(ERROR_CLASSES)?;
            socket.set_recv_own_msgs(true)?;
            socket.set_recv_timestamp(true)?;
            socket.as_raw_socket().set_recv_buffer_size(RECEIVE_BUFFER_BYTES)?;
            Ok(socket)
        };
        let socket = open().map_err(|error: io::Error| {
            device_error(format!("cannot open {name}: {error}"), "sudo modprobe can-raw")
        })?;
        let error_level = match CanInterface::open(name).and_then(|interface| interface.state()) {
            Ok(Some(CanState::ErrorPassive)) => ErrorLevel::Passive,
            Ok(Some(CanState::ErrorWarning)) => ErrorLevel::Warning,
            _ => ErrorLevel::Active,
        };
        Ok(SocketPort { name: name.to_owned(), socket, peer_is_local, error_level })
    }

    /// The flags of the next frame, which the `socketcan` crate does not pass on.
    fn peek_flags(&self) -> io::Result<SendFlags> {
        let mut byte = [0];
        let (buffers, control) =
            (&mut [IoSliceMut::new(&mut byte)], &mut RecvAncillaryBuffer::default());
        let message = recvmsg(&self.socket, buffers, control, RecvFlags::PEEK)?;
        Ok(SendFlags::from_bits_retain(message.flags.bits()))
    }
}

impl CanPort for SocketPort {
    fn name(&self) -> &str {
        &self.name
    }

    fn receive(&mut self) -> io::Result<Option<(PortEvent, Duration)>> {
        let flags = match self.peek_flags() {
            Err(error) if is_transient(&error) => return Ok(None),
            flags => flags?,
        };
        let (frame, stamps) = self.socket.read_frame_with_timestamps()?;
        if self.error_level.recovers(frame) {
            return self.receive();
        }
        let age = stamps.socket.and_then(|stamp| stamp.elapsed().ok()).unwrap_or_default();
        Ok(Some((interpret(frame, flags, self.peer_is_local), age)))
    }

    fn send(&mut self, frame: Frame) -> io::Result<()> {
        self.socket.write_frame(&to_socketcan(frame))
    }

    fn overflows(&self) -> io::Result<u32> {
        let mut counters = [[0; 4]; SK_MEMINFO_DROPS + 1];
        self.socket.get_socket_option_bytes(SOL_SOCKET, SO_MEMINFO, counters.as_flattened_mut())?;
        Ok(u32::from_ne_bytes(counters[SK_MEMINFO_DROPS]))
    }
}

impl AsFd for SocketPort {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl ErrorLevel {
    /// The new level, if that is all that `report` says.
    fn of(report: CanErrorFrame) -> Option<ErrorLevel> {
        match (report.error_bits() & !CAN_ERR_CNT, report.data().get(1)?) {
            (CAN_ERR_CRTL, 0x40) => Some(ErrorLevel::Active),
            (CAN_ERR_CRTL, 0x04 | 0x08 | 0x0C) => Some(ErrorLevel::Warning),
            (CAN_ERR_CRTL, 0x10 | 0x20 | 0x30) => Some(ErrorLevel::Passive),
            _ => None,
        }
    }

    /// Follows `frame`, and tells whether it only says that the counters have fallen. They do so
    /// with each good frame, long after a board was off.
    fn recovers(&mut self, frame: CanFrame) -> bool {
        let CanFrame::Error(report) = frame else { return false };
        ErrorLevel::of(report).is_some_and(|level| level < std::mem::replace(self, level))
    }
}

/// Drivers report a missing acknowledgement as a class of its own, as an error in the frame's
/// acknowledge slot, or only by the error level that it leads to.
fn is_unacknowledged(report: CanErrorFrame) -> bool {
    const ACK_SLOT: u8 = 0x19;
    let (classes, place) = (report.error_bits(), report.data().get(3));
    let related = CAN_ERR_ACK | CAN_ERR_PROT | CAN_ERR_BUSERROR | CAN_ERR_CNT;
    let is_in_ack = classes & CAN_ERR_ACK != 0 || place == Some(&ACK_SLOT);
    (is_in_ack && classes & !related == 0) || ErrorLevel::of(report).is_some()
}

fn to_socketcan(frame: Frame) -> CanDataFrame {
    CanDataFrame::new(frame.id(), frame.data()).expect("a frame has at most 8 bytes")
}

/// Linux marks a socket's own frames `CONFIRM`, and those of any local program `DONTROUTE`.
fn interpret(frame: CanFrame, flags: SendFlags, peer_is_local: bool) -> PortEvent {
    match frame {
        CanFrame::Error(report) => match report.into_error() {
            error if error.is_bus_off() => PortEvent::BusOff,
            error if is_unacknowledged(report) => {
                PortEvent::Unacknowledged(format!("reported an error: {error}"))
            }
            error => PortEvent::Trouble(format!("reported an error: {error}")),
        },
        CanFrame::Remote(_) => PortEvent::Trouble("carried a remote frame".to_owned()),
        CanFrame::Data(data) => {
            let frame = Frame::new(data.id(), data.data()).expect("a classic frame fits");
            if flags.contains(SendFlags::CONFIRM) {
                PortEvent::Echo(frame)
            } else if flags.contains(SendFlags::DONTROUTE) && !peer_is_local {
                PortEvent::Trouble(
                    "carried a frame from another program on this machine".to_owned(),
                )
            } else {
                PortEvent::Frame(frame)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use embedded_can::{ExtendedId, Id, StandardId};
    use socketcan::{CanErrorFrame, CanRemoteFrame};

    use super::*;

    fn from_the_wire(frame: impl Into<CanFrame>) -> PortEvent {
        interpret(frame.into(), SendFlags::empty(), false)
    }

    #[test]
    fn an_id_keeps_its_width_however_small_it_is() {
        let long = [0, 0x678, 0x1234_5678].map(|raw| Id::from(ExtendedId::new(raw).unwrap()));
        let short = [0, 0x678].map(|raw| Id::from(StandardId::new(raw).unwrap()));
        for id in long.into_iter().chain(short) {
            for frame in [&[][..], &[0xFF; 8]].map(|data| Frame::new(id, data).unwrap()) {
                assert_eq!(from_the_wire(to_socketcan(frame)), PortEvent::Frame(frame));
            }
        }
    }

    #[test]
    fn error_and_remote_frames_are_never_data() {
        let error = |class, detail| CanErrorFrame::new_error(class, &[0, detail]).unwrap();
        assert_eq!(from_the_wire(error(0x40 | 0x04, 0)), PortEvent::BusOff);
        for class in [0x01, 0x04, 0x08, 0x10, 0x80, 0x100] {
            assert_eq!(class & ERROR_CLASSES, class);
            assert!(matches!(from_the_wire(error(class, 0)), PortEvent::Trouble(_)));
        }
        let overflow = from_the_wire(error(0x04, 0x01));
        assert!(matches!(overflow, PortEvent::Trouble(text) if text.contains("overflow")));
        let remote = CanRemoteFrame::new_remote(StandardId::ZERO, 2).unwrap();
        assert!(matches!(from_the_wire(remote), PortEvent::Trouble(_)));
    }

    #[test]
    fn a_board_that_is_off_raises_the_error_level_and_its_fall_is_no_error() {
        let error = |class, data: &[u8]| CanErrorFrame::new_error(class, data).unwrap();
        let [active, warning, passive] = [0x40, 0x08, 0x20].map(|level| error(0x204, &[0, level]));
        for report in [error(0x20, &[]), error(0x88, &[0, 0, 0x80, 0x19]), warning, passive] {
            assert!(matches!(from_the_wire(report), PortEvent::Unacknowledged(_)), "{report:?}");
        }
        let overflow = error(0x04, &[0, 0x41]);
        let mut level = ErrorLevel::Active;
        let falls = [warning, passive, overflow, warning, warning, active]
            .map(|report| level.recovers(report.into()));
        assert_eq!(falls, [false, false, false, true, false, true]);
    }

    #[test]
    fn a_local_program_is_not_taken_for_a_real_board() {
        let frame = Frame::new(StandardId::MAX, &[1]).unwrap();
        let hear = |flags, is_local| interpret(to_socketcan(frame).into(), flags, is_local);
        assert!(matches!(hear(SendFlags::DONTROUTE, false), PortEvent::Trouble(_)));
        assert_eq!(hear(SendFlags::DONTROUTE, true), PortEvent::Frame(frame));
        assert_eq!(hear(SendFlags::DONTROUTE | SendFlags::CONFIRM, false), PortEvent::Echo(frame));
    }
}
