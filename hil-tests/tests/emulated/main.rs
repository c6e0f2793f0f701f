//! The whole tool, from a model to a verdict on real firmware in real QEMU.

mod boards;
mod build;
mod clock;
mod cppcheck;
mod guarantees;
mod jobs;
mod libraries;
mod operators;
mod plant;
mod planted;
mod production;
mod production_boards;
mod production_frames;
mod production_takeover;
mod runs;
mod signals;
mod stops;
mod toolchain;
mod tools;
mod user_bugs;
mod user_c;
