//! The transitions of scan cells.
//!
//! Two neighbouring bits that differ make a transition in each cell that they pass into. So one in a
//! load costs its distance from the chain's input, and one in an unload its distance from the output.

use atpg_sat_netlist::{Logic, LogicMatrix, Patterns};

/// A cell of a chain.
#[derive(Clone, Copy, Debug)]
pub struct ScanCell {
    /// Its stimulus column.
    pub stimulus: usize,
    /// Its response column.
    pub response: usize,
    /// Whether it holds the inverse of what entered the chain.
    pub is_inverted: bool,
}

/// The chains of a test, each from its input on. A load takes as many shifts as the longest has
/// cells, and a shorter one gets 0 first.
#[derive(Clone, Debug)]
pub struct Chains {
    pub(crate) chains: Vec<Vec<ScanCell>>,
    pub(crate) longest: usize,
}

/// The transitions in one kind of cycle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Switching {
    /// All of them.
    pub total: u64,
    /// The cycles.
    pub cycles: u64,
    /// The most in one cycle.
    pub peak: u64,
}

/// How often the scan cells of a test change between 0 and 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Power {
    /// In loads and unloads.
    pub shift: Switching,
    /// In captures.
    pub capture: Switching,
}

impl Switching {
    fn add(&mut self, transitions: u64) {
        *self = Self { total: self.total + transitions, cycles: self.cycles + 1, peak: self.peak.max(transitions) };
    }
}

impl ScanCell {
    /// The bit that enters the chain to load it.
    pub(crate) fn loaded(self, stimuli: &LogicMatrix, row: usize) -> Logic {
        stimuli.get(row, self.stimulus) ^ self.is_inverted.into()
    }

    /// What it captures, as if that had entered the chain too.
    pub(crate) fn captured(self, responses: &LogicMatrix, row: usize) -> Logic {
        responses.get(row, self.response) ^ self.is_inverted.into()
    }
}

impl Chains {
    /// Those of these that have a cell.
    pub fn new(mut chains: Vec<Vec<ScanCell>>) -> Self {
        chains.retain(|chain| !chain.is_empty());
        Self { longest: chains.iter().map(Vec::len).max().unwrap_or(0), chains }
    }

    /// The transitions of patterns with the circuit's own responses. The chains start unknown, and are filled with 0 at the end.
    pub fn measure(&self, Patterns { stimuli, responses, .. }: &Patterns) -> Power {
        let (mut power, count) = (Power::default(), stimuli.rows());
        for next in (0..=count).filter(|_| count > 0 && self.longest > 0) {
            let mut shifts = vec![0; self.longest];
            for chain in &self.chains {
                // All that passes through the chain, in the order of time.
                let old = chain
                    .iter()
                    .rev()
                    .map(|cell| next.checked_sub(1).map_or(Logic::X, |row| cell.captured(responses, row)));
                let new =
                    chain.iter().rev().map(|cell| if next < count { cell.loaded(stimuli, next) } else { Logic::Zero });
                let stream: Vec<Logic> =
                    old.chain(std::iter::repeat_n(Logic::Zero, self.longest - chain.len())).chain(new).collect();
                let changes = |at: usize| u64::from(stream[at].contradicts(stream[at + 1]));
                let mut inside: u64 = (0..chain.len() - 1).map(changes).sum();
                for (step, shift) in shifts.iter_mut().enumerate() {
                    inside += changes(step + chain.len() - 1);
                    *shift += inside;
                    inside -= changes(step);
                }
            }
            shifts.into_iter().for_each(|transitions| power.shift.add(transitions));
            if next < count {
                let changes = |cell: &&ScanCell| cell.loaded(stimuli, next).contradicts(cell.captured(responses, next));
                power.capture.add(self.chains.iter().flatten().filter(changes).count() as u64);
            }
        }
        power
    }

    /// Low-power fill: the cubes with each X of a cell filled like the nearest needed bit of its chain, on the side
    /// where a change costs less. Any other X gets its value from `others`.
    pub(crate) fn filled(&self, cubes: &LogicMatrix, others: &LogicMatrix) -> LogicMatrix {
        let mut filled = others.clone();
        for (row, chain) in (0..cubes.rows()).flat_map(|row| self.chains.iter().map(move |chain| (row, chain))) {
            let mut last = chain.iter().rev().find_map(|cell| cell.loaded(cubes, row).known()).unwrap_or(false);
            for cell in chain.iter().rev() {
                last = cell.loaded(cubes, row).known().unwrap_or(last);
                filled.set(row, cell.stimulus, (last != cell.is_inverted).into());
            }
        }
        filled
    }
}
