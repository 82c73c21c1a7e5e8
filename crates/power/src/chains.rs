//! The transitions of scan cells.
//!
//! Two neighbouring bits that differ make a transition in each cell that they pass into. So one in a
//! load costs its distance from the chain's input, and one in an unload its distance from the output.

use atpg_sat_flow::Job;
use atpg_sat_model::{Lit, Model};
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns, Schedule};
use atpg_sat_sim::{Block, LANES, Simulator, Word};

/// A cell of a chain.
#[derive(Clone, Copy, Debug)]
pub struct ScanCell {
    /// Its position among the registers.
    pub register: usize,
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
    /// The position of the capture cycle that launches, if one does.
    pub(crate) launch: Option<usize>,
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
    /// In those of them that launch at speed.
    pub launch: Switching,
}

impl Power {
    /// Whether no total is above another's.
    pub fn is_within(self, other: Self) -> bool {
        self.shift.total <= other.shift.total
            && self.capture.total <= other.capture.total
            && self.launch.total <= other.launch.total
    }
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
    /// Those of these that have a cell, for patterns of one schedule.
    pub fn new(mut chains: Vec<Vec<ScanCell>>, schedule: Schedule) -> Self {
        chains.retain(|chain| !chain.is_empty());
        Self { longest: chains.iter().map(Vec::len).max().unwrap_or(0), chains, launch: schedule.launch_cycle() }
    }

    /// The transitions in the shifts of patterns with the circuit's own responses. The chains start unknown, and are
    /// filled with 0 at the end.
    pub fn shifts(&self, Patterns { stimuli, responses, .. }: &Patterns) -> Switching {
        let (mut switching, count) = (Switching::default(), stimuli.rows());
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
            shifts.into_iter().for_each(|transitions| switching.add(transitions));
        }
        switching
    }

    /// Adds the transitions in the capture cycles of some stimuli.
    pub fn add_captures(&self, Job { model, options, .. }: Job, stimuli: &LogicMatrix, power: &mut Power) {
        let mut simulator = Simulator::new(model, options.isa);
        for first in (0..stimuli.rows()).step_by(LANES).filter(|_| self.longest > 0) {
            let (word, mut counts) =
                (Word::from_rows(stimuli, first), vec![[0; LANES]; 1 + model.later_states().len()]);
            simulator.load(&word);
            self.each_change(model, &simulator, |cycle, lanes| lanes.lanes().for_each(|lane| counts[cycle][lane] += 1));
            for (cycle, lane) in (0..counts.len()).flat_map(|cycle| word.lanes.lanes().map(move |lane| (cycle, lane))) {
                power.capture.add(counts[cycle][lane]);
                if self.launch == Some(cycle) {
                    power.launch.add(counts[cycle][lane]);
                }
            }
        }
    }

    /// Tells each capture cycle of each cell, with the simulated lanes in which the cell changes then.
    pub(crate) fn each_change(&self, model: &Model, simulator: &Simulator, mut tell: impl FnMut(usize, Block)) {
        for cell in self.chains.iter().flatten() {
            let later = model.later_states().iter().map(|state| state[cell.register]);
            let mut before = Lit::from(model.inputs()[cell.stimulus]);
            for (cycle, after) in later.chain([model.outputs()[cell.response]]).enumerate() {
                tell(
                    cycle,
                    (simulator.ones(before) & simulator.ones(!after))
                        | (simulator.ones(!before) & simulator.ones(after)),
                );
                before = after;
            }
        }
    }

    /// How many transitions in shift one in the launch counts as. The supply must carry all of those within one
    /// functional period, so each weighs as much as two changes that pass the whole chain.
    pub(crate) fn launch_weight(&self) -> u64 {
        2 * self.longest as u64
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
