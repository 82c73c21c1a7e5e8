//! What is graded, and what that shows.

use crate::Progress;
use atpg_sat_model::{Deadline, FaultId, FaultList, Model};
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns, Verdict};
use atpg_sat_sim::Isa;
use index_vec::{IndexVec, index_vec};

/// How many mismatches are named.
const MOST_KEPT: usize = 10;

/// A fault simulation that still needs its patterns.
#[derive(Clone, Copy)]
pub(crate) struct Grader<'a> {
    pub(crate) model: &'a Model,
    pub(crate) faults: &'a FaultList,
    /// The faults to simulate, in rising order.
    pub(crate) targets: &'a [FaultId],
    pub(crate) isa: Isa,
    pub(crate) progress: &'a dyn Fn(Progress),
    /// After it, no fault is simulated.
    pub(crate) deadline: &'a Deadline,
}

/// The patterns to grade.
#[derive(Clone, Copy, Debug)]
pub enum Stimuli<'a> {
    /// These, whose responses are checked.
    Given(&'a Patterns),
    /// Random ones. A longer run of one seed starts with the patterns of a shorter one.
    Random {
        /// How many.
        count: u32,
        /// Their seed.
        seed: u64,
    },
}

impl Stimuli<'_> {
    /// The number of patterns.
    pub fn count(self) -> usize {
        match self {
            Self::Given(patterns) => patterns.stimuli.rows(),
            Self::Random { count, .. } => count as usize,
        }
    }
}

/// An expected bit that the circuit does not give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mismatch {
    /// The pattern's position, from 0.
    pub pattern: usize,
    /// The response column.
    pub column: usize,
    /// What the circuit gives.
    pub actual: Logic,
}

/// What a simulation showed.
#[derive(Clone, Debug)]
pub struct Grade {
    /// `Detected` or `Undetected` for each fault.
    pub verdicts: IndexVec<FaultId, Verdict>,
    /// How many expected bits differ from the circuit's.
    pub mismatches: u64,
    /// The first few of those.
    pub first_mismatches: Vec<Mismatch>,
    /// How many bits the circuit gives although nothing is expected.
    pub(crate) uncompared: u64,
    /// The positions of the patterns that break a hold or let drivers fight. They detect nothing.
    pub invalid: Vec<usize>,
    /// The stimuli with the circuit's own responses, if they were asked for. Random ones that are
    /// invalid are left out.
    pub patterns: Option<Patterns>,
    /// Without scan: how often a gate's output changes between 0 and 1.
    pub transitions: Option<u64>,
}

impl Grade {
    /// Nothing is detected, and nothing is wrong.
    pub fn blank(faults: &FaultList) -> Self {
        Self {
            verdicts: index_vec![Verdict::Undetected; faults.len()],
            mismatches: 0,
            uncompared: 0,
            first_mismatches: Vec::new(),
            invalid: Vec::new(),
            patterns: None,
            transitions: None,
        }
    }

    /// Adds the grade of the patterns at some positions, but for those patterns themselves. The first detection counts.
    pub fn add(&mut self, part: &Self, rows: &[usize]) {
        for (known, found) in self.verdicts.iter_mut().zip(&part.verdicts) {
            let row =
                found.pattern().map(|row| rows[row]).filter(|&row| known.pattern().is_none_or(|first| row < first));
            row.inspect(|&row| *known = Verdict::Detected(row as u32));
        }
        self.mismatches += part.mismatches;
        self.first_mismatches
            .extend(part.first_mismatches.iter().map(|&wrong| Mismatch { pattern: rows[wrong.pattern], ..wrong }));
        self.first_mismatches.sort_by_key(|wrong| wrong.pattern);
        self.first_mismatches.truncate(MOST_KEPT);
        self.invalid.extend(part.invalid.iter().map(|&row| rows[row]));
        self.invalid.sort_unstable();
    }

    /// An expected X accepts anything. An expected 0 or 1 does not accept X, since a good chip
    /// could fail it.
    pub(crate) fn compare(&mut self, expected: &LogicMatrix, first: usize, actual: &LogicMatrix) {
        for row in 0..actual.rows() {
            let ((wanted, masked), (ones, unknowns)) = (expected.planes(first + row), actual.planes(row));
            for word in 0..actual.stride() {
                let wrong = ((wanted[word] ^ ones[word]) | unknowns[word]) & !masked[word];
                self.mismatches += u64::from(wrong.count_ones());
                self.uncompared += u64::from((masked[word] & !unknowns[word]).count_ones());
                if wrong != 0 {
                    let columns = (0..64).filter(|bit| wrong >> bit & 1 == 1).map(|bit| 64 * word + bit);
                    let room = MOST_KEPT - self.first_mismatches.len();
                    let mismatch =
                        |column: usize| Mismatch { pattern: first + row, column, actual: actual.get(row, column) };
                    self.first_mismatches.extend(columns.take(room).map(mismatch));
                }
            }
        }
    }
}
