//! The product's whole way from an ELF file to a running chip, with the board emulated from its
//! USB port inward. The virtual chip also checks, at every flash command of every test, that the
//! microsecond count is right and that protection is not committed.

mod builds;
mod command;
mod images;
mod probes;
mod programming;
