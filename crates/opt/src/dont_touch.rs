//! Gates that no pass may change.
//!
//! Each is a black box while the passes run. So it stays, what it reads keeps its function, and nothing is
//! concluded from its own. The equivalence proofs of the passes hold for any logic in those boxes.

use crate::removal::is_gate;
use atpg_sat_netlist::{
    CellId, CellKind, CellType, Design, Direction, Driver, Expr, NetId, Port, Provenance, StorageKind, Successor,
};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use std::sync::Arc;

/// What it takes to put the gates back.
pub(crate) struct DontTouch {
    /// By the name of a cell, and whether that is an instance's or a net's.
    kinds: HashMap<(String, bool), CellKind>,
}

fn key(design: &Design, cell: CellId) -> (String, bool) {
    (design.cell_name(cell).into_owned(), design.is_named(cell))
}

/// The pins on which a glitch can change a state: clocks, latch enables, sets and resets. Any pin of a black box may be one.
fn glitch_pins(typed: &CellType) -> Vec<usize> {
    if typed.provenance == Provenance::BlackBox {
        return (0..typed.inputs.len()).collect();
    }
    typed.storage.iter().flat_map(|storage| storage.controls().chain([&storage.clock])).flat_map(Expr::pins).collect()
}

/// The nets that reach such a pin within a cycle. Logic there can be redundant and still cover a hazard.
fn hazard_cone(design: &Design) -> IndexVec<NetId, bool> {
    let (mut is_inside, mut due) = (index_vec![false; design.nets().len()], Vec::new());
    for (id, cell) in design.cells().iter_enumerated() {
        due.extend(cell.kind.typed().into_iter().flat_map(glitch_pins).map(|pin| design.cell_inputs(id)[pin]));
    }
    while let Some(net) = due.pop() {
        if std::mem::replace(&mut is_inside[net], true) {
            continue;
        }
        due.extend(design.sources(net));
        // An open latch passes a glitch on.
        for cell in design.driving_cells(net) {
            let storage = design.cells()[cell].kind.typed().into_iter().flat_map(|typed| &typed.storage);
            let data = storage.filter(|bit| bit.kind == StorageKind::Latch).flat_map(|latch| latch.next.pins());
            due.extend(data.map(|pin| design.cell_inputs(cell)[pin]));
        }
    }
    is_inside
}

fn protected_gates(design: &Design) -> IndexVec<CellId, bool> {
    let in_cone = hazard_cone(design);
    // Among library cells nothing is restructured, so a plain clock tree is safe as it is.
    let fewest_inputs = if design.has_pin_sites() { 2 } else { 1 };
    let is_protected = |cell: CellId| {
        let outputs = || design.cell_outputs(cell).iter().filter(|&&net| !design.is_open(net));
        design.has_fixed_type(cell)
            || outputs().any(|&net| design.is_kept_net(net))
            || (design.cell_inputs(cell).len() >= fewest_inputs && outputs().any(|&net| in_cone[net]))
    };
    let mut protected: IndexVec<CellId, bool> = design.cells().indices().map(is_protected).collect();
    // A diode goes with its net unless it is kept, but a gate that powers a cell must stay.
    for (id, cell) in design.cells().iter_enumerated() {
        let needs_driver = design.is_kept(id) || !cell.kind.typed().is_some_and(CellType::is_physical);
        for (_, net) in design.passive_pins(id).filter(|_| needs_driver) {
            if let Driver::Cell(driver, _) = design.driver(net) {
                protected[driver] |= !design.cell_inputs(driver).is_empty();
            }
        }
    }
    protected.iter_mut().zip(design.cells()).for_each(|(is_protected, cell)| *is_protected &= is_gate(&cell.kind));
    protected
}

fn black_box(inputs: usize, outputs: usize) -> CellKind {
    let directions =
        std::iter::repeat_n(Direction::Input, inputs).chain(std::iter::repeat_n(Direction::Output, outputs));
    let ports = directions.enumerate().map(|(position, direction)| Port::scalar(&position.to_string(), direction));
    CellKind::Typed(Arc::new(CellType::black_box("dont_touch", ports.collect())))
}

/// The design with another kind for some cells, on the same pins.
fn retyped(old: &Design, mut kind: impl FnMut(CellId) -> Option<CellKind>) -> Design {
    let mut new = Successor::of(old);
    // The order of the nets is that of the faults.
    old.nets().for_each(|net| _ = new.net(net));
    for (id, cell) in old.cells().iter_enumerated() {
        let [outputs, inputs] = [old.cell_outputs(id), old.cell_inputs(id)]
            .map(|nets| nets.iter().map(|&net| new.net(net)).collect::<Vec<NetId>>());
        new.cell(id, kind(id).unwrap_or_else(|| cell.kind.clone()), &outputs, &inputs);
        for (pin, net) in old.passive_pins(id) {
            let net = new.net(net);
            new.passive_pin(pin, net);
        }
    }
    let outputs: Vec<NetId> = old.outputs().iter().map(|&net| new.net(net)).collect();
    new.finish(&outputs)
}

impl DontTouch {
    /// The design with black boxes for the gates that must stay, if it has any.
    pub(crate) fn hide(design: &Design) -> Option<(Self, Design)> {
        let protected =
            Some(protected_gates(design)).filter(|protected| protected.iter().any(|&is_protected| is_protected))?;
        let (mut kinds, mut boxes) = (HashMap::default(), HashMap::default());
        let boxed = retyped(design, |cell| {
            protected[cell].then(|| {
                kinds.insert(key(design, cell), design.cells()[cell].kind.clone());
                let (inputs, outputs) = (design.cell_inputs(cell).len(), design.cell_outputs(cell).len());
                boxes.entry((inputs, outputs)).or_insert_with(|| black_box(inputs, outputs)).clone()
            })
        });
        Some((Self { kinds }, boxed))
    }

    /// A successor of that design, with the gates back in their places.
    pub(crate) fn restore(mut self, boxed: &Design) -> Design {
        let design = retyped(boxed, |cell| self.kinds.remove(&key(boxed, cell)));
        assert!(self.kinds.is_empty(), "a pass removed a black box; nothing was written");
        design
    }
}
