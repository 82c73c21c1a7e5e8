//! Hill climbing: changing one pattern so that its load, capture and unload switch less, while it detects some faults.
//!
//! A word holds 512 changed patterns. Those that pass alone are then combined, in a second word.

use crate::chains::{Chains, ScanCell};
use atpg_sat_flow::Options;
use atpg_sat_flow::random::{Draw, Generator};
use atpg_sat_model::{FaultId, FaultList, Model, Op};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Block, LANES, Simulator, Word};
use rand::RngCore;

/// A transition in capture counts as this many in shift, since it must climb at full speed.
const CAPTURE_WEIGHT: i64 = 4;
/// The best changes that are combined. The first 64 lanes take them in turn, so there can be no more.
const COMBINED: usize = 64;
/// One change in this many has two parts, which finds some that lose a fault by themselves.
const DOUBLE_ODDS: usize = 4;
/// One part in this many flips any free bit, which is how the ports and the responses change.
const FLIP_ODDS: usize = 3;
/// The most cells of a stretch that pays no heed to where the runs of a chain end.
const LONGEST_STRETCH: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Climber<'a> {
    pub(crate) model: &'a Model,
    pub(crate) list: &'a FaultList,
    pub(crate) chains: &'a Chains,
    pub(crate) options: &'a Options,
}

/// Columns and their new values.
type Change = Vec<(usize, bool)>;

/// Adds a weight to the cost of some lanes, less that of the first lane, which most agree with.
fn charge(costs: &mut [i64; LANES], lanes: Block, weight: i64) {
    let (others, weight) = if lanes.contains(0) { (!lanes, -weight) } else { (lanes, weight) };
    others.lanes().for_each(|lane| costs[lane] += weight);
}

impl Climber<'_> {
    /// Simulates about this many words.
    pub(crate) fn climb(self, pattern: Vec<Logic>, faults: &[FaultId], words: u64, rng: &mut Generator) -> Vec<Logic> {
        let mut bits: Vec<bool> = pattern.iter().map(|&bit| bit == Logic::One).collect();
        let is_free = |&column: &usize| self.model.node(self.model.inputs()[column]).op() == Op::Input;
        let free: Vec<usize> = (0..bits.len()).filter(is_free).collect();
        let mut simulator = Simulator::new(self.model, self.options.isa);
        for _ in (0..words.div_ceil(2)).take_while(|_| !free.is_empty() && !self.options.is_out_of_time()) {
            let changes: Vec<Change> = (1..LANES).map(|_| self.change(&bits, &free, rng)).collect();
            let mut word =
                Word { lanes: Block::ALL, ones: bits.iter().map(|&bit| Block::splat(bit)).collect(), unknowns: None };
            let plain = word.clone();
            changes.iter().zip(1..).for_each(|(change, lane)| apply(&mut word, change, Block::only(lane)));
            let mut passed = self.gains(&mut simulator, &word, faults);
            passed.sort_unstable();
            if passed.is_empty() {
                continue;
            }
            // The first lanes add the best changes one after another. The next take a quarter of them by chance, and the
            // last a half, or three quarters of the very best.
            word = plain;
            for (rank, &(_, lane)) in passed.iter().take(COMBINED).enumerate().rev() {
                let chance = Block(std::array::from_fn(|part| match part {
                    0 => u64::MAX << 1 << rank.min(COMBINED - 2),
                    1..=3 => rng.sparse_bits(2),
                    _ => rng.next_u64() | if rank < 2 * part { rng.next_u64() } else { 0 },
                }));
                apply(&mut word, &changes[lane - 1], chance);
            }
            if let Some((_, best)) = self.gains(&mut simulator, &word, faults).into_iter().min() {
                bits = word.ones.iter().map(|column| column.contains(best)).collect();
            }
        }
        bits.into_iter().map(Logic::from).collect()
    }

    /// Some bits to try: a stretch of a chain that becomes like its neighbour, or any one bit, or both.
    fn change(self, bits: &[bool], free: &[usize], rng: &mut Generator) -> Change {
        let mut change = Change::new();
        for _ in 0..1 + usize::from(rng.one_in(DOUBLE_ODDS)) {
            let (chain, column) = (rng.pick(&self.chains.chains), *rng.pick(free));
            if rng.one_in(FLIP_ODDS) {
                change.push((column, !bits[column]));
                continue;
            }
            let (loaded, first) = (|cell: &ScanCell| bits[cell.stimulus] != cell.is_inverted, rng.below(chain.len()));
            let value = !loaded(&chain[first]);
            let (before, after) = (chain[..first].iter().rev(), chain[first..].iter());
            let [before, after] = [
                before.take_while(|cell| loaded(cell) != value).count(),
                after.take_while(|cell| loaded(cell) != value).count(),
            ];
            let (start, end) = (first - before, first + after);
            // The whole run around that cell, its start, its end, or any stretch from the cell on.
            let stretch = match rng.below(4) {
                0 => start..end,
                1 => start..start + rng.log_uniform(end - start),
                2 => end - rng.log_uniform(end - start)..end,
                _ => first..(first + rng.log_uniform(LONGEST_STRETCH)).min(chain.len()),
            };
            change.extend(chain[stretch].iter().map(|cell| (cell.stimulus, value != cell.is_inverted)));
        }
        change
    }

    /// The lanes that cost less than the first and detect all the faults, each after what it costs more.
    fn gains(self, simulator: &mut Simulator, word: &Word, faults: &[FaultId]) -> Vec<(i64, usize)> {
        simulator.load(word);
        let (responses, mut costs) = (simulator.responses(), [0; LANES]);
        let weight = |cycle: usize| {
            CAPTURE_WEIGHT + if self.chains.launch == Some(cycle) { self.chains.launch_weight() as i64 } else { 0 }
        };
        let most: i64 = (0..=self.model.later_states().len()).map(weight).sum();
        for chain in &self.chains.chains {
            let loaded = |cell: &ScanCell| word.ones[cell.stimulus] ^ Block::splat(cell.is_inverted);
            let captured = |cell: &ScanCell| responses.ones[cell.response] ^ Block::splat(cell.is_inverted);
            let (known, length) = (|cell: &ScanCell| !responses.unknowns_of(cell.response), chain.len() as i64);
            for (pair, distance) in chain.windows(2).zip(1..) {
                charge(&mut costs, loaded(&pair[0]) ^ loaded(&pair[1]), distance);
                charge(
                    &mut costs,
                    (captured(&pair[0]) ^ captured(&pair[1])) & known(&pair[0]) & known(&pair[1]),
                    length - distance,
                );
            }

            if chain.len() < self.chains.longest {
                charge(&mut costs, loaded(&chain[chain.len() - 1]), length);
                charge(&mut costs, captured(&chain[0]) & known(&chain[0]), length);
            }
            // A cell that turns unknown only seems not to switch.
            chain.iter().for_each(|cell| charge(&mut costs, !known(cell), length + most));
        }
        self.chains.each_change(self.model, simulator, |cycle, lanes| charge(&mut costs, lanes, weight(cycle)));
        let mut hopeful = Block::NONE;
        (0..LANES).filter(|&lane| costs[lane] < 0).for_each(|lane| hopeful.insert(lane));
        simulator.restrict(hopeful);
        let found = simulator.detect(self.list, faults, Block::NONE, |&lanes| lanes);
        let all = if found.len() < faults.len() { Block::NONE } else { simulator.valid_lanes() };
        found.into_iter().fold(all, |all, (_, lanes)| all & lanes).lanes().map(|lane| (costs[lane], lane)).collect()
    }
}

fn apply(word: &mut Word, change: &Change, lanes: Block) {
    for &(column, value) in change {
        word.ones[column] = if value { word.ones[column] | lanes } else { word.ones[column] & !lanes };
    }
}
