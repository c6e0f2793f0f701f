//! A board's place on a simulated bus.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use holdfast_rig::simulation::{Bus, BusEvent, Request, Source};
use holdfast_rig::{BoardEvent, Observer, Stamp};

use crate::lm3s8962::Demand;

#[derive(Debug)]
pub(crate) struct CanPort {
    board: usize,
    pub is_connected: bool,
    /// By message object, the last frame that it was given.
    requests: BTreeMap<u16, Request>,
    /// In order of time.
    pub events: VecDeque<(Duration, BusEvent)>,
}

impl CanPort {
    pub(crate) fn new(board: usize) -> CanPort {
        CanPort { board, is_connected: false, requests: BTreeMap::new(), events: VecDeque::new() }
    }

    pub(crate) fn notify(&mut self, time: Duration, event: BusEvent) {
        let place = self.events.partition_point(|(other, _)| *other <= time);
        self.events.insert(place, (time, event));
    }

    pub(crate) fn leave(&mut self, bus: &mut Bus, now: Duration) {
        self.is_connected = false;
        bus.disconnect(self.board, now);
    }

    /// `now` is by the rig's clock and by the board's own.
    pub(crate) fn carry_out(
        &mut self,
        demand: Demand,
        (queued_at, stamp): (Duration, Option<Stamp>),
        bus: &mut Bus,
        observer: &mut dyn Observer,
    ) {
        let source = |mailbox| Source::Board { board: self.board, mailbox };
        let offered = match demand {
            Demand::Join { bit_time } => {
                self.is_connected = bus.suits_bit_time(bit_time);
                if !self.is_connected {
                    observer.mishap(self.board, BoardEvent::WrongBitTime(bit_time));
                }
                return;
            }
            Demand::Leave => return self.leave(bus, queued_at),
            Demand::Withdraw { object } => return bus.withdraw(source(object)),
            Demand::Send { object, frame } => {
                self.requests
                    .insert(object, Request { source: source(object), frame, queued_at, stamp });
                object
            }
            Demand::Repeat { object } => object,
        };
        if self.is_connected {
            self.requests
                .get(&offered)
                .into_iter()
                .for_each(|&request| bus.offer(request, queued_at));
        }
    }
}
