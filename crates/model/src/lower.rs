//! Lowering a design to a model, with every flip-flop and latch cut into an input and an output.

use crate::shape::{shortest, sum_of_primes};
use crate::three_state::{Drive, resolve};
use crate::{FaultList, FaultMap, Injection, Line, LineMap, Lit, Model, ModelBuilder, StatePair};
use atpg_sat_netlist::{
    Blocker, BusId, CellId, CellKind, Design, Driver, Expr, NetId, Setup, Site, StuckAt, TruthTable,
};
use index_vec::{IndexVec, index_vec};
use std::collections::HashMap;
use std::rc::Rc;

/// A design's model and collapsed faults, with the way back to the design's own sites.
#[derive(Clone, Debug)]
pub struct Lowering {
    /// The model. Its columns are the design's.
    pub model: Model,
    /// One fault for each equivalence class. Those of a region are neighbours, and so are the
    /// regions under one dominator.
    pub faults: FaultList,
    /// The class of each of the design's faults.
    pub map: FaultMap,
    /// The good value of each net.
    pub nets: IndexVec<NetId, Lit>,
}

impl Lowering {
    /// Lowers a design for a full-scan test.
    pub fn full_scan(design: &Design, setup: &Setup) -> Self {
        Self::new(design, Some(setup))
    }

    /// Lowers a design for changing it: sources of X are inputs, nothing is held or constrained,
    /// and control and scan pins are outputs. So a fault without a test can be made part of it.
    pub fn unconstrained(design: &Design) -> Self {
        Self::new(design, None)
    }

    fn new(design: &Design, setup: Option<&Setup>) -> Self {
        // Collapsing needs only the design, so another thread does it meanwhile.
        let ((model, places), mut map) = rayon::join(|| Places::lower(design, setup), || FaultMap::collapse(design));
        let faults = map.place(&model, |fault, out| places.inject(design, fault, out));
        Self { model, faults, map, nets: places.stems.iter().map(|&line| places.lines.value(line)).collect() }
    }

    /// Leaves only these of the design's faults.
    pub fn restrict(&mut self, design: &Design, faults: &[StuckAt]) {
        let kept = self.map.restrict(design, faults);
        self.faults = kept.into_iter().map(|class| self.faults.get(class)).collect();
    }
}

/// The line of each site.
struct Places {
    lines: LineMap,
    stems: IndexVec<NetId, Line>,
    pins: Vec<Option<Line>>,
    ports: Vec<Line>,
    drives: HashMap<(CellId, u32), Drive>,
}

impl Places {
    fn lower(design: &Design, setup: Option<&Setup>) -> (Model, Self) {
        let mut lowerer = Lowerer {
            design,
            builder: ModelBuilder::with_capacity(design.nets().len() + design.pin_count()),
            stems: index_vec![Line::TRUE; design.nets().len()],
            pins: vec![None; design.pin_count()],
            ports: Vec::new(),
            states: HashMap::new(),
            testers: Vec::new(),
            drives: HashMap::new(),
            covers: HashMap::new(),
            shapes: HashMap::new(),
            operands: Vec::new(),
        };
        lowerer.lower_inputs(setup.unwrap_or(&Setup::default()));
        lowerer.lower_logic();
        lowerer.lower_outputs();
        lowerer.lower_unseen_pins();
        if setup.is_none() {
            lowerer.observe_scan_pins();
        }
        let Lowerer { builder, stems, pins, ports, drives, .. } = lowerer;
        let (mut model, lines) = builder.finish();
        let drive_columns = design.stimulus_width() - design.bidirectional().len()..;
        model.twin_columns =
            design.bidirectional().iter().zip(drive_columns).map(|(&value, drive)| [value, drive]).collect();
        if setup.is_none() {
            model.blockers().into_iter().for_each(|blocker| model.lift(blocker));
        }
        (model, Self { lines, stems, pins, ports, drives })
    }

    #[inline]
    fn inject(&self, design: &Design, StuckAt { site, value }: StuckAt, out: &mut Vec<Injection>) {
        let line = match site {
            Site::Stem(net) => self.stems[net],
            Site::Branch(cell, pin) => {
                self.pins[design.cells()[cell].pins().start + pin as usize].expect("every pin has a line")
            }
            Site::OutputBranch(position) => self.ports[position as usize],
            Site::ThreeState(cell, output) => {
                let Drive { high, low } = self.drives[&(cell, output)];
                return out.extend([self.lines.stuck(high, value), self.lines.stuck(low, !value)]);
            }
        };
        out.push(self.lines.stuck(line, value));
    }
}

struct Lowerer<'a> {
    design: &'a Design,
    builder: ModelBuilder,
    stems: IndexVec<NetId, Line>,
    /// Made on first use, since a cell's outputs may be lowered at different times.
    pins: Vec<Option<Line>>,
    ports: Vec<Line>,
    states: HashMap<(CellId, usize), Line>,
    /// For each bidirectional port, whether the tester drives it, and with what.
    testers: Vec<[Line; 2]>,
    drives: HashMap<(CellId, u32), Drive>,
    covers: HashMap<&'a TruthTable, Rc<Expr>>,
    shapes: HashMap<*const Expr, Rc<Expr>>,
    operands: Vec<Line>,
}

impl<'a> Lowerer<'a> {
    fn lower_inputs(&mut self, setup: &Setup) {
        let design = self.design;
        for (position, &net) in design.inputs().iter().enumerate() {
            self.stems[net] = self.builder.input(setup.held(position));
        }
        for register in design.registers() {
            let state = self.builder.input(None);
            if matches!(design.cells()[register.cell].kind, CellKind::FlipFlop) {
                self.stems[design.cell_outputs(register.cell)[0]] = state;
            } else {
                self.states.insert((register.cell, register.storage), state);
            }
        }
        for &position in design.bidirectional() {
            let is_on = self.builder.input(setup.held(position).map(|_| true));
            self.testers.push([is_on, self.stems[design.inputs()[position]]]);
        }
    }

    fn lower_logic(&mut self) {
        let design = self.design;
        for &net in design.order() {
            self.stems[net] = match design.driver(net) {
                Driver::Floating if !design.is_open(net) => self.builder.unknown(),
                Driver::Cell(cell, output) if !matches!(design.cells()[cell].kind, CellKind::FlipFlop) => {
                    self.lower_gate(cell, output)
                }
                Driver::Bus(bus) => self.lower_bus(bus),
                _ => continue,
            };
        }
    }

    fn lower_outputs(&mut self) {
        let design = self.design;
        for (&net, site) in design.outputs().iter().zip(design.output_sites()) {
            let line = match site {
                Some(Site::OutputBranch(first)) if (first as usize) < self.ports.len() => self.ports[first as usize],
                Some(_) => self.builder.buffer(self.stems[net]),
                None => self.stems[net],
            };
            self.ports.push(line);
            self.builder.output(line);
        }
        for (position, register) in design.registers().iter().enumerate() {
            let next = match design.cells()[register.cell].kind.typed() {
                Some(typed) => self.function(register.cell, &typed.storage[register.storage].next),
                None => self.operand(register.cell, 0),
            };
            self.builder.output(next);
            self.builder
                .pair(StatePair { next: design.outputs().len() + position, present: design.inputs().len() + position });
        }
    }

    /// Gives a line to each pin that no function reads, and notes those that matter all the same.
    fn lower_unseen_pins(&mut self) {
        let has_cuts = self.design.has_cuts();
        for (id, cell) in self
            .design
            .cells()
            .iter_enumerated()
            .filter(|(_, cell)| has_cuts || matches!(cell.kind, CellKind::Typed(_) | CellKind::Table(_)))
        {
            for pin in 0..cell.pins().len() {
                let line = self.pin(id, pin);
                if self.design.is_cut(id, pin) {
                    self.builder.unseen_output(line, Blocker::Loop);
                }
            }
            for (pin, role) in cell.kind.typed().iter().flat_map(|typed| typed.unseen_pins()) {
                let line = self.pin(id, pin);
                self.builder.unseen_output(line, role);
            }
        }
    }

    fn observe_scan_pins(&mut self) {
        let mut known = HashMap::new();
        for cell in self.design.registers().iter().map(|register| register.cell) {
            let Some(typed) = self.design.cells()[cell].kind.typed() else { continue };
            for &pin in known.entry(std::ptr::from_ref(typed)).or_insert_with(|| typed.scan_pins()).iter() {
                let line = self.pin(cell, pin);
                self.builder.output(line);
            }
        }
    }

    /// The line that a fault on an input pin lies on.
    #[inline]
    fn pin(&mut self, cell: CellId, pin: usize) -> Line {
        let (design, builder) = (self.design, &mut self.builder);
        *self.pins[design.cells()[cell].pins().start + pin].get_or_insert_with(|| match design.cell_inputs(cell)[pin] {
            net if design.is_open(net) => builder.unknown(),
            net if design.has_branch_site(cell, pin) => builder.buffer(self.stems[net]),
            net => self.stems[net],
        })
    }

    /// What a cell sees on an input pin.
    #[inline]
    fn operand(&mut self, cell: CellId, pin: usize) -> Line {
        if self.design.is_cut(cell, pin) { self.builder.unknown() } else { self.pin(cell, pin) }
    }

    fn lower_gate(&mut self, cell: CellId, output: u32) -> Line {
        let kind = &self.design.cells()[cell].kind;
        let inner = match kind {
            CellKind::Constant(value) => Line::TRUE ^ !value,
            CellKind::Unknown => self.builder.unknown(),
            CellKind::Typed(typed) => self.function(cell, &typed.outputs[output as usize].function),
            CellKind::Table(table) => {
                let cover = || Rc::new(sum_of_primes(table, &(0..table.inputs()).collect::<Vec<usize>>()));
                let cover = self.covers.entry(table).or_insert_with(cover).clone();
                self.expression(cell, &cover)
            }
            _ => return self.lower_primitive(cell, kind),
        };
        // The function may be a bare pin or state, whose faults are not the output's.
        self.builder.buffer(inner)
    }

    #[inline]
    fn lower_primitive(&mut self, cell: CellId, kind: &CellKind) -> Line {
        self.operands.clear();
        for pin in 0..self.design.cell_inputs(cell).len() {
            let line = self.operand(cell, pin);
            self.operands.push(line ^ matches!(kind, CellKind::Or | CellKind::Nor));
        }
        match kind {
            CellKind::Xor | CellKind::Xnor => self.builder.xor(&self.operands) ^ matches!(kind, CellKind::Xnor),
            _ => self.builder.and(&self.operands) ^ matches!(kind, CellKind::Not | CellKind::Nand | CellKind::Or),
        }
    }

    fn function(&mut self, cell: CellId, expr: &'a Expr) -> Line {
        let shape = self.shapes.entry(expr).or_insert_with(|| Rc::new(shortest(expr))).clone();
        self.expression(cell, &shape)
    }

    fn expression(&mut self, cell: CellId, expr: &Expr) -> Line {
        let lines: Vec<Line> = expr.operands().iter().map(|operand| self.expression(cell, operand)).collect();
        let builder = &mut self.builder;
        match *expr {
            Expr::Constant(value) => builder.buffer(Line::TRUE ^ !value),
            Expr::Unknown => builder.unknown(),
            Expr::Pin(pin) => self.operand(cell, pin),
            Expr::State(storage) | Expr::InverseState(storage) => {
                *self.states.entry((cell, storage)).or_insert_with(|| builder.unknown())
                    ^ (*expr != Expr::State(storage))
            }
            Expr::Not(_) => !lines[0],
            Expr::And(_) => builder.and(&lines),
            Expr::Or(_) => builder.or(&lines),
            Expr::Xor(_) => builder.xor(&lines),
            Expr::Mux(_) => {
                let ways =
                    [[lines[0], lines[1]], [!lines[0], lines[2]], [lines[1], lines[2]]].map(|way| builder.and(&way));
                builder.or(&ways)
            }
        }
    }

    fn lower_bus(&mut self, bus: BusId) -> Line {
        let design = self.design;
        let (mut drivers, mut has_black_box) = (Vec::new(), false);
        for &(cell, position) in &design.buses()[bus].drivers {
            let output = design.cells()[cell].kind.typed().map(|typed| &typed.outputs[position as usize]);
            let Some((function, off)) = output.and_then(|output| Some((&output.function, output.off.as_ref()?))) else {
                continue;
            };
            // Nothing can keep black boxes from fighting each other, so they count as one driver.
            if *off == Expr::Unknown && std::mem::replace(&mut has_black_box, true) {
                continue;
            }
            let (is_on, value) = (!self.function(cell, off), self.function(cell, function));
            let drive = Drive::new(&mut self.builder, is_on, value);
            self.drives.insert((cell, position), drive);
            drivers.push(drive);
        }
        let tester = design.buses()[bus].port.map(|port| self.testers[port]);
        resolve(&mut self.builder, &drivers, tester)
    }
}
