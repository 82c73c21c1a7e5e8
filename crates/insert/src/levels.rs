//! The levels that ties and fixed ports give to nets, and the ports that can force one.

use atpg_sat_netlist::{CellId, CellKind, Design, Driver, Expr, Logic, NetId, StorageKind};
use atpg_sat_scan::net_on;
use foldhash::HashSet;
use index_vec::{IndexVec, index_vec};
use std::borrow::Cow;
use std::collections::VecDeque;

/// The most nets that are visited in a search for a port. A reset tree is far shallower.
const MOST_VISITS: usize = 512;

pub(crate) type Levels = IndexVec<NetId, Logic>;

/// A mark for each net.
pub(crate) type Marks = IndexVec<NetId, bool>;

/// A net's driver and what that computes, unless it can be switched off.
pub(crate) fn function(design: &Design, net: NetId) -> Option<(CellId, Cow<'_, Expr>)> {
    let Driver::Cell(cell, output) = design.driver(net) else { return None };
    match &design.cells()[cell].kind {
        CellKind::Typed(typed) => {
            let output = &typed.outputs[output as usize];
            output.off.is_none().then_some((cell, Cow::Borrowed(&output.function)))
        }
        kind => Some((cell, Cow::Owned(kind.function(design.cell_inputs(cell).len())?))),
    }
}

/// The value of a function of a cell's pins, whatever its state is.
pub(crate) fn value_of(design: &Design, cell: CellId, expr: &Expr, level: &dyn Fn(NetId) -> Logic) -> Logic {
    expr.evaluate(&|pin| net_on(design, cell, pin).map_or(Logic::X, level), &|_| Logic::X)
}

/// A net's value from those of its sources.
pub(crate) fn evaluate(design: &Design, net: NetId, level: &dyn Fn(NetId) -> Logic) -> Logic {
    function(design, net).map_or(Logic::X, |(cell, function)| value_of(design, cell, &function, level))
}

/// What follows from the ties, the supplies and the levels of some ports.
pub(crate) fn propagate(design: &Design, ports: impl IntoIterator<Item = (NetId, bool)>) -> Levels {
    let mut levels = index_vec![Logic::X; design.nets().len()];
    let supplies = design.inputs().iter().filter_map(|&net| Some((net, design.supply_level(design.net_name(net))?)));
    supplies.chain(ports).for_each(|(net, level)| levels[net] = level.into());
    for &net in design.order() {
        if levels[net] == Logic::X {
            levels[net] = evaluate(design, net, &|source| levels[source]);
        }
    }
    levels
}

/// Marks these nets, and all that follow from them within a cycle.
pub(crate) fn fan_out(design: &Design, roots: impl IntoIterator<Item = NetId>) -> Marks {
    let mut marks = index_vec![false; design.nets().len()];
    roots.into_iter().for_each(|net| marks[net] = true);
    for &net in design.order() {
        marks[net] = marks[net] || design.sources(net).any(|source| marks[source]);
    }
    marks
}

/// Each pin with a level that alone gives a function this value, while `known` tells the other pins.
pub(crate) fn forcing_pins(expr: &Expr, value: bool, known: &dyn Fn(usize) -> Logic) -> Vec<(usize, bool)> {
    let forces = |&(pin, level): &(usize, bool)| {
        expr.evaluate(&|other| if other == pin { level.into() } else { known(other) }, &|_| Logic::X) == value.into()
    };
    expr.pins().into_iter().flat_map(|pin| [(pin, true), (pin, false)]).filter(forces).collect()
}

/// A port with a level that gives a net some value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forcing {
    pub(crate) port: NetId,
    pub(crate) level: bool,
    /// Whether it does so through a flip-flop, and whether that takes a clock.
    pub(crate) is_stored: bool,
    pub(crate) is_clocked: bool,
}

/// The nearest port that `suits`, of those that can force a net to a level.
pub(crate) fn forcing_port(
    design: &Design,
    levels: &Levels,
    (net, level): (NetId, bool),
    suits: &dyn Fn(&Forcing) -> bool,
) -> Option<Forcing> {
    let start = Forcing { port: net, level, is_stored: false, is_clocked: false };
    let (mut queue, mut seen) = (VecDeque::from([start]), HashSet::default());
    while let Some(goal) = queue.pop_front().filter(|_| seen.len() < MOST_VISITS) {
        if levels[goal.port] != Logic::X || !seen.insert((goal.port, goal.level)) {
            continue;
        }
        let Some((cell, function)) = function(design, goal.port) else {
            if suits(&goal) {
                return Some(goal);
            }
            continue;
        };
        let known = |pin| net_on(design, cell, pin).map_or(Logic::X, |net| levels[net]);
        let mut follow = |expr: &Expr, value: bool, way: Forcing| {
            let pins = forcing_pins(expr, value, &known).into_iter();
            queue.extend(
                pins.filter_map(|(pin, level)| Some(Forcing { port: net_on(design, cell, pin)?, level, ..way })),
            );
        };
        follow(&function, goal.level, goal);
        let stored = design.cells()[cell].kind.typed().into_iter().flat_map(|typed| typed.storage.iter().enumerate());
        for (bit, storage) in stored.filter(|(_, storage)| storage.kind == StorageKind::FlipFlop) {
            let shows = |state: &bool| {
                let state = |other| if other == bit { (*state).into() } else { Logic::X };
                function.evaluate(&|_| Logic::X, &state) == goal.level.into()
            };
            let Some(state) = [false, true].into_iter().find(shows) else { continue };
            let way = Forcing { is_stored: true, ..goal };
            (if state { &storage.preset } else { &storage.clear })
                .iter()
                .for_each(|control| follow(control, true, way));
            follow(&storage.next, state, Forcing { is_clocked: true, ..way });
        }
    }
    None
}
