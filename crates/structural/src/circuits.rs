//! The good and the faulty circuit in three values each, under a partial assignment of inputs.

use atpg_sat_model::{Cone, Fault, Lit, Model, NodeId, Op, Origin};
use atpg_sat_netlist::Logic;
use index_vec::{IndexVec, index_vec};

pub(crate) const GOOD: usize = 0;
pub(crate) const FAULTY: usize = 1;

#[derive(Debug)]
pub(crate) struct Circuits<'a> {
    model: &'a Model,
    cone: Cone,
    /// Unlike the model's fanouts, these also lead into the logic of constraints.
    readers: IndexVec<NodeId, Vec<NodeId>>,
    values: IndexVec<NodeId, [Logic; 2]>,
    /// Each change, with the value before it.
    trail: Vec<(NodeId, [Logic; 2])>,
}

impl<'a> Circuits<'a> {
    pub(crate) fn new(model: &'a Model) -> Self {
        let nodes = model.nodes();
        let mut circuits = Self {
            model,
            cone: Cone::new(model),
            readers: index_vec![Vec::new(); nodes.len()],
            values: index_vec![[Logic::X; 2]; nodes.len()],
            trail: Vec::new(),
        };
        for (id, node) in nodes.iter_enumerated() {
            node.fanins().iter().for_each(|fanin| circuits.readers[fanin.node()].push(id));
            circuits.values[id] = circuits.evaluate(id, Logic::X);
        }
        circuits
    }

    /// Starts on a fault, with no input assigned.
    pub(crate) fn inject(&mut self, fault: &Fault) {
        self.undo(0);
        self.cone.move_to(self.model, Origin::of(self.model, fault));
        let mut nodes = self.cone.nodes().to_vec();
        nodes.sort_unstable();
        nodes.into_iter().for_each(|node| self.update(node, Logic::X));
    }

    pub(crate) fn cone(&self) -> &Cone {
        &self.cone
    }

    /// Makes an unassigned input literal 1, and implies forwards.
    pub(crate) fn assign(&mut self, input: Lit) {
        let mut next = self.trail.len();
        self.update(input.node(), Logic::from(!input.is_inverted()));
        while let Some(&(node, _)) = self.trail.get(next) {
            for position in 0..self.readers[node].len() {
                let reader = self.readers[node][position];
                if self.difference(reader) == Logic::X {
                    self.update(reader, Logic::X);
                }
            }
            next += 1;
        }
    }

    /// A point that [`Self::undo`] can go back to.
    pub(crate) fn mark(&self) -> usize {
        self.trail.len()
    }

    pub(crate) fn undo(&mut self, mark: usize) {
        self.trail.drain(mark..).rev().for_each(|(node, before)| self.values[node] = before);
    }

    pub(crate) fn value(&self, lit: Lit, circuit: usize) -> Logic {
        self.values[lit.node()][circuit] ^ Logic::from(lit.is_inverted())
    }

    /// What a gate sees on a pin.
    pub(crate) fn pin(&self, node: NodeId, pin: usize, circuit: usize) -> Logic {
        match self.cone.origin().forced(node, Some(pin as u8)) {
            Some(value) if circuit == FAULTY => Logic::from(value),
            _ => self.value(self.model.node(node).fanins()[pin], circuit),
        }
    }

    /// Whether the two circuits differ at a node; X if either is unknown there.
    pub(crate) fn difference(&self, node: NodeId) -> Logic {
        self.values[node][GOOD] ^ self.values[node][FAULTY]
    }

    fn update(&mut self, node: NodeId, input: Logic) {
        let after = self.evaluate(node, input);
        let before = std::mem::replace(&mut self.values[node], after);
        if before != after {
            self.trail.push((node, before));
        }
    }

    fn evaluate(&self, id: NodeId, input: Logic) -> [Logic; 2] {
        let node = self.model.node(id);
        let output = |circuit: usize| match node.op() {
            Op::And => (0..node.fanins().len()).fold(Logic::One, |all, pin| all & self.pin(id, pin, circuit)),
            Op::Xor => self.pin(id, 0, circuit) ^ self.pin(id, 1, circuit),
            Op::Input => input,
            Op::Held(value) => Logic::from(value),
            Op::Unknown => Logic::X,
        };
        let good = output(GOOD);
        let faulty = match self.cone.origin() {
            _ if !self.cone.contains(id) => good,
            Origin::Flip(stem) if *stem == id => !good,
            origin => origin.forced(id, None).map_or_else(|| output(FAULTY), Logic::from),
        };
        [good, faulty]
    }
}
