//! Telling equal nodes of one level.

use std::hint::select_unpredictable;

/// The nodes that 0 and 1 lead to; or any other pair.
pub(super) type Edges = [u32; 2];

pub(super) const EMPTY: Edges = [0, 0];

/// The slots for each pair. With so many, a collision is rare, and nothing else takes a branch.
const SPARSITY: usize = 4;

/// Numbers pairs in the order in which they first come, with `EMPTY` as 0.
#[derive(Clone, Debug, Default)]
pub(super) struct Numbering {
    slots: Vec<u32>,
    /// The first `count` are the pairs so far.
    pairs: Vec<Edges>,
    count: usize,
}

/// One run of a numbering.
pub(super) struct Run<'a> {
    slots: &'a mut [u32],
    pairs: &'a mut [Edges],
    count: usize,
    shift: u32,
}

impl Numbering {
    /// Starts again, for at most so many pairs.
    #[inline(always)]
    pub(super) fn run(&mut self, most: usize, work: impl FnOnce(&mut Run)) {
        let size = (SPARSITY * (most + 1)).next_power_of_two();
        self.slots.clear();
        self.slots.resize(size, 0);
        self.pairs.resize(self.pairs.len().max(most + 2), EMPTY);
        let mut run = Run { slots: &mut self.slots, pairs: &mut self.pairs, count: 1, shift: 64 - size.ilog2() };
        work(&mut run);
        self.count = run.count;
    }

    /// Those of the last run, by their numbers.
    pub(super) fn pairs(&self) -> &[Edges] {
        &self.pairs[..self.count]
    }
}

impl Run<'_> {
    #[inline(always)]
    pub(super) fn number(&mut self, pair: Edges) -> u32 {
        let key = |pair: Edges| u64::from(pair[1]) << 32 | u64::from(pair[0]);
        let mut slot = (key(pair).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize;
        // A vacant slot then leads to the pair as well.
        self.pairs[self.count] = pair;
        loop {
            let found = self.slots[slot];
            let number = select_unpredictable(found == 0, self.count as u32, found);
            if key(self.pairs[number as usize]) == key(pair) {
                let number = select_unpredictable(key(pair) == 0, 0, number);
                self.slots[slot] = number;
                self.count += usize::from(number as usize == self.count);
                return number;
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
    }
}
