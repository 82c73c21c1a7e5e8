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
        let mut costs = Self { control: vec![0.0; 2 * nodes.len()], observe: index_vec![IMPOSSIBLE; nodes.len()] };
        for id in nodes.indices() {
            costs.update(model, id, [1.0; 2], 1.0);
        }
        costs.measure_observation(model);
        costs
    }

    /// Measures a node's control from that of its fanins, and tells whether it has changed. A free
    /// input costs `input` for 1 and for 0, and passing a gate costs `step`.
    #[inline(always)]
    pub fn update(&mut self, model: &Model, id: NodeId, input: [f32; 2], step: f32) -> bool {
        let node = model.node(id);
        let cost = |lit: Lit| self.control(lit);
        let least = |a: f32, b: f32| if a < b { a } else { b };
        let [a, b, c, d] = *node.padded_fanins();
        let odd = |b: Lit| least(cost(a) + cost(!b), cost(!a) + cost(b));
        let [one, zero] = match node.op() {
            Op::And if node.fanins().is_empty() => [0.0, IMPOSSIBLE],
            Op::And => [
                cost(a) + cost(b) + cost(c) + cost(d) + step,
                least(least(cost(!a), cost(!b)), least(cost(!c), cost(!d))) + step,
            ],
            Op::Xor => [odd(b) + step, odd(!b) + step],
            Op::Input => input,
            Op::Held(true) => [0.0, IMPOSSIBLE],
            Op::Held(false) => [IMPOSSIBLE, 0.0],
            Op::Unknown => [IMPOSSIBLE; 2],
        };
        let (one, zero) = (least(one, IMPOSSIBLE), least(zero, IMPOSSIBLE));
        let costs = &mut self.control[Lit::from(id).index()..][..2];
        let has_changed = costs[0] != one || costs[1] != zero;
        (costs[0], costs[1]) = (one, zero);
        has_changed
    }

    fn measure_observation(&mut self, model: &Model) {
        for (id, node) in model.nodes().iter_enumerated().rev() {
            if node.is_observed() {
                self.observe[id] = 0.0;
            }
            let open = |pin: usize| self.open(node.op(), node.padded_fanins()[pin]);
            let (a, b, c, d) = (open(0), open(1), open(2), open(3));
            let base = self.observe[id] + 1.0;
            let all = [b + c + d, a + c + d, a + b + d, a + b + c];
            for (fanin, &sides) in node.fanins().iter().zip(&all) {
                let known = &mut self.observe[fanin.node()];
                *known = if base + sides < *known { base + sides } else { *known };
            }
        }
    }

    /// The cost of making a side input let a difference through.
    #[inline(always)]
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
