//! Replaying one fault's test in the plain simulator, which both confirms it and shows where the fault is seen.

use atpg_sat_netlist::{Design, DesignFault, Logic, LogicMatrix, Patterns, Setup, Site};
use atpg_sat_verify::{Schedule, Wiring};

/// With scan: the response column at which a stimulus shows a fault, and the sites on the way there with their good values.
pub(crate) fn sensitized_path(
    design: &Design,
    setup: &Setup,
    stimulus: &[Logic],
    fault: DesignFault,
) -> Option<(usize, Vec<(Site, bool)>)> {
    match setup.protocol() {
        Some(_) => Wiring::under(design, setup).path_through_cycle(stimulus, fault.effect()),
        None => atpg_sat_verify::sensitized_path(design, stimulus, fault.effect()),
    }
}

/// Without scan: a response column at which this cycle of some sequences shows a fault.
pub(crate) fn observed_column(
    design: &Design,
    setup: &Setup,
    mut patterns: Patterns,
    cycle: usize,
    fault: DesignFault,
) -> Option<usize> {
    let (schedule, responses) = (Schedule::new(design, setup.clocking()?), patterns.responses.clone());
    (0..responses.width()).find(|&column| {
        (patterns.responses, patterns.is_literal) = (LogicMatrix::unknown(responses.width(), responses.rows()), true);
        patterns.responses.set(cycle, column, responses.get(cycle, column));
        schedule.detect(setup, &patterns, &[(fault.effect(), Some(cycle))])[0].is_some()
    })
}
