//! The order of the searches, from the cheapest to the dearest, so that no fault holds up easier ones.
//!
//! Every budget is in work, so the clock has no say, and the last ones see to it that a run ends.

use crate::batches::{self, Until};
use crate::engines::{Context, FIRST_CONFLICTS, Pool, Search, Shared, has_rounds};
use crate::hard::invariants::{self, NecessaryInputs};
use crate::hard::{effects, exhaust, mutate};
use crate::state::State;
use atpg_sat_flow::{EngineKind, Job, Options, Stages, Work};
use atpg_sat_model::{NodeId, Testability};
use atpg_sat_netlist::{Limit, Verdict};
use index_vec::IndexVec;

/// The factor on the solver's conflicts for one fault, from each round to the next.
const CONFLICT_GROWTH: u64 = 10;
/// Those in the last, unless the options say.
pub const MOST_CONFLICTS: u64 = 1_000_000;
/// A circuit is hard if so many conflicts leave a fault open, or any round leaves so many faults.
const HARD_CONFLICTS: u64 = 10_000;
const HARD_FAULTS: usize = 64;
/// With more levels than this, any one search is dear, and the circuit is hard from the start.
const DEEP: u32 = 1000;
/// The solver's propagations in a whole run, unless the options give the conflicts; and more for each fault.
const PROPAGATIONS: u64 = 4_000_000_000;
const PROPAGATIONS_PER_FAULT: u64 = 5000;
/// In a hard circuit, one round may take one in this many of the propagations that are left, since the next round has
/// more to offer than the solver. One anchored search has a share of its own.
const ROUND_SHARE: u64 = 3;
const ANCHORED_SHARE: u64 = 2;
/// The nodes that a whole run may simulate for the hard faults; and more for each fault.
const SIMULATION: u64 = 200_000_000_000;
const SIMULATION_PER_FAULT: u64 = 100_000;
/// Simulating so many takes about as long as a conflict.
const NODES_PER_CONFLICT: u64 = 30_000;
/// The mutated words in a row that may detect nothing: at first, and at most.
const FIRST_PATIENCE: u64 = 24;
const MOST_PATIENCE: u64 = 20_000;

struct Stage {
    /// Whether it runs. That is asked when its turn comes, since an earlier stage may find the circuit hard.
    applies: fn(&Options, is_hard: bool) -> bool,
    run: fn(&mut Ladder),
}

const STAGES: [Stage; 9] = [
    Stage {
        applies: |options, is_hard| may_adapt(options) && !is_hard,
        run: |ladder| _ = ladder.search(Search::LearningPodem, Until::Stuck),
    },
    Stage { applies: |_, is_hard| is_hard, run: |ladder| ladder.simulate(FIRST_PATIENCE) },
    Stage { applies: |_, is_hard| is_hard, run: |ladder| ladder.search_windows(Until::Futile) },
    // The first stage has not run, or has not come to its end.
    Stage {
        applies: |options, is_hard| options.engine == EngineKind::Auto && (is_hard || !may_adapt(options)),
        run: |ladder| ladder.search_gates(Search::LearningPodem),
    },
    Stage {
        applies: |options, _| options.engine == EngineKind::Auto,
        run: |ladder| ladder.search_gates(Search::PlainPodem),
    },
    // Windows that were futile among many faults with tests may not be so among those that are left.
    Stage { applies: |_, is_hard| is_hard, run: |ladder| ladder.search_windows(Until::Done) },
    Stage {
        applies: |options, _| matches!(options.engine, EngineKind::Classic(_)),
        run: |ladder| {
            if let EngineKind::Classic(algorithm) = ladder.context.options.engine {
                ladder.search(Search::Classic(algorithm), Until::Done);
            }
        },
    },
    Stage {
        applies: |options, _| !matches!(options.engine, EngineKind::Classic(_)) && !has_rounds(options),
        run: |ladder| _ = ladder.search(Search::Sat(ladder.context.options.conflicts), Until::Done),
    },
    Stage { applies: |options, _| has_rounds(options), run: |ladder| ladder.solve_in_rounds() },
];

/// Whether the options leave it to the run what to do about a hard circuit. Otherwise none counts as hard.
fn may_adapt(options: &Options) -> bool {
    options.random && options.drop && options.engine == EngineKind::Auto
}

pub(crate) fn is_deep(levels: &IndexVec<NodeId, u32>, options: &Options) -> bool {
    may_adapt(options) && levels.iter().any(|&level| level > DEEP)
}

/// Gives the open faults to each search that the options ask for.
pub(crate) fn climb(
    state: &mut State,
    levels: &IndexVec<NodeId, u32>,
    costs: &Testability,
    stages: &mut Stages,
    level: log::Level,
) -> Work {
    let Job { model, faults, options, .. } = state.job;
    let (shared, faults) = (Shared::new(model), faults.len() as u64);
    let mut ladder = Ladder {
        context: Context { model, costs, shared: Some(&shared), options, observer: None },
        state,
        levels,
        stages,
        level,
        work: Work::default(),
        propagations: options.conflicts.map_or(PROPAGATIONS + PROPAGATIONS_PER_FAULT * faults, |_| u64::MAX),
        simulation: SIMULATION + SIMULATION_PER_FAULT * faults,
        necessary: None,
        has_had_windows: false,
    };
    for Stage { applies, run } in STAGES {
        if applies(options, ladder.state.is_hard) {
            run(&mut ladder);
        }
    }
    ladder.work
}

struct Ladder<'a, 'b> {
    context: Context<'a>,
    state: &'a mut State<'b>,
    levels: &'a IndexVec<NodeId, u32>,
    stages: &'a mut Stages,
    level: log::Level,
    work: Work,
    /// What is left of the run's budgets.
    propagations: u64,
    simulation: u64,
    /// What the sweep for invariants has left, once there was one.
    necessary: Option<NecessaryInputs>,
    /// Whether every open fault has had its windows.
    has_had_windows: bool,
}

impl<'b> Ladder<'_, 'b> {
    fn timed(&mut self, name: &'static str, work: impl FnOnce(&mut State<'b>)) {
        let state = &mut *self.state;
        self.stages.time(name, || (!state.is_over()).then(|| work(state)));
        log::log!(self.level, "{name}: {} faults left, {} patterns", state.open.len(), state.patterns.rows());
    }

    /// Tells whether each open fault had its turn.
    fn search(&mut self, search: Search, until: Until) -> bool {
        let (mut pool, mut is_whole) = (Pool::new(self.context, search), true);
        self.timed(search.name(), |state| is_whole = batches::run(state, &mut pool, until));
        if !matches!(search, Search::LearningPodem) {
            self.propagations = self.propagations.saturating_sub(pool.propagations());
        }
        if pool.backtracks().is_some() {
            pool.close(&mut self.work);
        }
        is_whole
    }

    fn search_windows(&mut self, until: Until) {
        self.has_had_windows = self.has_had_windows || self.search(Search::Windows(self.levels), until);
    }

    /// In a hard circuit, what a search on the gates keeps giving up is left to the solver's rounds.
    fn search_gates(&mut self, search: Search) {
        let may_leave = self.state.is_hard && has_rounds(self.context.options);
        self.search(search, if may_leave { Until::Futile } else { Until::Done });
    }

    /// Simulation, for about as long as the solver would take with so many conflicts for each fault.
    fn simulate(&mut self, conflicts: u64) {
        let mut left = self.simulation;
        self.timed("exhaustion", |state| exhaust::run(state, conflicts.saturating_mul(NODES_PER_CONFLICT), &mut left));
        self.timed("stir", |state| mutate::run(state, conflicts.clamp(FIRST_PATIENCE, MOST_PATIENCE), &mut left));
        self.simulation = left;
    }

    fn prove_by_invariants(&mut self, conflicts: u64) {
        let mut necessary = self.necessary.take();
        self.timed("invariants", |state| {
            necessary.get_or_insert_with(|| invariants::sweep(state)).search(state, conflicts)
        });
        self.necessary = necessary;
    }

    /// Each new test is another response to start from, so this goes on for as long as it finds any.
    fn search_anchored(&mut self, conflicts: u64) {
        let mut open = usize::MAX;
        while std::mem::replace(&mut open, self.state.open.len()) > open && open > 0 && self.propagations > 0 {
            let stream = conflicts ^ (open as u64) << 32;
            let anchors = self.stages.time("anchored", || effects::anchors(self.state, self.levels, stream));
            let until = Until::Fruitless { conflicts, propagations: self.propagations / ANCHORED_SHARE };
            self.search(Search::Anchored(&anchors, conflicts), until);
        }
    }

    /// The solver's rounds, each with more conflicts for a fault. In a hard circuit, other methods go before each.
    fn solve_in_rounds(&mut self) {
        let options = self.context.options;
        let most = options.conflicts.unwrap_or(MOST_CONFLICTS);
        let mut conflicts = FIRST_CONFLICTS.min(most);
        loop {
            if self.state.is_hard {
                self.simulate(conflicts);
                self.prove_by_invariants(conflicts);
                self.search_anchored(conflicts);
            }
            let propagations = self.propagations / if self.state.is_hard && conflicts < most { ROUND_SHARE } else { 1 };
            self.search(Search::Sat(Some(conflicts)), Until::Spent { conflicts, propagations });
            if options.is_out_of_time() {
                return;
            } else if self.state.open.is_empty() || conflicts == most || self.propagations == 0 {
                break;
            }
            self.state.is_hard |=
                (conflicts >= HARD_CONFLICTS || self.state.open.len() >= HARD_FAULTS) && may_adapt(options);
            conflicts = conflicts.saturating_mul(CONFLICT_GROWTH).min(most);
        }
        // What the budget did not reach is given up too.
        let State { open, classes, .. } = &mut *self.state;
        open.iter().for_each(|&fault| classes.verdicts[fault] = Verdict::Aborted(Limit::Conflicts));
    }
}
