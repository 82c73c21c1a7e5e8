//! Proving that a fault has no test among the patterns that have some input values.
//!
//! The values are constants in a merged miter, so all that they decide is gone before the solver starts.

use crate::SolverKind;
use crate::formula::{Formula, TRUE, signed};
use crate::solvers::Answer;
use atpg_sat_model::Deadline;
use atpg_sat_model::{Cone, Cube, Fault, Gate, Lit, MergedMiter, Model, Origin};

use index_vec::index_vec;

/// Whether that is proved within so many conflicts.
pub fn has_no_test_given(model: &Model, fault: Fault, given: &Cube, conflicts: u64, deadline: &Deadline) -> bool {
    let mut cone = Cone::new(model);
    cone.move_to(model, Origin::Sites(fault.sites.to_vec()));
    let mut spread = cone.nodes().to_vec();
    spread.sort_unstable();
    let miter = MergedMiter::new(model, given, [(fault, &spread[..])]);
    let (gates, mut formula) = (miter.gates(), Formula::new());
    let mut literals = index_vec![TRUE; gates.len()];

    for node in miter.needed(|node| gates[node].fanins()) {
        let read = |lit: Lit| signed(literals[lit.node()], lit);
        literals[node] = match gates[node] {
            Gate::True => TRUE,
            Gate::Input(_) => formula.free(),
            Gate::And(fanins) => formula.and(fanins.map(read)),
            Gate::Xor([a, b]) => formula.xor(read(a), read(b)),
        };
    }
    let escape = miter.escapes()[0];
    let mut solver = SolverKind::Batsat.load(&formula.cnf, Some(conflicts), deadline);
    matches!(solver.solve(&[signed(literals[escape.node()], escape)]), Answer::Unsatisfiable)
}
