//! Changing pins and cells of a design, and adding logic to it.
//!
//! Invariant: the old ports and cells keep their positions, and new ones come after them.

use crate::selection::{CellSelector, Choice, Feed};
use atpg_sat_netlist::{
    CellId, CellKind, Design, Direction, NetId, Port, Problem, Provenance, Span, Successor, TruthTable,
};
use atpg_sat_scan::tied;
use foldhash::HashMap;

/// The functions that new logic has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    /// This level, with no operand.
    Tie(bool),
    /// Its operand.
    Buf,
    /// The inverse of its operand.
    Not,
    /// 0 when both operands are 1.
    Nand,
    /// 0 when both operands are.
    Or,
    /// 1 when both operands are.
    And,
    /// Its operands are the select, and what it passes at 1 and at 0.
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
pub struct Wired {
    /// What it computes.
    pub kind: CellKind,
    /// The net on each output.
    pub outputs: Vec<NetId>,
    /// The net on each input.
    pub inputs: Vec<NetId>,
}

/// A design that is being changed. New logic is made of the smallest fitting cells of the design's libraries.
///
/// A [`CellId`] is always one of the old design. A [`NetId`] is one of the new design: [`Self::cell`] and
/// [`Self::old_net`] give those that were there before. For example, a control point on a pin is
/// [`place_near`](Self::place_near) its cell, a new [`port`](Self::port), and [`force`](Self::force).
pub struct Editor<'a> {
    old: &'a Design,
    new: Successor<'a>,
    selector: CellSelector<'a>,
    choices: HashMap<Gate, Option<Choice>>,
    changed: HashMap<CellId, Wired>,
    /// Each with the old cell whose supplies it shares.
    added: Vec<(Wired, CellId)>,
    /// Ties and inverters serve all that need them.
    shared: HashMap<(Gate, Option<NetId>), NetId>,
    /// The old cell that the next new ones are for.
    neighbour: CellId,
}

impl<'a> Editor<'a> {
    /// Starts with no change.
    pub fn new(old: &'a Design) -> Self {
        let (choices, changed, added, shared) = Default::default();
        Self {
            old,
            new: Successor::of(old),
            selector: CellSelector::of(old),
            choices,
            changed,
            added,
            shared,
            neighbour: CellId::new(0),
        }
    }

    /// An old cell as it is now, to be changed.
    pub fn cell(&mut self, cell: CellId) -> &mut Wired {
        self.changed.entry(cell).or_insert_with(|| Self::unchanged(self.old, &mut self.new, cell))
    }

    fn unchanged(old: &Design, new: &mut Successor, cell: CellId) -> Wired {
        let [outputs, inputs] =
            [old.cell_outputs(cell), old.cell_inputs(cell)].map(|nets| nets.iter().map(|&net| new.net(net)).collect());
        Wired { kind: old.cells()[cell].kind.clone(), outputs, inputs }
    }

    /// Adds a port with the name that was asked for, or else with the first free one like `usual`. Gives its nets from
    /// bit 0 on. It is an error if the name that was asked for is taken.
    pub fn port(
        &mut self,
        asked: Option<&str>,
        usual: &str,
        direction: Direction,
        bits: usize,
    ) -> Result<Vec<NetId>, Problem> {
        let span = (bits > 1).then(|| Span { left: bits as i32 - 1, right: 0 });
        let port = |name: String| Port { name, direction, span };
        let mut is_free =
            |port: &Port| !port.bit_names().iter().chain([&port.name]).any(|name| self.new.is_taken(name));
        let free = match asked {
            Some(name) => Some(port(name.to_owned())).filter(is_free),
            None => (1..)
                .map(|number| port(if number == 1 { usual.to_owned() } else { format!("{usual}_{number}") }))
                .find(&mut is_free),
        };
        let taken = || {
            let message = format!("the design already has something named {}", Problem::quote(asked.unwrap_or(usual)));
            Problem::error("usage", message, "give the new port another name")
        };
        Ok(self.new.port(free.ok_or_else(taken)?).into_iter().rev().collect())
    }

    /// Connects the cells that are added from now on to the supplies of an old one.
    pub fn place_near(&mut self, cell: CellId) {
        self.neighbour = cell;
    }

    /// The net that takes the place of one of the old design.
    pub fn old_net(&mut self, net: NetId) -> NetId {
        self.new.net(net)
    }

    /// What stands on a pin that has no connection.
    pub fn open(&mut self) -> NetId {
        self.new.open()
    }

    /// A new net, which is still to be driven.
    pub fn net(&mut self) -> NetId {
        self.new.fresh_net("scan_net_")
    }

    /// A chosen cell on these operands and outputs. `scan` is the scan enable and the scan input, if it has them.
    pub(crate) fn wire(&mut self, choice: &Choice, given: &[NetId], results: &[NetId], scan: &[NetId]) -> Wired {
        let feed = |&feed: &Feed| match feed {
            Feed::Given(position) => given[position],
            Feed::Tie(level) => self.gate(Gate::Tie(level), &[]),
            Feed::Enable(level) => self.with_level(scan[0], level),
            Feed::ScanIn => scan[1],
        };
        let inputs = choice.feeds.iter().map(feed).collect();
        let mut outputs = vec![self.new.open(); choice.cell.outputs.len()];
        for (position, &net) in choice.outputs.iter().zip(results) {
            position.inspect(|&position| outputs[position] = net);
        }
        Wired { kind: CellKind::Typed(choice.cell.clone()), outputs, inputs }
    }

    /// Adds a chosen cell that drives a net.
    fn add(&mut self, choice: &Choice, operands: &[NetId], output: NetId) {
        let wired = self.wire(choice, operands, &[output], &[]);
        self.added.push((wired, self.neighbour));
    }

    fn choice(&mut self, gate: Gate) -> Option<Choice> {
        let find = || {
            let kind = gate.primitive();
            let operands = if kind.arity().contains(&2) { 2 } else { *kind.arity().start() };
            self.selector.gate(operands, &kind.function(operands)?)
        };
        self.choices.entry(gate).or_insert_with(find).clone()
    }

    /// Drives a net with a function: by one cell, by NAND cells, or else by a primitive.
    pub fn drive(&mut self, gate: Gate, operands: &[NetId], output: NetId) {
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
                return self.added.push((wired, self.neighbour));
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

    /// Gives a pin of an old cell a level while `control` is 1.
    pub fn force(&mut self, (cell, pin): (CellId, usize), control: NetId, level: bool) {
        let operands = [self.cell(cell).inputs[pin], self.with_level(control, level)];
        let old = self.old.cell_inputs(cell)[pin];
        self.cell(cell).inputs[pin] = match tied(self.old, old) {
            Some(tie) if tie == level => operands[0],
            Some(_) => operands[1],
            None => self.gate(if level { Gate::Or } else { Gate::And }, &operands),
        };
    }

    /// The data behind a new latch that is open at this level of a clock, unless the library has no latch.
    pub fn latch(&mut self, data: NetId, clock: NetId, open: bool) -> Option<NetId> {
        let (level, latch) = [open, !open].into_iter().find_map(|level| Some((level, self.selector.latch(level)?)))?;
        let (clock, output) = (self.with_level(clock, level == open), self.net());
        self.add(&latch, &[data, clock], output);
        Some(output)
    }

    /// The changed design.
    pub fn finish(mut self) -> Design {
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
        for (Wired { kind, outputs, inputs }, neighbour) in self.added {
            let is_instance = kind.typed().is_some_and(|typed| typed.provenance != Provenance::Statement);
            let name = is_instance.then(|| self.new.fresh_name("scan_cell_"));
            self.new.instance(kind, name.as_deref(), &outputs, &inputs);
            if is_instance {
                supply(&mut self.new, neighbour);
            }
        }
        let outputs: Vec<NetId> = old.outputs().iter().map(|&net| self.new.net(net)).collect();
        self.new.finish(&outputs)
    }
}
