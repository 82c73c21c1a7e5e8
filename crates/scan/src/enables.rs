//! The scan enables: those of the ports with a level in shift that a launch by capture must switch off.

use crate::frame::Frame;
use crate::signal::{Origin, Signal};
use atpg_sat_netlist::{Chain, NetId, PinConstraint, StateBit};

/// The inputs whose other level gives some scan cell other data. One that only stops or clears the cells is none.
/// `frame` is that of a shift.
pub(crate) fn scan_enables(frame: &mut Frame, chains: &[Chain]) -> Vec<usize> {
    let layout = frame.conditions.layout;
    let design = layout.design;
    // The shift paths and their selects are all plain.
    let plain: Vec<NetId> = layout.order.iter().copied().filter(|&net| frame.net(net).signal.is_plain()).collect();
    let cells = chains.iter().flat_map(|chain| &chain.cells);
    let bits: Vec<StateBit> = cells.map(|cell| design.registers()[cell.register].bit()).collect();
    let data = |frame: &mut Frame, bit: StateBit| {
        frame.function(bit.0, &design.storage(bit).expect("a chain's cells have named pins").next).signal
    };
    let shifted: Vec<Signal> = bits.iter().map(|&bit| data(frame, bit)).collect();
    let switches = |&input: &usize| {
        let PinConstraint::Data { shift: Some(level), .. } = frame.conditions.pin_constraints[input] else {
            return false;
        };
        frame.set_port(input, level.known().map(|level| !level));
        frame.settle(&plain);
        let switches = bits.iter().zip(&shifted).any(|(&bit, &shifted)| {
            let other = data(frame, bit);
            other != shifted && other.constant().is_none() && other != Signal::Copy(Origin::State(bit), false)
        });
        frame.set_port(input, None);
        switches
    };
    (0..design.inputs().len()).filter(switches).collect()
}
