//! Checking, proving and synthesizing models, and solving games.

mod aiger;
mod errors;
mod games;
mod goals;
mod patterns;
mod verdicts;
