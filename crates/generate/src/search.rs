//! The search for every fault's test, from start to end.

use crate::state::State;
use crate::{ladder, random_phase};
use atpg_sat_flow::{Fill, Generated, Job, Stages, fill};
use atpg_sat_model::Testability;
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::{LANES, Word};
use log::Level;

/// Finds a test for each target, or shows that this model has none. `known` are stimuli from an earlier run or a
/// similar circuit, and replace the random phase.
pub fn search(job: Job, known: Option<&LogicMatrix>, stages: &mut Stages) -> Generated {
    search_logged(job, known, stages, if known.is_some() { Level::Trace } else { Level::Info })
}

/// The same, with each stage logged at this level.
pub(crate) fn search_logged(job: Job, known: Option<&LogicMatrix>, stages: &mut Stages, level: Level) -> Generated {
    let (mut state, levels) = (State::new(job), job.model.levels());
    state.is_hard = ladder::is_deep(&levels, job.options);
    let (model, mut costs) = (job.model, None);
    // The simulation starts with serial steps, which leave a thread idle.
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| costs = Some(Testability::new(model)));
        if let Some(known) = known {
            stages.time("simulate", || take_known(&mut state, known));
        } else if job.options.random {
            stages.time("random", || random_phase::run(&mut state));
            let (open, patterns) = (state.open.len(), state.patterns.rows());
            log::log!(level, "random: {open} of {} faults left, {patterns} patterns", job.faults.len());
        }
    });
    let work = ladder::climb(&mut state, &levels, &costs.expect("the scope has waited for them"), stages, level);
    Generated { stimuli: vec![state.patterns], classes: state.classes, work }
}

pub(crate) fn take_known(state: &mut State, known: &LogicMatrix) {
    let Job { model, options, .. } = state.job;
    let filled = known.has_unknowns().then(|| fill(model, known, Fill::Random, options.seed));
    let known = filled.as_ref().unwrap_or(known);
    for first in (0..known.rows()).step_by(LANES) {
        state.take_useful(&Word::from_rows(known, first));
        if options.is_out_of_time() {
            // These may not have been tried on every fault, and must not be lost.
            return state.patterns.append(&known.select(first..known.rows()));
        }
    }
}
