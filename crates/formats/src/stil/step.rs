//! What a file applies, in its own signals.

use super::waveforms::Times;
use atpg_sat_netlist::{Applied, Logic};

/// What a signal drives, and what it expects.
pub(super) type Act = (Applied, Logic);

/// One cycle, or all the cycles of a `Shift` block.
#[derive(Clone, Debug)]
pub(super) struct Step<'a> {
    /// The statement of a pattern that it comes from, counted from the first, and that statement's line.
    pub(super) call: usize,
    pub(super) line: u32,
    /// The label and the annotation that came last since the step before.
    pub(super) label: Option<&'a str>,
    pub(super) note: Option<&'a str>,
    /// By signal.
    pub(super) acts: Vec<Act>,
    /// The signals that pulse, each with its off level.
    pub(super) offs: Vec<(usize, bool)>,
    pub(super) fixed: Vec<usize>,
    pub(super) times: Times,
    /// The position of its waveform table.
    pub(super) table: usize,
    /// In a shift, the signals that get data, with what they do in each cycle.
    pub(super) streams: Option<Vec<(usize, Vec<Act>)>>,
}
