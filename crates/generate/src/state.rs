//! The patterns and classes of a run so far.
//!
//! Invariant: a fault is `Detected(p)` only because simulation showed that pattern `p` detects it.

use atpg_sat_flow::lanes::{self, first_lane};
use atpg_sat_flow::{Classes, Job};
use atpg_sat_model::{Fault, FaultId, Injection, Lit, Model};
use atpg_sat_netlist::{LogicMatrix, Proof, Verdict};
use atpg_sat_sim::{Block, Simulator, Word};
use index_vec::index_vec;
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// Simulating a word on one fault takes about as long as on this many nodes of the good circuit.
const NODES_PER_FAULT: usize = 100;

/// Whether no site changes anything that leads to an output. A fault that a model leaves out holds its constant at 1.
pub(crate) fn is_unobservable(model: &Model, fault: Fault) -> bool {
    let is_void = |site: &Injection| site.node == Lit::TRUE.node() && site.value;
    fault.sites.iter().all(|site| is_void(site) || !model.node(site.node).is_observable())
}

pub(crate) struct State<'a> {
    pub(crate) job: Job<'a>,
    pub(crate) simulator: Simulator<'a>,
    /// Those for words that are tried side by side.
    side_simulators: ThreadLocal<RefCell<Simulator<'a>>>,
    pub(crate) patterns: LogicMatrix,
    pub(crate) classes: Classes,
    /// The targets that are neither detected nor proved to have no test, in order.
    pub(crate) open: Vec<FaultId>,
    /// Whether searches are dear: paths are very long, or they keep giving up.
    pub(crate) is_hard: bool,
    streams: u64,
}

impl<'a> State<'a> {
    pub(crate) fn new(job: Job<'a>) -> Self {
        let Job { model, faults, options, .. } = job;
        let (mut classes, mut open) = (Classes::from(index_vec![Verdict::Undetected; faults.len()]), job.target_ids());
        for fault in open.extract_if(.., |fault| is_unobservable(model, faults.get(*fault))) {
            classes.set_no_test(fault, Proof::Unobservable);
        }
        let mut simulator = Simulator::new(model, options.isa);
        simulator.stop_at(&options.last_call());
        let patterns = LogicMatrix::new(model.inputs().len());
        Self {
            job,
            simulator,
            side_simulators: ThreadLocal::new(),
            patterns,
            classes,
            open,
            is_hard: false,
            streams: 0,
        }
    }

    /// A random stream that the run has not used yet.
    pub(crate) fn next_stream(&mut self) -> u64 {
        self.streams += 1;
        self.streams - 1
    }

    pub(crate) fn random_word(&mut self) -> Word {
        Word::random(self.job.model, self.job.options.seed, self.next_stream())
    }

    /// Gives those of some faults that a word detects, on whichever thread calls it.
    pub(crate) fn trial(&self) -> impl Fn(&Word, &[FaultId]) -> Vec<FaultId> + Sync {
        let (&Job { model, faults: list, options, .. }, simulators) = (&self.job, &self.side_simulators);
        move |word, faults| {
            let mut simulator = simulators.get_or(|| RefCell::new(Simulator::new(model, options.isa))).borrow_mut();
            simulator.load(word);
            simulator.detect_here(list, faults)
        }
    }

    /// Keeps the patterns of a word that are the first to detect an open fault, and counts those faults.
    pub(crate) fn take_useful(&mut self, word: &Word) -> usize {
        self.simulator.load(word);
        let found = self.simulator.detect(self.job.faults, &self.open, Block::ALL, first_lane);
        let (mut useful, count) = (Block::NONE, found.len());
        found.iter().for_each(|&(_, lane)| useful.insert(lane));
        lanes::append(&mut self.patterns, &mut self.classes.verdicts, word, useful, found);
        self.drop_settled();
        count
    }

    /// About the work of simulating a word on so many faults, in nodes.
    pub(crate) fn word_work(&self, faults: usize) -> u64 {
        (self.job.model.nodes().len() + NODES_PER_FAULT * faults) as u64
    }

    pub(crate) fn is_detected(&self, fault: FaultId) -> bool {
        self.classes.verdicts[fault].pattern().is_some()
    }

    /// Whether no fault is open, or no time is left.
    pub(crate) fn is_over(&self) -> bool {
        self.open.is_empty() || self.job.options.is_out_of_time()
    }

    pub(crate) fn drop_settled(&mut self) {
        self.open.retain(|&fault| self.classes.is_open(fault));
    }

    pub(crate) fn report(&self, stage: &'static str) {
        self.job.report(stage, self.open.len(), std::slice::from_ref(&self.patterns), &self.classes);
    }
}
