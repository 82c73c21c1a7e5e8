//! The procedures: how a test gets values into a design, which steps it takes, and what it then sees.
//!
//! `docs/scan.md` defines the cycle through chains, and `docs/sequences.md` the one without scan.

mod chains;
mod full_scan;
mod measured;
mod obstacles;
mod sequences;

use crate::cells::Cells;
use crate::obstacles::Latches;
use atpg_sat_netlist::{Clocking, Protocol, Setup};
use chains::through_chains;
use full_scan::full_scan;
pub(crate) use measured::Unrolled;
use obstacles::obstacles;
use sequences::without_scan;

/// The cycle that a model stands for. Each has the design's columns, unless it says otherwise.
#[derive(Clone, Copy, Debug)]
pub enum Cycle<'a> {
    /// Every register is set, takes its data and is read.
    FullScan(&'a Setup),
    /// The same for changing a design: sources of X are inputs, nothing is held or constrained, and control and scan
    /// pins are outputs. So a fault without a test can be made part of it.
    Unconstrained,
    /// A capture between a load and an unload, in which each pattern chooses its pulses.
    Capture(&'a Protocol),
    /// The same with every clock pulsing.
    Pulsed(&'a Protocol),
    /// One shift, under a protocol that holds the ports as shifting does.
    Shift(&'a Protocol),
    /// One cycle without scan. Its columns are the ports, and then the flip-flops that tick, as state pairs.
    Sequential(&'a Setup, &'a Clocking),
    /// Full scan, with what is in the way of a test through chains.
    Obstacles(&'a Protocol, Latches),
}

impl<'a> Cycle<'a> {
    /// Whether it has only one time frame.
    pub(crate) fn is_combinational(self) -> bool {
        matches!(self, Self::FullScan(_) | Self::Unconstrained | Self::Obstacles(..))
    }

    pub(crate) fn unroll(self, cells: Cells<'a>) -> Unrolled<'a> {
        match self {
            Self::FullScan(setup) => full_scan(cells, setup, false),
            Self::Unconstrained => full_scan(cells, &Setup::default(), true),
            Self::Capture(protocol) | Self::Pulsed(protocol) | Self::Shift(protocol) => {
                through_chains(cells, protocol, matches!(self, Self::Shift(_)), !matches!(self, Self::Capture(_)))
            }
            Self::Sequential(setup, clocking) => without_scan(cells, setup, clocking),
            Self::Obstacles(protocol, latches) => obstacles(cells, protocol, latches),
        }
    }
}
