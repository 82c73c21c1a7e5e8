//! Algorithm 1 of the paper: whether even and odd paths allow two equal nodes to be merged.

use crate::network::{Network, Role};
use atpg_sat_model::{Lit, NodeId};
use foldhash::HashMap;

const EVEN: u8 = 1;
const ODD: u8 = 2;
const CONFLICT: u8 = EVEN | ODD;

/// The parities of the paths from a literal to each node that it reaches. A path through an XOR or
/// any other cell has both.
fn parities(network: &Network, start: Lit) -> HashMap<NodeId, u8> {
    let mut marks = HashMap::default();
    let mut due = vec![(start.node(), if start.is_inverted() { ODD } else { EVEN })];
    while let Some((node, parity)) = due.pop() {
        let mark: &mut u8 = marks.entry(node).or_default();
        if std::mem::replace(mark, *mark | parity) & parity == parity {
            continue;
        }
        for &reader in &network.nodes[node].readers {
            let through = |pin: &Lit| match (network.nodes[reader].role, parity) {
                (Role::Source, _) | (_, CONFLICT) => CONFLICT,
                _ if pin.is_inverted() => parity ^ CONFLICT,
                _ => parity,
            };
            due.extend(
                network.nodes[reader].fanins.iter().filter(|pin| pin.node() == node).map(|pin| (reader, through(pin))),
            );
        }
    }
    marks
}

/// Whether a gate's readers may take `with`: where the paths of the two first meet, each has one
/// parity, and in a redundant circuit the same one. It also may not close a loop.
pub(super) fn allows(network: &Network, gate: NodeId, with: Lit, is_redundant: bool) -> bool {
    let (from_gate, other) = (parities(network, gate.into()), parities(network, with));
    let is_shared = |node: NodeId| from_gate.contains_key(&node) && other.contains_key(&node);
    let is_first =
        |node: NodeId| is_shared(node) && !network.nodes[node].fanins.iter().any(|fanin| is_shared(fanin.node()));
    let agrees = |(node, &parity): (&NodeId, &u8)| {
        parity != CONFLICT && other[node] != CONFLICT && !(is_redundant && parity != other[node])
    };
    !from_gate.contains_key(&with.node()) && from_gate.iter().filter(|&(&node, _)| is_first(node)).all(agrees)
}
