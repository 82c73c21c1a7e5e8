//! The part of a model that a fault can change.

use crate::{Fault, Injection, Lit, Model, NodeId, Op};
use index_vec::{IndexVec, index_vec};

/// Where the faulty circuit starts to differ from the good one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A stem has the inverse of its good value. All faults of one site in the stem's region
    /// share this faulty circuit, and differ only in what they need of the good one.
    Flip(NodeId),
    /// Several values are forced at once.
    Sites(Vec<Injection>),
}

impl Default for Origin {
    fn default() -> Self {
        Self::Sites(Vec::new())
    }
}

impl Origin {
    /// The origin of a fault's effect.
    pub fn of(model: &Model, fault: Fault) -> Self {
        match fault.sites {
            [only] => Self::Flip(model.stem(only.node)),
            several => Self::Sites(several.to_vec()),
        }
    }

    /// The nodes at which a difference can start.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        let stem = if let Self::Flip(stem) = self { Some(*stem) } else { None };
        stem.into_iter().chain(self.sites().iter().map(|site| site.node))
    }

    /// The value forced on a node's output or on one of its pins.
    #[inline]
    pub fn forced(&self, node: NodeId, pin: Option<u8>) -> Option<bool> {
        self.sites().iter().find(|site| site.node == node && site.pin == pin).map(|site| site.value)
    }

    #[inline]
    fn sites(&self) -> &[Injection] {
        match self {
            Self::Flip(_) => &[],
            Self::Sites(sites) => sites,
        }
    }
}

/// The nodes that an origin reaches. Moving it costs the size of the two cones, not of the model.
#[derive(Clone, Debug, Default)]
pub struct Cone {
    origin: Origin,
    members: IndexVec<NodeId, bool>,
    nodes: Vec<NodeId>,
}

impl Cone {
    /// An empty cone.
    pub fn new(model: &Model) -> Self {
        Self { origin: Origin::default(), members: index_vec![false; model.nodes().len()], nodes: Vec::new() }
    }

    /// Makes this the cone of `origin`.
    pub fn move_to(&mut self, model: &Model, origin: Origin) {
        if origin == self.origin {
            return;
        }
        for node in self.nodes.drain(..) {
            self.members[node] = false;
        }
        origin.nodes().for_each(|node| self.add(node));
        self.origin = origin;
        let mut next = 0;
        while let Some(&node) = self.nodes.get(next) {
            model.fanouts(node).iter().for_each(|reader| self.add(reader.node()));
            next += 1;
        }
    }

    #[inline(always)]
    fn add(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.members[node], true) {
            self.nodes.push(node);
        }
    }

    /// Where it starts.
    #[inline(always)]
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Whether a node can differ between the two circuits.
    #[inline(always)]
    pub fn contains(&self, node: NodeId) -> bool {
        self.members[node]
    }

    /// Its nodes, nearest to the origin first.
    pub fn nodes(&self) -> &[NodeId] {
        &self.nodes
    }

    /// Adds what [`Model::necessary`] gives for a fault with this cone, and the model's constraints.
    pub fn necessary(&self, model: &Model, fault: Fault, needs: &mut Vec<Lit>) {
        model.necessary(fault, |node| !self.contains(node), needs);
        needs.extend(model.constraints());
    }
}

impl Model {
    /// Adds the literals that every test of `fault` makes 1 in the good circuit: those that it
    /// requires, its excitation, and the side inputs of its dominators.
    pub fn necessary(&self, fault: Fault, is_outside_cone: impl Fn(NodeId) -> bool, needs: &mut Vec<Lit>) {
        needs.extend(fault.requires);
        if let [only] = fault.sites {
            only.excitation(self, needs);
            let mut node = self.stem(only.node);
            while let Some(dominator) = self.dominator(node) {
                node = dominator;
                if self.node(node).op() == Op::And {
                    needs.extend(self.node(node).fanins().iter().filter(|fanin| is_outside_cone(fanin.node())));
                }
            }
        }
    }
}
