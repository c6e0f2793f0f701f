//! The whole tool, from a model to a verdict on real firmware in real QEMU.

mod boards;
mod build;
mod clock;
mod cppcheck;
mod libraries;
mod operators;
mod plant;
mod planted;
mod production;
mod runs;
mod toolchain;
mod tools;
mod user_c;
