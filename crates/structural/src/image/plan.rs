//! The order in which a sweep takes the gates, so that the cut stays narrow.

use super::tuning::{DENSE_GATES, DENSE_LEVELS, WAITING_DIVISOR, WIDEST_AND};
use atpg_sat_model::{Gate, Lit, MergedMiter, NodeId};
use index_vec::{IndexVec, index_vec};

pub(super) struct Plan {
    /// The gates that are computed.
    pub(super) order: Vec<NodeId>,
    /// What each is computed from, in the order of the nodes.
    pub(super) fanins: IndexVec<NodeId, Vec<Lit>>,
    pub(super) readers: IndexVec<NodeId, u32>,
    /// For each node, the last step that needs it.
    pub(super) last_use: IndexVec<NodeId, usize>,
    /// For each node, the level at which it is computed.
    times: IndexVec<NodeId, u32>,
}

/// An AND of inputs is written into the ANDs that read it. Trees that test a word for zero overlap in many ways, and
/// their inner nodes would crowd the cut.
fn flattened(miter: &MergedMiter) -> IndexVec<NodeId, Vec<Lit>> {
    let (gates, mut all) = (miter.gates(), IndexVec::<NodeId, Vec<Lit>>::new());
    for gate in gates {
        let mut flat: Vec<Lit> = Vec::new();
        for fanin in gate.fanins() {
            let inner = &all[fanin.node()];
            let is_flat = matches!((gate, gates[fanin.node()]), (Gate::And(_), Gate::And(_)))
                && !fanin.is_inverted()
                && inner.len() <= WIDEST_AND
                && inner.iter().all(|source| matches!(gates[source.node()], Gate::Input(_)));
            flat.extend(if is_flat { inner } else { std::slice::from_ref(fanin) });
        }
        flat.sort_unstable();
        flat.dedup();
        let has_opposites = flat.windows(2).any(|pair| pair[0] == !pair[1]);
        all.push(if has_opposites { gate.fanins().to_vec() } else { flat });
    }
    all
}

impl Plan {
    /// Gates come level by level, so that one stage of an array is done before the next. Only one that lies well before
    /// its first reader waits for that.
    pub(super) fn new(miter: &MergedMiter) -> Self {
        let (fanins, nodes) = (flattened(miter), miter.gates().len());
        let mut order = miter.needed(|node| &fanins[node]);
        order.retain(|&node| !fanins[node].is_empty());
        let (mut times, mut readers) = (index_vec![u32::MAX; nodes], index_vec![0; nodes]);
        for &node in order.iter().rev() {
            let (first_read, level) = (times[node], miter.level(node));
            times[node] =
                if readers[node] > 0 && level + level / WAITING_DIVISOR < first_read { first_read } else { level };
            for source in fanins[node].iter().map(|fanin| fanin.node()) {
                (times[source], readers[source]) = (times[source].min(times[node]), readers[source] + 1);
            }
        }
        order.sort_by_key(|&node| times[node]);
        let mut last_use = index_vec![0; nodes];
        for (step, &node) in order.iter().enumerate() {
            fanins[node].iter().map(|fanin| fanin.node()).chain([node]).for_each(|used| last_use[used] = step);
        }
        Self { order, fanins, readers, last_use, times }
    }

    /// The level at which a step is taken.
    pub(super) fn time(&self, step: usize) -> u32 {
        self.times[self.order[step]]
    }

    /// Whether a step lies in or just after dense logic.
    pub(super) fn is_dense(&self, step: usize) -> bool {
        step.checked_sub(DENSE_GATES).is_some_and(|earlier| self.time(step) - self.time(earlier) < DENSE_LEVELS)
    }
}
