//! A search that ends soon where it finds little, for a model that is only one of several to try.
//!
//! It proves no more than it comes across. Each batch is a sample from all over the model, so a search whose last
//! batches had no test is unlikely to have many more.

use crate::batches::{self, Until};
use crate::engines::{Context, Pool, Search, Shared};
use crate::search::take_known;
use crate::state::State;
use crate::{random_phase, x_paths};
use atpg_sat_flow::{EngineKind, Generated, Job, Work};
use atpg_sat_model::Testability;
use atpg_sat_netlist::{LogicMatrix, Proof};

/// The solver's conflicts for one fault, unless the options say. A harder one may be easy in the next model.
const CONFLICTS: u64 = 1000;

/// One implication of the search on the gates takes about as long as so many propagations of the solver.
const PROPAGATIONS_PER_IMPLICATION: u64 = 2;

/// Finds tests until so many implications in a row have given none. Also gives the implications that it took.
/// `known` are stimuli from an earlier run. The solver must be one that can stop.
pub fn search_while_fruitful(job: Job, known: Option<&LogicMatrix>, patience: u64) -> (Generated, u64) {
    let (mut state, costs) = (State::new(job), Testability::new(job.model));
    let shared = Shared::new(job.model);
    for fault in x_paths::blocked(job.model, job.faults, &state.open) {
        state.classes.set_no_test(fault, Proof::Search);
    }
    state.drop_settled();
    if let Some(known) = known {
        take_known(&mut state, known);
    } else if job.options.random {
        random_phase::run(&mut state);
    }
    let (context, mut work, mut spent) = (
        Context { model: job.model, costs: &costs, shared: Some(&shared), options: job.options, observer: None },
        Work::default(),
        0,
    );
    let solver = Search::Sat(Some(job.options.conflicts.unwrap_or(CONFLICTS)));
    let searches = [(Search::LearningPodem, 1), (solver, PROPAGATIONS_PER_IMPLICATION)];
    for (search, scale) in searches.into_iter().skip(usize::from(job.options.engine == EngineKind::Sat)) {
        let mut pool = Pool::new(context, search);
        batches::run(&mut state, &mut pool, Until::Barren { propagations: patience * scale });
        spent += pool.propagations() / scale;
        log::debug!("{}: {} faults left after {spent} implications", search.name(), state.open.len());
        pool.close(&mut work);
    }
    (Generated { stimuli: vec![state.patterns], classes: state.classes, work }, spent)
}
