//! The registers that an `init` sequence leaves constant.

use crate::frame::{Conditions, Frame, Phase};
use crate::signal::Signal;
use atpg_sat_netlist::{Applied, CellId, Driver, Logic, NetId, PinConstraint, Site, StateBit, StorageKind, StuckAt};
use atpg_sat_verify::Clocked;
use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;

/// The registers that nothing can change after the sequence, and the nets that were ever known during it.
pub(crate) fn constants(
    given: &Conditions,
    init: &[Vec<(usize, Applied)>],
) -> (HashMap<StateBit, bool>, IndexVec<NetId, bool>) {
    let (layout, design) = (given.layout, given.layout.design);
    if init.is_empty() {
        return Default::default();
    }
    let afterwards = |(input, &constraint): (usize, &PinConstraint)| match constraint {
        PinConstraint::Data { .. } => (input, Applied::Level(Logic::X)),
        _ => (input, constraint.at_rest(design, input)),
    };
    let cycles = [init, &[given.pin_constraints.iter().enumerate().map(afterwards).collect()]].concat();
    let machine = Clocked::after_init(design, &given.pin_constraints, &cycles);
    let bits =
        design.registers().iter().map(|register| register.bit()).filter(|bit| !layout.scan_cells.contains(&bit.0));
    let known =
        bits.filter(|&bit| design.storage(bit).is_some()).filter_map(|bit| Some((bit, machine.state(bit).known()?)));

    // Only what is held stays as it is.
    let held = |constraint: &PinConstraint| {
        if matches!(constraint, PinConstraint::Held(_)) { *constraint } else { PinConstraint::FREE }
    };
    let pin_constraints = given.pin_constraints.iter().map(held).collect();
    let mut lasting = Conditions { pin_constraints, constants: known.collect(), is_hopeful: false, ..given.clone() };
    loop {
        let (mut frame, before) = (Frame::new(&lasting, Phase::ClocksOff), lasting.constants.len());
        lasting.constants.retain(|&bit, &mut value| stays(&mut frame, bit, value));
        if lasting.constants.len() == before {
            return (lasting.constants, machine.were_known);
        }
    }
}

fn stays(frame: &mut Frame, bit: StateBit, value: bool) -> bool {
    let storage = frame.given.layout.design.storage(bit).expect("only cells with named pins are candidates");
    let [clock, next] = [&storage.clock, &storage.next].map(|expr| frame.function(bit.0, expr).signal);
    let is_shut =
        clock == Signal::Constant(false) || (storage.kind == StorageKind::FlipFlop && clock.constant().is_some());
    let against = if value { &storage.clear } else { &storage.preset };
    (is_shut || next == Signal::Constant(value))
        && against.as_ref().is_none_or(|control| frame.function(bit.0, control).signal == Signal::Constant(false))
}

/// The faults of all that a constant register's value may have come from.
pub(crate) fn behind_constants(given: &Conditions, were_known: &IndexVec<NetId, bool>) -> HashSet<StuckAt> {
    let design = given.layout.design;
    let mut due: Vec<CellId> = given.constants.keys().map(|bit| bit.0).collect();
    let (mut seen, mut sites): (HashSet<CellId>, Vec<Site>) = (due.iter().copied().collect(), Vec::new());
    while let Some(cell) = due.pop() {
        for (pin, &net) in (0..).zip(design.cell_inputs(cell)).filter(|(_, net)| were_known[**net]) {
            sites.extend([Site::Branch(cell, pin), Site::Stem(net)]);
            if let Driver::Bus(bus) = design.driver(net) {
                sites.extend(design.buses()[bus].drivers.iter().map(|&(cell, output)| Site::ThreeState(cell, output)));
            }
            due.extend(design.driving_cells(net).filter(|&driver| seen.insert(driver)));
        }
    }
    sites.into_iter().flat_map(|site| [false, true].map(|value| StuckAt { site, value })).collect()
}
