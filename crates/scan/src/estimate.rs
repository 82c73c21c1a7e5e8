//! An estimate of the faults that each source of X, held port, and unscanned or uncontrolled cell costs.
//!
//! One pass finds the values that each net can take, and another whether a change on it can be seen.
//! Whatever is not possible carries its cause. Pins are taken to be independent, so the count is low.

use atpg_sat_netlist::{
    Cell, CellId, CellKind, Design, Driver, Expr, NetId, PinConstraint, Provenance, Role, Setup, Site, StateBit,
    StuckAt, lock_ups,
};
use foldhash::HashSet;
use index_vec::{IndexVec, index_vec};

/// What stands in the way of tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Culprit {
    /// A scan cell whose clock or reset the ports control only while they are as in shift.
    Uncontrolled(CellId),
    /// The input at this position has one value in every test.
    Held(usize),
    /// A flip-flop or latch that a test can neither set nor read.
    Unscanned(CellId),
    /// A black box.
    BlackBox(CellId),
    /// A net that is X.
    Unknown(NetId),
}

/// Whether something can be done, or else why not. The design itself may be the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Feasibility {
    Possible,
    Blocked(Culprit),
    Never,
}

/// Whether a net can be 0, and whether 1.
type Levels = [Feasibility; 2];

const FREE: Levels = [Feasibility::Possible; 2];

fn only(value: bool, other: Feasibility) -> Levels {
    if value { [other, Feasibility::Possible] } else { [Feasibility::Possible, other] }
}

fn all(parts: impl Iterator<Item = Feasibility>) -> Feasibility {
    parts.max().unwrap_or(Feasibility::Possible)
}

fn any(parts: impl Iterator<Item = Feasibility>) -> Feasibility {
    parts.min().unwrap_or(Feasibility::Never)
}

/// What the structure of a design shows about its faults under a set-up.
pub struct Estimate<'a> {
    design: &'a Design,
    setup: &'a Setup,
    lock_ups: HashSet<StateBit>,
    levels: IndexVec<NetId, Levels>,
    nets: IndexVec<NetId, Feasibility>,
    /// Whether a change on each input pin can be seen.
    pins: Vec<Feasibility>,
    /// Whether the ports are taken to be as in shift, so that uncontrolled cells work.
    is_as_in_shift: bool,
    /// The estimate for such patterns, if the design has uncontrolled cells.
    as_in_shift: Option<Box<Self>>,
}

impl Estimate<'_> {
    /// Whether a test sets and reads a bit of state. A latch counts as such if it is open, or if a shift resets it.
    fn access(&self, bit: StateBit) -> Feasibility {
        let role = self.setup.protocol().and_then(|protocol| protocol.roles.get(&bit));
        if !self.is_as_in_shift && role.is_some_and(Role::is_uncontrolled) {
            return Feasibility::Blocked(Culprit::Uncontrolled(bit.0));
        }
        let is_reached = match (self.setup.protocol(), self.setup.clocking(), self.design.register_of(bit)) {
            (Some(protocol), _, Some(_)) => {
                matches!(role, Some(Role::Scan { .. } | Role::Open))
                    || self.lock_ups.contains(&bit)
                    || protocol.reset_in_shift.contains(&bit)
            }
            (_, Some(clocking), Some(position)) => clocking.registers.binary_search(&position).is_ok(),
            _ => true,
        };
        if is_reached { Feasibility::Possible } else { Feasibility::Blocked(Culprit::Unscanned(bit.0)) }
    }

    fn value(&self, cell: CellId, expr: &Expr, unknown: Culprit) -> Levels {
        let operands = || expr.operands().iter().map(|operand| self.value(cell, operand, unknown));
        let side = |level: usize| operands().map(move |levels| levels[level]);
        let state =
            |storage: usize| match self.setup.protocol().and_then(|protocol| protocol.roles.get(&(cell, storage))) {
                Some(&Role::Constant(value)) => only(value, self.access((cell, storage))),
                _ => [self.access((cell, storage)); 2],
            };
        match *expr {
            Expr::Constant(value) => only(value, Feasibility::Never),
            Expr::Unknown => [Feasibility::Blocked(unknown); 2],
            Expr::Pin(pin) => self.levels[self.design.cell_inputs(cell)[pin]],
            Expr::State(storage) => state(storage),
            Expr::InverseState(storage) => [1, 0].map(|level| state(storage)[level]),
            Expr::Not(_) => [1, 0].map(|level| all(side(level))),
            Expr::And(_) => [any(side(0)), all(side(1))],
            Expr::Or(_) => [all(side(0)), any(side(1))],
            Expr::Xor(_) => operands().fold(only(false, Feasibility::Never), |a, b| {
                [0, 1].map(|level| a[0].max(b[level]).min(a[1].max(b[1 - level])))
            }),
            Expr::Mux(ref parts) => {
                let [select, high, low] = [0, 1, 2].map(|part| self.value(cell, &parts[part], unknown));
                [0, 1].map(|level| select[1].max(high[level]).min(select[0].max(low[level])))
            }
        }
    }

    /// Passes on to a function's pins whether a change of its value can be seen.
    fn observe(&mut self, cell: CellId, expr: &Expr, seen: Feasibility, unknown: Culprit) {
        if let Expr::Pin(pin) = *expr {
            let (number, net) = (self.design.cells()[cell].pins().start + pin, self.design.cell_inputs(cell)[pin]);
            (self.pins[number], self.nets[net]) = (self.pins[number].min(seen), self.nets[net].min(seen));
        }
        let levels: Vec<Levels> = expr.operands().iter().map(|operand| self.value(cell, operand, unknown)).collect();
        let passing = |levels: &Levels| match expr {
            Expr::And(_) => levels[1],
            Expr::Or(_) => levels[0],
            _ => levels[0].min(levels[1]),
        };
        // Two of the worst are enough to know the worst of the others.
        let mut worst: Vec<(Feasibility, usize)> = levels.iter().map(passing).zip(0..).collect();
        worst.sort_unstable_by(|a, b| b.cmp(a));
        for (position, operand) in expr.operands().iter().enumerate() {
            let way = match (expr, position) {
                (Expr::Mux(_), 0) => levels[1][0].max(levels[2][1]).min(levels[1][1].max(levels[2][0])),
                (Expr::Mux(_), _) => levels[0][2 - position],
                _ => worst.iter().find(|other| other.1 != position).map_or(Feasibility::Possible, |other| other.0),
            };
            self.observe(cell, operand, seen.max(way), unknown);
        }
    }

    /// The cells that drive a net, each with its function, and with what an X in that is blamed on.
    fn drivers(&self, net: NetId) -> Vec<(CellId, Expr, Culprit)> {
        let outputs = match self.design.driver(net) {
            Driver::Cell(cell, output) => vec![(cell, output)],
            Driver::Bus(bus) => self.design.buses()[bus].drivers.clone(),
            Driver::Input | Driver::Floating => Vec::new(),
        };
        let describe = |(cell, output): (CellId, u32)| match &self.design.cells()[cell].kind {
            CellKind::Typed(typed) if typed.provenance == Provenance::BlackBox => {
                (cell, Expr::Unknown, Culprit::BlackBox(cell))
            }
            CellKind::Typed(typed) => (cell, typed.outputs[output as usize].function.clone(), Culprit::Unknown(net)),
            kind => (
                cell,
                kind.function(self.design.cell_inputs(cell).len()).unwrap_or(Expr::State(0)),
                Culprit::Unknown(net),
            ),
        };
        outputs.into_iter().map(describe).collect()
    }

    fn find_levels(&mut self) {
        let (design, protocol) = (self.design, self.setup.protocol());
        for (input, &net) in design.inputs().iter().enumerate() {
            let constraint = protocol.map(|protocol| protocol.pin_constraints[input]);
            self.levels[net] = match constraint.map_or(self.setup.held(input), |constraint| constraint.fixed()) {
                Some(value) => only(value, Feasibility::Blocked(Culprit::Held(input))),
                None if constraint == Some(PinConstraint::Unknown) => self.levels[net],
                None => match constraint.filter(|_| self.is_as_in_shift) {
                    Some(PinConstraint::Data { shift: Some(value), .. }) => {
                        value.known().map_or(FREE, |value| only(value, Feasibility::Never))
                    }
                    Some(PinConstraint::Reset(off)) => only(off, Feasibility::Never),
                    _ => FREE,
                },
            };
        }
        for &net in design.order() {
            for (cell, function, unknown) in self.drivers(net).into_iter().rev() {
                let driven = self.value(cell, &function, unknown);
                let is_shared = matches!(design.driver(net), Driver::Bus(_));
                self.levels[net] = [0, 1]
                    .map(|level| if is_shared { driven[level].min(self.levels[net][level]) } else { driven[level] });
            }
        }
    }

    /// Switching a three-state driver shows only where a net's drivers have known values.
    fn observe_enables(&mut self, net: NetId) {
        let (design, unknown) = (self.design, Culprit::Unknown(net));
        let Driver::Bus(bus) = design.driver(net) else { return };
        for &(cell, output) in &design.buses()[bus].drivers {
            let Some(output) = design.cells()[cell].kind.typed().map(|typed| &typed.outputs[output as usize]) else {
                continue;
            };
            if let Some(off) = &output.off {
                let is_known = any(self.value(cell, &output.function, unknown).into_iter());
                self.observe(cell, off, self.nets[net].max(is_known), unknown);
            }
        }
    }

    fn find_ways(&mut self) {
        let (design, mask) = (self.design, self.setup.protocol().map(|protocol| &protocol.mask));
        let measured =
            design.outputs().iter().enumerate().filter(|(output, _)| mask.is_none_or(|mask| !mask.contains(output)));
        measured.for_each(|(_, &net)| self.nets[net] = Feasibility::Possible);
        for (cell, instance) in design.cells().iter_enumerated() {
            let (culprit, every_pin) = (Culprit::BlackBox(cell), 0..design.cell_inputs(cell).len());
            match &instance.kind {
                CellKind::FlipFlop => self.observe(cell, &Expr::Pin(0), self.access((cell, 0)), culprit),
                CellKind::Typed(typed) if typed.provenance == Provenance::BlackBox => {
                    every_pin
                        .for_each(|pin| self.observe(cell, &Expr::Pin(pin), Feasibility::Blocked(culprit), culprit));
                }
                CellKind::Typed(typed) => {
                    let masked = self.setup.protocol().map(|protocol| &protocol.masked_cells);
                    let is_masked = |position: usize| {
                        masked
                            .is_some_and(|all| design.register_of((cell, position)).is_some_and(|at| all.contains(&at)))
                    };
                    for (position, storage) in typed.storage.iter().enumerate().filter(|&(at, _)| !is_masked(at)) {
                        // Only a test that pulses them sees clocks and resets.
                        let shown =
                            storage.expressions().filter(|expr| self.setup.scan() != "full" || **expr == storage.next);
                        for expr in shown.collect::<Vec<&Expr>>() {
                            self.observe(cell, expr, self.access((cell, position)), Culprit::Unscanned(cell));
                        }
                    }
                }
                _ => {}
            }
        }
        for &net in design.order().iter().rev() {
            for (cell, function, unknown) in self.drivers(net) {
                self.observe(cell, &function, self.nets[net], unknown);
            }
            self.observe_enables(net);
        }
    }
}

impl<'a> Estimate<'a> {
    /// There is none where nothing stands in the way.
    pub fn new(design: &'a Design, setup: &'a Setup) -> Option<Self> {
        let has_uncontrolled =
            setup.protocol().is_some_and(|protocol| protocol.roles.values().any(Role::is_uncontrolled));
        let as_in_shift = has_uncontrolled.then(|| Self::under(design, setup, true)).flatten().map(Box::new);
        Some(Self { as_in_shift, ..Self::under(design, setup, false)? })
    }

    fn under(design: &'a Design, setup: &'a Setup, is_as_in_shift: bool) -> Option<Self> {
        let levels = design.nets().map(|net| [Feasibility::Blocked(Culprit::Unknown(net)); 2]).collect();
        let (nets, pins) =
            (index_vec![Feasibility::Never; design.nets().len()], vec![Feasibility::Never; design.pin_count()]);
        let lock_ups = setup.protocol().map(|protocol| lock_ups(&protocol.chains)).unwrap_or_default();
        let mut estimate = Self { design, setup, lock_ups, levels, nets, pins, is_as_in_shift, as_in_shift: None };
        estimate.find_levels();
        let is_blocked = |net: NetId| {
            design.uses(net) > 0
                && estimate.levels[net].iter().any(|feasibility| matches!(feasibility, Feasibility::Blocked(_)))
        };
        let is_hidden = |cell: &Cell| cell.kind.typed().is_some_and(|typed| typed.provenance == Provenance::BlackBox);
        if setup.scan() == "full" && !design.nets().any(is_blocked) && !design.cells().iter().any(is_hidden) {
            return None;
        }
        estimate.find_ways();
        Some(estimate)
    }

    /// For each net, a source of X that reaches it, or else one that joins a path from it.
    ///
    /// A search finds many more faults lost to X than [`Self::culprit`] does, since it knows that pins depend on each
    /// other. This tells which source to name for those.
    pub fn nearest_unknowns(&self) -> IndexVec<NetId, Option<Culprit>> {
        let (design, mut nearest) = (self.design, index_vec![None; self.levels.len()]);
        for &net in design.order() {
            nearest[net] = match self.levels[net] {
                [Feasibility::Blocked(culprit), Feasibility::Blocked(_)] if !matches!(culprit, Culprit::Held(_)) => {
                    Some(culprit)
                }
                _ => design.sources(net).find_map(|source| nearest[source]),
            };
        }
        for &net in design.order().iter().rev() {
            design.sources(net).for_each(|source| nearest[source] = nearest[source].or(nearest[net]));
        }
        nearest
    }

    fn feasibility(&self, fault: StuckAt) -> Feasibility {
        let net = self.design.site_net(fault.site);
        let seen = match fault.site {
            Site::Branch(cell, pin) => self.pins[self.design.cells()[cell].pins().start + pin as usize],
            Site::OutputBranch(_) => Feasibility::Possible,
            _ => self.nets[net],
        };
        seen.max(self.levels[net][usize::from(!fault.value)])
    }

    /// What is seen to block a fault. Of several, one is named.
    pub fn culprit(&self, fault: StuckAt) -> Option<Culprit> {
        let Feasibility::Blocked(culprit) = self.feasibility(fault) else { return None };
        self.as_in_shift
            .as_ref()
            .is_none_or(|as_in_shift| as_in_shift.feasibility(fault) != Feasibility::Possible)
            .then_some(culprit)
    }
}
