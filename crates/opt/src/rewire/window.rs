//! Cutting a network into windows, and putting their new gates back.
//!
//! No loop can form, even among windows that change at once: a gate that is read outside its window
//! may follow only from leaves of a lower level than it had.

use super::Dice;
use super::shape::{Pins, SLOTS, Set, Shape};
use super::tables::Tables;
use crate::network::{Network, Role};
use atpg_sat_model::{Lit, NodeId};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use std::ops::Range;

/// How many leaves a window may have. Each one more doubles the work of a move.
const LEAVES: Range<usize> = 8..13;
/// The slots that stay free for new gates.
const HEADROOM: usize = 6;
/// While a window grows it may have this many leaves too many, since later gates can close them again.
const OVERSHOOT: usize = 8;
/// Of a net with more readers, only some are looked at.
const MOST_READERS: usize = 12;

pub(super) struct Window {
    leaves: Vec<NodeId>,
    pub(super) gates: Vec<NodeId>,
    pub(super) shape: Shape,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Outside,
    Leaf,
    Inside,
}

struct Cutter<'a> {
    network: &'a Network,
    levels: IndexVec<NodeId, u32>,
    is_free: IndexVec<NodeId, bool>,
    parts: IndexVec<NodeId, Part>,
}

/// Windows that share no gate. The network is numbered in order.
pub(super) fn cut(network: &Network, dice: &mut Dice) -> Vec<Window> {
    let mut levels: IndexVec<NodeId, u32> = IndexVec::new();
    for node in &network.nodes {
        levels.push(node.fanins.iter().map(|fanin| levels[fanin.node()] + 1).max().unwrap_or(0));
    }
    let is_free = network.nodes.iter().map(|node| node.is_live_gate()).collect();
    let mut cutter = Cutter { network, levels, is_free, parts: index_vec![Part::Outside; network.nodes.len()] };
    let mut seeds: Vec<NodeId> = network.gates().collect();
    dice.shuffle(&mut seeds);
    let mut windows = Vec::new();
    for seed in seeds {
        if cutter.is_free[seed] {
            let gates = cutter.grow(seed, LEAVES.start + dice.below(LEAVES.len()), dice);
            windows.extend((gates.len() > 1).then(|| cutter.window(gates)));
        }
    }
    windows
}

impl Cutter<'_> {
    /// Takes in the neighbour that adds the fewest leaves, again and again.
    fn grow(&mut self, seed: NodeId, most_leaves: usize, dice: &mut Dice) -> Vec<NodeId> {
        let nodes = &self.network.nodes;
        let (mut gates, mut touched, mut near) = (Vec::new(), Vec::new(), vec![seed]);
        let (mut leaves, mut kept) = (0, 0);
        while gates.len() + most_leaves + HEADROOM < SLOTS && leaves <= most_leaves + OVERSHOOT {
            near.retain(|&gate| self.is_free[gate] && self.parts[gate] != Part::Inside);
            let growth = |gate: NodeId| {
                let new = nodes[gate].fanins.iter().filter(|fanin| self.parts[fanin.node()] == Part::Outside).count();
                new + usize::from(self.parts[gate] == Part::Outside)
            };
            // Chance may outweigh one leaf, so that sweeps differ.
            let Some(&gate) = near.iter().min_by_key(|&&gate| 16 * growth(gate) + dice.below(20)) else { break };
            leaves -= usize::from(self.parts[gate] == Part::Leaf);
            for node in nodes[gate].fanins.iter().map(|fanin| fanin.node()).chain([gate]) {
                if self.parts[node] == Part::Outside {
                    (self.parts[node], leaves) = (Part::Leaf, leaves + usize::from(node != gate));
                    let readers = &nodes[node].readers;
                    let some =
                        readers.iter().cycle().skip(dice.below(readers.len())).take(readers.len().min(MOST_READERS));
                    near.extend(some.chain([&node]).filter(|&&other| !near.contains(&other)).collect::<Vec<_>>());
                    touched.push(node);
                }
            }
            self.parts[gate] = Part::Inside;
            gates.push(gate);
            kept = if leaves <= most_leaves { gates.len() } else { kept };
        }
        touched.into_iter().for_each(|node| self.parts[node] = Part::Outside);
        gates.truncate(kept);
        gates
    }

    fn window(&mut self, mut gates: Vec<NodeId>) -> Window {
        let nodes = &self.network.nodes;
        gates.sort_unstable();
        gates.iter().for_each(|&gate| self.is_free[gate] = false);
        let fanins = gates.iter().flat_map(|&gate| &nodes[gate].fanins).map(|fanin| fanin.node());
        let mut leaves: Vec<NodeId> = fanins.filter(|node| gates.binary_search(node).is_err()).collect();
        leaves.sort_unstable();
        leaves.dedup();
        let all = [&leaves[..], &gates].concat();
        let slot = |node: NodeId| all.iter().position(|&own| own == node).expect("a fanin is a leaf or a gate");

        let mut shape = Shape::new(leaves.len());
        let mut outside: Vec<[u32; 2]> = all.iter().map(|&node| nodes[node].uses).collect();
        for &gate in &gates {
            let literals = nodes[gate].fanins.iter().map(|fanin| (slot(fanin.node()), fanin.is_inverted()));
            literals
                .clone()
                .for_each(|(node, inverted)| outside[node][usize::from(inverted != nodes[gate].is_nor)] -= 1);
            shape.nors |= Set::from(nodes[gate].is_nor) << slot(gate);
            shape.add(literals.fold(Pins::default(), Pins::with));
        }
        for (position, (&node, outside)) in all.iter().zip(outside).enumerate() {
            shape.uses[position] = [0, 1].map(|side| shape.uses[position][side] + outside[side]);
            shape.sources |= Set::from(nodes[node].role == Role::Source) << position;
            if position >= leaves.len() && outside != [0; 2] {
                let lower = (0..leaves.len()).filter(|&leaf| self.levels[leaves[leaf]] < self.levels[node]);
                shape.allowed[position] = lower.fold(0, |set, leaf| set | 1 << leaf);
                shape.seen |= 1 << position;
            }
        }
        shape.lines = (0..all.len()).map(|node| shape.lines_of(node)).sum();
        Window { leaves, gates, shape }
    }
}

/// Gives windows their new shapes. A name stays with a gate that has its function.
pub(super) fn splice<'a>(network: &mut Network, results: impl Iterator<Item = (&'a Window, Shape)>) {
    let mut outputs = Vec::new();
    for (window, shape) in results {
        let (before, after) = (Tables::new(&window.shape), Tables::new(&shape));
        let mut ids = window.leaves.clone();
        ids.resize(SLOTS, NodeId::new(0));
        let mut functions: HashMap<Vec<u64>, Lit> = HashMap::default();
        for &gate in &after.order {
            let fanins = shape.pins[gate].literals().map(|(node, inverted)| Lit::new(ids[node], inverted)).collect();
            ids[gate] = network.add(Role::Gate, fanins, shape.nors >> gate & 1 == 1);
            functions.insert(after.of(gate).to_vec(), ids[gate].into());
            functions.insert(after.of(gate).iter().map(|word| !word).collect(), !Lit::from(ids[gate]));
        }
        for (slot, &gate) in (window.leaves.len()..).zip(&window.gates) {
            if window.shape.seen >> slot & 1 == 1 {
                // It may be another window's leaf, so for now it stays, as a buffer.
                let (node, inverted) = shape.outputs[slot];
                network.write(gate, vec![Lit::new(ids[usize::from(node)], inverted)]);
                outputs.push(gate);
            } else {
                network.write(gate, Vec::new());
                if let Some(&same) = functions.get(before.of(slot)) {
                    network.pass_names(network.nodes[gate].names, same);
                }
            }
        }
    }
    for gate in outputs {
        network.replace(gate, network.nodes[gate].fanins[0]);
    }
    network.sweep();
}
