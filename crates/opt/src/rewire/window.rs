//! Cutting a network into windows, and putting their new gates back.
//!
//! No loop can form, even among windows that change at once: a gate that is read outside its window
//! may follow only from leaves of a lower level than it had.

use super::subcircuit::{Pins, SLOTS, Set, Subcircuit};
use super::tables::Tables;
use super::tuning::{GROWTH_NOISE, HEADROOM, LEAF_COST, LEAVES, MOST_READERS, OVERSHOOT};
use crate::network::{Network, Role};
use atpg_sat_model::{Lit, NodeId};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use rand::Rng;
use rand::seq::SliceRandom;

pub(super) struct Window {
    leaves: Vec<NodeId>,
    pub(super) gates: Vec<NodeId>,
    pub(super) subcircuit: Subcircuit,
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
pub(super) fn cut(network: &Network, rng: &mut impl Rng) -> Vec<Window> {
    let mut levels: IndexVec<NodeId, u32> = IndexVec::new();
    for node in &network.nodes {
        levels.push(node.fanins.iter().map(|fanin| levels[fanin.node()] + 1).max().unwrap_or(0));
    }
    let is_free = network.nodes.iter().map(|node| node.is_live_gate()).collect();
    let mut cutter = Cutter { network, levels, is_free, parts: index_vec![Part::Outside; network.nodes.len()] };
    let mut seeds: Vec<NodeId> = network.gates().collect();
    seeds.shuffle(rng);
    let mut windows = Vec::new();
    for seed in seeds {
        if cutter.is_free[seed] {
            let gates = cutter.grow(seed, rng.random_range(LEAVES), rng);
            windows.extend((gates.len() > 1).then(|| cutter.window(gates)));
        }
    }
    windows
}

impl Cutter<'_> {
    /// Takes in the neighbour that adds the fewest leaves, again and again.
    fn grow(&mut self, seed: NodeId, most_leaves: usize, rng: &mut impl Rng) -> Vec<NodeId> {
        let nodes = &self.network.nodes;
        let (mut gates, mut touched, mut near) = (Vec::new(), Vec::new(), vec![seed]);
        let (mut leaves, mut kept) = (0, 0);
        while gates.len() + most_leaves + HEADROOM < SLOTS && leaves <= most_leaves + OVERSHOOT {
            near.retain(|&gate| self.is_free[gate] && self.parts[gate] != Part::Inside);
            let growth = |gate: NodeId| {
                let new = nodes[gate].fanins.iter().filter(|fanin| self.parts[fanin.node()] == Part::Outside).count();
                new + usize::from(self.parts[gate] == Part::Outside)
            };

            let Some(&gate) =
                near.iter().min_by_key(|&&gate| LEAF_COST * growth(gate) + rng.random_range(GROWTH_NOISE))
            else {
                break;
            };
            leaves -= usize::from(self.parts[gate] == Part::Leaf);
            for node in nodes[gate].fanins.iter().map(|fanin| fanin.node()).chain([gate]) {
                if self.parts[node] == Part::Outside {
                    (self.parts[node], leaves) = (Part::Leaf, leaves + usize::from(node != gate));
                    let readers = &nodes[node].readers;
                    let some = readers
                        .iter()
                        .cycle()
                        .skip(rng.random_range(0..readers.len().max(1)))
                        .take(readers.len().min(MOST_READERS));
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
        let slot = |node: NodeId| all.iter().position(|&member| member == node).expect("a fanin is a leaf or a gate");

        let mut subcircuit = Subcircuit::new(leaves.len());
        let mut outside: Vec<[u32; 2]> = all.iter().map(|&node| nodes[node].uses).collect();
        for &gate in &gates {
            let literals = nodes[gate].fanins.iter().map(|fanin| (slot(fanin.node()), fanin.is_inverted()));
            literals
                .clone()
                .for_each(|(node, inverted)| outside[node][usize::from(inverted != nodes[gate].is_nor)] -= 1);
            subcircuit.nors |= Set::from(nodes[gate].is_nor) << slot(gate);
            subcircuit.add(literals.fold(Pins::default(), Pins::with));
        }
        for (position, (&node, outside)) in all.iter().zip(outside).enumerate() {
            subcircuit.uses[position] = [0, 1].map(|side| subcircuit.uses[position][side] + outside[side]);
            subcircuit.sources |= Set::from(nodes[node].role == Role::Source) << position;
            if position >= leaves.len() && outside != [0; 2] {
                let lower = (0..leaves.len()).filter(|&leaf| self.levels[leaves[leaf]] < self.levels[node]);
                subcircuit.allowed[position] = lower.fold(0, |set, leaf| set | 1 << leaf);
                subcircuit.seen |= 1 << position;
            }
        }
        subcircuit.lines = (0..all.len()).map(|node| subcircuit.lines_of(node)).sum();
        Window { leaves, gates, subcircuit }
    }
}

/// Gives windows their new subcircuits. A name stays with a gate that has its function.
pub(super) fn splice<'a>(network: &mut Network, results: impl Iterator<Item = (&'a Window, Subcircuit)>) {
    let mut outputs = Vec::new();
    for (window, subcircuit) in results {
        let (before, after) = (Tables::new(&window.subcircuit), Tables::new(&subcircuit));
        let mut ids = window.leaves.clone();
        ids.resize(SLOTS, NodeId::new(0));
        let mut functions: HashMap<Vec<u64>, Lit> = HashMap::default();
        for &gate in &after.order {
            let fanins =
                subcircuit.pins[gate].literals().map(|(node, inverted)| Lit::new(ids[node], inverted)).collect();
            ids[gate] = network.add(Role::Gate, fanins, subcircuit.nors >> gate & 1 == 1);
            functions.insert(after.of(gate).to_vec(), ids[gate].into());
            functions.insert(after.of(gate).iter().map(|word| !word).collect(), !Lit::from(ids[gate]));
        }
        for (slot, &gate) in (window.leaves.len()..).zip(&window.gates) {
            if window.subcircuit.seen >> slot & 1 == 1 {
                // It may be another window's leaf, so for now it stays, as a buffer.
                let (node, inverted) = subcircuit.outputs[slot];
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
