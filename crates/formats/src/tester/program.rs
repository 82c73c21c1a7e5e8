//! Patterns as the tester applies them: first cycles, and then for each a load and its capture cycles.
//!
//! A load is one cycle that puts the ports as in shift, and then as many shifts as the longest chain
//! has cells. It unloads the pattern before. A shorter chain gets 0 first, and is not compared at the end.

use super::speed::{Speed, timings};
use atpg_sat_netlist::{
    Applied, Chain, Column, Design, Logic, Patterns, PinConstraint, Protocol, ResponseColumn, Role, Timing,
    control_nets, first_cycles,
};

/// One of the tester's pins: an input, an output or both.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pin<'a> {
    pub(crate) name: &'a str,
    pub(crate) input: Option<usize>,
    pub(crate) output: Option<usize>,
}

/// The inputs in their order, and then the other outputs.
pub(crate) fn pins(design: &Design) -> Vec<Pin<'_>> {
    let input = |input: usize| Pin { name: design.input_name(input), input: Some(input), output: None };
    let mut pins: Vec<Pin> = (0..design.inputs().len()).map(input).collect();
    for output in 0..design.outputs().len() {
        match design.output_as_bidirectional(output) {
            Some(port) => pins[design.bidirectional()[port]].output = Some(output),
            None => pins.push(Pin { name: design.output_name(output), input: None, output: Some(output) }),
        }
    }
    pins
}

impl Pin<'_> {
    /// What it does in a cycle, as STIL usually spells it.
    pub(crate) fn symbol(self, applied: &[Applied], expected: &[Logic]) -> char {
        match (self.input.map(|input| applied[input]), self.output.and_then(|output| expected.get(output)?.known())) {
            (None | Some(Applied::Undriven), Some(level)) => compared(level.into()),
            (None, None) => 'X',
            (Some(Applied::Level(value)), _) => driven(value),
            (Some(other), _) => other.symbol(),
        }
    }
}

pub(crate) fn driven(value: Logic) -> char {
    if value == Logic::X { 'N' } else { value.symbol() }
}

pub(crate) fn compared(value: Logic) -> char {
    value.known().map_or('X', |level| if level { 'H' } else { 'L' })
}

/// A cycle between a load and its unload.
pub(crate) struct Capture {
    pub(crate) speed: Speed,
    pub(crate) applied: Vec<Applied>,
    pub(crate) expected: Vec<Logic>,
}

/// Patterns with their design and protocol.
#[derive(Clone, Copy, Debug)]
pub struct Program<'a> {
    /// The design.
    pub design: &'a Design,
    /// How its chains are used.
    pub protocol: &'a Protocol,
    /// The patterns.
    pub patterns: &'a Patterns,
}

impl Program<'_> {
    pub(crate) fn count(self) -> usize {
        self.patterns.numbers.len()
    }

    pub(crate) fn first_cycles(self) -> Vec<Vec<Applied>> {
        first_cycles(self.design, &self.protocol.pin_constraints, &self.protocol.init)
    }

    /// The inputs in a shift.
    pub(crate) fn shift(self) -> Vec<Applied> {
        (0..self.design.inputs().len()).map(|input| self.protocol.in_shift(self.design, input)).collect()
    }

    /// The inputs of a cycle, with the pulses taken out.
    pub(crate) fn at_rest(self, cycle: &[Applied]) -> Vec<Applied> {
        let level = |(&applied, constraint): (&Applied, &PinConstraint)| {
            if applied == Applied::Pulse { constraint.pulses_from().into() } else { applied }
        };
        cycle.iter().zip(&self.protocol.pin_constraints).map(level).collect()
    }

    /// The inputs that pulse in some cycle.
    pub(crate) fn pulsing(self) -> Vec<usize> {
        let is_in_init =
            |input: usize| self.protocol.init.iter().flatten().any(|&change| change == (input, Applied::Pulse));
        (0..self.design.inputs().len())
            .filter(|&input| self.protocol.pin_constraints[input].off().is_some() || is_in_init(input))
            .collect()
    }

    /// The times of each of [`Speed::ALL`].
    pub(crate) fn timings(self) -> [Timing; 3] {
        // Of storage without a role, the edge is not known.
        let ignores_trailing_edge = |role: Option<&Role>| {
            matches!(role, Some(Role::Scan { is_trailing: false, .. } | Role::Open | Role::Constant(_)))
        };
        let switched = |pattern: usize| match &self.captures(pattern)[..] {
            [.., launch, last] if last.speed == Speed::Fast => {
                let [before, after] = [launch, last].map(|cycle| self.at_rest(&cycle.applied));
                (0..before.len()).filter(|&input| before[input] != after[input]).collect()
            }
            _ => Vec::new(),
        };
        // After a narrow launch, a slow input may arrive while the capture's pulse is on. On a clock that is an edge.
        let switches_only_data = || {
            let (is_control, mut inputs) = (control_nets(self.design), (0..self.count()).flat_map(switched).peekable());
            inputs.peek().is_some() && inputs.all(|input| !is_control[self.design.inputs()[input]])
        };
        let is_launch_narrow = self.patterns.is_at_speed()
            && self.design.state_bits().all(|(bit, _)| ignores_trailing_edge(self.protocol.roles.get(&bit)))
            && switches_only_data();
        timings(self.protocol.timing, is_launch_narrow)
    }

    /// A pattern's cycles between its load and its unload.
    pub(crate) fn captures(self, pattern: usize) -> Vec<Capture> {
        let Self { design, protocol, patterns } = self;
        let capture = |cycle: usize| {
            let applied = protocol.in_capture(design, &patterns.ports(design.columns(), pattern, cycle));
            let mut expected = patterns.outputs(design.columns(), pattern, cycle);
            for (output, bit) in expected.iter_mut().enumerate() {
                let port = design.output_as_bidirectional(output).map(|port| design.bidirectional()[port]);
                if protocol.mask.contains(&output) || port.is_some_and(|input| applied[input] != Applied::Undriven) {
                    *bit = Logic::X;
                }
            }
            let speed = match (patterns.sequel(pattern).is_at_speed, patterns.cycles(pattern) - cycle) {
                (true, 2) => Speed::Launch,
                (true, 1) => Speed::Fast,
                _ => Speed::Slow,
            };
            Capture { speed, applied, expected }
        };
        (0..patterns.cycles(pattern)).map(capture).collect()
    }

    /// What a chain's input gets for a pattern, in the order of time.
    pub(crate) fn load(self, pattern: usize, chain: &Chain) -> Vec<Logic> {
        let (stimuli, columns) = (&self.patterns.stimuli, self.design.columns());
        let loaded = |register: usize| stimuli.get(pattern, columns.stimulus(Column::Register(register)));
        chain.cells.iter().rev().map(|cell| loaded(cell.register) ^ cell.is_inverted.into()).collect()
    }

    /// What its output must show afterwards.
    pub(crate) fn unload(self, pattern: usize, chain: &Chain) -> Vec<Logic> {
        let (responses, columns) = (&self.patterns.responses, self.design.columns());
        let captured = |register: usize| match self.protocol.masked_cells.contains(&register) {
            true => Logic::X,
            false => responses.get(pattern, columns.response(ResponseColumn::Register(register))),
        };
        let cells = chain.cells.iter().rev();
        cells.map(|cell| captured(cell.register) ^ (cell.is_inverted != chain.is_inverted).into()).collect()
    }
}
