//! Runs a fault-injection campaign on a rig, judges what the boards reported, and writes reports.
//!
//! The judge believes the boards' records and the frames seen on the bus, and nothing else. It
//! does not know which rig it is driving.
//!
//! | Module | Job |
//! |---|---|
//! | `plan`, `counterexample` | what is asked for: options, a plan file, or a run that the verifier found |
//! | `campaign`, `period_plan` | the inputs, faults and delays that a plan gives each period |
//! | `value_type`, `input_frame`, `outages` | a frame's signals; other devices' frames; boards that are down |
//! | `location`, `budget`, `placements` | where a fault can strike, how often, and which sets of faults ran |
//! | `planner`, `simulator`, `state` | chooses inputs and faults, by running the model on the host |
//! | `variation` | delays, clock offsets and background traffic |
//! | `sequencer` | numbers the periods, and has the plan wait for a board that comes back |
//! | `run`, `link`, `injector`, `devices` | drives a rig, injects the faults, and sends the input frames |
//! | `receiver_faults` | on a shared bus, asks the receivers for the faults and checks their answers |
//! | `period_starts`, `reference` | when each period begins on the rig's clock |
//! | `period_log`, `period` | files what the rig observes by period |
//! | `judge`, `conformance`, `finding` | what is wrong with one period |
//! | `outcome`, `timing`, `report` | the sum of all periods; that as JSON, JUnit, HTML and text |
//! | `jobs`, `bus_log` | shares the periods among runs that go on at once; one log for several runs |
//! | `steering`, `shrink`, `sweep` | further runs: to what was not reached, to reduce a failure, and to go beyond the budgets |

mod budget;
mod bus_log;
mod campaign;
mod candump;
mod conformance;
mod counterexample;
mod devices;
mod fatal;
mod finding;
mod injector;
mod input_frame;
mod jobs;
mod judge;
mod junit;
mod link;
mod location;
mod outages;
mod outcome;
mod period;
mod period_log;
mod period_plan;
mod period_starts;
mod placements;
mod plan;
mod planner;
mod receiver_faults;
mod reference;
mod report;
mod run;
mod sequencer;
mod shrink;
mod simulator;
mod state;
mod steering;
mod sweep;
mod timing;
mod value_type;
mod variation;

pub use bus_log::BusLog;
pub use campaign::Campaign;
pub use counterexample::TraceStep;
pub use fatal::SourceLines;
pub use finding::Verdict;
pub use junit::{junit_case, junit_file};
pub use outcome::{EndedJob, Outcome, Reduced, SweepStep};
pub use plan::{Plan, Strategy};
pub use planner::InputSolver;
pub use report::{ImageInfo, Proof, ProofVerdict, Report, Setting};
pub use run::{run, run_with_source_lines};
pub use shrink::shrink;
pub use sweep::sweep;
pub use timing::GatewayDelay;

use finding::{Finding, FindingKind};

#[cfg(test)]
fn closed(text: &str) -> holdfast_model::ClosedModel {
    holdfast_model::parse(text, "model").unwrap().to_closed().unwrap()
}
