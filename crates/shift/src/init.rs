//! The state that an `init` sequence leaves, simulated in three values from the unknown state. A race gives X.

use crate::gates::Gates;
use crate::node::{Leaf, Node, Pin, choose, common};
use crate::tuning::MOST_ROUNDS;
use atpg_sat_netlist::{Applied, Design, Logic, NetId, PinConstraint, StateBit, StorageKind, first_cycles};

/// A design after the first cycles of a test.
#[derive(Debug)]
pub struct Initialized {
    gates: Gates,
    /// For each element.
    states: Vec<Logic>,
    /// For each node: its value, and whether that has ever been known.
    values: Vec<Logic>,
    was_known: Vec<bool>,
}

impl Initialized {
    /// Applies a sequence.
    pub fn new(design: &Design, pin_constraints: &[PinConstraint], init: &[Vec<(usize, Applied)>]) -> Self {
        let gates = Gates::new(design, pin_constraints);
        let (states, values) = (vec![Logic::X; gates.elements.len()], vec![Logic::X; gates.nodes.len()]);
        let mut this = Self { states, was_known: vec![false; values.len()], values, gates };
        for cycle in first_cycles(design, pin_constraints, init) {
            let phases = if cycle.contains(&Applied::Pulse) { &[false, true, false][..] } else { &[false] };
            phases.iter().for_each(|&is_on| this.settle(|leaf| leaf.in_cycle(pin_constraints, &cycle, is_on)));
        }
        this
    }

    /// Every bit of state that is known, with its value.
    pub fn known_states(&self) -> impl Iterator<Item = (StateBit, bool)> {
        self.gates.elements.iter().zip(&self.states).filter_map(|(element, state)| Some((element.bit, state.known()?)))
    }

    /// Whether a net has had a known value at any time.
    pub fn was_known(&self, net: NetId) -> bool {
        self.was_known[self.gates.sites.stems[net].node()]
    }

    fn settle(&mut self, port: impl Fn(Leaf) -> Logic) {
        for round in 0.. {
            let (before, mut has_changed) = (self.values.clone(), false);
            for (position, node) in self.gates.nodes.iter().enumerate() {
                self.values[position] = match *node {
                    Node::Leaf(Leaf::State(element)) => self.states[element as usize],
                    Node::Leaf(leaf) => port(leaf),
                    _ => node.evaluate(|operand| self.values[operand]),
                };
                self.was_known[position] |= self.values[position] != Logic::X;
            }
            for (element, state) in self.gates.elements.iter().zip(&mut self.states) {
                let [clock, next, clear, preset] = Pin::ALL.map(|pin| self.values[element.pin(pin)]);
                let [old_clock, old_next] = [Pin::Clock, Pin::Next].map(|pin| before[element.pin(pin)]);
                let clocked = match element.kind {
                    StorageKind::FlipFlop => choose(!old_clock & clock, common(old_next, next), *state),
                    _ => choose(clock, next, *state),
                };
                let new = choose(clear, choose(preset, Logic::X, Logic::Zero), choose(preset, Logic::One, clocked));
                let new = if round < MOST_ROUNDS { new } else { common(new, *state) };
                has_changed |= std::mem::replace(state, new) != new;
            }
            if !has_changed {
                return;
            }
        }
    }
}
