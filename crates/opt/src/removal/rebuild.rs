//! The design with some sites tied, its constants propagated, and the gates that nothing reads gone.
//!
//! Registers, three-state drivers, black boxes, and special and physical cells stay.

use super::matching::CellMatcher;
use super::reduce::{self, Functions, Signal, is_gate};
use atpg_sat_netlist::{CellId, CellKind, CellType, Design, Driver, Expr, NetId, Site, StuckAt, Successor};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

/// What a pin or port of the new design reads.
#[derive(Clone, Copy)]
struct Connection {
    signal: Signal,
    /// The net that was there, if it is a port or a pin of the old cell.
    before: Option<NetId>,
}

impl Connection {
    fn kept(signal: Signal, net: NetId) -> Self {
        Self { signal, before: Some(net) }
    }

    fn new(net: NetId) -> Self {
        Self { signal: Signal::Net(net), before: None }
    }
}

/// A cell of the new design, in the nets of the old one.
#[derive(Clone)]
struct Draft {
    kind: CellKind,

    inputs: Vec<Connection>,
    outputs: Vec<Option<NetId>>,
}

struct Rebuild<'a> {
    old: &'a Design,
    ties: HashMap<Site, bool>,
    signals: IndexVec<NetId, Signal>,
    has_port: IndexVec<NetId, bool>,
    drafts: IndexVec<CellId, Option<Draft>>,
    constants: [Option<NetId>; 2],
}

pub(super) fn rebuild(old: &Design, ties: &[StuckAt], matcher: &mut CellMatcher) -> Design {
    let mut this = Rebuild {
        old,
        ties: ties.iter().map(|tie| (tie.site, tie.value)).collect(),
        signals: old.nets().map(Signal::Net).collect(),
        has_port: old.nets().map(|net| old.is_output(net)).collect(),
        drafts: index_vec![None; old.cells().len()],
        constants: [None; 2],
    };
    old.order().iter().for_each(|&net| this.propagate(net));
    let ports =
        old.outputs().iter().zip(old.output_sites()).map(|(&net, site)| Connection::kept(this.past(site, net), net));
    let ports: Vec<Connection> = ports.collect();
    this.draft_live_cells(&ports, matcher);
    this.emit(&ports)
}

impl Rebuild<'_> {
    fn past(&self, site: Option<Site>, net: NetId) -> Signal {
        site.and_then(|site| self.ties.get(&site)).map_or(self.signals[net], |&value| Signal::Constant(value))
    }

    fn pins(&self, cell: CellId) -> Vec<Signal> {
        (0..).zip(self.old.cell_inputs(cell)).map(|(pin, &net)| self.past(Some(Site::Branch(cell, pin)), net)).collect()
    }

    /// The pins of a gate that a constant reaches. Two open pins are not one net, so a gate with any stays as it is.
    fn reducible(&self, cell: CellId) -> Option<Vec<Signal>> {
        let pins = is_gate(&self.old.cells()[cell].kind).then(|| self.pins(cell))?;
        let is_open = |pin: &Signal| pin.net().is_some_and(|net| self.old.is_open(net));
        (pins.iter().any(|pin| pin.net().is_none()) && !pins.iter().any(is_open)).then_some(pins)
    }

    /// Finds what the readers of a net see.
    fn propagate(&mut self, net: NetId) {
        if let Some(value) = self.ties.get(&Site::Stem(net)).copied().or(reduce::constant(self.old, net)) {
            self.signals[net] = Signal::Constant(value);
            return;
        }
        let Driver::Cell(cell, output) = self.old.driver(net) else { return };
        let Some(pins) = self.reducible(cell) else { return };
        let reduced = match &self.old.cells()[cell].kind {
            CellKind::Typed(typed) => {
                Functions::of_cell(&pins, &[&typed.outputs[output as usize].function]).map(Functions::into_gate)
            }
            kind => Some(reduce::primitive(kind, &pins)),
        };
        match reduced {
            Some((CellKind::Constant(value), _)) => self.signals[net] = Signal::Constant(value),
            // A port keeps its buffer, unless it can be the only port of another gate's net.
            Some((CellKind::Buf, nets))
                if !self.has_port[net] || (!self.has_port[nets[0]] && self.gate_of(nets[0]).is_some()) =>
            {
                self.has_port[nets[0]] |= self.has_port[net];
                self.signals[net] = Signal::Net(nets[0]);
            }
            _ => {}
        }
    }

    fn gate_of(&self, net: NetId) -> Option<CellId> {
        let Driver::Cell(cell, _) = self.old.driver(net) else { return None };
        is_gate(&self.old.cells()[cell].kind).then_some(cell)
    }

    /// The old net that gives a pin or port its signal. A tie cell goes on serving its own pins.
    fn source(&self, Connection { signal, before }: Connection) -> Option<NetId> {
        let serves = |&net: &NetId| reduce::constant(self.old, net).map(Signal::Constant) == Some(signal);
        signal.net().or(before.filter(serves))
    }

    /// Whether a net still has the driver that it had.
    fn keeps_driver(&self, net: NetId) -> bool {
        self.source(Connection::kept(self.signals[net], net)) == Some(net)
    }

    fn draft_live_cells(&mut self, ports: &[Connection], matcher: &mut CellMatcher) {
        let old = self.old;
        let mut due: Vec<CellId> = old.cells().indices().filter(|&cell| !is_gate(&old.cells()[cell].kind)).collect();
        due.extend(ports.iter().filter_map(|&port| self.gate_of(self.source(port)?)));
        while let Some(cell) = due.pop() {
            if self.drafts[cell].is_none() {
                let draft = self.draft(cell, matcher);
                let supplies =
                    old.passive_pins(cell).map(|(_, net)| net).filter(|&net| reduce::constant(old, net).is_some());
                let sources = draft.inputs.iter().filter_map(|&pin| self.source(pin)).chain(supplies);
                due.extend(sources.filter_map(|net| self.gate_of(net)));
                self.drafts[cell] = Some(draft);
            }
        }
    }

    fn draft(&self, cell: CellId, matcher: &mut CellMatcher) -> Draft {
        let (old, kind) = (self.old, &self.old.cells()[cell].kind);
        let stays = |&net: &NetId| !is_gate(kind) || self.keeps_driver(net);
        let outputs: Vec<Option<NetId>> = old.cell_outputs(cell).iter().map(|net| Some(*net).filter(stays)).collect();
        let replacement = match (kind, self.reducible(cell)) {
            (CellKind::Typed(typed), pins) if pins.is_some() || (is_gate(kind) && outputs.len() > 1) => {
                self.swap(cell, typed, matcher)
            }
            (_, Some(pins)) => {
                let (kind, nets) = reduce::primitive(kind, &pins);
                Some(Draft { kind, inputs: nets.into_iter().map(Connection::new).collect(), outputs: outputs.clone() })
            }
            _ => None,
        };
        let inputs =
            self.pins(cell).into_iter().zip(old.cell_inputs(cell)).map(|(signal, &net)| Connection::kept(signal, net));
        replacement.unwrap_or_else(|| Draft { kind: kind.clone(), inputs: inputs.collect(), outputs })
    }

    /// A cell with fewer pins, for the outputs that are read.
    fn swap(&self, cell: CellId, typed: &CellType, matcher: &mut CellMatcher) -> Option<Draft> {
        let (old, pins) = (self.old, self.pins(cell));
        let is_read = |&(&net, _): &(&NetId, _)| !old.is_open(net) && old.uses(net) > 0 && self.keeps_driver(net);
        let read = old.cell_outputs(cell).iter().zip(&typed.outputs).filter(is_read);
        let (nets, exprs): (Vec<NetId>, Vec<&Expr>) = read.map(|(&net, output)| (net, &output.function)).unzip();
        let functions = Functions::of_cell(&pins, &exprs)
            .filter(|functions| !pins.is_empty() && !functions.nets.iter().any(|&net| old.is_open(net)))?;
        let found = matcher
            .find(typed, &functions)
            .filter(|found| found.inputs.len() + found.cell.outputs.len() < pins.len() + typed.outputs.len())?;
        let mut outputs = vec![None; found.cell.outputs.len()];
        found.outputs.iter().zip(nets).for_each(|(&position, net)| outputs[position] = Some(net));
        let inputs = found.inputs.iter().map(|&position| Connection::new(functions.nets[position])).collect();
        Some(Draft { kind: CellKind::Typed(found.cell), inputs, outputs })
    }

    fn emit(mut self, ports: &[Connection]) -> Design {
        let (old, mut new) = (self.old, Successor::of(self.old));
        let mut named = index_vec![false; old.nets().len()];
        let outputs: Vec<NetId> = ports.iter().map(|&port| self.connect(&mut new, port, &mut named)).collect();
        let drafts = std::mem::take(&mut self.drafts);
        for (cell, draft) in drafts.iter_enumerated().filter_map(|(cell, draft)| Some((cell, draft.as_ref()?))) {
            // A diode follows its net, and goes with it.
            let follow = |(pin, net): (_, NetId)| {
                let net = self.source(Connection::kept(self.signals[net], net))?;
                self.gate_of(net).is_none_or(|gate| drafts[gate].is_some()).then_some((pin, net))
            };
            let passive: Vec<Option<(&str, NetId)>> = old.passive_pins(cell).map(follow).collect();
            if passive.contains(&None) && draft.kind.typed().is_some_and(CellType::is_physical) {
                continue;
            }
            let inputs: Vec<NetId> = draft.inputs.iter().map(|&pin| self.connect(&mut new, pin, &mut named)).collect();
            let driven: Vec<NetId> = draft
                .outputs
                .iter()
                .map(|&net| match net {
                    Some(net) => new.net(net),
                    None => new.open(),
                })
                .collect();
            new.cell(cell, draft.kind.clone(), &driven, &inputs);
            for (pin, net) in passive.into_iter().flatten() {
                let net = new.net(net);
                new.passive_pin(pin, net);
            }
        }
        new.finish(&outputs)
    }

    /// The new net for a pin or port. `named` are the old nets whose names have gone to constants.
    fn connect(&mut self, new: &mut Successor, end: Connection, named: &mut IndexVec<NetId, bool>) -> NetId {
        if let Some(net) = self.source(end) {
            return new.net(net);
        }
        let (value, has_pins) = (end.signal == Signal::Constant(true), self.old.has_pin_sites());
        let keeps_name = |&net: &NetId| {
            self.signals[net] == end.signal && self.gate_of(net).is_some() && (!has_pins || self.old.is_output(net))
        };
        let (net, is_new) = match (end.before.filter(keeps_name), self.constants[usize::from(value)]) {
            (Some(net), _) => (new.net(net), !std::mem::replace(&mut named[net], true)),
            (None, Some(net)) => (net, false),
            // The Verilog writer spells a net with such a name as a literal.
            (None, None) => {
                (*self.constants[usize::from(value)].insert(new.fresh_net(if has_pins { "1'b" } else { "tie" })), true)
            }
        };
        if is_new {
            new.gate(CellKind::Constant(value), net, &[]);
        }
        net
    }
}
