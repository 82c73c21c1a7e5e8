//! The procedures: how a test gets values into a design, which steps it takes, and what it then sees.
//!
//! `docs/scan.md` defines the cycle through chains, and `docs/sequences.md` the one without scan.

mod chains;
mod full_scan;
mod measured;
mod obstacles;
mod sequences;
mod timeline;

use crate::cells::Cells;
use crate::obstacles::Latches;
use atpg_sat_netlist::{Clocking, Exceptions, Procedure, Protocol, Schedule, Setup};

use full_scan::{full_scan, full_scan_cycles};
pub(crate) use measured::Unrolled;
use obstacles::obstacles;
use sequences::without_scan;

/// The cycles that a model stands for. Each has the columns of its schedule, unless it says otherwise.
#[derive(Clone, Copy, Debug)]
pub enum Cycle<'a> {
    /// Every register is set, takes its data in each cycle, and is read.
    FullScan(&'a Setup, Schedule),
    /// The same for changing a design: sources of X are inputs, nothing is held or constrained, and control and scan
    /// pins are outputs. So a fault without a test can be made part of it.
    Unconstrained,
    /// The cycles between a load and an unload, in which each pattern chooses its pulses.
    Capture(&'a Protocol, Schedule, &'a Exceptions),
    /// The same with every clock pulsing, but in a launch with fast ports. It knows no timing exceptions.
    Pulsed(&'a Protocol, Schedule),
    /// A capture from any state that earlier cycles may leave. Its further columns are that state. A fault without a test
    /// here has none of any length.
    FromAnyState(&'a Protocol, Schedule, &'a Exceptions),
    /// One shift, under a protocol that holds the ports as shifting does.
    Shift(&'a Protocol),
    /// One cycle without scan. Its columns are the ports, and then its state, as state pairs.
    Sequential(&'a Setup, &'a Clocking),
    /// Full scan, with what is in the way of a test through chains.
    Obstacles(&'a Protocol, Latches),
}

impl<'a> Cycle<'a> {
    /// The cycles of a set-up's own patterns with this schedule.
    pub fn of(setup: &'a Setup, schedule: Schedule) -> Self {
        match setup.procedure() {
            Procedure::FullScan => Self::FullScan(setup, schedule),
            Procedure::Chains(protocol) => Self::Capture(protocol, schedule, &setup.exceptions),
            Procedure::Sequences(clocking) => Self::Sequential(setup, clocking),
        }
    }

    /// Its chains and its schedule, if it goes through chains.
    pub(crate) fn through_chains(self) -> Option<(&'a Protocol, Schedule)> {
        match self {
            Self::Capture(protocol, schedule, _)
            | Self::Pulsed(protocol, schedule)
            | Self::FromAnyState(protocol, schedule, _) => Some((protocol, schedule)),
            Self::Shift(protocol) => Some((protocol, Schedule::SINGLE)),
            Self::FullScan(..) | Self::Unconstrained | Self::Sequential(..) | Self::Obstacles(..) => None,
        }
    }

    /// Whether it has only one time frame.
    pub(crate) fn is_combinational(self) -> bool {
        matches!(self, Self::FullScan(_, Schedule::SINGLE) | Self::Unconstrained | Self::Obstacles(..))
    }

    pub(crate) fn unroll(self, cells: Cells<'a>) -> Unrolled<'a> {
        match self {
            Self::FullScan(setup, Schedule::SINGLE) => full_scan(cells, setup, false),
            Self::FullScan(setup, schedule) => full_scan_cycles(cells, setup, schedule),
            Self::Unconstrained => full_scan(cells, &Setup::default(), true),
            Self::Capture(protocol, schedule, exceptions) => {
                chains::capture(cells, protocol, exceptions, schedule, false)
            }
            Self::Pulsed(protocol, schedule) => {
                chains::capture(cells, protocol, &Exceptions::default(), schedule, true)
            }
            Self::FromAnyState(protocol, schedule, exceptions) => {
                chains::from_any_state(cells, protocol, exceptions, schedule)
            }
            Self::Shift(protocol) => chains::shift(cells, protocol),
            Self::Sequential(setup, clocking) => without_scan(cells, setup, clocking),
            Self::Obstacles(protocol, latches) => obstacles(cells, protocol, latches),
        }
    }
}
