//! The nets with several drivers on the chip, and whether a test can keep those from fighting.

use super::wiring::Wiring;
use crate::clock_path::net_on;
use atpg_sat_netlist::{CellId, CellKind, Driver, Expr, Logic, NetId, Problem, Problems};
use index_vec::{IndexVec, index_vec};

/// The nets whose enables the ports alone decide. On any other, the drivers may fight from power-up on whatever the
/// tester does, and it gets a warning.
pub(super) fn guarded(wiring: &Wiring, problems: &mut Problems) -> Vec<NetId> {
    let design = wiring.design;
    if design.buses().is_empty() {
        return Vec::new();
    }
    let mut is_decided: IndexVec<NetId, bool> = index_vec![false; design.nets().len()];
    let follows = |is_decided: &IndexVec<NetId, bool>, cell: CellId, expr: &Expr| {
        expr.leaves().into_iter().all(|leaf| match *leaf {
            Expr::Pin(pin) => net_on(design, cell, pin).is_some_and(|net| is_decided[net]),
            _ => matches!(leaf, Expr::Constant(_)),
        })
    };
    for &net in design.order() {
        is_decided[net] = match design.driver(net) {
            Driver::Input => true,
            Driver::Cell(cell, output) => match &design.cells()[cell].kind {
                CellKind::Typed(typed) => follows(&is_decided, cell, &typed.outputs[output as usize].function),
                CellKind::FlipFlop | CellKind::Unknown => false,
                _ => (0..design.cell_inputs(cell).len()).all(|pin| follows(&is_decided, cell, &Expr::Pin(pin))),
            },
            Driver::Bus(_) | Driver::Floating => false,
        };
    }
    let mut guarded = Vec::new();
    for net in design.nets() {
        let Driver::Bus(bus) = design.driver(net) else { continue };
        let off = |&(cell, output): &(CellId, u32)| {
            Some((cell, design.cells()[cell].kind.typed()?.outputs[output as usize].off.as_ref()?))
        };
        let offs: Vec<(CellId, &Expr)> = design.buses()[bus].drivers.iter().filter_map(off).collect();
        let always_on = offs.iter().filter(|&&(cell, off)| wiring.level(cell, off) == Logic::Zero).count();
        if offs.len() < 2 {
            continue;
        } else if always_on < 2 && offs.iter().all(|&(cell, off)| follows(&is_decided, cell, off)) {
            guarded.push(net);
            continue;
        }
        let message = format!(
            "the ports alone cannot keep the drivers of {} from fighting, so a test without scan does not try to",
            Problem::quote(design.net_name(net))
        );
        let remedy = "the net is X in a fight; make sure that the design allows none, or test it with scan";
        problems.push(design.at_net(net, Problem::warning("contention", message, remedy)));
    }
    guarded
}
