//! Lowering one cycle of a test through scan chains, as `docs/scan.md` defines it.
//!
//! The cycle has up to five moments. The first has a line for every net; a later one has lines of
//! its own only for the nets that may differ then. A fault lies on its site's lines in all of them.

use crate::lowerer::{Lowerer, Sheet};
use crate::three_state::Fights;
use crate::{Line, Lowered};
use atpg_sat_netlist::{
    CellId, CellKind, Design, Driver, Expr, NetId, PinConstraint, Protocol, Role, StateBit, Storage, StorageKind,
    lock_ups,
};
use foldhash::{HashMap, HashSet};

/// The cycle that a model stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cycle {
    /// A capture in which each pattern chooses its pulses. Only faults that let the chains shift are right in it.
    Capture,
    /// The same with every clock pulsing.
    Pulsed,
    /// A shift, under a protocol that holds the ports as shifting does. Every fault is right in it.
    Shift,
}

/// The moments of a cycle, in the order in which they are lowered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Moment {
    /// Before the pulse.
    Rest,
    /// The pulse has begun, and no state has changed yet.
    On,
    /// The same, with the pulsing ports X, since data that follows them races with the edge.
    Edge,
    /// Likewise when the pulse ends, and the leading cells have changed.
    Late,
    /// After the pulse.
    After,
}

struct Unroller<'a> {
    lowerer: Lowerer<'a>,
    protocol: &'a Protocol,
    cycle: Cycle,
    /// By moment. That of the moment at hand is with the lowerer.
    sheets: [Sheet; 5],
    now: Moment,
    /// For the net of each input that can pulse, whether it does.
    pulses: HashMap<NetId, Line>,
    /// Whether the ports are as in shift, and no reset pulses.
    calm: Line,
    has_resets: bool,
    lock_ups: HashSet<StateBit>,
}

impl Lowered {
    /// A model of one cycle. It has the design's columns, as [`Protocol`] reads them.
    pub fn cycle(design: &Design, protocol: &Protocol, cycle: Cycle) -> Self {
        let mut unroller = Unroller {
            lowerer: Lowerer::new(design),
            protocol,
            cycle,
            sheets: Default::default(),
            now: Moment::Rest,
            pulses: HashMap::default(),
            calm: Line::TRUE,
            has_resets: cycle == Cycle::Shift
                || protocol.pin_constraints.iter().any(|constraint| matches!(constraint, PinConstraint::Reset(_))),
            lock_ups: lock_ups(&protocol.chains),
        };
        unroller.lower_inputs();
        let ports = unroller.lower_rest();
        unroller.lower_pulse();
        unroller.visit(Moment::Rest);
        let Unroller { lowerer: Lowerer { mut builder, sheet, .. }, mut sheets, .. } = unroller;
        sheets[0] = sheet;
        let nowhere = builder.buffer(Line::TRUE);
        let sheets = sheets.into_iter().filter(|sheet| !sheet.stems.is_empty()).collect();
        let mut lowered = Self::finish(design, builder, sheets, ports, Some(nowhere));
        let mut interacting_clocks = vec![Vec::new(); protocol.pin_constraints.len()];
        for &[a, b] in &protocol.interacting_clocks {
            interacting_clocks[a].push(b);
            interacting_clocks[b].push(a);
        }
        let pulsed =
            (0..protocol.pin_constraints.len()).filter(|&input| protocol.pin_constraints[input].off().is_some());
        lowered.model.pulse_columns =
            pulsed.map(|input| (input, std::mem::take(&mut interacting_clocks[input]))).collect();
        lowered
    }
}

impl<'a> Unroller<'a> {
    fn lower_inputs(&mut self) {
        let (design, protocol, builder) = (self.lowerer.design, self.protocol, &mut self.lowerer.builder);
        let mut as_in_shift = Vec::new();
        for (&constraint, &net) in protocol.pin_constraints.iter().zip(design.inputs()) {
            let always = matches!(constraint, PinConstraint::Clock(_)) && self.cycle != Cycle::Capture;
            let column = builder.input(constraint.fixed().or(always.then_some(true)));
            self.pulses.extend(constraint.off().map(|_| (net, if always { Line::TRUE } else { column })));
            self.lowerer.sheet.stems[net] = match (constraint, constraint.off()) {
                (PinConstraint::Unknown, _) => builder.unknown(),
                (_, Some(off)) => builder.buffer(Line::TRUE ^ !off),
                _ => builder.buffer(column),
            };
            as_in_shift.extend(match constraint {
                PinConstraint::Data { shift: Some(value), .. } => value.known().map(|value| column ^ !value),
                PinConstraint::Reset(_) => Some(!column),
                _ => None,
            });
        }
        for pair in &protocol.interacting_clocks {
            let both = builder.and(&pair.map(|input| self.pulses[&design.inputs()[input]]));
            builder.constrain(!both);
        }
        let columns: Vec<Line> = design.registers().iter().map(|_| builder.input(None)).collect();
        for &input in design.bidirectional() {
            let constraint = protocol.pin_constraints[input];
            let forced = (constraint.fixed().is_some() || constraint.off().is_some()).then_some(true);
            let is_on = builder.input(if constraint == PinConstraint::Unknown { Some(false) } else { forced });
            as_in_shift.extend(constraint.needs_driving_in_shift().then_some(is_on));
            self.lowerer.sheet.testers.push([is_on, self.lowerer.sheet.stems[design.inputs()[input]]]);
        }
        if protocol.roles.values().any(Role::is_uncontrolled) {
            self.calm = builder.and(&as_in_shift);
        }
        for (position, column) in columns.into_iter().enumerate() {
            let state = match protocol.role(design, position) {
                Some(Role::Scan { is_uncontrolled, .. }) => self.guard(is_uncontrolled, column),
                Some(Role::Constant(value)) => Line::TRUE ^ !value,
                _ => self.lowerer.builder.unknown(),
            };
            self.lowerer.set_register(position, state);
        }
    }

    /// The value, or X for an unruly cell unless the ports are calm.
    fn guard(&mut self, is_uncontrolled: bool, value: Line) -> Line {
        if !is_uncontrolled {
            return value;
        }
        let unknown = self.lowerer.builder.unknown();
        self.lowerer.builder.choose(self.calm, value, unknown)
    }

    /// Lowers the first moment and measures the outputs. Gives their lines.
    fn lower_rest(&mut self) -> Vec<Line> {
        let design = self.lowerer.design;
        self.lowerer.forbidden = if self.cycle == Cycle::Shift { Fights::None } else { Fights::All };
        let mut followed = HashSet::default();
        for &net in &self.protocol.order {
            self.follow_latches(net, &mut followed);
            self.lowerer.lower_net(net);
        }
        let ports = self.lowerer.lower_ports();
        for (position, &line) in ports.iter().enumerate() {
            let Lowerer { builder, sheet, .. } = &mut self.lowerer;
            let seen = match design.output_as_bidirectional(position) {
                _ if self.protocol.mask.contains(&position) => builder.unknown(),
                // A tester's pin either drives or measures.
                Some(port) => {
                    let unknown = builder.unknown();
                    builder.choose(sheet.testers[port][0], unknown, line)
                }
                None => line,
            };
            builder.output(seen);
        }
        ports
    }

    /// Lowers the other moments, and reads the registers.
    fn lower_pulse(&mut self) {
        let (design, protocol) = (self.lowerer.design, self.protocol);
        let mut nexts: Vec<Option<Line>> = vec![None; design.registers().len()];
        // A fault may let flip-flops reach a clock, which can then rise late. In a capture none that is modelled does.
        let mut changing = |position: usize| {
            let is_scanned = matches!(protocol.role(design, position), Some(Role::Scan { .. }));
            (is_scanned && self.cycle == Cycle::Shift).then(|| self.lowerer.builder.unknown())
        };
        let changing: Vec<Option<Line>> = (0..nexts.len()).map(&mut changing).collect();
        self.lower_moment(Moment::On, &changing);
        let has_pads = !design.bidirectional().is_empty() && self.cycle != Cycle::Shift;
        for (moment, trailing) in [(Moment::Edge, false), (Moment::Late, true)] {
            let due = |position: usize| match protocol.role(design, position) {
                Some(Role::Scan { is_trailing, is_uncontrolled }) if is_trailing == trailing => {
                    Some((position, is_uncontrolled))
                }
                _ => None,
            };
            let cells: Vec<(usize, bool)> = (0..nexts.len()).filter_map(due).collect();
            if !cells.is_empty() || (trailing && has_pads) {
                self.lower_moment(moment, &nexts);
            }
            for (position, is_uncontrolled) in cells {
                let next = self.next(design.registers()[position].bit(), moment);
                nexts[position] = Some(self.guard(is_uncontrolled, next));
            }
        }
        if has_pads {
            self.lower_moment(Moment::After, &nexts);
        }
        for next in nexts {
            let line = next.unwrap_or_else(|| self.lowerer.builder.unknown());
            self.lowerer.builder.output(line);
        }
    }

    /// Lowers the nets that may differ from the first moment's. `nexts` are the registers that have changed.
    fn lower_moment(&mut self, moment: Moment, nexts: &[Option<Line>]) {
        let design = self.lowerer.design;
        self.visit(Moment::Rest);
        let Sheet { stems, states, testers, .. } = &self.lowerer.sheet;
        let (stems, states, testers) = (stems.clone(), states.clone(), testers.clone());
        self.sheets[moment as usize] =
            Sheet { stems, states, testers, pins: vec![None; design.pin_count()], ..Sheet::default() };
        self.visit(moment);
        let has_changed = matches!(moment, Moment::Late | Moment::After);
        self.lowerer.forbidden =
            if has_changed && self.cycle != Cycle::Shift { Fights::WithTester } else { Fights::None };

        let mut changed: HashSet<CellId> = HashSet::default();
        for (position, next) in nexts.iter().enumerate() {
            next.inspect(|&next| self.lowerer.set_register(position, next));
            changed.extend(next.map(|_| design.registers()[position].cell));
        }
        for (input, &net) in design.inputs().iter().enumerate().filter(|_| moment != Moment::After) {
            let Some((&pulse, off)) = self.pulses.get(&net).zip(self.protocol.pin_constraints[input].off()) else {
                continue;
            };
            let Lowerer { builder, sheet, .. } = &mut self.lowerer;
            let level = if moment == Moment::On { Line::TRUE } else { builder.unknown() };
            sheet.stems[net] = builder.and(&[pulse, level]) ^ off;
            design.as_bidirectional(input).inspect(|&port| sheet.testers[port][1] = sheet.stems[net]);
        }
        for &net in &self.protocol.order {
            if has_changed {
                self.follow_latches(net, &mut changed);
            } else if moment == Moment::On && self.cycle != Cycle::Shift && !self.protocol.exposed.is_empty() {
                self.expose_latches(net, &mut changed);
            }
            let differs = |net: NetId| self.lowerer.sheet.stems[net] != self.sheets[0].stems[net];
            if differs(net)
                || design.sources(net).any(differs)
                || design.driving_cells(net).any(|own| changed.contains(&own))
            {
                self.lowerer.lower_net(net);
            }
        }
    }

    /// Gives the latches that drive a net their values, unless their cell is among those that are `done`.
    fn follow_latches(&mut self, net: NetId, done: &mut HashSet<CellId>) {
        let design = self.lowerer.design;
        for cell in design.driving_cells(net) {
            let Some(typed) = design.cells()[cell].kind.typed() else { continue };
            let is_latch = |storage: &Storage| storage.kind != StorageKind::FlipFlop;
            if !typed.storage.iter().any(is_latch) || !done.insert(cell) {
                continue;
            }
            for (position, storage) in typed.storage.iter().enumerate() {
                let mut state = self.latch((cell, position), storage);
                if self.cycle == Cycle::Shift {
                    state = state.map(|state| self.overridden(cell, storage, self.now, state));
                }
                self.lowerer.sheet.states.extend(state.map(|state| ((cell, position), state)));
            }
        }
    }

    /// Makes each exposed latch that drives a net X where its clock is, unless its cell is among those that are `done`.
    fn expose_latches(&mut self, net: NetId, done: &mut HashSet<CellId>) {
        let (design, exposed) = (self.lowerer.design, &self.protocol.exposed);
        for cell in design.driving_cells(net) {
            let storage = design.cells()[cell].kind.typed().map_or(&[][..], |typed| &typed.storage);
            let latches = || storage.iter().enumerate().filter(|&(position, _)| exposed.contains(&(cell, position)));
            if latches().next().is_none() || !done.insert(cell) {
                continue;
            }
            for (position, latch) in latches() {
                let clock = self.lowerer.function(cell, &latch.clock);
                let Lowerer { builder, sheet, .. } = &mut self.lowerer;
                let inverse = !builder.buffer(clock);
                let unknown_with_clock = builder.and(&[clock, inverse]);
                let state = builder.xor(&[sheet.states[&(cell, position)], unknown_with_clock]);
                sheet.states.insert((cell, position), state);
            }
        }
    }

    /// A latch's value, unless it is the one of the first moment.
    fn latch(&mut self, bit: StateBit, storage: &'a Storage) -> Option<Line> {
        let is_open = match *self.protocol.roles.get(&bit)? {
            Role::Open => true,
            Role::Closed if self.now == Moment::Late => false,
            _ => return None,
        };
        let data = self.lowerer.function(bit.0, &storage.next);
        // A lock-up latch that stays shut holds some value, and the chain test has both.
        let is_stale = self.cycle == Cycle::Shift && self.lock_ups.contains(&bit);
        let (moment, kept) = match self.now {
            Moment::Late if is_open => (Moment::On, self.sheets[0].states[&bit]),
            Moment::Late if is_stale => (Moment::On, Line::TRUE),
            Moment::Late => (Moment::On, self.lowerer.builder.unknown()),
            Moment::Rest if is_stale => (Moment::Rest, Line::TRUE),
            _ => return Some(data),
        };
        let enable = self.at(moment, bit.0, &storage.clock);
        Some(self.lowerer.builder.choose(enable, data, kept))
    }

    /// What a flip-flop of a chain holds after the cycle. It takes its data at `moment`.
    fn next(&mut self, bit: StateBit, moment: Moment) -> Line {
        let (cell, storage) = (bit.0, self.lowerer.design.storage(bit).expect("a chain's cells have named pins"));
        let fires = self.plain_pulse(cell, &storage.clock).unwrap_or_else(|| {
            let [before, during] = [Moment::Rest, Moment::On].map(|own| self.at(own, cell, &storage.clock));
            let is_trailing = moment == Moment::Late;
            self.lowerer.builder.and(&[before ^ !is_trailing, during ^ is_trailing])
        });
        let (data, kept) = (self.at(moment, cell, &storage.next), self.lowerer.sheet.states[&bit]);
        let next = self.lowerer.builder.choose(fires, data, kept);
        let when = if self.cycle == Cycle::Shift { Moment::Rest } else { Moment::On };
        if self.has_resets { self.overridden(cell, storage, when, next) } else { next }
    }

    /// A value, unless a set or reset acts at a moment.
    fn overridden(&mut self, cell: CellId, storage: &'a Storage, moment: Moment, next: Line) -> Line {
        let controls =
            [&storage.clear, &storage.preset].map(|control| control.as_ref().map(|own| self.at(moment, cell, own)));
        self.lowerer.builder.overridden(controls, next)
    }

    /// Whether the port pulses, if only buffers and inverters lie between it and a clock pin. Any
    /// fault on that way stops the shift, so a capture needs no line for it.
    fn plain_pulse(&self, cell: CellId, clock: &Expr) -> Option<Line> {
        let design = self.lowerer.design;
        let mut net = design.cell_inputs(cell)[clock.as_pin().filter(|_| self.cycle != Cycle::Shift)?.0];
        while let Driver::Cell(own, output) = design.driver(net) {
            let pin = match &design.cells()[own].kind {
                CellKind::Buf | CellKind::Not => 0,
                kind => kind.typed()?.outputs[output as usize].function.as_pin()?.0,
            };
            net = design.cell_inputs(own)[pin];
        }
        self.pulses.get(&net).copied().filter(|_| design.driver(net) == Driver::Input)
    }

    /// One of a cell's expressions at a moment that is lowered.
    fn at(&mut self, moment: Moment, cell: CellId, expr: &'a Expr) -> Line {
        let now = self.now;
        self.visit(moment);
        let line = self.lowerer.function(cell, expr);
        self.visit(now);
        line
    }

    fn visit(&mut self, moment: Moment) {
        std::mem::swap(&mut self.lowerer.sheet, &mut self.sheets[self.now as usize]);
        std::mem::swap(&mut self.lowerer.sheet, &mut self.sheets[moment as usize]);
        self.now = moment;
    }
}
