//! The registers that an `init` sequence leaves constant.

use crate::frame::{Conditions, Frame, Phase};
use crate::signal::Signal;
use atpg_sat_netlist::{Applied, CellId, Driver, Logic, PinConstraint, Site, StateBit, StorageKind};
use atpg_sat_shift::Initialized;
use foldhash::{HashMap, HashSet};

/// The registers that nothing can change after the sequence, and the sites of all that their values may have come from.
pub(crate) fn constants(
    conditions: &Conditions,
    init: &[Vec<(usize, Applied)>],
) -> (HashMap<StateBit, bool>, HashSet<Site>) {
    let (layout, design) = (conditions.layout, conditions.layout.design);
    if init.is_empty() {
        return Default::default();
    }
    let afterwards = |(input, &constraint): (usize, &PinConstraint)| match constraint {
        PinConstraint::Data { .. } => (input, Applied::Level(Logic::X)),
        _ => (input, constraint.at_rest(design, input)),
    };
    let cycles = [init, &[conditions.pin_constraints.iter().enumerate().map(afterwards).collect()]].concat();
    let initialized = Initialized::new(design, &conditions.pin_constraints, &cycles);
    let is_candidate = |bit: StateBit| design.register_of(bit).is_some() && !layout.scan_cells.contains(&bit.0);
    let known = initialized.known_states().filter(|&(bit, _)| is_candidate(bit));

    // Only what is held stays as it is.
    let held = |constraint: &PinConstraint| {
        if matches!(constraint, PinConstraint::Held(_)) { *constraint } else { PinConstraint::FREE }
    };
    let pin_constraints = conditions.pin_constraints.iter().map(held).collect();
    let mut lasting =
        Conditions { pin_constraints, constants: known.collect(), is_provisional: false, ..conditions.clone() };
    loop {
        let (mut frame, before) = (Frame::new(&lasting, Phase::ClocksOff), lasting.constants.len());
        lasting.constants.retain(|&bit, &mut value| stays(&mut frame, bit, value));
        if lasting.constants.len() == before {
            let sites = fanin_sites(&lasting, &initialized);
            return (lasting.constants, sites);
        }
    }
}

fn stays(frame: &mut Frame, bit: StateBit, value: bool) -> bool {
    let storage = frame.conditions.layout.design.storage(bit).expect("only cells with named pins are candidates");
    let [clock, next] = [&storage.clock, &storage.next].map(|expr| frame.function(bit.0, expr).signal);
    let is_shut =
        clock == Signal::Constant(false) || (storage.kind == StorageKind::FlipFlop && clock.constant().is_some());
    let against = if value { &storage.clear } else { &storage.preset };
    (is_shut || next == Signal::Constant(value))
        && against.as_ref().is_none_or(|control| frame.function(bit.0, control).signal == Signal::Constant(false))
}

/// A net that was never known has given nothing.
fn fanin_sites(conditions: &Conditions, initialized: &Initialized) -> HashSet<Site> {
    let design = conditions.layout.design;
    let mut due: Vec<CellId> = conditions.constants.keys().map(|bit| bit.0).collect();
    let (mut seen, mut sites): (HashSet<CellId>, HashSet<Site>) = (due.iter().copied().collect(), HashSet::default());
    while let Some(cell) = due.pop() {
        for (pin, &net) in (0..).zip(design.cell_inputs(cell)).filter(|(_, net)| initialized.was_known(**net)) {
            sites.extend([Site::Branch(cell, pin), Site::Stem(net)]);
            if let Driver::Bus(bus) = design.driver(net) {
                sites.extend(design.buses()[bus].drivers.iter().map(|&(cell, output)| Site::ThreeState(cell, output)));
            }
            due.extend(design.driving_cells(net).filter(|&driver| seen.insert(driver)));
        }
    }
    sites
}
