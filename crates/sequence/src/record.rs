//! What one sequence detects, and what it costs.

use atpg_sat_model::{Deadline, FaultId};
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::{Block, Timeline, Word};

/// What one sequence does.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    /// The faults that it detects, each with the first cycle that does.
    pub(crate) detections: Vec<(FaultId, u32)>,
    /// For each cycle, the transitions up to it.
    pub(crate) transitions: Vec<u64>,
    /// The cycles before one that breaks a hold or a constraint.
    pub(crate) valid: usize,
}

impl Record {
    /// Plays a sequence on a timeline that is at its start, or as much of it as a deadline allows.
    pub(crate) fn of(mut timeline: Timeline, sequence: &LogicMatrix, deadline: &Deadline) -> Self {
        let (mut record, mut first, mut sum) = (Self::default(), 0, 0);
        while first < sequence.rows() && !deadline.has_passed() {
            let length = timeline.preferred_length().min(sequence.rows() - first);
            let played = timeline.play(&Word::from_range(sequence, first, length), Block::NONE, None);
            record.detections.extend(played.detections.iter().map(|&(fault, lane)| (fault, (first + lane) as u32)));
            for count in played.transitions {
                sum += count;
                record.transitions.push(sum);
            }
            record.valid += length - played.invalid.count();
            first += length;
        }
        record
    }

    /// The cycles up to its last detection.
    pub(crate) fn useful(&self) -> usize {
        self.detections.iter().map(|&(_, cycle)| cycle as usize + 1).max().unwrap_or(0)
    }
}
