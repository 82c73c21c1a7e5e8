//! What is left of a gate when some of its pins are constant.

use atpg_sat_netlist::{CellKind, CellType, Design, Driver, Expr, Logic, NetId, TruthTable};

/// What a reader of a net sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signal {
    Net(NetId),
    Constant(bool),
}

impl Signal {
    pub(super) fn net(self) -> Option<NetId> {
        if let Self::Net(net) = self { Some(net) } else { None }
    }

    fn logic(self) -> Logic {
        if let Self::Constant(value) = self { value.into() } else { Logic::X }
    }
}

/// Whether such a cell only computes its outputs, and so may go when nothing reads them.
pub(crate) fn is_gate(kind: &CellKind) -> bool {
    kind.typed().map_or(*kind != CellKind::FlipFlop, CellType::is_plain_gate)
}

/// The value of a net that a tie cell or a constant drives.
pub(super) fn constant(design: &Design, net: NetId) -> Option<bool> {
    let Driver::Cell(cell, output) = design.driver(net) else { return None };
    match &design.cells()[cell].kind {
        CellKind::Constant(value) => Some(*value),
        CellKind::Typed(typed) if typed.inputs.is_empty() => {
            typed.outputs[output as usize].function.evaluate(&|_| Logic::X, &|_| Logic::X).known()
        }
        _ => None,
    }
}

/// An output's value, given that of each pin.
type Output<'a> = &'a dyn Fn(&[Logic]) -> Logic;

/// Some outputs of a gate, over the nets that matter to any of them.
#[derive(Clone, Debug)]
pub(super) struct Functions {
    pub(super) nets: Vec<NetId>,
    pub(super) tables: Vec<TruthTable>,
}

impl Functions {
    /// Tabulates each of `outputs`. It fails on too many nets, and on X.
    pub(super) fn new(pins: &[Signal], outputs: &[Output]) -> Option<Self> {
        let mut nets: Vec<NetId> = Vec::new();
        for net in pins.iter().filter_map(|pin| pin.net()) {
            if !nets.contains(&net) {
                nets.push(net);
            }
        }
        if nets.len() > TruthTable::MAX_INPUTS {
            return None;
        }
        let values = |row: usize| {
            let value = |pin: &Signal| {
                nets.iter()
                    .position(|&net| pin.net() == Some(net))
                    .map_or(pin.logic(), |at| Logic::from(row >> at & 1 == 1))
            };
            pins.iter().map(value).collect::<Vec<Logic>>()
        };
        let tabulate = |output: &Output| (0..1 << nets.len()).map(|row| output(&values(row)).known()).collect();
        let rows: Vec<Vec<bool>> = outputs.iter().map(tabulate).collect::<Option<_>>()?;
        let matters = |&at: &usize| rows.iter().any(|rows| (0..rows.len()).any(|row| rows[row] != rows[row ^ 1 << at]));
        let kept: Vec<usize> = (0..nets.len()).filter(matters).collect();
        let spread = |row: usize| kept.iter().enumerate().map(|(bit, at)| (row >> bit & 1) << at).sum::<usize>();
        let tables = rows.iter().map(|rows| TruthTable::new(kept.len(), |row| rows[spread(row)])).collect();
        Some(Self { nets: kept.iter().map(|&at| nets[at]).collect(), tables })
    }

    /// Some functions of a library cell.
    pub(super) fn of_cell(pins: &[Signal], functions: &[&Expr]) -> Option<Self> {
        let evaluators: Vec<_> =
            functions.iter().map(|expr| |values: &[Logic]| expr.evaluate(&|pin| values[pin], &|_| Logic::X)).collect();
        Self::new(pins, &evaluators.iter().map(|evaluator| evaluator as Output).collect::<Vec<_>>())
    }

    /// The first output as a primitive.
    pub(super) fn into_gate(mut self) -> (CellKind, Vec<NetId>) {
        let table = self.tables.swap_remove(0);
        let (rows, last) = (table.rows(), table.rows().len() - 1);
        let is_lone = |row: usize| rows.iter().filter(|&&value| value == rows[row]).count() == 1;
        let kind = match () {
            () if last == 0 => CellKind::Constant(rows[0]),
            () if last == 1 => pick(rows[1], CellKind::Buf, CellKind::Not),
            () if is_lone(last) => pick(rows[last], CellKind::And, CellKind::Nand),
            () if is_lone(0) => pick(rows[0], CellKind::Nor, CellKind::Or),
            () => CellKind::Table(Box::new(table)),
        };
        (kind, self.nets)
    }
}

fn pick(condition: bool, then: CellKind, otherwise: CellKind) -> CellKind {
    if condition { then } else { otherwise }
}

/// A primitive without its constant pins.
pub(super) fn primitive(kind: &CellKind, pins: &[Signal]) -> (CellKind, Vec<NetId>) {
    let nets: Vec<NetId> = pins.iter().filter_map(|pin| pin.net()).collect();
    let count = |value: bool| pins.iter().filter(|&&pin| pin == Signal::Constant(value)).count();
    let mut inverts = matches!(kind, CellKind::Not | CellKind::Nand | CellKind::Nor | CellKind::Xnor);
    let (controlling, kind) = match kind {
        CellKind::Table(table) => {
            let row = |values: &[Logic]| {
                values.iter().rev().fold(0, |row, &value| 2 * row + usize::from(value == Logic::One))
            };
            let functions = Functions::new(pins, &[&|values| table.rows()[row(values)].into()]);
            return functions.expect("a table has few inputs, and no X").into_gate();
        }
        CellKind::Xor | CellKind::Xnor => {
            inverts ^= count(true) % 2 == 1;
            (None, pick(inverts, CellKind::Xnor, CellKind::Xor))
        }
        other => (Some(matches!(other, CellKind::Or | CellKind::Nor)), other.clone()),
    };
    match (controlling.filter(|&value| count(value) > 0), nets.len()) {
        (Some(value), _) => (CellKind::Constant(value != inverts), Vec::new()),
        (None, 0) => (CellKind::Constant((controlling == Some(false)) != inverts), nets),
        (None, 1) => (pick(inverts, CellKind::Not, CellKind::Buf), nets),
        _ => (kind, nets),
    }
}
