//! The ways in which a STIL file is refused.

use atpg_sat_netlist::Problem;

/// The error for a file that is no valid STIL.
pub(super) fn invalid(line: u32, message: impl Into<String>) -> Problem {
    Problem::error("syntax", message, "correct it as IEEE 1450 says; if the file was cut off, copy it again").at(line)
}

/// The error for valid STIL that cannot be obeyed.
pub(super) fn unsupported(line: u32, what: impl std::fmt::Display) -> Problem {
    let remedy = "write plain scan patterns: for each, one load and then cycles that force, measure and pulse";
    Problem::error("stil-unsupported", format!("{what}, which cannot be simulated"), remedy).at(line)
}

/// The error for patterns that would take too much time or memory.
pub(super) fn too_long(line: u32) -> Problem {
    let message = "the patterns expand to far more than the file's size lets expect";
    Problem::error("limit", message, "check its loops and repeat counts").at(line)
}
