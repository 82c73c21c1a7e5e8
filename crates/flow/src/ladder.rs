//! The order of the searches, from the cheapest to the dearest, so that no fault holds up easier ones.
//!
//! Every budget is in work, so the clock has no say, and the last ones see to it that a run ends.

use crate::engines::{Pool, Work};
use crate::hard::invariants::{self, Corners};
use crate::hard::{effects, exhaust, stir};
use crate::rounds::{self, Until};
use crate::state::State;
use crate::{EngineKind, Options, Stages};
use atpg_sat_model::{NodeId, Testability};
use atpg_sat_netlist::{Limit, Verdict};
use index_vec::IndexVec;

/// The solver's conflicts for one fault in the first round.
const FIRST_CONFLICTS: u64 = 1000;
/// Those in the last, unless the options say.
pub const MOST_CONFLICTS: u64 = 1_000_000;
/// A circuit is hard if so many conflicts leave a fault open, or any round leaves so many faults.
const HARD_CONFLICTS: u64 = 10_000;
const HARD_FAULTS: usize = 64;
/// The solver's propagations in a whole run, unless the options give the conflicts; and more for each fault.
const PROPAGATIONS: (u64, u64) = (4_000_000_000, 5000);
/// Likewise the nodes that are simulated for the hard faults.
const SIMULATION: (u64, u64) = (200_000_000_000, 100_000);
/// Simulating so many takes about as long as a conflict.
const NODES_PER_CONFLICT: u64 = 30_000;
/// The words in a row that may detect nothing: at first, and at most.
const PATIENCE: [u64; 2] = [24, 20_000];

/// With more levels than this, any one search is dear.
const DEEP: u32 = 1000;

/// Whether the options leave it to the run what to do about a hard circuit.
fn may_adapt(options: &Options) -> bool {
    options.random && options.drop && options.engine == EngineKind::Auto
}

pub(crate) fn is_deep(levels: &IndexVec<NodeId, u32>, options: &Options) -> bool {
    may_adapt(options) && levels.iter().any(|&level| level > DEEP)
}

struct Ladder<'a, 'b> {
    state: &'a mut State<'b>,
    levels: &'a IndexVec<NodeId, u32>,
    stages: &'a mut Stages,
    level: log::Level,
    work: Work,
    /// What is left of the run's budgets.
    propagations: u64,
    simulation: u64,
    /// What the sweep has left, once there was one.
    corners: Option<Corners>,
}

impl<'b> Ladder<'_, 'b> {
    fn stage(&mut self, name: &'static str, work: impl FnOnce(&mut State<'b>)) {
        let state = &mut *self.state;
        self.stages.time(name, || (!state.open.is_empty() && !state.options.is_out_of_time()).then(|| work(state)));
        log::log!(self.level, "{name}: {} faults left, {} patterns", state.open.len(), state.patterns.rows());
    }

    fn run(&mut self, mut pool: Pool, until: Until, conflicts: u64) {
        self.stage(pool.name, |state| rounds::run(state, &mut pool, until, conflicts));
        self.propagations = self.propagations.saturating_sub(pool.propagations());
        if pool.backtracks().is_some() {
            pool.close(&mut self.work);
        }
    }

    /// Simulation, for about as long as the solver would take with so many conflicts for each fault.
    fn simulate(&mut self, conflicts: u64) {
        let mut left = self.simulation;
        self.stage("exhaustion", |state| exhaust::run(state, conflicts.saturating_mul(NODES_PER_CONFLICT), &mut left));
        self.stage("stir", |state| stir::run(state, conflicts.clamp(PATIENCE[0], PATIENCE[1]), &mut left));
        self.simulation = left;
    }

    /// What goes before the solver's round in a hard circuit.
    fn prepare(&mut self, conflicts: u64) {
        self.simulate(conflicts);
        let mut corners = self.corners.take();
        self.stage("invariants", |state| {
            corners.get_or_insert_with(|| invariants::sweep(state)).search(state, conflicts)
        });
        self.corners = corners;
        // Each new test is another response to start from, so this goes on for as long as it finds any.
        let (model, options, mut open) = (self.state.model, self.state.options, usize::MAX);
        while std::mem::replace(&mut open, self.state.open.len()) > open && open > 0 && self.propagations > 0 {
            let stream = conflicts ^ (open as u64) << 32;
            let anchors = self.stages.time("anchored", || effects::anchors(self.state, self.levels, stream));
            self.run(
                Pool::of_anchors(model, &anchors, conflicts, options),
                Until::Barren(self.propagations / 2),
                conflicts,
            );
        }
    }

    /// The solver's rounds, each with ten times the conflicts for a fault.
    fn solve(&mut self, costs: &Testability) {
        let (model, options) = (self.state.model, self.state.options);
        let most = options.conflicts.unwrap_or(MOST_CONFLICTS);
        let mut each = FIRST_CONFLICTS.min(most);
        loop {
            if self.state.is_hard {
                self.prepare(each);
            }
            let own = Options { engine: EngineKind::Sat, conflicts: Some(each), ..options.clone() };
            // In a hard circuit no round may take all, since the next has more to offer than the solver.
            let share = if self.state.is_hard && each < most { self.propagations / 3 } else { self.propagations };
            self.run(Pool::chain(model, costs, &own, None).remove(0), Until::Spent(share), each);
            if options.is_out_of_time() {
                return;
            } else if self.state.open.is_empty() || each == most || self.propagations == 0 {
                break;
            }
            self.state.is_hard |=
                (each >= HARD_CONFLICTS || self.state.open.len() >= HARD_FAULTS) && may_adapt(options);
            each = each.saturating_mul(10).min(most);
        }
        // What the budget did not reach is given up too.
        self.state.open.iter().for_each(|&fault| self.state.verdicts[fault] = Verdict::Aborted(Limit::Conflicts));
    }
}

/// Gives the open faults to each search that the options ask for.
pub(crate) fn climb(state: &mut State, levels: &IndexVec<NodeId, u32>, stages: &mut Stages, is_quiet: bool) -> Work {
    let (model, options, costs) = (state.model, state.options, Testability::new(state.model));
    let level = if is_quiet { log::Level::Trace } else { log::Level::Info };
    let [propagations, simulation] =
        [PROPAGATIONS, SIMULATION].map(|(all, each)| all + each * state.faults.len() as u64);
    let propagations = if options.conflicts.is_some() { u64::MAX } else { propagations };
    let mut ladder =
        Ladder { state, levels, stages, level, work: Work::default(), propagations, simulation, corners: None };
    let mut pools = Pool::chain(model, &costs, options, None);
    let has_rounds = pools.pop_if(|pool| pool.is_solver() && options.solver.can_stop()).is_some();
    if may_adapt(options) {
        if !ladder.state.is_hard {
            ladder.run(pools.remove(0), Until::Stuck, 0);
        }
        if ladder.state.is_hard {
            ladder.simulate(PATIENCE[0]);
            ladder.run(Pool::of_windows(model, levels, options), Until::Done, 0);
            pools = Pool::chain(model, &costs, options, None);
            pools.truncate(pools.len() - usize::from(has_rounds));
        }
    }
    let until = if ladder.state.is_hard && has_rounds { Until::Futile } else { Until::Done };
    pools.into_iter().for_each(|pool| ladder.run(pool, until, 0));
    if has_rounds {
        ladder.solve(&costs);
    }
    ladder.work
}
