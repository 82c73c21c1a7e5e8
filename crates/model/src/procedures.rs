//! The procedures: how a test gets values into a design, which steps it takes, and what it then sees.
//!
//! `docs/scan.md` defines the cycle through chains, and `docs/sequences.md` the one without scan.

use crate::cells::{Cells, Fights, Unknown, View};
use crate::obstacles::{Access, Latches, access, cautious_cells};
use crate::sites::Side;
use crate::step::Unroller;
use crate::time::{Behaviour, Frame, Ports, Stage};
use crate::{Line, StatePair};
use atpg_sat_netlist::{
    Applied, Blocker, CellId, CellKind, Clocking, Column, Driver, NetId, PinConstraint, Protocol, ResponseColumn, Role,
    Setup, StateBit, StorageKind, lock_ups, looped_latches,
};
use foldhash::HashMap;
use index_vec::IndexVec;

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

/// A cycle whose columns and constraints are made.
pub(crate) struct Unrolled<'a> {
    pub(crate) cells: Cells<'a>,
    /// Each net's line when the outputs are measured.
    pub(crate) nets: IndexVec<NetId, Line>,
    /// Whether there is a fight then, for each net that can have one.
    pub(crate) fights: Vec<(NetId, Line)>,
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
                through_chains(cells, protocol, self)
            }
            Self::Sequential(setup, clocking) => without_scan(cells, setup, clocking),
            Self::Obstacles(protocol, latches) => obstacles(cells, protocol, latches),
        }
    }
}

/// A cycle up to its measure.
struct Measured<'a> {
    unroller: Unroller<'a>,
    frame: Frame,
    nets: IndexVec<NetId, Line>,
    fights: Vec<(NetId, Line)>,
    outputs: Vec<Line>,
}

impl<'a> Measured<'a> {
    fn new(mut unroller: Unroller<'a>, frame: Frame) -> Self {
        let (design, (nets, found)) = (unroller.cells.design, unroller.lower_whole(frame));
        let Cells { gates, sites, .. } = &mut unroller.cells;
        let all = found.into_iter().map(|(net, fights)| (net, [fights.among_drivers, fights.with_tester].concat()));
        let fights = all.filter(|(_, all)| !all.is_empty()).map(|(net, all)| (net, gates.or(&all))).collect();
        let port = |(&net, site): (&NetId, Option<_>)| {
            site.map_or(nets[net], |site| sites.pass(gates, site, Side::Value, nets[net]))
        };
        let outputs = design.outputs().iter().zip(design.output_sites()).map(port).collect();
        Self { unroller, frame, nets, fights, outputs }
    }

    fn forbid_fights(&mut self) {
        self.fights.iter().for_each(|&(_, fight)| self.unroller.cells.gates.builder.constrain(!fight));
    }

    /// The next response column, or a line that is one only once a blocker is lifted.
    fn observe(&mut self, line: Line, blocker: Option<Blocker>) {
        let builder = &mut self.unroller.cells.gates.builder;
        match blocker {
            Some(blocker) => builder.unseen_output(line, blocker),
            None => builder.output(line),
        }
    }

    /// Observes the output ports, and then these registers after a frame. Each is paired with its stimulus column.
    fn observe_state(&mut self, frame: Frame, registers: impl Iterator<Item = usize>) {
        let design = self.unroller.cells.design;
        std::mem::take(&mut self.outputs).into_iter().for_each(|line| self.observe(line, None));
        for (pair, register) in registers.enumerate() {
            let next = self.unroller.ask(frame, |levels| levels.state(design.registers()[register].bit()));
            self.observe(next, None);
            self.unroller.cells.gates.builder.pair(StatePair {
                next: design.columns().response(ResponseColumn::Register(pair)),
                present: design.columns().stimulus(Column::Register(pair)),
            });
        }
    }

    fn pin(&mut self, cell: CellId, pin: usize) -> Line {
        self.unroller.ask(self.frame, |levels| levels.pin(cell, pin))
    }

    /// Gives a line to each pin that no function reads, and notes those that matter all the same. Those of the cells
    /// that `is_seen` picks are outputs.
    fn note_unseen_pins(&mut self, is_seen: impl Fn(CellId) -> bool) {
        let design = self.unroller.cells.design;
        let may_leave_pins =
            |kind: &CellKind| design.has_cuts() || matches!(kind, CellKind::Typed(_) | CellKind::Table(_));
        for (id, cell) in design.cells().iter_enumerated().filter(|(_, cell)| may_leave_pins(&cell.kind)) {
            for pin in 0..cell.pins().len() {
                let line = self.pin(id, pin);
                if design.is_cut(id, pin) {
                    self.observe(line, Some(Blocker::Loop));
                }
            }
            for (pin, blocker) in cell.kind.typed().iter().flat_map(|typed| typed.unseen_pins()) {
                let line = self.pin(id, pin);
                self.observe(line, Some(blocker).filter(|_| !is_seen(id)));
            }
        }
    }

    fn observe_scan_pins(&mut self) {
        let (design, mut known) = (self.unroller.cells.design, HashMap::default());
        for cell in design.registers().iter().map(|register| register.cell) {
            let Some(typed) = design.cells()[cell].kind.typed() else { continue };
            for &pin in known.entry(std::ptr::from_ref(typed)).or_insert_with(|| typed.scan_pins()).iter() {
                let line = self.pin(cell, pin);
                self.observe(line, None);
            }
        }
    }

    fn finish(self) -> Unrolled<'a> {
        Unrolled { cells: self.unroller.cells, nets: self.nets, fights: self.fights }
    }
}

fn full_scan<'a>(mut cells: Cells<'a>, setup: &Setup, sees_scan_pins: bool) -> Unrolled<'a> {
    let (design, builder) = (cells.design, &mut cells.gates.builder);
    let levels = (0..design.inputs().len()).map(|input| builder.input(setup.held(input))).collect();
    let loads =
        design.registers().iter().map(|register| (register.bit(), Behaviour::Ideal(builder.input(None)))).collect();
    let drives = design.bidirectional().iter().map(|&input| builder.input(setup.held(input).map(|_| true))).collect();
    let ports = Ports { levels, drives };

    let mut cycle = Measured::new(Unroller::new(cells, ports.clone(), loads), Frame::START);
    cycle.forbid_fights();
    let end = cycle.unroller.step(&ports, true);
    cycle.observe_state(end, 0..design.registers().len());
    cycle.note_unseen_pins(|_| false);
    if sees_scan_pins {
        cycle.observe_scan_pins();
    }
    cycle.finish()
}

fn obstacles<'a>(mut cells: Cells<'a>, protocol: &Protocol, latches: Latches) -> Unrolled<'a> {
    let (design, builder, access) = (cells.design, &mut cells.gates.builder, access(protocol, latches));
    let level = |constraint: &PinConstraint| match constraint {
        PinConstraint::Unknown => builder.unknown(),
        _ => builder.input(constraint.fixed()),
    };
    let levels = protocol.pin_constraints.iter().map(level).collect();
    let passed = design.state_bits().filter(|&(bit, _)| access(bit) == Access::Passed);
    let mut loads: HashMap<StateBit, Behaviour> = passed.map(|(bit, _)| (bit, Behaviour::Transparent)).collect();
    for bit in design.registers().iter().map(|register| register.bit()) {
        let start = match access(bit) {
            Access::Passed => continue,
            Access::Direct => builder.input(None),
            Access::Held(value) => builder.input(Some(value)),
            Access::Unknown => builder.unknown(),
        };
        loads.insert(bit, Behaviour::Ideal(start));
    }
    let drive = |&input: &usize| builder.input(protocol.pin_constraints[input].fixed().map(|_| true));
    let ports = Ports { levels, drives: design.bidirectional().iter().map(drive).collect() };

    let mut cycle = Measured::new(Unroller::new(cells, ports.clone(), loads), Frame::START);
    cycle.forbid_fights();
    for (output, line) in std::mem::take(&mut cycle.outputs).into_iter().enumerate() {
        cycle.observe(line, protocol.mask.contains(&output).then_some(Blocker::Unknown));
    }
    let end = cycle.unroller.step(&ports, true);
    for bit in design.registers().iter().map(|register| register.bit()) {
        let blocker = match access(bit) {
            Access::Passed => continue,
            Access::Direct => None,
            Access::Held(_) => Some(Blocker::Held),
            Access::Unknown => Some(Blocker::Unknown),
        };
        let next = cycle.unroller.ask(end, |levels| levels.state(bit));
        cycle.observe(next, blocker);
    }
    let cautious = cautious_cells(design, protocol);
    cycle.note_unseen_pins(|cell| cautious.contains(&cell));
    cycle.finish()
}

/// All storage with named pins obeys them, and starts as X. A loop of latches has no order, so those stay X.
fn unloaded(cells: &mut Cells) -> HashMap<StateBit, Behaviour> {
    let (design, looped) = (cells.design, looped_latches(cells.design));
    let bits = design.state_bits().map(|(bit, _)| bit).filter(|bit| !looped.contains(bit));
    bits.map(|bit| (bit, Behaviour::Clocked(cells.unknown(Unknown::State(bit))))).collect()
}

/// The ports in the parts of a cycle through chains.
#[derive(Default)]
struct Timeline {
    shift: Ports,
    rest: Ports,
    pulse: Ports,
}

impl Timeline {
    /// Makes the columns of the inputs.
    fn new(cells: &mut Cells, protocol: &Protocol, all_pulse: bool) -> Self {
        let (mut ports, gates, mut pulses) = (Self::default(), &mut cells.gates, Vec::new());
        for &constraint in &protocol.pin_constraints {
            let fixed =
                constraint.fixed().or((all_pulse && matches!(constraint, PinConstraint::Clock(_))).then_some(true));
            let column = gates.builder.input(fixed);
            let column = if constraint == PinConstraint::Unknown {
                gates.builder.unknown()
            } else {
                fixed.map_or(column, Line::from)
            };
            if constraint.off().is_some() && fixed.is_none() {
                gates.declare_binary(column);
            }
            let rest = constraint.off().map_or(column, Line::from);
            ports.shift.levels.push(match constraint {
                PinConstraint::Data { shift, .. } => {
                    shift.and_then(|level| level.known()).map_or_else(|| gates.builder.unknown(), Line::from)
                }
                _ => rest,
            });
            ports.rest.levels.push(rest);
            ports.pulse.levels.push(constraint.off().map_or(column, |off| column ^ off));
            pulses.push(column);
        }
        for pair in &protocol.interacting_clocks {
            let both = gates.and(&pair.map(|input| pulses[input]));
            gates.builder.constrain(!both);
        }
        ports
    }

    /// Makes the columns that say whether the tester drives each bidirectional port.
    fn add_drives(&mut self, cells: &mut Cells, protocol: &Protocol) {
        for &input in cells.design.bidirectional() {
            let fixed = match protocol.pin_constraints[input] {
                PinConstraint::Data { capture: None, .. } => None,
                constraint => Some(constraint != PinConstraint::Unknown),
            };
            let column = cells.gates.builder.input(fixed);
            self.shift.drives.push(Line::from(protocol.in_shift(cells.design, input) != Applied::Undriven));
            self.rest.drives.push(fixed.map_or(column, Line::from));
        }
        self.pulse.drives.clone_from(&self.rest.drives);
    }
}

fn through_chains<'a>(mut cells: Cells<'a>, protocol: &Protocol, kind: Cycle) -> Unrolled<'a> {
    let (design, is_shift) = (cells.design, matches!(kind, Cycle::Shift(_)));
    let mut ports = Timeline::new(&mut cells, protocol, !matches!(kind, Cycle::Capture(_)));
    let columns: Vec<Line> = design.registers().iter().map(|_| cells.gates.builder.input(None)).collect();
    ports.add_drives(&mut cells, protocol);
    let (mut loads, scanned) = (unloaded(&mut cells), protocol.scanned());
    loads.extend(
        scanned.iter().map(|&register| (design.registers()[register].bit(), Behaviour::Clocked(columns[register]))),
    );
    for (&bit, role) in &protocol.roles {
        if let &Role::Constant(value) = role {
            loads.insert(bit, Behaviour::Fixed(value.into()));
        }
    }
    // A lock-up latch that stays shut holds some value, and the chain test has both.
    let stale = lock_ups(&protocol.chains).into_iter().filter(|bit| is_shift && loads.contains_key(bit));
    let stale: Vec<StateBit> =
        stale.filter(|&bit| design.storage(bit).is_some_and(|latch| latch.kind != StorageKind::FlipFlop)).collect();
    loads.extend(stale.into_iter().map(|bit| (bit, Behaviour::Clocked(Line::TRUE))));

    let mut unroller = Unroller::new(cells, if is_shift { &ports.rest } else { &ports.shift }.clone(), loads);
    let measure = unroller.step(&ports.rest, false);
    let mut cycle = Measured::new(unroller, measure);
    for (output, mut line) in std::mem::take(&mut cycle.outputs).into_iter().enumerate() {
        // A tester's pin either drives or measures.
        let is_driven = design.output_as_bidirectional(output).map_or(Line::FALSE, |port| ports.rest.drives[port]);
        let (is_hidden, gates) =
            (if protocol.mask.contains(&output) { Line::TRUE } else { is_driven }, &mut cycle.unroller.cells.gates);
        if is_hidden != Line::FALSE {
            let unknown = gates.builder.unknown();
            line = gates.choose(is_hidden, unknown, line);
        }
        cycle.observe(line, None);
    }
    cycle.unroller.step(&ports.pulse, false);
    let mut end = cycle.unroller.step(&ports.rest, false);
    if !is_shift {
        cycle.forbid_fights();
        [end.at(Stage::Race), end].into_iter().for_each(|frame| forbid_fights_with_tester(&mut cycle.unroller, frame));
        end = cycle.unroller.step(&ports.shift, false);
    }
    for (position, register) in design.registers().iter().enumerate() {
        let next = match scanned.binary_search(&position) {
            Ok(_) => cycle.unroller.ask(end, |levels| levels.state(register.bit())),
            Err(_) => cycle.unroller.cells.gates.builder.unknown(),
        };
        cycle.observe(next, None);
    }
    cycle.finish()
}

fn forbid_fights_with_tester(unroller: &mut Unroller, frame: Frame) {
    let design = unroller.cells.design;
    for net in design.bidirectional().iter().map(|&input| design.inputs()[input]) {
        let Driver::Bus(bus) = design.driver(net) else { continue };
        let (_, Fights { with_tester, .. }) = unroller.ask(frame, |levels| levels.resolve(net, bus));
        let possible = with_tester.into_iter().filter(|&fight| fight != Line::FALSE);
        possible.for_each(|fight| unroller.cells.gates.builder.constrain(!fight));
    }
}

fn without_scan<'a>(mut cells: Cells<'a>, setup: &Setup, clocking: &Clocking) -> Unrolled<'a> {
    let (design, gates, mut before, mut rest) = (cells.design, &mut cells.gates, Ports::default(), Ports::default());
    for input in 0..design.inputs().len() {
        let off = clocking.clock.filter(|&(clock, _)| clock == input).map(|(_, off)| off);
        let column = gates.builder.input(setup.held(input).or(off.map(|_| true)));
        let level = off.map_or(column, Line::from);
        before.levels.push(if setup.held(input).or(off).is_some() { level } else { gates.builder.unknown() });
        rest.levels.push(level);
    }
    let columns: Vec<Line> = clocking.ticking.iter().map(|_| gates.builder.input(None)).collect();
    let mut loads = unloaded(&mut cells);
    for (&register, column) in clocking.ticking.iter().zip(columns) {
        let bit = design.registers()[register].bit();
        loads.insert(
            bit,
            if design.storage(bit).is_some() { Behaviour::Clocked(column) } else { Behaviour::Ideal(column) },
        );
    }
    let mut pulse = rest.clone();
    clocking.clock.inspect(|&(clock, off)| pulse.levels[clock] = Line::from(!off));

    let mut unroller = Unroller::new(cells, before, loads);
    let measure = unroller.step(&rest, false);
    let mut cycle = Measured::new(unroller, measure);
    cycle.unroller.step(&pulse, true);
    let end = cycle.unroller.step(&rest, false);
    cycle.observe_state(end, clocking.ticking.iter().copied());
    cycle.finish()
}
