//! The gates that some storage and some outputs follow under a fault, with the constants folded away.

use crate::gates::{Element, Gates, Injection};
use crate::node::{Leaf, Lit, Node, Pin};
use atpg_sat_netlist::{Logic, StorageKind};
use std::cell::RefCell;

/// A bit of state that is simulated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub(crate) element: usize,
    pub(crate) is_latch: bool,
    /// The node of its state.
    pub(crate) state: usize,
    /// In the order of [`Pin::ALL`].
    pub(crate) pins: [Lit; 4],
}

/// Its nodes are numbered anew, and are only constants, leaves and gates.
#[derive(Debug, Default)]
pub(crate) struct Cone {
    pub(crate) nodes: Vec<Node>,
    pub(crate) cells: Vec<Cell>,
    /// The other elements that it reads, each with the node of its state.
    pub(crate) states: Vec<(usize, usize)>,
    /// All other leaves, each with its node.
    pub(crate) ports: Vec<(Leaf, usize)>,
    pub(crate) outputs: Vec<Lit>,
}

/// What a cone is made from.
pub(crate) struct Scope<'a> {
    pub(crate) gates: &'a Gates,
    pub(crate) fault: &'a Injection,
    /// The constant that a node is taken as, or X.
    pub(crate) constant: &'a dyn Fn(usize) -> Logic,
    /// Whether storage that is met on the way is simulated too.
    pub(crate) follows: &'a dyn Fn(&Element) -> bool,
}

struct Builder<'a> {
    scope: &'a Scope<'a>,
    cone: Cone,
    /// What each node of the design is in the cone, and the nodes that are there.
    lits: &'a mut [Option<Lit>],
    copied: Vec<usize>,
    /// The elements that are simulated, each with the node of its state.
    simulated: Vec<(usize, usize)>,
}

impl Scope<'_> {
    /// The cone of these elements, which are its first cells, and of the outputs at these positions.
    pub(crate) fn cone(&self, elements: &[usize], outputs: &[usize]) -> Cone {
        let cone = Cone { nodes: vec![Node::True], ..Cone::default() };
        let lits = &mut self.gates.copies.get_or(|| RefCell::new(vec![None; self.gates.nodes.len()])).borrow_mut();
        let mut builder = Builder { scope: self, cone, lits, copied: Vec::new(), simulated: Vec::new() };
        for &element in elements {
            let state = builder.push(Node::Leaf(Leaf::State(element as u32)));
            builder.note(self.gates.elements[element].state, state);
            builder.simulated.push((element, state.node()));
        }
        builder.cone.outputs = outputs.iter().map(|&output| builder.lit(self.gates.outputs[output])).collect();
        while let Some(&(element, state)) = builder.simulated.get(builder.cone.cells.len()) {
            let storage = &self.gates.elements[element];
            let pins = Pin::ALL.map(|pin| builder.lit(storage.pin(pin)));
            builder.cone.cells.push(Cell { element, is_latch: storage.kind != StorageKind::FlipFlop, state, pins });
        }
        builder.copied.iter().for_each(|&node| builder.lits[node] = None);
        builder.cone
    }

    fn value(&self, node: usize) -> Logic {
        if self.fault.nodes.contains(&node) { self.fault.value.into() } else { (self.constant)(node) }
    }
}

impl Builder<'_> {
    fn push(&mut self, node: Node) -> Lit {
        self.cone.nodes.push(node);
        Lit::to(self.cone.nodes.len() - 1)
    }

    fn note(&mut self, node: usize, lit: Lit) {
        self.lits[node] = Some(lit);
        self.copied.push(node);
    }

    fn known(&self, node: usize) -> Option<Lit> {
        self.lits[node].or_else(|| self.scope.value(node).known().map(Lit::constant))
    }

    /// Adds a node of the design after all that it follows.
    fn lit(&mut self, root: usize) -> Lit {
        if let Some(lit) = self.known(root) {
            return lit;
        }
        let (scope, mut due) = (self.scope, vec![root]);
        while let Some(&node) = due.last() {
            let gate = &scope.gates.nodes[node];
            let operands = gate.sensitized(|operand| scope.value(operand));
            let mut lits = [Lit::TRUE; 3];
            let missing = operands.iter().zip(&mut lits).find_map(|(operand, lit)| {
                self.known(operand.node()).map(|known| *lit = operand.of(known)).is_none().then_some(operand.node())
            });
            match missing {
                Some(operand) => due.push(operand),
                None => {
                    let lit = self.fold(gate, &lits[..operands.len()]);
                    self.note(node, lit);
                    due.pop();
                }
            }
        }
        self.lits[root].expect("it was added last")
    }

    fn fold(&mut self, gate: &Node, operands: &[Lit]) -> Lit {
        match (*gate, operands) {
            (Node::Leaf(leaf), _) => self.leaf(leaf),
            (_, &[only]) | (Node::And(_), &[Lit::TRUE, only] | &[only, Lit::TRUE]) => only,
            (Node::And(_), &[a, b]) => self.push(Node::And([a, b])),
            (_, &[a, b]) => self.push(Node::Xor([a, b])),
            (_, &[select, high, low]) => self.push(Node::Mux([select, high, low])),
            _ => Lit::TRUE,
        }
    }

    fn leaf(&mut self, leaf: Leaf) -> Lit {
        let lit = self.push(Node::Leaf(leaf));
        match leaf {
            Leaf::State(element) if (self.scope.follows)(&self.scope.gates.elements[element as usize]) => {
                self.simulated.push((element as usize, lit.node()));
            }
            Leaf::State(element) => self.cone.states.push((element as usize, lit.node())),
            _ => self.cone.ports.push((leaf, lit.node())),
        }
        lit
    }
}
