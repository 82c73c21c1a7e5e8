//! What a user, or a file's header, says about a test through scan chains.

use crate::{Applied, Exceptions, PinConstraint};
use std::collections::{BTreeMap, BTreeSet};

/// 100 ns, at which any tester can shift.
const USUAL_PERIOD: u64 = 100_000;
/// The strobe, and the start and the end of a pulse, as parts of the period. Inputs have long settled by then.
const USUAL_PERCENTAGES: [u64; 3] = [40, 45, 55];

/// The times within a tester cycle, in picoseconds. Inputs change at its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// Its length.
    pub period: u64,
    /// When outputs are measured.
    pub strobe: u64,
    /// When a pulse starts and ends.
    pub pulse: [u64; 2],
    /// The functional period, which lies between a launch and its capture. It is at most the period.
    pub at_speed: Option<u64>,
}

impl Timing {
    /// The shortest functional period. The edges between a launch and its capture must fall on different picoseconds.
    pub const FASTEST: u64 = 50;

    /// The usual times for a cycle of this length.
    pub fn of(period: u64) -> Self {
        let [strobe, start, end] = USUAL_PERCENTAGES.map(|percentage| period * percentage / 100);
        Self { period, strobe, pulse: [start, end], at_speed: None }
    }

    /// Whether the measure comes after the inputs and before the pulse, and all lie within the cycle.
    pub fn is_in_order(self) -> bool {
        [0, self.strobe, self.pulse[0], self.pulse[1], self.period].is_sorted_by(|a, b| a < b)
    }
}

impl Default for Timing {
    fn default() -> Self {
        Self::of(USUAL_PERIOD)
    }
}

/// The ports at the ends of a chain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChainEnds {
    /// The position of its input.
    pub input: usize,
    /// The position of its output.
    pub output: usize,
    /// The file and line that name it.
    pub place: Option<(String, u32)>,
}

/// Any part of a set-up for scan chains. Ports are known by their positions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The inputs of which something is said.
    pub pin_constraints: BTreeMap<usize, PinConstraint>,
    /// The chains, if they are named.
    pub chains: Option<Vec<ChainEnds>>,
    /// The outputs that are never compared.
    pub mask: BTreeSet<usize>,
    /// The positions of the registers that are never compared.
    pub masked_cells: BTreeSet<usize>,
    /// The cycles that are applied once, first. A level lasts until a later cycle changes it.
    pub init: Vec<Vec<(usize, Applied)>>,
    /// The times within a cycle.
    pub timing: Option<Timing>,
    /// The timing exceptions. They count under full scan too, and are no part of a [protocol](crate::Protocol).
    pub exceptions: Exceptions,
    /// Whether they came with a file that was made under just these settings. A port of which they say nothing is
    /// then plain data, and nothing is inferred.
    pub is_whole: bool,
}

impl Settings {
    /// These settings, with the parts that `others` has in place of their own.
    #[must_use]
    pub fn overridden_by(self, others: Self) -> Self {
        let mut all = Self {
            pin_constraints: self
                .pin_constraints
                .iter()
                .chain(&others.pin_constraints)
                .map(|(&input, &constraint)| (input, constraint))
                .collect(),
            chains: others.chains.clone().or(self.chains.clone()),
            mask: self.mask.union(&others.mask).copied().collect(),
            masked_cells: self.masked_cells.union(&others.masked_cells).copied().collect(),
            init: if others.init.is_empty() { &self.init } else { &others.init }.clone(),
            timing: others.timing.or(self.timing),
            exceptions: self.exceptions.union(&others.exceptions),
            is_whole: false,
        };
        let ends = |settings: &Self| {
            settings.chains.iter().flatten().map(|ends| [ends.input, ends.output]).collect::<Vec<_>>()
        };
        all.is_whole = [self, others].iter().any(|part| {
            part.is_whole
                && (&part.pin_constraints, &part.init, ends(part)) == (&all.pin_constraints, &all.init, ends(&all))
        });
        all
    }
}
