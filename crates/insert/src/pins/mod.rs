//! The test pins: which they are, and what joins them to the chains.

mod choice;
mod names;
mod pads;
mod switches;
mod wiring;
mod words;

pub(crate) use choice::{Chooser, Needs, Pins};
pub(crate) use names::{Named, Site};
pub(crate) use wiring::{Exit, Wiring};
