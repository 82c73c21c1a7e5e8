//! The cycles that follow one load, and what a pattern may choose in each.

use crate::{PinConstraint, Protocol};

/// How an at-speed test launches its transitions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Launch {
    /// By a capture. The scan enable is off in both cycles.
    #[default]
    Capture,
    /// By the last shift. The scan enable is on in the launch cycle, and off in the capture cycle.
    Shift,
    /// As each pattern chooses.
    Any,
}

impl Launch {
    /// Every way, the widest last.
    pub const ALL: [Self; 3] = [Self::Capture, Self::Shift, Self::Any];

    /// The name in options and files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Capture => "capture",
            Self::Shift => "shift",
            Self::Any => "any",
        }
    }
}

/// What the tester can do at speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AtSpeed {
    /// How it launches.
    pub launch: Launch,
    /// Whether it may change the inputs between the launch and the capture, and measure the outputs.
    pub fast_ports: bool,
}

/// The cycles between a load and its unload. Patterns of one schedule share a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Schedule {
    /// Their number.
    pub cycles: usize,
    /// With this, the last two are a launch and a capture at speed. All others are slow.
    pub at_speed: Option<AtSpeed>,
    /// Whether outputs are measured before the last cycle too. Only other tools' patterns do that.
    pub measures_early: bool,
}

/// What a pattern may put on an input in one cycle. For a clock or a reset, that is whether it pulses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// Anything.
    Free,
    /// Only this.
    Fixed(bool),
    /// What the cycle before has.
    Kept,
}

impl Choice {
    /// Its value, if it has just one.
    pub fn fixed(self) -> Option<bool> {
        if let Self::Fixed(value) = self { Some(value) } else { None }
    }
}

impl Schedule {
    /// One slow cycle.
    pub const SINGLE: Self = Self::slow(1);

    /// The most cycles for one load.
    pub const MOST_CYCLES: usize = crate::class::MOST_CYCLES;

    /// So many slow cycles.
    pub const fn slow(cycles: usize) -> Self {
        Self { cycles, at_speed: None, measures_early: false }
    }

    /// The position of the last cycle.
    pub fn last(self) -> usize {
        self.cycles - 1
    }

    /// The position of the launch cycle, if there is one.
    pub fn launch_cycle(self) -> Option<usize> {
        self.at_speed.map(|_| self.cycles - 2)
    }

    /// Whether this is a capture at speed that comes too soon for the ports: inputs keep their values, and no output
    /// is measured.
    pub fn is_too_fast_for_ports(self, cycle: usize) -> bool {
        cycle == self.last() && self.at_speed.is_some_and(|at_speed| !at_speed.fast_ports)
    }

    /// What a pattern through chains may put on an input.
    pub fn choice(self, protocol: &Protocol, cycle: usize, input: usize) -> Choice {
        let constraint = protocol.pin_constraints[input];
        let as_set_up = constraint.fixed().map_or(Choice::Free, Choice::Fixed);
        let Some(AtSpeed { launch, .. }) = self.at_speed.filter(|_| cycle + 2 >= self.cycles) else { return as_set_up };
        match (constraint, protocol.scan_enable_level(input), launch, cycle == self.last()) {
            // Nothing says that a reset's paths are timed.
            (PinConstraint::Reset(_), ..) => Choice::Fixed(false),
            (PinConstraint::Clock(_), ..) | (_, Some(_), Launch::Any, true) => as_set_up,
            (_, Some(_), Launch::Any, false) => Choice::Free,
            (_, Some(on), Launch::Shift, false) => Choice::Fixed(on),
            (_, Some(on), ..) => Choice::Fixed(constraint.fixed().unwrap_or(!on)),
            _ if as_set_up == Choice::Free && self.is_too_fast_for_ports(cycle) => Choice::Kept,
            _ => as_set_up,
        }
    }

    /// The pairs of pulses that no pattern may have together, each as a cycle and an input. Clocks that interact keep
    /// apart within a cycle, and also from launch to capture, since nothing says that the paths between them are timed.
    pub fn excluded_pulses(self, protocol: &Protocol) -> impl Iterator<Item = [(usize, usize); 2]> {
        let across = self.launch_cycle().into_iter().flat_map(|launch| [[launch, launch + 1], [launch + 1, launch]]);
        let cycles = (0..self.cycles).map(|cycle| [cycle; 2]).chain(across);
        cycles.flat_map(|[first, second]| {
            protocol.interacting_clocks.iter().map(move |&[a, b]| [(first, a), (second, b)])
        })
    }
}
