//! The way of a clock, a set or a reset back through buffers, inverters and clock gates.

use atpg_sat_netlist::{CellId, CellKind, Design, Driver, Expr, Logic, NetId, Storage, StorageKind};
use index_vec::IndexVec;

/// An input pin on that way.
#[derive(Clone, Copy, Debug)]
pub struct Hop {
    /// The cell.
    pub cell: CellId,
    /// The pin's position.
    pub pin: usize,
    /// Whether the cell's output is the inverse of this pin.
    pub inverts: bool,
    /// If the cell is a clock gate, the level of this pin at which its latch is open.
    pub opens_at: Option<bool>,
}

/// The net on a pin, unless the cell sees X there.
pub fn net_on(design: &Design, cell: CellId, pin: usize) -> Option<NetId> {
    Some(design.cell_inputs(cell)[pin]).filter(|&net| !design.is_cut(cell, pin) && !design.is_open(net))
}

/// The pin that a function of a cell's pins follows while some nets have levels, and whether it keeps its polarity.
pub fn followed_pin(
    design: &Design,
    cell: CellId,
    function: &Expr,
    level: &dyn Fn(NetId) -> Logic,
) -> Option<(usize, bool)> {
    let known = |pin: usize| net_on(design, cell, pin).map_or(Logic::X, level);
    function.sole_pin().or_else(|| {
        let pins = Some(function.pins()).filter(|pins| pins.iter().any(|&pin| known(pin) != Logic::X))?;
        pins.into_iter().filter(|&pin| known(pin) == Logic::X).find_map(|pin| {
            let [low, high] = [Logic::Zero, Logic::One].map(|value| {
                function.evaluate(&|other| if other == pin { value } else { known(other) }, &|_| Logic::X)
            });
            low.contradicts(high).then_some((pin, high == Logic::One))
        })
    })
}

/// The pin that a net's driver passes on, if that acts as a buffer, an inverter or a clock gate.
fn hop_before(design: &Design, net: NetId, level: &dyn Fn(NetId) -> Logic) -> Option<Hop> {
    let Driver::Cell(cell, output) = design.driver(net) else { return None };
    let plain = |(pin, keeps): (usize, bool)| Hop { cell, pin, inverts: !keeps, opens_at: None };
    let typed = match &design.cells()[cell].kind {
        CellKind::Buf => return Some(plain((0, true))),
        CellKind::Not => return Some(plain((0, false))),
        CellKind::Typed(typed) => typed,
        kind => return followed_pin(design, cell, &kind.function(design.cell_inputs(cell).len())?, level).map(plain),
    };
    let output = &typed.outputs[output as usize];
    let [latch @ Storage { kind: StorageKind::ClockGate, clear: None, preset: None, .. }] = &typed.storage[..] else {
        return followed_pin(design, cell, &output.function, level).map(plain);
    };
    let (pin, open) = latch.clock.sole_pin().filter(|&(pin, _)| output.support == [pin])?;
    let at_rest = output.function.evaluate(&|_| open.into(), &|_| Logic::X).known()?;
    Some(Hop { cell, pin, inverts: at_rest != open, opens_at: Some(open) })
}

/// The pins on the way back from a cell's own, which is the first, and the net on the last of them.
/// Only a clock's way leads through clock gates.
pub fn trace_back(design: &Design, cell: CellId, pin: usize, is_clock: bool) -> (Vec<Hop>, Option<NetId>) {
    trace_back_under(design, (cell, pin), is_clock, &|_| Logic::X)
}

/// The same while some nets have levels, so that further gates pass one pin on.
pub fn trace_back_under(
    design: &Design,
    (cell, pin): (CellId, usize),
    is_clock: bool,
    level: &dyn Fn(NetId) -> Logic,
) -> (Vec<Hop>, Option<NetId>) {
    let (mut hops, mut root) = (vec![Hop { cell, pin, inverts: false, opens_at: None }], net_on(design, cell, pin));
    while let Some(hop) =
        root.and_then(|net| hop_before(design, net, level)).filter(|hop| is_clock || hop.opens_at.is_none())
    {
        root = net_on(design, hop.cell, hop.pin);
        hops.push(hop);
    }
    (hops, root)
}

/// The level of a net that a constant or a tie cell drives.
pub fn tied(design: &Design, net: NetId) -> Option<bool> {
    let Driver::Cell(cell, output) = design.driver(net) else { return None };
    match &design.cells()[cell].kind {
        &CellKind::Constant(value) => Some(value),
        kind => kind.typed()?.outputs[output as usize].function.evaluate(&|_| Logic::X, &|_| Logic::X).known(),
    }
}

/// The nets that some next state follows.
pub fn data_nets(design: &Design) -> IndexVec<NetId, bool> {
    design.fan_in(
        design.state_bits().flat_map(|((cell, _), storage)| {
            storage.next.pins().into_iter().map(move |pin| design.cell_inputs(cell)[pin])
        }),
    )
}
