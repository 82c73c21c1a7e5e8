//! Tests without scan: independent sequences, each from the unknown state.
//!
//! Every budget here is in gates simulated, or in what takes about as long, so the clock has no say.
//! Internal to `atpg-sat`: this interface may change in any release.

mod classify;
mod cost;
mod covering;
mod edit;
mod explore;
mod extend;
mod frames;
mod lookahead;
mod polish;
mod prove;
mod record;
mod state;
mod trial;
mod trim;
mod trimmer;
mod weights;

pub use classify::classify;
pub use cost::{Cost, Selection};
pub use prove::Prover;
pub use trim::{Trimmed, finish, trim};
