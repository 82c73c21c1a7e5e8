//! A slow, plain simulator of a design's own cells.
//!
//! It uses neither the model nor the fast simulator, so a lowering cannot certify itself.
//! Internal to `atpg-sat`: this interface may change in any release.

mod machine;
mod path;

pub use machine::{Machine, detects};
pub use path::sensitized_path;
