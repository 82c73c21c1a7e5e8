//! Ordering a design's nets, and finding its loops and loose ends.

use crate::{CellKind, Design, Driver, NetId, Problem, Problems, Severity};
use index_vec::{IndexVec, index_vec};
use std::ops::Range;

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
    fanins: Fanins,
    /// The open nets, each with the fanins that it has yet to look behind.
    path: Vec<(NetId, Range<usize>)>,
}

/// The pins that each net is computed from, with their nets. A search jumps about, and in this compact form it misses the
/// cache far less often than in the design's cells.
struct Fanins {
    starts: Vec<usize>,
    pins: Vec<(u32, NetId)>,
}

impl Fanins {
    fn new(design: &Design) -> Self {
        let (mut starts, mut pins) = (Vec::with_capacity(design.nets.len() + 1), Vec::with_capacity(design.pins.len()));
        starts.push(0);
        for net in design.nets() {
            let (range, first, listed) = design.source_pins(net);
            let all = listed.iter().map(|pin| first + pin).chain(range);
            all.for_each(|pin| pins.push((pin as u32, design.pins[pin])));
            starts.push(pins.len());
        }
        Self { starts, pins }
    }
}

pub(crate) fn validate(design: &mut Design, rules: Rules, problems: &mut Problems) {
    let mut ends = design.outputs.clone();
    ends.extend(design.registers.iter().flat_map(|register| design.cell_inputs(register.cell)));
    design.order.reserve(design.nets.len());
    let (visits, all) = (index_vec![Visit::New; design.nets.len()], design.nets());
    let mut validator = Validator { fanins: Fanins::new(design), design, rules, problems, visits, path: Vec::new() };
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
        while let Some(&mut (net, ref mut left)) = self.path.last_mut() {
            let Some((pin, source)) = left.next().map(|fanin| self.fanins.pins[fanin]) else {
                self.visits[net] = Visit::Done;
                self.design.order.push(net);
                self.path.pop();
                continue;
            };

            match self.visits[source] {
                Visit::New => self.enter(source),
                Visit::Open => self.close_loop(source, pin as usize),
                Visit::Done => {}
            }
        }
    }

    fn enter(&mut self, net: NetId) {
        self.visits[net] = Visit::Open;
        self.path.push((net, self.fanins.starts[net.index()]..self.fanins.starts[net.index() + 1]));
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
