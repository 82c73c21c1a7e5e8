//! The truth table of each node of a window, over its leaves.

use super::subcircuit::{Literal, Pins, SLOTS, Set, Subcircuit, members};

pub(super) fn mask(inverted: bool) -> u64 {
    u64::from(inverted).wrapping_neg()
}

pub(super) struct Tables {
    pub(super) words: usize,
    /// Each node's table, and after those each node's while one gate is flipped.
    rows: Vec<u64>,
    scratch: Vec<u64>,
    pub(super) order: Vec<usize>,
    /// The leaves that each node follows from.
    pub(super) supports: [u16; SLOTS],
}

impl Tables {
    pub(super) fn new(subcircuit: &Subcircuit) -> Self {
        let words = 1 << subcircuit.leaves.saturating_sub(6);
        let (rows, scratch) = (vec![0; 2 * SLOTS * words], vec![0; words]);
        let mut tables = Self { words, rows, scratch, order: Vec::new(), supports: [0; SLOTS] };
        for leaf in 0..subcircuit.leaves {
            tables.supports[leaf] = 1 << leaf;
            for (position, word) in tables.rows[leaf * words..][..words].iter_mut().enumerate() {
                // An odd factor scatters the rows, so that a test that fails mostly does so in its first word.
                let row = |bit: usize| (position << 6 | bit).wrapping_mul(0x9e37_79b1) % (words << 6);
                *word = (0..64).fold(0, |word, bit| word | ((row(bit) >> leaf & 1) as u64) << bit);
            }
        }
        tables.update(subcircuit, subcircuit.gates);
        tables
    }

    pub(super) fn of(&self, node: usize) -> &[u64] {
        &self.rows[node * self.words..][..self.words]
    }

    /// Brings the tables in step with a subcircuit in which these gates have other pins.
    pub(super) fn update(&mut self, subcircuit: &Subcircuit, mut stale: Set) {
        subcircuit.order(&mut self.order);
        for position in 0..self.order.len() {
            let gate = self.order[position];
            self.supports[gate] =
                members(subcircuit.pins[gate].nodes()).fold(0, |leaves, node| leaves | self.supports[node]);
            if stale >> gate & 1 == 1 {
                self.multiply(subcircuit.pins[gate], 0);
                if self.scratch != self.of(gate) {
                    self.store(gate);
                    stale |= subcircuit.readers[gate];
                }
            }
        }
    }

    /// The rows in which flipping a gate shows outside the window.
    pub(super) fn care(&mut self, subcircuit: &Subcircuit, gate: usize, care: &mut [u64]) {
        care.fill(mask(subcircuit.seen >> gate & 1 == 1));
        if subcircuit.seen >> gate & 1 == 1 {
            return;
        }
        self.multiply(Pins::default().with((gate, true)), 0);
        self.store(SLOTS + gate);
        let mut flipped: Set = 1 << gate;
        for position in 0..self.order.len() {
            let reader = self.order[position];
            if subcircuit.pins[reader].nodes() & flipped != 0 {
                self.multiply(subcircuit.pins[reader], flipped);
                if subcircuit.seen >> reader & 1 == 1 {
                    // Where it differs the row counts anyway, so its readers need not know.
                    care.iter_mut().zip(&self.scratch).zip(self.of(reader)).for_each(|((care, a), b)| *care |= a ^ b);
                } else {
                    self.store(SLOTS + reader);
                    flipped |= 1 << reader;
                }
            }
        }
    }

    /// Whether a literal is 1 in all of these rows.
    #[inline]
    pub(super) fn holds(&self, (node, inverted): Literal, rows: &[u64]) -> bool {
        self.of(node).iter().zip(rows).all(|(table, rows)| rows & !(table ^ mask(inverted)) == 0)
    }

    /// In how many of these rows a literal is 1.
    pub(super) fn count(&self, (node, inverted): Literal, rows: &[u64]) -> u32 {
        self.of(node).iter().zip(rows).map(|(table, rows)| (rows & (table ^ mask(inverted))).count_ones()).sum()
    }

    /// Keeps the rows in which a literal is 1.
    pub(super) fn narrow(&self, (node, inverted): Literal, rows: &mut [u64]) {
        rows.iter_mut().zip(self.of(node)).for_each(|(rows, table)| *rows &= table ^ mask(inverted));
    }

    fn multiply(&mut self, pins: Pins, flipped: Set) {
        let mut product = std::mem::take(&mut self.scratch);
        product.fill(u64::MAX);
        for (node, inverted) in pins.literals() {
            self.narrow((node + SLOTS * (flipped >> node & 1) as usize, inverted), &mut product);
        }
        self.scratch = product;
    }

    fn store(&mut self, slot: usize) {
        self.rows[slot * self.words..][..self.words].copy_from_slice(&self.scratch);
    }
}
