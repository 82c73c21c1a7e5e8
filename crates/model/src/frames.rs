//! Time-frame expansion: some cycles of a sequential model as one combinational model.

use crate::{Fault, Injection, Lit, MAX_FANINS, Model, Node, NodeId, Op};
use index_vec::IndexVec;

/// The cycles from the unknown state on. The columns are the ports of each in turn.
#[derive(Debug)]
pub struct Frames {
    /// The model.
    pub model: Model,
    /// The nodes of one frame.
    size: usize,
}

impl Frames {
    /// This many cycles of a sequential model.
    pub fn new(cycle: &Model, count: usize) -> Self {
        let (size, (ports, present), (outputs, next)) =
            (cycle.nodes().len(), cycle.split_inputs(), cycle.split_outputs());
        let node = |frame: usize, id: NodeId| NodeId::new(frame * size + id.index());
        let lit = |frame: usize, source: Lit| match source.node() == Lit::TRUE.node() {
            true => source,
            false => Lit::new(node(frame, source.node()), source.is_inverted()),
        };
        let mut nodes: IndexVec<NodeId, Node> = IndexVec::with_capacity(size * count);
        for frame in 0..count {
            nodes.extend(cycle.nodes().iter().map(|gate| Node {
                fanins: gate.fanins.map(|fanin| lit(frame, fanin)),
                observed: false,
                ..*gate
            }));
            for (&present, &next) in present.iter().zip(next) {
                let (gate, mut fanins) = (&mut nodes[node(frame, present)], [Lit::TRUE; MAX_FANINS]);
                fanins[0] = if frame == 0 { Lit::TRUE } else { lit(frame - 1, next) };
                *gate = Node {
                    op: if frame == 0 { Op::Unknown } else { Op::And },
                    arity: u8::from(frame > 0),
                    fanins,
                    ..*gate
                };
            }
        }
        for id in nodes.indices() {
            let gate = nodes[id];
            nodes[id].may_be_unknown =
                gate.op == Op::Unknown || gate.fanins().iter().any(|fanin| nodes[fanin.node()].may_be_unknown);
        }
        let mut model = Model {
            nodes,
            inputs: (0..count).flat_map(|frame| ports.iter().map(move |&port| node(frame, port))).collect(),
            outputs: (0..count).flat_map(|frame| outputs.iter().map(move |&output| lit(frame, output))).collect(),
            constraints: (0..count)
                .flat_map(|frame| cycle.constraints.iter().map(move |&met| lit(frame, met)))
                .collect(),
            twin_columns: Vec::new(),
            pulse_columns: Vec::new(),
            state_pairs: Vec::new(),
            gate_counts: None,
            ..cycle.clone()
        };
        model.derive_topology();
        Self { model, size }
    }

    /// A fault of the cycle in every frame from which an output can be reached. There may be none.
    pub fn place(&self, fault: Fault) -> Vec<Injection> {
        let sites = fault.permanent_sites();
        let moved = |first: usize| sites.iter().map(move |site| Injection { node: site.node + first, ..*site });
        let all = (0..self.model.nodes().len()).step_by(self.size).flat_map(moved);
        all.filter(|site| self.model.node(site.node).is_observable()).collect()
    }
}
