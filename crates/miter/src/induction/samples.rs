//! Guessing, from states that the good circuit was seen in, what it never does.

use super::tuning::{MOST_CUBES, MOST_ENUMERATED_REGISTERS, MOST_ENUMERATED_STATES, MOST_PAIRED};
use atpg_sat_netlist::{Logic, StateCube};
use foldhash::HashSet;

/// States that follow from one start.
#[derive(Clone, Debug)]
pub struct Samples {
    /// That start, which is among them.
    pub start: Vec<Logic>,
    /// For each flip-flop, a bit for each sample in which it is 0, and for each in which it is 1.
    pub columns: Vec<[Vec<u64>; 2]>,
}

impl Samples {
    pub(super) fn has(&self, register: usize, value: Logic) -> bool {
        let [zeros, ones] = &self.columns[register];
        match value.known() {
            Some(level) => self.columns[register][usize::from(level)].iter().any(|&bits| bits != 0),
            None => zeros.iter().zip(ones).any(|(zeros, ones)| zeros | ones != u64::MAX),
        }
    }

    /// Cubes that no sample lies in, although each of their values occurs.
    pub(super) fn guesses(&self) -> Vec<StateCube> {
        let varies = |&register: &usize| self.has(register, Logic::Zero) && self.has(register, Logic::One);
        let varying: Vec<usize> = (0..self.columns.len()).filter(varies).take(MOST_PAIRED).collect();
        let facts: Vec<(usize, bool)> =
            varying.iter().flat_map(|&register| [(register, false), (register, true)]).collect();
        let bits = |(register, value): (usize, bool)| &self.columns[register][usize::from(value)];
        let mut cubes = Vec::new();
        for (position, &a) in facts.iter().enumerate() {
            let are_apart = |b: &&(usize, bool)| b.0 != a.0 && bits(a).iter().zip(bits(**b)).all(|(a, b)| a & b == 0);
            cubes.extend(facts[..position].iter().filter(are_apart).map(|&b| vec![b, a]));
        }
        if let Some(states) = self.states(&varying) {
            complement(&varying, &states, &mut cubes);
        }
        cubes.truncate(MOST_CUBES);
        cubes
    }

    /// The different samples without X in some flip-flops, as bits in their order, if there are few.
    fn states(&self, registers: &[usize]) -> Option<Vec<u32>> {
        let words = self.columns[*registers.first().filter(|_| registers.len() <= MOST_ENUMERATED_REGISTERS)?][0].len();
        let mut states = HashSet::default();
        for sample in 0..64 * words {
            let bit = |register: usize, value: usize| {
                (self.columns[register][value][sample / 64] >> (sample % 64) & 1) as u32
            };
            if registers.iter().all(|&register| bit(register, 0) != bit(register, 1)) {
                states.insert(registers.iter().rev().fold(0, |state, &register| state << 1 | bit(register, 1)));
            }
            if states.len() > MOST_ENUMERATED_STATES {
                return None;
            }
        }
        let mut states: Vec<u32> = states.into_iter().collect();
        states.sort_unstable();
        Some(states).filter(|states| !states.is_empty())
    }
}

/// Adds cubes until all but these states lie in one. Each starts where a decision tree of the states
/// has no branch, and grows for as long as it meets none of them.
fn complement(registers: &[usize], states: &[u32], cubes: &mut Vec<StateCube>) {
    let is_empty = |mask: u32, values: u32| states.iter().all(|state| (state ^ values) & mask != 0);
    let mut found: Vec<(u32, u32)> = Vec::new();
    for depth in 0..registers.len() {
        let full = u32::MAX >> (31 - depth);
        let prefixes: HashSet<u32> = states.iter().map(|state| state & full).collect();
        for values in states.iter().map(|state| (state ^ 1 << depth) & full).filter(|prefix| !prefixes.contains(prefix))
        {
            if found.len() < MOST_CUBES && found.iter().all(|(mask, known)| (known ^ values) & mask != 0) {
                let drop = |mask: u32, bit: usize| {
                    if is_empty(mask & !(1 << bit), values) { mask & !(1 << bit) } else { mask }
                };
                found.push(((0..depth).fold(full, drop), values));
            }
        }
    }
    for (mask, values) in found.into_iter().filter(|(mask, _)| mask.count_ones() > 2) {
        let bits = (0..registers.len()).filter(|bit| mask >> bit & 1 == 1);
        cubes.push(bits.map(|bit| (registers[bit], values >> bit & 1 == 1)).collect());
    }
}
