//! What a net carries while some ports are fixed: a constant, a copy of one signal, or a mix.
//!
//! No rule here knows more than three-valued simulation does, so a constant has no glitch.

use crate::domains::{Domains, Ports};
use atpg_sat_netlist::{Design, NetId, Site, StateBit, TruthTable};
use atpg_sat_verify::{Algebra, Source};
use foldhash::HashMap;
use index_vec::IndexVec;
use std::ops::Not;

/// Where a copy comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Origin {
    Port(usize),
    State(StateBit),
    /// A net that carries a mix.
    Net(NetId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Signal {
    Constant(bool),
    /// The origin's value, or its inverse.
    Copy(Origin, bool),
    /// Anything else. A net is never this, but a copy of itself.
    Mixed,
}

impl Signal {
    pub(crate) fn origin(self) -> Option<Origin> {
        if let Self::Copy(origin, _) = self { Some(origin) } else { None }
    }

    pub(crate) fn constant(self) -> Option<bool> {
        if let Self::Constant(value) = self { Some(value) } else { None }
    }

    /// Whether it is a constant, or a copy of a port or a state.
    pub(crate) fn is_plain(self) -> bool {
        !matches!(self, Self::Mixed | Self::Copy(Origin::Net(_), _))
    }
}

/// What can change a signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reach {
    /// The clocks that can, by themselves or through the storage that they clock.
    pub(crate) domains: Ports,
    /// Those that can change it through storage while they are on.
    pub(crate) early: Ports,
    /// The clocks and resets whose pulse can raise it, and those whose pulse can lower it.
    pub(crate) pulses: [Ports; 2],
    pub(crate) has_clock: bool,
    pub(crate) has_state: bool,
    /// Whether it follows a latch that a changing state can open or shut during a pulse.
    pub(crate) has_uncontrolled_latch: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Value {
    pub(crate) signal: Signal,
    pub(crate) reach: Reach,
    /// For a latch on a gated clock: that net, its level at which the latch is open, and [`Reach::early`] while the
    /// latch is shut. That is all which gets through a gate that the net blocks at that level.
    pub(crate) when_shut: Option<(NetId, bool, Ports)>,
}

impl Value {
    pub(crate) const MIXED: Self = Self::new(Signal::Mixed);

    pub(crate) const fn new(signal: Signal) -> Self {
        let (none, no) = (Ports::NONE, false);
        let reach = Reach {
            domains: none,
            early: none,
            pulses: [none; 2],
            has_clock: no,
            has_state: no,
            has_uncontrolled_latch: no,
        };
        Self { signal, reach, when_shut: None }
    }

    pub(crate) fn state(bit: StateBit) -> Self {
        Self {
            reach: Reach { has_state: true, ..Reach::default() },
            ..Self::new(Signal::Copy(Origin::State(bit), false))
        }
    }

    /// Itself as an operand of an AND that has these operands.
    fn among(self, operands: &[Self]) -> Self {
        match self.when_shut {
            Some((net, level, early))
                if operands.iter().any(|other| other.signal == Signal::Copy(Origin::Net(net), level)) =>
            {
                Self { reach: Reach { early, ..self.reach }, ..self }
            }
            _ => self,
        }
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::new(Signal::Constant(value))
    }
}

impl Not for Value {
    type Output = Self;
    fn not(self) -> Self {
        let signal = match self.signal {
            Signal::Constant(value) => Signal::Constant(!value),
            Signal::Copy(origin, is_inverted) => Signal::Copy(origin, !is_inverted),
            Signal::Mixed => Signal::Mixed,
        };
        Self { signal, reach: Reach { pulses: [self.reach.pulses[1], self.reach.pulses[0]], ..self.reach }, ..self }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Values<'a> {
    pub(crate) design: &'a Design,
    /// An input's is there before any net is evaluated.
    pub(crate) nets: IndexVec<NetId, Value>,
    /// The state that is more than a copy of itself.
    pub(crate) states: HashMap<StateBit, Value>,
    /// Pins that are taken to carry a mix.
    pub(crate) dropped: Vec<Site>,
    pub(crate) domains: Domains,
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
}

impl Algebra for Values<'_> {
    type Value = Value;

    fn constant(&mut self, value: bool) -> Value {
        value.into()
    }

    fn source(&mut self, source: Source) -> Value {
        match (source, source.state_bit(self.design)) {
            (Source::Input(net), _) => self.nets[net],
            (_, Some(bit)) => self.states.get(&bit).copied().unwrap_or_else(|| Value::state(bit)),
            _ => Value::MIXED,
        }
    }

    fn net(&mut self, net: NetId) -> Value {
        self.nets[net]
    }

    fn and(&mut self, values: &[Value]) -> Value {
        if values.iter().any(|value| value.signal == Signal::Constant(false)) {
            return false.into();
        }
        let mut rest = values.iter().copied().filter(|value| value.signal != Signal::Constant(true));
        let Some(first) = rest.next() else { return true.into() };
        if rest.all(|other| other == first) { first } else { self.mix(values.iter().map(|value| value.among(values))) }
    }

    fn xor(&mut self, a: Value, b: Value) -> Value {
        match (a.signal.constant(), b.signal.constant()) {
            (Some(false), _) => b,
            (Some(true), _) => !b,
            (None, Some(_)) => self.xor(b, a),
            (None, None) => self.mix([a, b, !a, !b]),
        }
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Value]) -> Value {
        let bit = |row: usize, pin: usize| row >> pin & 1 == 1;
        let is_possible = |&row: &usize| {
            inputs.iter().enumerate().all(|(pin, input)| input.signal.constant().is_none_or(|own| own == bit(row, pin)))
        };
        let rows: Vec<usize> = (0..table.rows().len()).filter(is_possible).collect();
        let first = table.rows()[rows[0]];
        if rows.iter().all(|&row| table.rows()[row] == first) {
            return first.into();
        }
        let is_inverted = |pin: usize| first != bit(rows[0], pin);
        let follows = |&pin: &usize| rows.iter().all(|&row| table.rows()[row] == (bit(row, pin) != is_inverted(pin)));
        match (0..inputs.len()).find(follows) {
            Some(pin) => self.xor(inputs[pin], is_inverted(pin).into()),
            None => self.mix(inputs.iter().flat_map(|&input| [input, !input])),
        }
    }

    fn mux(&mut self, select: Value, high: Value, low: Value) -> Value {
        match select.signal.constant() {
            Some(level) => {
                if level {
                    high
                } else {
                    low
                }
            }
            None => {
                let ways = [[select, high], [!select, low], [high, low]].map(|way| !self.and(&way));
                !self.and(&ways)
            }
        }
    }

    fn site(&mut self, site: Site, value: Value) -> Value {
        if self.dropped.contains(&site) { Value::MIXED } else { value }
    }
}
