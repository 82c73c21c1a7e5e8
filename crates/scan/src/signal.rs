//! What a net carries while some ports are fixed: a constant, a copy of one signal, or a mix.
//!
//! No rule here knows more than three-valued simulation does, so a constant has no glitch.

use crate::domains::Ports;
use atpg_sat_netlist::{NetId, StateBit};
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
    pub(crate) fn among(self, operands: &[Self]) -> Self {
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
