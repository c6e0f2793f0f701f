//! The partial order that every run of a period follows.
//!
//! Two events that it leaves unordered are a race, and the adversary decides who wins.
//!
//! ```text
//! A: send m in [0, 10)      wcmtt 3, clock_skew 1
//!
//! B reads m in [11, 20)     send < read and send < delivery; the delivery races with the read
//! B reads m in [14, 20)     send < delivery < read
//! ```

use std::cmp::Reverse;

use holdfast_model::{ClosedModel, MessageId};

use super::event_graph::{EventGraph, Frame};
use super::site::Site;
use crate::digraph::{Edge, ranks, topological_order};
use crate::limits::Stop;
use crate::logic::Bit;

/// What must fit between one action's deadline and another's release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Lag {
    /// The clock skew: the first action is over.
    Skew,
    /// The message's `wcmtt` and the clock skew: the first action's frame has arrived.
    Frame(MessageId),
}

/// `first.deadline + lag <= second.release`, between two jobs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Precedence {
    pub(crate) first: usize,
    pub(crate) lag: Lag,
    pub(crate) second: usize,
}

impl EventGraph<'_> {
    /// The precedence that would put `event` before the job `second`.
    pub(crate) fn precedence(&self, event: usize, second: usize) -> Precedence {
        match self.delivery_at(event).map(|delivery| self.frame_of(delivery)) {
            Some(frame) => Precedence { first: frame.job, lag: Lag::Frame(frame.message), second },
            None => Precedence { first: event, lag: Lag::Skew, second },
        }
    }

    /// The precedences that settle a race outright: first those that bring a frame in before a
    /// use of its variable or a rival's send, then those that put a use before the send, then those
    /// that get a frame out before its sender can stop. Within each kind and process, the easier to
    /// meet come first.
    pub(crate) fn race_precedences(&self) -> Vec<Precedence> {
        let (mut early, mut late) = (Vec::new(), Vec::new());
        for delivery in 0..self.deliveries.len() {
            let (event, send) = (self.event_of(delivery), self.frame_of(delivery).job);
            let observers = self.observers_of(delivery).iter();
            early.extend(observers.clone().rev().map(|&job| self.precedence(event, job)));
            late.extend(observers.map(|&job| self.precedence(job, send)));
        }
        for (a, b) in self.rivals.iter().flat_map(|&(a, b)| [(a, b), (b, a)]) {
            early.push(self.precedence(self.event_of(a), self.frame_of(b).job));
        }
        early.extend(late);
        for site in &self.sites {
            if let Site::Queued { frame } = *site {
                early.extend(self.departures(frame).rev());
            }
        }
        early
    }

    /// The precedences that put the deliveries of `frame` before each later job of its sender.
    /// Once such a job has run, the frame cannot be lost with the board.
    pub(super) fn departures(
        &self,
        frame: usize,
    ) -> impl DoubleEndedIterator<Item = Precedence> + use<> {
        let Frame { job: first, message, .. } = self.frames[frame];
        let later = first + 1..self.programs[self.jobs[first].process.0].end;
        later.map(move |second| Precedence { first, lag: Lag::Frame(message), second })
    }

    /// The edges that need no clock: each program's order, and each send before its deliveries.
    pub(crate) fn causal_edges(&self) -> Vec<(usize, usize)> {
        let programs =
            self.programs.iter().flat_map(|jobs| jobs.clone().zip(jobs.start + 1..jobs.end));
        let sends = (0..self.deliveries.len()).map(|d| (self.frame_of(d).job, self.event_of(d)));
        programs.chain(sends).collect()
    }

    /// The edge to `delivery` from the one that is queued just ahead of it, if there is one.
    pub(super) fn queue_edge(&self, delivery: usize) -> Option<(usize, usize)> {
        let ahead = self.queued_before(delivery).next()?;
        Some((self.event_of(ahead), self.event_of(delivery)))
    }
}

/// Every delivery has a place in the order, even one whose frame is lost or never sent: it then
/// writes nothing. That hides no behaviour, with one exception. If a later send of a message has
/// an earlier deadline, its delivery would hurry those queued ahead of it, which a lost frame does
/// not do. The queue of such a message is left out here, and binds only the frames that arrive.
pub(crate) struct Order {
    /// By event, a bit for each event that must follow it.
    later: Vec<Vec<u64>>,
    /// The fewest edges that imply the rest.
    edges: Vec<(usize, usize)>,
    /// By message, whether the order includes its queue.
    queued: Vec<bool>,
}

impl Order {
    /// The order of windows whose deadlines do not decrease, and which meet these precedences.
    pub(crate) fn new(
        graph: &EventGraph,
        meets: impl Fn(Precedence) -> bool,
    ) -> Result<Order, Stop> {
        Order::build(graph, meets, vec![true; graph.model.messages.len()])
    }

    pub(crate) fn of_closed(graph: &EventGraph, model: &ClosedModel) -> Result<Order, Stop> {
        let meets = |Precedence { first, lag, second }| {
            let (first, second) = (graph.action_id(first), graph.action_id(second));
            match lag {
                Lag::Skew => model.precedes(first, second),
                Lag::Frame(_) => model.delivery_precedes(first, second),
            }
        };
        let deadlines = |m| model.sends_of(m).map(|send| model.action(send).window.deadline);
        Order::build(graph, meets, model.message_ids().map(|m| deadlines(m).is_sorted()).collect())
    }

    fn build(
        graph: &EventGraph,
        meets: impl Fn(Precedence) -> bool,
        queued: Vec<bool>,
    ) -> Result<Order, Stop> {
        let events = graph.events();
        let mut edges = graph.causal_edges();
        for delivery in 0..graph.deliveries.len() {
            if queued[graph.frame_of(delivery).message.0] {
                edges.extend(graph.queue_edge(delivery));
            }
        }
        for event in 0..events {
            for program in graph.programs.iter().filter(|program| !program.contains(&event)) {
                let first = program.clone().find(|&job| meets(graph.precedence(event, job)));
                edges.extend(first.map(|job| (event, job)));
            }
        }

        let sorted = topological_order(events, edges.iter().copied(), Reverse);
        if sorted.len() < events {
            // With no run at all, any goal would hold.
            return Err(Stop::Bug("the order of a period has a cycle".to_owned()));
        }
        let rank = ranks(&sorted);
        edges.sort_unstable_by_key(|&(from, to)| (Reverse(rank[from]), rank[to]));
        let later = vec![vec![0; events.div_ceil(64)]; events];
        let mut order = Order { later, edges: Vec::new(), queued };
        for (from, to) in edges {
            if !order.forces(from, to) {
                let [row, inherited] = order.later.get_disjoint_mut([from, to]).expect("no loops");
                row.iter_mut().zip(inherited).for_each(|(bits, more)| *bits |= *more);
                row[to / 64] |= 1 << (to % 64);
                order.edges.push((from, to));
            }
        }
        Ok(order)
    }

    /// Whether the event `first` comes before `second` in every run.
    pub(crate) fn forces(&self, first: usize, second: usize) -> bool {
        self.later[first][second / 64] >> (second % 64) & 1 == 1
    }

    /// Whether `precedence` would add nothing.
    pub(crate) fn implies(
        &self,
        graph: &EventGraph,
        Precedence { first, lag, second }: Precedence,
    ) -> bool {
        let Lag::Frame(message) = lag else { return self.forces(first, second) };
        let mut deliveries = graph.frames[graph.frame_sent(first, message)].deliveries.clone();
        deliveries.all(|delivery| self.forces(graph.event_of(delivery), second))
    }

    /// Whether `first` comes before `second`, if the order settles it.
    pub(crate) fn settles(&self, first: usize, second: usize) -> Option<Bit> {
        let (before, after) = (self.forces(first, second), self.forces(second, first));
        (before || after).then_some(before.into())
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = Edge> {
        self.edges.iter().map(|&(from, to)| Edge { from, to, when: Bit::TRUE })
    }

    pub(crate) fn includes_queue_of(&self, message: MessageId) -> bool {
        self.queued[message.0]
    }
}
