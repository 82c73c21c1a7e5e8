//! The miter: the good circuit, a faulty copy of the cone, and D-chain clauses between them.
//!
//! A node's value is two literals, "surely 1" and "surely 0". They are each other's inverse unless
//! a source of X can reach the node. Each node of the cone has a D variable. It implies that the
//! two circuits contradict there and, short of an output, that the D variable of a reader holds.
//! The D variable of an origin must hold.

use crate::formula::{Formula, TRUE, holds};
use atpg_sat_model::{Assignment, Cone, Cube, Fault, InputValue, Lit, MAX_FANINS, Model, NodeId, Op, Origin};
use atpg_sat_netlist::{Cnf, Literal, Logic};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Value {
    pub(crate) one: Literal,
    pub(crate) zero: Literal,
}

impl Value {
    pub(crate) const UNKNOWN: Self = Self { one: -TRUE, zero: -TRUE };

    pub(crate) fn known(one: Literal) -> Self {
        Self { one, zero: -one }
    }

    pub(crate) fn constant(value: bool) -> Self {
        Self::known(if value { TRUE } else { -TRUE })
    }

    pub(crate) fn inverted_if(self, invert: bool) -> Self {
        if invert { Self { one: self.zero, zero: self.one } } else { self }
    }
}

/// A node's part in the miter.
#[derive(Clone, Copy, Debug)]
struct Pair {
    good: Value,
    faulty: Value,
    chain: Literal,
}

/// One formula for all faults of an origin. Each fault is a set of assumptions.
#[derive(Clone, Debug)]
pub struct Miter {
    formula: Formula,
    assumptions: Vec<Vec<Literal>>,
    inputs: Vec<(u32, Literal)>,
    outputs: Vec<Pair>,
    /// The good value of each observed node that it has, in the cone or before it.
    pub(crate) shown: Vec<(NodeId, Value)>,
}

impl Miter {
    /// The clauses that all its faults share.
    pub fn cnf(&self) -> &Cnf {
        &self.formula.cnf
    }

    /// What the fault at this position adds to them.
    pub fn assumptions(&self, fault: usize) -> &[Literal] {
        &self.assumptions[fault]
    }

    /// The stimulus columns that have a variable, each with that variable.
    pub fn inputs(&self) -> &[(u32, Literal)] {
        &self.inputs
    }

    /// The part of a solution that the fault's test needs.
    pub(crate) fn cube(&self, fault: usize, solution: &[bool]) -> Cube {
        let output =
            self.outputs.iter().find(|output| holds(solution, output.chain)).expect("a chain ends at an output");
        let held = |value: Value| if holds(solution, value.one) { value.one } else { value.zero };
        let goals = self.assumptions[fault].iter().copied().chain([held(output.good), held(output.faulty)]);
        self.cube_of(goals, solution)
    }

    /// The part of a solution that makes these literals true.
    pub(crate) fn cube_of(&self, goals: impl IntoIterator<Item = Literal>, solution: &[bool]) -> Cube {
        let is_needed = self.formula.support(solution, goals);
        let needed = self.inputs.iter().filter(|&&(_, variable)| is_needed(variable));
        Cube(needed.map(|&(column, variable)| InputValue { column, value: holds(solution, variable) }).collect())
    }
}

/// Makes miters. Each costs the size of its cones, not of the model.
#[derive(Debug)]
pub struct Encoder<'a> {
    model: &'a Model,
    cone: Cone,
    pairs: IndexVec<NodeId, Pair>,
    included: IndexVec<NodeId, bool>,
}

impl<'a> Encoder<'a> {
    /// An encoder for one model.
    pub fn new(model: &'a Model) -> Self {
        let blank = Pair { good: Value::UNKNOWN, faulty: Value::UNKNOWN, chain: -TRUE };
        let nodes = model.nodes().len();
        Self { model, cone: Cone::new(model), pairs: index_vec![blank; nodes], included: index_vec![false; nodes] }
    }

    /// The miter of one or more faults that have the same [`Origin`].
    pub fn encode(&mut self, faults: &[Fault]) -> Miter {
        self.cone.move_to(self.model, Origin::of(self.model, faults[0]));
        let mut needs = vec![Vec::new(); faults.len()];
        for (fault, needs) in faults.iter().zip(&mut needs) {
            self.cone.necessary(self.model, *fault, needs);
        }
        let mut miter = self.encode_circuits(&needs);
        self.encode_chain(&mut miter);
        miter
    }

    /// The good circuit alone, with these literals as the only set of assumptions.
    pub(crate) fn encode_goals(&mut self, goals: &[Lit]) -> Miter {
        self.cone.move_to(self.model, Origin::default());
        self.encode_circuits(&[goals.to_vec()])
    }

    fn encode_circuits(&mut self, needs: &[Vec<Lit>]) -> Miter {
        let (assumptions, inputs, outputs, shown) = Default::default();
        let mut miter = Miter { formula: Formula::new(), assumptions, inputs, outputs, shown };
        for node in self.support(needs.iter().flatten()) {
            self.encode_node(&mut miter, node);
        }
        let assumption = |need: &Lit| self.pairs[need.node()].good.inverted_if(need.is_inverted()).one;
        miter.assumptions = needs.iter().map(|needs| needs.iter().map(assumption).collect()).collect();
        miter
    }

    /// What the literals of the last miter say of the circuit, given its one fault.
    pub(crate) fn meanings(&mut self, fault: Fault) -> HashMap<Literal, Assignment> {
        let (mut needs, mut meanings) = (Vec::new(), HashMap::default());
        self.cone.necessary(self.model, fault, &mut needs);
        for node in self.support(needs.iter()) {
            let (Pair { good, faulty, chain }, is_shared) = (self.pairs[node], !self.cone.contains(node));
            let blank = Assignment { node, good: Logic::X, faulty: Logic::X, differs: None };
            for (value, good, faulty) in [(Logic::One, good.one, faulty.one), (Logic::Zero, good.zero, faulty.zero)] {
                meanings.entry(good).or_insert(Assignment {
                    good: value,
                    faulty: if is_shared { value } else { Logic::X },
                    ..blank
                });
                meanings.entry(faulty).or_insert(Assignment { faulty: value, ..blank });
            }
            meanings.insert(chain, Assignment { differs: Some(true), ..blank });
        }
        meanings.retain(|literal: &Literal, _| literal.abs() != TRUE);
        meanings
    }

    /// The cone, the needs and all that feeds them, fanins first.
    fn support<'n>(&mut self, needs: impl Iterator<Item = &'n Lit>) -> Vec<NodeId> {
        let mut stack: Vec<NodeId> = needs.map(|need| need.node()).chain(self.cone.nodes().iter().copied()).collect();
        let mut nodes = Vec::new();
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut self.included[node], true) {
                nodes.push(node);
                stack.extend(self.model.node(node).fanins().iter().map(|fanin| fanin.node()));
            }
        }
        nodes.iter().for_each(|&node| self.included[node] = false);
        nodes.sort_unstable();
        nodes
    }

    fn encode_node(&mut self, miter: &mut Miter, id: NodeId) {
        let good = match self.model.node(id).op() {
            Op::Input => {
                let variable = miter.formula.free();
                miter.inputs.push((self.model.column(id) as u32, variable));
                Value::known(variable)
            }
            Op::Held(value) => Value::constant(value),
            Op::Unknown => Value::UNKNOWN,
            Op::And | Op::Xor => self.encode_gate(&mut miter.formula, id, |source| source.good, |_| None),
        };
        let origin = self.cone.origin();
        let faulty = if !self.cone.contains(id) {
            good
        } else if *origin == Origin::Flip(id) {
            good.inverted_if(true)
        } else if let Some(value) = origin.forced(id, None) {
            Value::constant(value)
        } else {
            self.encode_gate(&mut miter.formula, id, |source| source.faulty, |pin| origin.forced(id, Some(pin)))
        };
        let chain = if self.cone.contains(id) { miter.formula.free() } else { -TRUE };
        self.pairs[id] = Pair { good, faulty, chain };
        miter.shown.extend(self.model.node(id).is_observed().then_some((id, good)));
    }

    fn encode_gate(
        &self,
        formula: &mut Formula,
        id: NodeId,
        circuit: fn(&Pair) -> Value,
        forced: impl Fn(u8) -> Option<bool>,
    ) -> Value {
        let node = self.model.node(id);
        let mut pins = [Value::constant(true); MAX_FANINS];
        for (pin, fanin) in (0..).zip(node.fanins()) {
            let source = circuit(&self.pairs[fanin.node()]).inverted_if(fanin.is_inverted());
            pins[usize::from(pin)] = forced(pin).map_or(source, Value::constant);
        }
        let [a, b, ..] = pins;
        match (node.op(), node.may_be_unknown()) {
            (Op::Xor, false) => Value::known(formula.xor(a.one, b.one)),
            (Op::Xor, true) => {
                let mut odd = |b: Value| {
                    let ways = [formula.and([a.one, b.zero]), formula.and([a.zero, b.one])];
                    formula.or(ways)
                };
                Value { one: odd(b), zero: odd(b.inverted_if(true)) }
            }
            (_, false) => Value::known(formula.and(pins.map(|pin| pin.one))),
            (_, true) => {
                Value { one: formula.and(pins.map(|pin| pin.one)), zero: formula.or(pins.map(|pin| pin.zero)) }
            }
        }
    }

    fn encode_chain(&self, miter: &mut Miter) {
        let cnf = &mut miter.formula.cnf;
        let chain_of = |node: NodeId| self.pairs[node].chain;
        for &id in self.cone.nodes() {
            let (node, pair @ Pair { good, faulty, chain }) = (self.model.node(id), self.pairs[id]);
            cnf.add([-chain, good.one, faulty.one]);
            cnf.add([-chain, good.zero, faulty.zero]);
            if node.is_observed() {
                miter.outputs.push(pair);
                continue;
            }
            cnf.add(self.model.fanouts(id).iter().map(|reader| chain_of(reader.node())).chain([-chain]));
            if let Some(dominator) = self.model.dominator(id).filter(|_| node.is_stem()) {
                cnf.add([-chain, chain_of(dominator)]);
            }
        }
        cnf.add(self.cone.origin().nodes().map(chain_of));
    }
}
