//! The columns of a model of several cycles.

use crate::{Column, Columns, Schedule};

/// The order of the columns of one schedule. Both rows start as those of a single cycle do.
///
/// A stimulus goes on with the ports of each later cycle. Under full scan at speed, it ends with whether a shift
/// launches, and with the bit that is shifted in. A response goes on with the outputs of each earlier cycle, if those
/// are measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnrolledColumns {
    /// Those of a single cycle.
    pub single: Columns,
    /// The schedule.
    pub schedule: Schedule,
    has_shift: bool,
}

impl UnrolledColumns {
    /// The columns of a schedule under full scan, or else through chains.
    pub fn new(single: Columns, schedule: Schedule, is_full_scan: bool) -> Self {
        Self { single, schedule, has_shift: is_full_scan && schedule.at_speed.is_some() }
    }

    /// Where the ports of a cycle after the first start.
    fn start(self, cycle: usize) -> usize {
        self.single.stimulus_width() + (cycle - 1) * (self.single.inputs + self.single.drives)
    }

    /// The position of a column of one cycle. Only the first has registers.
    pub fn stimulus(self, cycle: usize, column: Column) -> usize {
        match column {
            Column::Input(input) if cycle > 0 => self.start(cycle) + input,
            Column::Drive(port) if cycle > 0 => self.start(cycle) + self.single.inputs + port,
            _ => self.single.stimulus(column),
        }
    }

    /// The positions of whether a shift launches, and of its bit.
    pub fn shift(self) -> Option<[usize; 2]> {
        self.has_shift.then(|| [0, 1].map(|offset| self.start(self.schedule.cycles) + offset))
    }

    /// The number of bits in a stimulus.
    pub fn stimulus_width(self) -> usize {
        self.shift().map_or(self.start(self.schedule.cycles), |[_, last]| last + 1)
    }

    /// The number of bits in a response.
    pub fn response_width(self) -> usize {
        let early = if self.schedule.measures_early { self.schedule.last() } else { 0 };
        self.single.response_width() + early * self.single.outputs
    }

    /// The cycle and the output of a response column, if that is measured before the last cycle.
    pub fn early_output(self, position: usize) -> Option<(usize, usize)> {
        let offset = position.checked_sub(self.single.response_width())?;
        Some((offset / self.single.outputs, offset % self.single.outputs))
    }
}
