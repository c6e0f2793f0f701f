//! Windows in whole ticks, and the precedences that they meet.

use holdfast_model::{Action, MessageId, Model, Time, Window};

use crate::limits::Stop;
use crate::period::{EventGraph, Lag, Order, Precedence};

/// A window, in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) release: i64,
    pub(crate) deadline: i64,
}

impl Span {
    pub(super) fn given(model: &Model, action: &Action) -> Option<Span> {
        let ticks = |time: Time| time.div_floor(model.tick) as i64;
        action.window.map(|w| Span { release: ticks(w.release), deadline: ticks(w.deadline) })
    }

    pub(crate) fn window(self, model: &Model) -> Window {
        let [release, deadline] = [self.release, self.deadline].map(|t| model.tick * t as u64);
        Window { release, deadline }
    }
}

pub(super) fn period(model: &Model) -> i64 {
    model.period.div_floor(model.tick) as i64
}

/// The length of each [`Lag`]. Window bounds are whole ticks, so rounding up loses nothing.
#[derive(Clone, Default)]
pub(crate) struct Lags {
    skew: i64,
    /// By message. Empty if frames take no time.
    frames: Vec<i64>,
}

impl Lags {
    pub(crate) fn of(model: &Model) -> Lags {
        let frames = model.message_ids().map(|message| model.delivery_lag(message));
        Lags {
            skew: model.clock_skew.div_ceil(model.tick) as i64,
            frames: frames.map(|time| time.div_ceil(model.tick) as i64).collect(),
        }
    }

    /// For a model that has only these `messages`.
    pub(crate) fn only(&self, messages: &[MessageId]) -> Lags {
        let frames = messages.iter().map(|&message| self.ticks(Lag::Frame(message)));
        Lags { skew: self.skew, frames: frames.collect() }
    }

    pub(crate) fn ticks(&self, lag: Lag) -> i64 {
        match lag {
            Lag::Skew => self.skew,
            Lag::Frame(message) => self.frames.get(message.0).copied().unwrap_or(0),
        }
    }
}

/// A span for each job, and so a set of precedences.
#[derive(Clone)]
pub(crate) struct Timeline {
    pub(crate) spans: Vec<Span>,
    pub(crate) lags: Lags,
}

impl Timeline {
    /// The widest windows that a result could have. Every result meets its precedences.
    pub(crate) fn loosest(graph: &EventGraph) -> Timeline {
        let whole = Span { release: 0, deadline: period(graph.model) };
        let given = graph.jobs.iter().map(|job| Span::given(graph.model, &job.candidates[0]));
        let mut spans = Vec::from_iter(given.map(|span| span.unwrap_or(whole)));
        for program in &graph.programs {
            let program = &mut spans[program.clone()];
            for later in 1..program.len() {
                program[later].release = program[later].release.max(program[later - 1].release);
            }
            for later in (1..program.len()).rev() {
                program[later - 1].deadline =
                    program[later - 1].deadline.min(program[later].deadline);
            }
        }
        Timeline { spans, lags: Lags::of(graph.model) }
    }

    /// One job after another, by `rank`, with each frame arriving the moment it is sent.
    pub(crate) fn serial(rank: &[usize]) -> Timeline {
        let span = |&rank: &usize| Span { release: rank as i64, deadline: rank as i64 + 1 };
        Timeline { spans: rank.iter().map(span).collect(), lags: Lags::default() }
    }

    pub(crate) fn meets(&self, Precedence { first, lag, second }: Precedence) -> bool {
        self.spans[first].deadline + self.lags.ticks(lag) <= self.spans[second].release
    }

    /// The order that the timeline gives the events of `graph`.
    pub(crate) fn order(&self, graph: &EventGraph) -> Result<Order, Stop> {
        Order::new(graph, |precedence| self.meets(precedence))
    }

    /// The order among the actions alone, with nothing said of when a frame has arrived.
    pub(crate) fn order_of_actions(&self, graph: &EventGraph) -> Result<Order, Stop> {
        Order::new(graph, |precedence| precedence.lag == Lag::Skew && self.meets(precedence))
    }
}
