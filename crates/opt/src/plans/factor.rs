//! The algebraic rewrites. On literals, an extraction and its dual are the same one.

use super::plan::Plan;
use super::tuning::{MOST_READERS, WIDEST_PAIRED};
use crate::network::{Network, Role};
use atpg_sat_model::{Lit, NodeId};

pub(super) fn plans(network: &Network) -> Vec<Plan> {
    let (mut plans, mut pairs) = (Vec::new(), Vec::new());
    for gate in network.gates() {
        let node = &network.nodes[gate];
        plans.push(if node.fanins.len() == 1 { Plan::Absorb(gate) } else { Plan::Flip(vec![gate]) });
        plans.extend(only_reader(network, gate.into()).map(|_| Plan::Flatten(gate)));
        let shared: Vec<Lit> =
            node.fanins.iter().copied().filter(|fanin| network.nodes[fanin.node()].readers.len() > 1).collect();
        for (position, &a) in shared.iter().enumerate() {
            pairs.extend(shared[position + 1..].iter().take(WIDEST_PAIRED).map(|&b| (a.min(b), a.max(b))));
        }
        term_plans(network, gate, &mut plans);
    }
    pairs.sort_unstable();
    plans.extend(
        pairs.chunk_by(|a, b| a == b).filter(|same| same.len() > 1).map(|same| Plan::Cube(same[0].0, same[0].1)),
    );
    // A NOT goes if all readers on one of its sides flip.
    for (id, node) in
        network.nodes.iter_enumerated().filter(|(_, node)| node.uses[1] > 0 && node.readers.len() <= MOST_READERS)
    {
        for side in [false, true].into_iter().filter(|&side| node.uses[usize::from(side)] > 1) {
            let needs = |&&reader: &&NodeId| {
                network.nodes[reader].fanins.contains(&Lit::new(id, side != network.nodes[reader].is_nor))
            };
            plans.push(Plan::Flip(node.readers.iter().filter(needs).copied().collect()));
        }
    }
    plans
}

/// For each literal that several terms of a gate have: all those terms, and those that nothing else reads.
fn term_plans(network: &Network, gate: NodeId, plans: &mut Vec<Plan>) {
    let terms = network.nodes[gate].fanins.iter().filter(|fanin| fanin.is_inverted()).map(|fanin| fanin.node());
    let terms = terms.filter(|&term| network.nodes[term].is_live_gate());
    let mut literals: Vec<(Lit, NodeId)> =
        terms.flat_map(|term| network.nodes[term].fanins.iter().map(move |&lit| (lit, term))).collect();
    literals.sort_unstable();
    literals.dedup();
    let mut sets: Vec<Vec<NodeId>> = Vec::new();
    for same in literals.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
        let all = same.iter().map(|&(_, term)| term);
        sets.extend([all.clone().filter(|&term| network.nodes[term].readers.len() == 1).collect(), all.collect()]);
    }
    sets.sort_unstable();
    sets.dedup();
    plans.extend(sets.into_iter().filter(|terms| terms.len() > 1).map(|terms| Plan::Terms(gate, terms)));
}

/// The gate that reads a literal, if nothing else reads its node.
fn only_reader(network: &Network, lit: Lit) -> Option<NodeId> {
    let &[reader] = &network.nodes[lit.node()].readers[..] else { return None };
    (network.nodes[reader].role == Role::Gate && network.nodes[reader].fanins.contains(&lit)).then_some(reader)
}

pub(super) fn absorb(network: &mut Network, gate: NodeId) -> Option<()> {
    let (Role::Gate, &[only]) = (network.nodes[gate].role, &network.nodes[gate].fanins[..]) else { return None };
    network.replace(gate, only);
    Some(())
}

pub(super) fn flatten(network: &mut Network, gate: NodeId) -> Option<()> {
    let reader = only_reader(network, gate.into()).filter(|_| network.nodes[gate].is_live_gate())?;
    exchange(network, reader, &[gate.into()], &network.nodes[gate].fanins.clone());
    Some(())
}

pub(super) fn flip(network: &mut Network, gates: &[NodeId]) -> Option<()> {
    gates.iter().try_for_each(|&gate| network.nodes[gate].is_live_gate().then(|| network.flip(gate)))
}

pub(super) fn extract_cube(network: &mut Network, a: Lit, b: Lit) -> Option<()> {
    let gates = gates_with(network, &[a, b]);
    let common = common(network, Some(&gates).filter(|gates| gates.len() > 1)?);
    let cube = product(network, common.clone(), network.nodes[gates[0]].is_nor);
    gates.into_iter().filter(|&gate| gate != cube.node()).for_each(|gate| exchange(network, gate, &common, &[cube]));
    Some(())
}

pub(super) fn extract_terms(network: &mut Network, gate: NodeId, terms: &[NodeId]) -> Option<()> {
    let inverses: Vec<Lit> = terms.iter().map(|&term| !Lit::from(term)).collect();
    let common = common(network, terms);
    let rest =
        |&term: &NodeId| network.nodes[term].fanins.iter().copied().filter(|lit| !common.contains(lit)).collect();
    let rests: Vec<Vec<Lit>> = terms.iter().map(rest).collect();
    if common.is_empty()
        || rests.iter().any(Vec::is_empty)
        || !inverses.iter().all(|lit| network.nodes[gate].fanins.contains(lit))
    {
        return None;
    }
    let is_nor = network.nodes[terms[0]].is_nor;
    let rests = rests.into_iter().map(|rest| !product(network, rest, is_nor)).collect();
    let sum = !product(network, rests, !is_nor);
    let term = product(network, [&common[..], &[sum]].concat(), is_nor);
    exchange(network, gate, &inverses, &[!term]);
    Some(())
}

/// The gates that have all of these literals.
fn gates_with(network: &Network, literals: &[Lit]) -> Vec<NodeId> {
    let readers = literals.iter().map(|lit| &network.nodes[lit.node()].readers).min_by_key(|readers| readers.len());
    let has_all = |&gate: &NodeId| {
        network.nodes[gate].role == Role::Gate && literals.iter().all(|lit| network.nodes[gate].fanins.contains(lit))
    };
    let mut gates: Vec<NodeId> = readers.into_iter().flatten().copied().filter(has_all).collect();
    gates.sort_unstable();
    gates.dedup();
    gates
}

fn common(network: &Network, gates: &[NodeId]) -> Vec<Lit> {
    let is_in_all = |lit: &Lit| gates.iter().all(|&gate| network.nodes[gate].fanins.contains(lit));
    distinct(network.nodes[gates[0]].fanins.iter().copied().filter(is_in_all))
}

fn distinct(literals: impl IntoIterator<Item = Lit>) -> Vec<Lit> {
    let mut kept = Vec::new();
    for lit in literals {
        if !kept.contains(&lit) {
            kept.push(lit);
        }
    }
    kept
}

/// The AND of some literals: a gate that is there already, if one is.
fn product(network: &mut Network, literals: Vec<Lit>, is_nor: bool) -> Lit {
    let literals = distinct(literals);
    if let [only] = literals[..] {
        return only;
    }
    let known =
        gates_with(network, &literals).into_iter().find(|&gate| network.nodes[gate].fanins.len() == literals.len());
    known.unwrap_or_else(|| network.add(Role::Gate, literals, is_nor)).into()
}

/// Puts some literals on a gate in place of others.
fn exchange(network: &mut Network, gate: NodeId, old: &[Lit], new: &[Lit]) {
    let kept = network.nodes[gate].fanins.iter().filter(|lit| !old.contains(lit));
    network.write(gate, distinct(kept.chain(new).copied()));
}

/// What a rewrite leaves to do around the gates that it changed: absorbing, flattening and flipping.
pub(super) fn clean_up(network: &mut Network, mark: usize) {
    for gate in network.changed(mark) {
        let fanins = network.nodes[gate].fanins.clone();
        absorb(network, gate);
        network.sweep();
        for near in fanins.iter().map(|fanin| fanin.node()).chain([gate]) {
            let (before, mark) = (network.lines(), network.mark());
            if flatten(network, near).is_some() {
                network.sweep();
                if network.lines() >= before {
                    network.undo(mark);
                }
            }
        }
    }
    let mut near = network.changed(mark);
    for gate in near.clone() {
        for node in network.nodes[gate].fanins.iter().map(|fanin| &network.nodes[fanin.node()]) {
            near.extend(node.readers.iter().filter(|_| node.uses[1] > 0 && node.readers.len() <= MOST_READERS));
        }
    }
    near.sort_unstable();
    near.dedup();
    near.retain(|&gate| network.nodes[gate].is_live_gate());
    while near.iter().filter(|&&gate| network.flip_if_shorter(gate)).count() > 0 {}
}
