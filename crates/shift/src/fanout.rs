//! The gates that read each node.

use crate::node::Node;

#[derive(Debug)]
pub(crate) struct Fanout {
    /// Those of all nodes, and where those of each start.
    all: Vec<u32>,
    starts: Vec<u32>,
}

impl Fanout {
    /// Only these gates count as fanout.
    pub(crate) fn new(nodes: &[Node], gates: impl Iterator<Item = u32> + Clone) -> Self {
        let reads = gates.flat_map(|gate| nodes[gate as usize].operands().iter().map(move |read| (gate, read.node())));
        let mut starts = vec![0; nodes.len() + 1];
        reads.clone().for_each(|(_, node)| starts[node] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut all = vec![0; starts[nodes.len()] as usize];
        reads.for_each(|(gate, node)| {
            starts[node] -= 1;
            all[starts[node] as usize] = gate;
        });
        Self { all, starts }
    }

    pub(crate) fn of(&self, node: usize) -> impl Iterator<Item = usize> {
        self.all[self.starts[node] as usize..self.starts[node + 1] as usize].iter().map(|&reader| reader as usize)
    }
}
