//! Proofs for faults whose effect dies nearby for a reason that lies far before them.

use super::effects::local_spreads;
use crate::state::State;
use atpg_sat_miter::has_no_test_given;
use atpg_sat_model::{Cube, FaultId, MergedMiter};
use atpg_sat_netlist::Proof;
use atpg_sat_structural::necessary_inputs;
use rayon::prelude::*;

/// The nodes of its diagrams that a sweep may visit: about a minute.
const MOST_WORK: u64 = 5_000_000_000;
/// The faults that the solver takes between two reports.
const BATCH: usize = 32;

/// Open faults, each with input values that all of its tests have.
#[derive(Debug, Default)]
pub(crate) struct NecessaryInputs(Vec<(FaultId, Cube)>);

/// Settles the faults that no pattern lets escape.
pub(crate) fn sweep(state: &mut State) -> NecessaryInputs {
    let spreads = local_spreads(state);
    let suspects = spreads.iter().map(|(fault, spread)| (state.job.faults.get(*fault), &spread[..]));
    let needs = necessary_inputs(
        &MergedMiter::new(state.job.model, &Cube::default(), suspects),
        MOST_WORK,
        &state.job.options.deadline,
    );
    let mut open = Vec::new();
    for ((fault, _), needs) in spreads.into_iter().zip(needs) {
        match needs {
            None => state.classes.set_no_test(fault, Proof::Invariant),
            Some(cube) => open.extend((!cube.0.is_empty()).then_some((fault, cube))),
        }
    }
    state.drop_settled();
    state.report("invariants");
    NecessaryInputs(open)
}

impl NecessaryInputs {
    /// Settles those that have no test with their values, such as a divisor of 0, as far as these conflicts show.
    pub(crate) fn search(&mut self, state: &mut State, conflicts: u64) {
        let (model, faults, options) = (state.job.model, state.job.faults, state.job.options);
        self.0.retain(|(fault, _)| state.open.binary_search(fault).is_ok());
        for batch in self.0.chunks(BATCH) {
            let is_proved = |(fault, cube): &&(FaultId, Cube)| {
                !options.is_out_of_time()
                    && has_no_test_given(model, faults.get(*fault), cube, conflicts, &options.deadline)
            };
            let proved: Vec<&(FaultId, Cube)> = batch.par_iter().with_max_len(1).filter(is_proved).collect();
            proved.iter().for_each(|(fault, _)| state.classes.set_no_test(*fault, Proof::Invariant));
            state.drop_settled();
            state.report("invariants");
            if proved.is_empty() {
                // They get no more time than this, in this round or a later one.
                return self.0.clear();
            }
        }
    }
}
