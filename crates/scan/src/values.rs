//! What a cell makes of the signals on its pins.

use crate::clock_path::net_on;
use crate::domains::Domains;
use crate::signal::{Reach, Signal, Value};
use atpg_sat_netlist::{CellId, CellKind, Design, Expr, NetId, StateBit, TruthTable};
use foldhash::HashMap;
use index_vec::IndexVec;

#[derive(Clone, Debug)]
pub(crate) struct Values<'a> {
    pub(crate) design: &'a Design,
    /// An input's is there before any net is evaluated.
    pub(crate) nets: IndexVec<NetId, Value>,
    /// The state that is more than a copy of itself.
    pub(crate) states: HashMap<StateBit, Value>,
    /// A pin that is taken to carry a mix.
    pub(crate) cut: Option<(CellId, usize)>,
    pub(crate) domains: Domains,
    /// The operands of the operators that are being evaluated.
    pub(crate) operands: Vec<Value>,
}

impl Values<'_> {
    /// A mix of some signals.
    pub(crate) fn mix(&mut self, values: impl IntoIterator<Item = Value>) -> Value {
        let join = |a: Reach, Value { reach: b, .. }: Value| Reach {
            domains: self.domains.union(a.domains, b.domains),
            early: self.domains.union(a.early, b.early),
            pulses: [0, 1].map(|side| self.domains.union(a.pulses[side], b.pulses[side])),
            has_clock: a.has_clock || b.has_clock,
            has_state: a.has_state || b.has_state,
            has_uncontrolled_latch: a.has_uncontrolled_latch || b.has_uncontrolled_latch,
        };
        Value { reach: values.into_iter().fold(Reach::default(), join), ..Value::MIXED }
    }

    pub(crate) fn output(&mut self, cell: CellId, output: u32) -> Value {
        let (design, pin) = (self.design, |this: &mut Self, pin: usize| this.pin(cell, pin));
        let (kind, count) = (&design.cells()[cell].kind, design.cell_inputs(cell).len());
        let value = match kind {
            CellKind::Typed(typed) => self.function(cell, &typed.outputs[output as usize].function),
            &CellKind::Constant(value) => value.into(),
            CellKind::Unknown => Value::MIXED,
            CellKind::FlipFlop => self.state((cell, 0)),
            CellKind::Table(table) => self.apply(count, pin, |this, inputs| this.table(table, inputs)),
            CellKind::Buf | CellKind::Not | CellKind::And | CellKind::Nand => self.apply(count, pin, Self::and),
            CellKind::Or | CellKind::Nor => !self.apply(count, |this, at| !pin(this, at), Self::and),
            CellKind::Xor | CellKind::Xnor => self.apply(count, pin, Self::xor),
        };
        if matches!(kind, CellKind::Not | CellKind::Nand | CellKind::Nor | CellKind::Xnor) { !value } else { value }
    }

    pub(crate) fn function(&mut self, cell: CellId, expr: &Expr) -> Value {
        let (count, operand) =
            (expr.operands().len(), |this: &mut Self, at: usize| this.function(cell, &expr.operands()[at]));
        match *expr {
            Expr::Constant(value) => value.into(),
            Expr::Unknown => Value::MIXED,
            Expr::Pin(pin) => self.pin(cell, pin),
            Expr::State(storage) => self.state((cell, storage)),
            Expr::InverseState(storage) => !self.state((cell, storage)),
            Expr::Not(_) => !operand(self, 0),
            Expr::And(_) => self.apply(count, operand, Self::and),
            Expr::Or(_) => !self.apply(count, |this, at| !operand(this, at), Self::and),
            Expr::Xor(_) => self.apply(count, operand, Self::xor),
            Expr::Mux(_) => {
                let [select, high, low] = [0, 1, 2].map(|part| operand(self, part));
                if let Some(level) = select.signal.constant() {
                    return if level { high } else { low };
                }
                let ways = [[select, high], [!select, low], [high, low]].map(|way| !self.and(&way));
                !self.and(&ways)
            }
        }
    }

    fn pin(&self, cell: CellId, pin: usize) -> Value {
        net_on(self.design, cell, pin)
            .filter(|_| self.cut != Some((cell, pin)))
            .map_or(Value::MIXED, |net| self.nets[net])
    }

    pub(crate) fn state(&self, bit: StateBit) -> Value {
        self.states.get(&bit).copied().unwrap_or_else(|| Value::state(bit))
    }

    fn apply(
        &mut self,
        count: usize,
        operand: impl Fn(&mut Self, usize) -> Value,
        operator: impl FnOnce(&mut Self, &[Value]) -> Value,
    ) -> Value {
        let first = self.operands.len();
        for position in 0..count {
            let value = operand(self, position);
            self.operands.push(value);
        }
        let operands = std::mem::take(&mut self.operands);
        let value = operator(self, &operands[first..]);
        self.operands = operands;
        self.operands.truncate(first);
        value
    }

    fn and(&mut self, values: &[Value]) -> Value {
        if values.iter().any(|value| value.signal == Signal::Constant(false)) {
            return false.into();
        }
        let mut rest = values.iter().copied().filter(|value| value.signal != Signal::Constant(true));
        let Some(first) = rest.next() else { return true.into() };
        if rest.all(|other| other == first) { first } else { self.mix(values.iter().map(|value| value.among(values))) }
    }

    fn xor(&mut self, values: &[Value]) -> Value {
        values.iter().fold(false.into(), |a, &b| match (a.signal.constant(), b.signal.constant()) {
            (Some(false), _) => b,
            (Some(true), _) => !b,
            (None, Some(false)) => a,
            (None, Some(true)) => !a,
            (None, None) => self.mix([a, b, !a, !b]),
        })
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Value]) -> Value {
        let bit = |row: usize, pin: usize| row >> pin & 1 == 1;
        let is_possible = |&row: &usize| {
            inputs
                .iter()
                .enumerate()
                .all(|(pin, input)| input.signal.constant().is_none_or(|level| level == bit(row, pin)))
        };
        let rows: Vec<usize> = (0..table.rows().len()).filter(is_possible).collect();
        let first = table.rows()[rows[0]];
        if rows.iter().all(|&row| table.rows()[row] == first) {
            return first.into();
        }
        let is_inverted = |pin: usize| first != bit(rows[0], pin);
        let follows = |&pin: &usize| rows.iter().all(|&row| table.rows()[row] == (bit(row, pin) != is_inverted(pin)));
        match (0..inputs.len()).find(follows) {
            Some(pin) => self.xor(&[inputs[pin], is_inverted(pin).into()]),
            None => self.mix(inputs.iter().flat_map(|&input| [input, !input])),
        }
    }
}
