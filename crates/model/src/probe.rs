//! Asking a search whether values can be set, in the form of a fault.

use crate::{Injection, Lit, Model, Node, Op};

impl Model {
    /// Adds an input that is an output too, and gives a fault of it. With that site, a fault has a test just if what it
    /// requires can be set.
    pub fn add_probe(&mut self) -> Injection {
        let node = self.nodes.push(Node { op: Op::Input, fanouts: [0; 2], ..self.nodes[Lit::TRUE.node()] });
        self.inputs.push(node);
        self.outputs.push(node.into());
        self.derive_topology();
        Injection { node, pin: None, value: false }
    }
}
