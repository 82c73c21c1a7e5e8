//! The stimuli that a run has so far, sorted by the model that each belongs to.

use crate::target::Target;
use atpg_sat_netlist::{LogicMatrix, Patterns, Schedule};
use std::collections::BTreeMap;

/// All of a run's stimuli but its chain test.
#[derive(Clone, Debug)]
pub(crate) struct Stock {
    /// Given patterns of a kind that the run does not make, such as those of a transition test in a run for stuck-at faults.
    /// They stay as they are.
    pub(crate) kept: Patterns,
    /// For each schedule that the run searches in, one set of stimuli; or, without scan, sequences.
    pub(crate) parts: BTreeMap<Schedule, Vec<LogicMatrix>>,
}

impl Stock {
    pub(crate) fn new(target: &Target) -> Self {
        Self { kept: target.patterns_of(Schedule::SINGLE, &[]), parts: BTreeMap::new() }
    }

    /// Adds some patterns, without their chain tests.
    pub(crate) fn add(&mut self, target: &Target, patterns: &Patterns) {
        let (Target { design, setup, .. }, shortest) = (target, target.setup.shortest_schedule());
        if setup.clocking().is_some() {
            return self.parts.entry(shortest).or_default().extend(patterns.sequences());
        }
        let (patterns, mut kept) = (patterns.select(patterns.chain_tests..patterns.stimuli.rows()), Vec::new());
        for part in setup.parts(design, &patterns).into_iter().filter(|part| !part.rows.is_empty()) {
            let cycles = if target.gains_from_cycles { part.schedule.cycles } else { shortest.cycles };
            if part.schedule != (Schedule { cycles, ..shortest }) {
                kept.extend(part.rows);
                continue;
            }
            let empty = || vec![LogicMatrix::new(part.patterns.stimuli.width())];
            self.parts.entry(part.schedule).or_insert_with(empty)[0].append(&part.patterns.stimuli);
        }
        kept.sort_unstable();
        self.kept.append(&patterns.select(kept.iter().copied()));
    }

    /// The stimuli of a schedule.
    pub(crate) fn part(&self, schedule: Schedule) -> &[LogicMatrix] {
        self.parts.get(&schedule).map_or(&[], Vec::as_slice)
    }

    /// All of it as patterns. Only those that are kept expect anything.
    pub(crate) fn patterns(&self, target: &Target) -> Patterns {
        let shortest = target.setup.shortest_schedule();
        self.patterns_with(target, shortest, self.part(shortest))
    }

    /// The same with other stimuli for one schedule.
    pub(crate) fn patterns_with(&self, target: &Target, schedule: Schedule, stimuli: &[LogicMatrix]) -> Patterns {
        let mut parts: BTreeMap<Schedule, &[LogicMatrix]> =
            self.parts.iter().map(|(&other, part)| (other, &part[..])).collect();
        parts.insert(schedule, stimuli);
        let mut all = self.kept.clone();
        parts.into_iter().for_each(|(schedule, stimuli)| all.append(&target.patterns_of(schedule, stimuli)));
        all
    }
}
