//! Sequences without scan: every node in every cycle, with a fault in each lane but the first.

use crate::flat_cycle::FlatCycle;
use crate::graph::Leaf;
use crate::lanes::Lanes;
use crate::linked::Linked;
use crate::procedures::input_of;
use crate::structure::Structure;
use atpg_sat_netlist::{Clocking, Column, Design, DesignFault, Logic, Patterns, Setup, spans};
use foldhash::HashMap;
use rayon::prelude::*;
use std::ops::Range;

/// The faults of one replay.
const SHARE: usize = u64::BITS as usize - 1;

/// A cycle whose last outputs are the state of the next.
#[derive(Debug)]
pub(crate) struct Sequencer<'a> {
    pub(crate) design: &'a Design,
    setup: &'a Setup,
    pub(crate) cycle: Linked,
    /// The position of each leaf of a state.
    pub(crate) positions: HashMap<Leaf, usize>,
}

impl<'a> Sequencer<'a> {
    pub(crate) fn new(structure: &Structure<'a>, clocking: &Clocking) -> Self {
        let (graph, leaves) = structure.without_scan(clocking);
        Self {
            design: structure.design,
            setup: structure.setup,
            cycle: Linked::new(graph),
            positions: leaves.into_iter().zip(0..).collect(),
        }
    }

    /// Runs some cycles from the unknown state, for as long as `show` says. It is given each one's
    /// position and outputs, and whether the holds and constraints were kept so far.
    fn play(
        &self,
        patterns: &Patterns,
        rows: Range<usize>,
        cycle: &FlatCycle,
        mut show: impl FnMut(usize, &[Lanes], bool) -> bool,
    ) {
        let (ports, mut values, mut is_valid) = (self.design.outputs().len(), Vec::new(), true);
        let mut response = vec![Lanes::X; self.cycle.graph.outputs.len()];
        let columns = Clocking::columns(self.design);
        let held = |port: Column| {
            let value = self.setup.held(input_of(self.design, port))? || matches!(port, Column::Drive(_));
            Some((columns.stimulus(port), Logic::from(value)))
        };
        let holds: Vec<(usize, Logic)> = columns.ports().filter_map(held).collect();
        for row in rows {
            cycle.settle(
                &mut values,
                patterns.stimuli.row(row).map(Lanes::all).chain(response[ports..].iter().copied()),
            );
            is_valid &= cycle.is_safe(&values)
                && holds.iter().all(|&(column, value)| !patterns.stimuli.get(row, column).contradicts(value));
            response = cycle.response(&values);
            if !show(row, &response[..ports], is_valid) {
                return;
            }
        }
    }

    /// The cycle with these faults in its lanes, from the second on.
    fn with_faults(&self, faults: impl Iterator<Item = DesignFault>) -> FlatCycle {
        let mut stuck = vec![Lanes::X; self.cycle.graph.nodes.len()];
        for (fault, lane) in faults.zip(1..) {
            for (id, value) in self.cycle.forced(self.design, fault) {
                stuck[id] = stuck[id].overlaid(1 << lane, Lanes::all(value.into()));
            }
        }
        FlatCycle::new(&self.cycle.graph, Clocking::columns(self.design).stimulus_width(), &self.positions, &stuck)
    }

    /// The good circuit's outputs in each cycle, and whether its sequence has kept the holds and constraints so far.
    pub(crate) fn responses(&self, patterns: &Patterns) -> Vec<(Vec<Logic>, bool)> {
        let (mut all, cycle) = (Vec::new(), self.with_faults(std::iter::empty()));
        for rows in spans(&patterns.starts, patterns.stimuli.rows()) {
            self.play(patterns, rows, &cycle, |_, outputs, is_valid| {
                all.push((outputs.iter().map(|output| output.get(0)).collect(), is_valid));
                true
            });
        }
        all
    }

    /// For each fault, the first cycle that detects it with the output that shows it; or, if a cycle is named, that one if
    /// it does. Faults that name neighbouring cycles share their work.
    pub(crate) fn detect(
        &self,
        patterns: &Patterns,
        faults: &[(DesignFault, Option<usize>)],
    ) -> Vec<Option<(usize, usize)>> {
        let simulate = |tasks: &[(DesignFault, Option<usize>)]| {
            let (cycle, mut found) = (self.with_faults(tasks.iter().map(|task| task.0)), vec![None; tasks.len()]);
            let is_due = |found: &[Option<(usize, usize)>], rows: Range<usize>| {
                tasks
                    .iter()
                    .zip(found)
                    .any(|(task, found)| found.is_none() && task.1.is_none_or(|row| rows.contains(&row)))
            };
            for rows in spans(&patterns.starts, patterns.stimuli.rows()) {
                let due = if is_due(&found, rows.clone()) { rows.clone() } else { 0..0 };
                self.play(patterns, due, &cycle, |row, outputs, is_valid| {
                    let is_compared =
                        |&output: &usize| !patterns.is_literal || patterns.responses.get(row, output) != Logic::X;
                    let wrong = |output: usize| outputs[output].contradicts(Lanes::all(outputs[output].get(0)));
                    let compared = || (0..outputs.len()).filter(is_compared);
                    let seen = compared().fold(0, |seen, output| seen | wrong(output));
                    for ((task, found), lane) in tasks.iter().zip(&mut found).zip(1..) {
                        if is_valid
                            && found.is_none()
                            && seen >> lane & 1 == 1
                            && task.1.is_none_or(|named| named == row)
                        {
                            *found =
                                compared().find(|&output| wrong(output) >> lane & 1 == 1).map(|output| (row, output));
                        }
                    }
                    is_due(&found, row + 1..rows.end)
                });
            }
            found
        };
        faults.par_chunks(SHARE).with_max_len(1).flat_map_iter(simulate).collect()
    }
}
