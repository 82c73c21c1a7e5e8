//! Simulating single shifts, with the shifts of a window in the lanes.
//!
//! Before a chain's first break the cells hold what was loaded. From its last break on they must hold what the
//! tester expects, or the chip fails anyway. The cells in between are X. If a shift from there gives the last break
//! a value that is not expected, the chip fails from every state, so this needs no simulation of the shifts before.

use crate::breaks::{Breaks, IdleEffect};
use crate::cone::Scope;
use crate::gates::{Element, Place};
use crate::lanes::{LANES, Lanes};
use crate::machine::Machine;
use crate::modes::Modes;
use crate::node::Leaf;
use crate::program::{Capture, Program, Streams};
use crate::tuning::{WINDOWS_AT_AN_END, WORK_BETWEEN_PULSES};
use atpg_sat_netlist::{Logic, Role, StorageKind};
use std::cell::LazyCell;
use std::ops::Range;

pub(crate) struct Windows<'a> {
    modes: &'a Modes,
    program: &'a Program<'a>,
    breaks: &'a Breaks,
    /// The last breaks that are cells, and whether each has steady controls. They are the machine's first cells.
    cells: Vec<(Place, bool)>,
    /// The chains whose last break is their output. Those are the machine's outputs.
    ends: Vec<usize>,
    machine: Machine,
}

/// The shifts from `first` on, in one phase.
#[derive(Clone, Copy)]
struct Window<'a> {
    modes: &'a Modes,
    program: &'a Program<'a>,
    breaks: &'a Breaks,
    streams: &'a [Streams],
    first: usize,
}

impl<'a> Windows<'a> {
    pub(crate) fn new(modes: &'a Modes, program: &'a Program<'a>, breaks: &'a Breaks) -> Self {
        let (gates, mut elements, mut cells, mut ends) = (&modes.gates, Vec::new(), Vec::new(), Vec::new());
        for span in &breaks.spans {
            match gates.chains[span.chain].get(span.last) {
                None => ends.push(span.chain),
                Some(&element) if breaks.is_read_at_rest(modes, &gates.elements[element]) => {
                    elements.push(element);
                    cells.push(((span.chain, span.last), breaks.has_steady_controls(modes, &gates.elements[element])));
                }
                Some(_) => {}
            }
        }
        let follows = |element: &Element| {
            element.kind == StorageKind::ClockGate || element.role == Some(Role::Open) || element.is_lock_up
        };
        let constant = |node: usize| modes.shift.faulty_value(&breaks.effect, node);
        let outputs: Vec<usize> = ends.iter().map(|&chain| program.protocol.chains[chain].output).collect();
        let cone =
            Scope { gates, fault: &breaks.fault, constant: &constant, follows: &follows }.cone(&elements, &outputs);
        Self { modes, program, breaks, cells, ends, machine: Machine::new(cone) }
    }

    /// The position of a pattern with a bit that goes wrong in one of these phases.
    pub(crate) fn search(&mut self, phases: Range<usize>) -> Option<usize> {
        let Self { modes, program, breaks, .. } = *self;
        let keeps_chains = LazyCell::new(|| IdleEffect::new(modes, &breaks.fault).keeps_chains());
        let (longest, near) = (program.longest, WINDOWS_AT_AN_END * LANES);
        // In the first phase, no bit that is compared gets to a break sooner.
        let earliest = self.cells.iter().map(|&((_, position), _)| position).min().unwrap_or(longest);
        if self.cells.is_empty() && self.ends.is_empty() {
            return None;
        }
        for phase in phases {
            let beside = [phase.checked_sub(1).and_then(|before| program.capture(before)), program.capture(phase)];
            let is_between_pulses = beside.iter().all(|capture| matches!(capture, None | Some(Capture::Pulsed)));
            if (is_between_pulses && self.machine.work > WORK_BETWEEN_PULSES)
                || (beside.contains(&Some(Capture::Idle)) && !*keeps_chains)
            {
                continue;
            }
            let (start, end) = if phase == 0 { (earliest, 0) } else { (near, near.min(longest)) };
            let mut firsts =
                (0..end).step_by(LANES).chain((start.max(longest.saturating_sub(near))..longest).step_by(LANES));
            let window = |first: usize| Window { modes, program, breaks, streams: program.streams(phase), first };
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
        // A cell without steady controls may change again in the capture that follows the last shift.
        let wanted = |&(place, has_steady_controls): &(Place, bool)| {
            next.expected(place).within(lanes(left - usize::from(!has_steady_controls)))
        };
        let shown = |&chain: &usize| {
            let length = program.protocol.chains[chain].cells.len();
            program
                .with_polarity((chain, length), window.streams[chain].expected.window(window.first))
                .within(lanes(left))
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
                (Leaf::State(element), value) => value.filter(|_| window.element(element).is_trailing() != is_on),
                _ => program.pulsed_port(&program.shift, leaf, is_on),
            });
        }
        if !self.cells.iter().all(|&(_, has_steady_controls)| has_steady_controls) {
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
    fn element(&self, element: u32) -> &Element {
        &self.modes.gates.elements[element as usize]
    }

    fn offset(&self, (chain, position): Place) -> usize {
        self.first + self.modes.gates.chains[chain].len() - 1 - position
    }

    fn expected(&self, place: Place) -> Lanes {
        self.program.with_polarity(place, self.streams[place.0].expected.window(self.offset(place)))
    }

    /// A leaf's value before each shift, unless nothing is known of what it does.
    fn value(&self, leaf: Leaf) -> Option<Lanes> {
        let Leaf::State(element) = leaf else {
            let entering = |chain: usize| self.streams[chain].loaded.window(self.offset((chain, 0)) + 1);
            let level: Logic = self.program.port(&self.program.shift, leaf, false);
            return Some(self.program.fed_by(leaf).map_or(Lanes::all(level), entering));
        };
        let element = self.element(element);
        let place @ (chain, position) = element.place?;
        let loaded = || self.program.with_polarity(place, self.streams[chain].loaded.window(self.offset(place)));
        match self.breaks.span(chain) {
            None => Some(self.expected(place).overlaid(loaded().one | loaded().zero, loaded())),
            Some(span) if position < span.first => Some(loaded()),
            Some(span) if position > span.last => Some(self.expected(place)),
            Some(span) if position == span.last && self.breaks.is_read_at_rest(self.modes, element) => {
                Some(self.expected(place))
            }
            Some(_) => None,
        }
    }
}
