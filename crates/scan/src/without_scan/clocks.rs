//! Which ports pulse, and which of those must pulse apart.

use super::wiring::{nets_of, ports};
use crate::clock_path::{data_nets, trace_back};
use atpg_sat_netlist::{Design, NetId, Setup, StateBit, StorageKind};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::collections::{BTreeMap, BTreeSet};

/// Where the clocks of a test come from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ClockChoice {
    /// The set-up names them all, each with its off level.
    Named(Vec<(usize, bool)>),
    /// They are the ports that clock a flip-flop through buffers, inverters and clock gates. That is what a file means if
    /// it names none.
    OfFlipFlops,
    /// Those, and the ports that are likely to clock other storage.
    Inferred,
}

/// The clocks with their off levels, and whether each cycle chooses its pulses.
pub(super) fn choose(design: &Design, setup: &Setup, choice: &ClockChoice) -> (Vec<(usize, bool)>, bool) {
    let is_free = |input: usize| setup.held(input).is_none() && design.as_bidirectional(input).is_none();
    if let ClockChoice::Named(named) = choice
        && named.iter().any(|&(input, _)| is_free(input))
    {
        return (named.iter().copied().filter(|&(input, _)| is_free(input)).collect(), true);
    }
    let mut clocks = direct_clocks(design, StorageKind::FlipFlop);
    clocks.retain(|&input, _| is_free(input));
    let of_flip_flops = clocks.len();
    if *choice == ClockChoice::Inferred {
        for (input, off) in likely_clocks(design).filter(|&(input, _)| is_free(input)) {
            clocks.entry(input).or_insert(off);
        }
    }
    let chooses_pulses = clocks.len() > of_flip_flops.min(1);
    (clocks.into_iter().collect(), chooses_pulses)
}

/// The ports that clock storage of one kind through buffers, inverters and clock gates. Each is off at the level from
/// which its pulse starts with the active edge for most of that storage.
fn direct_clocks(design: &Design, kind: StorageKind) -> BTreeMap<usize, bool> {
    let ports = ports(design);
    let source = |bit: StateBit| {
        let (pin, rises) = design.storage(bit).filter(|storage| storage.kind == kind)?.clock.sole_pin()?;
        let ((hops, root), mut off) = (trace_back(design, bit.0, pin, true), !rises);
        for hop in hops {
            off ^= hop.inverts;
            hop.opens_at.is_none_or(|open| open == off).then_some(())?;
        }
        Some((ports[root?]?, off))
    };
    let mut votes: BTreeMap<usize, [usize; 2]> = BTreeMap::new();
    for (input, off) in design.registers().iter().filter_map(|register| source(register.bit())) {
        votes.entry(input).or_default()[usize::from(off)] += 1;
    }
    votes.into_iter().map(|(input, [low, high])| (input, high > low)).collect()
}

/// The ports that enable latches and are no data, and those that reach a clock pin and are named like a clock. A wrong
/// guess costs only coverage, since the step follows any port that moves a clock pin.
fn likely_clocks(design: &Design) -> impl Iterator<Item = (usize, bool)> {
    let (is_data, mut reaches_clock) = (data_nets(design), index_vec![false; design.nets().len()]);
    for (bit, storage) in design.state_bits().filter(|(_, storage)| storage.kind != StorageKind::ClockGate) {
        nets_of(design, bit.0, &storage.clock).for_each(|net| reaches_clock[net] = true);
    }
    for &net in design.order().iter().rev() {
        if reaches_clock[net] {
            design.sources(net).for_each(|source| reaches_clock[source] = true);
        }
    }
    let enables = direct_clocks(design, StorageKind::Latch).into_iter();
    let named = (0..design.inputs().len())
        .filter(move |&input| reaches_clock[design.inputs()[input]] && is_clock_name(design.input_name(input)));
    enables.filter(move |&(input, _)| !is_data[design.inputs()[input]]).chain(named.map(|input| (input, false)))
}

/// `clk`, `sys_clock`, `clk2` and `clk_i` are, and `clk_en` is not.
fn is_clock_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let stem = name.strip_suffix("_i").or_else(|| name.strip_suffix("_in")).unwrap_or(&name);
    let stem = stem.trim_end_matches(|c: char| !c.is_ascii_alphabetic());
    stem.ends_with("clk") || stem.ends_with("clock") || stem == "ck"
}

/// The pairs of clocks of which one can change something that storage of the other reads.
pub(super) fn interacting(design: &Design, clocks: &[(usize, bool)]) -> Vec<[usize; 2]> {
    if clocks.len() < 2 {
        return Vec::new();
    }
    let mut gates: IndexVec<NetId, Vec<NetId>> = index_vec![Vec::new(); design.nets().len()];
    design.nets().for_each(|net| design.sources(net).for_each(|source| gates[source].push(net)));
    // The storage that reads each net, with its kind, and whether the net is on its clock, set or reset.
    let mut readers: IndexVec<NetId, Vec<(StateBit, StorageKind, bool)>> = index_vec![Vec::new(); design.nets().len()];
    for (bit, storage) in design.state_bits() {
        let controls = storage.controls().chain([&storage.clock]).map(|expr| (expr, true));
        for (expr, is_control) in controls.chain([(&storage.next, false)]) {
            nets_of(design, bit.0, expr).for_each(|net| readers[net].push((bit, storage.kind, is_control)));
        }
    }
    // For each bit, the clocks that reach any of its pins, and those that reach a control.
    let mut reached: HashMap<StateBit, [BTreeSet<usize>; 2]> = HashMap::default();
    for &(clock, _) in clocks {
        let (mut due, mut seen) = (vec![design.inputs()[clock]], HashSet::default());
        while let Some(net) = due.pop() {
            if !seen.insert(net) {
                continue;
            }
            due.extend(&gates[net]);
            for &(bit, kind, is_control) in &readers[net] {
                let [any, controls] = reached.entry(bit).or_default();
                any.insert(clock);
                controls.extend(is_control.then_some(clock));
                if is_control || kind == StorageKind::Latch {
                    due.extend(design.cell_outputs(bit.0));
                }
            }
        }
    }
    let kinds: BTreeSet<[BTreeSet<usize>; 2]> = reached.into_values().collect();
    let mut pairs = BTreeSet::new();
    for [any, controls] in &kinds {
        for &a in controls {
            pairs.extend(any.iter().filter(|&&b| b != a).map(|&b| [a.min(b), a.max(b)]));
        }
    }
    pairs.into_iter().collect()
}
