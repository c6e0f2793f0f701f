//! Emulated boards, in lock-step virtual time.
//!
//! Exactly one thing runs at a time: whichever board or bus has the earliest business. A bus
//! therefore arbitrates only when no board can still ask for it earlier, and the outcome depends
//! on instruction counts alone, never on how fast or busy the host is.
//!
//! ```text
//! A is idle until 5 ms, and B until 9 ms   A runs, and asks for the bus at 5.04 ms
//! the bus has business at 5.04 ms          it arbitrates, and the frame ends at 5.2 ms
//! B has a frame at 5.2 ms                  B runs its interrupt, and is idle again until 9 ms
//! ```

mod affinity;
pub(crate) mod bus;
mod child;
pub(crate) mod lockstep;
mod machine;
mod monitor;
mod node;
mod qemu;
mod shared;
pub(crate) mod simulated_board;
pub(crate) mod timebase;

use std::time::Duration;

use affinity::Core;
use bus::{Bus, BusEvent, Request, Source};
pub use child::tether;
pub use node::BoardSetup;
use node::Node;
pub use qemu::{Debugger, Qemu};
use simulated_board::SimulatedBoard;
pub use timebase::BoardClock;

use crate::{Delivery, Frame, Inspection, Observer, Rig, RigError, Transmission};

/// It is not generic over its boards, because its loop would then be compiled, with no optimization,
/// in the crate that uses it.
pub struct EmulatedRig {
    description: String,
    nodes: Vec<Box<dyn SimulatedBoard>>,
    buses: Vec<Bus>,
    now: Duration,
    injected: u64,
    /// Held for as long as the rig is.
    _core: Option<Core>,
}

impl EmulatedRig {
    /// Starts one QEMU for each board. There is a bus for each of `bitrates`.
    pub fn start(qemu: Qemu, boards: &[BoardSetup], bitrates: &[u32]) -> Result<Self, RigError> {
        let nodes =
            boards.iter().enumerate().map(|(board, setup)| Node::start(&qemu, board, setup));
        let mut nodes = nodes.collect::<Result<Vec<_>, _>>()?;
        nodes.iter_mut().filter(|node| !node.awaits_debugger).try_for_each(Node::greet)?;
        // Only now, because QEMUs start faster side by side.
        let core = qemu.keeps_to_one_core.then(Core::claim).flatten();
        if let Some(core) = &core {
            nodes.iter().for_each(|node| node.move_to(core));
        }
        let description = format!("emulated: {}", qemu.version);
        Ok(EmulatedRig { _core: core, ..EmulatedRig::new(description, nodes, bitrates) })
    }

    /// There is a bus for each of `bitrates`.
    pub fn new(
        description: String,
        boards: Vec<impl SimulatedBoard + 'static>,
        bitrates: &[u32],
    ) -> Self {
        let nodes = boards.into_iter().map(|board| Box::new(board) as _).collect();
        let buses = bitrates.iter().map(|&rate| Bus::new(rate)).collect();
        EmulatedRig { description, nodes, buses, now: Duration::ZERO, injected: 0, _core: None }
    }

    /// When a board or a bus next has something to do, if nothing is sent to them first.
    pub(crate) fn next_event(&self) -> Option<Duration> {
        let steps = self.buses.iter().filter_map(Bus::next_step);
        self.nodes.iter().filter_map(|node| node.due()).chain(steps).min()
    }

    fn advance(&mut self, end: Duration, observer: &mut dyn Observer) -> Result<(), RigError> {
        for node in &mut self.nodes {
            node.boot(node.bus().map(|bus| &mut self.buses[bus]), observer)?;
        }
        loop {
            let bus = earliest(self.buses.iter().map(Bus::next_step), end);
            let node = earliest(self.nodes.iter().map(|node| node.due()), end);
            match (bus, node) {
                (Some((step, bus)), _) if node.is_none_or(|(due, _)| step <= due) => {
                    self.step_bus(bus, observer);
                }
                (_, Some((_, board))) => {
                    let quiet_before = self.quiet_before(board).unwrap_or(end).min(end);
                    let node = &mut self.nodes[board];
                    node.resume(
                        quiet_before,
                        node.bus().map(|bus| &mut self.buses[bus]),
                        observer,
                    )?;
                }
                _ => return Ok(()),
            }
        }
    }

    /// The earliest that a frame could reach `board`. Until then it runs without asking again.
    fn quiet_before(&self, board: usize) -> Option<Duration> {
        let index = self.nodes[board].bus()?;
        let bus = &self.buses[index];
        let peers =
            self.nodes.iter().enumerate().filter(|(i, n)| *i != board && n.bus() == Some(index));
        let first_to_run = peers.filter_map(|(_, peer)| peer.due()).min();
        let soonest_frame = first_to_run.map(|due| due + bus.bit_times(Frame::SHORTEST_BITS));
        soonest_frame.into_iter().chain(bus.next_step()).min()
    }

    /// A bus that has only one of the boards is taken to have other nodes.
    fn is_acknowledged(&self, bus: usize, sender: usize) -> bool {
        let attached = self.nodes.iter().enumerate().filter(|(_, node)| node.bus() == Some(bus));
        let mut peers = attached.filter(|&(board, _)| board != sender).peekable();
        self.buses[bus].has_foreign_nodes
            || peers.peek().is_none()
            || peers.any(|(_, peer)| peer.acknowledges())
    }

    fn step_bus(&mut self, bus: usize, observer: &mut dyn Observer) {
        let Some((request, ended_at)) = self.buses[bus].step() else {
            return;
        };
        let Request { source, frame, queued_at, stamp } = request;
        if let Source::Board { board, mailbox } = source {
            if !self.is_acknowledged(bus, board) {
                self.buses[bus].add_error_frame();
                return self.nodes[board].not_acknowledged(ended_at, mailbox, &mut self.buses[bus]);
            }
            self.nodes[board].notify(ended_at, BusEvent::Sent { mailbox });
        }
        let transmission =
            Transmission { bus, sender: source.board(), frame, queued_at, ended_at, stamp };
        let deliveries = observer.intercept(&transmission);
        tracing::debug!(bus, at = ?ended_at, receivers = deliveries.len(), "sent {frame:?}");
        for Delivery { to, frame, delay } in deliveries {
            self.nodes[to].notify(ended_at + delay, BusEvent::Received(frame));
            observer.delivered(&transmission, to, ended_at + delay);
        }
    }
}

/// The least of `times` that is before `end`, with its index.
fn earliest(
    times: impl Iterator<Item = Option<Duration>>,
    end: Duration,
) -> Option<(Duration, usize)> {
    times.zip(0..).filter_map(|(time, index)| Some((time.filter(|&t| t < end)?, index))).min()
}

impl Rig for EmulatedRig {
    fn description(&self) -> String {
        self.description.clone()
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn send_serial(&mut self, board: usize, bytes: &[u8]) {
        self.nodes[board].send_serial(self.now, bytes);
    }

    fn inject(&mut self, bus: usize, time: Duration, frame: Frame) {
        self.injected += 1;
        let (source, queued_at) = (Source::Foreign(self.injected), time.max(self.now));
        self.buses[bus].request(Request { source, frame, queued_at, stamp: None });
    }

    fn switch_off(&mut self, board: usize) -> Result<(), RigError> {
        tracing::debug!(board, at = ?self.now, "switching the board off");
        if !self.nodes[board].switch_off() {
            return Err(RigError::cannot_stop(board));
        }
        if let Some(bus) = self.nodes[board].bus() {
            self.buses[bus].disconnect(board, self.now);
        }
        Ok(())
    }

    fn restart(&mut self, board: usize) -> Result<(), RigError> {
        self.switch_off(board)?;
        tracing::debug!(board, at = ?self.now, "switching the board on");
        self.nodes[board].switch_on(self.now).then_some(()).ok_or(RigError::cannot_stop(board))
    }

    fn run_until(&mut self, time: Duration, observer: &mut dyn Observer) -> Result<(), RigError> {
        let outcome = self.advance(time, observer);
        self.now = time;
        for node in &mut self.nodes {
            node.hand_over_serial(time, observer);
        }
        outcome
    }

    fn inspect(&self, board: usize) -> Option<Inspection> {
        self.nodes[board].inspect()
    }
}
