//! Proving two designs equivalent.
//!
//! Both are evaluated by the checker's rules, not by the lowering that their edits were found on.
//! Ports, states and sources of X are free inputs that the two share. Outputs, next states, and
//! control and scan pins must agree.

use crate::sweep::Sweep;
use atpg_sat_check::{Algebra, Evaluator, Point, Source};
use atpg_sat_flow::Options;
use atpg_sat_model::{Line, ModelBuilder, Outcome};
use atpg_sat_netlist::{CellId, Design, LogicMatrix, NetId, TruthTable};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

/// How two designs compare.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// They are proved equivalent.
    Equivalent,
    /// They differ at this port, register or pin.
    Different(String),
    /// The time was up.
    Unknown,
}

/// The gates of both designs, with each that they have in common built once.
struct Union {
    builder: ModelBuilder,
    columns: Vec<Line>,
    /// The sources of X, by what they are called in either design.
    unknowns: HashMap<(String, &'static str, usize), Line>,
    gates: HashMap<(bool, Vec<Line>), Line>,
}

struct Side<'a> {
    union: &'a mut Union,
    design: &'a Design,
    nets: IndexVec<NetId, Line>,
}

fn pin_name(design: &Design, cell: CellId, pin: usize) -> String {
    let name = design.cells()[cell].kind.typed().map_or_else(|| pin.to_string(), |typed| typed.inputs[pin].clone());
    format!("{}/{name}", design.cell_name(cell))
}

impl Algebra for Side<'_> {
    type Value = Line;

    fn constant(&mut self, value: bool) -> Line {
        Line::TRUE ^ !value
    }

    fn source(&mut self, source: Source) -> Line {
        let (design, Union { builder, columns, unknowns, .. }) = (self.design, &mut *self.union);
        let key = match source {
            Source::Input(net) => return self.nets[net],
            Source::Register(position) => return columns[design.inputs().len() + position],
            Source::Driving(port) => return columns[columns.len() - design.bidirectional().len() + port],
            Source::Driven(port) => return columns[design.bidirectional()[port]],
            Source::Pin(cell, pin) => (pin_name(design, cell, pin), "pin", 0),
            Source::Latch(cell, storage) => (design.cell_name(cell).into_owned(), "latch", storage),
            Source::Unknown(Point::Net(net), count) => (design.net_name(net).to_owned(), "net", count as usize),
            Source::Unknown(Point::Next(position), count) => (position.to_string(), "register", count as usize),
        };
        *unknowns.entry(key).or_insert_with(|| builder.input(None))
    }

    fn net(&mut self, net: NetId) -> Line {
        self.nets[net]
    }

    fn and(&mut self, values: &[Line]) -> Line {
        if let [only] = values {
            return *only;
        }
        let mut lines: Vec<Line> = values.iter().copied().filter(|&line| line != Line::TRUE).collect();
        lines.sort_unstable();
        lines.dedup();
        match lines[..] {
            [] => Line::TRUE,
            [first, ..] if lines.len() == 1 || first == !Line::TRUE => first,
            _ => *self.union.gates.entry((false, lines)).or_insert_with_key(|(_, lines)| self.union.builder.and(lines)),
        }
    }

    fn xor(&mut self, a: Line, b: Line) -> Line {
        let lines = vec![a.min(b), a.max(b)];
        *self.union.gates.entry((true, lines)).or_insert_with_key(|(_, lines)| self.union.builder.xor(lines))
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Line]) -> Line {
        let mut rows: Vec<Line> = table.rows().iter().map(|&row| self.constant(row)).collect();
        for &select in inputs {
            let choose = |pair: &[Line]| {
                let ways = [[!select, pair[0]], [select, pair[1]]].map(|way| !self.and(&way));
                if pair[0] == pair[1] { pair[0] } else { !self.and(&ways) }
            };
            rows = rows.chunks(2).map(choose).collect();
        }
        rows[0]
    }
}

/// All that must agree, by name: outputs and next states in their order, then pins.
fn observe(union: &mut Union, design: &Design) -> Vec<(String, Line)> {
    let mut nets = index_vec![Line::TRUE; design.nets().len()];
    design.inputs().iter().zip(&union.columns).for_each(|(&net, &column)| nets[net] = column);
    let mut evaluator = Evaluator::new(design, Side { union, design, nets });
    for &net in design.order() {
        evaluator.algebra.nets[net] = evaluator.evaluate(Point::Net(net));
    }
    let [_, outputs, registers] = design.column_names();
    let ports =
        outputs.into_iter().zip(design.outputs()).map(|(name, &net)| (name.to_owned(), evaluator.algebra.nets[net]));
    let mut seen: Vec<(String, Line)> = ports.collect();
    for (position, name) in registers.into_iter().enumerate() {
        seen.push((name.to_owned(), evaluator.evaluate(Point::Next(position))));
    }
    let columns = seen.len();
    for (id, cell) in design.cells().iter_enumerated() {
        let scan_pins = cell.kind.typed().into_iter().flat_map(|typed| typed.scan_pins());
        seen.extend(
            design.control_pins(id).chain(scan_pins).map(|pin| (pin_name(design, id, pin), evaluator.operand(id, pin))),
        );
    }
    seen[columns..].sort_by(|a, b| a.0.cmp(&b.0));
    seen
}

/// Compares two designs. `tests` are stimuli that tell many of their nets apart, and only save time.
pub fn compare(old: &Design, new: &Design, tests: Option<&LogicMatrix>, options: &Options) -> Comparison {
    if (old.column_names(), old.bidirectional()) != (new.column_names(), new.bidirectional()) {
        return Comparison::Different("the list of ports and flip-flops".to_owned());
    }
    let mut builder = ModelBuilder::with_capacity(old.nets().len());
    let columns = (0..old.stimulus_width()).map(|_| builder.input(None)).collect();
    let mut union = Union { builder, columns, unknowns: HashMap::default(), gates: HashMap::default() };
    let (before, after) = (observe(&mut union, old), observe(&mut union, new));
    if !before.iter().map(|(name, _)| name).eq(after.iter().map(|(name, _)| name)) {
        return Comparison::Different("the list of control pins".to_owned());
    }
    let pairs = before.into_iter().zip(after).map(|((name, a), (_, b))| (name, [a, b]));
    let pairs: Vec<(String, [Line; 2])> = pairs.filter(|(_, [a, b])| a != b).collect();
    pairs.iter().flat_map(|(_, lines)| lines).for_each(|&line| union.builder.output(line));
    let (model, map) = union.builder.finish();
    let mut sweep = Sweep::run(model, tests, options);
    for (name, lines) in pairs {
        let [a, b] = lines.map(|line| sweep.resolve(map.value(line)));
        match (a != b).then(|| sweep.prover.distinguish(a, b, None)) {
            None | Some(Outcome::NoTest(_)) => {}
            Some(Outcome::Test(_)) => return Comparison::Different(name),
            Some(Outcome::GaveUp(_)) => return Comparison::Unknown,
        }
    }
    Comparison::Equivalent
}
