//! Changing pins and cells of a design, and adding logic to it.
//!
//! Invariant: the old ports and cells keep their positions, and new ones come after them.

mod gate;
mod logic;

pub use gate::Gate;

use crate::selection::{CellSelector, Choice, Feed};
use atpg_sat_netlist::{
    CellId, CellKind, Design, Direction, Driver, NetId, Port, Problem, Provenance, Span, Successor,
};
use atpg_sat_scan::tied;
use foldhash::HashMap;

const NET_PREFIX: &str = "scan_net_";

/// A place of the old design that takes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sink {
    /// A cell's input at this position.
    Pin(CellId, usize),
    /// The output at this position.
    Output(usize),
}

impl Sink {
    pub(crate) fn net_in(self, design: &Design) -> NetId {
        match self {
            Self::Pin(cell, pin) => design.cell_inputs(cell)[pin],
            Self::Output(output) => design.outputs()[output],
        }
    }
}

impl From<(CellId, usize)> for Sink {
    fn from((cell, pin): (CellId, usize)) -> Self {
        Self::Pin(cell, pin)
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
    choices: HashMap<(Gate, usize), Option<Choice>>,
    changed: HashMap<CellId, Wired>,
    /// The outputs that are on other nets now.
    outputs: HashMap<usize, NetId>,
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
        let (choices, changed, outputs, added, shared) = Default::default();
        Self {
            old,
            new: Successor::of(old),
            selector: CellSelector::of(old),
            choices,
            changed,
            outputs,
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

    /// A net's name.
    pub fn net_name(&self, net: NetId) -> &str {
        self.new.net_name(net)
    }

    /// What stands on a pin that has no connection.
    pub fn open(&mut self) -> NetId {
        self.new.open()
    }

    /// A new net, which is still to be driven.
    pub fn net(&mut self) -> NetId {
        self.new.fresh_net(NET_PREFIX)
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

    /// Adds a cell as it is.
    pub fn add_cell(&mut self, wired: Wired) {
        self.added.push((wired, self.neighbour));
    }

    /// Lets one gate go before an output later on. This must come before all other changes.
    pub fn detach(&mut self, sink: Sink) {
        if let Sink::Output(output) = sink {
            self.new.free_output_name(output, NET_PREFIX);
        }
    }

    /// The net that is on a sink now.
    pub fn on(&mut self, sink: Sink) -> NetId {
        match sink {
            Sink::Pin(cell, pin) => self.cell(cell).inputs[pin],
            Sink::Output(output) => {
                self.outputs.get(&output).copied().unwrap_or_else(|| self.new.net(self.old.outputs()[output]))
            }
        }
    }

    /// Puts a net on a sink.
    pub fn connect(&mut self, sink: Sink, net: NetId) {
        match sink {
            Sink::Pin(cell, pin) => self.cell(cell).inputs[pin] = net,
            Sink::Output(output) => _ = self.outputs.insert(output, net),
        }
    }

    /// Drives a sink with a new gate. An output must have been [detached](Self::detach).
    pub fn feed(&mut self, sink: Sink, gate: Gate, operands: &[NetId]) {
        let net = if let Sink::Output(output) = sink { self.new.output_net(output) } else { self.net() };
        self.connect(sink, net);
        self.drive(gate, operands, net);
    }

    /// The level of a sink that is still tied off.
    fn tie_on(&mut self, sink: Sink) -> Option<bool> {
        let old = sink.net_in(self.old);
        tied(self.old, old).filter(|_| self.on(sink) == self.new.net(old))
    }

    /// Gives a sink a level while `control` is 1.
    pub fn force(&mut self, sink: impl Into<Sink>, control: NetId, level: bool) {
        let sink = sink.into();
        let tie = self.tie_on(sink);
        if tie == Some(level) {
            return;
        }
        let operands = [self.on(sink), self.with_level(control, level)];
        match (tie, sink) {
            (Some(_), Sink::Pin(..)) => self.connect(sink, operands[1]),
            (Some(_), Sink::Output(_)) => self.feed(sink, Gate::Buf, &operands[1..]),
            (None, _) => self.feed(sink, if level { Gate::Or } else { Gate::And }, &operands),
        }
    }

    /// Does that for many pins, with one gate for all that are on one net.
    pub fn force_all(&mut self, pins: impl Iterator<Item = ((CellId, usize), bool)>, control: NetId) {
        let mut made = HashMap::default();
        for (pin, level) in pins {
            self.place_near(pin.0);
            let sink = Sink::from(pin);
            let net = *made.entry((self.on(sink), level)).or_insert_with(|| {
                self.force(sink, control, level);
                self.on(sink)
            });
            self.connect(sink, net);
        }
    }

    /// Gives a sink another net's value while `control` is 1, and always if nothing drives it.
    pub fn select(&mut self, sink: Sink, control: NetId, net: NetId) {
        let (gate, operands) = match self.tie_on(sink) {
            Some(level) => (if level { Gate::Or } else { Gate::And }, vec![self.with_level(control, !level), net]),
            None if matches!(sink, Sink::Output(_)) && self.old.driver(sink.net_in(self.old)) == Driver::Floating => {
                (Gate::Buf, vec![net])
            }
            None => (Gate::Mux, vec![control, net, self.on(sink)]),
        };
        self.feed(sink, gate, &operands);
    }

    /// The net on an output of an old cell. It is a new one if that was open.
    pub fn output_of(&mut self, cell: CellId, output: usize) -> NetId {
        let open = self.open();
        if self.cell(cell).outputs[output] == open {
            self.cell(cell).outputs[output] = self.net();
        }
        self.cell(cell).outputs[output]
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
        let output =
            |(output, &net): (usize, &NetId)| self.outputs.remove(&output).unwrap_or_else(|| self.new.net(net));
        let outputs: Vec<NetId> = old.outputs().iter().enumerate().map(output).collect();
        self.new.finish(&outputs)
    }
}
