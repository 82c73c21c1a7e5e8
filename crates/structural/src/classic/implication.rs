//! Implication through the gates, in both machines at once.

use super::lines::{BOTH, Conflict, Lines, Link, Machines, Rules, Value};
use atpg_sat_model::{Lit, NodeId, Op};

impl<R: Rules> Lines<'_, R> {
    /// Follows every change until nothing more is implied.
    pub(super) fn propagate(&mut self) -> Result<(), Conflict> {
        while let Some(&(node, _)) = self.trail.get(self.head) {
            self.head += 1;
            let is_settled = !R::RELATIONS && self.states[node].is_given;
            if !is_settled && (self.is_backward || self.states[node].link != Link::Same) {
                self.examine(node)?;
            }
            for position in self.reader_range(node) {
                let reader = self.reader(position);
                let needs_justifying = self.is_backward && !self.states[reader].is_given;
                if needs_justifying || self.value(reader.into()).known() != BOTH {
                    self.examine(reader)?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn examine(&mut self, id: NodeId) -> Result<(), Conflict> {
        let (output, pins) = (Lit::from(id), self.pins(id));
        let (given, before, state) = (self.evaluate(id, &pins), self.value(output), self.states[id]);
        if !(R::WHOLE && state.link == Link::Unknown && given.known() | before.known() != BOTH) {
            self.assign(output, given.one)?;
            self.assign(!output, given.zero)?;
            // The trail holds the state before a change, and so undoes this too.
            let value = self.value(output);
            if value != before {
                self.states[id].is_given = value == given;
            }
        }
        let open = state.follows & !given.known();
        if self.is_backward && before.known() & open != 0 {
            self.imply_pins(id, Value { one: before.one & open, zero: before.zero & open }, pins)?;
        }
        if R::RELATIONS && !state.is_site {
            self.imply_relations(id)?;
        }
        Ok(())
    }

    fn imply_pins(&mut self, id: NodeId, wanted: Value, pins @ [a, b, c, d]: [Value; 4]) -> Result<(), Conflict> {
        let node = self.model.node(id);
        match node.op() {
            Op::And => {
                let others =
                    [b.one & c.one & d.one, a.one & c.one & d.one, a.one & b.one & d.one, a.one & b.one & c.one];
                for ((&fanin, pin), others) in node.fanins().iter().zip(pins).zip(others) {
                    self.demand(fanin, wanted.one & !pin.one)?;
                    self.demand(!fanin, wanted.zero & others)?;
                }
            }
            Op::Xor => {
                for (&fanin, other) in node.fanins().iter().zip([b, a]) {
                    self.demand(fanin, (wanted.one & other.zero) | (wanted.zero & other.one))?;
                    self.demand(!fanin, (wanted.one & other.one) | (wanted.zero & other.zero))?;
                }
            }
            Op::Unknown => return Err(Conflict(id)),
            Op::Input | Op::Held(_) => {}
        }
        Ok(())
    }

    /// Five values cannot say that a line is 1 in one machine, so that stays unsaid.
    #[inline(always)]
    pub(super) fn demand(&mut self, lit: Lit, machines: Machines) -> Result<(), Conflict> {
        if R::WHOLE && machines != BOTH && self.states[lit.node()].link == Link::Unknown {
            Ok(())
        } else {
            self.assign(lit, machines)
        }
    }
}
