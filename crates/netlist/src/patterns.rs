//! A test set: stimuli, what is expected of them, and how they are grouped.

use crate::{LogicMatrix, Sequel};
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
