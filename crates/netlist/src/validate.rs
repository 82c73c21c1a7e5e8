//! Ordering a design's nets, and finding its loops and loose ends.

use crate::{CellKind, Design, Driver, NetId, Problem, Problems, Severity};
use index_vec::{IndexVec, index_vec};

/// What validation lets pass with a warning.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    /// An undriven net that matters is X, as in Verilog.
    pub allow_floating: bool,
    /// A combinational loop is cut with X at one of its pins.
    pub cut_loops: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

struct Validator<'a> {
    design: &'a mut Design,
    rules: Rules,
    problems: &'a mut Problems,
    visits: IndexVec<NetId, Visit>,
    /// The open nets, each with the number of `pins` below its own.
    path: Vec<(NetId, usize)>,
    /// The pins that the open nets have yet to look behind, the next one last.
    pins: Vec<usize>,
}

pub(crate) fn validate(design: &mut Design, rules: Rules, problems: &mut Problems) {
    let mut ends = design.outputs.clone();
    ends.extend(design.registers.iter().flat_map(|register| design.cell_inputs(register.cell)));
    design.order.reserve(design.nets.len());
    let (visits, all) = (index_vec![Visit::New; design.nets.len()], design.nets());
    let mut validator = Validator { design, rules, problems, visits, path: Vec::new(), pins: Vec::new() };
    ends.into_iter().for_each(|net| validator.visit(net));
    let observable = validator.design.order.len();
    all.for_each(|net| validator.visit(net));
    validator.check_nets(observable);
    validator.check_pins();
}

impl Validator<'_> {
    fn visit(&mut self, root: NetId) {
        if self.visits[root] == Visit::New {
            self.enter(root);
        }
        while let Some(&(net, below)) = self.path.last() {
            let Some(pin) = (self.pins.len() > below).then(|| self.pins.pop()).flatten() else {
                self.visits[net] = Visit::Done;
                self.design.order.push(net);
                self.path.pop();
                continue;
            };
            let source = self.design.pins[pin];
            match self.visits[source] {
                Visit::New => self.enter(source),
                Visit::Open => self.close_loop(source, pin),
                Visit::Done => {}
            }
        }
    }

    fn enter(&mut self, net: NetId) {
        self.visits[net] = Visit::Open;
        self.path.push((net, self.pins.len()));
        let (range, first, listed) = self.design.source_pins(net);
        self.pins.extend(range.rev());
        self.pins.extend(listed.iter().rev().map(|pin| first + pin));
    }

    fn quoted(&self, net: NetId) -> String {
        Problem::quote(self.design.net_name(net))
    }

    /// The path leads from `start` back to it through `pin`.
    fn close_loop(&mut self, start: NetId, pin: usize) {
        // More nets would not fit in a message that people read.
        const MOST_NAMED: usize = 12;
        self.design.cut_pins.insert(pin);
        if !self.problems.has_room_for("loop") {
            return self.problems.count("loop", if self.rules.cut_loops { Severity::Warning } else { Severity::Error });
        }
        let mut others = self.path.iter().rev().map(|&(net, _)| net).take_while(|&net| net != start);
        let mut names = vec![self.quoted(start)];
        names.extend(others.by_ref().take(MOST_NAMED).map(|net| self.quoted(net)));
        if names.len() > MOST_NAMED && others.next().is_some() {
            names.push("...".to_owned());
        }
        names.push(self.quoted(start));
        let message = format!("combinational loop: {}", names.join(" -> "));
        let problem = if self.rules.cut_loops {
            Problem::warning("loop", message + "; it is cut with X after the first net", "break it to test it fully")
        } else {
            Problem::error("loop", message, "break the loop with a flip-flop, or cut it with X by `--cut-loops`")
        };
        self.problems.push(self.design.at_net(start, problem));
    }

    /// The first `observable` nets of the order can affect an output or a register.
    fn check_nets(&mut self, observable: usize) {
        let design = &*self.design;
        for (position, &net) in design.order.iter().enumerate() {
            let problem = match (design.driver(net), design.uses(net)) {
                (Driver::Floating, 0) => continue,
                (Driver::Floating, _) if design.is_open(net) => continue,
                (Driver::Floating, _) if self.rules.allow_floating => Problem::warning(
                    "floating-net",
                    format!("nothing drives net {}, so it is X", self.quoted(net)),
                    "check its spelling, or tie it to a constant",
                ),
                (Driver::Floating, _) if position < observable => Problem::error(
                    "undriven-net",
                    format!("net {} is used, but nothing drives it", self.quoted(net)),
                    "check its spelling, or make it an input; if the file was cut off, copy it again",
                ),
                (Driver::Floating, _) => Problem::warning(
                    "floating-net",
                    format!("nothing drives net {}, and it reaches no output", self.quoted(net)),
                    "drive it or remove its logic; until then its faults are redundant",
                ),
                (Driver::Cell(cell, _), 0) if !design.is_logic(&design.cells[cell].kind) => continue,
                (_, 0) => Problem::warning(
                    "unused-net",
                    format!("nothing reads net {}", self.quoted(net)),
                    "make it an output or remove it; until then its faults are redundant",
                ),
                _ => continue,
            };
            self.problems.push(design.at_net(net, problem));
        }
    }

    fn check_pins(&mut self) {
        let design = &*self.design;
        if design.open.is_none() {
            return;
        }
        for (id, cell) in design.cells.iter_enumerated() {
            let CellKind::Typed(typed) = &cell.kind else { continue };
            for (pin, _) in design.cell_inputs(id).iter().enumerate().filter(|&(_, &net)| design.is_open(net)) {
                if typed.provenance != crate::Provenance::BlackBox {
                    let (pin, owner) = (Problem::quote(&typed.inputs[pin]), Problem::quote(&design.cell_name(id)));
                    let message = format!("input {pin} of {owner} is not connected, so it is X");
                    let problem = Problem::warning("floating-pin", message, "connect it, or tie it to a constant");
                    self.problems.push(design.at_cell(id, problem));
                }
            }
        }
    }
}
