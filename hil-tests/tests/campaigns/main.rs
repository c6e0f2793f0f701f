//! Campaigns, conformance, shrinking and replay, on real firmware in real QEMU.

mod bugs;
mod counterexamples;
mod exact;
mod failing_boards;
mod over_time;
mod replay;
mod signals;
mod steering;
mod strategies;
mod workout;
