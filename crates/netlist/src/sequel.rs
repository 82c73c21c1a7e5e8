//! The cycles of a pattern after its first.

use crate::{Column, Columns, Logic, Patterns};

/// A capture cycle after a pattern's first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LaterCycle {
    /// A stimulus without its registers: the inputs, and then the drives.
    pub ports: Vec<Logic>,
    /// The outputs that are expected in the cycle before. It is empty if none is.
    pub outputs_before: Vec<Logic>,
}

/// What a pattern does between its first cycle and its unload.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sequel {
    /// Its further cycles.
    pub cycles: Vec<LaterCycle>,
    /// Whether the last one follows the one before it at speed.
    pub is_at_speed: bool,
    /// Under full scan: the bit that the first flip-flop takes, if a shift launches.
    pub shifted_in: Option<Logic>,
}

impl Sequel {
    /// That of a pattern with one cycle.
    pub const NONE: &Self = &Self { cycles: Vec::new(), is_at_speed: false, shifted_in: None };
}

impl Patterns {
    /// What a pattern does after its first cycle.
    pub fn sequel(&self, row: usize) -> &Sequel {
        self.sequels.get(row).unwrap_or(Sequel::NONE)
    }

    /// Gives a pattern its further cycles.
    pub fn set_sequel(&mut self, row: usize, sequel: Sequel) {
        if !sequel.cycles.is_empty() || row < self.sequels.len() {
            self.sequels.resize_with(self.sequels.len().max(row + 1), Sequel::default);
            self.sequels[row] = sequel;
        }
    }

    /// The number of a pattern's capture cycles.
    pub fn cycles(&self, row: usize) -> usize {
        1 + self.sequel(row).cycles.len()
    }

    /// The number of all patterns' capture cycles.
    pub fn all_cycles(&self) -> usize {
        self.stimuli.rows() + self.sequels.iter().map(|sequel| sequel.cycles.len()).sum::<usize>()
    }

    /// Whether any pattern has several.
    pub fn has_sequels(&self) -> bool {
        self.sequels.iter().any(|sequel| !sequel.cycles.is_empty())
    }

    /// Whether any has a launch and a capture at speed.
    pub fn is_at_speed(&self) -> bool {
        self.sequels.iter().any(|sequel| sequel.is_at_speed)
    }

    /// The inputs and then the drives of one of a pattern's cycles.
    pub fn ports(&self, columns: Columns, row: usize, cycle: usize) -> Vec<Logic> {
        match cycle.checked_sub(1) {
            Some(later) => self.sequel(row).cycles[later].ports.clone(),
            None => columns.ports().map(|port: Column| self.stimuli.get(row, columns.stimulus(port))).collect(),
        }
    }

    /// The outputs that it expects in that cycle.
    pub fn outputs(&self, columns: Columns, row: usize, cycle: usize) -> Vec<Logic> {
        match self.sequel(row).cycles.get(cycle) {
            Some(next) if next.outputs_before.is_empty() => vec![Logic::X; columns.outputs],
            Some(next) => next.outputs_before.clone(),
            None => self.responses.row(row).take(columns.outputs).collect(),
        }
    }
}
