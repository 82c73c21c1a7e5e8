//! Case analysis: the pins through which nothing is timed, since a constant makes them irrelevant.
//!
//! A test may give those constants other values, and so open paths that nobody has timed.

use atpg_sat_netlist::{CellId, Design, Driver, Expr, Logic, NetId, ThroughPoint};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::borrow::Cow;

/// A function with at most so many open pins and states is tried on all their values. A wider one is a plain gate.
const MOST_TRIED: usize = 10;

/// The function of a cell's output.
pub(super) fn function(design: &Design, cell: CellId, output: usize) -> Cow<'_, Expr> {
    let kind = &design.cells()[cell].kind;
    match kind.typed().map(|typed| &typed.outputs[output]) {
        Some(output) => match &output.off {
            Some(off) => Cow::Owned(Expr::mux(off.clone(), Expr::Unknown, output.function.clone())),
            None => Cow::Borrowed(&output.function),
        },
        None => Cow::Owned(kind.function(design.cell_inputs(cell).len()).unwrap_or(Expr::State(0))),
    }
}

struct Levels<'a> {
    design: &'a Design,
    cases: &'a HashMap<ThroughPoint, bool>,
    nets: IndexVec<NetId, Logic>,
}

impl<'a> Levels<'a> {
    fn new(design: &'a Design, cases: &'a HashMap<ThroughPoint, bool>) -> Self {
        let mut this = Self { design, cases, nets: index_vec![Logic::X; design.nets().len()] };
        for &net in design.order() {
            this.nets[net] = match (cases.get(&ThroughPoint::Net(net)), design.driver(net)) {
                (Some(&level), _) => level.into(),
                (None, Driver::Cell(cell, output)) => {
                    function(design, cell, output as usize).evaluate(&|pin| this.pin(cell, pin), &|_| Logic::X)
                }
                _ => Logic::X,
            };
        }
        this
    }

    fn pin(&self, cell: CellId, pin: usize) -> Logic {
        match self.cases.get(&ThroughPoint::Pin(cell, pin)) {
            Some(&level) => level.into(),
            None if self.design.is_cut(cell, pin) => Logic::X,
            None => self.nets[self.design.cell_inputs(cell)[pin]],
        }
    }

    /// The pins that are not constant, and on which a function depends.
    fn live_pins(&self, cell: CellId, expr: &Expr) -> Vec<usize> {
        let open: Vec<usize> = expr.pins().into_iter().filter(|&pin| self.pin(cell, pin) == Logic::X).collect();
        let states = self.design.cells()[cell].kind.typed().map_or(0, |typed| typed.storage.len());
        if open.len() + states > MOST_TRIED {
            let is_constant = expr.evaluate(&|pin| self.pin(cell, pin), &|_| Logic::X) != Logic::X;
            return if is_constant { Vec::new() } else { open };
        }
        let value = |row: usize| {
            let bit = |at: usize| Logic::from(row >> at & 1 == 1);
            expr.evaluate(&|pin| open.binary_search(&pin).map_or_else(|_| self.pin(cell, pin), bit), &|state| {
                bit(open.len() + state)
            })
        };
        let rows: Vec<Logic> = (0..1 << (open.len() + states)).map(value).collect();
        let matters = |&at: &usize| (0..rows.len()).any(|row| rows[row] != rows[row ^ 1 << at]);
        (0..open.len()).filter(matters).map(|at| open[at]).collect()
    }
}

/// The pins that some function of their cell depends on, and no longer does under these cases.
pub(super) fn blocked_pins(design: &Design, cases: &HashMap<ThroughPoint, bool>) -> HashSet<ThroughPoint> {
    let (none, mut blocked) = (HashMap::default(), HashSet::default());
    if cases.is_empty() {
        return blocked;
    }
    let [plain, cased] = [&none, cases].map(|cases| Levels::new(design, cases));
    for (id, cell) in design.cells().iter_enumerated() {
        if (0..cell.pins().len()).all(|pin| plain.pin(id, pin) == cased.pin(id, pin)) {
            continue;
        }
        let outputs = (0..design.cell_outputs(id).len()).map(|output| function(design, id, output));
        let storage = cell.kind.typed().into_iter().flat_map(|typed| &typed.storage);
        for expr in outputs.chain(storage.map(|storage| Cow::Borrowed(&storage.next))) {
            let live = cased.live_pins(id, &expr);
            let lost = plain.live_pins(id, &expr).into_iter().filter(|pin| live.binary_search(pin).is_err());
            blocked.extend(lost.map(|pin| ThroughPoint::Pin(id, pin)));
        }
    }
    blocked
}
