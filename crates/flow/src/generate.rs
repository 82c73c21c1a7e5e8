//! Test generation from start to end.

use crate::engines::{Pool, blame};
use crate::state::State;
use crate::{Job, Options, Progress, Stages, random, rounds};
use atpg_sat_model::{FaultId, FaultList, Model, Testability};
use atpg_sat_netlist::{Patterns, Verdict};
use index_vec::IndexVec;

/// Patterns, and what is known of each fault.
#[derive(Clone, Debug)]
pub struct TestSet {
    /// The stimuli with their responses.
    pub patterns: Patterns,
    /// Each fault's class. A detection was seen in a simulation of these very patterns.
    pub verdicts: IndexVec<FaultId, Verdict>,
    /// At max effort: no fewer patterns detect the faults that these were made for.
    pub lower_bound: Option<usize>,
}

/// Classifies every fault, and finds few patterns that detect all that have a test.
pub fn generate(
    model: &Model,
    faults: &FaultList,
    options: &Options,
    stages: &mut Stages,
    progress: &dyn Fn(Progress),
) -> TestSet {
    let mut state = State::new(model, faults, options, progress);
    if options.random {
        stages.time("random", || random::run(&mut state));
        log::info!("random: {} of {} faults left, {} patterns", state.open.len(), faults.len(), state.patterns.rows());
    }
    let costs = Testability::new(model);
    for pool in Pool::chain(model, &costs, options) {
        stages.time(pool.name, || rounds::run(&mut state, &pool));
        log::info!("{}: {} faults left, {} patterns", pool.name, state.open.len(), state.patterns.rows());
    }
    let without_test =
        state.verdicts.iter_mut_enumerated().filter(|(_, verdict)| matches!(verdict, Verdict::Redundant(_)));
    let suspects = without_test.map(|(fault, verdict)| (faults.get(fault), verdict)).collect();
    stages.time("blame", || blame(model, suspects, options));
    if options.is_out_of_time() {
        // Each verdict is already true of the patterns as they are.
        let responses = state.responses();
        return TestSet {
            patterns: Patterns::new(state.patterns, responses),
            verdicts: state.verdicts,
            lower_bound: None,
        };
    }
    Job { model, faults, options, progress }.improve(state, stages)
}
