//! Lowering a design to a model, with every flip-flop cut into an input and an output.

use crate::primes::{Product, primes};
use crate::{FaultList, FaultMap, Line, Model, ModelBuilder, StatePair};
use atpg_sat_netlist::{CellId, CellKind, Design, Driver, NetId, Site, TruthTable};
use index_vec::{IndexVec, index_vec};
use std::collections::HashMap;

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
}

impl Lowering {
    /// Lowers a design for a full-scan test.
    pub fn full_scan(design: &Design) -> Self {
        let mut lowerer = Lowerer {
            design,
            builder: ModelBuilder::with_capacity(design.nets().len() + design.pin_count()),
            stems: index_vec![Line::TRUE; design.nets().len()],
            pins: vec![Line::TRUE; design.pin_count()],
            ports: HashMap::new(),
            covers: HashMap::new(),
            operands: Vec::new(),
        };
        lowerer.lower_logic();
        lowerer.lower_outputs();
        let Lowerer { builder, stems, pins, ports, .. } = lowerer;
        let (model, lines) = builder.finish();
        let (map, faults) = FaultMap::collapse(design, &model, |fault| {
            let line = match fault.site {
                Site::Stem(net) => stems[net],
                Site::Branch(cell, pin) => pins[design.cells()[cell].pins().start + pin as usize],
                Site::OutputBranch(net) => ports[&net],
            };
            lines.stuck(line, fault.value)
        });
        Self { model, faults, map }
    }
}

struct Lowerer<'a> {
    design: &'a Design,
    builder: ModelBuilder,
    stems: IndexVec<NetId, Line>,
    pins: Vec<Line>,
    ports: HashMap<NetId, Line>,
    covers: HashMap<&'a TruthTable, Vec<Product>>,
    operands: Vec<Line>,
}

impl<'a> Lowerer<'a> {
    fn lower_logic(&mut self) {
        let design = self.design;
        for net in design.inputs().iter().copied().chain(design.state_nets()) {
            self.stems[net] = self.builder.input(None);
        }
        for &net in design.order() {
            self.stems[net] = match design.driver(net) {
                Driver::Floating => self.builder.unknown(),
                Driver::Cell(cell) if design.cells()[cell].kind != CellKind::FlipFlop => self.lower_gate(cell),
                _ => continue,
            };
        }
    }

    fn lower_outputs(&mut self) {
        let design = self.design;
        for &net in design.outputs() {
            let line = self.ports.get(&net).copied().unwrap_or_else(|| self.branch(net));
            self.ports.insert(net, line);
            self.builder.output(line);
        }
        for (position, &cell) in design.flip_flops().iter().enumerate() {
            self.connect(cell, false);
            self.builder.output(self.operands[0]);
            self.builder
                .pair(StatePair { next: design.outputs().len() + position, present: design.inputs().len() + position });
        }
    }

    /// The line for one use of a net.
    fn branch(&mut self, net: NetId) -> Line {
        if self.design.uses(net) > 1 { self.builder.buffer(self.stems[net]) } else { self.stems[net] }
    }

    /// Makes the lines of a cell's pins, and leaves them in `operands`.
    fn connect(&mut self, cell: CellId, invert: bool) {
        self.operands.clear();
        for (pin, &net) in self.design.cells()[cell].pins().zip(self.design.cell_inputs(cell)) {
            self.pins[pin] = self.branch(net);
            self.operands.push(self.pins[pin] ^ invert);
        }
    }

    fn lower_gate(&mut self, cell: CellId) -> Line {
        let kind = &self.design.cells()[cell].kind;
        self.connect(cell, matches!(kind, CellKind::Or | CellKind::Nor));
        match kind {
            CellKind::Constant(value) => self.builder.buffer(Line::TRUE ^ !value),
            CellKind::Buf | CellKind::And | CellKind::Nor | CellKind::FlipFlop => self.builder.and(&self.operands),
            CellKind::Not | CellKind::Nand | CellKind::Or => !self.builder.and(&self.operands),
            CellKind::Xor => self.builder.xor(&self.operands),
            CellKind::Xnor => !self.builder.xor(&self.operands),
            CellKind::Table(table) => self.lower_table(table),
        }
    }

    fn lower_table(&mut self, table: &'a TruthTable) -> Line {
        let cover = self.covers.entry(table).or_insert_with(|| primes(table));
        let missed = cover.iter().map(|product| {
            let lines: Vec<Line> = product.iter().map(|&(pin, value)| self.operands[pin] ^ !value).collect();
            !self.builder.and(&lines)
        });
        let missed: Vec<Line> = missed.collect();
        !self.builder.and(&missed)
    }
}
