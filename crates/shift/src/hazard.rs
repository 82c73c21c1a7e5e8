//! Which faults may disturb a test through chains.

use crate::breaks::Breaks;
use crate::gates::{Element, Injection};
use crate::mode::Mode;
use crate::modes::Modes;
use crate::node::Pin;
use atpg_sat_model::row_of;
use atpg_sat_netlist::{CellId, Design, DesignFault, Logic, Role, Site, StorageKind};

/// What a fault may do to a test through chains, beside changing captured data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    /// It may change what a shift does. If it is shown not to, a capture goes as the protocol says.
    Shift,
    /// It leaves the shift alone, but may move a clock, a set or a reset in a capture. The step follows that, and may
    /// take as X what a chip would show.
    Capture,
    /// It may do both.
    Control,
    /// It may corrupt the `init` sequence.
    Init,
}

/// The hazards of some faults of one site. What does not depend on a fault's row is worked out once for each value.
pub(crate) fn hazards(modes: &Modes, design: &Design, faults: &[DesignFault]) -> Vec<(DesignFault, Hazard)> {
    let pin_node =
        |(cell, pin, _): (CellId, usize, bool)| modes.gates.sites.nodes(design, Site::Branch(cell, pin as u32)).next();
    let mut known = [None; 2];
    let with_hazard = |&fault: &DesignFault| {
        let is_conditional = row_of(design, fault).is_some();
        let mut pins = design.required_pins(fault).filter(|_| is_conditional);
        let hazard = (*known[usize::from(fault.value)].get_or_insert_with(|| {
            // A row depends on every pin, even on one that the cell itself ignores in a capture.
            let unmasks = pins.any(|pin| pin_node(pin).is_none_or(|node| !modes.capture.matters(node)));
            hazard(modes, Injection { is_conditional, ..modes.inject(design, fault.effect()) }, unmasks)
        }))?;
        let is_ruled_out = |pin| pin_node(pin).is_some_and(|node| modes.shift.value(node).contradicts(pin.2.into()));
        let is_dormant = is_conditional && hazard == Hazard::Shift && design.required_pins(fault).any(is_ruled_out);
        (!is_dormant).then_some((fault, hazard))
    };
    faults.iter().filter_map(with_hazard).collect()
}

fn hazard(modes: &Modes, injection: Injection, unmasks: bool) -> Option<Hazard> {
    let Modes { gates, shift, clocks_off, resets_off, .. } = modes;
    let (corrupts_init, injection) = (injection.corrupts_init, Injection { corrupts_init: false, ..injection });
    let touches = |mode: &Mode, pins: &[Pin]| {
        let effect = mode.effect(gates, &injection);
        effect.pins(gates).any(|(element, pin, _)| element.is_controlled() && pins.contains(&pin))
    };
    let moves_a_control = touches(clocks_off, &[Pin::Clock])
        || touches(resets_off, &Pin::RESETS)
        || frees_a_control(modes, &injection, unmasks);
    let breaks = Breaks::new(modes, injection);
    if moves_a_control {
        return Some(if breaks.spans.is_empty() && !corrupts_init { Hazard::Capture } else { Hazard::Control });
    }
    // A capture relies on an uncontrolled cell only because its controls are then as in shift.
    let is_unforeseen = |(element, pin, _): (&Element, Pin, Logic)| match element.role {
        _ if pin == Pin::Next => false,
        Some(Role::Scan { is_uncontrolled, .. }) => is_uncontrolled,
        _ => element.kind != StorageKind::FlipFlop && !element.is_lock_up && shift.matters(element.state),
    };
    match breaks.spans.is_empty() {
        false if breaks.effect.pins(gates).any(is_unforeseen) => Some(Hazard::Control),
        _ if corrupts_init => Some(Hazard::Init),
        false => Some(Hazard::Shift),
        true => None,
    }
}

/// Whether a fault may let a changing state through to a clock or a reset in a capture: by turning a constant that
/// blocks it, by a condition that `unmasks` it, or by keeping a latch open that should be shut.
fn frees_a_control(modes: &Modes, injection: &Injection, unmasks: bool) -> bool {
    let Modes { gates, capture, .. } = modes;
    let may_unblock = unmasks || injection.nodes.clone().any(|node| capture.value(node) != Logic::X);
    capture.effect(gates, injection).pins(gates).any(|(element, pin, value)| {
        let is_shield = element.kind == StorageKind::Latch && capture.is_live(element.state);
        pin != Pin::Next && (is_shield || (element.is_controlled() && may_unblock && value == Logic::X))
    })
}
