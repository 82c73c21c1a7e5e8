//! Simulating single shifts, with the shifts of a window in the lanes.
//!
//! Before a chain's first break the cells hold what was loaded. From its last break on they must hold what the
//! tester expects, or the chip fails anyway. The cells in between are X. If a shift from there gives the last break
//! a value that is not expected, the chip fails from every state, so this needs no simulation of the shifts before.

use super::Shifter;
use super::breaks::{Breaks, Rest};
use super::cone::Scope;
use super::gates::{Leaf, Place, Store};
use super::machine::Machine;
use super::program::{Capture, Program, Streams};
use crate::lanes::Lanes;
use atpg_sat_netlist::{Logic, Role, StorageKind};
use std::cell::LazyCell;
use std::ops::Range;

const LANES: usize = u64::BITS as usize;
/// The windows at either end of a phase that are looked at. The cost for a fault must not grow with a chain's length,
/// and the loads of a chain test are made for the shifts next to a capture.
const WINDOWS_AT_AN_END: usize = 4;
/// The work for one fault after which phases between two pulsed captures are passed over. Little is known in those,
/// so only a stuck bit or a dead clock shows there, and that takes a few windows.
const BLIND_WORK: u64 = 20_000;

pub(super) struct Windows<'a> {
    shifter: &'a Shifter,
    program: &'a Program<'a>,
    breaks: &'a Breaks,
    /// The last breaks that are cells, and whether each is tame. They are the machine's first cells.
    cells: Vec<(Place, bool)>,
    /// The chains whose last break is their output. Those are the machine's outputs.
    ends: Vec<usize>,
    machine: Machine,
}

/// The shifts from `first` on, in one phase.
#[derive(Clone, Copy)]
struct Window<'a> {
    shifter: &'a Shifter,
    program: &'a Program<'a>,
    breaks: &'a Breaks,
    streams: &'a [Streams],
    first: usize,
}

impl<'a> Windows<'a> {
    pub(super) fn new(shifter: &'a Shifter, program: &'a Program<'a>, breaks: &'a Breaks) -> Self {
        let (gates, mut stores, mut cells, mut ends) = (&shifter.gates, Vec::new(), Vec::new(), Vec::new());
        for span in &breaks.spans {
            match gates.chains[span.chain].get(span.last) {
                None => ends.push(span.chain),
                Some(&store) if breaks.is_read_at_rest(shifter, &gates.stores[store]) => {
                    stores.push(store);
                    cells.push(((span.chain, span.last), breaks.is_tame(shifter, &gates.stores[store])));
                }
                Some(_) => {}
            }
        }
        let follows =
            |store: &Store| store.kind == StorageKind::ClockGate || store.role == Some(Role::Open) || store.is_lock_up;
        let constant = |node: usize| shifter.shift.faulty_value(&breaks.effect, node);
        let outputs: Vec<usize> = ends.iter().map(|&chain| program.protocol.chains[chain].output).collect();
        let cone =
            Scope { gates, fault: &breaks.fault, constant: &constant, follows: &follows }.cone(&stores, &outputs);
        Self { shifter, program, breaks, cells, ends, machine: Machine::new(cone) }
    }

    /// The position of a pattern with a bit that goes wrong in one of these phases.
    pub(super) fn search(&mut self, phases: Range<usize>) -> Option<usize> {
        let Self { shifter, program, breaks, .. } = *self;
        let keeps_chains = LazyCell::new(|| Rest::new(shifter, &breaks.fault).keeps_chains());
        let (longest, near) = (program.longest, WINDOWS_AT_AN_END * LANES);
        // In the first phase, no bit that is compared gets to a break sooner.
        let earliest = self.cells.iter().map(|&((_, position), _)| position).min().unwrap_or(longest);
        if self.cells.is_empty() && self.ends.is_empty() {
            return None;
        }
        for phase in phases {
            let beside = [phase.checked_sub(1).and_then(|before| program.capture(before)), program.capture(phase)];
            let is_blind = beside.iter().all(|capture| matches!(capture, None | Some(Capture::Pulsed)));
            if (is_blind && self.machine.work > BLIND_WORK) || (beside.contains(&Some(Capture::Idle)) && !*keeps_chains)
            {
                continue;
            }
            let (start, end) = if phase == 0 { (earliest, 0) } else { (near, near.min(longest)) };
            let mut firsts =
                (0..end).step_by(LANES).chain((start.max(longest.saturating_sub(near))..longest).step_by(LANES));
            let window = |first: usize| Window { shifter, program, breaks, streams: program.streams(phase), first };
            if let Some(is_new) = firsts.find_map(|first| self.shift(window(first))) {
                return Some(phase + usize::from(is_new) - 1);
            }
        }
        None
    }

    /// Simulates one window. If a bit goes wrong, it tells whether that is one of the pattern that is being loaded.
    fn shift(&mut self, window: Window) -> Option<bool> {
        let (program, next) = (self.program, Window { first: window.first + 1, ..window });
        let lanes = |count: usize| u64::MAX.checked_shr(LANES.saturating_sub(count) as u32).unwrap_or(0);
        let left = program.longest - window.first;
        // A cell that is not tame may change again in the capture that follows the last shift.
        let wanted =
            |&(place, is_tame): &(Place, bool)| next.expected(place).within(lanes(left - usize::from(!is_tame)));
        let shown = |&chain: &usize| {
            let length = program.protocol.chains[chain].cells.len();
            program.turned((chain, length), window.streams[chain].expected.window(window.first)).within(lanes(left))
        };
        if self.cells.iter().map(wanted).chain(self.ends.iter().map(shown)).all(|bits| bits == Lanes::X) {
            self.machine.work += 1;
            return None;
        }
        self.machine.load(|leaf| window.value(leaf).unwrap_or(Lanes::X));
        if self.machine.outputs().zip(self.ends.iter().map(shown)).any(|(seen, shown)| seen.contradicts(shown) != 0) {
            return Some(false);
        }
        for is_on in [true, false] {
            self.machine.step(|leaf| match (leaf, next.value(leaf)) {
                (_, None) => Some(Lanes::X),
                (Leaf::State(store), value) => value.filter(|_| window.store(store).is_trailing() != is_on),
                _ => program.pulsed_port(&program.shift, leaf, is_on),
            });
        }
        if !self.cells.iter().all(|&(_, is_tame)| is_tame) {
            self.machine
                .step(|leaf| next.value(leaf).map_or(Some(Lanes::X), |value| program.fed_by(leaf).and(Some(value))));
        }
        self.cells.iter().zip(self.machine.states()).find_map(|(cell @ &((_, position), _), (_, state))| {
            let wrong = state.contradicts(wanted(cell));
            (wrong != 0).then(|| window.first + wrong.trailing_zeros() as usize >= position)
        })
    }
}

impl Window<'_> {
    fn store(&self, store: u32) -> &Store {
        &self.shifter.gates.stores[store as usize]
    }

    fn offset(&self, (chain, position): Place) -> usize {
        self.first + self.shifter.gates.chains[chain].len() - 1 - position
    }

    fn expected(&self, place: Place) -> Lanes {
        self.program.turned(place, self.streams[place.0].expected.window(self.offset(place)))
    }

    /// A leaf's value before each shift, unless nothing is known of what it does.
    fn value(&self, leaf: Leaf) -> Option<Lanes> {
        let Leaf::State(store) = leaf else {
            let entering = |chain: usize| self.streams[chain].loaded.window(self.offset((chain, 0)) + 1);
            let level: Logic = self.program.port(&self.program.shift, leaf, false);
            return Some(self.program.fed_by(leaf).map_or(Lanes::all(level), entering));
        };
        let store = self.store(store);
        let place @ (chain, position) = store.place?;
        let loaded = || self.program.turned(place, self.streams[chain].loaded.window(self.offset(place)));
        match self.breaks.span(chain) {
            None => Some(self.expected(place).overlaid(loaded().one | loaded().zero, loaded())),
            Some(span) if position < span.first => Some(loaded()),
            Some(span) if position > span.last => Some(self.expected(place)),
            Some(span) if position == span.last && self.breaks.is_read_at_rest(self.shifter, store) => {
                Some(self.expected(place))
            }
            Some(_) => None,
        }
    }
}
