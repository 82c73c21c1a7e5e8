//! Library scan cells that serve as a flip-flop with a multiplexer. Synthesis uses them so where that is smaller.

use crate::clock_path::{tied, trace_back};
use crate::layout::{scan_cells, scan_ways};
use atpg_sat_netlist::{CellId, Design, Driver, NetId};
use foldhash::{HashMap, HashSet};

/// The scan cells whose select is in use, but that do not look wired for scan. Cells with one select look so if one of
/// them feeds another, or if the select is a port and one takes a port or another flip-flop.
pub fn multiplexing_cells(design: &Design) -> HashSet<CellId> {
    let (mut groups, mut ways) = (HashMap::<NetId, Vec<(CellId, Option<NetId>)>>::default(), HashMap::default());
    for cell in scan_cells(design) {
        let Some(typed) = design.cells()[cell].kind.typed().filter(|typed| typed.storage.len() == 1) else { continue };
        let way = ways.entry(std::ptr::from_ref(typed)).or_insert_with(|| scan_ways(&typed.storage[0], &typed.inputs));
        let root = |pin: usize| trace_back(design, cell, pin, false).1.filter(|&net| tied(design, net).is_none());
        if let Some((select, data)) = way.first().and_then(|&(select, _, data)| Some((root(select)?, data))) {
            groups.entry(select).or_default().push((cell, root(data)));
        }
    }
    groups.retain(|&select, members| {
        let (cells, is_port) = (
            members.iter().map(|member| member.0).collect::<HashSet<CellId>>(),
            design.driver(select) == Driver::Input,
        );
        !members.iter().any(|&(cell, data)| match data.map(|net| design.driver(net)) {
            Some(Driver::Cell(source, _)) => {
                source != cell && (cells.contains(&source) || (is_port && design.cells()[source].kind.has_storage()))
            }
            Some(Driver::Input) => is_port,
            Some(Driver::Bus(_)) => false,
            Some(Driver::Floating) | None => true,
        })
    });
    groups.into_values().flatten().map(|(cell, _)| cell).collect()
}

/// Whether a design has a library scan cell that is there for scan.
pub fn has_scan_cells(design: &Design) -> bool {
    let others = multiplexing_cells(design);
    scan_cells(design).any(|cell| !others.contains(&cell))
}
