//! What a fault does to a graph, and the ways from there to its outputs.

use crate::graph::{Edge, Graph, Operator, Place, hash, row_of};
use atpg_sat_netlist::{Condition, Design, DesignFault, Row, Site};
use foldhash::HashMap;
use hashbrown::HashTable;
use smallvec::SmallVec;

/// Whether a site has 0 in the good circuit, and whether 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Launched {
    /// When the launch cycle is measured.
    pub(crate) before: [Edge; 2],
    /// After the launch's leading edge.
    pub(crate) after: [Edge; 2],
}

/// What a fault makes of a place.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Force {
    Stuck(bool),
    /// It has the value where its operand has, or where `is_stuck` is 1 in the good circuit. Elsewhere it is X.
    Slow {
        value: bool,
        is_stuck: Edge,
    },
    /// It is 0 where this is 1 in the good circuit, and X elsewhere.
    UnknownUnless(Edge),
}

/// A fault in a graph.
#[derive(Debug)]
pub(crate) struct Effect {
    /// Rising.
    pub(crate) forced: Vec<(usize, Force)>,
    /// What a test must make 1 in the good circuit.
    pub(crate) condition: Option<Edge>,
}

impl Effect {
    pub(crate) fn on(&self, node: usize) -> Option<Force> {
        self.forced.binary_search_by_key(&node, |&(id, _)| id).ok().map(|position| self.forced[position].1)
    }

    /// The values of the good circuit that it follows.
    pub(crate) fn reads(&self) -> impl Iterator<Item = Edge> {
        let read = |&(_, force): &(usize, Force)| match force {
            Force::Stuck(_) => None,
            Force::Slow { is_stuck: edge, .. } | Force::UnknownUnless(edge) => Some(edge),
        };
        self.forced.iter().filter_map(read).chain(self.condition)
    }
}

/// A graph with the ways from its faults to its outputs.
#[derive(Debug)]
pub(crate) struct Linked {
    pub(crate) graph: Graph,
    /// For each node, its readers from which an output can be reached, falling.
    pub(crate) readers: Vec<SmallVec<[u32; 4]>>,
    pub(crate) is_observed: Vec<bool>,
    /// The places from which an output can be reached, by the hashes of their operators.
    places: HashTable<u32>,
    /// What the good circuit has on each site that may be slow.
    pub(crate) launches: HashMap<Site, Launched>,
}

impl Linked {
    pub(crate) fn new(graph: Graph) -> Self {
        let (mut is_observed, mut places) =
            (vec![false; graph.nodes.len()], HashTable::with_capacity(graph.nodes.len()));
        let mut readers: Vec<SmallVec<[u32; 4]>> = vec![SmallVec::new(); graph.nodes.len()];
        graph.outputs.iter().for_each(|output| is_observed[output.node()] = true);
        for (id, node) in graph.nodes.iter().enumerate().rev() {
            if !is_observed[id] && readers[id].is_empty() {
                continue;
            } else if let Operator::Place(_) = node.operator {
                places.insert_unique(hash(&node.operator), id as u32, |&id| hash(&graph.nodes[id as usize].operator));
            }
            for source in node.operands.iter().map(|edge| edge.node()) {
                if readers[source].last() != Some(&(id as u32)) {
                    readers[source].push(id as u32);
                }
            }
        }
        Self { graph, readers, is_observed, places, launches: HashMap::default() }
    }

    /// The nodes of some places, rising, each with what is given beside its place.
    fn nodes<T: Copy>(&self, places: impl IntoIterator<Item = (Place, T)>) -> Vec<(usize, T)> {
        let nodes = |(place, value): (Place, T)| {
            let candidates = self.places.iter_hash(hash(&Operator::Place(place))).map(|&id| id as usize);
            candidates
                .filter(move |&id| self.graph.nodes[id].operator == Operator::Place(place))
                .map(move |id| (id, value))
        };
        let mut found: Vec<(usize, T)> = places.into_iter().flat_map(nodes).collect();
        found.sort_unstable_by_key(|&(id, _)| id);
        found.dedup_by_key(|&mut (id, _)| id);
        found
    }

    /// The nodes that a stuck-at or a cell-aware fault forces, rising, each with its value.
    pub(crate) fn forced(&self, design: &Design, fault: DesignFault) -> Vec<(usize, bool)> {
        let DesignFault { site, value, .. } = fault;
        match row_of(design, fault) {
            None => self.nodes([(Place::Level(site), value), (Place::Change(site), false)]),
            Some(row) => {
                let ones = (0..Row::BITS as u8).filter(|pin| row >> pin & 1 == 1).map(Some);
                self.nodes(ones.chain([None]).map(|pin| (Place::Row(site, pin), true)))
            }
        }
    }

    /// What a fault of any model does.
    pub(crate) fn effect(&self, design: &Design, fault: DesignFault) -> Effect {
        let DesignFault { site, value, condition } = fault;
        if condition != Condition::Transition {
            let forced = self.forced(design, fault).into_iter().map(|(id, value)| (id, Force::Stuck(value)));
            return Effect { forced: forced.collect(), condition: None };
        }
        let Some(Launched { before, after }) = self.launches.get(&site) else {
            return Effect { forced: Vec::new(), condition: None };
        };
        let is_stuck = after[usize::from(value)];
        let forced = self.nodes([
            (Place::Unsure(site), Force::Slow { value, is_stuck: Edge::FALSE }),
            (Place::Level(site), Force::Stuck(value)),
            (Place::Change(site), Force::Stuck(false)),
            (Place::Lingering(site), Force::Slow { value, is_stuck }),
            (Place::Arrival { site, value, is_after: false }, Force::UnknownUnless(is_stuck)),
            (Place::Arrival { site, value, is_after: true }, Force::UnknownUnless(Edge::FALSE)),
        ]);
        Effect { forced, condition: Some(before[usize::from(value)]) }
    }
}
