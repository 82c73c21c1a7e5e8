//! The fewest bits of a vector that keep some values, or some faults detected.
//!
//! Under three-valued simulation, "these values still hold" is a monotone function of which bits are
//! kept. Its smallest cube is the path with the fewest 1-edges through its BDD.

mod justify;
mod minimum;
mod relax;
mod terms;

pub use justify::{Justification, justify, justify_within};
pub use relax::{Relaxed, relax_stimuli};
