//! Proving two designs equivalent.
//!
//! Both are evaluated by the checker's rules, not by the lowering that their edits were found on.
//! Ports, states and sources of X are free inputs that the two share. Outputs, next states, and
//! control and scan pins must agree.

use crate::sweep::Sweep;
use atpg_sat_flow::Options;
use atpg_sat_model::{Line, ModelBuilder, Outcome};
use atpg_sat_netlist::{CellId, Design, Driver, Expr, LogicMatrix, NetId, Register, Storage, StorageKind, TruthTable};
use atpg_sat_verify::{Algebra, Evaluator, Point, Source};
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
    /// The sources of X, by what they are called in either design.
    unknowns: HashMap<(String, &'static str, usize), Line>,
    gates: HashMap<(bool, Vec<Line>), Line>,
    /// Whether the cells of one design have the same positions in the other. Their nets may then have other names.
    shares_positions: bool,
}

struct Side<'a> {
    union: &'a mut Union,
    design: &'a Design,
    /// The design's stimulus.
    columns: &'a [Line],
    /// Open pins that are taken to have these levels.
    assumed: HashMap<(CellId, usize), bool>,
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
        let (design, columns, Union { builder, unknowns, shares_positions, .. }) =
            (self.design, self.columns, &mut *self.union);
        let key = match source {
            Source::Input(net) => return self.nets[net],
            Source::Register(position) => return columns[design.inputs().len() + position],
            Source::Driving(port) => return columns[columns.len() - design.bidirectional().len() + port],
            Source::Driven(port) => return columns[design.bidirectional()[port]],
            Source::Pin(cell, pin) if self.assumed.contains_key(&(cell, pin)) => {
                return Line::TRUE ^ !self.assumed[&(cell, pin)];
            }
            Source::Unknown(Point::Net(net), count) => match design.driver(net) {
                Driver::Cell(cell, output) if *shares_positions => (
                    format!("{} {}", cell.index(), design.output_pin_name(cell, output as usize)),
                    "output",
                    count as usize,
                ),
                _ => (design.net_name(net).to_owned(), "net", count as usize),
            },
            Source::Pin(cell, pin) => (pin_name(design, cell, pin), "pin", 0),
            Source::Latch(cell, storage) => (design.cell_name(cell).into_owned(), "latch", storage),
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

impl Union {
    fn new(design: &Design) -> (Self, Vec<Line>) {
        let mut builder = ModelBuilder::with_capacity(design.nets().len());
        let columns = (0..design.stimulus_width()).map(|_| builder.input(None)).collect();
        (Self { builder, unknowns: HashMap::default(), gates: HashMap::default(), shares_positions: false }, columns)
    }

    /// Adds the gates of a design.
    fn add<'a>(&'a mut self, design: &'a Design, columns: &'a [Line]) -> Evaluator<'a, Side<'a>> {
        let mut nets = index_vec![Line::TRUE; design.nets().len()];
        design.inputs().iter().zip(columns).for_each(|(&net, &column)| nets[net] = column);
        let mut evaluator =
            Evaluator::new(design, Side { union: self, design, columns, assumed: HashMap::default(), nets });
        for &net in design.order() {
            evaluator.algebra.nets[net] = evaluator.evaluate(Point::Net(net));
        }
        evaluator
    }

    /// Proves each line of one list equal to that of the other.
    fn prove(
        mut self,
        [before, after]: [Vec<(String, Line)>; 2],
        tests: Option<&LogicMatrix>,
        options: &Options,
    ) -> Comparison {
        let pairs = before.into_iter().zip(after).map(|((name, a), (_, b))| (name, [a, b]));
        let pairs: Vec<(String, [Line; 2])> = pairs.filter(|(_, [a, b])| a != b).collect();
        pairs.iter().flat_map(|(_, lines)| lines).for_each(|&line| self.builder.output(line));
        let (model, map) = self.builder.finish();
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
}

/// All that must agree, by name: outputs and next states in their order, then pins.
fn observe(mut evaluator: Evaluator<Side>) -> Vec<(String, Line)> {
    let design = evaluator.algebra.design;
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
    let (mut union, columns) = Union::new(old);
    let [before, after] = [old, new].map(|design| observe(union.add(design, &columns)));
    if !before.iter().map(|(name, _)| name).eq(after.iter().map(|(name, _)| name)) {
        return Comparison::Different("the list of control pins".to_owned());
    }
    union.prove([before, after], tests, options)
}

/// Whether a latch is taken to hold the inverse of the one whose place it has. The comparison then shows whether it does.
fn stores_inverse(old: &Storage, new: &Storage) -> bool {
    let polarity = |storage: &Storage| storage.next.sole_pin().map(|(_, is_true)| is_true);
    old.kind == StorageKind::Latch
        && old.controls().next().is_none()
        && polarity(old).zip(polarity(new)).is_some_and(|(a, b)| a != b)
}

/// What must agree whatever a flip-flop's pins are called: the outputs that the old design drives, all that works its
/// storage, and the control pins of its other cells.
fn observe_behaviour(mut evaluator: Evaluator<Side>, old: &Design) -> Vec<(String, Line)> {
    let (design, mut seen) = (evaluator.algebra.design, Vec::new());
    for output in (0..old.outputs().len()).filter(|&output| old.driver(old.outputs()[output]) != Driver::Floating) {
        seen.push((design.output_name(output).to_owned(), evaluator.algebra.nets[design.outputs()[output]]));
    }
    for (bit @ (cell, _), latch) in old.state_bits() {
        let (storage, never) = (design.storage(bit).unwrap_or(latch), Expr::Constant(false));
        let controls = [&storage.clear, &storage.preset].map(|control| control.as_ref().unwrap_or(&never));
        let next = storage.next.clone().active(!stores_inverse(latch, storage));
        let parts = [&next, &storage.clock].into_iter().chain(controls);
        seen.extend(parts.map(|expr| (old.cell_name(cell).into_owned(), evaluator.function(cell, expr))));
    }
    for (cell, _) in
        old.cells().iter_enumerated().filter(|(_, cell)| cell.kind.typed().is_none_or(|typed| typed.storage.is_empty()))
    {
        seen.extend(old.control_pins(cell).map(|pin| (pin_name(old, cell, pin), evaluator.operand(cell, pin))));
    }
    seen
}

/// Compares a design with one that has further ports and cells after the old ones, while the inputs named
/// in `resting` are driven with those levels. Some open pins of the old design are `assumed` to have a level.
pub fn compare_extended(
    [old, new]: [&Design; 2],
    resting: &[(String, bool)],
    assumed: &[(CellId, usize, bool)],
    options: &Options,
) -> Comparison {
    let (mut union, mut columns) = Union::new(new);
    union.shares_positions = true;
    for input in 0..new.inputs().len() {
        let Some(&(_, level)) = resting.iter().find(|(name, _)| name == new.input_name(input)) else { continue };
        columns[input] = level.into();
        if let Some(port) = new.as_bidirectional(input) {
            columns[new.inputs().len() + new.registers().len() + port] = Line::TRUE;
        }
    }
    let (inputs, rest) = columns.split_at(new.inputs().len());
    let (registers, drives) = rest.split_at(new.registers().len());
    let state = |(register, &line): (&Register, &Line)| {
        line ^ old
            .storage(register.bit())
            .zip(new.storage(register.bit()))
            .is_some_and(|(old, new)| stores_inverse(old, new))
    };
    let states: Vec<Line> = old.registers().iter().zip(registers).map(state).collect();
    let shared = [&inputs[..old.inputs().len()], &states, &drives[..old.bidirectional().len()]].concat();
    let mut before = union.add(old, &shared);
    before.algebra.assumed = assumed.iter().map(|&(cell, pin, level)| ((cell, pin), level)).collect();
    let before = observe_behaviour(before, old);
    let after = observe_behaviour(union.add(new, &columns), old);
    union.prove([before, after], None, options)
}
