//! The paper's engines, and the explicit games that one of them is built on.

mod explicit;
mod models;
