//! SPLIT's rules for the difference and equivalence relations.
//!
//! Equivalence here is the absence of a contradiction. Behind a source of X that is less than
//! equality, so the rules that need equality are left out there.

use super::lines::{BOTH, Conflict, Lines, Link, Rules};
use atpg_sat_model::{Lit, NodeId, Op};

impl<R: Rules> Lines<'_, R> {
    fn relation(&self, node: NodeId) -> Option<bool> {
        if self.agrees(node) { Some(false) } else { self.differs(node).then_some(true) }
    }

    /// Gives a line the difference or the equivalence relation, and the value that this implies.
    pub(super) fn relate(&mut self, node: NodeId, differs: bool) -> Result<(), Conflict> {
        if let Some(known) = self.relation(node) {
            return if known == differs { Ok(()) } else { Err(Conflict(node)) };
        }
        let value = self.value(node.into());
        let link = match (differs, self.model.node(node).may_be_unknown()) {
            (true, _) => Link::Opposite,
            (false, false) => Link::Same,
            (false, true) => Link::NotOpposite,
        };
        self.change(node, |state| state.link = link);
        if link == Link::NotOpposite || value.known() == 0 {
            return Ok(());
        }
        self.assign(Lit::new(node, (value.zero != 0) != differs), BOTH & !value.known())
    }

    pub(super) fn imply_relations(&mut self, id: NodeId) -> Result<(), Conflict> {
        let (node, output) = (self.model.node(id), self.relation(id));
        let (mut differing, mut unknown, mut open) = (0, 0, Lit::TRUE);
        for &fanin in node.fanins() {
            match self.relation(fanin.node()) {
                Some(differs) => differing += u32::from(differs),
                None => (unknown, open) = (unknown + 1, fanin),
            }
        }
        if differing + unknown == 0 {
            return self.relate(id, false);
        }
        let is_sure = |lit: &Lit| !self.model.node(lit.node()).may_be_unknown();
        // Whether the output differs just if an odd number of inputs does.
        let is_parity = match node.op() {
            Op::Xor => output == Some(true) || differing == 2 || node.fanins().iter().all(is_sure),
            _ => {
                differing + unknown == 1
                    && node.fanins().iter().all(|&fanin| !self.agrees(fanin.node()) || self.value(fanin).one == BOTH)
            }
        };
        match (output, unknown) {
            (_, 0) if is_parity => self.relate(id, differing == 1)?,
            (Some(output), 1) if is_parity || (output && differing == 0) => {
                self.relate(open.node(), output != (differing == 1))?
            }
            _ => {}
        }
        if output == Some(true) && node.op() == Op::And {
            for &fanin in node.fanins() {
                if self.states[fanin.node()].link == Link::Same {
                    self.assign(fanin, BOTH)?;
                }
            }
        }
        Ok(())
    }
}
