//! The ports that switch multiplexers for a test: a scan enable where there is no library scan cell, and a test mode.
//!
//! Among equals the last port is taken, since test ports are added to a design that has its others already.

use crate::clock_path::data_nets;
use crate::frame::{Conditions, Frame, Phase};
use crate::signal::{Origin, Signal};
use crate::tuning::{MOST_SELECTS, MULTIPLEXER_DEPTH};
use atpg_sat_netlist::{CellId, Expr, NetId, PinConstraint, StateBit, StorageKind};
use foldhash::{HashMap, HashSet};
use std::cmp::Reverse;

/// The nets that may be a scan enable: the ports that lie just before the most flip-flops, and the signals with the
/// most readers.
pub(crate) fn multiplexer_selects(frame: &Frame) -> Vec<NetId> {
    let design = frame.conditions.layout.design;
    let mut fed: HashMap<usize, usize> = HashMap::default();
    for (bit, storage) in design.state_bits().filter(|(_, storage)| storage.kind == StorageKind::FlipFlop) {
        let mut nets: Vec<NetId> = storage.next.pins().into_iter().map(|pin| design.cell_inputs(bit.0)[pin]).collect();
        let mut ports: HashSet<usize> = HashSet::default();
        for _ in 0..MULTIPLEXER_DEPTH {
            nets = nets.into_iter().flat_map(|net| design.sources(net)).collect();
            ports.extend(nets.iter().filter_map(|&net| port_of(frame.net(net).signal)));
        }
        ports.into_iter().for_each(|port| *fed.entry(port).or_default() += 1);
    }
    let mut ports: Vec<(usize, usize)> = fed.into_iter().collect();
    ports.sort_unstable_by_key(|&(port, count)| Reverse((count, port)));

    let mut readers: HashMap<Origin, (usize, NetId)> = HashMap::default();
    for (net, origin) in design.nets().filter_map(|net| Some((net, frame.net(net).signal.origin()?))) {
        readers.entry(origin).or_insert((0, net)).0 += design.uses(net);
    }
    let mut signals: Vec<_> = readers.into_iter().filter(|(origin, _)| !matches!(origin, Origin::State(_))).collect();
    signals.sort_unstable_by_key(|&(origin, (count, _))| (Reverse(count), origin));

    let near = ports.into_iter().take(MOST_SELECTS).map(|(port, _)| design.inputs()[port]);
    let (all, mut seen) =
        (near.chain(signals.into_iter().take(MOST_SELECTS).map(|(_, (_, net))| net)), HashSet::default());
    all.filter(|&net| seen.insert(frame.net(net).signal.origin())).collect()
}

fn port_of(signal: Signal) -> Option<usize> {
    if let Some(Origin::Port(port)) = signal.origin() { Some(port) } else { None }
}

/// A port and a level that put the clock and the resets of all these bits straight on ports, by way of multiplexers.
///
/// Looking at one clock or reset at a time cannot tell that port from a reset, nor its two levels apart.
pub(crate) fn test_mode(
    conditions: &Conditions,
    bits: &[StateBit],
    is_open: impl Fn(usize) -> bool,
) -> Option<(usize, bool)> {
    let design = conditions.layout.design;
    // Each clock and reset, and whether it is a clock.
    let storage = bits.iter().filter_map(|&bit| Some((bit.0, design.storage(bit)?)));
    let controls: Vec<(CellId, &Expr, bool)> = storage
        .flat_map(|(cell, storage)| {
            storage.controls().map(move |reset| (cell, reset, false)).chain([(cell, &storage.clock, true)])
        })
        .collect();
    // The ports that they are on, unless one is on none and is no reset that is off.
    let ports = |conditions: &Conditions| -> Option<Vec<usize>> {
        let mut frame = Frame::of_controls(conditions, Phase::Shift);
        let signals = controls.iter().map(|&(cell, expr, is_clock)| (frame.function(cell, expr).signal, is_clock));
        signals
            .filter(|&(signal, is_clock)| is_clock || signal != Signal::Constant(false))
            .map(|(signal, _)| port_of(signal))
            .collect()
    };
    if ports(conditions).is_some() {
        return None;
    }

    // A select moves its multiplexer's output both ways, which shows if it is taken for a reset.
    let mut pulsed = conditions.clone();
    (0..pulsed.pin_constraints.len())
        .filter(|&port| is_open(port))
        .for_each(|port| pulsed.pin_constraints[port] = PinConstraint::Reset(false));
    let mut frame = Frame::of_controls(&pulsed, Phase::Capture);
    let pulses: HashSet<_> = controls.iter().map(|&(cell, expr, _)| frame.function(cell, expr).reach.pulses).collect();
    let (mut selects, mut gating): (Vec<usize>, Vec<usize>) = Default::default();
    for [raising, lowering] in pulses {
        let domains = frame.domains();
        for ports in [raising, lowering] {
            gating.extend(domains.members(ports).iter().filter(|&&port| is_open(port)));
        }
        selects
            .extend(domains.members(raising).iter().filter(|&&port| is_open(port) && domains.contains(lowering, port)));
    }

    // A port that pulses is lost as data.
    let is_data = data_nets(design);
    let cost = |(port, level): (usize, bool)| {
        let mut trial = conditions.clone();
        trial.pin_constraints[port] = PinConstraint::Held(level);
        let shared = ports(&trial)?.into_iter().filter(|&port| is_data[design.inputs()[port]]);
        Some((shared.count(), (port, level)))
    };
    let best = |mut ports: Vec<usize>| {
        ports.sort_unstable_by_key(|&port| Reverse(port));
        ports.dedup();
        let choices = ports.into_iter().take(MOST_SELECTS).flat_map(|port| [(port, true), (port, false)]);
        choices.filter_map(cost).min_by_key(|&(shared, _)| shared).map(|(_, choice)| choice)
    };
    // So is one that is held. A port that only opens a gate may then do as well.
    let select = best(selects)?;
    gating.retain(|&port| !is_data[design.inputs()[port]]);
    is_data[design.inputs()[select.0]].then(|| best(gating)).flatten().or(Some(select))
}
