//! What each bit of state does in a capture cycle, and which clocks may pulse together.

use crate::domains::{Domains, Ports};
use crate::frame::{Conditions, Frame, Phase};
use crate::signal::{Reach, Signal, Value};
use crate::trace::control;
use atpg_sat_netlist::{Chain, PinConstraint, Role, StateBit, Storage, StorageKind, lock_ups};
use foldhash::{HashMap, HashSet};

/// Why a cell's value cannot always be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Doubt {
    /// This is on its clock, which may move while the clocks are off, or glitch while they are on.
    Clock(Signal),
    /// This is on its set or reset, which logic may work.
    Reset(Signal),
    /// Its data follows a clock.
    Race,
    /// It takes its data when the pulse ends, through a latch that may open or shut during the pulse.
    Latch,
}

#[derive(Debug, Default)]
pub(crate) struct Roles {
    pub(crate) roles: HashMap<StateBit, Role>,
    pub(crate) interacting_clocks: Vec<[usize; 2]>,
    /// In the order of the chains.
    pub(crate) doubts: Vec<(StateBit, Doubt)>,
    /// The latches that have no role, although they may be open between pulses.
    pub(crate) unsure: HashSet<StateBit>,
    /// See [`atpg_sat_netlist::Protocol::exposed`].
    pub(crate) exposed: HashSet<StateBit>,
}

impl Roles {
    pub(crate) fn new(given: &Conditions, chains: &[Chain]) -> Self {
        let design = given.layout.design;
        let [mut shift, mut capture, mut clocks_off, mut resets_off] =
            [Phase::Shift, Phase::Capture, Phase::ClocksOff, Phase::ResetsOff]
                .map(|phase| Frame::of_controls(given, phase));
        let (mut this, lock_ups) = (Self::default(), lock_ups(chains));
        this.roles.extend(given.constants.iter().map(|(&bit, &value)| (bit, Role::Constant(value))));

        let mut cells: Vec<(StateBit, &Storage, bool, Ports)> = Vec::new();
        for link in chains.iter().flat_map(|chain| &chain.cells) {
            let bit = design.registers()[link.register].bit();
            let storage = design.storage(bit).expect("a chain's cells have named pins");
            let is_trailing = control(&mut shift, bit).is_ok_and(|(_, is_high)| is_high);
            cells.push((bit, storage, is_trailing, capture.function(bit.0, &storage.clock).reach.domains));
        }
        for &(bit, _, is_trailing, domains) in &cells {
            let early = if is_trailing { Ports::NONE } else { domains };
            let reach = Reach { domains, early, has_state: true, ..Reach::default() };
            capture.values().states.insert(bit, Value { reach, ..Value::state(bit) });
        }
        capture.settle(&given.layout.order);

        for (bit, storage) in design.state_bits().filter(|(_, storage)| storage.kind != StorageKind::FlipFlop) {
            // What a latch does during a pulse could make a driver fight the tester.
            let may_stir = design.bidirectional().is_empty() || lock_ups.contains(&bit);
            let frame = if may_stir { &mut resets_off } else { &mut clocks_off };
            let is_sound = given.layout.follows(bit)
                && frame.is_left_alone(bit.0, storage)
                && !capture.function(bit.0, &storage.next).reach.has_clock
                && (may_stir
                    || !capture.values().states.get(&bit).is_some_and(|state| state.reach.has_uncontrolled_latch));
            match clocks_off.function(bit.0, &storage.clock).signal.constant() {
                _ if this.roles.contains_key(&bit) => {}
                Some(is_open) if is_sound => {
                    _ = this.roles.insert(bit, if is_open { Role::Open } else { Role::Closed })
                }
                Some(false) if !lock_ups.contains(&bit) && clocks_off.is_left_alone(bit.0, storage) => {}
                _ => _ = this.unsure.insert(bit),
            }
            let [enable, data] = [&storage.clock, &storage.next].map(|expr| capture.function(bit.0, expr));
            if this.roles.get(&bit) == Some(&Role::Open) && !enable.signal.is_plain() && data.reach.early != Ports::NONE
            {
                this.exposed.insert(bit);
            }
        }

        // For the clocks of each cell, those that reach such a cell.
        let mut heard: HashMap<Ports, Ports> = HashMap::default();
        for (bit, storage, is_trailing, domains) in cells {
            let [clock, next] = [&storage.clock, &storage.next].map(|expr| capture.function(bit.0, expr));
            let at_rest = clocks_off.function(bit.0, &storage.clock).signal;
            // Any other clock that reaches it is a rival of those that pulse it.
            let is_early = clock.reach.pulses.iter().any(|&ports| capture.domains().meet(ports, clock.reach.early));
            // A reset pulses only while the clocks are off.
            let may_glitch = resets_off.may_glitch(bit.0, &storage.clock) && capture.may_glitch(bit.0, &storage.clock);
            let unruly = if at_rest.constant().is_none() || is_early || may_glitch {
                Some(Doubt::Clock(clock.signal))
            } else {
                storage.controls().find_map(|control| {
                    let Value { signal, reach, .. } = capture.function(bit.0, control);
                    let is_off = resets_off.function(bit.0, control).signal == Signal::Constant(false);
                    (!is_off || reach.has_state || reach.has_clock || capture.may_glitch(bit.0, control))
                        .then_some(Doubt::Reset(signal))
                })
            };
            let unruly = unruly.or((is_trailing && next.reach.has_uncontrolled_latch).then_some(Doubt::Latch));
            this.doubts.extend(unruly.or(next.reach.has_clock.then_some(Doubt::Race)).map(|doubt| (bit, doubt)));
            this.roles.insert(bit, Role::Scan { is_trailing, is_uncontrolled: unruly.is_some() });
            let (known, sets) = (heard.entry(domains).or_default(), capture.domains());
            *known = [clock, next].iter().fold(*known, |all, value| sets.union(all, value.reach.domains));
        }
        this.interacting_clocks = interacting_clocks(given, capture.domains(), &heard);
        this
    }

    /// The number of cells whose clock or reset is not under control.
    pub(crate) fn unruly(&self) -> usize {
        self.doubts.iter().filter(|(_, doubt)| *doubt != Doubt::Race).count()
    }
}

fn interacting_clocks(given: &Conditions, domains: &mut Domains, heard: &HashMap<Ports, Ports>) -> Vec<[usize; 2]> {
    let pulsed: Vec<usize> =
        (0..given.pin_constraints.len()).filter(|&input| given.pin_constraints[input].off().is_some()).collect();
    let mut sources = vec![Ports::NONE; given.pin_constraints.len()];
    for (&clocks, &others) in heard {
        domains.members(clocks).iter().for_each(|&clock| sources[clock] = domains.union(sources[clock], others));
    }
    let are_rivals = |&[a, b]: &[usize; 2]| match (given.pin_constraints[a], given.pin_constraints[b]) {
        (PinConstraint::Clock(_), PinConstraint::Clock(_)) => {
            domains.contains(sources[a], b) || domains.contains(sources[b], a)
        }
        _ => true,
    };
    let pairs = pulsed.iter().enumerate().flat_map(|(at, &a)| pulsed[at + 1..].iter().map(move |&b| [a, b]));
    pairs.filter(are_rivals).collect()
}
