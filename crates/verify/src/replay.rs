//! Plain simulation of a graph in 64 lanes: patterns in the good circuit, and one fault at a time against them.

use crate::graph::{Edge, Graph, Leaf, Node, Operator, Place};
use crate::lanes::Lanes;
use crate::linked::{Effect, Force, Linked};
use atpg_sat_netlist::{Design, DesignFault, Logic, Site};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(crate) fn read(values: &[Lanes], edge: Edge) -> Lanes {
    edge.of(values[edge.node()])
}

/// A gate's value from those of its operands.
#[inline]
fn gate(node: &Node, values: &[Lanes]) -> Lanes {
    match node.operator {
        Operator::Xor => read(values, node.operands[0]).xor(read(values, node.operands[1])),
        _ => node.operands.iter().fold(Lanes::all(Logic::One), |all, &edge| all.and(read(values, edge))),
    }
}

impl Graph {
    /// Puts the value of every node into `values`. `force` may change that of a place.
    #[inline]
    pub(crate) fn settle(
        &self,
        values: &mut Vec<Lanes>,
        mut given: impl FnMut(Leaf) -> Lanes,
        force: impl Fn(usize, Lanes) -> Lanes,
    ) {
        values.clear();
        for (id, node) in self.nodes.iter().enumerate() {
            values.push(match node.operator {
                Operator::Leaf(leaf) => given(leaf),
                Operator::Place(_) => force(id, gate(node, values)),
                Operator::And | Operator::Xor => gate(node, values),
            });
        }
    }

    pub(crate) fn response(&self, values: &[Lanes]) -> impl Iterator<Item = Lanes> {
        self.outputs.iter().map(|&edge| read(values, edge))
    }
}

/// The value of a leaf under a stimulus.
pub(crate) fn from_stimulus(stimulus: &[Lanes], leaf: Leaf) -> Lanes {
    if let Leaf::Column(column) | Leaf::Pulse(column) = leaf { stimulus[column] } else { Lanes::X }
}

impl Force {
    /// The value of a place, given what enters it.
    fn apply(self, entering: Lanes, good: &[Lanes]) -> Lanes {
        match self {
            Self::Stuck(value) => Lanes::all(value.into()),
            Self::Slow { value, is_stuck } => {
                let has_value = if value { entering.one } else { entering.zero };
                Lanes::all(value.into()).within(has_value | read(good, is_stuck).one)
            }
            Self::UnknownUnless(edge) => Lanes { one: 0, zero: read(good, edge).one },
        }
    }
}

impl Effect {
    /// The lanes that meet its condition.
    fn launched(&self, good: &[Lanes]) -> u64 {
        self.condition.map_or(u64::MAX, |edge| read(good, edge).one)
    }
}

/// The lanes in which an output is known to show a flip of one node, and those in which none does.
#[derive(Clone, Copy, Default)]
struct Flip {
    shown: u64,
    hidden: u64,
}

/// What the faults that are simulated against one word share. With it, a long path is followed once and not for each.
pub(crate) struct Scratch {
    /// A copy of the good values, between faults.
    faulty: Vec<Lanes>,
    flips: Vec<Flip>,
}

impl Scratch {
    pub(crate) fn new(good: &[Lanes]) -> Self {
        Self { faulty: good.to_vec(), flips: vec![Flip::default(); good.len()] }
    }
}

impl Linked {
    /// Some of `lanes` that detect a fault, if any do. `compared` is `good` with X where the tester does not look.
    pub(crate) fn differences(
        &self,
        [good, compared]: [&[Lanes]; 2],
        scratch: &mut Scratch,
        effect: &Effect,
        lanes: u64,
    ) -> u64 {
        let (Scratch { faulty, flips }, lanes) = (scratch, lanes & effect.launched(good));
        let mut due: BinaryHeap<Reverse<usize>> = effect.forced.iter().map(|&(id, _)| Reverse(id)).collect();
        let (mut seen, mut changed, mut funnels) = (0, Vec::new(), Vec::new());
        while let Some(Reverse(id)) = due.pop().filter(|_| seen == 0) {
            while due.peek() == Some(&Reverse(id)) {
                due.pop();
            }
            let value = gate(&self.graph.nodes[id], faulty);
            let value = effect.on(id).map_or(value, |force| force.apply(value, good));
            if ((good[id].one ^ value.one) | (good[id].zero ^ value.zero)) & lanes == 0 {
                continue;
            }
            // With nothing else due, all that follows comes from this node. Where it is X in one circuit, nothing shows.
            if due.is_empty() {
                let flipped = good[id].contradicts(value) & lanes;
                seen = flipped & flips[id].shown;
                if seen != 0 || flipped & !flips[id].hidden == 0 {
                    break;
                }
                funnels.push((id, flipped));
            }
            seen = if self.is_observed[id] { compared[id].contradicts(value) & lanes } else { 0 };
            faulty[id] = value;
            changed.push(id);
            due.extend(self.readers[id].iter().map(|&reader| Reverse(reader as usize)));
        }
        for (id, flipped) in funnels {
            flips[id].shown |= seen;
            flips[id].hidden |= if seen == 0 { flipped } else { 0 };
        }
        changed.into_iter().for_each(|id| faulty[id] = good[id]);
        seen
    }

    /// The first column that shows a fault, and the sites on one way there with their good values.
    pub(crate) fn path(
        &self,
        design: &Design,
        stimulus: &[Logic],
        fault: DesignFault,
    ) -> Option<(usize, Vec<(Site, bool)>)> {
        let (stimulus, effect) =
            (stimulus.iter().map(|&bit| Lanes::all(bit)).collect::<Vec<Lanes>>(), self.effect(design, fault));
        let (mut good, mut faulty) = (Vec::new(), Vec::new());
        self.graph.settle(&mut good, |leaf| from_stimulus(&stimulus, leaf), |_, value| value);
        let force = |id: usize, value: Lanes| effect.on(id).map_or(value, |force| force.apply(value, &good));
        self.graph.settle(&mut faulty, |leaf| from_stimulus(&stimulus, leaf), force);
        let differs = |edge: &&Edge| good[edge.node()].contradicts(faulty[edge.node()]) != 0;
        let column =
            self.graph.outputs.iter().position(|output| differs(&output)).filter(|_| effect.launched(&good) != 0)?;
        let (mut path, mut id) = (Vec::new(), self.graph.outputs[column].node());
        // Values can only contradict behind a gate if some do before it.
        while let Some(source) = self.graph.nodes[id].operands.iter().find(differs).filter(|_| effect.on(id).is_none())
        {
            if let Operator::Place(Place::Level(site) | Place::Unsure(site) | Place::Lingering(site)) =
                self.graph.nodes[id].operator
            {
                // Among primitives a mere branch is not worth a step.
                let is_step = match site {
                    Site::Stem(net) => design.has_stem_site(net),
                    Site::Branch(..) | Site::OutputBranch(_) => design.has_pin_sites(),
                    Site::ThreeState(..) => false,
                };
                path.extend((is_step && site != fault.site).then_some((site, good[id].one != 0)));
            }
            id = source.node();
        }
        path.push((fault.site, !fault.value));
        path.reverse();
        Some((column, path))
    }
}
