//! Measures an adapter's delay, with frames that its board answers at once.
//!
//! A driver's timestamps show only when a frame reached the host, and many drivers echo a frame
//! before it is on the wire. A round trip through the board includes all that they hide. The board
//! must be waiting for its first inputs. Its side is `ping.c`.
//!
//! ```text
//! serial   "answer pings" ->   <- confirmed                "stop" ->   <- confirmed
//! CAN                              ping 0 ->  <- answer 0 ...
//! ```

use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use embedded_can::ExtendedId;
use tracing::info;

use super::{CanPort, PortEvent, SerialLine, await_input, device_error};
use crate::{Frame, RigError, record};

const PINGS: u8 = 15;
const PING_ID: u32 = 0x1FFF_FFFF;
const ANSWER_ID: u32 = 0x1FFF_FFFE;
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// A board that is still booting does not hear a request.
const REPEAT_INTERVAL: Duration = Duration::from_millis(500);
/// A board that hears a request twice starts its controller again, which can lose a ping.
const PING_TRIES: u32 = 5;

/// What was measured between the host and one board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RoundTrips {
    pub serial: Duration,
    /// The median on the CAN segment, without the time of the frames' own bits.
    pub usual: Duration,
    /// The longest there, with the time that the host took to read the answer.
    pub longest: Duration,
}

impl RoundTrips {
    /// Waits up to `patience` for the board to listen. With no `bitrate`, the frames' own bits
    /// count as delay.
    pub fn measure(
        line: &SerialLine,
        port: &mut (impl CanPort + AsFd),
        bitrate: Option<u32>,
        patience: Duration,
    ) -> Result<RoundTrips, RigError> {
        set_answering(line, true, patience)?;
        let trips: Result<Vec<_>, _> = (0..PINGS).map(|n| ping(port, n, bitrate)).collect();
        let serial = set_answering(line, false, ANSWER_TIMEOUT);
        let mut trips = trips?;
        trips.sort();
        let longest = trips.iter().map(|&(trip, wait)| trip + wait).max().unwrap_or_default();
        let measured = RoundTrips { serial: serial?, usual: trips[trips.len() / 2].0, longest };
        let RoundTrips { usual, longest, .. } = measured;
        info!("a round trip through {} takes {usual:?}, at most {longest:?}", port.name());
        Ok(measured)
    }

    /// What the adapter usually adds in each direction.
    pub fn latency(&self) -> Duration {
        self.usual / 2
    }
}

impl SerialLine {
    /// Sets the first of `rates` at which a board that waits for a run answers within `patience`.
    pub fn find_baud(&self, rates: &[u32], patience: Duration) -> Result<u32, RigError> {
        let mut outcome = Err(no_answer(self));
        for &baud in rates {
            self.prepare(baud)?;
            outcome = set_answering(self, false, patience).map(|_| baud);
            if outcome.is_ok() {
                info!("the board on {} answers at {baud} baud", self.path().display());
                break;
            }
        }
        outcome
    }
}

/// Returns how long the board took to confirm it.
fn set_answering(line: &SerialLine, on: bool, patience: Duration) -> Result<Duration, RigError> {
    let (request, start, mut heard) = (record::encode_ping(on), Instant::now(), Vec::new());
    let mut next_request = start;
    while start.elapsed() < patience {
        if Instant::now() >= next_request {
            line.write(&request)?;
            // A second confirmation of the last request would be left over as garbage in the run.
            next_request += if on { REPEAT_INTERVAL } else { patience };
        }
        await_input([line.as_fd()], REPEAT_INTERVAL);
        line.read_into(&mut heard).map_err(|error| line.lost(&error))?;
        if heard.windows(request.len()).any(|bytes| bytes == request) {
            return Ok(start.elapsed());
        }
    }
    Err(no_answer(line))
}

fn no_answer(line: &SerialLine) -> RigError {
    device_error(
        format!("no board that waits for a run answers on {}", line.path().display()),
        "check the port's cable; `holdfast flash` leaves a board waiting for a run",
    )
}

/// Returns the round trip from the first try, and how long the answer then waited for the host to read it.
fn ping(
    port: &mut (impl CanPort + AsFd),
    number: u8,
    bitrate: Option<u32>,
) -> Result<(Duration, Duration), RigError> {
    let [ping, answer] = [PING_ID, ANSWER_ID].map(|id| {
        Frame::new(ExtendedId::new(id).expect("it has 29 bits"), &[number]).expect("one byte fits")
    });
    let bits = Duration::from_secs((ping.bits() + answer.bits()).into());
    let on_wire = bitrate.map_or(Duration::ZERO, |bitrate| bits / bitrate);
    let name = port.name().to_owned();
    let failed = |error: io::Error| {
        device_error(format!("{name} failed: {error}"), format!("ip -details link show {name}"))
    };

    let start = Instant::now();
    for tries in 1..=PING_TRIES {
        port.send(ping).map_err(failed)?;
        let deadline = ANSWER_TIMEOUT * tries / PING_TRIES;
        // It looks at least once, even if the host has stalled for all that time.
        loop {
            match port.receive().map_err(failed)? {
                Some((PortEvent::Frame(frame), age)) if frame == answer => {
                    return Ok((start.elapsed().saturating_sub(age + on_wire), age));
                }
                _ if start.elapsed() >= deadline => break,
                Some(_) => {}
                None => await_input([port.as_fd()], REPEAT_INTERVAL),
            }
        }
    }
    Err(device_error(
        format!("the board does not answer a frame on {name}"),
        "check that this is its interface, and the wiring, the termination and the bit rate",
    ))
}
