//! How much a file may expand to, so that a loop or a count cannot exhaust time or memory.

use atpg_sat_netlist::Problem;

/// The signals and characters that any file may expand to.
pub(crate) const MOST_WORK: usize = 1 << 26;
/// What is added to that for each byte of the file, since a long test is rightly a long file.
const WORK_PER_BYTE: usize = 200;
/// What storing a cycle costs beside its signals.
pub(crate) const WORK_PER_CYCLE: usize = 64;

/// The work that a text of this size may take.
pub(crate) fn work_for(bytes: usize) -> usize {
    MOST_WORK + WORK_PER_BYTE * bytes
}

/// The error for patterns that would take more.
pub(crate) fn too_long(line: u32) -> Problem {
    let message = "the patterns expand to far more than the file's size lets expect";
    Problem::error("limit", message, "check its loops and repeat counts").at(line)
}
