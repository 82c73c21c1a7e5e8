//! One miter for many faults, in which the two machines share every gate that is equal in both.
//!
//! Each fault comes with a guess at the nodes that it changes, its spread. Only those get a faulty copy, and the
//! fault's *escape* is 1 where that is not enough: an output among them differs, or a node just past them. While the
//! escape is 0, every other node is the same in both machines. So whatever the guess, a test makes the escape 1.
//! What the fault requires of the good machine is part of its escape.
//!
//! A source of X is 0 here, since a test that holds with X holds with any value. Constraints are left out, which only
//! adds tests.

use crate::{Cube, Fault, Lit, Model, NodeId, Op};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexSlice, IndexVec, index_vec};

/// A node of a merged miter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    /// Node 0, the constant.
    True,
    /// A free stimulus column of the model.
    Input(u32),
    /// The AND of two earlier literals.
    And([Lit; 2]),
    /// Their XOR.
    Xor([Lit; 2]),
}

impl Gate {
    /// What it reads.
    pub fn fanins(&self) -> &[Lit] {
        match self {
            Self::And(fanins) | Self::Xor(fanins) => fanins,
            Self::True | Self::Input(_) => &[],
        }
    }
}

/// The miter. Making it costs the cones of its faults, not the model.
#[derive(Clone, Debug)]
pub struct MergedMiter {
    gates: IndexVec<NodeId, Gate>,
    levels: IndexVec<NodeId, u32>,
    escapes: Vec<Lit>,
}

impl MergedMiter {
    /// The miter of these faults, each with its spread in rising order, for the patterns that have a cube's values.
    pub fn new<'f>(model: &Model, given: &Cube, faults: impl IntoIterator<Item = (Fault<'f>, &'f [NodeId])>) -> Self {
        let miter = Self { gates: index_vec![Gate::True], levels: index_vec![0], escapes: Vec::new() };
        let good = given.0.iter().map(|bit| (model.inputs()[bit.column as usize], Lit::TRUE ^ !bit.value)).collect();
        let mut builder = Builder { model, miter, known: HashMap::default(), good };
        for (fault, spread) in faults {
            let escape = builder.escape(fault, spread);
            builder.miter.escapes.push(escape);
        }
        builder.miter
    }

    /// Every node, fanins first. Some feed no escape.
    pub fn gates(&self) -> &IndexSlice<NodeId, [Gate]> {
        &self.gates
    }

    /// The most gates on a path that ends with this node.
    pub fn level(&self, node: NodeId) -> u32 {
        self.levels[node]
    }

    /// For each fault, a literal that all of its tests make 1.
    pub fn escapes(&self) -> &[Lit] {
        &self.escapes
    }

    /// The nodes that an escape needs, in order. `fanins` gives what a node is computed from.
    pub fn needed<'f>(&self, fanins: impl Fn(NodeId) -> &'f [Lit]) -> Vec<NodeId> {
        let mut is_needed = index_vec![false; self.gates.len()];
        self.escapes.iter().for_each(|escape| is_needed[escape.node()] = true);
        for node in self.gates.indices().rev() {
            if is_needed[node] {
                fanins(node).iter().for_each(|fanin| is_needed[fanin.node()] = true);
            }
        }
        self.gates.indices().filter(|&node| is_needed[node]).collect()
    }
}

struct Builder<'a> {
    model: &'a Model,
    miter: MergedMiter,
    known: HashMap<Gate, NodeId>,
    /// The good value of each node of the model so far.
    good: HashMap<NodeId, Lit>,
}

impl Builder<'_> {
    fn escape(&mut self, fault: Fault, spread: &[NodeId]) -> Lit {
        let readers = spread.iter().flat_map(|&node| self.model.fanouts(node)).map(|reader| reader.node());
        let nodes: HashSet<NodeId> =
            fault.sites.iter().map(|site| site.node).chain(spread.iter().copied()).chain(readers).collect();
        let mut nodes: Vec<NodeId> = nodes.into_iter().collect();
        nodes.sort_unstable();
        let (mut faulty, mut is_contained) = (HashMap::<NodeId, Lit>::default(), Lit::TRUE);
        for id in nodes {
            let (good, node) = (self.good(id), self.model.node(id));
            let forced = |pin: Option<u8>| {
                fault.sites.iter().find(|site| site.node == id && site.pin == pin).map(|site| Lit::TRUE ^ !site.value)
            };
            let pin = |(pin, fanin): (u8, &Lit)| {
                let source = faulty.get(&fanin.node()).unwrap_or(&self.good[&fanin.node()]);
                forced(Some(pin)).unwrap_or(*source ^ fanin.is_inverted())
            };
            let pins: Vec<Lit> = (0..).zip(node.fanins()).map(pin).collect();
            let value = forced(None).unwrap_or_else(|| if pins.is_empty() { good } else { self.evaluate(id, &pins) });
            let is_copied = spread.binary_search(&id).is_ok();
            if is_copied {
                faulty.insert(id, value);
            }
            if node.is_observed() || !is_copied {
                let differs = self.xor(good, value);
                is_contained = self.and(is_contained, !differs);
            }
        }
        fault.requires.iter().fold(!is_contained, |escape, required| {
            let is_set = self.good(required.node()) ^ required.is_inverted();
            self.and(escape, is_set)
        })
    }

    fn good(&mut self, wanted: NodeId) -> Lit {
        let mut due = Vec::from_iter((!self.good.contains_key(&wanted)).then_some(wanted));
        while let Some(&id) = due.last() {
            let (fanins, before) = (self.model.node(id).fanins(), due.len());
            due.extend(fanins.iter().map(|fanin| fanin.node()).filter(|fanin| !self.good.contains_key(fanin)));
            if due.len() == before {
                let pins: Vec<Lit> =
                    fanins.iter().map(|fanin| self.good[&fanin.node()] ^ fanin.is_inverted()).collect();
                let value = self.evaluate(id, &pins);
                self.good.insert(id, value);
                due.pop();
            }
        }
        self.good[&wanted]
    }

    fn evaluate(&mut self, id: NodeId, pins: &[Lit]) -> Lit {
        match self.model.node(id).op() {
            Op::And => pins.iter().fold(Lit::TRUE, |all, &pin| self.and(all, pin)),
            Op::Xor => self.xor(pins[0], pins[1]),
            Op::Input => self.add(Gate::Input(self.model.column(id) as u32)),
            Op::Held(value) => Lit::TRUE ^ !value,
            Op::Unknown => !Lit::TRUE,
        }
    }

    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let [a, b] = [a.min(b), a.max(b)];
        if a == Lit::TRUE || a == b {
            return b;
        } else if a == !Lit::TRUE || a == !b {
            return !Lit::TRUE;
        }
        match [a, b].map(|lit| lit.is_inverted().then_some(self.miter.gates[lit.node()])) {
            // Neither both nor none: an XOR that was written with three ANDs.
            [Some(Gate::And([x, y])), Some(Gate::And(other))] if other == [!x, !y] => self.xor(x, y),
            _ => self.add(Gate::And([a, b])),
        }
    }

    fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let plain = [a.min(b), a.max(b)].map(|lit| Lit::from(lit.node()));
        let value = match plain {
            [a, b] if a == b => !Lit::TRUE,
            [Lit::TRUE, b] => !b,
            _ => self.add(Gate::Xor(plain)),
        };
        value ^ (a.is_inverted() != b.is_inverted())
    }

    fn add(&mut self, gate: Gate) -> Lit {
        let MergedMiter { gates, levels, .. } = &mut self.miter;
        let node = self.known.entry(gate).or_insert_with(|| {
            levels.push(gate.fanins().iter().map(|fanin| levels[fanin.node()] + 1).max().unwrap_or(0));
            gates.push(gate)
        });
        Lit::from(*node)
    }
}
