//! Sequences without scan: every node in every cycle, with a fault in each lane but the first.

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
        stuck: &[Lanes],
        mut show: impl FnMut(usize, &[Lanes], bool) -> bool,
    ) {
        let (graph, ports, mut values, mut is_valid) =
            (&self.cycle.graph, self.design.outputs().len(), Vec::new(), true);
        let mut response = vec![Lanes::X; graph.outputs.len()];
        let columns = Clocking::columns(self.design);
        for row in rows {
            let stimulus: Vec<Logic> = patterns.stimuli.row(row).collect();
            is_valid &= columns.ports().zip(&stimulus).all(|(port, given)| {
                let held = self.setup.held(input_of(self.design, port));
                held.is_none_or(|held| !given.contradicts((held || matches!(port, Column::Drive(_))).into()))
            });
            let given = |leaf: Leaf| match leaf {
                Leaf::Column(column) | Leaf::Pulse(column) => Lanes::all(stimulus[column]),
                Leaf::State(_) | Leaf::Earlier(_) => response[ports + self.positions[&leaf]],
                _ => Lanes::X,
            };
            graph.settle(&mut values, given, |id, value| value.overlaid(stuck[id].one | stuck[id].zero, stuck[id]));
            is_valid &= graph.constraints.iter().all(|met| met.of(values[met.node()]).get(0) == Logic::One);
            response = graph.response(&values).collect();
            if !show(row, &response[..ports], is_valid) {
                return;
            }
        }
    }

    /// For each node, the lanes in which these faults force it.
    fn stuck(&self, faults: impl Iterator<Item = DesignFault>) -> Vec<Lanes> {
        let mut stuck = vec![Lanes::X; self.cycle.graph.nodes.len()];
        for (fault, lane) in faults.zip(1..) {
            for (id, value) in self.cycle.forced(self.design, fault) {
                stuck[id] = stuck[id].overlaid(1 << lane, Lanes::all(value.into()));
            }
        }
        stuck
    }

    /// The good circuit's outputs in each cycle, and whether its sequence has kept the holds and constraints so far.
    pub(crate) fn responses(&self, patterns: &Patterns) -> Vec<(Vec<Logic>, bool)> {
        let (mut all, stuck) = (Vec::new(), self.stuck(std::iter::empty()));
        for rows in spans(&patterns.starts, patterns.stimuli.rows()) {
            self.play(patterns, rows, &stuck, |_, outputs, is_valid| {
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
            let (stuck, mut found) = (self.stuck(tasks.iter().map(|task| task.0)), vec![None; tasks.len()]);
            let is_due = |found: &[Option<(usize, usize)>], rows: Range<usize>| {
                tasks
                    .iter()
                    .zip(found)
                    .any(|(task, found)| found.is_none() && task.1.is_none_or(|row| rows.contains(&row)))
            };
            for rows in spans(&patterns.starts, patterns.stimuli.rows()) {
                let due = if is_due(&found, rows.clone()) { rows.clone() } else { 0..0 };
                self.play(patterns, due, &stuck, |row, outputs, is_valid| {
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
