//! What event-driven passes over a model need: who reads a node, and which nodes are due.

use atpg_sat_model::{Model, NodeId};

/// The readers of each node. Unlike the model's fanouts, these also lead into the logic of constraints.
#[derive(Debug)]
pub struct Readers {
    starts: Vec<u32>,
    nodes: Vec<NodeId>,
}

impl Readers {
    /// Lists a model's.
    pub fn new(model: &Model) -> Self {
        let pairs = || {
            model
                .nodes()
                .iter_enumerated()
                .flat_map(|(id, node)| node.fanins().iter().map(move |fanin| (fanin.node().index(), id)))
        };
        let mut starts = vec![0_u32; model.nodes().len() + 2];
        pairs().for_each(|(source, _)| starts[source + 2] += 1);
        (2..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut nodes = vec![NodeId::new(0); starts[starts.len() - 1] as usize];
        for (source, reader) in pairs() {
            nodes[starts[source + 1] as usize] = reader;
            starts[source + 1] += 1;
        }
        Self { starts, nodes }
    }

    /// Those of one node, in rising order.
    #[inline(always)]
    pub fn of(&self, node: NodeId) -> &[NodeId] {
        &self.nodes[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}

/// Nodes that are due, handed out fanins first.
#[derive(Debug)]
pub struct Worklist {
    words: Vec<u64>,
    /// No word outside this range has a bit.
    first: usize,
    end: usize,
}

impl Worklist {
    /// An empty list for a model.
    pub fn new(model: &Model) -> Self {
        Self { words: vec![0; model.nodes().len().div_ceil(64)], first: usize::MAX, end: 0 }
    }

    /// Makes a node due.
    #[inline(always)]
    pub fn push(&mut self, node: NodeId) {
        let word = node.index() / 64;
        self.words[word] |= 1 << (node.index() % 64);
        (self.first, self.end) = (self.first.min(word), self.end.max(word + 1));
    }

    /// The lowest node that is due.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<NodeId> {
        while self.first < self.end {
            let word = &mut self.words[self.first];
            if *word != 0 {
                let bit = word.trailing_zeros() as usize;
                *word &= *word - 1;
                return Some(NodeId::new(64 * self.first + bit));
            }
            self.first += 1;
        }
        (self.first, self.end) = (usize::MAX, 0);
        None
    }

    pub(crate) fn clear(&mut self) {
        self.words[self.first.min(self.end)..self.end].fill(0);
        (self.first, self.end) = (usize::MAX, 0);
    }
}
