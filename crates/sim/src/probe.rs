//! One three-valued pattern that changes a few bits at a time, and one fault at a time against it.

use crate::{Readers, Worklist};
use atpg_sat_model::{Fault, Lit, MAX_FANINS, Model, Node, NodeId, Op, Testability};
use atpg_sat_netlist::Logic;

// A probe counts its work in nodes evaluated for an event.
/// A pass over all nodes needs no worklist, and does this many in the time of one.
const LOADED_PER_WORK: u64 = 4;
/// Tracing a node looks at its pins in both circuits.
const WORK_PER_TRACED: u64 = 2;

/// Bit 0 says that a signal is surely 1, and bit 1 that it may be. So `&` is the AND of three values.
type Value = u8;

const ZERO: Value = 0b00;
const X: Value = 0b10;
const ONE: Value = 0b11;

#[inline(always)]
fn value(logic: Logic) -> Value {
    u8::from(logic == Logic::One) | (u8::from(logic != Logic::Zero) << 1)
}

#[inline(always)]
fn not(value: Value) -> Value {
    (((value >> 1) | (value << 1)) & ONE) ^ ONE
}

/// For each literal, its value.
#[derive(Clone, Debug)]
struct Values(Vec<Value>);

impl Values {
    #[inline(always)]
    fn of(&self, lit: impl Into<Lit>) -> Value {
        self.0[lit.into().index()]
    }

    #[inline(always)]
    fn set(&mut self, id: NodeId, value: Value) {
        self.0[Lit::from(id).index()..][..2].copy_from_slice(&[value, not(value)]);
    }

    #[inline(always)]
    fn pins(&self, node: &Node) -> [Value; MAX_FANINS] {
        let [a, b, c, d] = *node.padded_fanins();
        [self.of(a), self.of(b), self.of(c), self.of(d)]
    }
}

#[inline(always)]
fn gate(op: Op, [a, b, c, d]: [Value; MAX_FANINS]) -> Value {
    if op == Op::Xor { a & not(b) | not(a) & b } else { a & b & c & d }
}

/// The good circuit under one pattern, and the faulty one of the last fault that was looked at.
#[derive(Debug)]
pub struct Probe<'a> {
    model: &'a Model,
    readers: &'a Readers,
    good: Values,
    /// The same as `good`, but at the `effects`.
    faulty: Values,
    effects: Vec<NodeId>,
    /// Each change of the good circuit since the last [`Self::checkpoint`], with the value before it.
    changes: Vec<(NodeId, Value)>,
    due: Worklist,
    /// For each node, the number of the last cube that needed it.
    needed: Vec<u32>,
    cube: u32,
    /// The number of the first cube of this pattern.
    first_cube: u32,
    /// The nodes that it has evaluated or traced.
    pub work: u64,
}

impl<'a> Probe<'a> {
    /// A probe that has no pattern yet.
    pub fn new(model: &'a Model, readers: &'a Readers) -> Self {
        let good = Values([ONE, ZERO].repeat(model.nodes().len()));
        let (needed, due) = (vec![0; model.nodes().len()], Worklist::new(model));
        Self {
            model,
            readers,
            faulty: good.clone(),
            good,
            effects: Vec::new(),
            changes: Vec::new(),
            due,
            needed,
            cube: 0,
            first_cube: 1,
            work: 0,
        }
    }

    /// Simulates a stimulus.
    pub fn load(&mut self, stimulus: &[Logic]) {
        for (id, node) in self.model.nodes().iter_enumerated() {
            let level = match node.op() {
                op if !node.fanins().is_empty() => gate(op, self.good.pins(node)),
                Op::Input => value(stimulus[self.model.column(id)]),
                Op::Held(held) => value(held.into()),
                Op::Unknown => X,
                Op::And | Op::Xor => ONE,
            };
            self.good.set(id, level);
        }
        self.faulty.0.copy_from_slice(&self.good.0);
        self.effects.clear();
        self.changes.clear();
        if self.cube > u32::MAX / 2 {
            self.needed.fill(0);
            self.cube = 0;
        }
        self.first_cube = self.cube + 1;
        self.work += self.model.nodes().len() as u64 / LOADED_PER_WORK;
    }

    /// Whether a literal is surely 1 in the good circuit.
    #[inline]
    pub fn is(&self, lit: Lit) -> bool {
        self.good.of(lit) == ONE
    }

    /// Whether a literal is surely 1 in the faulty circuit, up to the last output that was given.
    #[inline]
    pub fn is_faulty(&self, lit: Lit) -> bool {
        self.faulty.of(lit) == ONE
    }

    /// Whether the pattern is sure to meet the constraints.
    pub fn is_valid(&self) -> bool {
        self.model.constraints().iter().all(|&constraint| self.is(constraint))
    }

    /// Changes some free columns.
    pub fn change(&mut self, bits: impl IntoIterator<Item = (usize, Logic)>) {
        self.clear_effects();
        for (column, bit) in bits {
            self.set(self.model.inputs()[column], value(bit));
        }
        while let Some(id) = self.due.pop() {
            let node = self.model.node(id);
            self.set(id, gate(node.op(), self.good.pins(node)));
            self.work += 1;
        }
    }

    #[inline(always)]
    fn set(&mut self, id: NodeId, after: Value) {
        let before = self.good.of(id);
        if before != after {
            self.good.set(id, after);
            self.faulty.set(id, after);
            self.changes.push((id, before));
            self.readers.of(id).iter().for_each(|&reader| self.due.push(reader));
        }
    }

    /// Makes the changes so far last.
    pub fn checkpoint(&mut self) {
        self.changes.clear();
    }

    /// Takes back the changes since the last [`Self::checkpoint`].
    pub fn undo(&mut self) {
        self.clear_effects();
        for (id, before) in self.changes.drain(..).rev() {
            self.good.set(id, before);
            self.faulty.set(id, before);
        }
    }

    fn clear_effects(&mut self) {
        self.effects.drain(..).for_each(|id| self.faulty.set(id, self.good.of(id)));
    }

    /// What a node's pins see in the faulty circuit, and the value that the fault forces on its output.
    #[inline(always)]
    fn faulty_pins(&self, fault: Fault, id: NodeId) -> ([Value; MAX_FANINS], Option<Value>) {
        let (mut pins, mut output) = (self.faulty.pins(self.model.node(id)), None);
        for site in fault.sites.iter().filter(|site| site.node == id) {
            match site.pin {
                Some(pin) => pins[usize::from(pin)] = value(site.value.into()),
                None => output = Some(value(site.value.into())),
            }
        }
        (pins, output)
    }

    /// The first observed node that is 0 in one circuit and 1 in the other, if the pattern sets what the fault requires.
    pub fn detect(&mut self, fault: Fault) -> Option<NodeId> {
        self.follow(fault, |_| true)
    }

    /// The first few such nodes.
    pub fn outputs(&mut self, fault: Fault, most: usize) -> Vec<NodeId> {
        let mut outputs = Vec::new();
        self.follow(fault, |output| {
            outputs.push(output);
            outputs.len() == most
        });
        outputs
    }

    /// Follows a fault's effect up to the output at which that `is_enough`.
    #[inline(always)]
    fn follow(&mut self, fault: Fault, mut is_enough: impl FnMut(NodeId) -> bool) -> Option<NodeId> {
        self.clear_effects();
        if !fault.requires.iter().all(|&required| self.is(required)) {
            return None;
        }
        fault.sites.iter().for_each(|site| self.due.push(site.node));
        while let Some(id) = self.due.pop() {
            let (node, (pins, forced), good) = (self.model.node(id), self.faulty_pins(fault, id), self.good.of(id));
            let faulty = forced.unwrap_or_else(|| gate(node.op(), pins));
            self.work += 1;
            if faulty != good {
                self.faulty.set(id, faulty);
                self.effects.push(id);
                if node.is_observed() && faulty == not(good) && is_enough(id) {
                    self.due.clear();
                    return Some(id);
                }
                self.model.fanouts(id).iter().for_each(|reader| self.due.push(reader.node()));
            }
        }
        None
    }

    /// Free columns whose present values are enough to detect a fault, if the pattern does. Where
    /// there is a choice, it takes what earlier cubes of this pattern need, and then what is cheap.
    pub fn support(&mut self, fault: Fault, costs: &Testability) -> Option<Vec<u32>> {
        let mut stack = vec![self.detect(fault)?];
        stack.extend(fault.requires.iter().map(|required| required.node()));
        let mut columns = Vec::new();
        self.cube += 1;
        while let Some(id) = stack.pop() {
            if std::mem::replace(&mut self.needed[id.index()], self.cube) == self.cube {
                continue;
            }
            self.work += WORK_PER_TRACED;
            let node = self.model.node(id);
            let (fanins, good, (faulty, forced)) = (node.fanins(), self.good.pins(node), self.faulty_pins(fault, id));
            let outputs = [self.good.of(id), forced.map_or(self.faulty.of(id), |_| X)];
            if node.op() == Op::Input {
                columns.push(self.model.column(id) as u32);
            } else if node.op() == Op::Xor || outputs.contains(&ONE) {
                stack.extend(fanins.iter().map(|fanin| fanin.node()));
            } else {
                let rank = |&pin: &usize| {
                    (
                        std::cmp::Reverse(self.needed[fanins[pin].node().index()].max(self.first_cube - 1)),
                        costs.control(!fanins[pin]).to_bits(),
                    )
                };
                let best = |is_low: &dyn Fn(usize) -> bool| {
                    (0..fanins.len()).filter(|&pin| is_low(pin)).min_by_key(rank).map(|pin| fanins[pin].node())
                };
                let (is_good_low, is_faulty_low) = (|pin: usize| good[pin] == ZERO, |pin: usize| faulty[pin] == ZERO);
                match best(&|pin| {
                    (is_good_low(pin) || outputs[0] != ZERO) && (is_faulty_low(pin) || outputs[1] != ZERO)
                }) {
                    Some(both) => stack.push(both),
                    None => stack.extend([best(&is_good_low), best(&is_faulty_low)].into_iter().flatten()),
                }
            }
        }
        Some(columns)
    }
}
