//! One period of a model, as a circuit. The prover fixes the picks and leaves the adversary's
//! choices free; synthesis fixes the adversary's and leaves the picks free.
//!
//! One bit says whether the adversary's choices are legal: the inputs meet `assume`, each fault
//! keeps to its budget, and the outcomes of the races form no cycle with the order that the windows
//! impose.
//!
//! A value is a tree of choices with whole words at its leaves, and equal gates are one gate. Data
//! that is only copied and compared therefore costs little more at 32 bits than at 1, and `m * m`
//! on two boards is one multiplier. Each signal of a frame is a value of its own. The solver looks
//! into a large division only when the answer depends on it.
//!
//! For a fault of a process, further bits choose where it stops, which of its queued frames are
//! lost, and what it sends if it is byzantine. A frame counts as queued until its sender has run an
//! action that must come after the delivery.
//!
//! Besides the variables, a period leaves this state for the next:
//!
//! | Construct | State |
//! |---|---|
//! | `prev(e)`, `ever(e)` | the value of `e`; one bit |
//! | `held(e, n)` | a counter up to `n - 1`, so 16 bits at most |
//! | `every` | a counter of the period's number, which different rates share where they can |
//! | `max` | a counter of the faults so far |
//! | `max` with `periods` | a timer for each of the last `max` faults, or the number of faults in each period, whichever is smaller |
//! | `crash` | one bit for each process |
//! | `reset` or `byzantine` with `max` | a bit or a timer for each process. Staying down needs no state: it is the same as coming back and stopping at once |
//!
//! A call of a user's function returns free bits, unless an earlier call in the period had the same
//! arguments. Across periods, the SAT solver ties two calls together when a run first gives them
//! different results. Binary decision diagrams (BDDs) cannot do that, so a violation that they find
//! counts only if no function changes in it.

mod adversary;
mod cover;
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
pub(crate) use execute::{Period, PeriodEnd, Property};
pub(crate) use order::{Lag, Order, Precedence};
pub(crate) use past::{past_state, step_pasts};
pub(crate) use scenario::{Counterexample, Scenario};
pub(crate) use site::{Occurrence, Site};
pub(crate) use state::State;
pub(crate) use state_var::{StateKind, StateVar};
