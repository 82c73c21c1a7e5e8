//! Searches for tests that work on the gates themselves, with no formula to build first.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod classic;
mod image;
mod learning;

pub use classic::{Algorithm, Limits, engine};
pub use image::necessary_inputs;
pub use learning::{Background, DetachedSearch, EffortLimit, Given, JointSearch, LearningPodem, Lemmas, Misfit, Test};
