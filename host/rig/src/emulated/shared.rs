//! Emulated boards on shared buses, of which no more is seen than a real adapter would see.
//!
//! It tests that wiring at the model's own speed, which no emulator reaches in real time.

use std::time::Duration;

use super::EmulatedRig;
use crate::{BoardEvent, Delivery, Frame, Inspection, Observer, Rig, RigError};
use crate::{SharedBus, Transmission};

struct SharedRig {
    rig: EmulatedRig,
    buses: Vec<SharedBus>,
}

/// Lets every frame reach every board, and hides the rest from `observer`.
struct Adapter<'a> {
    buses: &'a [SharedBus],
    observer: &'a mut dyn Observer,
}

impl EmulatedRig {
    pub fn on_shared_buses(mut self, buses: Vec<SharedBus>) -> impl Rig + use<> {
        // An adapter acknowledges every frame.
        self.buses.iter_mut().for_each(|bus| bus.has_foreign_nodes = true);
        SharedRig { rig: self, buses }
    }
}

impl Rig for SharedRig {
    fn description(&self) -> String {
        self.rig.description()
    }

    fn is_exact(&self) -> bool {
        false
    }

    fn has_shared_bus(&self) -> bool {
        true
    }

    fn send_serial(&mut self, board: usize, bytes: &[u8]) {
        self.rig.send_serial(board, bytes);
    }

    fn inject(&mut self, bus: usize, time: Duration, frame: Frame) {
        self.rig.inject(bus, time, frame);
    }

    fn switch_off(&mut self, board: usize) -> Result<(), RigError> {
        self.rig.switch_off(board)
    }

    fn restart(&mut self, board: usize) -> Result<(), RigError> {
        self.rig.restart(board)
    }

    fn run_until(&mut self, time: Duration, observer: &mut dyn Observer) -> Result<(), RigError> {
        self.rig.run_until(time, &mut Adapter { buses: &self.buses, observer })
    }

    fn inspect(&self, board: usize) -> Option<Inspection> {
        self.rig.inspect(board)
    }
}

impl Observer for Adapter<'_> {
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        let Transmission { bus, sender, frame, ended_at, .. } = *transmission;
        let Some(shared) = self.buses.iter().find(|shared| shared.bus == bus) else {
            return Vec::new();
        };
        match sender {
            Some(_) => shared.witness(frame, ended_at, self.observer),
            None => drop(self.observer.intercept(transmission)),
        }
        let receivers = shared.boards.iter().filter(|(board, _)| Some(*board) != sender);
        receivers.map(|&(to, _)| Delivery { to, frame, delay: Duration::ZERO }).collect()
    }

    fn serial(&mut self, board: usize, bytes: &[u8]) {
        self.observer.serial(board, bytes);
    }

    /// Only its boot record shows that a real board has been reset.
    fn mishap(&mut self, board: usize, event: BoardEvent) {
        if !matches!(event, BoardEvent::Reset | BoardEvent::WatchdogReset) {
            self.observer.mishap(board, event);
        }
    }

    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {}
    fn period_began(&mut self, _: usize, _: u32, _: Duration) {}
}
