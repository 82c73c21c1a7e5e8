//! Fault simulation of a test with scan, one schedule after another.

use crate::capture::Origin;
use crate::checker::Checker;
use crate::linked::Linked;
use crate::word::{WIDTH, Word};
use atpg_sat_netlist::{Condition, DesignFault, Part};

/// A fault, and the position of the one pattern that is asked about, if there is one.
pub(crate) type Task = (DesignFault, Option<usize>);

impl Checker<'_> {
    /// For each fault, a pattern that detects it; or, if one is named, that one if it does. Named patterns rise.
    pub(crate) fn detect(&self, parts: &[Part], tasks: &[Task]) -> Vec<Option<usize>> {
        let mut found = vec![None; tasks.len()];
        for part in parts {
            let within = |(position, &(fault, named)): (usize, &Task)| {
                let may_act = fault.condition != Condition::Transition || part.schedule.at_speed.is_some();
                let row = named.map(|named| part.rows.binary_search(&named)).transpose().ok()?;
                (may_act && found[position].is_none()).then_some((position, (fault, row)))
            };
            let due: Vec<(usize, Task)> = tasks.iter().enumerate().filter_map(within).collect();
            if due.is_empty() {
                continue;
            }
            let others = self.with_capture(part.schedule, Origin::Load, |capture| {
                let (usual, others): (Vec<_>, Vec<_>) = due.into_iter().partition(|(_, task)| capture.holds(task.0));
                self.detect_in(&capture.linked, part, usual, &mut found);
                others
            });
            if !others.is_empty() {
                let faults: Vec<DesignFault> = others.iter().map(|(_, task)| task.0).collect();
                self.detect_in(
                    &self.capture_for(part.schedule, Origin::Load, &faults).linked,
                    part,
                    others,
                    &mut found,
                );
            }
        }
        found
    }

    /// Each task comes with its place in `found`, and names a row of the part.
    fn detect_in(&self, cycles: &Linked, part: &Part, mut open: Vec<(usize, Task)>, found: &mut [Option<usize>]) {
        for first in (0..part.rows.len()).step_by(WIDTH) {
            let due = open.partition_point(|(_, (_, named))| named.is_none_or(|named| named < first + WIDTH));
            if due == 0 {
                continue;
            }
            let lanes =
                |&(_, (fault, named)): &(usize, Task)| (fault, named.map_or(u64::MAX, |row| 1 << (row - first)));
            let word = Word::new(self.structure, cycles, part, first);
            for (&(task, _), lane) in open.iter().zip(word.detect(&open[..due].iter().map(lanes).collect::<Vec<_>>())) {
                found[task] = lane.map(|lane| part.rows[first + lane]);
            }
            open.retain(|&(task, (_, named))| found[task].is_none() && named.is_none_or(|row| row >= first + WIDTH));
        }
    }
}
