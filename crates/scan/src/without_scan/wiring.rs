//! What is known of each net between two cycles, when the clocks are off.

use crate::clock_path::net_on;
use atpg_sat_netlist::{CellId, Design, Driver, Expr, Logic, NetId, Setup};
use index_vec::{IndexVec, index_vec};

pub(super) struct Wiring<'a> {
    pub(super) design: &'a Design,
    /// The position of the input on each net that has one.
    pub(super) ports: IndexVec<NetId, Option<usize>>,
    /// Whether gates lead to each net from a clock.
    pub(super) is_pulsed: IndexVec<NetId, bool>,
    /// The level that each net has whatever the data and the state are.
    pub(super) at_rest: IndexVec<NetId, Logic>,
}

/// The position of the input on each net that has one.
pub(super) fn ports(design: &Design) -> IndexVec<NetId, Option<usize>> {
    let mut ports = index_vec![None; design.nets().len()];
    design.inputs().iter().enumerate().for_each(|(input, &net)| ports[net] = Some(input));
    ports
}

/// The nets that an expression of a cell reads.
pub(super) fn nets_of(design: &Design, cell: CellId, expr: &Expr) -> impl Iterator<Item = NetId> {
    expr.pins().into_iter().filter_map(move |pin| net_on(design, cell, pin))
}

impl<'a> Wiring<'a> {
    pub(super) fn new(design: &'a Design, setup: &Setup, clocks: &[(usize, bool)]) -> Self {
        let (is_pulsed, at_rest) = (index_vec![false; design.nets().len()], index_vec![Logic::X; design.nets().len()]);
        let mut wiring = Self { design, ports: ports(design), is_pulsed, at_rest };
        for (input, &net) in design.inputs().iter().enumerate() {
            wiring.at_rest[net] = setup.held(input).map_or(Logic::X, Logic::from);
        }
        for &(input, off) in clocks {
            let net = design.inputs()[input];
            (wiring.is_pulsed[net], wiring.at_rest[net]) = (true, off.into());
        }
        for &net in design.order() {
            wiring.is_pulsed[net] |= design.sources(net).any(|source| wiring.is_pulsed[source]);
            let Driver::Cell(cell, output) = design.driver(net) else { continue };
            let (kind, pins) = (&design.cells()[cell].kind, design.cell_inputs(cell));
            if pins.is_empty() || pins.iter().any(|&source| wiring.at_rest[source] != Logic::X) {
                wiring.at_rest[net] = match kind.typed() {
                    Some(typed) => wiring.level(cell, &typed.outputs[output as usize].function),
                    None => kind.function(pins.len()).map_or(Logic::X, |function| wiring.level(cell, &function)),
                };
            }
        }
        wiring
    }

    /// The value of one of a cell's expressions at rest.
    pub(super) fn level(&self, cell: CellId, expr: &Expr) -> Logic {
        expr.evaluate(&|pin| net_on(self.design, cell, pin).map_or(Logic::X, |net| self.at_rest[net]), &|_| Logic::X)
    }
}
