//! The nodes that are constant while some ports are fixed, and how far a fault can change what matters then.
//!
//! Every state that is not constant is X here, so what is found holds whatever the chains hold.

use crate::gates::{Element, Gates, Injection};
use crate::node::{Leaf, Lit, Node, Pin, common};
use atpg_sat_netlist::{Applied, Design, Logic, PinConstraint, Protocol, Role, StorageKind};
use foldhash::HashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// What is fixed of each input.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    pub(crate) values: Vec<Logic>,
    pub(crate) driving: Vec<Logic>,
    /// The clocks, each with its off level.
    clocks: Vec<(usize, bool)>,
}

impl Levels {
    /// The held ports, and those others of which `level` gives one.
    fn new(protocol: &Protocol, level: impl Fn(PinConstraint) -> Option<bool>) -> Self {
        let level = |constraint: PinConstraint| match constraint {
            PinConstraint::Held(value) => Some(value),
            PinConstraint::Data { shift: Some(shift), capture: Some(value) } if shift == value.into() => Some(value),
            _ => level(constraint),
        };
        let driving = |&constraint: &PinConstraint| match constraint {
            PinConstraint::Data { .. } if level(constraint).is_none() => Logic::X,
            _ => Logic::from(constraint != PinConstraint::Unknown),
        };
        let clock = |(input, constraint): (usize, &PinConstraint)| {
            if let PinConstraint::Clock(off) = *constraint { Some((input, off)) } else { None }
        };
        Self {
            values: protocol
                .pin_constraints
                .iter()
                .map(|&constraint| level(constraint).map_or(Logic::X, Logic::from))
                .collect(),
            driving: protocol.pin_constraints.iter().map(driving).collect(),
            clocks: protocol.pin_constraints.iter().enumerate().filter_map(clock).collect(),
        }
    }

    /// A port that is 0 in shift only because the set-up says nothing of it is left open.
    pub(crate) fn in_shift(design: &Design, protocol: &Protocol) -> Self {
        let mut levels = Self::new(protocol, |constraint| match constraint {
            PinConstraint::Data { shift, .. } => shift?.known(),
            PinConstraint::Reset(off) => Some(off),
            _ => None,
        });
        for &input in design.bidirectional() {
            levels.driving[input] = (protocol.in_shift(design, input) != Applied::Undriven).into();
        }
        levels
    }

    pub(crate) fn in_capture(protocol: &Protocol) -> Self {
        Self::new(protocol, PinConstraint::fixed)
    }

    /// Those clocks or resets are off that `is_off` picks.
    pub(crate) fn resting(protocol: &Protocol, is_off: fn(PinConstraint) -> bool) -> Self {
        Self::new(protocol, |constraint| constraint.off().filter(|_| is_off(constraint)))
    }
}

#[derive(Debug)]
pub(crate) struct Mode {
    values: Vec<Logic>,
    /// The nodes that are not constant, and that some sink or some constant latch follows.
    is_live: Vec<bool>,
}

/// The nodes that a fault may change, each with the constant that it then is, or X.
#[derive(Debug, Default)]
pub(crate) struct Effect(HashMap<usize, Logic>);

impl Effect {
    pub(crate) fn changes(&self, node: usize) -> bool {
        self.0.contains_key(&node)
    }

    /// The pins of storage among them, in no order.
    pub(crate) fn pins<'a>(&'a self, gates: &'a Gates) -> impl Iterator<Item = (&'a Element, Pin, Logic)> {
        self.0.iter().filter_map(|(&node, &value)| {
            let Node::Pin(_, element) = gates.nodes[node] else { return None };
            let element = &gates.elements[element as usize];
            Some((element, element.which(node), value))
        })
    }

    /// The positions of the outputs among them.
    pub(crate) fn outputs<'a>(&'a self, gates: &'a Gates) -> impl Iterator<Item = usize> {
        self.0
            .keys()
            .filter_map(|&node| if let Node::Output(_, at) = gates.nodes[node] { Some(at as usize) } else { None })
    }
}

/// The latch that a node is a pin of.
fn latch_at(gates: &Gates, node: usize) -> Option<&Element> {
    let Node::Pin(_, element) = gates.nodes[node] else { return None };
    Some(&gates.elements[element as usize]).filter(|element| element.kind != StorageKind::FlipFlop)
}

/// The constants under these ports. A latch has one if its data does, and it is open or `opens` between pulses.
fn constants(gates: &Gates, ports: &[Logic], driving: &[Logic], opens: impl Fn(&Element) -> bool) -> Vec<Logic> {
    let mut values: Vec<Logic> = Vec::with_capacity(gates.nodes.len());
    for node in &gates.nodes {
        values.push(match *node {
            Node::Leaf(Leaf::Port(input)) => ports[input as usize],
            Node::Leaf(Leaf::Driving(input)) => driving[input as usize],
            Node::Leaf(Leaf::State(element)) => match gates.elements[element as usize].role {
                Some(Role::Constant(value)) => value.into(),
                _ => Logic::X,
            },
            _ => node.evaluate(|operand| values[operand]),
        });
    }
    // Each of these has just become known.
    let mut due: Vec<usize> = gates.elements.iter().map(|element| element.pin(Pin::Next)).collect();
    while let Some(node) = due.pop() {
        if let Some(latch) = latch_at(gates, node).filter(|latch| values[latch.state] == Logic::X) {
            let [clock, next, clear, preset] = Pin::ALL.map(|pin| values[latch.pin(pin)]);
            if (clock == Logic::One || opens(latch)) && clear | preset == Logic::Zero && next != Logic::X {
                values[latch.state] = next;
                due.push(latch.state);
            }
        }
        for reader in gates.fanout.of(node) {
            let value = gates.nodes[reader].evaluate(|operand| values[operand]);
            if std::mem::replace(&mut values[reader], value) != value {
                due.push(reader);
            }
        }
    }
    values
}

impl Mode {
    /// With `shields`, a latch that is shut during a pulse hides its data from the sinks.
    pub(crate) fn new(gates: &Gates, levels: &Levels, sinks: Vec<usize>, shields: bool) -> Self {
        let latches = || gates.elements.iter().filter(|element| element.kind != StorageKind::FlipFlop);
        let mut resting = levels.values.clone();
        levels.clocks.iter().for_each(|&(input, off)| resting[input] = off.into());
        let at_rest = latches().next().map(|_| constants(gates, &resting, &levels.driving, |_| false));
        let opens =
            |latch: &Element| at_rest.as_ref().is_some_and(|values| values[latch.pin(Pin::Clock)] == Logic::One);
        let values = constants(gates, &levels.values, &levels.driving, opens);

        let (mut is_live, mut due) = (vec![false; values.len()], sinks);
        due.extend(latches().filter(|latch| values[latch.state] != Logic::X).map(|latch| latch.pin(Pin::Clock)));
        while let Some(node) = due.pop() {
            if values[node] != Logic::X || std::mem::replace(&mut is_live[node], true) {
                continue;
            }
            match gates.nodes[node] {
                Node::Leaf(Leaf::State(element)) => {
                    let element = &gates.elements[element as usize];
                    let is_shut = shields && opens(element) && values[element.pin(Pin::Clock)] == Logic::X;
                    let pins = if is_shut { &Pin::CONTROLS[..] } else { &Pin::ALL };
                    due.extend(
                        pins.iter().filter(|_| element.kind != StorageKind::FlipFlop).map(|&pin| element.pin(pin)),
                    );
                }
                ref gate => due.extend(gate.sensitized(|operand| values[operand]).iter().map(|operand| operand.node())),
            }
        }
        Self { values, is_live }
    }

    pub(crate) fn value(&self, node: usize) -> Logic {
        self.values[node]
    }

    /// The constant that a node is under a fault, or X.
    pub(crate) fn faulty_value(&self, effect: &Effect, node: usize) -> Logic {
        effect.0.get(&node).copied().unwrap_or(self.values[node])
    }

    pub(crate) fn is_live(&self, node: usize) -> bool {
        self.is_live[node]
    }

    /// Whether a change of this node is followed.
    pub(crate) fn matters(&self, node: usize) -> bool {
        self.is_live[node] || self.values[node] != Logic::X
    }

    /// Follows a fault through the constants and the live nodes. Any other node stays X, which is true of it anyway.
    pub(crate) fn effect(&self, gates: &Gates, fault: &Injection) -> Effect {
        let (mut effect, mut due) = (Effect::default(), BinaryHeap::new());
        due.extend(fault.nodes.clone().filter(|&node| self.matters(node)).map(Reverse));
        let is_constant = |element: &&Element| matches!(element.role, Some(Role::Constant(_)));
        if fault.corrupts_init {
            due.extend(gates.elements.iter().filter(is_constant).map(|element| Reverse(element.state)));
        }
        while let Some(Reverse(node)) = due.pop() {
            let (gate, faulty) = (&gates.nodes[node], |node: usize| self.faulty_value(&effect, node));
            let value = match fault.nodes.contains(&node) {
                true if fault.is_conditional => common(fault.value.into(), gate.evaluate(faulty)),
                true => fault.value.into(),
                false => gate.evaluate(faulty),
            };
            let is_changed = match self.values[node] {
                Logic::X if fault.nodes.contains(&node) || gate.operands().is_empty() => true,
                Logic::X => {
                    let is_changed = |operand: &Lit| effect.changes(operand.node());
                    is_changed(&gate.operands()[0]) || gate.sensitized(faulty).iter().any(is_changed)
                }
                good => value != good,
            };
            // A latch feeds back, so a node may be met again. It then only ever becomes X.
            let value = match effect.0.get(&node) {
                None if is_changed => value,
                Some(&known) if known != value && known != Logic::X => Logic::X,
                _ => continue,
            };
            effect.0.insert(node, value);
            let next = gates.fanout.of(node).chain(latch_at(gates, node).map(|latch| latch.state));
            due.extend(next.filter(|&reader| self.matters(reader)).map(Reverse));
        }
        effect
    }
}
