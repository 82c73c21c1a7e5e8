//! How each flip-flop gets a scan input.

use crate::controls::ControlPaths;
use crate::selection::{CellSelector, Choice, Feed, data_pin, shows_state};
use atpg_sat_netlist::{CellId, CellKind, CellType, Design, StorageKind};
use atpg_sat_scan::{scan_ways, tied};
use foldhash::HashMap;
use std::sync::Arc;

/// How a flip-flop gets a scan input.
#[derive(Clone, Debug)]
pub(crate) enum Method {
    /// A scan cell takes its place. It may be one already.
    Replace(Choice),
    /// A multiplexer goes before this pin, and these others get their levels in shift.
    Multiplex(usize, Vec<(usize, bool)>),
}

/// A scan cell whose enable is open or tied off, as it is. One that `multiplexes` for the design gets a second multiplexer.
fn idle_scan_cell(
    design: &Design,
    cell: CellId,
    typed: &Arc<CellType>,
    multiplexes: bool,
) -> Result<Method, &'static str> {
    let ways = scan_ways(&typed.storage[0], &typed.inputs);
    let &(select, level, data) = ways.first().ok_or("it is a scan cell of a kind that is not understood")?;
    let net = design.cell_inputs(cell)[select];
    if multiplexes {
        return Ok(Method::Multiplex(data, vec![(select, level)]));
    } else if !design.is_open(net) && tied(design, net) != Some(!level) {
        return Err("it is a scan cell whose enable is in use");
    }
    let mut feeds: Vec<Feed> = (0..typed.inputs.len()).map(Feed::Given).collect();
    (feeds[select], feeds[data]) = (Feed::Enable(level), Feed::ScanIn);
    Ok(Method::Replace(Choice { cell: typed.clone(), feeds, outputs: (0..typed.outputs.len()).map(Some).collect() }))
}

/// The method for each kind of flip-flop, by the outputs that are connected and by whether it must keep its type.
pub(crate) type Methods<'a> = HashMap<(&'a CellType, Vec<bool>, bool), Option<Method>>;

/// A flip-flop's method and the paths of its controls, or why it cannot go on a chain.
pub(crate) fn assess<'a>(
    design: &'a Design,
    cell: CellId,
    selector: &CellSelector,
    multiplexes: bool,
    known: &mut Methods<'a>,
) -> Result<(Method, ControlPaths), &'static str> {
    let CellKind::Typed(typed) = &design.cells()[cell].kind else {
        return Err("it has no clock pin");
    };
    let storage = match &typed.storage[..] {
        [only] if only.kind == StorageKind::FlipFlop => only,
        [_] => return Err("it is a latch"),
        _ => return Err("its cell holds several bits"),
    };
    if design.is_kept(cell) {
        return Err("it is marked `keep` or `dont_touch`");
    }
    let method = if typed.is_scan_cell() {
        idle_scan_cell(design, cell, typed, multiplexes)?
    } else {
        let is_used: Vec<bool> = design.cell_outputs(cell).iter().map(|&net| !design.is_open(net)).collect();
        let find = |(_, is_used, is_fixed): &(&CellType, Vec<bool>, bool)| {
            let multiplex = || data_pin(&storage.next).map(|(data, fixed)| Method::Multiplex(data, fixed));
            (0..typed.outputs.len()).find_map(|output| shows_state(typed, output))?;
            selector.scan_cell(typed, is_used).filter(|_| !is_fixed).map(Method::Replace).or_else(multiplex)
        };
        known
            .entry((typed, is_used, design.has_fixed_type(cell)))
            .or_insert_with_key(find)
            .clone()
            .ok_or("no pin plainly sets or shows its state")?
    };
    Ok((method, ControlPaths::trace(design, cell, storage)?))
}
