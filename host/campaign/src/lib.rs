//! Runs a fault-injection campaign on a rig, judges what the boards reported, and writes it up.
//!
//! The judge believes the boards' records and the frames seen on the bus, and nothing else. It
//! does not know which rig it is driving.
//!
//! | Module | Job |
//! |---|---|
//! | `plan`, `campaign` | what is asked for, as a value and as a file; the periods that it leads to |
//! | `planner`, `forecast` | finds the placements of faults, and makes up periods |
//! | `variation` | delays, clock offsets and background traffic |
//! | `run`, `ledger`, `injector` | drives a rig, and files what it observes by period |
//! | `judge`, `conformance` | the findings on one period |
//! | `outcome`, `report` | what the periods add up to; that as JSON, JUnit, HTML and text |
//! | `shrink`, `sweep` | further runs: to reduce a failure, and to go beyond the budgets |

mod budget;
mod campaign;
mod candump;
mod conformance;
mod finding;
mod forecast;
mod injector;
mod judge;
mod ledger;
mod link;
mod outcome;
mod period;
mod placements;
mod plan;
mod planner;
mod report;
mod run;
mod shrink;
mod site;
mod state;
mod sweep;
mod timing;
mod variation;

pub use campaign::Campaign;
pub use finding::Verdict;
pub use outcome::Outcome;
pub use plan::{Happening, Plan, Strategy};
pub use report::{ImageInfo, Proof, ProofVerdict, Report, Setting, junit_case, junit_file};
pub use run::run;
pub use shrink::{Reduced, shrink};
pub use sweep::{SweepStep, sweep};
pub use timing::GatewayDelay;

use finding::{Finding, FindingKind};
use outcome::{Coverage, FrameStory, TroubledPeriod};
use placements::Placements;
use timing::{Measure, Timing};

#[cfg(test)]
fn closed(text: &str) -> holdfast_model::ClosedModel {
    holdfast_model::parse(text, "model").unwrap().to_closed().unwrap()
}
