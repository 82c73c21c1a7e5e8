//! The state of a sequential model that no sequence brings out of X.

use crate::{Injection, Lit, Model, NodeId, Op};
use index_vec::{IndexVec, index_vec};

/// The state pairs that are X in every cycle of every sequence, while these sites are stuck. It adds the nodes that it
/// has evaluated to `work`.
///
/// It gathers the values that each node may ever have, as if its fanins were independent. So it may miss some.
pub fn never_known(model: &Model, sites: &[Injection], work: &mut u64) -> Vec<usize> {
    let ((ports, present), (_, next)) = (model.split_inputs(), model.split_outputs());
    let mut fed: Vec<(NodeId, NodeId)> = next.iter().map(|lit| lit.node()).zip(present.iter().copied()).collect();
    fed.sort_unstable();
    // Whether a node can be 0, and whether it can be 1.
    let mut values: IndexVec<NodeId, [bool; 2]> = index_vec![[false; 2]; model.nodes().len()];
    let mut due: Vec<NodeId> = model.nodes().indices().rev().collect();
    let only = |value: bool| [!value, value];
    while let Some(id) = due.pop() {
        *work += 1;
        let read = |lit: Lit| [false, true].map(|level| values[lit.node()][usize::from(level != lit.is_inverted())]);
        let (node, stuck) =
            (model.node(id), |pin: Option<u8>| sites.iter().find(|site| (site.node, site.pin) == (id, pin)));
        let pins @ [a, b, ..] = [0, 1, 2, 3].map(|pin| {
            stuck(Some(pin)).map_or_else(|| read(node.padded_fanins()[usize::from(pin)]), |site| only(site.value))
        });
        let value = match (stuck(None), node.op()) {
            (Some(site), _) => only(site.value),
            (_, Op::And) if node.fanins().is_empty() => only(true),
            (_, Op::And) => [pins.iter().any(|pin| pin[0]), pins.iter().all(|pin| pin[1])],
            (_, Op::Xor) => [0, 1].map(|level| (a[0] && b[level]) || (a[1] && b[1 - level])),
            (_, Op::Held(value)) => only(value),
            (_, Op::Unknown) => [false; 2],
            (_, Op::Input) => model.column(id).checked_sub(ports.len()).map_or([true; 2], |pair| read(next[pair])),
        };
        if std::mem::replace(&mut values[id], value) != value {
            due.extend(model.fanouts(id).iter().map(|reader| reader.node()));
            let first = fed.partition_point(|&(source, _)| source < id);
            due.extend(fed[first..].iter().take_while(|&&(source, _)| source == id).map(|&(_, state)| state));
        }
    }
    (0..next.len()).filter(|&pair| values[next[pair].node()] == [false; 2]).collect()
}
