//! Changing a model between searches, at the cost of the change alone.
//!
//! Fanouts, regions and dominators stay as they were. A tie only takes paths away, so they remain
//! true of the paths that are left. The fault simulator relies on more, and is not for such a model.

use crate::{Injection, Lit, MAX_FANINS, Model, NodeId, Op};

impl Model {
    /// Makes a stuck value part of the circuit.
    pub fn tie(&mut self, Injection { node, pin, value }: Injection) {
        let node = &mut self.nodes[node];
        match pin {
            Some(pin) => node.fanins[usize::from(pin)] = Lit::TRUE ^ !value,
            None => (node.op, node.fanins, node.arity) = (Op::Held(value), [Lit::TRUE; MAX_FANINS], 0),
        }
    }

    /// Whether a tie lies on a place, or between it and its stem. No search takes a fault there.
    pub fn is_tied_off(&self, Injection { node, pin, .. }: Injection) -> bool {
        let gate = self.node(node);
        if matches!(gate.op, Op::Held(_))
            || pin.is_some_and(|pin| gate.fanins[usize::from(pin)].node() == Lit::TRUE.node())
        {
            return true;
        }
        let mut region =
            std::iter::successors(Some(node), |&id| self.dominator(id)).take_while(|&id| !self.node(id).is_stem());
        region.any(|id| self.node(self.node(id).dominator).fanins().iter().all(|fanin| fanin.node() != id))
    }

    /// Makes a node a copy of an earlier one that has its value. After that the model serves only
    /// for questions about the good circuit.
    pub fn merge(&mut self, node: NodeId, with: Lit) {
        assert!(with.node() < node);
        let node = &mut self.nodes[node];
        (node.op, node.fanins, node.arity) = (Op::And, [with, Lit::TRUE, Lit::TRUE, Lit::TRUE], 1);
    }
}
