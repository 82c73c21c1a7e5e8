//! Replaying one fault's test in the plain simulator, which both confirms it and shows where the fault is seen.

use atpg_sat_netlist::{Design, DesignFault, Patterns, Setup, Site};
use atpg_sat_verify::{Checker, Structure};

/// With scan: the response column at which the first of some patterns shows a fault, and the sites on the way there with
/// their good values.
pub(crate) fn sensitized_path(
    design: &Design,
    setup: &Setup,
    pattern: &Patterns,
    fault: DesignFault,
) -> Option<(usize, Vec<(Site, bool)>)> {
    Checker::new(&Structure::new(design, setup)).path(pattern, fault)
}

/// Without scan: a response column at which this cycle of some sequences shows a fault.
pub(crate) fn observed_column(
    design: &Design,
    setup: &Setup,
    patterns: Patterns,
    cycle: usize,
    fault: DesignFault,
) -> Option<usize> {
    Checker::new(&Structure::new(design, setup)).observed_output(&patterns, cycle, fault)
}
