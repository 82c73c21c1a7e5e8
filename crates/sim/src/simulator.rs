//! The simulator: one word in the good circuit, then any faults against it on all threads.

use crate::conditions::Conditions;
use crate::events::Faulty;
use crate::isa::Kernel;
use crate::rails::{Rails, Values};
use crate::tracer::{Report, Scratch, Tracer};
use crate::{Block, Isa, Word, spread};
use atpg_sat_model::Deadline;
use atpg_sat_model::{Fault, FaultId, FaultList, Lit, Model, NodeId, Op};
use std::cell::{RefCell, RefMut};
use thread_local::ThreadLocal;

/// Dominator trees differ much in cost, so each thread gets many work items to even that out.
const ITEMS_PER_THREAD: usize = 32;
/// With fewer faults, handing a work item over would cost more than tracing it.
const SMALLEST_ITEM: usize = 128;

/// Simulates in two values, unless the model or the word has an X.
#[derive(Debug)]
pub struct Simulator<'a> {
    model_has_unknowns: bool,
    three_valued: bool,
    two: Machine<'a, 1>,
    three: Machine<'a, 2>,
}

impl<'a> Simulator<'a> {
    /// A simulator that has no patterns yet, and so detects nothing.
    pub fn new(model: &'a Model, isa: Isa) -> Self {
        Self {
            model_has_unknowns: model.has_unknowns(),
            three_valued: false,
            two: Machine::new(model, isa),
            three: Machine::new(model, isa),
        }
    }

    /// Simulates a word of stimuli in the good circuit.
    pub fn load(&mut self, stimuli: &Word) {
        self.three_valued = self.model_has_unknowns || stimuli.unknowns.is_some();
        if self.three_valued { self.three.load(stimuli) } else { self.two.load(stimuli) }
    }

    /// The loaded lanes that keep the held inputs and meet the constraints. No other lane detects.
    pub fn valid_lanes(&self) -> Block {
        if self.three_valued { self.three.valid } else { self.two.valid }
    }

    /// Takes all other lanes out of the valid ones.
    pub fn restrict(&mut self, lanes: Block) {
        self.two.valid &= lanes;
        self.three.valid &= lanes;
    }

    /// From this time on, [`Self::detect`] leaves the rest of its faults out.
    pub fn stop_at(&mut self, deadline: &Deadline) {
        (self.two.deadline, self.three.deadline) = (deadline.clone(), deadline.clone());
    }

    /// The good circuit's responses to the loaded word.
    pub fn responses(&self) -> Word {
        if self.three_valued { self.three.responses() } else { self.two.responses() }
    }

    /// The loaded lanes in which a literal is surely 1 in the good circuit.
    pub fn ones(&self, lit: Lit) -> Block {
        if self.three_valued { self.three.ones(lit) } else { self.two.ones(lit) }
    }

    /// Gives `digest(lanes)` for each of `faults` that the loaded word detects, in their order.
    ///
    /// The lanes all detect the fault. They are all that do, unless one of them is in `enough`:
    /// the search for a fault's lanes ends there. It is fastest with faults in list order.
    pub fn detect<T: Send>(
        &self,
        list: &FaultList,
        faults: &[FaultId],
        enough: Block,
        digest: impl Fn(&Block) -> T + Sync,
    ) -> Vec<(FaultId, T)> {
        if self.valid_lanes().is_empty() {
            return Vec::new();
        }
        let trace = |faults: &[FaultId]| {
            // Growing would copy, and memory that is never written costs nothing.
            let mut found = Vec::with_capacity(faults.len());
            self.trace(list, faults, enough, &mut |fault, lanes| found.push((fault, digest(lanes))));
            found
        };
        let parts: Vec<Vec<(FaultId, T)>> = spread(shares(self.two.model, list, faults), trace);
        let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
        parts.into_iter().for_each(|part| all.extend(part));
        all
    }

    /// Those of `faults` that the loaded word detects, found on the calling thread alone.
    pub fn detect_here(&self, list: &FaultList, faults: &[FaultId]) -> Vec<FaultId> {
        let mut found = Vec::new();
        self.trace(list, faults, Block::ALL, &mut |fault, _| found.push(fault));
        found
    }

    /// It is not generic, so that the tracer is compiled once for each instruction set, and not again for each caller.
    #[inline(never)]
    fn trace(&self, list: &FaultList, faults: &[FaultId], enough: Block, report: Report) {
        if self.three_valued {
            self.three.trace(list, faults, enough, report)
        } else {
            self.two.trace(list, faults, enough, report)
        }
    }

    /// The nodes that a fault changes, in rising order, each with the loaded lanes in which it does, valid or not.
    /// It changes nothing in a lane that lacks what it requires.
    pub fn changes(&self, fault: Fault) -> Vec<(NodeId, Block)> {
        if self.three_valued { self.three.changes(fault) } else { self.two.changes(fault) }
    }
}

#[derive(Debug)]
struct Machine<'a, const R: usize> {
    model: &'a Model,
    isa: Isa,
    good: Vec<Rails<R>>,
    conditions: Conditions,
    loaded: Block,
    valid: Block,
    deadline: Deadline,
    scratch: ThreadLocal<RefCell<Scratch<R>>>,
}

impl<'a, const R: usize> Machine<'a, R> {
    fn new(model: &'a Model, isa: Isa) -> Self {
        Self {
            model,
            isa,
            good: Vec::new(),
            conditions: Conditions::default(),
            loaded: Block::NONE,
            valid: Block::NONE,
            deadline: Deadline::default(),
            scratch: ThreadLocal::new(),
        }
    }

    fn load(&mut self, stimuli: &Word) {
        assert_eq!(stimuli.ones.len(), self.model.inputs().len());
        self.good.resize(self.model.nodes().len(), Rails::ONE);
        (self.loaded, self.conditions) = (stimuli.lanes, Conditions::default());
        self.valid = self.isa.run(GoodCircuit { model: self.model, stimuli, good: &mut self.good });
    }

    fn responses(&self) -> Word {
        let values = || self.model.outputs().iter().map(|&output| self.good.read(output));
        let (unmeasured, mut ones) =
            (self.model.unmeasured_columns(), values().map(Rails::ones).collect::<Vec<Block>>());
        let mut unknowns =
            (R == 2 || !unmeasured.is_empty()).then(|| values().map(Rails::unknowns).collect::<Vec<Block>>());
        if let Some(unknowns) = &mut unknowns {
            unmeasured.iter().for_each(|&column| (ones[column], unknowns[column]) = (Block::NONE, Block::ALL));
        }
        Word { lanes: self.loaded, ones, unknowns }
    }

    fn ones(&self, lit: Lit) -> Block {
        self.conditions.met(self.model, &self.good, &[lit], self.loaded)
    }

    fn scratch(&self) -> RefMut<'_, Scratch<R>> {
        self.scratch.get_or(|| RefCell::new(Scratch::new(self.model))).borrow_mut()
    }

    fn trace(&self, list: &FaultList, faults: &[FaultId], enough: Block, report: Report) {
        let Self { model, valid, ref good, ref conditions, ref deadline, .. } = *self;
        let scratch = &mut *self.scratch();
        self.isa.run(Tracer { model, good, conditions, list, faults, valid, enough, deadline, scratch, report });
    }

    fn changes(&self, fault: Fault) -> Vec<(NodeId, Block)> {
        let mut faulty = Faulty { model: self.model, good: &self.good, overlay: &mut self.scratch().overlay };
        let care = self.conditions.met(self.model, &self.good, fault.requires, self.loaded);
        faulty.inject(fault.sites, care);
        let nodes = faulty.changes(care);
        faulty.restore();
        nodes
    }
}

/// Cuts faults into work items. No cut divides a dominator tree, so none changes a result.
fn shares<'f>(model: &Model, list: &FaultList, mut faults: &'f [FaultId]) -> Vec<&'f [FaultId]> {
    let least = (faults.len() / (ITEMS_PER_THREAD * rayon::current_num_threads())).max(SMALLEST_ITEM);
    let root = |fault: FaultId| model.root(list.get(fault).sites[0].node);
    let mut shares = Vec::new();
    while !faults.is_empty() {
        let end = (least..faults.len()).find(|&end| root(faults[end]) != root(faults[end - 1]));
        let (share, rest) = faults.split_at(end.unwrap_or(faults.len()));
        shares.push(share);
        faults = rest;
    }
    shares
}

struct GoodCircuit<'a, const R: usize> {
    model: &'a Model,
    stimuli: &'a Word,
    good: &'a mut [Rails<R>],
}

impl<const R: usize> Kernel for GoodCircuit<'_, R> {
    /// The valid lanes.
    type Output = Block;

    #[inline(always)]
    fn run(self) -> Block {
        let Self { model, stimuli, good } = self;
        let mut valid = stimuli.lanes;
        for (id, node) in model.nodes().iter_enumerated() {
            good[id.index()] = match node.op() {
                Op::And | Op::Xor => Rails::gate(node, good.pins(node)),
                Op::Unknown => Rails::new(Block::NONE, Block::ALL),
                Op::Input => Rails::new(stimuli.ones[model.column(id)], stimuli.unknowns_of(model.column(id))),
                Op::Held(value) => {
                    let given = Rails::<R>::new(stimuli.ones[model.column(id)], stimuli.unknowns_of(model.column(id)));
                    valid &= !given.contradicts(Rails::constant(value));
                    Rails::constant(value)
                }
            };
        }
        for &constraint in model.constraints() {
            valid &= good.read(constraint).ones();
        }
        valid
    }
}
