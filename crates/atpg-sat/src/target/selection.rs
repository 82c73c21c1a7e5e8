//! Choosing the patterns that detect the most, where a tester has room for only so many.

use super::grading::Record;
use super::models::Target;
use atpg_sat_compact::Ranking;
use atpg_sat_flow::{self as flow, Job, TestSet};
use atpg_sat_model::{Deadline, FaultId};
use atpg_sat_netlist::{Part, Patterns, Verdict};

/// The rows of some patterns, by whether they may be changed.
pub(crate) struct Rows {
    /// Those that stay first and as they are. They test the shift, or have the other speed and so are there for faults of
    /// another model.
    pub(crate) fixed: Vec<usize>,
    pub(crate) has_other_speed: bool,
    pub(crate) rest: Vec<usize>,
}

impl Target {
    pub(crate) fn rows(&self, patterns: &Patterns, deadline: &Deadline) -> Rows {
        let first = self.shifting_patterns(patterns, deadline);
        let is_other_speed = |row: usize| patterns.sequel(row).is_at_speed != self.setup.is_at_speed();
        let (fixed, rest): (Vec<usize>, _) =
            (0..patterns.stimuli.rows()).partition(|&row| row < first || is_other_speed(row));
        Rows { has_other_speed: fixed.len() > first, fixed, rest }
    }

    /// At most so many patterns of a set with scan, those that add the most faults first. What they miss is testable.
    pub(crate) fn select(&self, set: TestSet, most: usize, options: &flow::Options) -> TestSet {
        // The limit holds for whatever is written, so not even a late run may leave this out.
        let options = &flow::Options { deadline: Deadline::default(), ..options.clone() };
        let Rows { fixed: mut order, rest, .. } = self.rows(&set.patterns, &options.deadline);
        let grade = |rows: &[usize]| {
            let patterns = set.patterns.select(rows.iter().copied());
            (self.grader(options, None).grade(&patterns, Record::Nothing).verdicts, patterns)
        };
        order.truncate(most);
        let (first, _) = grade(&order);
        let open: Vec<FaultId> = first.indices().filter(|&class| first[class].pattern().is_none()).collect();
        let (mut ranking, weight) = (Ranking::default(), |class: FaultId| self.lowering.map.size(class));
        let others = set.patterns.select(rest.iter().copied());
        for Part { schedule, rows, patterns } in
            self.setup.parts(&self.design, &others).iter().filter(|part| !part.rows.is_empty())
        {
            let job = Job { targets: Some(&open), ..self.job(options, &|_| {}) };
            self.with_schedule(*schedule, job, |job| ranking.add(job, &patterns.stimuli, rows, weight));
        }
        order.extend(ranking.choose(most - order.len(), weight).into_iter().map(|row| rest[row]));

        let (mut verdicts, patterns) = grade(&order);
        self.credit(&patterns, &mut verdicts, &options.deadline);
        for (now, &before) in verdicts.iter_mut().zip(&set.verdicts).filter(|(now, _)| now.pattern().is_none()) {
            *now = before.pattern().map_or(before, |_| Verdict::Testable);
        }
        let lower_bound = set.lower_bound.filter(|_| !verdicts.raw.contains(&Verdict::Testable));
        let numbers = (1..=order.len() as u64).collect();
        TestSet { patterns: Patterns { numbers, ..patterns }, verdicts, lower_bound, ..set }
    }
}
