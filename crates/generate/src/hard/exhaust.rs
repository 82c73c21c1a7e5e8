//! Simulating every pattern, for faults that few inputs matter to.

use crate::state::State;
use atpg_sat_model::{Fault, FaultId, Lit, Model, NodeId, Op};
use atpg_sat_netlist::Proof;
use atpg_sat_sim::{Block, LANES, Word};
use foldhash::HashMap;
use index_vec::IndexVec;
use rayon::prelude::*;

/// No budget reaches further.
const MOST_INPUTS: usize = 36;
/// So many inputs take all their values within a word.
const IN_WORD: usize = LANES.ilog2() as usize;
/// The most work between two reports, in nodes simulated.
const BATCH_WORK: u64 = 1 << 28;

/// Sets of a few stimulus columns, each stored once. The first stands for any set that is too large.
struct Sets {
    sets: Vec<Vec<u32>>,
    numbers: HashMap<Vec<u32>, u32>,
    unions: HashMap<[u32; 2], u32>,
}

const TOO_MANY: u32 = 0;
const NONE: u32 = 1;

impl Sets {
    fn number(&mut self, set: Vec<u32>) -> u32 {
        if set.len() > MOST_INPUTS {
            return TOO_MANY;
        }
        *self.numbers.entry(set).or_insert_with_key(|set| {
            self.sets.push(set.clone());
            self.sets.len() as u32 - 1
        })
    }

    fn union(&mut self, a: u32, b: u32) -> u32 {
        let pair = [a.min(b), a.max(b)];
        match pair {
            [TOO_MANY, _] => return TOO_MANY,
            [NONE, other] => return other,
            _ if a == b => return a,
            _ => {}
        }
        self.unions.get(&pair).copied().unwrap_or_else(|| {
            let mut both = pair.map(|set| &self.sets[set as usize][..]).concat();
            both.sort_unstable();
            both.dedup();
            let number = self.number(both);
            *self.unions.entry(pair).or_insert(number)
        })
    }

    /// For each node, its support: the free columns that decide its value.
    fn supports(&mut self, model: &Model) -> IndexVec<NodeId, u32> {
        let mut supports: IndexVec<NodeId, u32> = IndexVec::new();
        for (id, node) in model.nodes().iter_enumerated() {
            let column = if node.op() == Op::Input { self.number(vec![model.column(id) as u32]) } else { NONE };
            supports.push(self.union_over(column, node.fanins(), &supports));
        }
        supports
    }

    /// For each node, the free columns that decide whether a pattern is valid and shows a change of that node.
    fn that_matter(&mut self, model: &Model, supports: &IndexVec<NodeId, u32>) -> IndexVec<NodeId, u32> {
        let (validity, mut matter) = (self.union_over(NONE, model.constraints(), supports), supports.clone());
        // From the outputs back, each node's set becomes that of all the outputs that it reaches.
        for id in model.nodes().indices().rev() {
            let here = self.union(matter[id], validity);
            matter[id] = self.union_over(here, model.fanouts(id), &matter);
        }
        matter
    }

    /// The union of a set with those that a table has for some literals.
    fn union_over(&mut self, first: u32, lits: &[Lit], table: &IndexVec<NodeId, u32>) -> u32 {
        lits.iter().fold(first, |all, lit| self.union(all, table[lit.node()]))
    }
}

/// The open faults by the columns that matter to them, the fewest columns first.
fn groups(state: &State) -> Vec<(Vec<u32>, Vec<FaultId>)> {
    let mut sets = Sets { sets: vec![Vec::new(); 2], numbers: HashMap::default(), unions: HashMap::default() };
    let supports = sets.supports(state.job.model);
    let matter = sets.that_matter(state.job.model, &supports);
    let mut groups: HashMap<u32, Vec<FaultId>> = HashMap::default();
    for &fault in &state.open {
        let Fault { sites, requires } = state.job.faults.get(fault);
        let set = sites.iter().fold(NONE, |all, site| sets.union(all, matter[site.node]));
        let set = sets.union_over(set, requires, &supports);
        groups.entry(set).or_default().push(fault);
    }
    groups.remove(&TOO_MANY);
    let mut groups: Vec<_> =
        groups.into_iter().map(|(set, faults)| (sets.sets[set as usize].clone(), faults)).collect();
    groups.sort_by_key(|(columns, faults): &(Vec<u32>, Vec<FaultId>)| (columns.len(), faults[0]));
    groups
}

/// One of the words that together have every pattern on some columns. The others are as in `base`.
fn word(base: &Word, columns: &[u32], number: u64) -> Word {
    let mut word = base.clone();
    for (bit, column) in columns.iter().map(|&column| column as usize).enumerate() {
        word.ones[column] = match bit.checked_sub(IN_WORD) {
            // Each lane runs through these in an order of its own, so that the first words are as good as random ones.
            Some(high) => base.ones[column] ^ Block::splat(number >> high & 1 == 1),
            None => COUNTERS[bit],
        };
    }
    word
}

/// For each bit of a lane's number, the lanes in which it is 1.
const COUNTERS: [Block; IN_WORD] = {
    let (mut counters, mut position) = ([Block::NONE; IN_WORD], 0);
    while position < IN_WORD * LANES {
        let (bit, lane) = (position / LANES, position % LANES);
        counters[bit].0[lane / 64] |= (lane as u64 >> bit & 1) << (lane % 64);
        position += 1;
    }
    counters
};

/// Takes each group of faults for which that costs no more than simulating `each` nodes for a fault, and `left` in all.
pub(crate) fn run(state: &mut State, each: u64, left: &mut u64) {
    let options = state.job.options;
    for (columns, mut faults) in groups(state) {
        let words: u64 = 1 << columns.len().saturating_sub(IN_WORD);
        let work = words.saturating_mul(state.word_work(faults.len()));
        if work > each.saturating_mul(faults.len() as u64).min(*left) {
            continue;
        }
        *left -= work;
        let (base, mut first) = (state.random_word(), 0);
        loop {
            faults.retain(|fault| state.open.binary_search(fault).is_ok());
            if options.is_out_of_time() {
                return;
            } else if first == words || faults.is_empty() {
                break;
            }
            // The batches start small, since the first words detect most of what has a test.
            let end = words.min(first + (first + 2).min(BATCH_WORK.div_ceil(state.word_work(faults.len()))));
            let found: Vec<(u64, FaultId)> = {
                let trial = state.trial();
                let detected = |number: u64| {
                    trial(&word(&base, &columns, number), &faults).into_iter().map(move |fault| (number, fault))
                };
                (first..end).into_par_iter().flat_map_iter(detected).collect()
            };
            for (number, fault) in found {
                if !state.is_detected(fault) {
                    state.take_useful(&word(&base, &columns, number));
                }
            }
            first = end;
            state.report("exhaustion");
        }
        faults.into_iter().for_each(|fault| state.classes.set_no_test(fault, Proof::Exhaustion));
        state.drop_settled();
    }
}
