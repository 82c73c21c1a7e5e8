//! Finding the lanes that detect faults, one dominator tree at a time.
//!
//! All faults under one last dominator, the root, leave through it. Inside the tree, the lanes in
//! which a node flips the root come from critical path tracing, or from a short simulation where
//! the node is a stem. The root is then flipped once, in just the lanes that some fault needs.

use crate::Block;
use crate::conditions::Conditions;
use crate::events::{Faulty, Overlay};
use crate::isa::Kernel;
use crate::rails::{Rails, Values};
use atpg_sat_model::Deadline;
use atpg_sat_model::{FaultId, FaultList, Injection, Lit, Model, Node, NodeId, Op};

/// Most faults cost less than a look at the clock, so this many share one.
const FAULTS_PER_CLOCK_CHECK: usize = 32;

/// One thread's tables. They are empty between trees.
#[derive(Debug)]
pub(crate) struct Scratch<const R: usize> {
    pub(crate) overlay: Overlay<R>,
    /// For each node, its place in `critical`, or 0 if it was not traced.
    slots: Vec<u32>,
    /// The lanes in which flipping a node flips the root.
    critical: Vec<Block>,
    traced: Vec<NodeId>,
    /// The faults that reach the root, with the lanes in which they do.
    arrivals: Vec<Block>,
    arrived: Vec<FaultId>,
    wanting: Vec<u32>,
}

impl<const R: usize> Scratch<R> {
    pub(crate) fn new(model: &Model) -> Self {
        Self {
            overlay: Overlay::new(model),
            slots: vec![0; model.nodes().len()],
            critical: vec![Block::NONE],
            traced: Vec::new(),
            arrivals: Vec::new(),
            arrived: Vec::new(),
            wanting: Vec::new(),
        }
    }
}

/// Who is told each detected fault, with its lanes.
pub(crate) type Report<'a> = &'a mut dyn FnMut(FaultId, &Block);

/// A share of the faults against the loaded word.
pub(crate) struct Tracer<'a, const R: usize> {
    pub(crate) model: &'a Model,
    pub(crate) good: &'a [Rails<R>],
    pub(crate) conditions: &'a Conditions,
    pub(crate) list: &'a FaultList,
    pub(crate) faults: &'a [FaultId],
    /// The lanes whose patterns count.
    pub(crate) valid: Block,
    /// A fault need not be followed further once one of these lanes detects it.
    pub(crate) enough: Block,
    pub(crate) deadline: &'a Deadline,
    pub(crate) scratch: &'a mut Scratch<R>,
    pub(crate) report: Report<'a>,
}

impl<const R: usize> Kernel for Tracer<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run(mut self) {
        let mut tree = None;
        for (position, &id) in self.faults.iter().enumerate() {
            if position % FAULTS_PER_CLOCK_CHECK == 0 && self.deadline.has_passed() {
                break;
            }
            let fault = self.list.get(id);
            let root = if let [site] = fault.sites { Some(self.model.root(site.node)) } else { None };
            if root != tree {
                self.leave(std::mem::replace(&mut tree, root));
            }
            if let [site] = fault.sites {
                let lanes = self.arrival(*site, fault.requires);
                if !lanes.is_empty() {
                    self.scratch.arrivals.push(lanes);
                    self.scratch.arrived.push(id);
                }
            } else {
                let care = self.conditions.met(self.model, self.good, fault.requires, self.valid);
                if care.is_empty() {
                    continue;
                }
                let lanes = self.faulty().inject(fault.sites, care);
                self.faulty().restore();
                if !lanes.is_empty() {
                    (self.report)(id, &lanes);
                }
            }
        }
        self.leave(tree);
    }
}

impl<const R: usize> Tracer<'_, R> {
    #[inline(always)]
    fn faulty(&mut self) -> Faulty<'_, R> {
        Faulty { model: self.model, good: self.good, overlay: &mut self.scratch.overlay }
    }

    /// The lanes in which a fault has what it requires, and flips the root.
    #[inline(always)]
    fn arrival(&mut self, site: Injection, requires: &[Lit]) -> Block {
        let active = self.good.read(site.activation(self.model)).ones();
        let mut lanes = self.conditions.met(self.model, self.good, requires, active);
        if let Some(pin) = site.pin {
            lanes &= self.sensitive(self.model.node(site.node), usize::from(pin));
        }
        if lanes.is_empty() { lanes } else { lanes & self.critical(site.node) }
    }

    /// The lanes in which the other pins let a flip on `pin` through.
    #[inline(always)]
    fn sensitive(&self, node: &Node, pin: usize) -> Block {
        let fanins = node.padded_fanins();
        let side = self.good.read(fanins[pin ^ 1]);
        if node.op() == Op::Xor {
            !side.unknowns()
        } else {
            side.ones() & self.good.read(fanins[pin ^ 2]).ones() & self.good.read(fanins[pin ^ 3]).ones()
        }
    }

    /// The lanes in which flipping a node flips the root. It traces the dominators on the way.
    #[inline(always)]
    fn critical(&mut self, start: NodeId) -> Block {
        let known = self.scratch.traced.len();
        let mut lanes = self.valid;
        let mut top = start;
        while let Some(dominator) = self.model.dominator(top) {
            let slot = self.scratch.slots[top.index()];
            if slot != 0 {
                lanes = self.scratch.critical[slot as usize];
                break;
            }
            self.scratch.traced.push(std::mem::replace(&mut top, dominator));
        }
        for position in (known..self.scratch.traced.len()).rev() {
            let node = self.scratch.traced[position];
            if !self.model.node(node).is_stem() {
                let reader = self.model.node(top);
                lanes &= self.sensitive(reader, reader.pin_of(node));
            } else if !lanes.is_empty() {
                let mut faulty = self.faulty();
                faulty.flip(node, lanes);
                lanes = faulty.reach(top, lanes);
                faulty.restore();
            }
            self.scratch.slots[node.index()] = self.scratch.critical.len() as u32;
            self.scratch.critical.push(lanes);
            top = node;
        }
        lanes
    }

    /// Carries what arrived at a root to the outputs, and clears the tables for the next tree.
    #[inline(always)]
    fn leave(&mut self, root: Option<NodeId>) {
        if let Some(root) = root.filter(|_| !self.scratch.arrived.is_empty()) {
            let seen = if self.is_shown(root) { Block::ALL } else { self.observe(root) };
            for (&fault, &arrival) in self.scratch.arrived.iter().zip(&self.scratch.arrivals) {
                if !(arrival & seen).is_empty() {
                    (self.report)(fault, &(arrival & seen));
                }
            }
        }
        let scratch = &mut *self.scratch;
        for node in scratch.traced.drain(..) {
            scratch.slots[node.index()] = 0;
        }
        scratch.critical.truncate(1);
        scratch.arrivals.clear();
        scratch.arrived.clear();
    }

    /// Whether an output is the root or a copy of it. A copy may come late in the order, after all else that a flip changes.
    #[inline(always)]
    fn is_shown(&self, root: NodeId) -> bool {
        let is_shown_copy = |reader: &Lit| {
            let node = self.model.node(reader.node());
            node.is_observed() && node.fanins().len() == 1
        };
        self.model.node(root).is_observed() || self.model.fanouts(root).last().is_some_and(is_shown_copy)
    }

    /// Lanes in which a flip of the root reaches an output: all that the arrivals still need.
    #[inline(always)]
    fn observe(&mut self, root: NodeId) -> Block {
        let Scratch { overlay, arrivals, wanting, .. } = &mut *self.scratch;
        wanting.clear();
        wanting.extend(0..arrivals.len() as u32);
        let mut care = Block::NONE;
        for &arrival in arrivals.iter() {
            care |= arrival;
        }
        let mut faulty = Faulty { model: self.model, good: self.good, overlay };
        faulty.flip(root, care);
        let mut seen = Block::NONE;
        while let Some(shown) = faulty.next_output(care) {
            seen |= shown;
            if !(shown & self.enough).is_empty() {
                care = Block::NONE;
                let mut kept = 0;
                for position in 0..wanting.len() {
                    let arrival = arrivals[wanting[position] as usize];
                    if (arrival & shown & self.enough).is_empty() {
                        care |= arrival;
                        wanting[kept] = wanting[position];
                        kept += 1;
                    }
                }
                wanting.truncate(kept);
            }
            care &= !seen;
            if care.is_empty() {
                break;
            }
        }
        faulty.restore();
        seen
    }
}
