//! The model: AND and XOR nodes over literals, in topological order.
//!
//! Inversions lie on the edges, so an inverter needs a node only where both of its sides fan out.
//! Nothing else is simplified or shared: every fault of the design keeps a place of its own.

use crate::{Lit, NodeId};
use atpg_sat_netlist::Blocker;
use index_vec::{IndexSlice, IndexVec};
use std::collections::BTreeSet;

/// The most fanins of a node. A fixed number lets the kernels evaluate without a loop.
pub const MAX_FANINS: usize = 4;

/// What a node computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// The AND of its fanins: a buffer if there is one, and the constant 1 if there is none.
    And,
    /// The XOR of two fanins.
    Xor,
    /// A free input.
    Input,
    /// An input that the set-up fixes.
    Held(bool),
    /// A source of X.
    Unknown,
}

/// One node, in half a cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Node {
    pub(crate) fanins: [Lit; MAX_FANINS],
    pub(crate) fanouts: [u32; 2],
    /// The immediate dominator, or the node itself if it has none.
    pub(crate) dominator: NodeId,
    pub(crate) op: Op,
    pub(crate) arity: u8,
    pub(crate) observed: bool,
    pub(crate) may_be_unknown: bool,
}

impl Node {
    /// What it computes.
    #[inline(always)]
    pub fn op(&self) -> Op {
        self.op
    }

    /// Its fanins.
    #[inline(always)]
    pub fn fanins(&self) -> &[Lit] {
        &self.fanins[..usize::from(self.arity).min(MAX_FANINS)]
    }

    /// Its fanins, filled up with [`Lit::TRUE`].
    #[inline(always)]
    pub fn padded_fanins(&self) -> &[Lit; MAX_FANINS] {
        &self.fanins
    }

    /// Whether an output shows its value.
    #[inline(always)]
    pub fn is_observed(&self) -> bool {
        self.observed
    }

    /// Whether a source of X lies in its fanin cone.
    #[inline(always)]
    pub fn may_be_unknown(&self) -> bool {
        self.may_be_unknown
    }

    /// Whether a path leads from it to an output.
    #[inline(always)]
    pub fn is_observable(&self) -> bool {
        self.observed || self.fanouts[0] != self.fanouts[1]
    }

    /// Whether a fanout-free region ends here.
    #[inline(always)]
    pub fn is_stem(&self) -> bool {
        self.observed || self.fanouts[0] + 1 != self.fanouts[1]
    }

    /// The first pin that reads `source`.
    ///
    /// # Panics
    /// If none does.
    #[inline(always)]
    pub fn pin_of(&self, source: NodeId) -> usize {
        self.fanins.iter().position(|fanin| fanin.node() == source).expect("a fanout reads its source")
    }
}

/// A flip-flop that was cut: its next state is an output, and its present state an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StatePair {
    /// The response column.
    pub next: usize,
    /// The stimulus column.
    pub present: usize,
}

/// A combinational circuit under a test set-up. Made by [`crate::ModelBuilder`].
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) nodes: IndexVec<NodeId, Node>,
    pub(crate) fanouts: Vec<Lit>,
    pub(crate) stems: IndexVec<NodeId, NodeId>,
    pub(crate) roots: IndexVec<NodeId, NodeId>,
    pub(crate) columns: IndexVec<NodeId, u32>,
    pub(crate) inputs: Vec<NodeId>,
    pub(crate) outputs: Vec<Lit>,
    pub(crate) unmeasured: Vec<usize>,
    pub(crate) later_states: Vec<Vec<Lit>>,
    pub(crate) unseen: Vec<(Lit, Blocker)>,
    pub(crate) constraints: Vec<Lit>,
    pub(crate) state_pairs: Vec<StatePair>,
    pub(crate) twin_columns: Vec<[usize; 2]>,
    pub(crate) pulse_columns: Vec<(usize, Vec<usize>)>,
    pub(crate) gate_counts: Option<IndexVec<NodeId, u32>>,
}

impl Model {
    /// Every node, fanins first.
    #[inline(always)]
    pub fn nodes(&self) -> &IndexSlice<NodeId, [Node]> {
        &self.nodes
    }

    /// One node.
    #[inline(always)]
    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node]
    }

    /// The node of each stimulus column, free or held.
    pub fn inputs(&self) -> &[NodeId] {
        &self.inputs
    }

    /// The stimulus column of an input node.
    #[inline(always)]
    pub fn column(&self, input: NodeId) -> usize {
        self.columns[input] as usize
    }

    /// The value of each response column.
    pub fn outputs(&self) -> &[Lit] {
        &self.outputs
    }

    /// The response columns that are always X, rising. Each has a source of X that nothing else reads.
    pub fn unmeasured_columns(&self) -> &[usize] {
        &self.unmeasured
    }

    /// For each capture cycle after the first, what each register holds before it. Off the chains that is 0.
    pub fn later_states(&self) -> &[Vec<Lit>] {
        &self.later_states
    }

    /// What must be 1 in the good circuit under every written pattern.
    pub fn constraints(&self) -> &[Lit] {
        &self.constraints
    }

    /// The stimulus columns that together stand for one bidirectional port.
    pub fn twin_columns(&self) -> &[[usize; 2]] {
        &self.twin_columns
    }

    /// The stimulus columns that say whether a clock or reset pulses, each with those that may not
    /// be 1 beside it. No written pattern leaves one of them X.
    pub fn pulse_columns(&self) -> &[(usize, Vec<usize>)] {
        &self.pulse_columns
    }

    /// The cut flip-flops.
    pub fn state_pairs(&self) -> &[StatePair] {
        &self.state_pairs
    }

    /// Whether it is one cycle of a test without scan. Its state pairs then have the last columns, in their order,
    /// and its first constraints belong to its twin columns.
    pub fn is_sequential(&self) -> bool {
        self.gate_counts.is_some()
    }

    /// How many of the design's gates switch with a node of a sequential model.
    pub fn gate_count(&self, node: NodeId) -> u32 {
        self.gate_counts.as_ref().map_or(0, |counts| counts[node])
    }

    /// The nodes of a sequential model's input ports, and those of its present state.
    pub fn split_inputs(&self) -> (&[NodeId], &[NodeId]) {
        self.inputs.split_at(self.inputs.len() - self.state_pairs.len())
    }

    /// The values of its output ports, and those of its next state.
    pub fn split_outputs(&self) -> (&[Lit], &[Lit]) {
        self.outputs.split_at(self.outputs.len() - self.state_pairs.len())
    }

    /// The readers of a node that can reach an output, one for each pin, in rising order.
    /// A reader is inverted if its pin is.
    #[inline(always)]
    pub fn fanouts(&self, node: NodeId) -> &[Lit] {
        let [start, end] = self.nodes[node].fanouts;
        &self.fanouts[start as usize..end as usize]
    }

    /// The nearest node that every path from this one to an output passes.
    #[inline(always)]
    pub fn dominator(&self, node: NodeId) -> Option<NodeId> {
        Some(self.nodes[node].dominator).filter(|&dominator| dominator != node)
    }

    /// The end of the node's fanout-free region.
    #[inline(always)]
    pub fn stem(&self, node: NodeId) -> NodeId {
        self.stems[node]
    }

    /// The node's last dominator, or the node itself if it has none.
    #[inline(always)]
    pub fn root(&self, node: NodeId) -> NodeId {
        self.roots[node]
    }

    /// For each node, the most nodes on a path before it.
    pub fn levels(&self) -> IndexVec<NodeId, u32> {
        let mut levels: IndexVec<NodeId, u32> = IndexVec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let level: Option<u32> = node.fanins().iter().map(|fanin| levels[fanin.node()] + 1).max();
            levels.push(level.unwrap_or(0));
        }
        levels
    }

    /// Whether an X can reach a measured output or a constraint although every input is known.
    pub fn has_unknowns(&self) -> bool {
        let measured =
            self.outputs.iter().enumerate().filter(|(column, _)| self.unmeasured.binary_search(column).is_err());
        measured.map(|(_, lit)| lit).chain(&self.constraints).any(|lit| self.nodes[lit.node()].may_be_unknown)
    }

    /// The parts of the set-up that can keep a fault from being tested, in their order.
    pub fn blockers(&self) -> Vec<Blocker> {
        let of_nodes = self.nodes.iter().filter_map(|node| match node.op {
            Op::Held(_) => Some(Blocker::Held),
            Op::Unknown => Some(Blocker::Unknown),
            _ => None,
        });
        let constraint = self.constraints.first().map(|_| Blocker::Constraint);
        let all = of_nodes.chain(constraint).chain(self.unseen.iter().map(|&(_, blocker)| blocker));
        all.collect::<BTreeSet<Blocker>>().into_iter().collect()
    }

    /// The model with one more stimulus column for each output, which shows that output only while it
    /// is 1. Nodes keep their numbers, so faults keep their places.
    #[must_use]
    pub fn with_gated_outputs(&self) -> Self {
        let mut model = self.clone();
        model.nodes.iter_mut().for_each(|node| node.observed = false);
        // The constant has no fanins and reaches no output by itself.
        let blank = Node { fanouts: [0; 2], ..model.nodes[Lit::TRUE.node()] };
        for output in &mut model.outputs {
            let gate = model.nodes.push(Node { op: Op::Input, ..blank });
            let (fanins, may_be_unknown) =
                ([*output, gate.into(), Lit::TRUE, Lit::TRUE], model.nodes[output.node()].may_be_unknown);
            *output = model.nodes.push(Node { fanins, arity: 2, may_be_unknown, ..blank }).into();
            model.inputs.push(gate);
        }
        model.derive_topology();
        model
    }

    /// Takes one part out of the set-up. Nodes keep their numbers, so faults keep their places.
    pub fn lift(&mut self, blocker: Blocker) {
        if blocker == Blocker::Constraint {
            self.constraints.clear();
        }
        let outputs = self.outputs.len();
        self.outputs.extend(self.unseen.extract_if(.., |(_, cause)| *cause == blocker).map(|(lit, _)| lit));
        if self.outputs.len() > outputs {
            self.derive_topology();
        }
        for (id, node) in self.nodes.iter_mut_enumerated() {
            match (blocker, node.op) {
                (Blocker::Held, Op::Held(_)) => node.op = Op::Input,
                (Blocker::Unknown, Op::Unknown) => {
                    node.op = Op::Input;
                    self.columns[id] = self.inputs.len() as u32;
                    self.inputs.push(id);
                }
                _ => {}
            }
            node.may_be_unknown &= blocker != Blocker::Unknown;
        }
    }
}
