//! One period of a model, as a circuit. The prover fixes the picks and leaves the adversary's
//! choices free; synthesis fixes the adversary's and leaves the picks free.

mod adversary;
mod execute;
mod graph;
mod order;
mod scenario;
mod sketch;

pub(crate) use adversary::{Adversary, Arrivals, Environment};
pub(crate) use execute::{Ending, Period, Property};
pub(crate) use graph::{Edge, acyclic, topological_order};
pub(crate) use order::{Lag, Order, Precedence, ranks};
pub(crate) use scenario::{Attack, Scenario};
pub(crate) use sketch::{Picks, Site, Sketch, Strike};
