//! One period of a model, as a circuit. The prover fixes the picks and leaves the adversary's
//! choices free; synthesis fixes the adversary's and leaves the picks free.

mod adversary;
mod environment;
mod event_graph;
mod execute;
mod failure;
mod order;
mod past;
mod phase;
mod scenario;
mod site;
mod state;
mod state_var;

pub(crate) use adversary::Adversary;
pub(crate) use environment::{Arrivals, Environment};
pub(crate) use event_graph::{EventGraph, Frame, Picks};
pub(crate) use execute::{Period, Property};
pub(crate) use order::{Lag, Order, Precedence};
pub(crate) use past::{past_state, step_pasts};
pub(crate) use scenario::{Counterexample, Scenario};
pub(crate) use site::{Occurrence, Site};
pub(crate) use state::State;
pub(crate) use state_var::{StateKind, StateVar};
