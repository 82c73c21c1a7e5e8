//! Keeping the drivers of a three-state net from fighting while the chains shift.

use super::survey::Survey;
use crate::levels::{evaluate, forcing_pins};
use crate::paths::{Path, Pin, pure_nets};
use crate::terminals::strong_drivers;
use atpg_sat_netlist::{CellId, Driver, Expr, Logic, NetId};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;

/// Enables that follow from at most so many ports and states, through at most so many nets, are tried in every way.
const MOST_SOURCES: usize = 10;
const MOST_NETS: usize = 512;

/// Whether at most one of some nets has its level, whatever the ports and the `scanned` cells hold. Other storage is X,
/// and a test could not rule a fight out.
fn are_exclusive(survey: &Survey, scanned: &HashSet<CellId>, enables: &[(NetId, bool)]) -> bool {
    let (design, mut seen) = (survey.design, HashSet::default());
    let (mut stack, mut order): (Vec<(NetId, bool)>, _) =
        (enables.iter().map(|&(net, _)| (net, false)).collect(), Vec::new());
    while let Some((net, is_back)) = stack.pop() {
        if is_back {
            order.push(net);
        } else if survey.levels[net] == Logic::X && seen.insert(net) {
            stack.push((net, true));
            stack.extend(design.sources(net).map(|source| (source, false)));
        }
        if seen.len() > MOST_NETS {
            return false;
        }
    }
    let (mut sources, gates): (Vec<NetId>, Vec<NetId>) =
        order.into_iter().partition(|&net| design.sources(net).next().is_none());
    sources.retain(|&net| design.driving_cells(net).all(|cell| scanned.contains(&cell)));
    let holds = |case: usize| {
        let mut values: HashMap<NetId, Logic> =
            sources.iter().enumerate().map(|(place, &net)| (net, (case >> place & 1 == 1).into())).collect();
        let level = |values: &HashMap<NetId, Logic>, net| values.get(&net).copied().unwrap_or(survey.levels[net]);
        for &net in &gates {
            values.insert(net, evaluate(design, net, &|source| level(&values, source)));
        }
        enables.iter().filter(|&&(net, on)| level(&values, net) != (!on).into()).count() <= 1
    };
    sources.len() <= MOST_SOURCES && (0..1 << sources.len()).all(holds)
}

/// For each net whose drivers may fight, the levels that leave one of them on.
pub(super) fn plan(survey: &Survey) -> Vec<Vec<(Pin, bool)>> {
    let (design, mut known) = (survey.design, HashMap::default());
    let scanned: HashSet<CellId> = survey.members.iter().map(|member| member.cell).collect();
    // A driver's enable, with the level that may turn it on.
    let enable = |(cell, output): (CellId, usize)| {
        let off = design.cells()[cell].kind.typed()?.outputs[output].off.as_ref()?;
        forcing_pins(off, true, &|_| Logic::X).first().map(|&(pin, off)| ((cell, pin), !off))
    };
    let repair = |net: NetId| {
        let Driver::Bus(bus) = design.driver(net) else { return None };
        let mut enables: Vec<(Pin, bool)> = strong_drivers(design, net).into_iter().filter_map(enable).collect();
        let nets: Vec<(NetId, bool)> =
            enables.iter().map(|&((cell, pin), on)| (design.cell_inputs(cell)[pin], on)).collect();
        if nets.len() < 2 || *known.entry(nets).or_insert_with_key(|nets| are_exclusive(survey, &scanned, nets)) {
            return None;
        }
        // One that cannot be changed is the one that stays. Inside the chip it is turned on, so that the net does not float.
        enables.sort_by_key(|&((cell, _), _)| survey.may_change(cell));
        let first = enables.first().copied().filter(|_| design.buses()[bus].port.is_none());
        let levels = first.into_iter().chain(enables[1..].iter().map(|&(pin, on)| (pin, !on)));
        Some(levels.filter(|&((cell, _), _)| survey.may_change(cell)).collect::<Vec<_>>())
            .filter(|levels| !levels.is_empty())
    };
    design.nets().filter_map(repair).collect()
}

/// The same levels, each as far up a tree of buffers and inverters as it changes nothing else.
pub(super) fn hoisted(survey: &Survey, buses: &[Vec<(Pin, bool)>]) -> BTreeMap<Pin, bool> {
    let (design, mut levels) = (survey.design, BTreeMap::new());
    let trace = |&((cell, pin), level): &(Pin, bool)| {
        Path::trace(design, cell, &Expr::Pin(pin).active(level), false, survey.levels)
    };
    let paths: Vec<Path> = buses.iter().flatten().filter_map(trace).collect();
    let is_pure = pure_nets(design, paths.iter());
    for path in &paths {
        let hop = path.bypass_hops(design, &is_pure).next().unwrap_or(0);
        if *levels.entry(path.pin(hop)).or_insert(path.acts_at(hop)) != path.acts_at(hop) {
            levels.insert(path.pin(0), path.acts);
        }
    }
    levels
}
