//! Grading patterns of any schedules, each in its own model.

use super::models::Target;
use atpg_sat_flow::{self as flow, Grade, Job, Stimuli, TestSet};
use atpg_sat_model::{Deadline, FaultId};
use atpg_sat_netlist::{Logic, Part, Patterns, Schedule};

/// Which responses a grade gives the patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Record {
    Nothing,
    /// All that the circuit gives.
    All,
    /// The same, but that what their file does not compare stays X. Its writer may have known of a slow path.
    Compared,
}

/// A fault simulation that still needs its patterns.
pub(crate) struct Grader<'a> {
    pub(crate) target: &'a Target,
    /// On the target's own model.
    pub(crate) job: Job<'a>,
    /// After it, no fault is simulated.
    pub(crate) deadline: Deadline,
}

impl Target {
    /// A simulation of these classes, which rise, or else of all.
    pub(crate) fn grader<'a>(&'a self, options: &'a flow::Options, classes: Option<&'a [FaultId]>) -> Grader<'a> {
        let job = Job { targets: classes, ..self.job(options, &|_| {}) };
        Grader { target: self, job, deadline: job.last_call() }
    }
}

impl Grader<'_> {
    /// Gives each fault the first pattern that detects it.
    pub(crate) fn grade(&self, patterns: &Patterns, record: Record) -> Grade {
        let Target { design, setup, .. } = self.target;
        let parts = setup.parts(design, patterns);
        if let ([only], Schedule::SINGLE) = (&parts[..], setup.shortest_schedule())
            && only.schedule == Schedule::SINGLE
        {
            return self.grade_part(self.job, only, record);
        }
        let (mut grade, mut recorded, mut order) = (Grade::blank(self.job.faults), patterns.select(0..0), Vec::new());
        for part in parts.iter().filter(|part| !part.rows.is_empty()) {
            let mut open = self.job.target_ids();
            open.retain(|&class| grade.verdicts[class].pattern().is_none_or(|first| part.rows[0] < first));
            let job = Job { targets: Some(&open), ..self.job };
            let mut found = self.target.with_schedule(part.schedule, job, |job| self.grade_part(job, part, record));
            if found.mismatches > 0 && part.schedule != Schedule::SINGLE {
                // The places of the faults can leave an X where the writer of the patterns knew the value.
                let good = self.target.without_faults(part.schedule);
                let Grade { mismatches, first_mismatches, .. } =
                    self.grade_part(good.job(job.options, &|_| {}), part, Record::Nothing);
                (found.mismatches, found.first_mismatches) = (mismatches, first_mismatches);
            }
            grade.add(&found, &part.rows);
            found.patterns.inspect(|rows| recorded.append(rows));
            order.extend(&part.rows);
        }
        let mut positions = vec![0; order.len()];
        order.into_iter().enumerate().for_each(|(position, row): (usize, usize)| positions[row] = position);
        grade.patterns = (record != Record::Nothing).then(|| Patterns {
            numbers: patterns.numbers.clone(),
            chain_tests: patterns.chain_tests,
            is_literal: false,
            ..recorded.select(positions.iter().copied())
        });
        grade
    }

    fn grade_part(&self, job: Job, part: &Part, record: Record) -> Grade {
        let mut grade = job.grade_until(Stimuli::Given(&part.patterns), record != Record::Nothing, &self.deadline);
        grade.patterns = grade.patterns.map(|mut recorded| {
            let expected = &part.patterns.responses;
            for row in (0..expected.rows()).filter(|_| record == Record::Compared && part.patterns.is_literal) {
                let uncompared = expected.row(row).enumerate().filter(|&(_, bit)| bit == Logic::X);
                uncompared.for_each(|(column, _)| recorded.responses.set(row, column, Logic::X));
            }
            self.target.setup.roll_up(&self.target.design, part.schedule, recorded)
        });
        grade
    }

    /// Grades random patterns of the fewest cycles.
    pub(crate) fn grade_random(&self, count: u32, seed: u64, record: Record) -> Grade {
        let (Target { design, setup, .. }, stimuli) = (self.target, Stimuli::Random { count, seed });
        let mut grade = self.job.grade_until(stimuli, record != Record::Nothing, &self.deadline);
        grade.patterns = grade.patterns.map(|rows| setup.roll_up(design, setup.shortest_schedule(), rows));
        grade
    }

    /// The patterns with their responses, and with what they detect.
    pub(crate) fn simulate(&self, patterns: &Patterns, record: Record) -> TestSet {
        let (Grade { patterns, verdicts, .. }, is_late) = (self.grade(patterns, record), self.deadline.has_passed());
        TestSet { is_late, is_ungraded: is_late, ..TestSet::new(patterns.expect("they were asked for"), verdicts) }
    }
}
