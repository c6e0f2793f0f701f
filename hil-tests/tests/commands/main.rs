//! The commands as a user meets them. They share one test program, because each takes time to link.
//! What goes deep into the firmware is in `emulated`, `campaigns` and `physical`.

mod dbc;
mod files;
mod first_use;
mod proofs;
mod released;
mod reports;
mod sources;
