//! A test without scan: sequences of clock cycles from the unknown state.

use crate::{Applied, Column, Columns, Design, Logic, NetId, StateBit};

/// How a design runs, as `docs/sequences.md` defines it.
///
/// A stimulus is the inputs of one cycle and then the drives, and a response is its outputs. A clock's column says whether
/// it pulses. An undriven port has the value 0. No pulse and no drive is X.
///
/// A state is [`Self::registers`], then [`Self::clock_gates`], and then [`Self::remembered_ports`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Clocking {
    /// The position of each input that pulses, rising, with its off level.
    pub clocks: Vec<(usize, bool)>,
    /// Whether each cycle chooses its pulses. If not, there is at most one clock, and it pulses in every cycle.
    pub chooses_pulses: bool,
    /// The pairs of clocks that never pulse in the same cycle.
    pub interacting_clocks: Vec<[usize; 2]>,
    /// The positions of the registers that keep their values from one cycle to the next, rising. Any other is X.
    pub registers: Vec<usize>,
    /// The latches of clock gates that do so. Any other is open between two cycles, or clocks nothing.
    pub clock_gates: Vec<StateBit>,
    /// The ports whose change at the start of a cycle can move storage. What any other had before is X.
    pub remembered_ports: Vec<Column>,
    /// The three-state nets whose enables the ports alone decide. No cycle may let their drivers fight.
    pub guarded_nets: Vec<NetId>,
    /// Whether a value may be X only because a race cannot be ruled out, so that a fault may have a test that no search sees.
    pub is_cautious: bool,
}

impl Clocking {
    /// The columns of the patterns.
    pub fn columns(design: &Design) -> Columns {
        Columns { registers: 0, ..design.columns() }
    }

    /// The off level of an input, if it is a clock.
    pub fn off(&self, input: usize) -> Option<bool> {
        self.clocks.binary_search_by_key(&input, |&(clock, _)| clock).ok().map(|at| self.clocks[at].1)
    }

    /// Whether this input is a clock.
    pub fn is_clock(&self, input: usize) -> bool {
        self.off(input).is_some()
    }

    /// The storage of a state, in its order.
    pub fn storage<'a>(&'a self, design: &'a Design) -> impl Iterator<Item = StateBit> {
        let registers = self.registers.iter().map(|&register| design.registers()[register].bit());
        registers.chain(self.clock_gates.iter().copied())
    }

    /// The positions in a state, with each of its three parts in the order of the names.
    pub fn by_name(&self, design: &Design) -> Vec<usize> {
        let registers = self.registers.iter().map(|&register| (0, design.registers()[register].name.clone()));
        let gates = self.clock_gates.iter().map(|&(cell, _)| (1, design.cell_name(cell).into_owned()));
        let ports = self.remembered_ports.iter().map(|&port| match port {
            Column::Drive(port) => (3, design.input_name(design.bidirectional()[port]).to_owned()),
            Column::Input(input) | Column::Register(input) => (2, design.input_name(input).to_owned()),
        });
        let mut named: Vec<((u8, String), usize)> = registers.chain(gates).chain(ports).zip(0..).collect();
        named.sort_unstable();
        named.into_iter().map(|(_, position)| position).collect()
    }

    /// What a stimulus puts on each input.
    pub fn applied(&self, design: &Design, stimulus: &[Logic]) -> Vec<Applied> {
        let (inputs, drives) = stimulus.split_at(design.inputs().len());
        let mut applied: Vec<Applied> = inputs.iter().copied().map(Applied::Level).collect();
        for &(clock, off) in &self.clocks {
            applied[clock] =
                if self.chooses_pulses && inputs[clock] != Logic::One { off.into() } else { Applied::Pulse };
        }
        for (&input, _) in design.bidirectional().iter().zip(drives).filter(|&(_, &drive)| drive == Logic::Zero) {
            applied[input] = Applied::Undriven;
        }
        applied
    }

    /// Makes a stimulus put this on an input. Gives whether a cycle can do that.
    pub fn set_input(&self, design: &Design, stimulus: &mut [Logic], input: usize, applied: Applied) -> bool {
        let port = design.as_bidirectional(input);
        stimulus[input] = match (self.off(input), applied) {
            (Some(_), Applied::Pulse) => Logic::One,
            (Some(off), _) if self.chooses_pulses && applied == off.into() => Logic::Zero,
            (Some(_), _) | (None, Applied::Pulse) => return false,
            (None, Applied::Level(value)) => value,
            (None, Applied::Undriven) => port.map_or(Logic::X, |_| Logic::Zero),
        };
        if let Some(port) = port {
            stimulus[Self::columns(design).stimulus(Column::Drive(port))] = (applied != Applied::Undriven).into();
        }
        true
    }
}
