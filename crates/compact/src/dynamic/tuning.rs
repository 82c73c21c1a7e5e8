//! The numbers of dynamic compaction. Work is counted in implications.

use atpg_sat_flow::Effort;
use atpg_sat_structural::EffortLimit;

/// How hard it works for few patterns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// The work for each fault, of which a fault's patience is a share.
    pub(super) effort: u64,
    /// A round opens at most one pattern for so many that are there, since its new patterns cannot share their faults.
    pub(super) patterns_per_opening: usize,
    /// A fault chooses among so many of the lowest lanes that suit it. Fewer leave the others emptier, but clash more often.
    pub(super) spread: usize,
    /// An old pattern that is credited with so many faults stays as it is.
    pub(super) kept_from: usize,
}

impl Limits {
    /// Those of an effort, if it compacts dynamically.
    pub(crate) fn of(effort: Effort) -> Option<Self> {
        let normal = Self { effort: 60, patterns_per_opening: 20, spread: 1, kept_from: usize::MAX };
        match effort {
            Effort::Fast => None,
            Effort::Light => Some(Self { effort: 1, patterns_per_opening: 4, spread: 64, kept_from: 50 }),
            Effort::Brisk => Some(Self { effort: 20, ..normal }),
            Effort::Normal => Some(normal),
            Effort::Max => Some(Self { effort: 1000, ..normal }),
        }
    }
}

/// A fault that fits nowhere costs a pattern, which matters less the more there are. So it may spend the effort's work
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
/// One search within one pattern. A fault that requires values, as of a launch a cycle earlier, needs a longer one.
pub(super) const SEARCH: EffortLimit = EffortLimit::Backtracks(30);
pub(super) const LAUNCHING_SEARCH: EffortLimit = EffortLimit::Backtracks(300);
/// Such a fault has so many times the patience.
pub(super) const LAUNCHING_PATIENCE: u64 = 4;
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
