//! A quick test for the faults that change only what one scan cell takes, such as its stuck enable.
//!
//! Such a cell takes its functional data, whose cone may be much of the design. But that data is the same for all these
//! faults, so the design is evaluated once, and each fault is followed from there through a few nodes.
//!
//! The argument is that of `window`. Whichever cell is broken, each cell holds either what was loaded or what is
//! expected, so it surely holds what those two agree on.

use crate::breaks::{Breaks, IdleEffect};
use crate::lanes::{LANES, Lanes, first_lanes};
use crate::modes::Modes;
use crate::node::{Leaf, Node, Pin};
use crate::program::{Program, Window};
use crate::tuning::SCREENED_NODES;
use atpg_sat_netlist::Logic;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

pub(crate) struct Screen<'a> {
    modes: &'a Modes,
    program: &'a Program<'a>,
    /// The good value of every node when the clocks rise: in the last shifts of the first load, and in the first of its
    /// unload. The chains are fullest then.
    values: [OnceLock<Vec<Lanes>>; 2],
}

impl<'a> Screen<'a> {
    pub(crate) fn new(modes: &'a Modes, program: &'a Program<'a>) -> Self {
        Self { modes, program, values: Default::default() }
    }

    /// Whether a bit of the first pattern is seen to go wrong. If not, nothing follows.
    pub(crate) fn shows(&self, breaks: &Breaks) -> bool {
        let (Self { modes, program, .. }, gates, fault) = (self, &self.modes.gates, &breaks.fault);
        let mut pins = breaks.effect.pins(gates);
        let (&[place], Some((cell, Pin::Next, _)), None) = (&breaks.places[..], pins.next(), pins.next()) else {
            return false;
        };
        // A fault that turns no constant opens no new path, so its cone is small.
        let turns_constant = fault.nodes.clone().any(|node| modes.shift.value(node) != Logic::X);
        if !turns_constant
            || fault.corrupts_init
            || cell.place != Some(place)
            || cell.is_trailing()
            || !program.is_unpulsed(0)
        {
            return false;
        }
        let shows = |phase: usize| {
            let window = program.window(phase, if phase == 0 { program.longest.saturating_sub(LANES) } else { 0 });
            let good = self.values[phase].get_or_init(|| self.evaluate(window));
            // After so many shifts the cell has a bit of the next pattern.
            let lanes = first_lanes(if phase == 0 { program.longest - window.first } else { place.1 });
            let taken = self.faulty_value(good, breaks, cell.pin(Pin::Next));
            taken.is_some_and(|taken| taken.contradicts(window.next().expected(place)) & lanes != 0)
        };
        (shows(0) || shows(1)) && IdleEffect::new(modes, fault).keeps_chains()
    }

    fn evaluate(&self, window: Window) -> Vec<Lanes> {
        let (Self { modes, program, .. }, mut values) = (self, Vec::with_capacity(self.modes.gates.nodes.len()));
        for (position, node) in modes.gates.nodes.iter().enumerate() {
            values.push(match *node {
                Node::Leaf(Leaf::State(element)) => match modes.gates.elements[element as usize].place {
                    Some(place) => window.loaded(place).common(window.expected(place)),
                    None => modes.shift.value(position).into(),
                },
                Node::Leaf(port) if program.pulsed_port(&program.shift, port, true).is_none() => window.port(port),
                _ => node.evaluate(|operand| values[operand]),
            });
        }
        values
    }

    /// A node's value under a fault, unless that spreads too far.
    fn faulty_value(&self, good: &[Lanes], Breaks { fault, .. }: &Breaks, sink: usize) -> Option<Lanes> {
        let (gates, mut faulty) = (&self.modes.gates, BTreeMap::new());
        let mut due: BTreeSet<usize> = fault.nodes.clone().collect();
        while let Some(node) = due.pop_first() {
            let value = match fault.nodes.contains(&node) {
                true => Logic::from(fault.value).into(),
                false => gates.nodes[node].evaluate(|operand| faulty.get(&operand).copied().unwrap_or(good[operand])),
            };
            faulty.insert(node, value);
            due.extend(gates.fanout.of(node).take(SCREENED_NODES));
            (faulty.len() + due.len() < SCREENED_NODES).then_some(())?;
        }
        faulty.get(&sink).copied()
    }
}
