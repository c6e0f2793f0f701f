//! Campaigns, conformance, shrinking and replay, on real firmware in real QEMU.

mod bugs;
mod counterexamples;
mod exact;
mod over_time;
mod replay;
mod strategies;
mod workout;
