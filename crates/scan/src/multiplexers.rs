//! Library scan cells that serve as a flip-flop with a multiplexer. Synthesis uses them so where that is smaller.

use crate::clock_path::{tied, trace_back};
use crate::layout::{scan_cells, scan_ways};
use crate::trace::is_named_like;
use atpg_sat_netlist::{CellId, Design, Driver, NetId, StorageKind};
use foldhash::{HashMap, HashSet};

/// The scan cells whose select is in use, but that do not look wired for scan. Cells with one select look so if one of
/// them feeds another, or if the select is a port and one takes a port or another flip-flop.
fn multiplexing_cells(design: &Design) -> HashSet<CellId> {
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

/// The scan cells that are surely on chains already: they look so, and either a port that is named for scan selects their
/// scan inputs, or the design has no other flip-flop. A shift register with a parallel load looks the same.
pub fn chained_cells(design: &Design) -> HashSet<CellId> {
    let others = multiplexing_cells(design);
    let select = |cell: CellId| {
        let typed = design.cells()[cell].kind.typed()?;
        let ways = typed.storage.iter().flat_map(|storage| scan_ways(storage, &typed.inputs));
        let root = ways.map(|(select, ..)| trace_back(design, cell, select, false).1).next()?;
        root.filter(|&net| tied(design, net).is_none())
    };
    let wired: HashMap<CellId, NetId> = scan_cells(design)
        .filter(|cell| !others.contains(cell))
        .filter_map(|cell| Some((cell, select(cell)?)))
        .collect();
    let is_all =
        design.state_bits().all(|(bit, storage)| storage.kind != StorageKind::FlipFlop || wired.contains_key(&bit.0));
    let is_for_scan = |net: NetId| {
        let name = design.net_name(net);
        name.eq_ignore_ascii_case("se") || is_named_like(name, &["scan", "test"])
    };
    wired.into_iter().filter(|&(_, net)| is_all || is_for_scan(net)).map(|(cell, _)| cell).collect()
}
