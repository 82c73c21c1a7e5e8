//! The values of a cone's nodes, and the gates that must follow a change.
//!
//! Only on a clock, a set or a reset does it matter which way a signal moves. So only the few gates before those have
//! waves, and each is evaluated when an operand has changed. The other gates carry data, which counts only if it
//! stays as it is. They are evaluated in three values, all in one pass, and only when some storage takes data.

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
    /// For each literal, the lanes in which it is 1 throughout.
    rails: Vec<u64>,
    /// The control gates that read each node, and a bit for each that is out of date.
    fanout: Fanout,
    due: Vec<u64>,
    /// The data gates in order, the nodes that they read, and whether any of those has changed since their last pass.
    data: Vec<(u32, Node)>,
    feeds_data: Vec<bool>,
    is_data_stale: bool,
}

impl Waves {
    pub(crate) fn new(cone: &Cone) -> Self {
        let count = cone.nodes.len();
        let (mut is_control, mut feeds_data) = (vec![false; count], vec![false; count]);
        for cell in &cone.cells {
            Pin::CONTROLS.iter().for_each(|&pin| is_control[cell.pins[pin as usize].node()] = true);
        }
        let (mut controls, mut data, mut due) = (Vec::new(), Vec::new(), vec![0; count.div_ceil(GATES_IN_A_WORD)]);
        for (position, node) in cone.nodes.iter().enumerate().rev().filter(|(_, node)| !node.operands().is_empty()) {
            let marks = if is_control[position] {
                controls.push(position as u32);
                mark(&mut due, position);
                &mut is_control
            } else {
                data.push((position as u32, *node));
                &mut feeds_data
            };
            node.operands().iter().for_each(|operand| marks[operand.node()] = true);
        }
        data.reverse();
        let (waves, fanout) = (vec![Logic::X.into(); count], Fanout::new(&cone.nodes, controls.iter().copied()));
        let mut this = Self { waves, rails: vec![0; 2 * count], fanout, due, data, feeds_data, is_data_stale: true };
        this.set(Lit::TRUE.node(), Logic::One.into());
        this
    }

    /// The wave of a control.
    #[inline(always)]
    pub(crate) fn read(&self, lit: Lit) -> Wave {
        lit.of(self.waves[lit.node()])
    }

    /// The value that any node has throughout, or X.
    #[inline(always)]
    pub(crate) fn during(&self, lit: Lit) -> Lanes {
        read(&self.rails, lit)
    }

    /// Tells whether the wave is a new one.
    #[inline(always)]
    pub(crate) fn set(&mut self, node: usize, wave: Wave) -> bool {
        let is_new = std::mem::replace(&mut self.waves[node], wave) != wave;
        if is_new {
            self.fanout.of(node).for_each(|reader| mark(&mut self.due, reader));
            self.is_data_stale |= self.feeds_data[node] && self.during(Lit::to(node)) != wave.during();
            write(&mut self.rails, node, wave.during());
        }
        is_new
    }

    /// Leaves a node at the value that it has come to.
    pub(crate) fn rest(&mut self, node: usize) {
        self.set(node, Wave::steady(self.waves[node].after));
    }

    /// Brings the control gates up to date, and tells how many that took.
    pub(crate) fn evaluate_control(&mut self, nodes: &[Node]) -> usize {
        let mut count = 0;
        for word in 0..self.due.len() {
            // A reader stands after its operands, so it is never passed over.
            while self.due[word] != 0 {
                let gate = word * GATES_IN_A_WORD + self.due[word].trailing_zeros() as usize;
                self.due[word] &= self.due[word] - 1;
                self.set(gate, nodes[gate].output(|lit| self.read(lit)));
                count += 1;
            }
        }
        count
    }

    /// The same for the data gates. The control gates must be up to date.
    pub(crate) fn evaluate_data(&mut self) -> usize {
        if !std::mem::take(&mut self.is_data_stale) {
            return 0;
        }
        let rails = &mut self.rails[..];
        for (gate, node) in &self.data {
            write(rails, *gate as usize, node.output(|lit| read(rails, lit)));
        }
        self.data.len()
    }
}

impl Index<usize> for Waves {
    type Output = Wave;
    fn index(&self, node: usize) -> &Wave {
        &self.waves[node]
    }
}

#[inline(always)]
fn read(rails: &[u64], lit: Lit) -> Lanes {
    Lanes { one: rails[lit.index()], zero: rails[(!lit).index()] }
}

#[inline(always)]
fn write(rails: &mut [u64], node: usize, value: Lanes) {
    (rails[Lit::to(node).index()], rails[(!Lit::to(node)).index()]) = (value.one, value.zero);
}

fn mark(due: &mut [u64], gate: usize) {
    due[gate / GATES_IN_A_WORD] |= 1 << (gate % GATES_IN_A_WORD);
}
