//! The engines of a run, one for each thread.

use crate::state::is_unobservable;
use crate::{EngineKind, Options};
use atpg_sat_miter::{AnchoredSearch, Anchors, SatEngine, WindowProver};
use atpg_sat_model::{Engine, Event, Fault, Model, NodeId, Observer, Outcome, Testability};
use atpg_sat_netlist::{Limit, Proof};
use atpg_sat_structural::{Algorithm, LearningPodem, Limits, Patience, engine};
use index_vec::IndexVec;
use rayon::prelude::*;
use std::cell::RefCell;
use std::sync::OnceLock;
use thread_local::ThreadLocal;

const SAT: &str = "sat";
const ANCHORED: &str = "anchored";
/// About the time that it takes to build a formula and load it into a SAT solver.
pub const PRE_PASS_PATIENCE: Patience = Patience::Implications(120_000);
/// In arithmetic, deciding inputs only finds many a test that learning misses, long before SAT would.
const SECOND_PASS_BACKTRACKS: u64 = 32;
/// Without learning, more backtracks settle few more faults.
pub const CLASSIC_BACKTRACKS: u64 = 1000;
/// FAN settles nearly all that it can within these.
const FAN_BACKTRACKS: u64 = 50;

/// How often the searches of a run had to go back. A count is missing if no search keeps it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    /// The backtracks of a search on the gates.
    pub backtracks: Option<u64>,
    /// The conflicts of the SAT solver.
    pub conflicts: Option<u64>,
}

/// The outcomes of one work item, once it is done.
pub(crate) type Done = OnceLock<Vec<Outcome>>;

/// One kind of search, on all threads.
pub(crate) struct Pool<'a> {
    pub(crate) name: &'static str,
    /// What a trace calls it.
    title: &'static str,
    make: Box<dyn Fn() -> Box<dyn Engine + 'a> + Sync + 'a>,
    engines: ThreadLocal<RefCell<Box<dyn Engine + 'a>>>,
}

impl<'a> Pool<'a> {
    /// The searches that the options ask for. Each takes what the one before gave up.
    pub(crate) fn chain(
        model: &'a Model,
        costs: &'a Testability,
        options: &Options,
        observer: Observer<'a>,
    ) -> Vec<Self> {
        let &Options { solver, backtracks, conflicts, ref deadline, .. } = options;
        let value = deadline.clone();
        let sat =
            Self::new(SAT, move || Box::new(SatEngine::new(model, solver, conflicts).until(&value).watched(observer)));
        match options.engine {
            EngineKind::Auto => {
                let patience = backtracks.map_or(PRE_PASS_PATIENCE, Patience::Backtracks);
                let limits =
                    Limits { backtracks: backtracks.unwrap_or(SECOND_PASS_BACKTRACKS), deadline: deadline.clone() };
                let learning = move || Box::new(LearningPodem::new(model, costs, patience, observer)) as _;
                vec![
                    Self { title: "learning podem", ..Self::new("podem", learning) },
                    Self::new("plain podem", move || engine(Algorithm::Podem, model, costs, limits.clone(), observer)),
                    sat,
                ]
            }
            EngineKind::Sat => vec![sat],
            EngineKind::Classic(algorithm) => {
                let default = if algorithm == Algorithm::Fan { FAN_BACKTRACKS } else { CLASSIC_BACKTRACKS };
                let limits = Limits { backtracks: backtracks.unwrap_or(default), deadline: deadline.clone() };
                vec![Self::new(algorithm.name(), move || engine(algorithm, model, costs, limits.clone(), observer))]
            }
        }
    }

    /// Proofs from a fault's surroundings alone.
    pub(crate) fn of_windows(model: &'a Model, levels: &'a IndexVec<NodeId, u32>, options: &Options) -> Self {
        let deadline = options.deadline.clone();
        Self::new("windows", move || Box::new(WindowProver::new(model, levels, &deadline)))
    }

    /// Tests among the patterns with some given responses.
    pub(crate) fn of_anchors(model: &'a Model, anchors: &'a Anchors, conflicts: u64, options: &Options) -> Self {
        let deadline = options.deadline.clone();
        Self::new(ANCHORED, move || Box::new(AnchoredSearch::new(model, anchors, conflicts, &deadline)))
    }

    fn new(name: &'static str, make: impl Fn() -> Box<dyn Engine + 'a> + Sync + 'a) -> Self {
        Self { name, title: name, make: Box::new(make), engines: ThreadLocal::new() }
    }

    pub(crate) fn is_solver(&self) -> bool {
        [SAT, ANCHORED].contains(&self.name)
    }

    /// The backtracks or conflicts of its engines so far.
    pub(crate) fn backtracks(&mut self) -> Option<u64> {
        self.engines.iter_mut().map(|engine| engine.get_mut().backtracks()).sum()
    }

    pub(crate) fn propagations(&mut self) -> u64 {
        self.engines.iter_mut().map(|engine| engine.get_mut().propagations()).sum()
    }

    /// Each fault's outcome from the first of some pools that does not give it up.
    pub(crate) fn search_in_turn(
        pools: &[Self],
        model: &Model,
        faults: &[Fault],
        options: &Options,
        observer: Observer,
    ) -> Vec<Outcome> {
        let at_sight = |fault: &Fault| is_unobservable(model, *fault).then_some(Outcome::NoTest(Proof::Unobservable));
        let mut outcomes: Vec<Option<Outcome>> = faults.iter().map(at_sight).collect();
        for pool in pools {
            let is_open = |position: &usize| matches!(outcomes[*position], None | Some(Outcome::GaveUp(_)));
            let open: Vec<usize> = (0..faults.len()).filter(is_open).collect();
            observer.filter(|_| !open.is_empty()).inspect(|observer| observer(Event::Start(pool.title)));
            let items: Vec<Vec<Fault>> = open.iter().map(|&position| vec![faults[position]]).collect();
            for (position, outcome) in open.into_iter().zip(pool.search(&items, options, &|_| {})) {
                outcomes[position] = Some(outcome.unwrap_or(Outcome::GaveUp(Limit::Time)));
            }
        }
        outcomes.into_iter().map(|own| own.unwrap_or(Outcome::GaveUp(Limit::Conflicts))).collect()
    }

    /// Ends the pool, and records its count.
    pub(crate) fn close(mut self, work: &mut Work) {
        let count = self.backtracks();
        let sum = if self.is_solver() { &mut work.conflicts } else { &mut work.backtracks };
        *sum = count.map(|count| count + sum.unwrap_or(0));
    }

    /// The outcomes of the faults of all items, in order. A fault has none if the time was up before its turn.
    /// After each item, `show` sees those that are done.
    pub(crate) fn search(
        &self,
        items: &[Vec<Fault>],
        options: &Options,
        show: &(dyn Fn(&[Done]) + Sync),
    ) -> Vec<Option<Outcome>> {
        let done: Vec<Done> = items.iter().map(|_| OnceLock::new()).collect();
        items.par_iter().zip(&done).with_max_len(1).filter(|_| !options.is_out_of_time()).for_each(|(item, own)| {
            own.get_or_init(|| self.engines.get_or(|| RefCell::new((self.make)())).borrow_mut().search(item));
            show(&done);
        });
        let padded = |(item, own): (&Vec<Fault>, Done)| {
            own.into_inner().into_iter().flatten().map(Some).chain(std::iter::repeat(None)).take(item.len())
        };
        items.iter().zip(done).flat_map(padded).collect()
    }
}
