//! Grading patterns: which faults they detect, and whether their expected responses are right.

use crate::Progress;
use crate::state::first_lane;
use atpg_sat_model::Deadline;
use atpg_sat_model::{FaultId, FaultList, Model};
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns, Verdict};
use atpg_sat_sim::{Block, Isa, LANES, Simulator, Word};
use index_vec::{IndexVec, index_vec};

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

/// Simulates every fault against the patterns.
pub fn grade(
    model: &Model,
    faults: &FaultList,
    stimuli: Stimuli,
    record: bool,
    isa: Isa,
    progress: &dyn Fn(Progress),
) -> Grade {
    grade_until(model, faults, stimuli, record, isa, progress, &Default::default())
}

/// The same, but that no fault is simulated after a deadline.
pub(crate) fn grade_until(
    model: &Model,
    faults: &FaultList,
    stimuli: Stimuli,
    record: bool,
    isa: Isa,
    progress: &dyn Fn(Progress),
    deadline: &Deadline,
) -> Grade {
    if model.is_sequential() {
        return crate::sequence::grade(model, faults, stimuli, record, isa, progress);
    }
    let (count, mut grade) = (stimuli.count(), Grade::blank(faults));
    let mut recorded = (LogicMatrix::new(model.inputs().len()), LogicMatrix::new(model.outputs().len()));
    let mut simulator = Simulator::new(model, isa);
    simulator.stop_at(deadline);
    let mut open: Vec<FaultId> = faults.ids().collect();
    for first in (0..count).step_by(LANES) {
        let word = match stimuli {
            Stimuli::Given(patterns) => Word::from_rows(&patterns.stimuli, first),
            Stimuli::Random { .. } if open.is_empty() && !record => break,
            Stimuli::Random { seed, .. } => {
                Word { lanes: Block::first(count - first), ..Word::random(model, seed, (first / LANES) as u64) }
            }
        };
        simulator.load(&word);
        grade.invalid.extend((word.lanes & !simulator.valid_lanes()).lanes().map(|lane| first + lane));
        for (fault, lane) in simulator.detect(faults, &open, Block::ALL, first_lane) {
            grade.verdicts[fault] = Verdict::Detected((first + lane) as u32);
        }
        open.retain(|&fault| grade.verdicts[fault] == Verdict::Undetected);
        if let Stimuli::Given(patterns) = stimuli {
            grade.compare(&patterns.responses, first, &simulator.responses().rows(word.lanes));
        }
        if record {
            recorded.0.append(&word.rows(word.lanes));
            recorded.1.append(&simulator.responses().rows(word.lanes));
        }
        progress(Progress { stage: "simulate", done: count.min(first + LANES) as u64, total: count as u64 });
    }
    if let (Stimuli::Given(patterns @ Patterns { is_literal: true, .. }), 1..) = (stimuli, grade.uncompared) {
        let (gated_model, gated) = (model.with_gated_outputs(), gated(patterns));
        grade.verdicts =
            grade_until(&gated_model, faults, Stimuli::Given(&gated), false, isa, progress, deadline).verdicts;
    }
    grade.patterns = record.then(|| Patterns::new(recorded.0, recorded.1));
    match (&mut grade.patterns, stimuli) {
        (Some(recorded), Stimuli::Given(given)) => {
            (recorded.numbers, recorded.chain_tests) = (given.numbers.clone(), given.chain_tests);
        }
        (Some(recorded), Stimuli::Random { .. }) if !grade.invalid.is_empty() => {
            *recorded = recorded.select((0..count).filter(|row| grade.invalid.binary_search(row).is_err()));
        }
        _ => {}
    }
    grade
}

/// The stimuli with a further column for each output, which says whether it is compared.
fn gated(patterns: &Patterns) -> Patterns {
    let Patterns { stimuli, responses, .. } = patterns;
    let mut wide = LogicMatrix::new(stimuli.width() + responses.width());
    for row in 0..stimuli.rows() {
        let compared = responses.row(row).map(|bit| Logic::from(bit != Logic::X));
        wide.push(&stimuli.row(row).chain(compared).collect::<Vec<Logic>>());
    }
    Patterns::new(wide, responses.clone())
}

impl Grade {
    pub(crate) fn blank(faults: &FaultList) -> Self {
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

    /// An expected X accepts anything. An expected 0 or 1 does not accept X, since a good chip
    /// could fail it.
    pub(crate) fn compare(&mut self, expected: &LogicMatrix, first: usize, actual: &LogicMatrix) {
        const MOST_KEPT: usize = 10;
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
