//! How slow a rig is, and the `--stretch` that makes up for it.

use std::time::Duration;

use holdfast_model::{ClockSync, Model, NetworkId, Time};
use holdfast_rig::RigError;
use holdfast_rig::physical::RoundTrips;

use crate::Board;
use crate::boot::LONG_TIMEOUT;

/// A board that waits for a run answers at once.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(1);
/// The rate of a board's image depends on its model and its `--stretch`, so each is tried.
const BAUD_RATES: [u32; 3] = [115_200, 500_000, 1_000_000];
/// A run sees more frames than a measurement does, and so longer delays. This also covers the echo,
/// which the gateway counts and which takes as long as a round trip with some drivers.
const MARGIN: u64 = 3;
/// A run sends inputs by the clock while it has heard nothing for this long.
const BRIDGED_SERIAL_DELAY: Duration = Duration::from_millis(20);

impl Board {
    /// `None` for a board with no interface. An emulated board is restarted first. A real one is
    /// not, and must be waiting for a run.
    pub fn measure_delays(&self) -> Option<Result<RoundTrips, RigError>> {
        let (interface, is_emulated) = (self.can.as_ref()?, self.entry.is_emulated);
        let measure = || {
            if is_emulated {
                self.serial.request_restart()?;
            } else {
                self.serial.find_baud(&BAUD_RATES, ANSWER_TIMEOUT)?;
            }
            let patience = if is_emulated { LONG_TIMEOUT } else { ANSWER_TIMEOUT };
            let mut port = interface.open(is_emulated)?;
            RoundTrips::measure(&self.serial, &mut port, interface.bitrate(), patience)
        };
        Some(measure())
    }
}

/// The least `--stretch` at which `model` leaves room for these delays.
pub fn stretch_for(model: &Model, measured: &[RoundTrips]) -> u64 {
    let longest = |time: fn(&RoundTrips) -> Duration| {
        Time::from(measured.iter().map(time).max().unwrap_or_default()) * MARGIN
    };
    // A frame goes in through one adapter and out through another: a round trip in all.
    let (crossing, serial) = (longest(|trips| trips.longest), longest(|trips| trips.serial));
    let networks = model.network_ids().map(|network| stretch_on(model, network, crossing));
    networks.fold(serial.div_ceil(model.period).max(1), u64::max)
}

/// The same for real boards that are wired to each other, whose frames do not cross the host. Nor
/// do the serial ports matter, unless they hold a report for longer than a run can bridge.
pub fn stretch_on_shared_bus(model: &Model, measured: &[RoundTrips]) -> u64 {
    let serial = measured.iter().map(|trips| trips.serial).max().unwrap_or_default();
    if serial <= BRIDGED_SERIAL_DELAY {
        1
    } else {
        (Time::from(serial) * MARGIN).div_ceil(model.period).max(1)
    }
}

fn stretch_on(model: &Model, network: NetworkId, crossing: Time) -> u64 {
    let frames = model.bus_timing(network).frames;
    // On each of the two segments a frame can wait for the others.
    let queueing: Time = frames.iter().map(|frame| frame.duration).sum();
    let messages = model.messages.iter().filter(|message| message.network == network);
    let transits = messages
        .map(|message| (crossing + queueing.min(message.wcmtt) * 2).div_ceil(message.wcmtt));
    let reference = |_: ClockSync| ((crossing + queueing) * 2).div_ceil(model.clock_skew);
    transits.chain(model.clock_sync(network).map(reference)).max().unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretch(clock_skew: &str, can_micros: u64, serial_millis: u64) -> u64 {
        let text = include_str!("../../../examples/unprotected.toml");
        let model = holdfast_model::parse(&format!("clock_skew = '{clock_skew}'\n{text}"), "m");
        let slow = RoundTrips {
            serial: Duration::from_millis(serial_millis),
            usual: Duration::ZERO,
            longest: Duration::from_micros(can_micros),
        };
        stretch_for(&model.unwrap(), &[RoundTrips::default(), slow])
    }

    #[test]
    fn every_rate_of_the_built_in_board_is_tried() {
        let board = include_str!("../../../boards/ek-lm3s8962/board.toml");
        let board: toml_edit::DocumentMut = board.parse().unwrap();
        let rates = board["baud_rates"].as_array().unwrap().iter().map(|rate| rate.as_integer());
        assert!(rates.eq(BAUD_RATES.map(|rate| Some(rate.into()))));
    }

    #[test]
    fn on_a_shared_bus_only_a_very_slow_serial_port_counts() {
        let model =
            holdfast_model::parse(include_str!("../../../examples/unprotected.toml"), "m").unwrap();
        let stretch = |millis| {
            let (serial, longest) = (Duration::from_millis(millis), Duration::from_millis(4));
            stretch_on_shared_bus(&model, &[RoundTrips { serial, usual: longest, longest }])
        };
        assert_eq!([17, 200].map(stretch), [1, 6]);
    }

    #[test]
    fn the_slowest_board_and_the_tightest_time_decide() {
        // The two kinds of frame take 0.46 ms together, wcmtt is 3 ms, and the period 100 ms.
        assert_eq!(stretch("1ms", 4000, 16), 25);
        assert_eq!(stretch("1ms", 400, 16), 4);
        assert_eq!(stretch("20ms", 4000, 16), 5);
        assert_eq!(stretch("20ms", 400, 16), 1);
        assert_eq!(stretch("20ms", 400, 200), 6);
    }
}
