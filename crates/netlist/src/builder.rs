//! Building a design.

use crate::design::{Net, PassivePin};
use crate::ids::Place;
use crate::names::Names;
use crate::validate::{Rules, validate};
use crate::{
    Bus, Cell, CellId, CellKind, CellType, Design, Driver, Logic, NetId, Port, Problem, Problems, Provenance, Register,
    StorageKind,
};
use index_vec::IndexVec;
use std::sync::Arc;

/// Collects ports and cells in any order. Every problem is reported by [`Self::finish`].
#[derive(Clone, Debug)]
pub struct DesignBuilder {
    /// What validation lets pass.
    pub rules: Rules,
    pub(crate) design: Design,
    pub(crate) place: Place,
    problems: Problems,
}

impl DesignBuilder {
    /// The most nets that a design may have, and the most pins and cells.
    pub const MAX_SIZE: usize = 50_000_000;

    /// An empty design, with room for about this many cells.
    pub fn new(name: &str, expected_cells: usize) -> Self {
        let design = Design {
            name: name.to_owned(),
            module: None,
            files: Vec::new(),
            has_pin_sites: false,
            names: Names::with_capacity(expected_cells),
            nets: IndexVec::with_capacity(expected_cells),
            open: None,
            buses: IndexVec::new(),
            cells: IndexVec::with_capacity(expected_cells),
            instances: Names::with_capacity(0),
            elements: Default::default(),
            pins: Vec::with_capacity(2 * expected_cells),
            cut_pins: Default::default(),
            driven: Vec::with_capacity(expected_cells),
            passive_pins: Vec::new(),
            passive_names: Names::with_capacity(0),
            ports: Vec::new(),
            inputs: Vec::new(),
            bidirectional: Vec::new(),
            supply_levels: Vec::new(),
            supply_ports: Default::default(),
            outputs: Vec::new(),
            output_names: Vec::new(),
            registers: Vec::new(),
            spare_cells: Vec::new(),
            other_spares: Vec::new(),
            annotations: Default::default(),
            order: Vec::new(),
            warnings: Vec::new(),
            fingerprint: Default::default(),
            site_index: Default::default(),
        };
        Self { rules: Rules::default(), design, place: Place::default(), problems: Problems::default() }
    }

    /// The error for a design that is past [`Self::MAX_SIZE`].
    pub fn too_large() -> Problem {
        Problem::limit("the number of nets, pins or cells after flattening", Self::MAX_SIZE)
    }

    /// Names the top module.
    pub fn set_module(&mut self, name: &str) {
        self.design.module = Some(name.to_owned());
    }

    /// Puts the fault sites on pins and ports, not on stems and branches. It comes before any port.
    pub fn use_pin_sites(&mut self) {
        self.design.has_pin_sites = true;
    }

    /// Offers cells that may take another's place, smallest first.
    pub fn offer_cells(&mut self, cells: impl IntoIterator<Item = Arc<CellType>>) {
        for cell in cells {
            if cell.is_plain_gate() {
                self.design.spare_cells.push(cell);
            } else if !cell.is_special && !cell.is_physical() && cell.provenance != Provenance::BlackBox {
                self.design.other_spares.push(cell);
            }
        }
    }

    /// Names the file that the next calls come from.
    pub fn set_file(&mut self, file: &str) {
        let files = &mut self.design.files;
        if files.get(self.place.file as usize).is_none_or(|current| current != file) {
            self.place.file = files.iter().position(|known| known == file).unwrap_or(files.len()) as u32;
            if self.place.file as usize == files.len() {
                files.push(file.to_owned());
            }
        }
    }

    /// Names the line that the next calls come from.
    pub fn set_line(&mut self, line: u32) {
        self.place.line = line;
    }

    /// Whether the design has grown past [`Self::MAX_SIZE`], so that a reader can stop early.
    pub fn is_too_large(&self) -> bool {
        self.design.nets.len().max(self.design.pins.len()).max(self.design.cells.len()) > Self::MAX_SIZE
    }

    /// The net with this name, made on first use.
    pub fn net(&mut self, name: &str) -> NetId {
        let net = self.design.names.intern(name);
        self.make(net)
    }

    /// A new net. If the name is taken, a number is added to it.
    pub fn new_net(&mut self, name: &str) -> NetId {
        let net = self.design.names.add_unique(name);
        self.make(net)
    }

    fn make(&mut self, net: NetId) -> NetId {
        if net == self.design.nets.next_idx() {
            self.design.nets.push(Net { driver: Driver::Floating, place: self.place, uses: 0, is_output: false });
        }
        net
    }

    /// What stands on a pin that has no connection.
    pub fn open(&mut self) -> NetId {
        let net = self.design.open.unwrap_or_else(|| self.new_net(""));
        *self.design.open.insert(net)
    }

    /// A net's name.
    pub fn net_name(&self, net: NetId) -> &str {
        self.design.net_name(net)
    }

    /// The net with this name, if it has been named and nothing drives it yet.
    pub fn floating_net(&self, name: &str) -> Option<NetId> {
        let net = self.design.find_net(name)?;
        (self.design.driver(net) == Driver::Floating).then_some(net)
    }

    /// Adds an input port.
    pub fn input(&mut self, net: NetId) {
        if self.drive(net, Driver::Input) {
            self.design.inputs.push(net);
        }
    }

    /// Adds an input port that is also a supply, and so must stay at its level.
    pub fn supply_input(&mut self, net: NetId, level: bool) {
        self.design.supply_levels.push((self.design.inputs.len(), level));
        self.input(net);
    }

    /// Records the level of a port's bit that is only a supply, and so has no column.
    pub fn supply_port(&mut self, name: String, level: bool) {
        self.design.supply_ports.insert(name, level);
    }

    /// Adds a port that both the tester and three-state cells drive.
    pub fn bidirectional(&mut self, net: NetId) {
        self.shared_input(net);
        self.output(net);
    }

    /// Adds the input side of a bidirectional port.
    pub(crate) fn shared_input(&mut self, net: NetId) {
        let position = self.design.bidirectional.len();
        match self.bus(net) {
            Some(bus) if bus.port.is_none() => bus.port = Some(position),
            _ => return self.second_driver(net),
        }
        self.design.bidirectional.push(self.design.inputs.len());
        self.design.inputs.push(net);
    }

    /// Adds an output port that has its net's name.
    pub fn output(&mut self, net: NetId) {
        self.named_output(self.net_name(net).to_owned(), net);
    }

    /// Adds an output port.
    pub fn named_output(&mut self, name: String, net: NetId) {
        if self.design.has_pin_sites || !self.design.nets[net].is_output {
            self.read(net);
        }
        self.design.nets[net].is_output = true;
        self.design.outputs.push(net);
        self.design.output_names.push(name);
    }

    /// Records how a Verilog module declared a port.
    pub fn declare_port(&mut self, port: Port, nets: Vec<NetId>) {
        self.design.ports.push((port, nets));
    }

    /// Adds a primitive that drives `output`, and is named by it.
    pub fn cell(&mut self, kind: CellKind, output: NetId, inputs: &[NetId]) -> CellId {
        self.instance(kind, None, &[output], inputs)
    }

    /// Adds a cell. The parts of its path are joined by `/`, each as [`crate::push_path_part`]
    /// writes it. Without a path it is named by its first output.
    #[inline(always)]
    pub fn instance(&mut self, kind: CellKind, path: Option<&str>, outputs: &[NetId], inputs: &[NetId]) -> CellId {
        let id = self.design.cells.next_idx();
        if !kind.arity().contains(&inputs.len()) {
            self.wrong_arity(&kind, outputs[0], inputs.len());
        }
        for (position, &net) in (0..).zip(outputs) {
            match kind.typed().map(|typed| &typed.outputs[position as usize]) {
                _ if self.design.is_open(net) => {}
                Some(output) if output.off.is_some() => self.share(net, (id, position), &output.support),
                _ => _ = self.drive(net, Driver::Cell(id, position)),
            }
        }
        inputs.iter().for_each(|&net| self.read(net));
        let (design, may_store) = (&mut self.design, matches!(kind, CellKind::FlipFlop | CellKind::Typed(_)));
        let append = |all: &mut Vec<NetId>, nets: &[NetId]| {
            nets.iter().for_each(|&net| all.push(net));
            (all.len() - nets.len()) as u32..all.len() as u32
        };
        let (pins, outputs) = (append(&mut design.pins, inputs), append(&mut design.driven, outputs));
        let instance = path.map(|path| design.instances.add_unique(path));
        design.cells.push(Cell { kind, initial: Logic::X, instance, place: self.place, pins, outputs });
        if may_store {
            self.add_registers(id);
        }
        id
    }

    /// Records that the instance with this path is an element of an array, not one whose name ends in an index.
    pub fn array_element(&mut self, path: &str) {
        self.design.elements.insert(path.to_owned());
    }

    /// Records the state that the netlist starts a cell in.
    pub fn set_initial(&mut self, cell: CellId, value: Logic) {
        self.design.cells[cell].initial = value;
    }

    /// Connects a pin of the latest cell that carries no signal.
    pub fn passive_pin(&mut self, name: &str, net: NetId) {
        let (cell, name) = (self.design.cells.last_idx(), self.design.passive_names.intern(name));
        self.design.passive_pins.push(PassivePin { cell, net, name });
    }

    /// Adds a problem that the reader found. Without a file, it is placed on the present line.
    pub fn report(&mut self, problem: Problem) {
        self.problems.push(if problem.file.is_some() { problem } else { self.design.locate(self.place, problem) });
    }

    /// Validates and freezes the design, or gives its errors and warnings.
    pub fn finish(mut self) -> Result<Design, Vec<Problem>> {
        if self.is_too_large() {
            self.report(Self::too_large());
        } else if self.design.response_width() == 0 {
            let message = "the design has no output and no flip-flop, so nothing can be observed";
            let remedy = "declare its outputs; if the file was cut off, copy it again";
            self.report(Problem::error("no-outputs", message, remedy));
        } else {
            validate(&mut self.design, self.rules, &mut self.problems);
        }
        self.design.warnings = self.problems.into_result()?;
        Ok(self.design)
    }

    fn add_registers(&mut self, cell: CellId) {
        let design = &mut self.design;
        let registers: Vec<(usize, String)> = match &design.cells[cell].kind {
            CellKind::FlipFlop => vec![(0, design.cell_name(cell).into_owned())],
            CellKind::Typed(typed) => {
                let scanned = typed.storage.iter().enumerate().filter(|(_, bit)| bit.kind != StorageKind::ClockGate);
                let name = |storage: &str| match typed.storage.len() {
                    1 => design.cell_name(cell).into_owned(),
                    _ => format!("{}/{storage}", design.cell_name(cell)),
                };
                scanned.map(|(position, bit)| (position, name(&bit.name))).collect()
            }
            _ => return,
        };
        design.registers.extend(registers.into_iter().map(|(storage, name)| Register { cell, storage, name }));
    }

    #[cold]
    fn wrong_arity(&mut self, kind: &CellKind, output: NetId, given: usize) {
        let (arity, name) = (kind.arity(), Problem::quote(self.net_name(output)));
        let least = if arity.start() == arity.end() { "" } else { "at least " };
        let message = format!("{name} has {given} inputs, but {} takes {least}{}", kind.name(), arity.start());
        self.report(Problem::error("wrong-arity", message, "correct the list of inputs"));
    }

    #[inline(always)]
    fn read(&mut self, net: NetId) {
        let record = &mut self.design.nets[net];
        if record.uses == 0 && record.driver == Driver::Floating {
            record.place = self.place;
        }
        record.uses += 1;
    }

    #[inline(always)]
    fn drive(&mut self, net: NetId, driver: Driver) -> bool {
        let record = &mut self.design.nets[net];
        let is_first = record.driver == Driver::Floating;
        if is_first {
            (record.driver, record.place) = (driver, self.place);
        } else {
            self.second_driver(net);
        }
        is_first
    }

    /// Adds a three-state driver, whose cell's pins are the next to be added.
    fn share(&mut self, net: NetId, driver: (CellId, u32), support: &[usize]) {
        let first = self.design.pins.len();
        let Some(bus) = self.bus(net) else { return self.second_driver(net) };
        bus.drivers.push(driver);
        bus.pins.extend(support.iter().map(|pin| first + pin));
    }

    /// The net's three-state drivers, unless it has a driver that cannot be switched off.
    fn bus(&mut self, net: NetId) -> Option<&mut Bus> {
        if self.design.driver(net) == Driver::Floating {
            let bus = self.design.buses.push(Bus::default());
            self.drive(net, Driver::Bus(bus));
        }
        if let Driver::Bus(bus) = self.design.driver(net) { Some(&mut self.design.buses[bus]) } else { None }
    }

    #[cold]
    fn second_driver(&mut self, net: NetId) {
        let first = match self.design.nets[net].place {
            Place { line: 0, .. } => String::new(),
            Place { file, line } if file == self.place.file => format!("; the first is on line {line}"),
            Place { file, line } => format!("; the first is at {}:{line}", self.design.files[file as usize]),
        };
        let message = format!("net {} has a second driver{first}", Problem::quote(self.net_name(net)));
        let remedy = "remove one of the two, or give it another name; only three-state outputs may share a net";
        self.report(Problem::error("several-drivers", message, remedy));
    }
}
