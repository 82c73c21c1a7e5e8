//! A procedure as the step sees it: what is on the ports in each phase of a cycle, and how the storage starts.

use crate::graph::Leaf;
use atpg_sat_netlist::{Column, DesignFault, Protocol, StateBit, StuckAt};

/// What the tester puts on a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Known(bool),
    /// A leaf, inverted if so said.
    Of(Leaf, bool),
}

/// How a bit of state starts, and what moves it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Start {
    /// It obeys its pins.
    Pins(Leaf),
    /// It takes its data when the pulse starts, whatever is on its other pins.
    Ideal(Leaf),
    Constant(bool),
    /// It is X, and may change at any time.
    Wild,
}

/// The faults that a graph is for.
#[derive(Clone, Copy)]
pub(crate) enum Faults<'a> {
    /// This one or none, as part of the circuit.
    Built(Option<DesignFault>),
    /// Stuck-at or cell-aware faults, each of which forces some nodes. The function picks faults on the way to clocks and
    /// resets that get none, so that constants and pulses are seen as such behind them.
    Placed(&'a dyn Fn(StuckAt) -> bool),
    /// Transition faults, which act only after a launch in this cycle. The function is the same.
    Slow(Option<usize>, &'a dyn Fn(StuckAt) -> bool),
}

/// The number of a step. In each cycle the ports take their values, a pulse starts, and it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Phase(pub(crate) u8);

impl Phase {
    pub(crate) const BEFORE: Self = Self(0);
    pub(crate) const MEASURE: Self = Self(1);
    pub(crate) const PULSE_ON: Self = Self(2);
    pub(crate) const PULSE_OFF: Self = Self(3);
    /// The ports go on to what follows the first cycle.
    pub(crate) const AFTER: Self = Self(4);
    const IN_A_CYCLE: u8 = 3;

    /// The same phase, so many cycles later.
    pub(crate) fn in_cycle(self, cycle: usize) -> Self {
        Self(self.0 + Self::IN_A_CYCLE * cycle as u8)
    }

    /// The position of its cycle.
    pub(crate) fn cycle(self) -> usize {
        usize::from(self.0.saturating_sub(1) / Self::IN_A_CYCLE)
    }

    /// Its like in the first cycle.
    pub(crate) fn kind(self) -> Self {
        Self(self.0.checked_sub(1).map_or(0, |steps| steps % Self::IN_A_CYCLE + 1))
    }

    pub(crate) fn previous(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}

/// A procedure.
pub(crate) struct Plan<'a> {
    pub(crate) port: &'a dyn Fn(Phase, Column) -> Level,
    pub(crate) start: &'a dyn Fn(StateBit) -> Start,
    pub(crate) faults: Faults<'a>,
    /// Whether ports other than clocks and resets may pulse.
    pub(crate) pulses_any_port: bool,
    /// Whether the ports have their values from the start, so that nothing happens before the measure.
    pub(crate) starts_at_measure: bool,
}

/// Some levels or waves of the step that starts a phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Time {
    /// The waves while the ports change.
    PortsMove,
    /// The levels meanwhile, with X on those ports.
    PortsRace,
    /// The levels after that.
    PortsMoved,
    /// The waves while the storage answers, by this round.
    StateMoves(u8),
    /// The levels after that.
    StateMoved(u8),
}

pub(crate) const SETTLED: Time = Time::StateMoved(Protocol::ROUNDS);

pub(crate) type Moment = (Phase, Time);
