//! The good and the faulty value of each point of one miter.

use super::Layout;
use super::gates::{self, Rails};
use atpg_sat_netlist::{
    Bus, CellId, CellKind, Cnf, Driver, Expr, Literal, NetId, Output, Setup, Site, StorageKind, StuckAt,
};
use foldhash::HashMap;

/// A value that both machines share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Shared {
    Port(usize),
    TesterDrives(usize),
    State(CellId, usize),
    LoosePin(CellId, usize),
    /// An X by its point, and by how many that point has met.
    Inner(usize, usize),
}

pub(super) struct Machines<'a> {
    layout: &'a Layout<'a>,
    /// Without one, held ports and sources of X are free.
    setup: Option<&'a Setup>,
    fault: StuckAt,
    values: &'a mut [[Rails; 2]],
    cnf: Cnf,
    shared: HashMap<Shared, Rails>,
    /// The machine and the point at hand, and the unknowns met in it so far.
    is_faulty: bool,
    point: usize,
    unknowns: usize,
}

impl<'a> Machines<'a> {
    pub(super) fn new(
        layout: &'a Layout<'a>,
        setup: Option<&'a Setup>,
        fault: StuckAt,
        values: &'a mut [[Rails; 2]],
    ) -> Self {
        let mut cnf = Cnf::default();
        let truth = cnf.add_variable();
        cnf.add([truth]);
        Self { layout, setup, fault, values, cnf, shared: HashMap::default(), is_faulty: false, point: 0, unknowns: 0 }
    }

    pub(super) fn finish(self) -> Cnf {
        self.cnf
    }

    /// Gives a point its good value in both machines.
    pub(super) fn add_good(&mut self, point: usize) {
        self.values[point] = [self.value(point, false); 2];
        let design = self.layout.design;
        if let (Some(Driver::Bus(bus)), Some(_)) =
            (self.layout.nets.get(point).map(|&net| design.driver(net)), self.setup)
        {
            self.forbid_fights(&design.buses()[bus]);
        }
    }

    /// Gives it a faulty value of its own, and returns its D variable.
    pub(super) fn add_faulty(&mut self, point: usize) -> Literal {
        self.values[point][1] = self.value(point, true);
        let ([good, faulty], differs) = (self.values[point], self.cnf.add_variable());
        for value in [true, false] {
            self.cnf.add_distinct([-differs, good.surely(value), faulty.surely(value)]);
        }
        differs
    }

    fn value(&mut self, point: usize, is_faulty: bool) -> Rails {
        (self.point, self.is_faulty, self.unknowns) = (point, is_faulty, 0);
        let (layout, design) = (self.layout, self.layout.design);
        let Some(&net) = layout.nets.get(point) else {
            let register = layout.registers[point - layout.nets.len()];
            return match &design.cells()[register.cell].kind {
                CellKind::Typed(typed) => self.expression(register.cell, &typed.storage[register.storage].next),
                _ => self.pin(register.cell, 0),
            };
        };
        match design.driver(net) {
            _ if self.is_stuck(Site::Stem(net)) => Rails::constant(self.fault.value),
            Driver::Input => self.port(net),
            Driver::Floating => self.unknown(),
            Driver::Cell(cell, output) => self.cell(cell, output as usize),
            Driver::Bus(bus) => self.bus(net, &design.buses()[bus]),
        }
    }

    fn is_stuck(&self, site: Site) -> bool {
        self.is_faulty && self.fault.site == site
    }

    fn free(&mut self, what: Shared) -> Rails {
        *self.shared.entry(what).or_insert_with(|| Rails::variable(&mut self.cnf))
    }

    fn free_or_unknown(&mut self, what: Shared) -> Rails {
        if self.setup.is_some() { Rails::UNKNOWN } else { self.free(what) }
    }

    fn unknown(&mut self) -> Rails {
        self.unknowns += 1;
        self.free_or_unknown(Shared::Inner(self.point, self.unknowns))
    }

    fn port(&mut self, net: NetId) -> Rails {
        let port = self.layout.ports[&net];
        self.setup.and_then(|setup| setup.held(port)).map_or_else(|| self.free(Shared::Port(port)), Rails::constant)
    }

    fn tester_drives(&mut self, bus: &Bus) -> Option<Rails> {
        let port = self.layout.design.bidirectional()[bus.port?];
        let is_held = self.setup.is_some_and(|setup| setup.held(port).is_some());
        Some(if is_held { Rails::ONE } else { self.free(Shared::TesterDrives(port)) })
    }

    fn pin(&mut self, cell: CellId, pin: usize) -> Rails {
        let (design, net) = (self.layout.design, self.layout.design.cell_inputs(cell)[pin]);
        if design.is_cut(cell, pin) || design.is_open(net) {
            self.free_or_unknown(Shared::LoosePin(cell, pin))
        } else if self.is_stuck(Site::Branch(cell, pin as u32)) {
            Rails::constant(self.fault.value)
        } else {
            self.values[self.layout.point_of(net)][usize::from(self.is_faulty)]
        }
    }

    fn cell(&mut self, cell: CellId, output: usize) -> Rails {
        let design = self.layout.design;
        let mut gate = |gate: &dyn Fn(&mut Cnf, &[Rails]) -> Rails| {
            let inputs: Vec<Rails> = (0..design.cell_inputs(cell).len()).map(|pin| self.pin(cell, pin)).collect();
            gate(&mut self.cnf, &inputs)
        };
        match &design.cells()[cell].kind {
            CellKind::Buf | CellKind::And => gate(&gates::and),
            CellKind::Not | CellKind::Nand => !gate(&gates::and),
            CellKind::Or => gate(&gates::or),
            CellKind::Nor => !gate(&gates::or),
            CellKind::Xor => gate(&gates::xor),
            CellKind::Xnor => !gate(&gates::xor),
            CellKind::Table(table) => gate(&|cnf, inputs| gates::table(cnf, table, inputs)),
            CellKind::Constant(value) => Rails::constant(*value),
            CellKind::Unknown => self.unknown(),
            CellKind::FlipFlop => self.free(Shared::State(cell, 0)),
            CellKind::Typed(typed) => self.expression(cell, &typed.outputs[output].function),
        }
    }

    fn expression(&mut self, cell: CellId, expr: &Expr) -> Rails {
        let parts: Vec<Rails> = expr.operands().iter().map(|operand| self.expression(cell, operand)).collect();
        let cnf = &mut self.cnf;
        match *expr {
            Expr::And(_) => gates::and(cnf, &parts),
            Expr::Or(_) => gates::or(cnf, &parts),
            Expr::Xor(_) => gates::xor(cnf, &parts),
            Expr::Not(_) => !parts[0],
            Expr::Mux(_) => {
                let terms = [[parts[0], parts[1]], [!parts[0], parts[2]], [parts[1], parts[2]]];
                let terms = terms.map(|term| gates::and(cnf, &term));
                gates::or(cnf, &terms)
            }
            Expr::Pin(pin) => self.pin(cell, pin),
            Expr::Constant(value) => Rails::constant(value),
            Expr::Unknown => self.unknown(),
            Expr::InverseState(storage) => !self.expression(cell, &Expr::State(storage)),
            Expr::State(storage) => {
                match self.layout.design.cells()[cell].kind.typed().map(|typed| typed.storage[storage].kind) {
                    Some(StorageKind::ClockGate) => self.free_or_unknown(Shared::State(cell, storage)),
                    _ => self.free(Shared::State(cell, storage)),
                }
            }
        }
    }

    /// When a driver pulls up, and when down.
    fn drive(&mut self, is_on: Rails, value: Rails) -> [Rails; 2] {
        [value, !value].map(|value| gates::and(&mut self.cnf, &[is_on, value]))
    }

    fn chip_drivers(&mut self, bus: &Bus) -> Vec<[Rails; 2]> {
        let design = self.layout.design;
        let described = |&(cell, position): &(CellId, u32)| {
            let Output { function, off, .. } = &design.cells()[cell].kind.typed()?.outputs[position as usize];
            Some((design.cell_name(cell), position, cell, function, off.as_ref().filter(|&off| *off != Expr::Unknown)?))
        };
        let mut known: Vec<_> = bus.drivers.iter().filter_map(described).collect();
        known.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        let mut drives = Vec::new();
        for &(_, position, cell, function, off) in &known {
            drives.push(if self.is_stuck(Site::ThreeState(cell, position)) {
                [self.fault.value, !self.fault.value].map(Rails::constant)
            } else {
                let [is_off, value] = [off, function].map(|expr| self.expression(cell, expr));
                self.drive(!is_off, value)
            });
        }
        if known.len() < bus.drivers.len() {
            let [is_on, value] = [(); 2].map(|()| self.unknown());
            drives.push(self.drive(is_on, value));
        }
        drives
    }

    fn bus(&mut self, net: NetId, bus: &Bus) -> Rails {
        let mut drives = self.chip_drivers(bus);
        if let Some(is_on) = self.tester_drives(bus) {
            let value = self.port(net);
            drives.push(self.drive(is_on, value));
        }
        let [up, down] = [0, 1]
            .map(|side| gates::or(&mut self.cnf, &drives.iter().map(|drive| drive[side]).collect::<Vec<Rails>>()));
        let [floating, fought] = [(); 2].map(|()| self.unknown());
        let cnf = &mut self.cnf;
        let terms = [
            gates::and(cnf, &[up, !down]),
            gates::and(cnf, &[!up, !down, floating]),
            gates::and(cnf, &[up, down, fought]),
        ];
        gates::or(cnf, &terms)
    }

    fn forbid_fights(&mut self, bus: &Bus) {
        let (drives, tester) = (self.chip_drivers(bus), self.tester_drives(bus));
        let mut never = |a: Rails, b: Rails| self.cnf.add_distinct([a.surely(false), b.surely(false)]);
        for (count, &[up, down]) in drives.iter().enumerate() {
            for &[other_up, other_down] in &drives[..count] {
                never(other_up, down);
                never(other_down, up);
            }
            if let Some(is_on) = tester {
                never(is_on, up);
                never(is_on, down);
            }
        }
    }
}
