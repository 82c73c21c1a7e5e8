//! Operators in order, with a node wherever a value passes a fault site.

use atpg_sat_netlist::{Site, TruthTable};
use foldhash::HashMap;
use std::ops::Not;

/// A node's value, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub(super) node: usize,
    pub(super) is_inverted: bool,
}

impl Edge {
    /// Every graph starts with these two.
    pub(super) const TRUE: Self = Self { node: 0, is_inverted: false };
    pub(super) const X: Self = Self { node: 1, is_inverted: false };

    /// The edge, inverted unless `level` is 1.
    pub(super) fn is(self, level: bool) -> Self {
        if level { self } else { !self }
    }

    /// Its value, given its node's.
    pub(super) fn of<V: Not<Output = V>>(self, value: V) -> V {
        if self.is_inverted { !value } else { value }
    }
}

impl Not for Edge {
    type Output = Self;
    fn not(self) -> Self {
        Self { is_inverted: !self.is_inverted, ..self }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Operator {
    Unknown,
    /// A column of the stimulus.
    Column(usize),
    And,
    Xor,
    Table(Box<TruthTable>),
    /// Its one operand, unless the site is stuck.
    Site(Site),
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) operator: Operator,
    pub(super) operands: Vec<Edge>,
    /// Those from which a response can be reached, rising.
    pub(super) readers: Vec<usize>,
    pub(super) is_observed: bool,
    /// Whether it can be X although no column is.
    pub(super) may_be_unknown: bool,
}

#[derive(Debug)]
pub(crate) struct Graph {
    pub(super) nodes: Vec<Node>,
    /// For each column of the response.
    pub(super) outputs: Vec<Edge>,
    /// What must be 1 in the good circuit.
    pub(super) constraints: Vec<Edge>,
    /// Each site's nodes from which a response can be reached, rising.
    sites: HashMap<Site, Vec<usize>>,
}

impl Graph {
    pub(super) fn new() -> Self {
        let (nodes, outputs, constraints, sites) = Default::default();
        let mut graph = Self { nodes, outputs, constraints, sites };
        graph.push(Operator::And, &[]);
        graph.push(Operator::Unknown, &[]);
        graph
    }

    pub(super) fn push(&mut self, operator: Operator, operands: &[Edge]) -> Edge {
        let may_be_unknown =
            matches!(operator, Operator::Unknown) || operands.iter().any(|edge| self.nodes[edge.node].may_be_unknown);
        self.nodes.push(Node {
            operator,
            operands: operands.to_vec(),
            readers: Vec::new(),
            is_observed: false,
            may_be_unknown,
        });
        Edge { node: self.nodes.len() - 1, is_inverted: false }
    }

    pub(super) fn and(&mut self, operands: &[Edge]) -> Edge {
        self.push(Operator::And, operands)
    }

    pub(super) fn or(&mut self, a: Edge, b: Edge) -> Edge {
        !self.and(&[!a, !b])
    }

    /// `select·high + ¬select·low`.
    pub(super) fn choose(&mut self, select: Edge, high: Edge, low: Edge) -> Edge {
        let ways = [self.and(&[select, high]), self.and(&[!select, low])];
        self.or(ways[0], ways[1])
    }

    /// Finds the readers and the sites, once all outputs are there.
    pub(super) fn link(&mut self) {
        self.outputs.iter().for_each(|output| self.nodes[output.node].is_observed = true);
        for id in (0..self.nodes.len()).rev() {
            self.nodes[id].readers.reverse();
            if !self.nodes[id].is_observed && self.nodes[id].readers.is_empty() {
                continue;
            }
            if let Operator::Site(site) = self.nodes[id].operator {
                self.sites.entry(site).or_default().insert(0, id);
            }
            for position in 0..self.nodes[id].operands.len() {
                let source = self.nodes[id].operands[position].node;
                if self.nodes[source].readers.last() != Some(&id) {
                    self.nodes[source].readers.push(id);
                }
            }
        }
    }

    pub(super) fn starts(&self, site: Site) -> &[usize] {
        self.sites.get(&site).map_or(&[], Vec::as_slice)
    }
}
