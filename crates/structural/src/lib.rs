//! Searches for tests that work on the gates themselves, with no formula to build first.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod circuits;
mod learning;
mod podem;

pub use learning::{DetachedSearch, JointSearch, LearningPodem, Patience};
pub use podem::Podem;
