//! The gates that some storage and some outputs follow under a fault, with the constants folded away.

use super::gates::{Gates, Leaf, Node, Pin, Placed, Signal, Store};
use super::mode::passed;
use atpg_sat_netlist::{Logic, StorageKind};
use std::cell::RefCell;

/// A bit of state that is simulated.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) store: usize,
    pub(super) is_latch: bool,
    /// The node of its state.
    pub(super) state: usize,
    /// In the order of [`Pin::ALL`].
    pub(super) pins: [Signal; 4],
}

/// Its nodes are numbered anew, and are only constants, leaves and gates.
#[derive(Debug, Default)]
pub(super) struct Cone {
    pub(super) nodes: Vec<Node>,
    pub(super) cells: Vec<Cell>,
    /// The leaves that are not the state of one of those, each with its node.
    pub(super) leaves: Vec<(Leaf, usize)>,
    pub(super) outputs: Vec<Signal>,
}

/// What a cone is made from.
pub(super) struct Scope<'a> {
    pub(super) gates: &'a Gates,
    pub(super) fault: &'a Placed,
    /// The constant that a node is taken as, or X.
    pub(super) constant: &'a dyn Fn(usize) -> Logic,
    /// Whether storage that is met on the way is simulated too.
    pub(super) follows: &'a dyn Fn(&Store) -> bool,
}

struct Builder<'a> {
    scope: &'a Scope<'a>,
    cone: Cone,
    /// What each node of the design is in the cone, and the nodes that are there.
    signals: &'a mut [Option<Signal>],
    copied: Vec<usize>,
    /// The stores that are simulated, each with the node of its state.
    simulated: Vec<(usize, usize)>,
}

impl Scope<'_> {
    /// The cone of these stores, which are its first cells, and of the outputs at these positions.
    pub(super) fn cone(&self, stores: &[usize], outputs: &[usize]) -> Cone {
        let cone = Cone { nodes: vec![Node::True], ..Cone::default() };
        let signals = &mut self.gates.copies.get_or(|| RefCell::new(vec![None; self.gates.nodes.len()])).borrow_mut();
        let mut builder = Builder { scope: self, cone, signals, copied: Vec::new(), simulated: Vec::new() };
        for &store in stores {
            let state = builder.push(Node::Leaf(Leaf::State(store as u32)));
            builder.note(self.gates.stores[store].state, state);
            builder.simulated.push((store, state.node()));
        }
        builder.cone.outputs = outputs.iter().map(|&output| builder.signal(self.gates.outputs[output])).collect();
        while let Some(&(store, state)) = builder.simulated.get(builder.cone.cells.len()) {
            let storage = &self.gates.stores[store];
            let pins = Pin::ALL.map(|pin| builder.signal(storage.pin(pin)));
            builder.cone.cells.push(Cell { store, is_latch: storage.kind != StorageKind::FlipFlop, state, pins });
        }
        builder.copied.iter().for_each(|&node| builder.signals[node] = None);
        builder.cone
    }

    fn value(&self, node: usize) -> Logic {
        if self.fault.nodes.contains(&node) { self.fault.value.into() } else { (self.constant)(node) }
    }
}

impl Builder<'_> {
    fn push(&mut self, node: Node) -> Signal {
        self.cone.nodes.push(node);
        Signal::to(self.cone.nodes.len() - 1)
    }

    fn note(&mut self, node: usize, signal: Signal) {
        self.signals[node] = Some(signal);
        self.copied.push(node);
    }

    fn known(&self, node: usize) -> Option<Signal> {
        self.signals[node].or_else(|| self.scope.value(node).known().map(Signal::constant))
    }

    /// Adds a node of the design after all that it follows.
    fn signal(&mut self, root: usize) -> Signal {
        if let Some(signal) = self.known(root) {
            return signal;
        }
        let (scope, mut due) = (self.scope, vec![root]);
        while let Some(&node) = due.last() {
            let gate = &scope.gates.nodes[node];
            let operands = passed(gate, |operand| scope.value(operand));
            let mut signals = [Signal::TRUE; 3];
            let missing = operands.iter().zip(&mut signals).find_map(|(operand, signal)| {
                self.known(operand.node()).map(|known| *signal = operand.of(known)).is_none().then_some(operand.node())
            });
            match missing {
                Some(operand) => due.push(operand),
                None => {
                    let signal = self.fold(gate, &signals[..operands.len()]);
                    self.note(node, signal);
                    due.pop();
                }
            }
        }
        self.signals[root].expect("it was added last")
    }

    fn fold(&mut self, gate: &Node, operands: &[Signal]) -> Signal {
        match (*gate, operands) {
            (Node::Leaf(leaf), _) => self.leaf(leaf),
            (_, &[only]) | (Node::And(_), &[Signal::TRUE, only] | &[only, Signal::TRUE]) => only,
            (Node::And(_), &[a, b]) => self.push(Node::And([a, b])),
            (_, &[a, b]) => self.push(Node::Xor([a, b])),
            (_, &[select, high, low]) => self.push(Node::Mux([select, high, low])),
            _ => Signal::TRUE,
        }
    }

    fn leaf(&mut self, leaf: Leaf) -> Signal {
        let signal = self.push(Node::Leaf(leaf));
        match leaf {
            Leaf::State(store) if (self.scope.follows)(&self.scope.gates.stores[store as usize]) => {
                self.simulated.push((store as usize, signal.node()));
            }
            _ => self.cone.leaves.push((leaf, signal.node())),
        }
        signal
    }
}
