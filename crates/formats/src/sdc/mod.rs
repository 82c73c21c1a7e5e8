//! Timing constraints in SDC, as far as they say which paths may be late.
//!
//! Reading goes from text over Tcl commands and the design's objects to constraints, and from those to exceptions.
//! Wherever a constraint is taken roughly, it excepts more paths and never fewer.

mod arguments;
mod clocks;
mod commands;
mod constants;
mod constraints;
mod errors;
mod names;
mod paths;
mod queries;
mod tcl;
mod write;

pub(crate) use names::unescaped;
pub(crate) use write::OPENING;
pub use write::{Phase, write_normal_use, write_phase};

use crate::Source;
use atpg_sat_netlist::{Design, Exceptions, Problem};

/// Reads a flat file of constraints.
pub fn read(source: &Source, design: &Design) -> Result<Exceptions, Problem> {
    let constraints = tcl::parse(source).and_then(|script| commands::run(&script, design, source.decoding));
    Ok(paths::exceptions(design, &constraints.map_err(|problem| problem.in_file(&source.name))?))
}
