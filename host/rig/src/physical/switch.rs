//! A line that resets a board or switches its power.

use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{self, ErrorKind, ErrorType, OutputPin, PinState};
use linux_embedded_hal::gpio_cdev::{Chip, LineRequestFlags};
use linux_embedded_hal::{CdevPin, Delay};
use serialport::SerialPort;

use super::{SerialLine, device_error};
use crate::RigError;

/// Levels are those of a logic-level adapter, on which an asserted DTR or RTS is low.
pub enum Pin {
    Dtr(Rc<SerialLine>),
    Rts(Rc<SerialLine>),
    Gpio(CdevPin),
}

impl Pin {
    /// Takes a line of a `/dev/gpiochipN`, and drives it high or low from the start.
    pub fn gpio(chip: &Path, offset: u32, is_high: bool) -> Result<Pin, RigError> {
        let request = || {
            let line = Chip::new(chip)?.get_line(offset)?;
            CdevPin::new(line.request(LineRequestFlags::OUTPUT, is_high.into(), "holdfast")?)
        };
        request().map(Pin::Gpio).map_err(|error| {
            let problem = format!("cannot take line {offset} of {}: {error}", chip.display());
            let cure = "`gpioinfo` lists the lines and their users; this user must be able to \
                        write to the chip";
            device_error(problem, cure)
        })
    }
}

impl digital::Error for RigError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Other
    }
}

impl ErrorType for Pin {
    type Error = RigError;
}

impl OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), RigError> {
        self.set_state(PinState::Low)
    }

    fn set_high(&mut self) -> Result<(), RigError> {
        self.set_state(PinState::High)
    }

    fn set_state(&mut self, state: PinState) -> Result<(), RigError> {
        let asserted = state == PinState::Low;
        let (line, name, outcome) = match self {
            Pin::Dtr(line) => (&*line, "DTR", line.port().write_data_terminal_ready(asserted)),
            Pin::Rts(line) => (&*line, "RTS", line.port().write_request_to_send(asserted)),
            Pin::Gpio(pin) => {
                let failure = |error| {
                    device_error(format!("cannot set a GPIO line: {error}"), "check its chip")
                };
                return pin.set_state(state).map_err(failure);
            }
        };
        outcome.map_err(|error| {
            let problem = format!("cannot set {name} on {}: {error}", line.path().display());
            device_error(problem, "name a serial adapter that has that line")
        })
    }
}

pub struct Switch<P = Pin, D = Delay> {
    pin: P,
    delay: D,
    /// The level at which the board runs.
    running: PinState,
}

impl Switch {
    /// Lets the board run, which it does while the pin is high, or else while it is low.
    pub fn new(mut pin: Pin, runs_when_high: bool) -> Result<Switch, RigError> {
        let running = PinState::from(runs_when_high);
        pin.set_state(running).map(|()| Switch { pin, delay: Delay, running })
    }
}

impl<P: OutputPin, D: DelayNs> Switch<P, D> {
    /// Stops the board, or lets it start again.
    pub fn set_running(&mut self, is_running: bool) -> Result<(), P::Error> {
        self.pin.set_state(if is_running { self.running } else { !self.running })
    }

    /// Stops the board for `time`, and lets it start again.
    pub fn pulse(&mut self, time: Duration) -> Result<(), P::Error> {
        self.set_running(false)?;
        self.delay.delay_ms(time.as_millis().try_into().unwrap_or(u32::MAX));
        self.set_running(true)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::convert::Infallible;

    use super::*;

    struct Scope<'a>(&'a RefCell<Vec<String>>);

    impl ErrorType for Scope<'_> {
        type Error = Infallible;
    }

    impl OutputPin for Scope<'_> {
        fn set_low(&mut self) -> Result<(), Infallible> {
            self.0.borrow_mut().push("low".to_owned());
            Ok(())
        }

        fn set_high(&mut self) -> Result<(), Infallible> {
            self.0.borrow_mut().push("high".to_owned());
            Ok(())
        }
    }

    impl DelayNs for Scope<'_> {
        fn delay_ns(&mut self, ns: u32) {
            self.0.borrow_mut().push(format!("{} ms", ns / 1_000_000));
        }
    }

    #[test]
    fn a_pulse_ends_at_the_running_level() {
        let trace = RefCell::default();
        for running in [PinState::High, PinState::Low] {
            let mut switch = Switch { pin: Scope(&trace), delay: Scope(&trace), running };
            switch.pulse(Duration::from_millis(50)).unwrap();
        }
        assert_eq!(trace.into_inner(), ["low", "50 ms", "high", "high", "50 ms", "low"]);
    }
}
