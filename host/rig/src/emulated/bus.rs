//! One CAN bus: arbitration by identifier, and frames that take their exact number of bit times.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::{Frame, Stamp};

/// Controllers on one bus must agree on the bit time to within about one part in this many.
const BIT_TIME_TOLERANCE: u32 = 200;
/// Six silent bits show the stuff error. An error flag, its delimiter and the gap follow.
const BROKEN_FRAME_BITS: u32 = 6 + 6 + 8 + 3;

/// A frame in one of a controller's mailboxes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    pub source: Source,
    pub frame: Frame,
    pub queued_at: Duration,
    pub stamp: Option<Stamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Board {
        board: usize,
        mailbox: u16,
    },
    /// Each injected frame has a node of its own, told apart by this number.
    Foreign(u64),
}

impl Source {
    pub(super) fn board(self) -> Option<usize> {
        match self {
            Source::Board { board, .. } => Some(board),
            Source::Foreign(_) => None,
        }
    }
}

/// What the bus does to a board's controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BusEvent {
    Received(Frame),
    Sent {
        mailbox: u16,
    },
    /// It is for the controller to offer the frame again.
    NotAcknowledged {
        mailbox: u16,
    },
}

#[derive(Debug)]
pub struct Bus {
    bitrate: u32,
    /// Each with the time from which it competes.
    waiting: BTreeMap<Source, (Request, Duration)>,
    /// Whether a node that is none of the boards has sent anything.
    pub(super) has_foreign_nodes: bool,
    /// The frame on the wire, and when it ends.
    sending: Option<(Request, Duration)>,
    free_at: Duration,
}

impl Bus {
    pub(super) fn new(bitrate: u32) -> Bus {
        Bus {
            bitrate,
            waiting: BTreeMap::new(),
            has_foreign_nodes: false,
            sending: None,
            free_at: Duration::ZERO,
        }
    }

    pub(super) fn bit_times(&self, bits: u32) -> Duration {
        Duration::from_secs(bits.into()) / self.bitrate
    }

    pub fn suits_bit_time(&self, bit_time: Duration) -> bool {
        bit_time.abs_diff(self.bit_times(1)) <= self.bit_times(1) / BIT_TIME_TOLERANCE
    }

    pub fn request(&mut self, request: Request) {
        self.offer(request, request.queued_at);
    }

    /// For a frame that its controller could not send before `time`.
    pub fn offer(&mut self, request: Request, time: Duration) {
        self.has_foreign_nodes |= request.source.board().is_none();
        self.waiting.insert(request.source, (request, time));
    }

    /// The frame that has just ended was not acknowledged.
    pub(super) fn add_error_frame(&mut self) {
        self.free_at += self.bit_times(Frame::ACK_ERROR_BITS);
    }

    /// Takes back a frame, unless it is already on the wire.
    pub fn withdraw(&mut self, source: Source) {
        self.waiting.remove(&source);
    }

    pub fn withdraw_all(&mut self, board: usize) {
        self.waiting.retain(|source, _| source.board() != Some(board));
    }

    /// `board` leaves the bus at `time`. If its frame is on the wire, an error frame ends it.
    pub fn disconnect(&mut self, board: usize, time: Duration) {
        self.withdraw_all(board);
        if self.sending.take_if(|(request, _)| request.source.board() == Some(board)).is_some() {
            self.free_at = time + self.bit_times(BROKEN_FRAME_BITS);
        }
    }

    /// When a frame next starts or ends, if nothing more is requested.
    pub(super) fn next_step(&self) -> Option<Duration> {
        match self.sending {
            Some((_, end)) => Some(end),
            None => self.waiting.values().map(|&(_, time)| time.max(self.free_at)).min(),
        }
    }

    /// Does what is due at [`Self::next_step`]. If that is the end of a frame, returns it.
    pub(super) fn step(&mut self) -> Option<(Request, Duration)> {
        if let Some((request, end)) = self.sending.take() {
            self.free_at = end + self.bit_times(Frame::INTERMISSION_BITS);
            return Some((request, end));
        }
        let start = self.next_step()?;
        let mut contenders: Vec<Request> = self
            .waiting
            .values()
            .filter(|(_, time)| *time <= start)
            .map(|&(request, _)| request)
            .collect();
        // A controller offers only its lowest mailbox, even if another holds a more urgent frame.
        contenders
            .dedup_by(|a, b| a.source.board().is_some() && a.source.board() == b.source.board());
        let winner = contenders.into_iter().min_by_key(|request| request.frame.id())?;
        self.withdraw(winner.source);
        self.sending = Some((winner, start + self.bit_times(winner.frame.bits())));
        None
    }
}

#[cfg(test)]
mod tests {
    use embedded_can::{ExtendedId, Id, StandardId};

    use super::*;

    fn short(raw: u16) -> Id {
        StandardId::new(raw).unwrap().into()
    }

    /// Queues (board, mailbox, id, microseconds) at 1 Mbit/s, and returns (id, end) as sent.
    fn carry(requests: &[(usize, u16, Id, u64)]) -> Vec<(Id, u128)> {
        let mut bus = Bus::new(1_000_000);
        for &(board, mailbox, id, micros) in requests {
            let (frame, queued_at) = (Frame::new(id, &[]).unwrap(), Duration::from_micros(micros));
            bus.request(Request {
                source: Source::Board { board, mailbox },
                frame,
                queued_at,
                stamp: None,
            });
        }
        let mut sent = Vec::new();
        while bus.next_step().is_some() {
            sent.extend(bus.step().map(|(request, end)| (request.frame.id(), end.as_micros())));
        }
        sent
    }

    fn order(requests: &[(usize, u16, Id, u64)]) -> Vec<Id> {
        carry(requests).into_iter().map(|(id, _)| id).collect()
    }

    #[test]
    fn a_frame_takes_its_bits_and_the_next_waits_for_the_gap() {
        let zero = short(0);
        assert_eq!(carry(&[(0, 0, zero, 10), (0, 1, zero, 11)]), [(zero, 60), (zero, 113)]);
    }

    #[test]
    fn a_board_that_leaves_in_mid_frame_loses_its_frames_and_causes_an_error_frame() {
        let mut bus = Bus::new(1_000_000);
        for (board, mailbox) in [(0, 0), (0, 1), (1, 0)] {
            let (source, frame) = (Source::Board { board, mailbox }, Frame::new(short(0), &[]));
            let queued_at = Duration::from_micros(board as u64);
            bus.request(Request { source, frame: frame.unwrap(), queued_at, stamp: None });
        }
        assert_eq!(bus.step(), None);
        bus.disconnect(0, Duration::from_micros(20));
        assert_eq!(bus.step(), None);
        let (request, end) = bus.step().unwrap();
        assert_eq!((request.source.board(), end.as_micros()), (Some(1), 20 + 23 + 50));
        assert_eq!(bus.next_step(), None);
    }

    #[test]
    fn the_lowest_waiting_id_wins_but_never_interrupts() {
        let requests = [(0, 0, short(3), 0), (1, 0, short(2), 1), (2, 0, short(1), 2)];
        assert_eq!(order(&requests), [short(3), short(1), short(2)]);
    }

    #[test]
    fn an_extended_id_competes_with_its_top_bits() {
        let long = ExtendedId::new(1 << 18).unwrap().into();
        let requests = [(0, 0, short(2), 0), (1, 0, long, 0), (2, 0, short(1), 0)];
        assert_eq!(order(&requests), [short(1), long, short(2)]);
    }

    #[test]
    fn a_controller_offers_its_lowest_mailbox_whatever_the_id() {
        let requests = [(0, 0, short(3), 0), (0, 1, short(1), 0), (1, 0, short(2), 0)];
        assert_eq!(order(&requests), [short(2), short(3), short(1)]);
    }
}
