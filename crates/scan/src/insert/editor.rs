//! Changing pins and cells of a design, and adding logic to it.
//!
//! Invariant: the old cells keep their positions, and new ones come after them.

use super::stock::{Choice, Feed, Stock};
use atpg_sat_netlist::{CellId, CellKind, Design, NetId, Successor, TruthTable};
use foldhash::HashMap;

/// The functions that new logic has. A multiplexer's operands are the select, and what it passes at 1 and at 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    Tie(bool),
    Buf,
    Not,
    Nand,
    Or,
    And,
    Mux,
}

impl Gate {
    fn primitive(self) -> CellKind {
        match self {
            Self::Tie(level) => CellKind::Constant(level),
            Self::Buf => CellKind::Buf,
            Self::Not => CellKind::Not,
            Self::Nand => CellKind::Nand,
            Self::Or => CellKind::Or,
            Self::And => CellKind::And,
            Self::Mux => CellKind::Table(Box::new(TruthTable::mux())),
        }
    }
}

/// A cell's kind, and the nets on its outputs and inputs.
#[derive(Clone, Debug)]
pub(super) struct Wired {
    pub(super) kind: CellKind,
    pub(super) outputs: Vec<NetId>,
    pub(super) inputs: Vec<NetId>,
}

pub(super) struct Editor<'a> {
    old: &'a Design,
    pub(super) new: Successor<'a>,
    pub(super) stock: Stock<'a>,
    choices: HashMap<Gate, Option<Choice>>,
    changed: HashMap<CellId, Wired>,
    /// Each with the old cell whose supplies it shares.
    added: Vec<(Wired, CellId)>,
    /// Ties and inverters serve all that need them.
    shared: HashMap<(Gate, Option<NetId>), NetId>,
    /// The old cell that the next new ones are for.
    pub(super) host: CellId,
}

impl<'a> Editor<'a> {
    pub(super) fn new(old: &'a Design) -> Self {
        let (choices, changed, added, shared) = Default::default();
        Self {
            old,
            new: Successor::of(old),
            stock: Stock::of(old),
            choices,
            changed,
            added,
            shared,
            host: CellId::new(0),
        }
    }

    /// An old cell as it is now, to be changed.
    pub(super) fn cell(&mut self, cell: CellId) -> &mut Wired {
        self.changed.entry(cell).or_insert_with(|| Self::unchanged(self.old, &mut self.new, cell))
    }

    fn unchanged(old: &Design, new: &mut Successor, cell: CellId) -> Wired {
        let [outputs, inputs] =
            [old.cell_outputs(cell), old.cell_inputs(cell)].map(|nets| nets.iter().map(|&net| new.net(net)).collect());
        Wired { kind: old.cells()[cell].kind.clone(), outputs, inputs }
    }

    pub(super) fn net(&mut self) -> NetId {
        self.new.fresh_net("scan_net_")
    }

    /// A chosen cell on these operands and outputs. `scan` is the scan enable and the scan input, if it has them.
    pub(super) fn wire(&mut self, choice: &Choice, given: &[NetId], results: &[NetId], scan: &[NetId]) -> Wired {
        let feed = |&feed: &Feed| match feed {
            Feed::Given(position) => given[position],
            Feed::Tie(level) => self.gate(Gate::Tie(level), &[]),
            Feed::Enable(level) => self.with_level(scan[0], level),
            Feed::ScanIn => scan[1],
        };
        let inputs = choice.feeds.iter().map(feed).collect();
        let mut outputs = vec![self.new.open(); choice.cell.outputs.len()];
        for (own, &net) in choice.outputs.iter().zip(results) {
            own.inspect(|&own| outputs[own] = net);
        }
        Wired { kind: CellKind::Typed(choice.cell.clone()), outputs, inputs }
    }

    /// Adds a chosen cell that drives a net.
    pub(super) fn add(&mut self, choice: &Choice, operands: &[NetId], output: NetId) {
        let wired = self.wire(choice, operands, &[output], &[]);
        self.added.push((wired, self.host));
    }

    fn choice(&mut self, gate: Gate) -> Option<Choice> {
        let find = || {
            let kind = gate.primitive();
            let operands = if kind.arity().contains(&2) { 2 } else { *kind.arity().start() };
            self.stock.gate(operands, &kind.function(operands)?)
        };
        self.choices.entry(gate).or_insert_with(find).clone()
    }

    /// Drives a net with a function: by its own cell, by NAND cells, or else by a primitive.
    pub(super) fn drive(&mut self, gate: Gate, operands: &[NetId], output: NetId) {
        if let Some(choice) = self.choice(gate) {
            return self.add(&choice, operands, output);
        }
        let nand = match (gate, self.choice(Gate::Nand), operands) {
            (Gate::Not, Some(_), &[a]) => [a, a],
            (Gate::Buf, Some(_), &[a]) => [self.with_level(a, false); 2],
            (Gate::And, Some(_), _) => [self.gate(Gate::Nand, operands); 2],
            (Gate::Or, Some(_), &[a, b]) => [a, b].map(|net| self.with_level(net, false)),
            (Gate::Mux, Some(_), &[select, high, low]) => {
                [[select, high], [self.with_level(select, false), low]].map(|way| self.gate(Gate::Nand, &way))
            }
            _ => {
                let wired = Wired { kind: gate.primitive(), outputs: vec![output], inputs: operands.to_vec() };
                return self.added.push((wired, self.host));
            }
        };
        self.drive(Gate::Nand, &nand, output);
    }

    pub(super) fn gate(&mut self, gate: Gate, operands: &[NetId]) -> NetId {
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
    pub(super) fn with_level(&mut self, net: NetId, level: bool) -> NetId {
        if level { net } else { self.gate(Gate::Not, &[net]) }
    }

    /// Gives a pin of an old cell a level while `control` is 1.
    pub(super) fn force(&mut self, (cell, pin): (CellId, usize), control: NetId, level: bool) {
        let operands = [self.cell(cell).inputs[pin], self.with_level(control, level)];
        let old = self.old.cell_inputs(cell)[pin];
        self.cell(cell).inputs[pin] = match crate::clock_path::tied(self.old, old) {
            Some(own) if own == level => operands[0],
            Some(_) => operands[1],
            None => self.gate(if level { Gate::Or } else { Gate::And }, &operands),
        };
    }

    pub(super) fn finish(mut self) -> Design {
        let old = self.old;
        let supply = |new: &mut Successor, cell: CellId| {
            for (name, net) in old.passive_pins(cell) {
                let net = new.net(net);
                new.passive_pin(name, net);
            }
        };
        for cell in old.cells().indices() {
            let wired = self.changed.remove(&cell).unwrap_or_else(|| Self::unchanged(old, &mut self.new, cell));
            self.new.cell(cell, wired.kind, &wired.outputs, &wired.inputs);
            supply(&mut self.new, cell);
        }
        for (Wired { kind, outputs, inputs }, host) in self.added {
            let is_instance = kind.typed().is_some_and(|own| own.provenance != atpg_sat_netlist::Provenance::Statement);
            let name = is_instance.then(|| self.new.fresh_name("scan_cell_"));
            self.new.instance(kind, name.as_deref(), &outputs, &inputs);
            if is_instance {
                supply(&mut self.new, host);
            }
        }
        let outputs: Vec<NetId> = old.outputs().iter().map(|&net| self.new.net(net)).collect();
        self.new.finish(&outputs)
    }
}
