//! One pattern through a design.

use atpg_sat_netlist::{BusId, CellId, CellKind, Design, Driver, Expr, Logic, NetId, Site, StuckAt, TruthTable};
use index_vec::{IndexVec, index_vec};

/// The value of every net under one full-scan stimulus, with or without a fault.
#[derive(Clone, Debug)]
pub struct Machine<'a> {
    design: &'a Design,
    stimulus: &'a [Logic],
    fault: Option<StuckAt>,
    values: IndexVec<NetId, Logic>,
}

/// Whether a driver pulls its net up, and whether down.
type Pull = (Logic, Logic);

impl<'a> Machine<'a> {
    /// Applies a stimulus: the inputs, the registers, and whether each bidirectional port is driven.
    pub fn run(design: &'a Design, stimulus: &'a [Logic], fault: Option<StuckAt>) -> Self {
        assert_eq!(stimulus.len(), design.stimulus_width());
        let mut machine = Self { design, stimulus, fault, values: index_vec![Logic::X; design.nets().len()] };
        for (&net, &value) in design.inputs().iter().zip(stimulus) {
            machine.values[net] = value;
        }
        for &net in design.order() {
            let value = match design.driver(net) {
                Driver::Cell(cell, output) => machine.evaluate(cell, output),
                Driver::Bus(bus) => machine.resolve(bus),
                Driver::Input | Driver::Floating => machine.values[net],
            };
            machine.values[net] = machine.past(Site::Stem(net), value);
        }
        machine
    }

    /// The value on a net's stem.
    pub fn net(&self, net: NetId) -> Logic {
        self.values[net]
    }

    /// The value that arrives at an input pin.
    pub fn pin(&self, cell: CellId, pin: usize) -> Logic {
        let net = self.design.cell_inputs(cell)[pin];
        self.past(Site::Branch(cell, pin as u32), self.values[net])
    }

    /// The outputs, then the registers' next values.
    pub fn response(&self) -> Vec<Logic> {
        let design = self.design;
        let port = |(&net, site): (&NetId, Option<Site>)| {
            site.map_or(self.values[net], |site| self.past(site, self.values[net]))
        };
        let next_values = design.registers().iter().map(|register| match design.cells()[register.cell].kind.typed() {
            Some(typed) => self.function(register.cell, &typed.storage[register.storage].next),
            None => self.pin(register.cell, 0),
        });
        design.outputs().iter().zip(design.output_sites()).map(port).chain(next_values).collect()
    }

    /// The first response column that is 0 in one machine and 1 in the other.
    pub fn first_difference(&self, other: &Self) -> Option<usize> {
        self.response().into_iter().zip(other.response()).position(|(a, b)| a.contradicts(b))
    }

    /// Whether two drivers may fight, or the tester may drive a port beside the chip.
    pub fn may_fight(&self) -> bool {
        self.design.buses().iter_enumerated().any(|(id, bus)| {
            let is_known = |&(cell, output): &(CellId, u32)| self.off(cell, output) != Some(&Expr::Unknown);
            let pulls: Vec<(Pull, bool)> =
                bus.drivers.iter().map(|driver| (self.pull(*driver), is_known(driver))).collect();
            let tester = self.tester(id).map_or(Logic::Zero, |(is_on, _)| is_on);
            pulls.iter().enumerate().any(|(position, &((high, low), is_known))| {
                let others = pulls[..position].iter().filter(|&&(_, other)| is_known || other);
                let fights = others.map(|&((other_high, other_low), _)| (high & other_low) | (low & other_high));
                fights.chain([tester & (high | low)]).any(|fight| fight != Logic::Zero)
            })
        })
    }

    fn past(&self, site: Site, value: Logic) -> Logic {
        match self.fault {
            Some(fault) if fault.site == site => Logic::from(fault.value),
            _ => value,
        }
    }

    /// What a cell sees on an input pin.
    pub(crate) fn operand(&self, cell: CellId, pin: usize) -> Logic {
        if self.design.is_cut(cell, pin) { Logic::X } else { self.pin(cell, pin) }
    }

    /// The stimulus bit of some storage, or X if it has none.
    fn state(&self, cell: CellId, storage: usize) -> Logic {
        let found = self
            .design
            .registers()
            .binary_search_by_key(&(cell, storage), |register| (register.cell, register.storage));
        found.map_or(Logic::X, |position| self.stimulus[self.design.inputs().len() + position])
    }

    fn function(&self, cell: CellId, expr: &Expr) -> Logic {
        expr.evaluate(&|pin| self.operand(cell, pin), &|storage| self.state(cell, storage))
    }

    fn evaluate(&self, cell: CellId, output: u32) -> Logic {
        let pins = || (0..self.design.cell_inputs(cell).len()).map(|pin| self.operand(cell, pin));
        let all = || pins().fold(Logic::One, |a, b| a & b);
        let any = || pins().fold(Logic::Zero, |a, b| a | b);
        let parity = || pins().fold(Logic::Zero, |a, b| a ^ b);
        match &self.design.cells()[cell].kind {
            CellKind::Constant(value) => Logic::from(*value),
            CellKind::Unknown => Logic::X,
            CellKind::Buf | CellKind::And => all(),
            CellKind::Not | CellKind::Nand => !all(),
            CellKind::Or => any(),
            CellKind::Nor => !any(),
            CellKind::Xor => parity(),
            CellKind::Xnor => !parity(),
            CellKind::Table(table) => look_up(table, &pins().collect::<Vec<Logic>>()),
            CellKind::FlipFlop => self.state(cell, 0),
            CellKind::Typed(typed) => self.function(cell, &typed.outputs[output as usize].function),
        }
    }

    fn off(&self, cell: CellId, output: u32) -> Option<&'a Expr> {
        self.design.cells()[cell].kind.typed()?.outputs[output as usize].off.as_ref()
    }

    fn pull(&self, (cell, output): (CellId, u32)) -> Pull {
        match self.fault {
            Some(fault) if fault.site == Site::ThreeState(cell, output) => (fault.value.into(), (!fault.value).into()),
            _ => {
                let is_on = self.off(cell, output).map_or(Logic::One, |off| !self.function(cell, off));
                let value = self.evaluate(cell, output);
                (is_on & value, is_on & !value)
            }
        }
    }

    /// Whether the tester drives a net, and with what.
    fn tester(&self, bus: BusId) -> Option<(Logic, Logic)> {
        let (port, ports) = (self.design.buses()[bus].port?, self.design.bidirectional());
        Some((self.stimulus[self.stimulus.len() - ports.len() + port], self.stimulus[ports[port]]))
    }

    fn resolve(&self, bus: BusId) -> Logic {
        let tester = self.tester(bus).map(|(is_on, value)| (is_on & value, is_on & !value));
        let pulls = self.design.buses()[bus].drivers.iter().map(|&driver| self.pull(driver)).chain(tester);
        match pulls.fold((Logic::Zero, Logic::Zero), |all, pull| (all.0 | pull.0, all.1 | pull.1)) {
            (high, low) if high.contradicts(low) => high,
            _ => Logic::X,
        }
    }
}

/// The value on which all rows that fit the known inputs agree, or X.
fn look_up(table: &TruthTable, inputs: &[Logic]) -> Logic {
    let fits =
        |row: usize| inputs.iter().enumerate().all(|(pin, value)| !value.contradicts(Logic::from(row >> pin & 1 == 1)));
    let values = table.rows().iter().enumerate().filter(|&(row, _)| fits(row));
    values.map(|(_, &value)| Logic::from(value)).reduce(|a, b| if a == b { a } else { Logic::X }).unwrap_or(Logic::X)
}

/// Whether a stimulus lets no drivers fight, and makes some response bit 0 in one machine and 1 in the other.
pub fn detects(design: &Design, stimulus: &[Logic], fault: StuckAt) -> bool {
    let good = Machine::run(design, stimulus, None);
    !good.may_fight() && good.first_difference(&Machine::run(design, stimulus, Some(fault))).is_some()
}
