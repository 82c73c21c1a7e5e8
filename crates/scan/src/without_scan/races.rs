//! The registers for which the step may have to give X, although a real chip would settle on a value.

use super::wiring::Wiring;
use crate::clock_path::{net_on, trace_back};
use atpg_sat_netlist::{CellId, CellKind, Driver, Expr, Logic, StateBit, Storage, StorageKind};

/// What drives a set or reset through buffers and inverters.
#[derive(Clone, Copy, PartialEq)]
enum Control {
    Off,
    Port,
    /// A register, and the state in which it acts.
    Register(StateBit, bool),
    Logic,
}

/// Why a register may race, if it may.
pub(super) fn cause(wiring: &Wiring, bit: StateBit) -> Option<&'static str> {
    let design = wiring.design;
    let mut sampling = vec![bit];
    if let Some(storage) = design.storage(bit) {
        let Some(gates) = clock_gates(wiring, bit.0, storage) else {
            return Some("no clock reaches it through just buffers, inverters and clock gates");
        };
        sampling.extend(gates);
        let controls = controls(wiring, bit.0, storage);
        let is_clean = |control: &Control| match *control {
            Control::Register(source, acts) => is_synchronizer(wiring, source, acts),
            other => other != Control::Logic,
        };
        if !controls.iter().all(is_clean) {
            return Some("its set or reset comes from logic");
        } else if !controls.contains(&Control::Off) {
            return Some("it can be both set and reset");
        }
    }
    let samples_a_clock = |bit: StateBit| {
        let pins = design.storage(bit).map_or(vec![0], |storage| storage.next.pins());
        pins.into_iter().filter_map(|pin| net_on(design, bit.0, pin)).any(|net| wiring.is_pulsed[net])
    };
    sampling.into_iter().any(samples_a_clock).then_some("its data or its clock's enable follows a clock")
}

/// The clock gates on the way from a clock or a constant, if nothing else but buffers and inverters is on it, and each of
/// them is open between two cycles.
fn clock_gates(wiring: &Wiring, cell: CellId, storage: &Storage) -> Option<Vec<StateBit>> {
    let (hops, root) = trace_back(wiring.design, cell, storage.clock.sole_pin()?.0, true);
    root.filter(|&net| wiring.at_rest[net] != Logic::X && (wiring.ports[net].is_some() || !wiring.is_pulsed[net]))?;
    let gates = hops.into_iter().filter_map(|hop| Some((hop, hop.opens_at?)));
    gates
        .map(|(hop, open)| (wiring.level(hop.cell, &Expr::Pin(hop.pin)) == open.into()).then_some((hop.cell, 0)))
        .collect()
}

/// Its reset and its set.
fn controls(wiring: &Wiring, cell: CellId, storage: &Storage) -> [Control; 2] {
    [&storage.clear, &storage.preset]
        .map(|expr| expr.as_ref().map_or(Control::Off, |expr| control(wiring, cell, expr).unwrap_or(Control::Logic)))
}

fn control(wiring: &Wiring, cell: CellId, expr: &Expr) -> Option<Control> {
    let (design, (pin, acts)) = (wiring.design, expr.sole_pin()?);
    let (hops, root) = trace_back(design, cell, pin, false);
    let (net, acts) =
        (root.filter(|&net| !wiring.is_pulsed[net])?, hops.iter().fold(acts, |acts, hop| acts != hop.inverts));
    match (wiring.at_rest[net].known(), design.driver(net)) {
        (Some(level), _) => Some(if level == acts { Control::Port } else { Control::Off }),
        (None, Driver::Input) => Some(Control::Port),
        (None, Driver::Cell(cell, output)) => match &design.cells()[cell].kind {
            CellKind::FlipFlop => Some(Control::Register((cell, 0), acts)),
            kind => match kind.typed()?.outputs[output as usize].function {
                Expr::State(storage) => Some(Control::Register((cell, storage), acts)),
                Expr::InverseState(storage) => Some(Control::Register((cell, storage), !acts)),
                _ => None,
            },
        },
        (None, _) => None,
    }
}

/// Whether only the clock can end the state in which a flip-flop resets others. Its output then has no glitch.
fn is_synchronizer(wiring: &Wiring, bit: StateBit, acts: bool) -> bool {
    let is_from_ports = |storage: &Storage| {
        storage.kind == StorageKind::FlipFlop
            && controls(wiring, bit.0, storage).iter().all(|control| matches!(control, Control::Off | Control::Port))
    };
    wiring.design.cells()[bit.0].kind.typed().is_none_or(|typed| {
        typed.storage.iter().all(is_from_ports)
            && controls(wiring, bit.0, &typed.storage[bit.1])[usize::from(!acts)] == Control::Off
    })
}
