//! Making gates and storage of a library's cells.

use super::gate::Gate;
use super::{Editor, Wired};
use crate::selection::Choice;
use atpg_sat_netlist::{Expr, NetId, Storage, StorageKind};
use std::collections::VecDeque;

/// The most operands of one AND or OR cell.
const WIDEST_GATE: usize = 4;

impl Editor<'_> {
    /// Adds a chosen cell that drives a net.
    fn add(&mut self, choice: &Choice, operands: &[NetId], output: NetId) {
        let wired = self.wire(choice, operands, &[output], &[]);
        self.add_cell(wired);
    }

    fn choice(&mut self, gate: Gate, operands: usize) -> Option<Choice> {
        let find = || self.selector.gate(operands, &gate.primitive().function(operands)?);
        self.choices.entry((gate, operands)).or_insert_with(find).clone()
    }

    /// Drives a net with a function: by one cell, by NAND cells, or else by a primitive.
    pub fn drive(&mut self, gate: Gate, operands: &[NetId], output: NetId) {
        if let Some(choice) = self.choice(gate, operands.len()) {
            return self.add(&choice, operands, output);
        }
        let nand = match (gate, self.choice(Gate::Nand, 2), operands) {
            (Gate::Not, Some(_), &[a]) => [a, a],
            (Gate::Buf, Some(_), &[a]) => [self.with_level(a, false); 2],
            (Gate::And, Some(_), _) => [self.gate(Gate::Nand, operands); 2],
            (Gate::Or, Some(_), &[a, b]) => [a, b].map(|net| self.with_level(net, false)),
            (Gate::Xor, Some(_), &[a, b]) => {
                let both = self.gate(Gate::Nand, operands);
                [a, b].map(|net| self.gate(Gate::Nand, &[net, both]))
            }
            (Gate::Mux, Some(_), &[select, high, low]) => {
                [[select, high], [self.with_level(select, false), low]].map(|way| self.gate(Gate::Nand, &way))
            }
            _ => {
                let wired = Wired { kind: gate.primitive(), outputs: vec![output], inputs: operands.to_vec() };
                return self.add_cell(wired);
            }
        };
        self.drive(Gate::Nand, &nand, output);
    }

    /// A net that carries a function. Ties and inverters are shared.
    pub fn gate(&mut self, gate: Gate, operands: &[NetId]) -> NetId {
        let key = matches!(gate, Gate::Tie(_) | Gate::Not).then(|| (gate, operands.first().copied()));
        if let Some(&net) = key.and_then(|key| self.shared.get(&key)) {
            return net;
        }
        let net = self.net();
        self.drive(gate, operands, net);
        self.shared.extend(key.map(|key| (key, net)));
        net
    }

    /// A net that has `level` while this one is 1.
    pub fn with_level(&mut self, net: NetId, level: bool) -> NetId {
        if level { net } else { self.gate(Gate::Not, &[net]) }
    }

    /// The AND, OR or XOR of some nets, as a tree of the widest cells that there are.
    pub fn tree(&mut self, gate: Gate, operands: &[NetId]) -> NetId {
        let widest = if gate == Gate::Xor { 2 } else { WIDEST_GATE };
        let mut queue: VecDeque<NetId> = operands.iter().copied().collect();
        while queue.len() > 1 {
            let width = (3..=widest.min(queue.len())).rfind(|&width| self.choice(gate, width).is_some()).unwrap_or(2);
            let taken: Vec<NetId> = queue.drain(..width).collect();
            queue.push_back(self.gate(gate, &taken));
        }
        queue.pop_front().unwrap_or_else(|| self.gate(Gate::Tie(gate == Gate::And), &[]))
    }

    /// The data behind a new latch that is open at this level of a clock, unless the library has no latch.
    pub fn latch(&mut self, data: NetId, clock: NetId, open: bool) -> Option<NetId> {
        let find = |level: bool| {
            let wanted = Storage::new(StorageKind::Latch, Expr::Pin(1).active(level), Expr::Pin(0));
            Some((level, self.selector.storage(&wanted, &[Some(true)])?))
        };
        let (level, latch) = [open, !open].into_iter().find_map(find)?;
        let (clock, output) = (self.with_level(clock, level == open), self.net());
        self.add(&latch, &[data, clock], output);
        Some(output)
    }

    /// The same, with a latch that is written as a statement if the library has none.
    pub fn latch_or_statement(&mut self, data: NetId, clock: NetId, open: bool) -> NetId {
        self.latch(data, clock, open).unwrap_or_else(|| {
            let (wanted, output) =
                (Storage::new(StorageKind::Latch, Expr::Pin(1).active(open), Expr::Pin(0)), self.net());
            self.add(&Choice::statement(&wanted, &[Some(true)]), &[data, clock], output);
            output
        })
    }

    /// Drives a net by a flip-flop that takes its data at a rising edge, and is reset while `reset` is 0.
    pub fn flip_flop(&mut self, data: NetId, clock: NetId, reset: Option<NetId>, output: NetId) {
        let wanted = |acts: bool| Storage {
            clear: reset.map(|_| Expr::Pin(2).active(acts)),
            ..Storage::new(StorageKind::FlipFlop, Expr::Pin(1), Expr::Pin(0))
        };
        let found = [false, true]
            .into_iter()
            .find_map(|acts| Some((acts, self.selector.storage(&wanted(acts), &[Some(true)])?)));
        let (acts, choice) = found.unwrap_or_else(|| (false, Choice::statement(&wanted(false), &[Some(true)])));
        let operands: Vec<NetId> =
            [data, clock].into_iter().chain(reset.map(|net| self.with_level(net, !acts))).collect();
        self.add(&choice, &operands, output);
    }

    /// Drives a net with some data only while `enable` is 1; or always, if the library has no cell for that.
    pub fn three_state(&mut self, data: NetId, enable: NetId, output: NetId) {
        match [true, false].into_iter().find_map(|on| Some((on, self.selector.three_state(on)?))) {
            Some((on, choice)) => {
                let enable = self.with_level(enable, on);
                self.add(&choice, &[data, enable], output);
            }
            None => self.drive(Gate::Buf, &[data], output),
        }
    }
}
