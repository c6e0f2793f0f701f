//! The prover and the synthesizer, through the crate's public functions.

mod assume;
mod engines;
mod functions;
mod lint;
mod many_goals;
mod over_time;
mod process_faults;
mod proofs;
mod signals;
mod spin;
mod steering;
mod synth_random;
mod synthesis;
mod verify_random;

use holdfast_synth_test_support as common;
