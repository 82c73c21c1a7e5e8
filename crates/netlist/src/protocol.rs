//! A test through scan chains, with nothing left to infer.

use crate::{
    Applied, CellId, ChainEnds, Design, Expr, Logic, NetId, PinConstraint, Settings, Storage, StorageKind, Timing,
};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeSet;

/// One bit of state: a cell, and a position among its storage.
pub type StateBit = (CellId, usize);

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
    /// See [`Settings::mask`].
    pub mask: BTreeSet<usize>,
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
    /// The latches that are taken as X from caution, although a pattern may have them open.
    pub unsure: HashSet<StateBit>,
    /// The open latches on a gated clock whose data changes during a pulse. Where that clock is X, so are they: a real
    /// clock gate would hold its value or pass no pulse, but no three-valued simulator of the testbench can tell.
    pub exposed: HashSet<StateBit>,
    /// Every net after its sources, and the output of a latch that has a role after that latch's pins.
    pub order: Vec<NetId>,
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

/// The latches that no order of the nets can follow: those that read their own state, and those that lie on a loop
/// through latches or on the way from one such loop to another.
pub fn looped_latches(design: &Design) -> HashSet<StateBit> {
    let latches = || design.state_bits().filter(|(_, storage)| storage.kind != StorageKind::FlipFlop);
    let is_state = |leaf: &Expr| matches!(leaf, Expr::State(_) | Expr::InverseState(_));
    let reads_state = |storage: &Storage| storage.expressions().flat_map(Expr::leaves).any(is_state);
    let mut read: HashMap<CellId, Vec<NetId>> = HashMap::default();
    for ((cell, _), storage) in latches().filter(|(_, storage)| !reads_state(storage)) {
        read.entry(cell).or_default().extend(storage.pins().into_iter().map(|pin| design.cell_inputs(cell)[pin]));
    }
    let sources = |net: NetId| {
        design.sources(net).chain(design.driving_cells(net).filter_map(|cell| read.get(&cell)).flatten().copied())
    };
    // The nets of a loop are left when those without sources, and those without readers, are taken away one by one.
    let nets = if read.is_empty() { 0 } else { design.nets().len() };
    let mut neighbours: Vec<[Vec<NetId>; 2]> = vec![Default::default(); nets];
    for (net, source) in design.nets().take(nets).flat_map(|net| sources(net).map(move |source| (net, source))) {
        neighbours[net.index()][0].push(source);
        neighbours[source.index()][1].push(net);
    }
    let mut left: Vec<[usize; 2]> = neighbours.iter().map(|sides| [sides[0].len(), sides[1].len()]).collect();
    let mut due: Vec<NetId> = design.nets().take(nets).filter(|net| left[net.index()].contains(&0)).collect();
    while let Some(net) = due.pop() {
        for side in 0..2 {
            for &neighbour in &neighbours[net.index()][side] {
                let counts = &mut left[neighbour.index()];
                due.extend((!counts.contains(&0) && counts[1 - side] == 1).then_some(neighbour));
                counts[1 - side] -= 1;
            }
        }
    }
    let is_looped = |cell: CellId| design.cell_outputs(cell).iter().any(|net| !left[net.index()].contains(&0));
    latches().filter(|&(bit, storage)| reads_state(storage) || is_looped(bit.0)).map(|(bit, _)| bit).collect()
}

/// Whether gates lead from each net to a clock, a set or a reset.
pub fn control_nets(design: &Design) -> IndexVec<NetId, bool> {
    let mut is_control = index_vec![false; design.nets().len()];
    for ((cell, _), storage) in design.state_bits() {
        let pins = storage.controls().chain([&storage.clock]).flat_map(Expr::pins);
        pins.for_each(|pin| is_control[design.cell_inputs(cell)[pin]] = true);
    }
    for &net in design.order().iter().rev() {
        if is_control[net] {
            design.sources(net).for_each(|source| is_control[source] = true);
        }
    }
    is_control
}

/// The flip-flops with named pins from which gates and latches lead to a clock, a set or a reset, by name.
pub fn controlling_flip_flops(design: &Design) -> Vec<StateBit> {
    let nets = |cell: CellId, pins: Vec<usize>| pins.into_iter().map(move |pin| design.cell_inputs(cell)[pin]);
    let controls = |((cell, _), storage): (StateBit, &Storage)| {
        nets(cell, storage.controls().chain([&storage.clock]).flat_map(Expr::pins).collect())
    };
    let (mut due, mut seen, mut found): (Vec<NetId>, _, _) =
        (design.state_bits().flat_map(controls).collect(), HashSet::default(), BTreeSet::new());
    while let Some(net) = due.pop() {
        if !seen.insert(net) {
            continue;
        }
        due.extend(design.sources(net));
        for cell in design.driving_cells(net) {
            for (position, storage) in
                design.cells()[cell].kind.typed().iter().flat_map(|typed| &typed.storage).enumerate()
            {
                match storage.kind {
                    StorageKind::FlipFlop => _ = found.insert((design.cell_name(cell), cell, position)),
                    _ => due.extend(nets(cell, storage.next.pins())),
                }
            }
        }
    }
    found.into_iter().map(|(_, cell, position)| (cell, position)).collect()
}

impl Protocol {
    /// The last round in which a step narrows down what the answers of storage can do to further clocks and resets. A reset
    /// synchronizer needs round 3, and each further flip-flop on such a way one more.
    pub const ROUNDS: u8 = 5;

    /// The number of shifts in a load.
    pub fn longest(&self) -> usize {
        self.chains.iter().map(|chain| chain.cells.len()).max().unwrap_or(0)
    }

    /// The positions of the registers on the chains, rising.
    pub fn scanned(&self) -> Vec<usize> {
        // This runs for each written pattern, and marking is cheaper than sorting.
        let registers = || self.chains.iter().flat_map(|chain| &chain.cells).map(|link| link.register);
        let mut counts = vec![0; registers().max().map_or(0, |last| last + 1)];
        registers().for_each(|register| counts[register] += 1);
        counts.into_iter().enumerate().flat_map(|(register, count)| std::iter::repeat_n(register, count)).collect()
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

    /// What a pattern puts on each input in its capture cycle. A pulse that it leaves open is left out.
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
            init: self.init.clone(),
            timing: Some(self.timing),
            is_whole: true,
        }
    }
}
