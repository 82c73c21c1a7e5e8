//! Improving a set of patterns, ours or anyone's, with no detected fault lost.
//!
//! Each step starts from a set whose verdicts are true of it, and a deadline leaves the last such set. A step that ends
//! with a simulation stops early enough for that, as far as an earlier simulation tells how long it takes.

use crate::fill::fill;
use crate::state::State;
use crate::{Cost, Effort, Fill, Job, Options, Stages, TestSet, Trimmed, cubes, reverse, sequence, shrink};
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns, Verdict};
use std::time::{Duration, Instant};

impl Job<'_> {
    /// Fewer patterns that detect all that these do. An invalid one detects nothing, and is dropped.
    pub fn compact(self, stimuli: &LogicMatrix, stages: &mut Stages) -> TestSet {
        let given =
            stages.time("simulate", || self.simulate(fill(self.model, stimuli, Fill::Random, self.options.seed)));
        let mut state = State::new(self);
        (state.patterns, state.verdicts) = (given.patterns.stimuli, given.verdicts);
        TestSet { is_ungraded: given.is_ungraded, ..self.improve(state, stages) }
    }

    /// The same patterns, with the bits that no detected fault needs filled as the options say.
    pub fn relax(self, stimuli: &LogicMatrix, stages: &mut Stages) -> TestSet {
        let start = Instant::now();
        let before = stages.time("simulate", || self.simulate(stimuli.clone()));
        self.refill(before, start.elapsed(), stages)
    }

    /// A set with these stimuli before its own. It may come from another model with the same columns.
    pub fn after(self, first: &LogicMatrix, set: TestSet) -> TestSet {
        let mut stimuli = first.clone();
        stimuli.append(&set.patterns.stimuli);
        self.confirm(stimuli.clone(), set).unwrap_or_else(|mut late| {
            for verdict in &mut late.verdicts {
                if let Verdict::Detected(row) = verdict {
                    *row += first.rows() as u32;
                }
            }
            TestSet { patterns: self.respond(stimuli), ..*late }
        })
    }

    /// Takes fully specified patterns through all that the effort and the fill ask for.
    pub(crate) fn improve(self, mut state: State, stages: &mut Stages) -> TestSet {
        let (options, start) = (self.options, Instant::now());
        let is_refilled = options.fill != Fill::Random;
        state.report("compact");
        let Some(responses) = stages.time("compact", || reverse::run(&mut state)) else {
            return TestSet { is_late: true, is_unfilled: is_refilled, ..state.into_set() };
        };
        let simulation = start.elapsed();
        log::info!("compact: {} patterns", state.patterns.rows());
        state.report("compact");
        let mut set = TestSet::new(Patterns::new(state.patterns, responses), state.verdicts);
        if options.effort != Effort::Fast {
            let sooner = options.sooner_by(if is_refilled { options.time_left() / 3 } else { Duration::ZERO });
            let sooner = sooner.sooner_by(2 * simulation);
            set = stages.time("shrink", || shrink::shrink(Job { options: &sooner, ..self }, set));
            set.is_late = sooner.is_out_of_time();
            if !is_refilled {
                let stimuli = set.patterns.stimuli.clone();
                return stages.time("simulate", || self.confirm(stimuli, set)).unwrap_or_else(|late| *late);
            }
        }
        if is_refilled { self.refill(set, simulation, stages) } else { set }
    }

    fn refill(self, set: TestSet, simulation: Duration, stages: &mut Stages) -> TestSet {
        let (sooner, Options { fill: wanted, seed, .. }) = (self.options.sooner_by(2 * simulation), self.options);
        let job = Job { options: &sooner, ..self };
        let (cubes, is_each_relaxed) =
            stages.time("relax", || cubes::relax(job, &set.detected(), &set.patterns.stimuli));
        let set = TestSet { is_late: set.is_late || sooner.is_out_of_time(), is_unfilled: !is_each_relaxed, ..set };
        // Even a held bit stays as it was, so that relaxing changes bits only to X.
        let filled = if *wanted == Fill::With(Logic::X) { cubes } else { fill(self.model, &cubes, *wanted, *seed) };
        stages
            .time("simulate", || self.confirm(filled, set))
            .unwrap_or_else(|late| TestSet { is_unfilled: true, ..*late })
    }

    /// Without scan: cheaper sequences that detect all that these do.
    pub fn trim(self, patterns: &Patterns, cost: Cost, stages: &mut Stages) -> Trimmed {
        sequence::trim(self, patterns, cost, stages)
    }
}
