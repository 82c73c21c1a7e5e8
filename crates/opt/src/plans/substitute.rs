//! Gates that compute the same function, or its inverse.

use super::plan::Plan;
use super::tuning::NEAR;
use crate::network::{Network, Role};
use crate::sweep::Sweep;
use atpg_sat_flow::Options;
use atpg_sat_model::{Line, Lit, ModelBuilder, NodeId};
use index_vec::IndexVec;

/// The sets of literals that are proved equal, earliest first. The network is numbered in order.
pub(super) fn classes(network: &Network, options: &Options) -> Vec<Vec<Lit>> {
    let (mut builder, mut lines) = (ModelBuilder::with_capacity(network.nodes.len()), IndexVec::<NodeId, Line>::new());
    for node in &network.nodes {
        let pins: Vec<Line> = node.fanins.iter().map(|fanin| lines[fanin.node()] ^ fanin.is_inverted()).collect();
        let line = if node.role == Role::Source { builder.input(None) } else { builder.and(&pins) };
        builder.output(line);
        lines.push(line);
    }
    let (model, map) = builder.finish();
    let sweep = Sweep::run(model, None, options);
    let members = lines.iter_enumerated().filter(|&(id, _)| network.nodes[id].role != Role::Sink);
    let members = members.map(|(id, &line)| (sweep.resolve(map.value(line)), id));
    let mut members: Vec<(NodeId, Lit)> =
        members.map(|(first, id)| (first.node(), Lit::new(id, first.is_inverted()))).collect();
    members.sort_unstable();
    // A constant is for redundancy removal.
    let classes = members.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1 && same[0].0 != Lit::TRUE.node());
    classes.map(|same| same.iter().map(|&(_, lit)| lit).collect()).collect()
}

fn is_there(network: &Network, node: NodeId) -> bool {
    network.nodes[node].role == Role::Source || network.nodes[node].is_live_gate()
}

pub(super) fn plans(network: &Network, classes: &[Vec<Lit>]) -> Vec<Plan> {
    let mut plans = Vec::new();
    for class in classes {
        let members: Vec<Lit> = class.iter().copied().filter(|lit| is_there(network, lit.node())).collect();
        for (position, &lit) in members.iter().enumerate().filter(|(_, lit)| network.nodes[lit.node()].is_live_gate()) {
            let others = (0..NEAR)
                .chain(position.saturating_sub(NEAR).max(NEAR)..position + NEAR)
                .filter(|&other| other != position);
            plans.extend(
                others
                    .map_while(|other| members.get(other))
                    .map(|&with| Plan::Substitute(lit.node(), with ^ lit.is_inverted())),
            );
        }
    }
    plans
}

/// Only the parity check tells whether this closes a loop, so a trial without it must be undone.
pub(super) fn apply(network: &mut Network, gate: NodeId, with: Lit) -> Option<()> {
    let reads = network.nodes[gate].readers.contains(&with.node());
    (network.nodes[gate].is_live_gate() && is_there(network, with.node()) && !reads)
        .then(|| network.replace(gate, with))
}
