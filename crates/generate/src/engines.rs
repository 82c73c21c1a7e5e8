//! The engines of a run, one for each thread.

use crate::state::is_unobservable;
use atpg_sat_flow::{EngineKind, Options, Work};
use atpg_sat_miter::{AnchoredSearch, Anchors, SatEngine, WindowProver};
use atpg_sat_model::{Cube, Engine, Event, Fault, Model, NodeId, Observer, Outcome, Testability};
use atpg_sat_netlist::{Limit, Proof};
use atpg_sat_sim::spread;
use atpg_sat_structural::{Algorithm, Background, EffortLimit, LearningPodem, Lemmas, Limits, engine};
use index_vec::IndexVec;
use std::cell::RefCell;
use std::sync::OnceLock;
use thread_local::ThreadLocal;

/// About the time that it takes to build a formula and load it into a SAT solver.
pub const PRE_PASS_EFFORT: EffortLimit = EffortLimit::Implications(120_000);
/// In arithmetic, deciding inputs only finds many a test that learning misses, long before SAT would.
const SECOND_PASS_BACKTRACKS: u64 = 32;
/// Without learning, more backtracks settle few more faults.
pub const CLASSIC_BACKTRACKS: u64 = 1000;
/// FAN settles nearly all that it can within these.
const FAN_BACKTRACKS: u64 = 50;
/// The solver's conflicts for one fault in its first round.
pub(crate) const FIRST_CONFLICTS: u64 = 1000;

/// One kind of search.
#[derive(Clone, Copy)]
pub(crate) enum Search<'a> {
    LearningPodem,
    /// PODEM with no learning and few backtracks.
    PlainPodem,
    Classic(Algorithm),
    /// The SAT solver, with its conflicts for one fault if those are limited.
    Sat(Option<u64>),
    /// Proofs from a fault's surroundings alone. It has the level of each node.
    Windows(&'a IndexVec<NodeId, u32>),
    /// Tests among the patterns with some given responses, within so many conflicts.
    Anchored(&'a Anchors<'a>, u64),
}

impl Search<'_> {
    /// The name of its stage.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::LearningPodem => "podem",
            Self::PlainPodem => "plain podem",
            Self::Classic(algorithm) => algorithm.name(),
            Self::Sat(_) => "sat",
            Self::Windows(_) => "windows",
            Self::Anchored(..) => "anchored",
        }
    }

    /// What a trace calls it.
    fn title(self) -> &'static str {
        if let Self::LearningPodem = self { "learning podem" } else { self.name() }
    }

    /// The searches that the options ask for, in their order.
    fn all(options: &Options) -> Vec<Self> {
        match options.engine {
            EngineKind::Auto => vec![Self::LearningPodem, Self::PlainPodem, Self::Sat(options.conflicts)],
            EngineKind::Sat => vec![Self::Sat(options.conflicts)],
            EngineKind::Classic(algorithm) => vec![Self::Classic(algorithm)],
        }
    }
}

/// Whether the options ask for a SAT solver that can work in rounds of rising budgets.
pub(crate) fn has_rounds(options: &Options) -> bool {
    !matches!(options.engine, EngineKind::Classic(_)) && options.solver.can_stop()
}

/// With no more constraints than these, each search takes them all. Its cubes then leave more bits to chance.
const FEW_CONSTRAINTS: usize = 32;

/// What the searches with learning on one model have in common.
pub(crate) struct Shared {
    lemmas: Lemmas,
    /// It is sought when the first of them starts.
    background: OnceLock<Option<Background>>,
}

impl Shared {
    pub(crate) fn new(model: &Model) -> Self {
        Self { lemmas: Lemmas::new(model), background: OnceLock::new() }
    }
}

/// What every engine is made from.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) model: &'a Model,
    pub(crate) costs: &'a Testability,
    /// What the searches with learning share, if they come in batches.
    pub(crate) shared: Option<&'a Shared>,
    pub(crate) options: &'a Options,
    pub(crate) observer: Observer<'a>,
}

impl<'a> Context<'a> {
    fn background(self) -> Option<&'a Background> {
        let shared = self.shared.filter(|_| self.model.constraints().len() > FEW_CONSTRAINTS)?;
        shared.background.get_or_init(|| Background::new(self.model, self.costs)).as_ref()
    }

    fn engine(self, search: Search<'a>) -> Box<dyn Engine + 'a> {
        let Self {
            model,
            costs,
            shared,
            options: &Options { engine: kind, random, solver, backtracks, ref deadline, .. },
            observer,
        } = self;
        let classic = |algorithm: Algorithm, default: u64| {
            let limits = Limits { backtracks: backtracks.unwrap_or(default), deadline: deadline.clone() };
            engine(algorithm, model, costs, limits, observer)
        };
        match search {
            Search::LearningPodem => {
                let limit = backtracks.map_or(PRE_PASS_EFFORT, EffortLimit::Backtracks);
                let lemmas = shared.map(|shared| &shared.lemmas);
                Box::new(LearningPodem::new(model, costs, limit, observer).with(lemmas, self.background()))
            }
            Search::PlainPodem => classic(Algorithm::Podem, SECOND_PASS_BACKTRACKS),
            Search::Classic(Algorithm::Fan) => classic(Algorithm::Fan, FAN_BACKTRACKS),
            Search::Classic(algorithm) => classic(algorithm, CLASSIC_BACKTRACKS),
            Search::Sat(conflicts) => {
                let engine = SatEngine::new(model, solver, conflicts).until(deadline).watched(observer);
                // Without a random phase, the first round of the solver alone gets every easy fault.
                let is_first = kind == EngineKind::Sat
                    && !random
                    && conflicts.is_some_and(|conflicts| conflicts <= FIRST_CONFLICTS);
                Box::new(if is_first { engine.for_easy_faults() } else { engine })
            }
            Search::Windows(levels) => Box::new(WindowProver::new(model, levels, deadline)),
            Search::Anchored(anchors, conflicts) => Box::new(AnchoredSearch::new(model, anchors, conflicts, deadline)),
        }
    }
}

/// The outcomes of one work item, once it is done.
pub(crate) type Done = OnceLock<Vec<Outcome>>;

/// One kind of search, on all threads.
pub(crate) struct Pool<'a> {
    context: Context<'a>,
    pub(crate) search: Search<'a>,
    engines: ThreadLocal<RefCell<Box<dyn Engine + 'a>>>,
}

impl<'a> Pool<'a> {
    pub(crate) fn new(context: Context<'a>, search: Search<'a>) -> Self {
        Self { context, search, engines: ThreadLocal::new() }
    }

    /// The bits that its cubes count on in the columns that they leave open.
    pub(crate) fn background(&self) -> Option<&'a Cube> {
        matches!(self.search, Search::LearningPodem).then(|| self.context.background()).flatten().map(Background::bits)
    }

    /// The backtracks or conflicts of its engines so far.
    pub(crate) fn backtracks(&mut self) -> Option<u64> {
        self.engines.iter_mut().map(|engine| engine.get_mut().backtracks()).sum()
    }

    pub(crate) fn propagations(&mut self) -> u64 {
        self.engines.iter_mut().map(|engine| engine.get_mut().propagations()).sum()
    }

    /// Ends the pool, and records its count.
    pub(crate) fn close(mut self, work: &mut Work) {
        let is_solver = matches!(self.search, Search::Sat(_) | Search::Anchored(..));
        let sum = if is_solver { &mut work.conflicts } else { &mut work.backtracks };
        *sum = self.backtracks().map(|count| count + sum.unwrap_or(0));
    }

    /// The outcomes of the faults of all items, in order. A fault has none if the time was up before its turn.
    /// After each item, `show` sees those that are done.
    pub(crate) fn run(&self, items: &[Vec<Fault>], show: &(dyn Fn(&[Done]) + Sync)) -> Vec<Option<Outcome>> {
        let done: Vec<Done> = items.iter().map(|_| OnceLock::new()).collect();
        spread(items.iter().zip(&done).collect(), |(item, outcomes)| {
            if !self.context.options.is_out_of_time() {
                let engine = self.engines.get_or(|| RefCell::new(self.context.engine(self.search)));
                outcomes.get_or_init(|| engine.borrow_mut().search(item));
                show(&done);
            }
        });
        self.context.shared.inspect(|shared| shared.lemmas.publish());
        let padded = |(item, outcomes): (&Vec<Fault>, Done)| {
            outcomes.into_inner().into_iter().flatten().map(Some).chain(std::iter::repeat(None)).take(item.len())
        };
        items.iter().zip(done).flat_map(padded).collect()
    }
}

/// The searches that the options ask for, with no simulation between them. Each takes what the one before gave up.
pub struct Cascade<'a> {
    context: Context<'a>,
    pools: Vec<Pool<'a>>,
}

impl<'a> Cascade<'a> {
    /// Searches that have done nothing yet.
    pub fn new(model: &'a Model, costs: &'a Testability, options: &'a Options, observer: Observer<'a>) -> Self {
        Self::of(Context { model, costs, shared: None, options, observer })
    }

    pub(crate) fn of(context: Context<'a>) -> Self {
        Self {
            context,
            pools: Search::all(context.options).into_iter().map(|search| Pool::new(context, search)).collect(),
        }
    }

    pub(crate) fn leave_out_solver(&mut self) {
        self.pools.retain(|pool| !matches!(pool.search, Search::Sat(_)));
    }

    /// Each fault's outcome from the first search that does not give it up.
    pub fn search(&self, faults: &[Fault]) -> Vec<Outcome> {
        let Context { model, observer, .. } = self.context;
        let at_sight = |&fault: &Fault| match is_unobservable(model, fault) {
            true => Outcome::NoTest(Proof::Unobservable),
            false => Outcome::GaveUp(Limit::Conflicts),
        };
        let mut outcomes: Vec<Outcome> = faults.iter().map(at_sight).collect();
        for pool in &self.pools {
            let open: Vec<usize> = (0..faults.len()).filter(|&at| matches!(outcomes[at], Outcome::GaveUp(_))).collect();
            observer.filter(|_| !open.is_empty()).inspect(|observer| observer(Event::Start(pool.search.title())));
            let items: Vec<Vec<Fault>> = open.iter().map(|&at| vec![faults[at]]).collect();
            for (at, outcome) in open.into_iter().zip(pool.run(&items, &|_| {})) {
                outcomes[at] = outcome.unwrap_or(Outcome::GaveUp(Limit::Time));
            }
        }
        outcomes
    }

    /// The backtracks and conflicts so far.
    pub fn backtracks(&mut self) -> u64 {
        self.pools.iter_mut().filter_map(Pool::backtracks).sum()
    }

    /// Ends the searches, and records their counts.
    pub fn close(self, work: &mut Work) {
        self.pools.into_iter().for_each(|pool| pool.close(work));
    }
}
