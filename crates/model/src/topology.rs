//! Fanouts, dominators and fanout-free regions, derived whenever a model gets its outputs.

use crate::{Lit, Model, NodeId};
use index_vec::index_vec;

impl Model {
    pub(crate) fn derive_topology(&mut self) {
        for output in &self.outputs {
            self.nodes[output.node()].observed = true;
        }
        self.columns = index_vec![0; self.nodes.len()];
        for (&input, column) in self.inputs.iter().zip(0..) {
            self.columns[input] = column;
        }
        self.link_fanouts();
        self.find_dominators();
    }

    /// Logic that reaches no output is left out, so it makes no stem and gets no event.
    fn link_fanouts(&mut self) {
        let mut counts = index_vec![0_u32; self.nodes.len()];
        for (id, node) in self.nodes.iter_enumerated().rev() {
            if node.observed || counts[id] > 0 {
                node.fanins().iter().for_each(|fanin| counts[fanin.node()] += 1);
            }
        }
        let mut total = 0;
        for (node, count) in self.nodes.iter_mut().zip(&counts) {
            node.fanouts = [total, total];
            total += count;
        }
        self.fanouts = vec![Lit::TRUE; total as usize];
        for id in self.nodes.indices() {
            let node = self.nodes[id];
            if node.observed || counts[id] > 0 {
                for fanin in node.fanins() {
                    let end = &mut self.nodes[fanin.node()].fanouts[1];
                    self.fanouts[*end as usize] = Lit::new(id, fanin.is_inverted());
                    *end += 1;
                }
            }
        }
    }

    fn find_dominators(&mut self) {
        self.stems = self.nodes.indices().collect();
        self.roots = self.stems.clone();
        for id in self.nodes.indices().rev() {
            self.nodes[id].dominator = id;
            let mut readers = self.fanouts(id).iter().map(|reader| reader.node());
            let first = readers.next().filter(|_| !self.nodes[id].observed);
            let common = first.and_then(|first| readers.try_fold(first, |a, b| self.common_dominator(a, b)));
            if let Some(dominator) = common {
                self.nodes[id].dominator = dominator;
                self.roots[id] = self.roots[dominator];
                if !self.nodes[id].is_stem() {
                    self.stems[id] = self.stems[dominator];
                }
            }
        }
    }

    fn common_dominator(&self, mut a: NodeId, mut b: NodeId) -> Option<NodeId> {
        if self.roots[a] != self.roots[b] {
            return None;
        }
        while a != b {
            (a, b) = (self.nodes[a.min(b)].dominator, a.max(b));
        }
        Some(a)
    }
}
