//! The fixed values of a pattern that a search has to justify anew, since it changes bits on which they rest.

use super::frontier::Frontier;
use super::given::Given;
use super::graph::{Gate, Graph, Signal};
use super::unfold::Unfolder;
use atpg_sat_model::{InputValue, Lit, Model, NodeId, Op};

#[derive(Debug, Default)]
pub(super) struct Repairs {
    /// The nodes whose justification is undone, as a table and as a list.
    is_undone: Vec<bool>,
    undone: Vec<NodeId>,
    /// The fixed ones among them.
    lost: Vec<Signal>,
}

impl Repairs {
    pub(super) fn clear(&mut self) {
        self.undone.drain(..).for_each(|node| self.is_undone[node.index()] = false);
        self.lost.clear();
    }

    /// Requires the fixed values whose justification the inputs so far undo. Tells whether there were any.
    pub(super) fn require_lost(&mut self, graph: &mut Graph, unfolder: &mut Unfolder, frontier: &mut Frontier) -> bool {
        let (Some(given), model) = (unfolder.given, unfolder.model()) else { return false };
        self.is_undone.resize(model.nodes().len(), false);
        let mut next = self.undone.len();
        for &var in frontier.required().iter().filter(|&&var| graph.vars[var].gate == Gate::Free) {
            let InputValue { column, value } = unfolder.input_value(graph, var);
            let input = model.inputs()[column as usize];
            if given.needs(input) && !given.sets(Lit::new(input, !value)) {
                self.undo(input);
            }
        }
        while let Some(&node) = self.undone.get(next) {
            next += 1;
            if let Some(fixed) = given.fixed(node) {
                let signal = unfolder.fixed(graph, fixed);
                graph.reopen(signal);
                self.lost.push(signal);
            } else {
                given
                    .readers
                    .of(node)
                    .iter()
                    .filter(|&&reader| rests_on(model, given, reader, node))
                    .for_each(|&reader| self.undo(reader));
            }
        }
        // A backtrack drops what was required since its level, so earlier ones may be due again.
        let known = frontier.required().len();
        self.lost.iter().for_each(|signal| frontier.require(graph, signal.var()));
        frontier.required().len() > known
    }

    fn undo(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.is_undone[node.index()], true) {
            self.undone.push(node);
        }
    }
}

/// Whether a gate's value is needed, and may hold only because of one of its fanins.
fn rests_on(model: &Model, given: Given, gate: NodeId, source: NodeId) -> bool {
    let lows = || model.node(gate).fanins().iter().filter(|&&fanin| given.sets(!fanin)).map(|low| low.node());
    given.needs(gate)
        && (model.node(gate).op() == Op::Xor
            || given.sets(gate.into())
            || (lows().any(|low| low == source) && lows().all(|low| given.fixed(low).is_none())))
}
