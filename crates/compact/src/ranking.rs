//! Ordering patterns so that the first ones detect the most.

use atpg_sat_flow::Job;
use atpg_sat_model::FaultId;
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::{Block, LANES, Simulator, Word};

/// A fault with so many detections is left out of later words, since one of the first patterns will have it anyway.
const ENOUGH_DETECTIONS: usize = 128;

/// What some patterns detect, in the words in which they were simulated.
#[derive(Debug, Default)]
pub struct Ranking {
    words: Vec<Simulated>,
}

#[derive(Debug)]
struct Simulated {
    /// The caller's number for the pattern of each lane.
    rows: Vec<usize>,
    /// In the order of the faults.
    detections: Vec<(FaultId, Block)>,
    /// For each lane, the weight of its faults that no chosen pattern detects.
    gains: Vec<usize>,
}

impl Ranking {
    /// Adds patterns of one model, under these numbers.
    pub fn add(&mut self, job: Job, stimuli: &LogicMatrix, rows: &[usize], weight: impl Fn(FaultId) -> usize) {
        let (mut simulator, mut open) = (Simulator::new(job.model, job.options.isa), job.target_ids());
        let mut counts = vec![0; job.faults.len()];
        for (word, rows) in rows.chunks(LANES).enumerate() {
            simulator.load(&Word::from_rows(stimuli, word * LANES));
            let (detections, mut gains) =
                (simulator.detect(job.faults, &open, Block::NONE, |lanes| *lanes), vec![0; rows.len()]);
            for &(fault, lanes) in &detections {
                counts[fault.index()] += lanes.count();
                lanes.lanes().for_each(|lane| gains[lane] += weight(fault));
            }
            open.retain(|fault| counts[fault.index()] < ENOUGH_DETECTIONS);
            self.words.push(Simulated { rows: rows.to_vec(), detections, gains });
        }
    }

    /// The numbers of at most so many patterns. Each adds the most weight to those before it, and none adds nothing.
    pub fn choose(mut self, most: usize, weight: impl Fn(FaultId) -> usize) -> Vec<usize> {
        let mut chosen = Vec::new();
        while let Some((word, lane)) = self.best().filter(|_| chosen.len() < most) {
            chosen.push(self.words[word].rows[lane]);
            let covered = self.words[word].detections.iter().filter(|(_, lanes)| lanes.contains(lane));
            let covered: Vec<FaultId> = covered.map(|&(fault, _)| fault).collect();
            for Simulated { detections, gains, .. } in &mut self.words {
                for &fault in &covered {
                    if let Ok(position) = detections.binary_search_by_key(&fault, |&(fault, _)| fault) {
                        std::mem::take(&mut detections[position].1)
                            .lanes()
                            .for_each(|lane| gains[lane] -= weight(fault));
                    }
                }
            }
        }
        chosen
    }

    /// The word and the lane of the pattern that adds the most.
    fn best(&self) -> Option<(usize, usize)> {
        let gains = self.words.iter().enumerate().flat_map(|(word, simulated)| {
            simulated.gains.iter().enumerate().map(move |(lane, &gain)| (gain, word, lane))
        });
        gains.filter(|&(gain, ..)| gain > 0).max().map(|(_, word, lane)| (word, lane))
    }
}
