//! The wave of each node of a cone, and the gates that must follow a change.
//!
//! A step takes several rounds, and in most of them only a clock or a few states move. So a control gate is evaluated
//! only when an operand has changed.

use crate::cone::Cone;
use crate::fanout::Fanout;
use crate::lanes::Lanes;
use crate::node::{Lit, Node, Pin};
use crate::wave::Wave;
use atpg_sat_netlist::Logic;
use std::ops::Index;

const GATES_IN_A_WORD: usize = u64::BITS as usize;

#[derive(Debug)]
pub(crate) struct Waves {
    waves: Vec<Wave>,
    /// How many control gates there are: those that clocks, resets, latches and outputs follow.
    controls: usize,
    /// The control gates that read each node, and a bit for each that is out of date.
    fanout: Fanout,
    due: Vec<u64>,
    /// The other gates, in order. Only a flip-flop that is clocked needs them.
    data: Vec<u32>,
}

impl Waves {
    pub(crate) fn new(cone: &Cone) -> Self {
        let mut is_control = vec![false; cone.nodes.len()];
        for cell in &cone.cells {
            let pins = if cell.is_latch { &Pin::ALL[..] } else { &Pin::CONTROLS };
            pins.iter().for_each(|&pin| is_control[cell.pins[pin as usize].node()] = true);
        }
        cone.outputs.iter().for_each(|output| is_control[output.node()] = true);
        for (position, node) in cone.nodes.iter().enumerate().rev() {
            if is_control[position] {
                node.operands().iter().for_each(|operand| is_control[operand.node()] = true);
            }
        }
        let gates = (0..cone.nodes.len() as u32).filter(|&node| !cone.nodes[node as usize].operands().is_empty());
        let (control, data): (Vec<u32>, Vec<u32>) = gates.partition(|&node| is_control[node as usize]);
        let mut due = vec![0; cone.nodes.len().div_ceil(GATES_IN_A_WORD)];
        control.iter().for_each(|&gate| mark(&mut due, gate as usize));
        // The constant keeps this value, and every other node is given one.
        let waves = vec![Wave::steady(Lanes::all(Logic::One)); cone.nodes.len()];
        Self { waves, controls: control.len(), fanout: Fanout::new(&cone.nodes, control.iter().copied()), due, data }
    }

    #[inline(always)]
    pub(crate) fn read(&self, lit: Lit) -> Wave {
        lit.of(self.waves[lit.node()])
    }

    /// Tells whether the wave is a new one.
    #[inline(always)]
    pub(crate) fn set(&mut self, node: usize, wave: Wave) -> bool {
        let is_new = std::mem::replace(&mut self.waves[node], wave) != wave;
        if is_new {
            self.fanout.of(node).for_each(|reader| mark(&mut self.due, reader));
        }
        is_new
    }

    /// Leaves a node at the value that it has come to.
    pub(crate) fn rest(&mut self, node: usize) {
        self.set(node, Wave::steady(self.waves[node].after));
    }

    /// Brings the control gates up to date, and tells how many there are.
    pub(crate) fn evaluate_control(&mut self, nodes: &[Node]) -> usize {
        for word in 0..self.due.len() {
            // A reader stands after its operands, so it is never passed over.
            while self.due[word] != 0 {
                let gate = word * GATES_IN_A_WORD + self.due[word].trailing_zeros() as usize;
                self.due[word] &= self.due[word] - 1;
                self.set(gate, self.output(nodes[gate]));
            }
        }
        self.controls
    }

    /// The same for the other gates.
    pub(crate) fn evaluate_data(&mut self, nodes: &[Node]) -> usize {
        for &gate in &self.data {
            self.waves[gate as usize] = self.output(nodes[gate as usize]);
        }
        self.data.len()
    }

    #[inline(always)]
    fn output(&self, gate: Node) -> Wave {
        match gate {
            Node::And([a, b]) => self.read(a).and(self.read(b)),
            Node::Xor([a, b]) => self.read(a).xor(self.read(b)),
            Node::Mux([select, high, low]) => self.read(select).choose(self.read(high), self.read(low)),
            _ => unreachable!("a cone has no other gates"),
        }
    }
}

impl Index<usize> for Waves {
    type Output = Wave;
    fn index(&self, node: usize) -> &Wave {
        &self.waves[node]
    }
}

fn mark(due: &mut [u64], gate: usize) {
    due[gate / GATES_IN_A_WORD] |= 1 << (gate % GATES_IN_A_WORD);
}
