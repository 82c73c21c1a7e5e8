//! SCOAP testability measures: how much work it takes to set a value, and to see one.

use crate::{Lit, Model, NodeId, Op};
use index_vec::{IndexVec, index_vec};

/// Costs that guide a search. They are estimates, and no answer rests on them.
///
/// They grow exponentially with depth in reconvergent logic, which is why they are floats.
#[derive(Clone, Debug)]
pub struct Testability {
    control: Vec<f32>,
    observe: IndexVec<NodeId, f32>,
}

/// The cost of what cannot be done. Sums of a few stay finite.
const IMPOSSIBLE: f32 = 1e30;

impl Testability {
    /// Measures a model.
    pub fn new(model: &Model) -> Self {
        let nodes = model.nodes();
        let mut costs =
            Self { control: Vec::with_capacity(2 * nodes.len()), observe: index_vec![IMPOSSIBLE; nodes.len()] };
        for node in nodes {
            let cost = |lit: Lit| costs.control(lit);
            let fanins = node.fanins();
            let (one, zero) = match node.op() {
                Op::Input => (1.0, 1.0),
                Op::Held(true) => (0.0, IMPOSSIBLE),
                Op::Held(false) => (IMPOSSIBLE, 0.0),
                Op::Unknown => (IMPOSSIBLE, IMPOSSIBLE),
                Op::And => (
                    fanins.iter().map(|&fanin| cost(fanin)).sum::<f32>() + 1.0,
                    fanins.iter().map(|&fanin| cost(!fanin)).fold(IMPOSSIBLE, f32::min) + 1.0,
                ),
                Op::Xor => {
                    let odd = |a: Lit, b: Lit| (cost(a) + cost(!b)).min(cost(!a) + cost(b)) + 1.0;
                    (odd(fanins[0], fanins[1]), odd(fanins[0], !fanins[1]))
                }
            };
            costs.control.extend([one.min(IMPOSSIBLE), zero.min(IMPOSSIBLE)]);
        }
        for (id, node) in nodes.iter_enumerated().rev() {
            if node.is_observed() {
                costs.observe[id] = 0.0;
            }
            for (pin, fanin) in node.fanins().iter().enumerate() {
                let sides = node.fanins().iter().enumerate().filter(|&(other, _)| other != pin);
                let open: f32 = sides.map(|(_, &side)| costs.open(node.op(), side)).sum();
                let through = costs.observe[id] + open + 1.0;
                costs.observe[fanin.node()] = costs.observe[fanin.node()].min(through);
            }
        }
        costs
    }

    /// The cost of making a side input let a difference through.
    fn open(&self, op: Op, side: Lit) -> f32 {
        if op == Op::Xor { self.control(side).min(self.control(!side)) } else { self.control(side) }
    }

    /// The cost of making a literal 1.
    #[inline(always)]
    pub fn control(&self, lit: Lit) -> f32 {
        self.control[lit.index()]
    }

    /// The cost of carrying a difference from a node to an output.
    #[inline(always)]
    pub fn observe(&self, node: NodeId) -> f32 {
        self.observe[node]
    }
}
