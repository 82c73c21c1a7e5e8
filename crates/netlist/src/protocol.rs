//! A test through scan chains, with nothing left to infer.

use crate::{Applied, CellId, ChainEnds, Design, Logic, PinConstraint, Settings, StateBit, Timing};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;

/// An input pin on the way from one cell of a chain to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tap {
    /// The cell.
    pub cell: CellId,
    /// The pin's position.
    pub pin: usize,
    /// Whether it carries the inverse of what entered the chain.
    pub is_inverted: bool,
}

/// A flip-flop of a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScanCell {
    /// Its position among the design's registers.
    pub register: usize,
    /// Whether it holds the inverse of what entered the chain.
    pub is_inverted: bool,
    /// The position of the input that clocks it in shift.
    pub clock: usize,
    /// Where it is fed, unless that is inside a cell.
    pub tap: Option<Tap>,
}

/// A scan chain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// The position of its input.
    pub input: usize,
    /// The position of its output.
    pub output: usize,
    /// Its flip-flops, from the input on.
    pub cells: Vec<ScanCell>,
    /// Its lock-up latches.
    pub latches: Vec<StateBit>,
    /// Whether the output shows the inverse of what entered.
    pub is_inverted: bool,
}

/// The lock-up latches of some chains.
pub fn lock_ups(chains: &[Chain]) -> HashSet<StateBit> {
    chains.iter().flat_map(|chain| &chain.latches).copied().collect()
}

/// What a bit of state does in a capture cycle. One that has no role is X.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A flip-flop of a chain.
    Scan {
        /// Whether it takes its value when the pulse ends, not when it starts.
        is_trailing: bool,
        /// Whether its clock or reset is under control only while the ports are as in shift.
        is_uncontrolled: bool,
    },
    /// A latch that is open while the clocks are off.
    Open,
    /// A latch that is closed then.
    Closed,
    /// A register that the first cycles leave at this value.
    Constant(bool),
}

impl Role {
    /// Whether it is a scan cell whose clock or reset the ports control only while they are as in shift.
    pub fn is_uncontrolled(&self) -> bool {
        matches!(self, Self::Scan { is_uncontrolled: true, .. })
    }
}

/// A whole set-up, and what it makes of the design's storage.
///
/// A stimulus and a response have the design's own columns. That of a clock or reset is 1 for a
/// pulse, and that of a register off the chains means nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Protocol {
    /// For each input.
    pub pin_constraints: Vec<PinConstraint>,
    /// The chains.
    pub chains: Vec<Chain>,
    /// The inputs that switch the scan cells from their data to their chains, rising.
    pub scan_enables: Vec<usize>,
    /// See [`Settings::mask`].
    pub mask: BTreeSet<usize>,
    /// Those of [`Settings::masked_cells`] that are on a chain.
    pub masked_cells: BTreeSet<usize>,
    /// See [`Settings::init`].
    pub init: Vec<Vec<(usize, Applied)>>,
    /// The times within a cycle.
    pub timing: Timing,
    /// The storage that is not X.
    pub roles: HashMap<StateBit, Role>,
    /// The pairs of inputs that may not pulse in one capture cycle.
    pub interacting_clocks: Vec<[usize; 2]>,
    /// Whether some value is taken as X only because a race cannot be ruled out.
    pub is_cautious: bool,
    /// Whether a path leads from a clock to some data pin. Where a constant blocks it, a fault may open it.
    pub has_clock_as_data: bool,
    /// Whether a simulator can shift only once the cells hold 0 or 1, since some of them cancel out on the shift path.
    pub needs_known_start: bool,
    /// The latches that are taken as X from caution, although a pattern may have them open.
    pub unsure: HashSet<StateBit>,
    /// The latches that are set or reset throughout a shift, so that a load leaves them known.
    pub reset_in_shift: HashSet<StateBit>,
}

/// What is on each input in each cycle of an `init` sequence, or in the one idle cycle that stands for none.
pub fn first_cycles(
    design: &Design,
    pin_constraints: &[PinConstraint],
    init: &[Vec<(usize, Applied)>],
) -> Vec<Vec<Applied>> {
    let mut levels: Vec<Applied> =
        pin_constraints.iter().enumerate().map(|(input, constraint)| constraint.at_rest(design, input)).collect();
    let mut cycles = if init.is_empty() { vec![levels.clone()] } else { Vec::new() };
    for changes in init {
        let mut cycle = levels.clone();
        for &(input, applied) in changes {
            cycle[input] = applied;
            levels[input] =
                if applied == Applied::Pulse { pin_constraints[input].pulses_from().into() } else { applied };
        }
        cycles.push(cycle);
    }
    cycles
}

impl Protocol {
    /// The last round in which a step narrows down what the answers of storage can do to further clocks and resets. A reset
    /// synchronizer needs round 3, and each further flip-flop on such a way one more.
    pub const ROUNDS: u8 = 5;

    /// The positions of the inputs that are clocks.
    pub fn clocks(&self) -> impl Iterator<Item = usize> {
        (0..self.pin_constraints.len()).filter(|&input| matches!(self.pin_constraints[input], PinConstraint::Clock(_)))
    }

    /// The number of shifts in a load.
    pub fn longest(&self) -> usize {
        self.chains.iter().map(|chain| chain.cells.len()).max().unwrap_or(0)
    }

    /// All cycles of a test with so many patterns and capture cycles. A load has one cycle before its shifts.
    pub fn tester_cycles(&self, patterns: usize, captures: usize) -> u64 {
        let loads = if patterns == 0 { 0 } else { patterns as u64 + 1 };
        (self.init.len().max(1) + captures) as u64 + loads * (1 + self.longest() as u64)
    }

    /// The positions of the registers on the chains, rising.
    pub fn scanned(&self) -> Vec<usize> {
        // This runs for each written pattern, and marking is cheaper than sorting.
        let registers = || self.chains.iter().flat_map(|chain| &chain.cells).map(|cell| cell.register);
        let mut counts = vec![0; registers().max().map_or(0, |last| last + 1)];
        registers().for_each(|register| counts[register] += 1);
        let mut scanned = Vec::with_capacity(counts.len());
        counts.into_iter().enumerate().for_each(|(register, count)| (0..count).for_each(|_| scanned.push(register)));
        scanned
    }

    /// Those of them that an unload compares.
    pub fn compared(&self) -> Vec<usize> {
        self.scanned().into_iter().filter(|register| !self.masked_cells.contains(register)).collect()
    }

    /// The level at which an input makes the chains shift, if it is a scan enable.
    pub fn scan_enable_level(&self, input: usize) -> Option<bool> {
        let PinConstraint::Data { shift, .. } = self.pin_constraints[input] else { return None };
        shift?.known().filter(|_| self.scan_enables.contains(&input))
    }

    /// The role of the register at this position.
    pub fn role(&self, design: &Design, register: usize) -> Option<Role> {
        self.roles.get(&design.registers()[register].bit()).copied()
    }

    /// What is on an input while the chains shift. A chain's own input is 0 until it is given data.
    pub fn in_shift(&self, design: &Design, input: usize) -> Applied {
        match self.pin_constraints[input] {
            PinConstraint::Clock(_) => Applied::Pulse,
            _ if self.chains.iter().any(|chain| chain.input == input) => false.into(),
            PinConstraint::Data { shift: Some(value), .. } => Applied::Level(value),
            constraint => constraint.at_rest(design, input),
        }
    }

    /// What a stimulus, or the [ports](crate::Patterns::ports) of a capture cycle, put on each input. A pulse that is left
    /// open is left out.
    pub fn in_capture(&self, design: &Design, stimulus: &[Logic]) -> Vec<Applied> {
        let drives = &stimulus[stimulus.len() - design.bidirectional().len()..];
        let applied = |(input, (&constraint, &bit)): (usize, (&PinConstraint, &Logic))| match (
            constraint.off(),
            constraint.fixed(),
            bit,
        ) {
            (Some(_), _, Logic::One) => Applied::Pulse,
            (Some(level), ..) | (_, Some(level), Logic::X) => level.into(),
            _ if constraint == PinConstraint::Unknown => constraint.at_rest(design, input),
            // X allows all of 0, 1 and Z, so a port that is only half open is given one of its choices.
            _ => match (design.as_bidirectional(input).map(|port| drives[port]), bit) {
                (Some(Logic::Zero), _) if constraint.fixed().is_none() => Applied::Undriven,
                (Some(Logic::One), Logic::X) => false.into(),
                _ => Applied::Level(bit),
            },
        };
        self.pin_constraints.iter().zip(stimulus).enumerate().map(applied).collect()
    }

    /// Puts what is on an input in a capture cycle into a stimulus. Tells whether it can be there.
    pub fn set_input(&self, design: &Design, stimulus: &mut [Logic], input: usize, applied: Applied) -> bool {
        stimulus[input] = match (self.pin_constraints[input].off(), applied) {
            (Some(_), Applied::Pulse) => Logic::One,
            (Some(off), _) if applied == off.into() => Logic::Zero,
            (Some(_), _) | (_, Applied::Pulse) => return false,
            (_, Applied::Level(value)) => value,
            (_, Applied::Undriven) => Logic::X,
        };
        if let Some(port) = design.as_bidirectional(input) {
            stimulus[stimulus.len() - design.bidirectional().len() + port] = match applied {
                Applied::Undriven => Logic::Zero,
                Applied::Level(Logic::X) => Logic::X,
                _ => Logic::One,
            };
        }
        true
    }

    /// A stimulus as users see it: the inputs, then the registers on the chains.
    pub fn spell_stimulus(&self, design: &Design, stimulus: &[Logic]) -> String {
        let cells = self.scanned().into_iter().map(|register| stimulus[self.pin_constraints.len() + register].symbol());
        self.in_capture(design, stimulus).into_iter().map(Applied::symbol).chain(cells).collect()
    }

    /// A response likewise.
    pub fn spell_response(&self, design: &Design, response: &[Logic]) -> String {
        let (ports, registers) = response.split_at(design.outputs().len());
        let cells = self.scanned().into_iter().map(|register| registers[register]);
        ports.iter().copied().chain(cells).map(Logic::symbol).collect()
    }

    /// The settings that give this protocol again.
    pub fn settings(&self) -> Settings {
        let ends = |chain: &Chain| ChainEnds { input: chain.input, output: chain.output, place: None };
        Settings {
            pin_constraints: self
                .pin_constraints
                .iter()
                .copied()
                .enumerate()
                .filter(|&(_, constraint)| constraint != PinConstraint::FREE)
                .collect(),
            chains: Some(self.chains.iter().map(ends).collect()),
            mask: self.mask.clone(),
            masked_cells: self.masked_cells.clone(),
            init: self.init.clone(),
            timing: Some(self.timing),
            is_whole: true,
            ..Settings::default()
        }
    }
}
