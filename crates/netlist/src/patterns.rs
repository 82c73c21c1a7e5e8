//! A test set: stimuli, what is expected of them, and how they are grouped.

use crate::{Column, Columns, Logic, LogicMatrix, Sequel};
use std::ops::Range;

/// A test set in a design's own column order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Patterns {
    /// The inputs of each pattern's first cycle, then the flip-flops.
    pub stimuli: LogicMatrix,
    /// The outputs of its last cycle, then the flip-flops' next values. X where nothing is expected.
    pub responses: LogicMatrix,
    /// Its further cycles. A pattern past the end has none.
    pub sequels: Vec<Sequel>,
    /// Each pattern's number, rising.
    pub numbers: Vec<u64>,
    /// How many of the first are chain tests.
    pub chain_tests: usize,
    /// Whether they are graded as a tester would apply them, so that a bit that is not expected shows no fault.
    pub is_literal: bool,
    /// Whether their file gives a shorter chain other bits than 0 before its load.
    pub has_other_padding: bool,
    /// Without scan, where each is one cycle: the positions at which a sequence starts, rising from 0.
    pub starts: Vec<usize>,
}

/// The rows of each sequence, given where they start.
pub fn spans(starts: &[usize], rows: usize) -> impl Iterator<Item = Range<usize>> {
    (0..starts.len()).map(move |sequence| starts[sequence]..starts.get(sequence + 1).copied().unwrap_or(rows))
}

impl Patterns {
    /// Patterns numbered from 1.
    pub fn new(stimuli: LogicMatrix, responses: LogicMatrix) -> Self {
        assert_eq!(stimuli.rows(), responses.rows());
        let numbers = (1..=stimuli.rows() as u64).collect();
        Self {
            stimuli,
            responses,
            sequels: Vec::new(),
            numbers,
            chain_tests: 0,
            is_literal: false,
            has_other_padding: false,
            starts: Vec::new(),
        }
    }

    /// These stimuli one after another, with nothing expected. Each part may be a sequence.
    pub fn joined(parts: &[LogicMatrix], [inputs, outputs]: [usize; 2], are_sequences: bool) -> Self {
        let (mut stimuli, mut starts) = (LogicMatrix::new(inputs), Vec::new());
        for part in parts.iter().filter(|part| part.rows() > 0) {
            starts.extend(are_sequences.then_some(stimuli.rows()));
            stimuli.append(part);
        }
        let responses = LogicMatrix::unknown(outputs, stimuli.rows());
        Self { starts, ..Self::new(stimuli, responses) }
    }

    /// Adds patterns after its own, and numbers all anew. Chain tests among them become plain patterns.
    pub fn append(&mut self, other: &Self) {
        let first = self.stimuli.rows();
        self.stimuli.append(&other.stimuli);
        self.responses.append(&other.responses);
        other.sequels.iter().zip(first..).for_each(|(sequel, row)| self.set_sequel(row, sequel.clone()));
        self.starts.extend(other.starts.iter().map(|start| first + start));
        self.numbers = (1..=self.stimuli.rows() as u64).collect();
    }

    /// The stimuli of each sequence.
    pub fn sequences(&self) -> Vec<LogicMatrix> {
        spans(&self.starts, self.stimuli.rows()).map(|rows| self.stimuli.select(rows)).collect()
    }

    /// The same patterns, of which those that are marked are chain tests and come first. They are
    /// numbered anew unless their numbers rise.
    #[must_use]
    pub fn with_chain_tests_first(mut self, marks: &[bool]) -> Self {
        if !marks.is_sorted_by(|a, b| a >= b) {
            let those = |mark: bool| (0..marks.len()).filter(move |&row| marks[row] == mark);
            self = self.select(those(true).chain(those(false)));
        }
        if !self.numbers.is_sorted_by(|a, b| a < b) {
            self.numbers = (1..=self.numbers.len() as u64).collect();
        }
        Self { chain_tests: marks.iter().filter(|&&mark| mark).count(), ..self }
    }

    /// The patterns at these rising positions, with their numbers. They form no sequences.
    #[must_use]
    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        let numbers = rows.clone().map(|row| self.numbers[row]).collect();
        let chain_tests = rows.clone().filter(|&row| row < self.chain_tests).count();
        Self {
            stimuli: self.stimuli.select(rows.clone()),
            responses: self.responses.select(rows.clone()),
            sequels: rows.filter(|_| !self.sequels.is_empty()).map(|row| self.sequel(row).clone()).collect(),
            numbers,
            chain_tests,
            is_literal: self.is_literal,
            has_other_padding: self.has_other_padding,
            starts: Vec::new(),
        }
    }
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
