//! Checking, proving and synthesizing models, and solving games.

mod errors;
mod games;
mod patterns;
mod verdicts;
