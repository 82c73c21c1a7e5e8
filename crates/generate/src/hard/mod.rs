//! Methods for the faults that defeat both PODEM and the SAT solver, as in arithmetic.

pub(crate) mod effects;
pub(crate) mod exhaust;
pub(crate) mod invariants;
pub(crate) mod mutate;
