//! Patterns as the tester applies them through chains.

use crate::chains::{Chains, Position, sample};
use crate::lanes::Lanes;
use atpg_sat_netlist::{Applied, Column, Logic, LogicMatrix, Patterns, ResponseColumn};
use foldhash::fast::FixedState;
use std::hash::BuildHasher;

/// What happens between two loads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Capture {
    /// Nothing pulses, and the ports that the shift relies on keep their levels.
    Quiet,
    /// Nothing pulses.
    Idle,
    Pulsed,
}

/// A test, and the bits of it that are compared. Bits of a chain are given as they are when they enter it.
pub(crate) struct Program<'a> {
    pub(crate) chains: &'a Chains<'a>,
    pub(crate) patterns: &'a Patterns,
    /// What the good circuit gives, with X where the tester does not look.
    pub(crate) compared: &'a LogicMatrix,
    /// There is none for a pattern of several cycles.
    pub(crate) captures: &'a [Option<Capture>],
    /// Whether a loaded X is a random bit.
    pub(crate) fills: bool,
}

/// What each pattern of one cycle does between its load and its unload.
pub(crate) fn captures(chains: &Chains, patterns: &Patterns) -> Vec<Option<Capture>> {
    let (design, protocol) = (chains.structure.design, chains.protocol);
    let shift: Vec<Applied> = (0..design.inputs().len()).map(|input| protocol.in_shift(design, input)).collect();
    let classify = |row: usize| {
        let ports = (0..design.inputs().len()).chain(design.columns().drives());
        let applied =
            protocol.in_capture(design, &ports.map(|column| patterns.stimuli.get(row, column)).collect::<Vec<Logic>>());
        let is_kept = |input: usize| {
            let is_free =
                chains.shift.level(design.inputs()[input]) == Logic::X && design.as_bidirectional(input).is_none();
            is_free || applied[input] == shift[input]
        };
        match applied.contains(&Applied::Pulse) {
            true => Capture::Pulsed,
            false if (0..applied.len()).all(is_kept) => Capture::Quiet,
            false => Capture::Idle,
        }
    };
    (0..patterns.stimuli.rows()).map(|row| (patterns.cycles(row) == 1).then(|| classify(row))).collect()
}

impl Program<'_> {
    fn register(&self, (chain, position): Position) -> Option<usize> {
        self.chains.protocol.chains[chain].cells.get(position).map(|cell| cell.register)
    }

    /// The bit that a pattern loads into a position. Nothing is assumed of what follows the last pattern.
    pub(crate) fn loaded(&self, pattern: usize, position: Position) -> Lanes {
        let column = |register: usize| self.chains.structure.design.columns().stimulus(Column::Register(register));
        let bit = match self.register(position) {
            _ if pattern == self.captures.len() => Logic::X,
            Some(register) => self.chains.turned(position, self.patterns.stimuli.get(pattern, column(register))),
            None if self.patterns.has_other_padding => Logic::X,
            None => Logic::Zero,
        };
        if bit == Logic::X && self.fills {
            sample(FixedState::default().hash_one((pattern, position)))
        } else {
            Lanes::all(bit)
        }
    }

    /// The bit that it expects there, or X.
    pub(crate) fn expected(&self, pattern: usize, position: Position) -> Lanes {
        let column =
            |register: usize| self.chains.structure.design.columns().response(ResponseColumn::Register(register));
        let bit = self.register(position).map_or(Logic::X, |register| self.compared.get(pattern, column(register)));
        Lanes::all(self.chains.turned(position, bit))
    }
}
