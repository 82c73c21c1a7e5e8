//! Simulating single shifts, with the shifts of a window in the lanes.
//!
//! Before a chain's first break the cells hold what was loaded. From its last break on they must hold what the
//! tester expects, or the chip fails anyway. The cells in between are X. If a shift from there gives the last break
//! a value that is not expected, the chip fails from every state, so this needs no simulation of the shifts before.

use crate::breaks::{Breaks, IdleEffect};
use crate::cone::Scope;
use crate::gates::{Element, Place};
use crate::lanes::{LANES, Lanes, first_lanes};
use crate::machine::Machine;
use crate::modes::Modes;
use crate::program::{Capture, Program, Window};
use crate::tuning::{WINDOWS_AT_AN_END, WORK_BETWEEN_PULSES};
use atpg_sat_netlist::{Role, StorageKind};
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
            if let Some(is_new) = firsts.find_map(|first| self.shift(program.window(phase, first))) {
                return Some(phase + usize::from(is_new) - 1);
            }
        }
        None
    }

    /// Simulates one window. If a bit goes wrong, it tells whether that is one of the pattern that is being loaded.
    fn shift(&mut self, window: Window) -> Option<bool> {
        let Self { modes, program, breaks, .. } = *self;
        let (next, left) = (window.next(), program.longest - window.first);
        // A cell without steady controls may change again in the capture that follows the last shift.
        let wanted = |&(place, is_steady): &(Place, bool)| {
            next.expected(place).within(first_lanes(left - usize::from(!is_steady)))
        };
        let shown = |&chain: &usize| window.shown(chain).within(first_lanes(left));
        if self.cells.iter().map(wanted).chain(self.ends.iter().map(shown)).all(|bits| bits == Lanes::X) {
            self.machine.work += 1;
            return None;
        }
        // What an element holds, unless nothing is known of what it does.
        let held = |window: Window, element: usize| {
            let element = &modes.gates.elements[element];
            let place @ (chain, position) = element.place?;
            match breaks.span(chain) {
                None => Some(window.expected(place).overlaid(window.loaded(place).known(), window.loaded(place))),
                Some(span) if position < span.first => Some(window.loaded(place)),
                Some(span) => (position > span.last
                    || (position == span.last && breaks.is_read_at_rest(modes, element)))
                .then(|| window.expected(place)),
            }
        };
        self.machine.load(|leaf| window.port(leaf), |element| held(window, element).unwrap_or(Lanes::X));
        if self.machine.outputs().zip(self.ends.iter().map(shown)).any(|(seen, shown)| seen.contradicts(shown) != 0) {
            return Some(false);
        }
        for is_on in [true, false] {
            let source = |element: usize| match held(next, element) {
                None => Some(Lanes::X),
                value => value.filter(|_| modes.gates.elements[element].is_trailing() != is_on),
            };
            self.machine.step(|leaf| program.pulsed_port(&program.shift, leaf, is_on), source);
        }
        if !self.cells.iter().all(|&(_, is_steady)| is_steady) {
            let source = |element: usize| held(next, element).is_none().then_some(Lanes::X);
            self.machine.step(|leaf| program.fed_by(leaf).map(|_| next.port(leaf)), source);
        }
        self.cells.iter().zip(self.machine.states()).find_map(|(cell @ &((_, position), _), (_, state))| {
            let wrong = state.contradicts(wanted(cell));
            (wrong != 0).then(|| window.first + wrong.trailing_zeros() as usize >= position)
        })
    }
}
