//! Building and validating a design.

use crate::design::Net;
use crate::names::Names;
use crate::{Cell, CellKind, Design, Driver, NetId, Problem, Severity};
use index_vec::{IndexVec, index_vec};

/// Collects ports and cells in any order. Every problem is reported by [`Self::finish`].
#[derive(Clone, Debug)]
pub struct DesignBuilder {
    design: Design,
    file: Option<String>,
    line: u32,
    problems: Vec<Problem>,
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

impl DesignBuilder {
    /// The most nets that a design may have, and the most pins.
    pub const MAX_SIZE: usize = 100_000_000;

    /// An empty design, with room for about this many cells.
    pub fn new(name: &str, expected_cells: usize) -> Self {
        let design = Design {
            name: name.to_owned(),
            names: Names::with_capacity(expected_cells),
            nets: IndexVec::with_capacity(expected_cells),
            cells: IndexVec::with_capacity(expected_cells),
            pins: Vec::with_capacity(2 * expected_cells),
            inputs: Vec::new(),
            outputs: Vec::new(),
            flip_flops: Vec::new(),
            order: Vec::new(),
            warnings: Vec::new(),
        };
        Self { design, file: None, line: 0, problems: Vec::new() }
    }

    /// Names the file that problems are placed in.
    pub fn set_file(&mut self, file: &str) {
        self.file = Some(file.to_owned());
    }

    /// Names the line that the next calls come from.
    pub fn set_line(&mut self, line: u32) {
        self.line = line;
    }

    /// Whether the design has grown past [`Self::MAX_SIZE`], so that a reader can stop early.
    pub fn is_too_large(&self) -> bool {
        self.design.nets.len().max(self.design.pins.len()) > Self::MAX_SIZE
    }

    /// The net with this name, made on first use.
    pub fn net(&mut self, name: &str) -> NetId {
        let net = self.design.names.intern(name);
        if net == self.design.nets.next_idx() {
            self.design.nets.push(Net { driver: Driver::Floating, line: self.line, uses: 0, is_output: false });
        }
        net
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

    /// Adds an output port.
    pub fn output(&mut self, net: NetId) {
        let record = &mut self.design.nets[net];
        record.uses += u32::from(!record.is_output);
        record.is_output = true;
        self.design.outputs.push(net);
    }

    /// Adds a cell that drives `output`.
    pub fn cell(&mut self, kind: CellKind, output: NetId, inputs: &[NetId]) {
        if !kind.arity().contains(&inputs.len()) {
            self.wrong_arity(&kind, output, inputs.len());
        }
        if !self.drive(output, Driver::Cell(self.design.cells.next_idx())) {
            return;
        }
        let design = &mut self.design;
        if kind == CellKind::FlipFlop {
            design.flip_flops.push(design.cells.next_idx());
        }
        let start = design.pins.len() as u32;
        for &net in inputs {
            design.nets[net].uses += 1;
            design.pins.push(net);
        }
        let pins = start..design.pins.len() as u32;
        design.cells.push(Cell { kind, output, line: self.line, pins });
    }

    /// Validates and freezes the design, or gives its errors in line order.
    pub fn finish(mut self) -> Result<Design, Vec<Problem>> {
        if self.is_too_large() {
            let message = format!("the design has more than {} nets or pins", Self::MAX_SIZE);
            self.report(Problem::error("limit", message, "test it block by block").at(self.line));
        } else if self.design.outputs.is_empty() && self.design.flip_flops.is_empty() {
            let message = "the design has no output and no flip-flop, so nothing can be observed";
            let remedy = "declare its outputs; if the file was cut off, copy it again";
            self.report(Problem::error("no-outputs", message, remedy).at(self.line));
        } else {
            let observable = self.sort();
            self.check_drivers(observable);
        }
        self.problems.sort_by_key(|problem| problem.line);
        let (errors, warnings): (Vec<Problem>, Vec<Problem>) =
            self.problems.into_iter().partition(|problem| problem.severity == Severity::Error);
        self.design.warnings = warnings;
        if errors.is_empty() { Ok(self.design) } else { Err(errors) }
    }

    fn quoted(&self, net: NetId) -> String {
        Problem::quote(self.design.net_name(net))
    }

    fn has_room_for(&self, code: &str) -> bool {
        self.problems.iter().filter(|problem| problem.code == code).count() < Problem::MOST_LISTED
    }

    fn report(&mut self, mut problem: Problem) {
        if self.has_room_for(problem.code) {
            problem.file.clone_from(&self.file);
            self.problems.push(problem);
        }
    }

    fn wrong_arity(&mut self, kind: &CellKind, output: NetId, given: usize) {
        let arity = kind.arity();
        let least = if arity.start() == arity.end() { "" } else { "at least " };
        let message =
            format!("{} has {given} inputs, but {} takes {least}{}", self.quoted(output), kind.name(), arity.start());
        self.report(Problem::error("wrong-arity", message, "correct the list of inputs").at(self.line));
    }

    fn drive(&mut self, net: NetId, driver: Driver) -> bool {
        let record = &mut self.design.nets[net];
        if record.driver == Driver::Floating {
            (record.driver, record.line) = (driver, self.line);
            return true;
        }
        let first = match record.line {
            0 => String::new(),
            line => format!("; the first is on line {line}"),
        };
        let message = format!("net {} has a second driver{first}", self.quoted(net));
        let remedy = "remove one of the two, or give it another name";
        self.report(Problem::error("several-drivers", message, remedy).at(self.line));
        false
    }

    /// Fills `order`, and returns how many of its first nets can affect an output or a flip-flop.
    fn sort(&mut self) -> usize {
        let design = &self.design;
        let mut ends = design.outputs.clone();
        ends.extend(design.flip_flops.iter().flat_map(|&cell| design.cell_inputs(cell)));
        let mut visits = index_vec![Visit::New; design.nets.len()];
        let mut path = Vec::new();
        self.design.order.reserve(visits.len());
        for net in ends {
            self.visit(net, &mut visits, &mut path);
        }
        let observable = self.design.order.len();
        for net in self.design.nets() {
            self.visit(net, &mut visits, &mut path);
        }
        observable
    }

    fn visit(
        &mut self,
        root: NetId,
        visits: &mut IndexVec<NetId, Visit>,
        path: &mut Vec<(NetId, std::ops::Range<usize>)>,
    ) {
        let mut next = Some(root);
        loop {
            match next.map(|net| (net, visits[net])) {
                Some((net, Visit::New)) => {
                    visits[net] = Visit::Open;
                    path.push((net, self.combinational_pins(net)));
                }
                Some((net, Visit::Open)) if self.has_room_for("loop") => {
                    self.report_loop(net, path.iter().rev().map(|(net, _)| *net));
                }
                _ => {}
            }
            let Some((net, pins)) = path.last_mut() else { return };
            next = pins.next().map(|pin| self.design.pins[pin]);
            if next.is_none() {
                visits[*net] = Visit::Done;
                self.design.order.push(*net);
                path.pop();
            }
        }
    }

    fn combinational_pins(&self, net: NetId) -> std::ops::Range<usize> {
        match self.design.driver(net) {
            Driver::Cell(cell) if self.design.cells[cell].kind != CellKind::FlipFlop => self.design.cells[cell].pins(),
            _ => 0..0,
        }
    }

    /// `downstream` follows the signal from `start`, and comes back to it.
    fn report_loop(&mut self, start: NetId, downstream: impl Iterator<Item = NetId>) {
        const MOST_NAMED: usize = 12;
        let mut others = downstream.take_while(|&net| net != start);
        let mut names = vec![self.quoted(start)];
        names.extend(others.by_ref().take(MOST_NAMED).map(|net| self.quoted(net)));
        if names.len() > MOST_NAMED && others.next().is_some() {
            names.push("...".to_owned());
        }
        names.push(self.quoted(start));
        let message = format!("combinational loop: {}", names.join(" -> "));
        let remedy = "break the loop with a flip-flop, or cut one of its nets into an input and an output";
        self.report(Problem::error("loop", message, remedy).at(self.design.nets[start].line));
    }

    fn check_drivers(&mut self, observable: usize) {
        for position in 0..self.design.order.len() {
            let net = self.design.order[position];
            let Net { driver, line, uses, .. } = self.design.nets[net];
            let problem = match driver {
                Driver::Floating if position < observable => Problem::error(
                    "undriven-net",
                    format!("net {} is used, but nothing drives it", self.quoted(net)),
                    "check its spelling, or make it an input; if the file was cut off, copy it again",
                ),
                Driver::Floating => Problem::warning(
                    "floating-net",
                    format!("nothing drives net {}, and it reaches no output", self.quoted(net)),
                    "drive it or remove its logic; until then its faults are redundant",
                ),
                _ if uses == 0 => Problem::warning(
                    "unused-net",
                    format!("nothing reads net {}", self.quoted(net)),
                    "make it an output or remove it; until then its faults are redundant",
                ),
                _ => continue,
            };
            self.report(problem.at(line));
        }
    }
}
