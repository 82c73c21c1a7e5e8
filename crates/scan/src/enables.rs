//! The scan enables: those of the ports with a level in shift that a launch by capture must switch off.

use crate::frame::{Frame, Phase};
use crate::signal::{Origin, Signal};
use crate::trace::{Trace, proved_feeders};
use atpg_sat_netlist::{NetId, PinConstraint, StateBit};
use foldhash::HashMap;

/// The inputs whose other level gives some scan cell other data. One that only stops or clears the cells is none.
/// `frame` is that of a shift.
pub(crate) fn scan_enables(frame: &mut Frame, trace: &Trace) -> Vec<usize> {
    let layout = frame.conditions.layout;
    let design = layout.design;
    // The shift paths and their selects are all plain.
    let plain: Vec<NetId> = layout.order.iter().copied().filter(|&net| frame.net(net).signal.is_plain()).collect();
    let cells = trace.chains.iter().flat_map(|chain| &chain.cells);
    let bits: Vec<StateBit> = cells.map(|cell| design.registers()[cell.register].bit()).collect();
    let data = |frame: &mut Frame, bit: StateBit| {
        frame.function(bit.0, &design.storage(bit).expect("a chain's cells have named pins").next).signal
    };
    let feeders: HashMap<StateBit, Signal> = trace.feeders.iter().copied().collect();
    let is_switched = |bit: StateBit, other: Signal| {
        other != feeders[&bit] && other.constant().is_none() && other != Signal::Copy(Origin::State(bit), false)
    };
    let switches = |&input: &usize| {
        let PinConstraint::Data { shift: Some(level), .. } = frame.conditions.pin_constraints[input] else {
            return false;
        };
        if !trace.copies.is_empty() {
            let mut other = frame.conditions.clone();
            other.pin_constraints[input] = PinConstraint::Data { shift: Some(!level), capture: None };
            let taken: HashMap<StateBit, Signal> =
                proved_feeders(&mut Frame::new(&other, Phase::Shift)).0.into_iter().collect();
            return level.known().is_some() && bits.iter().any(|&bit| is_switched(bit, taken[&bit]));
        }
        frame.set_port(input, level.known().map(|level| !level));
        frame.settle(&plain);
        let switches = bits.iter().any(|&bit| is_switched(bit, data(frame, bit)));
        frame.set_port(input, None);
        switches
    };
    (0..design.inputs().len()).filter(switches).collect()
}
