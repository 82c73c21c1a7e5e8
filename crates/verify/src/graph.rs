//! ANDs and XORs in order, with a node wherever a value passes a place at which a fault may force it.

use crate::Source;
use atpg_sat_netlist::{Condition, Design, DesignFault, Row, Site, StateBit};
use foldhash::HashMap;
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash};
use std::ops::Not;

/// A node's value, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge(u32);

impl Edge {
    /// Node 0 of every graph.
    pub(crate) const TRUE: Self = Self(0);
    pub(crate) const FALSE: Self = Self(1);

    fn to(node: usize) -> Self {
        Self(2 * node as u32)
    }

    pub(crate) fn node(self) -> usize {
        self.0 as usize / 2
    }

    /// The edge, inverted unless `level` is 1.
    pub(crate) fn is(self, level: bool) -> Self {
        Self(self.0 ^ u32::from(!level))
    }

    /// Its value, given its node's.
    pub(crate) fn of<V: Not<Output = V>>(self, value: V) -> V {
        if self.0 & 1 == 1 { !value } else { value }
    }

    pub(crate) fn constant(self) -> Option<bool> {
        (self.node() == 0).then_some(self == Self::TRUE)
    }
}

impl Not for Edge {
    type Output = Self;

    fn not(self) -> Self {
        self.is(false)
    }
}

/// A value that a graph is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Leaf {
    /// A column of the stimulus.
    Column(usize),
    /// The column of a clock or a reset, which is never X.
    Pulse(usize),
    /// What the port with this column had before the cycle.
    Earlier(usize),
    /// What it has during the pulse.
    During(usize),
    /// What it has after the cycle.
    Later(usize),
    /// What some storage holds before the cycle.
    State(StateBit),
    /// An X of the design.
    Unknown(Source),
    /// The X of a race or a glitch.
    Race,
    /// It is 0 as long as nothing shows that a flip-flop may change late.
    Late(Guess),
}

/// That the answers of other storage make a flip-flop rise or fall in one phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Guess {
    pub(crate) phase: u8,
    pub(crate) bit: StateBit,
    pub(crate) falls: bool,
}

/// What a fault may force.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// The level on a site.
    Level(Site),
    /// Whether it rises, or whether it falls.
    Change(Site),
    /// The level on a slow site while it may lag: before the capture cycle, and just after its pulse.
    Unsure(Site),
    /// Its level between the edges of the capture's pulse.
    Lingering(Site),
    /// Whether it may leave this value only now, between those edges or else after them.
    Arrival { site: Site, value: bool, is_after: bool },
    /// Whether the cell before a site has a fault with a row, and then one bit of that row.
    Row(Site, Option<u8>),
}

impl Place {
    pub(crate) fn site(self) -> Site {
        let (Self::Level(site)
        | Self::Change(site)
        | Self::Unsure(site)
        | Self::Lingering(site)
        | Self::Arrival { site, .. }
        | Self::Row(site, _)) = self;
        site
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Leaf(Leaf),
    And,
    Xor,
    /// Its one operand, unless a fault forces it.
    Place(Place),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub(crate) operator: Operator,
    pub(crate) operands: SmallVec<[Edge; 4]>,
}

/// A fault's row, unless it always acts: a buffer or an inverter has no other row with the same value.
pub(crate) fn row_of(design: &Design, fault: DesignFault) -> Option<Row> {
    let Condition::Row(row) = fault.condition else { return None };
    let wrong = |row: Row| design.row_fault(fault.site, row).map(|fault| fault.value);
    let is_plain = design.required_pins(fault).count() == 1 && !matches!(fault.site, Site::ThreeState(..));
    (!is_plain || wrong(1 - row) != Some(!fault.value)).then_some(row)
}

pub(crate) fn hash(key: &impl Hash) -> u64 {
    FixedState::default().hash_one(key)
}

/// Makes each gate once, and folds constants.
#[derive(Debug)]
pub(crate) struct Builder {
    nodes: Vec<Node>,
    /// The number of each node but the first, by its hash.
    known: HashTable<u32>,

    /// For some edges, one that is 1 unless they are 0. One that is never X itself may stand for itself.
    guards: HashMap<Edge, Edge>,
}

impl Builder {
    pub(crate) fn with_capacity(size: usize) -> Self {
        let mut nodes = Vec::with_capacity(size);
        nodes.push(Node { operator: Operator::And, operands: SmallVec::new() });
        Self { nodes, known: HashTable::with_capacity(size), guards: HashMap::default() }
    }

    fn push(&mut self, operator: Operator, operands: &[Edge]) -> Edge {
        let (nodes, node) = (&mut self.nodes, Node { operator, operands: operands.into() });
        let entry = self.known.entry(hash(&node), |&id| nodes[id as usize] == node, |&id| hash(&nodes[id as usize]));
        let id = entry.or_insert_with(|| {
            nodes.push(node);
            nodes.len() as u32 - 1
        });
        Edge::to(*id.get() as usize)
    }

    /// The leaves that were made since the graph had so many nodes. Also moves that mark on.
    pub(crate) fn leaves_since(&self, mark: &mut usize) -> Vec<Leaf> {
        let new = &self.nodes[std::mem::replace(mark, self.nodes.len())..];
        new.iter().filter_map(|node| if let Operator::Leaf(leaf) = node.operator { Some(leaf) } else { None }).collect()
    }

    pub(crate) fn leaf(&mut self, leaf: Leaf) -> Edge {
        let edge = self.push(Operator::Leaf(leaf), &[]);
        self.guards
            .extend([edge, !edge].map(|side| (side, side)).into_iter().filter(|_| matches!(leaf, Leaf::Pulse(_))));
        edge
    }

    /// Whether an edge is a constant or a pulse, or a copy of one.
    pub(crate) fn is_binary(&self, edge: Edge) -> bool {
        edge.constant().is_some() || self.guards.get(&edge) == Some(&edge)
    }

    /// A copy of a change that can only come while `guard` is 1. Where that is X, the step has made the latch X already.
    pub(crate) fn guarded(&mut self, change: Edge, guard: Edge) -> Edge {
        if change == Edge::FALSE || self.guards.get(&change) == Some(&guard) {
            return change;
        }
        // The constant makes it a node that no value shares.
        let copy = self.push(Operator::And, &[change, guard, Edge::TRUE]);
        self.guards.insert(copy, guard);
        copy
    }

    pub(crate) fn place(&mut self, place: Place, edge: Edge) -> Edge {
        let copy = self.push(Operator::Place(place), &[edge]);
        match (place, self.guards.get(&edge).copied()) {
            (Place::Change(_), Some(guard)) => _ = self.guards.insert(copy, guard),
            _ if self.is_binary(edge) => self.guards.extend([copy, !copy].map(|side| (side, side))),
            _ => {}
        }
        copy
    }

    pub(crate) fn and(&mut self, edges: &[Edge]) -> Edge {
        let mut operands: SmallVec<[Edge; 4]> = edges.iter().copied().filter(|&edge| edge != Edge::TRUE).collect();
        operands.dedup();
        let mut guards = operands.iter().filter_map(|edge| self.guards.get(edge).copied());
        let guard = guards.next();
        match operands[..] {
            _ if operands.contains(&Edge::FALSE)
                || guard.is_some_and(|guard| guards.chain(operands.iter().copied()).any(|other| other == !guard)) =>
            {
                Edge::FALSE
            }
            [] => Edge::TRUE,
            [only] => only,
            [first, ..] => {
                let common = self.guards.get(&!first).copied();
                let common =
                    common.filter(|common| operands.iter().all(|&edge| self.guards.get(&!edge) == Some(common)));
                let gate = self.push(Operator::And, &operands);
                self.guards
                    .extend(guard.map(|guard| (gate, guard)).into_iter().chain(common.map(|common| (!gate, common))));
                gate
            }
        }
    }

    pub(crate) fn or(&mut self, edges: &[Edge]) -> Edge {
        !self.and(&edges.iter().map(|&edge| !edge).collect::<SmallVec<[Edge; 4]>>())
    }

    /// The OR of some ANDs.
    pub(crate) fn sum(&mut self, products: &[&[Edge]]) -> Edge {
        let products: SmallVec<[Edge; 4]> = products.iter().map(|product| self.and(product)).collect();
        self.or(&products)
    }

    pub(crate) fn xor(&mut self, a: Edge, b: Edge) -> Edge {
        match (a.constant(), b.constant()) {
            (Some(value), _) => b.is(!value),
            (_, Some(value)) => a.is(!value),
            _ => self.push(Operator::Xor, &[a, b]),
        }
    }

    /// The same as [`Self::choose`], but known under an unknown select if the two agree.
    pub(crate) fn mux(&mut self, select: Edge, high: Edge, low: Edge) -> Edge {
        if self.is_binary(select) {
            self.choose(select, high, low)
        } else {
            self.sum(&[&[select, high], &[!select, low], &[high, low]])
        }
    }

    /// `select·high + ¬select·low`.
    pub(crate) fn choose(&mut self, select: Edge, high: Edge, low: Edge) -> Edge {
        if high == low && self.is_binary(select) { high } else { self.sum(&[&[select, high], &[!select, low]]) }
    }

    /// The places that these edges need, in an order that follows from theirs alone.
    pub(crate) fn places_before(&self, roots: impl Iterator<Item = Edge>) -> Vec<Place> {
        let (mut due, mut is_seen, mut places) = (Vec::from_iter(roots), vec![false; self.nodes.len()], Vec::new());
        while let Some(edge) = due.pop() {
            if !std::mem::replace(&mut is_seen[edge.node()], true) {
                let node = &self.nodes[edge.node()];
                due.extend(&node.operands);
                if let Operator::Place(place) = node.operator {
                    places.push(place);
                }
            }
        }
        places
    }

    /// The graph of what these edges need, depth first from each in turn. A formula's variables follow that order.
    pub(crate) fn finish(self, outputs: &[Edge], constraints: &[Edge], order: &[usize]) -> Graph {
        let (mut moved, mut nodes): (Vec<Option<Edge>>, Vec<Node>) =
            (vec![None; self.nodes.len()], Vec::with_capacity(self.nodes.len()));
        let at = |moved: &[Option<Edge>], edge: &Edge| edge.of(moved[edge.node()].expect("operands come first"));
        for root in [Edge::TRUE]
            .into_iter()
            .chain(order.iter().map(|&column| outputs[column]))
            .chain(constraints.iter().copied())
        {
            let mut due = vec![root.node()];
            while let Some(&id) = due.last() {
                let (Node { operator, operands }, depth) = (&self.nodes[id], due.len());
                due.extend(operands.iter().rev().map(|edge| edge.node()).filter(|&source| moved[source].is_none()));
                if due.len() == depth && due.pop().is_some_and(|id| moved[id].is_none()) {
                    nodes.push(Node {
                        operator: *operator,
                        operands: operands.iter().map(|edge| at(&moved, edge)).collect(),
                    });
                    moved[id] = Some(Edge::to(nodes.len() - 1));
                }
            }
        }
        let [outputs, constraints] =
            [outputs, constraints].map(|edges| edges.iter().map(|edge| at(&moved, edge)).collect());
        Graph { nodes, outputs, constraints }
    }
}

#[derive(Debug)]
pub(crate) struct Graph {
    pub(crate) nodes: Vec<Node>,
    pub(crate) outputs: Vec<Edge>,
    /// What must be 1 in the good circuit.
    pub(crate) constraints: Vec<Edge>,
}

impl Graph {
    pub(crate) fn leaves(&self) -> impl Iterator<Item = Leaf> {
        self.nodes.iter().filter_map(|node| if let Operator::Leaf(leaf) = node.operator { Some(leaf) } else { None })
    }
}
