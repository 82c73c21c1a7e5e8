//! The signal on every net while the ports are in one phase of a test.

use crate::domains::{Domains, Ports};
use crate::layout::Layout;
use crate::signal::{Origin, Reach, Signal, Value};
use crate::values::Values;
use atpg_sat_netlist::{BusId, CellId, Driver, Expr, NetId, PinConstraint, StateBit, Storage, StorageKind};
use foldhash::{HashMap, HashSet};
use index_vec::index_vec;

/// Which ports are fixed. Held ones always are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// The resets, and the ports that have a value in shift.
    Shift,
    /// The ports that have a value in capture.
    Capture,
    /// The clocks, while any other port may change.
    ClocksOff,
    /// The resets likewise.
    ResetsOff,
}

/// What a frame starts from.
#[derive(Clone, Debug)]
pub(crate) struct Conditions<'a> {
    pub(crate) layout: &'a Layout<'a>,
    pub(crate) pin_constraints: Vec<PinConstraint>,
    /// The inputs that are named as those of chains.
    pub(crate) scan_inputs: Vec<usize>,
    pub(crate) constants: HashMap<StateBit, bool>,
    /// Storage that is on no chain, so that no copy may rest on its being 0 or 1.
    pub(crate) unloaded: HashSet<StateBit>,
    /// Whether any port may yet turn out to be a test pin, or a clock with either level off.
    pub(crate) is_provisional: bool,
}

impl Conditions<'_> {
    fn port(&self, input: usize, phase: Phase, domains: &mut Domains) -> Value {
        let constraint = self.pin_constraints[input];
        let level = match (constraint, phase) {
            (PinConstraint::Unknown, _) => return Value::MIXED,
            (PinConstraint::Held(level), _)
            | (PinConstraint::Clock(level), Phase::ClocksOff)
            | (PinConstraint::Reset(level), Phase::Shift | Phase::ResetsOff) => Some(level),
            (PinConstraint::Data { shift: Some(value), .. }, Phase::Shift) => match value.known() {
                None => return Value::MIXED,
                known => known,
            },
            (PinConstraint::Data { capture, .. }, Phase::Capture) => capture,
            (PinConstraint::Data { shift: Some(shift), capture: Some(level) }, _) if shift == level.into() => {
                Some(level)
            }
            _ => None,
        };
        if let Some(level) = level {
            return level.into();
        }
        let (mut reach, has_clock) = (Reach::default(), matches!(constraint, PinConstraint::Clock(_)));
        if let Some(off) = constraint.off() {
            let port = domains.set([input]);
            reach = Reach { domains: if has_clock { port } else { Ports::NONE }, has_clock, ..reach };
            reach.pulses[usize::from(off)] = port;
        }
        Value { reach, ..Value::new(Signal::Copy(Origin::Port(input), false)) }
    }

    /// Whether the tester drives a bidirectional port, if that is the same throughout the phase.
    fn drives(&self, input: usize, phase: Phase) -> Option<bool> {
        match (self.pin_constraints[input], phase) {
            (PinConstraint::Data { shift, .. }, Phase::Shift) => {
                Some(shift.is_some() || self.scan_inputs.contains(&input))
            }
            (PinConstraint::Data { capture: Some(_), .. }, Phase::Capture) => Some(true),
            (PinConstraint::Data { .. }, _) => None,
            (constraint, _) => Some(constraint != PinConstraint::Unknown),
        }
    }
}

pub(crate) struct Frame<'a> {
    pub(crate) conditions: Conditions<'a>,
    phase: Phase,
    pub(crate) values: Values<'a>,
    /// The levels that ports have been given for a trial.
    tried: HashMap<usize, bool>,
}

impl<'a> Frame<'a> {
    pub(crate) fn new(conditions: &Conditions<'a>, phase: Phase) -> Self {
        Self::of(conditions, phase, &conditions.layout.order)
    }

    /// A frame that knows only what is on clocks, sets, resets and latches.
    pub(crate) fn of_controls(conditions: &Conditions<'a>, phase: Phase) -> Self {
        Self::of(conditions, phase, &conditions.layout.controls)
    }

    fn of(conditions: &Conditions<'a>, phase: Phase, order: &[NetId]) -> Self {
        let (design, mut domains) = (conditions.layout.design, Domains::new());
        let states = conditions.constants.iter().map(|(&bit, &value)| (bit, Value::from(value))).collect();
        let mut nets = index_vec![Value::MIXED; design.nets().len()];
        design
            .inputs()
            .iter()
            .enumerate()
            .for_each(|(input, &net)| nets[net] = conditions.port(input, phase, &mut domains));
        let values = Values { design, nets, states, cut: None, domains, operands: Vec::new() };
        let mut frame = Self { conditions: conditions.clone(), phase, values, tried: HashMap::default() };
        frame.settle(order);
        frame
    }

    /// Evaluates these nets anew, which are in order.
    pub(crate) fn settle(&mut self, nets: &[NetId]) {
        for &net in nets {
            self.values.nets[net] = self.evaluate(net);
        }
    }

    /// Fixes an input, or lets it be what its pin constraint says. Nothing follows from it until nets are settled.
    pub(crate) fn set_port(&mut self, input: usize, level: Option<bool>) {
        match level {
            Some(level) => self.tried.insert(input, level),
            None => self.tried.remove(&input),
        };
        let (net, Values { nets, domains, .. }) = (self.conditions.layout.design.inputs()[input], &mut self.values);
        nets[net] = level.map_or_else(|| self.conditions.port(input, self.phase, domains), Value::from);
    }

    pub(crate) fn domains(&mut self) -> &mut Domains {
        &mut self.values.domains
    }

    /// Whether one edge of a port can move one of a cell's expressions both ways.
    pub(crate) fn may_glitch(&mut self, cell: CellId, expr: &Expr) -> bool {
        let [raising, lowering] = self.function(cell, expr).reach.pulses;
        self.domains().meet(raising, lowering)
    }

    pub(crate) fn net(&self, net: NetId) -> Value {
        self.values.nets[net]
    }

    pub(crate) fn function(&mut self, cell: CellId, expr: &Expr) -> Value {
        self.values.function(cell, expr)
    }

    /// Whether neither its set nor its reset can act.
    pub(crate) fn is_left_alone(&mut self, cell: CellId, storage: &Storage) -> bool {
        storage.controls().all(|control| self.function(cell, control).signal == Signal::Constant(false))
    }

    /// A net's value from those of its sources.
    pub(crate) fn evaluate(&mut self, net: NetId) -> Value {
        let layout = self.conditions.layout;
        for bit in layout.has_latches().then(|| layout.latches(net)).into_iter().flatten() {
            if !self.conditions.constants.contains_key(&bit) {
                let value = self.latch(bit);
                self.values.states.insert(bit, value);
            }
        }
        let value = match layout.design.driver(net) {
            Driver::Bus(bus) => self.bus(bus),
            Driver::Cell(cell, output) => self.values.output(cell, output),
            Driver::Input => self.net(net),
            Driver::Floating => Value::MIXED,
        };
        if value.signal == Signal::Mixed {
            Value { signal: Signal::Copy(Origin::Net(net), false), ..value }
        } else {
            value
        }
    }

    fn latch(&mut self, bit: StateBit) -> Value {
        let (state, storage) =
            (Value::state(bit), self.conditions.layout.design.storage(bit).expect("a latch has named pins"));
        let [enable, data] = [&storage.clock, &storage.next].map(|expr| self.function(bit.0, expr));
        let is_alone = self.is_left_alone(bit.0, storage);
        let opens = match enable.signal {
            // A capture cycle does not follow a reset's pulse through a latch, so to it that is a state.
            Signal::Constant(true) if is_alone => {
                let has_state = data.reach.has_state || data.reach.pulses != [Ports::NONE; 2];
                return Value { reach: Reach { has_state, ..data.reach }, ..data };
            }
            Signal::Constant(false) => return state,
            Signal::Copy(Origin::Port(port), is_inverted) => {
                self.conditions.is_provisional
                    || self.conditions.pin_constraints[port] == PinConstraint::Clock(!is_inverted)
            }
            _ => false,
        };
        if opens && is_alone && data.signal.constant().is_some() {
            return data;
        }
        let (pin_constraints, domains) = (&self.conditions.pin_constraints, &mut self.values.domains);
        let is_clock = |input: usize| matches!(pin_constraints[input], PinConstraint::Clock(_));
        let [opening, shutting] = enable.reach.pulses.map(|ports| domains.filter(ports, is_clock));
        let clocks = domains.union(opening, shutting);
        let is_uncontrolled = domains.meet(enable.reach.early, clocks) || domains.meet(opening, shutting);
        // It changes while a clock is on if that opens it, and if it is open while its data changes.
        let by_enable = domains.union(opening, enable.reach.early);
        let early = domains.union(by_enable, data.reach.early);
        let when_shut = match domains.members(clocks)[..] {
            [clock] if opening == Ports::NONE && !is_uncontrolled => domains.filter(early, |other| other != clock),
            _ => early,
        };
        let reach = Reach {
            domains: domains.union(data.reach.domains, enable.reach.domains),
            early,
            has_state: true,
            has_uncontrolled_latch: data.reach.has_uncontrolled_latch || is_uncontrolled,
            ..data.reach
        };
        match (storage.kind, enable.signal) {
            // A gate may keep the pulse from the latch of a clock gate, but then from its output too.
            (StorageKind::ClockGate, _) | (_, Signal::Copy(Origin::Port(_), _)) => {
                Value { reach: Reach { early: when_shut, ..reach }, ..state }
            }
            (_, Signal::Copy(Origin::Net(net), is_inverted)) => {
                Value { reach, when_shut: Some((net, !is_inverted, when_shut)), ..state }
            }
            _ => Value { reach, ..state },
        }
    }

    /// A three-state net is plain only if it surely has just one driver.
    fn bus(&mut self, bus: BusId) -> Value {
        let design = self.conditions.layout.design;
        let mut drivers: Vec<[Value; 2]> = Vec::new();
        for &(cell, position) in &design.buses()[bus].drivers {
            let output = design.cells()[cell].kind.typed().map(|typed| &typed.outputs[position as usize]);
            if let Some((off, function)) = output.and_then(|output| Some((output.off.as_ref()?, &output.function))) {
                drivers.push([!self.function(cell, off), self.function(cell, function)]);
            }
        }
        if let Some(input) = design.buses()[bus].port.map(|port| design.bidirectional()[port]) {
            // While the chip leaves a port alone, it may yet turn out to be a test pin.
            if self.conditions.is_provisional
                && drivers.iter().all(|[is_on, _]| is_on.signal == Signal::Constant(false))
            {
                let free = self.conditions.port(input, self.phase, &mut self.values.domains);
                return self.tried.get(&input).map_or(free, |&level| level.into());
            }
            let is_on = self.conditions.drives(input, self.phase).map_or(Value::MIXED, Value::from);
            drivers.push([is_on, self.conditions.port(input, self.phase, &mut self.values.domains)]);
        }
        drivers.retain(|[is_on, _]| is_on.signal != Signal::Constant(false));
        let pull = design.pull(bus).map(|(cell, output)| self.values.output(cell, output));
        match (&drivers[..], pull) {
            (&[[is_on, value]], _) if is_on.signal == Signal::Constant(true) => value,
            ([], Some(value)) => value,
            _ => self.values.mix(drivers.into_iter().flat_map(|[is_on, value]| [is_on, !is_on, value]).chain(pull)),
        }
    }
}
