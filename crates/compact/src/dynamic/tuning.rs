//! The numbers of dynamic compaction. Work is counted in implications.

use atpg_sat_flow::Effort;
use atpg_sat_model::FaultList;
use atpg_sat_structural::EffortLimit;

/// How hard it works for few patterns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// The work for each fault that a run's budget is reckoned in.
    pub(super) effort: u64,
    /// The work for each fault of which one fault may spend a share on searches that fail, and the limit of one search.
    pub(super) patience: u64,
    pub(super) search: EffortLimit,
    /// A round opens at most one pattern for so many that are there, since its new patterns cannot share their faults.
    pub(super) patterns_per_opening: usize,
    /// A fault chooses among so many of the lowest lanes that suit it. Fewer leave the others emptier, but clash more often.
    pub(super) spread: usize,
    /// An old pattern that is credited with so many faults stays as it is.
    pub(super) kept_from: usize,
}

impl Limits {
    /// Those of an effort, if it compacts dynamically.
    pub(crate) fn of(level: Effort, faults: &FaultList) -> Option<Self> {
        let is_launched = faults.ids().any(|fault| !faults.get(fault).requires.is_empty());
        let (times, search) = if is_launched { (LAUNCHING_PATIENCE, LAUNCHING_SEARCH) } else { (1, SEARCH) };
        let with = |effort: u64| Self {
            effort,
            patience: times * effort,
            search,
            patterns_per_opening: 20,
            spread: 1,
            kept_from: usize::MAX,
        };
        match level {
            Effort::Fast => None,
            Effort::Light => Some(Self { patterns_per_opening: 4, spread: 64, kept_from: 50, ..with(1) }),
            Effort::Brisk => Some(with(20)),
            Effort::Normal => Some(with(60)),
            Effort::Max => Some(with(1000)),
        }
    }
}

/// A fault that fits nowhere costs a pattern, which matters less the more there are. So it may spend the patience
/// for all faults, divided by the patterns so far and so many more.
pub(super) const EXTRA_PATTERNS: usize = 32;
/// A run goes on while it gains. It starts with the effort and this much more for each fault, and each test that
/// shares a pattern earns it as much as so many faults.
pub(super) const FIRST_WORK_PER_FAULT: u64 = 30;
pub(super) const FAULTS_PER_FIT: u64 = 1000;
/// It never spends more than the effort so often, and so much more for each fault. It then keeps old patterns for the
/// faults that are left.
pub(super) const MOST_EFFORTS: u64 = 20;
pub(super) const WORK_PER_FAULT: u64 = 15_000;
/// One search within one pattern. Faults that require values, as of a launch a cycle earlier, need a longer one.
const SEARCH: EffortLimit = EffortLimit::Backtracks(30);
const LAUNCHING_SEARCH: EffortLimit = EffortLimit::Backtracks(300);
/// Such faults have so many times the patience.
const LAUNCHING_PATIENCE: u64 = 4;
/// The work of starting a search.
pub(super) const WORK_PER_SEARCH: u64 = 20;
/// A fault that has failed for this much work gets its necessary values, which cost about one more search.
pub(super) const BEFORE_NECESSARY: u64 = 1000;

/// A round may always open so many patterns.
pub(super) const LEAST_OPENED: usize = 2;
/// A round's searches should outweigh its simulations. They get one implication for so many nodes, as if the model had
/// `EXTRA_NODES` more, for each page and for the fault simulator.
pub(super) const NODES_PER_IMPLICATION: usize = 3;
pub(super) const EXTRA_NODES: usize = 1000;
/// The faults of the first round, and the fewest of any.
pub(super) const LEAST_ROUND: usize = 8;
/// A round shrinks once so many faults wait for each pattern that it may open.
pub(super) const MOST_WAITING_PER_OPENING: usize = 8;
/// The faults that are simulated to find one that is undetected grow by at most this factor at a time.
pub(super) const MOST_SAMPLE_GROWTH: f64 = 4.0;
