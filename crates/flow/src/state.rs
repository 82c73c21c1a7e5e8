//! The patterns and verdicts of a run so far.
//!
//! Invariant: a fault is `Detected(p)` only because simulation showed that pattern `p` detects it.

use crate::{Job, Keep, Kept, Options, Progress, TestSet};
use atpg_sat_model::{Fault, FaultId, FaultList, Injection, Model};
use atpg_sat_netlist::{LogicMatrix, Patterns, Proof, Verdict};
use atpg_sat_sim::{Block, LANES, Simulator, Word};
use index_vec::IndexVec;

pub(crate) fn is_unobservable(model: &Model, fault: Fault) -> bool {
    !fault.sites.iter().any(|site| model.node(site.node).is_observable() && *site != Injection::idle())
}

pub(crate) struct State<'a> {
    pub(crate) model: &'a Model,
    pub(crate) faults: &'a FaultList,
    pub(crate) options: &'a Options,
    pub(crate) simulator: Simulator<'a>,
    pub(crate) patterns: LogicMatrix,
    pub(crate) verdicts: IndexVec<FaultId, Verdict>,
    /// The faults that are neither detected nor proved to have no test, in order.
    pub(crate) open: Vec<FaultId>,
    /// Whether searches are dear: paths are very long, or they keep giving up.
    pub(crate) is_hard: bool,
    streams: u64,
    progress: &'a dyn Fn(Progress),
    pub(crate) keep: &'a dyn Keep,
}

impl<'a> State<'a> {
    pub(crate) fn new(Job { model, faults, options, progress, keep }: Job<'a>) -> Self {
        let first_verdict = |fault: FaultId| {
            if is_unobservable(model, faults.get(fault)) {
                Verdict::Redundant(Proof::Unobservable)
            } else {
                Verdict::Undetected
            }
        };
        let mut state = Self {
            model,
            faults,
            options,
            simulator: Simulator::new(model, options.isa),
            patterns: LogicMatrix::new(model.inputs().len()),
            verdicts: faults.ids().map(first_verdict).collect(),
            open: faults.ids().collect(),
            is_hard: false,
            streams: 0,
            progress,
            keep,
        };
        state.simulator.stop_at(&options.last_call());
        state.drop_settled();
        state
    }

    /// A word of random stimuli that the run has not used yet.
    pub(crate) fn random_word(&mut self) -> Word {
        self.streams += 1;
        Word::random(self.model, self.options.seed, self.streams - 1)
    }

    /// Keeps the patterns of a word that are the first to detect an open fault, and counts those faults.
    pub(crate) fn take_useful(&mut self, word: &Word) -> usize {
        self.simulator.load(word);
        let found = self.simulator.detect(self.faults, &self.open, Block::ALL, first_lane);
        let (mut useful, count) = (Block::NONE, found.len());
        found.iter().for_each(|&(_, lane)| useful.insert(lane));
        self.keep(word, useful, found);
        self.drop_settled();
        count
    }

    /// Adds the given lanes of a word to the patterns, and credits each fault to its lane.
    pub(crate) fn keep(&mut self, word: &Word, lanes: Block, credits: impl IntoIterator<Item = (FaultId, usize)>) {
        let mut rows = [u32::MAX; LANES];
        lanes.lanes().zip(self.patterns.rows() as u32..).for_each(|(lane, row)| rows[lane] = row);
        for (fault, lane) in credits {
            debug_assert!(lanes.contains(lane));
            self.verdicts[fault] = Verdict::Detected(rows[lane]);
        }
        self.patterns.append(&word.rows(lanes));
    }

    /// About the work of simulating a word on so many faults, in nodes.
    pub(crate) fn word_work(&self, faults: usize) -> u64 {
        (self.model.nodes().len() + 100 * faults) as u64
    }

    pub(crate) fn responses(&mut self) -> LogicMatrix {
        let mut responses = LogicMatrix::new(self.model.outputs().len());
        for word in (0..self.patterns.rows()).step_by(LANES).map(|first| Word::from_rows(&self.patterns, first)) {
            self.simulator.load(&word);
            responses.append(&self.simulator.responses().rows(word.lanes));
        }
        responses
    }

    /// The patterns as they are. Each verdict is true of them.
    pub(crate) fn into_set(mut self) -> TestSet {
        let responses = self.responses();
        TestSet::new(Patterns::new(self.patterns, responses), self.verdicts)
    }

    pub(crate) fn drop_settled(&mut self) {
        self.open.retain(|&fault| matches!(self.verdicts[fault], Verdict::Undetected | Verdict::Aborted(_)));
    }

    pub(crate) fn report(&self, stage: &'static str) {
        let total = self.faults.len() as u64;
        (self.progress)(Progress { stage, done: total - self.open.len() as u64, total });
        self.keep.offer(Kept { stimuli: std::slice::from_ref(&self.patterns), verdicts: Some(&self.verdicts) });
    }
}

/// The lowest of the lanes that detect a fault.
pub(crate) fn first_lane(lanes: &Block) -> usize {
    lanes.lowest().expect("only detections are reported")
}
