//! What each bit of state does in a capture cycle, and which clocks may pulse together.

use crate::domains::{Domains, Ports};
use crate::frame::{Conditions, Frame, Phase};
use crate::signal::{Reach, Signal, Value};
use crate::trace::control;
use atpg_sat_netlist::{Chain, PinConstraint, Role, StateBit, Storage, StorageKind, lock_ups};
use foldhash::{HashMap, HashSet};

/// Why a cell's value cannot always be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Violation {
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
    pub(crate) violations: Vec<(StateBit, Violation)>,
    /// The latches that have no role, although they may be open between pulses.
    pub(crate) unsure: HashSet<StateBit>,
    pub(crate) reset_in_shift: HashSet<StateBit>,
}

impl Roles {
    pub(crate) fn new(conditions: &Conditions, chains: &[Chain]) -> Self {
        let design = conditions.layout.design;
        let [mut shift, mut capture, mut clocks_off, mut resets_off] =
            [Phase::Shift, Phase::Capture, Phase::ClocksOff, Phase::ResetsOff]
                .map(|phase| Frame::of_controls(conditions, phase));
        let (mut this, lock_ups) = (Self::default(), lock_ups(chains));
        this.roles.extend(conditions.constants.iter().map(|(&bit, &value)| (bit, Role::Constant(value))));

        let mut cells: Vec<(StateBit, &Storage, bool, Ports)> = Vec::new();
        for cell in chains.iter().flat_map(|chain| &chain.cells) {
            let bit = design.registers()[cell.register].bit();
            let storage = design.storage(bit).expect("a chain's cells have named pins");
            let is_trailing = control(&mut shift, bit).is_ok_and(|(_, is_high)| is_high);
            cells.push((bit, storage, is_trailing, capture.function(bit.0, &storage.clock).reach.domains));
        }
        for &(bit, _, is_trailing, domains) in &cells {
            let early = if is_trailing { Ports::NONE } else { domains };
            let reach = Reach { domains, early, has_state: true, ..Reach::default() };
            capture.values.states.insert(bit, Value { reach, ..Value::state(bit) });
        }
        capture.settle(&conditions.layout.order);

        for (bit, storage) in design.state_bits().filter(|(_, storage)| storage.kind != StorageKind::FlipFlop) {
            let mut controls = storage.controls().map(|control| shift.function(bit.0, control).signal);
            if conditions.layout.follows(bit) && controls.any(|signal| signal == Signal::Constant(true)) {
                this.reset_in_shift.insert(bit);
            }
            // What a latch does during a pulse could make a driver fight the tester.
            let may_switch = design.bidirectional().is_empty() || lock_ups.contains(&bit);
            let frame = if may_switch { &mut resets_off } else { &mut clocks_off };
            let is_sound = conditions.layout.follows(bit)
                && frame.is_left_alone(bit.0, storage)
                && !capture.function(bit.0, &storage.next).reach.has_clock
                && (may_switch
                    || !capture.values.states.get(&bit).is_some_and(|state| state.reach.has_uncontrolled_latch));
            match clocks_off.function(bit.0, &storage.clock).signal.constant() {
                _ if this.roles.contains_key(&bit) => {}
                Some(is_open) if is_sound => {
                    _ = this.roles.insert(bit, if is_open { Role::Open } else { Role::Closed })
                }
                Some(false) if !lock_ups.contains(&bit) && clocks_off.is_left_alone(bit.0, storage) => {}
                _ => _ = this.unsure.insert(bit),
            }
        }

        // For the clocks of each cell, those that reach such a cell.
        let mut fanin_clocks: HashMap<Ports, Ports> = HashMap::default();
        for (bit, storage, is_trailing, domains) in cells {
            let [clock, next] = [&storage.clock, &storage.next].map(|expr| capture.function(bit.0, expr));
            let at_rest = clocks_off.function(bit.0, &storage.clock).signal;
            // Any other clock that reaches it interacts with those that pulse it.
            let is_early = clock.reach.pulses.iter().any(|&ports| capture.domains().meet(ports, clock.reach.early));
            // A reset pulses only while the clocks are off.
            let may_glitch = resets_off.may_glitch(bit.0, &storage.clock) && capture.may_glitch(bit.0, &storage.clock);
            let uncontrolled = if at_rest.constant().is_none() || is_early || may_glitch {
                Some(Violation::Clock(clock.signal))
            } else {
                storage.controls().find_map(|control| {
                    let Value { signal, reach, .. } = capture.function(bit.0, control);
                    let is_off = resets_off.function(bit.0, control).signal == Signal::Constant(false);
                    (!is_off || reach.has_state || reach.has_clock || capture.may_glitch(bit.0, control))
                        .then_some(Violation::Reset(signal))
                })
            };
            let uncontrolled =
                uncontrolled.or((is_trailing && next.reach.has_uncontrolled_latch).then_some(Violation::Latch));
            this.violations.extend(
                uncontrolled.or(next.reach.has_clock.then_some(Violation::Race)).map(|violation| (bit, violation)),
            );
            this.roles.insert(bit, Role::Scan { is_trailing, is_uncontrolled: uncontrolled.is_some() });
            let (known, sets) = (fanin_clocks.entry(domains).or_default(), capture.domains());
            *known = [clock, next].iter().fold(*known, |all, value| sets.union(all, value.reach.domains));
        }
        this.interacting_clocks = interacting_clocks(conditions, capture.domains(), &fanin_clocks);
        this
    }

    /// The number of cells whose clock or reset is not under control.
    pub(crate) fn uncontrolled(&self) -> usize {
        self.violations.iter().filter(|(_, violation)| *violation != Violation::Race).count()
    }
}

fn interacting_clocks(
    conditions: &Conditions,
    domains: &mut Domains,
    fanin_clocks: &HashMap<Ports, Ports>,
) -> Vec<[usize; 2]> {
    let pulsed: Vec<usize> = (0..conditions.pin_constraints.len())
        .filter(|&input| conditions.pin_constraints[input].off().is_some())
        .collect();
    let mut sources = vec![Ports::NONE; conditions.pin_constraints.len()];
    for (&clocks, &others) in fanin_clocks {
        domains.members(clocks).iter().for_each(|&clock| sources[clock] = domains.union(sources[clock], others));
    }
    let interact = |&[a, b]: &[usize; 2]| match (conditions.pin_constraints[a], conditions.pin_constraints[b]) {
        (PinConstraint::Clock(_), PinConstraint::Clock(_)) => {
            domains.contains(sources[a], b) || domains.contains(sources[b], a)
        }
        _ => true,
    };
    let pairs = pulsed.iter().enumerate().flat_map(|(at, &a)| pulsed[at + 1..].iter().map(move |&b| [a, b]));
    pairs.filter(interact).collect()
}
