//! Campaigns, conformance, shrinking and replay, on real firmware in real QEMU.

#[path = "../support/mod.rs"]
mod support;

mod bugs;
mod counterexamples;
mod replay;
mod strategies;
mod workout;
