//! STIL, the tester format of IEEE 1450.
//!
//! Reading goes from text over statements and definitions to the cycles that the file applies. Only
//! those say what it means: it is refused unless they are loads and captures as `docs/scan.md` has them.

mod data;
mod definitions;
mod expand;
mod interpret;
mod names;
mod patterns;
mod syntax;
mod waveforms;
mod write;

pub use interpret::StilFile;
pub use syntax::is_stil;
pub use write::{write, write_for};

use atpg_sat_netlist::Problem;

/// What opens an annotation that holds a line of the set-up.
const SETUP_NOTE: &str = "atpg-sat setup:";

/// The error for a file that is no valid STIL.
fn invalid(line: u32, message: impl Into<String>) -> Problem {
    Problem::error("syntax", message, "correct it as IEEE 1450 says; if the file was cut off, copy it again").at(line)
}

/// The error for valid STIL that cannot be obeyed.
fn unsupported(line: u32, what: impl std::fmt::Display) -> Problem {
    let remedy = "write plain scan patterns: one load, one measure and at most one pulse for each";
    Problem::error("stil-unsupported", format!("{what}, which cannot be simulated"), remedy).at(line)
}

/// The error for patterns that would take too much time or memory.
fn too_long(line: u32) -> Problem {
    let message = "the patterns expand to far more than the file's size lets expect";
    Problem::error("limit", message, "check its loops and repeat counts").at(line)
}
