//! The faults that may keep chains from shifting, and their simulation through loads and unloads.
//!
//! Under such a fault most cells still pass their neighbour's bit on. [`mode`] finds the few that may not, and only
//! those are simulated, by the step of [`machine`]. The rest of a chain is a delay.
//!
//! [`window`] simulates single shifts, 64 of them at once, and settles nearly every fault at a small cost. [`run`]
//! simulates the test from power-up for the others.

mod breaks;
mod cone;
mod gates;
mod machine;
mod mode;
mod program;
mod readers;
mod run;
mod wave;
mod waves;
mod window;

use atpg_sat_netlist::{Design, Logic, PinConstraint, Protocol, Role, StorageKind, StuckAt};
use breaks::Breaks;
use foldhash::HashSet;
use gates::{Gates, Pin, Store};
use mode::{Levels, Mode};
pub use program::Program;
use rayon::prelude::*;

/// What a fault may do to a test through chains, beside changing captured data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    /// It may change what a shift does. If it is shown not to, a capture goes as the protocol says.
    Shift,
    /// It may move a clock, a set or a reset at a time that the protocol does not foresee.
    Control,
    /// It may spoil the `init` sequence.
    Init,
}

/// Which faults are simulated from power-up, if no single shift shows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Thoroughness {
    /// None.
    Least,
    /// Those that break several cells. One that breaks just one, and does not show, mostly does nothing in shift.
    Brief,
    /// All.
    Full,
}

/// A design as its protocol shifts it.
#[derive(Debug)]
pub struct Shifter {
    gates: Gates,
    shift: Mode,
    capture: Mode,
    /// The clocks rest, and any other port may change.
    clocks_off: Mode,
    /// The resets likewise.
    resets_off: Mode,
    /// The faults under which a register that the `init` sequence leaves constant is X.
    spoiling: HashSet<StuckAt>,
}

/// Whether a capture cycle takes the clock and the resets of some storage to follow the ports.
fn is_trusted(store: &Store) -> bool {
    matches!(store.role, Some(Role::Scan { is_uncontrolled: false, .. } | Role::Open | Role::Closed))
}

impl Shifter {
    /// `spoiling` are the faults that the constant registers may not survive.
    pub fn new(design: &Design, protocol: &Protocol, spoiling: HashSet<StuckAt>) -> Self {
        let gates = Gates::new(design, protocol);
        let pins = |is_wanted: fn(&Store) -> bool, pins: &[Pin]| -> Vec<usize> {
            let stores = gates.stores.iter().filter(|store| is_wanted(store));
            stores.flat_map(|store| pins.iter().map(|&pin| store.pin(pin))).collect()
        };
        let mut shifted = pins(|store| store.place.is_some(), &Pin::ALL);
        shifted.extend(protocol.chains.iter().map(|chain| gates.outputs[chain.output]));
        let mode = |levels: Levels, sinks: Vec<usize>, shields: bool| Mode::new(&gates, levels, sinks, shields);
        let resting = |is_off: fn(PinConstraint) -> bool| Levels::resting(protocol, is_off);
        Self {
            shift: mode(Levels::in_shift(design, protocol), shifted, false),
            capture: mode(Levels::in_capture(protocol), pins(is_trusted, &Pin::CONTROLS), true),
            clocks_off: mode(
                resting(|constraint| matches!(constraint, PinConstraint::Clock(_))),
                pins(is_trusted, &[Pin::Clock]),
                false,
            ),
            resets_off: mode(
                resting(|constraint| matches!(constraint, PinConstraint::Reset(_))),
                pins(is_trusted, &Pin::RESETS),
                false,
            ),
            spoiling,
            gates,
        }
    }

    /// Why no capture cycle may be credited with a fault, if anything speaks against that.
    pub fn hazard(&self, design: &Design, fault: StuckAt) -> Option<Hazard> {
        let (gates, placed) = (&self.gates, gates::Placed { spoils_init: false, ..self.place(design, fault) });
        let touches = |mode: &Mode, pins: &[Pin]| {
            mode.effect(gates, &placed).pins(gates).any(|(store, pin, _)| is_trusted(store) && pins.contains(&pin))
        };
        if touches(&self.clocks_off, &[Pin::Clock])
            || touches(&self.resets_off, &Pin::RESETS)
            || self.frees_a_control(&placed)
        {
            return Some(Hazard::Control);
        }
        let breaks = Breaks::new(self, placed);
        // An unruly cell is trusted in a capture only because its controls are then as in shift.
        let is_unforeseen = |(store, pin, _): (&Store, Pin, Logic)| match store.role {
            _ if pin == Pin::Next => false,
            Some(Role::Scan { is_uncontrolled, .. }) => is_uncontrolled,
            _ => store.kind != StorageKind::FlipFlop && !store.is_lock_up && self.shift.matters(store.state),
        };
        match breaks.spans.is_empty() {
            false if breaks.effect.pins(gates).any(is_unforeseen) => Some(Hazard::Control),
            _ if self.spoiling.contains(&fault) => Some(Hazard::Init),
            false => Some(Hazard::Shift),
            true => None,
        }
    }

    /// Whether a fault may let a changing state through to a clock or a reset in a capture: by turning a constant that
    /// blocks it, or by keeping a latch open that should be shut.
    fn frees_a_control(&self, placed: &gates::Placed) -> bool {
        let turns_constant = placed.nodes.clone().any(|node| self.capture.value(node) != Logic::X);
        self.capture.effect(&self.gates, placed).pins(&self.gates).any(|(store, pin, value)| {
            let is_shield = store.kind == StorageKind::Latch && self.capture.is_live(store.state);
            pin != Pin::Next && (is_shield || (is_trusted(store) && turns_constant && value == Logic::X))
        })
    }

    /// For each fault, the position of a pattern by whose unload the faulty chip has failed, if it does. No further
    /// fault is simulated once `is_late` says so.
    pub fn credit(
        &self,
        program: &Program,
        faults: &[StuckAt],
        thoroughness: Thoroughness,
        is_late: &(dyn Fn() -> bool + Sync),
    ) -> Vec<Option<usize>> {
        let (lead, phases) = (program.leading_rests(), program.patterns() + 1);
        let credit = |&fault: &StuckAt| {
            let breaks = (!is_late()).then(|| Breaks::new(self, self.place(program.design, fault)))?;
            let mut windows = window::Windows::new(self, program, &breaks);
            let is_run = match thoroughness {
                Thoroughness::Least => false,
                Thoroughness::Brief => breaks.places.len() > 1,
                Thoroughness::Full => true,
            };
            // The chain test is named where it is enough.
            (windows.search(0..lead + 1))
                .or_else(|| is_run.then(|| run::simulate(self, program, &breaks, is_late))?)
                .or_else(|| windows.search(lead + 1..phases))
        };
        faults.par_iter().with_max_len(FAULTS_IN_A_SHARE).map(credit).collect()
    }

    /// Whether [`Self::credit`] follows a fault through any capture that has a pulse.
    pub fn follows_through_pulses(&self, design: &Design, fault: StuckAt) -> bool {
        run::affords_a_capture(self, &Breaks::new(self, self.place(design, fault)))
    }

    fn place(&self, design: &Design, fault: StuckAt) -> gates::Placed {
        let nodes = self.gates.site_nodes(design, fault.site);
        gates::Placed { nodes, value: fault.value, spoils_init: self.spoiling.contains(&fault) }
    }
}

/// A few faults cost thousands of times what the others do, so a thread takes only so many at once.
const FAULTS_IN_A_SHARE: usize = 16;
