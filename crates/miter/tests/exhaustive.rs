//! The encoding and each solver against exhaustive simulation.

use atpg_sat_miter::{SatEngine, SolverKind};
use atpg_sat_model::Engine;
use atpg_sat_testkit::assert_engine_is_exact;

fn check(solver: SolverKind, seeds: u64) {
    assert_engine_is_exact(0..seeds, |model, faults| SatEngine::new(model, solver, None).search(faults));
}

#[test]
fn batsat_agrees_with_exhaustive_simulation() {
    check(SolverKind::Batsat, 600);
}

#[test]
fn varisat_agrees_with_exhaustive_simulation() {
    check(SolverKind::Varisat, 300);
}

#[test]
fn splr_agrees_with_exhaustive_simulation() {
    check(SolverKind::Splr, 200);
}
