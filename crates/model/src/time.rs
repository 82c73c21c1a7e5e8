//! What a step is given, and the times within it.

use crate::Line;
use atpg_sat_netlist::{Column, Design, ExceptedPaths, Exceptions, Protocol, Schedule, StateBit};
use foldhash::HashMap;

/// The last round. The checker has as many.
const LAST_ROUND: u8 = Protocol::ROUNDS;

/// The round in which any flip-flop may do anything, and the one in which none changes late.
pub(crate) const WORST: Stage = Stage::Round(0);
pub(crate) const BEST: Stage = Stage::Round(1);

/// What the tester does with each port.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ports {
    pub(crate) levels: Vec<Line>,
    pub(crate) drives: Vec<Line>,
}

impl Ports {
    pub(crate) fn line(&self, column: Column) -> Line {
        match column {
            Column::Input(input) => self.levels[input],
            Column::Drive(port) => self.drives[port],
            Column::Register(_) => unreachable!("a register is no port"),
        }
    }
}

/// How a procedure treats a bit of state. One of which it says nothing is X, and may change at any time.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Behaviour {
    /// It starts with this value, and obeys its pins.
    Clocked(Line),
    /// It starts with this value, and takes its data in a step that ticks, whatever is on its other pins.
    Ideal(Line),
    /// It keeps this value.
    Fixed(Line),
    /// It shows its data.
    Transparent,
}

/// A time within a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    /// The ports that change are X.
    Race,
    /// They have changed, and no storage has.
    Driven,
    /// The storage has answered, as far as this round can tell.
    Round(u8),
}

/// A stretch of a test in which a transition fault acts in one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Period {
    /// All has time to settle.
    Slow,
    /// The same, just before the launch's leading edge.
    Launch,
    /// From that edge until the inputs of the capture cycle are applied.
    Launched,
    /// From there to the capture's leading edge.
    Capture,
    /// From that edge to the trailing one.
    Captured,
    /// After that edge. A transition that is still due arrives in time for all but a clock or a reset.
    Arriving,
}

impl Period {
    /// The periods of a cycle: before its pulse, during it, and after it.
    pub(crate) fn of(schedule: Schedule, cycle: usize) -> [Self; 3] {
        match schedule.launch_cycle().and_then(|launch| cycle.checked_sub(launch)) {
            None => [Self::Slow; 3],
            Some(0) => [Self::Launch, Self::Launched, Self::Launched],
            Some(_) => [Self::Capture, Self::Captured, Self::Arriving],
        }
    }
}

/// The timing exceptions of a test at speed, and what there was before its launch.
#[derive(Debug)]
pub(crate) struct Lateness {
    pub(crate) paths: ExceptedPaths,
    pub(crate) ports: Ports,
    /// The first step whose end is compared with later ones.
    pub(crate) step: usize,
    /// What the registers held, if the launch lies before that step.
    pub(crate) state: HashMap<StateBit, Line>,
}

impl Lateness {
    /// There is none without exceptions.
    pub(crate) fn new(design: &Design, exceptions: &Exceptions, ports: &Ports, step: usize) -> Option<Self> {
        let new = || Self {
            paths: ExceptedPaths::new(design, exceptions),
            ports: ports.clone(),
            step,
            state: HashMap::default(),
        };
        (!exceptions.is_empty()).then(new)
    }
}

/// The levels at one time, or the waves that lead there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Frame {
    pub(crate) step: usize,
    pub(crate) stage: Stage,
}

impl Frame {
    /// Before the first step.
    pub(crate) const START: Self = Self { step: 0, stage: Stage::Round(LAST_ROUND) };

    /// Another time of the same step.
    pub(crate) fn at(self, stage: Stage) -> Self {
        Self { stage, ..self }
    }

    /// The end of the step before.
    pub(crate) fn before(self) -> Self {
        Self { step: self.step - 1, ..Self::START }
    }
}
