//! The results of the commands that make a test set.

use crate::grading::changed;
use crate::session::Session;
use crate::words::{figure, grouped};
use crate::{Circuit, Coverage, Covering, Grading, Patterns, Savings, Summary};
use atpg_sat_flow::{self as flow, Stimuli, TestSet, grade};
use atpg_sat_model::FaultList;
use atpg_sat_netlist::Problem;
use serde::Serialize;
use std::fmt;

/// The result of [`crate::generate`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tests {
    /// What every command says.
    #[serde(flatten)]
    pub summary: Summary,
    /// The patterns, with their responses.
    #[serde(skip)]
    pub patterns: Patterns,
    /// Every fault's class. Each detection was seen in a simulation of `patterns`.
    #[serde(skip)]
    pub coverage: Coverage,
    /// The losses, the defect level and the like.
    #[serde(flatten)]
    pub grading: Grading,
    /// At [`crate::Effort::Max`], with scan: it is proved that no fewer patterns, chain tests aside, detect these faults.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<usize>,
    /// Whether the set meets that bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minimal: Option<bool>,
    /// How many bits of the stimuli are not X, unless the run ended before it had a finished set.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub specified_bits: Option<usize>,
    /// With scan: the most capture cycles of any pattern.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycles: Option<usize>,
    /// Whether the time limit or the stop token ended the work.
    #[serde(skip)]
    pub timed_out: bool,
    /// Whether the options asked for no search.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub dry_run: bool,
}

/// The result of [`crate::compact`], [`crate::relax`], [`crate::low_power`] and [`crate::merge`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reworked {
    /// The new set, which detects every fault that the given patterns do.
    #[serde(flatten)]
    pub tests: Tests,
    /// The number of patterns that were given.
    pub patterns_before: usize,
    /// How many of their expected bits differ from the circuit's. `merge` does not compare them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mismatches: Option<u64>,
    /// Their [`Grading::sequences`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sequences_before: Option<usize>,
    /// Their [`Grading::transitions`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transitions_before: Option<u64>,
    /// From `compact` and `low_power` without scan: how the prefixes were chosen.
    #[serde(flatten)]
    pub covering: Option<Covering>,
    /// From `low_power` with scan: the transitions before and after.
    #[serde(flatten)]
    pub savings: Option<Savings>,
}

impl Tests {
    /// A set with nothing but its patterns and classes.
    pub(crate) fn unfinished(patterns: Patterns, coverage: Coverage, is_late: bool, session: &mut Session) -> Self {
        let summary = Summary { stopped: session.stopped(is_late), ..session.summary(&coverage, patterns.len()) };
        let summary = summary.with_captures(coverage.circuit.setup(), patterns.rows.all_cycles());
        let (grading, lower_bound, minimal, specified_bits) = Default::default();
        let cycles = (0..patterns.len())
            .map(|row| patterns.rows.cycles(row))
            .max()
            .filter(|_| !coverage.circuit.is_sequential());
        Self {
            summary,
            patterns,
            coverage,
            grading,
            cycles,
            lower_bound,
            minimal,
            specified_bits,
            timed_out: is_late,
            dry_run: false,
        }
    }

    /// Sums a finished set up. Every problem of the run must have been reported.
    pub(crate) fn new(circuit: &Circuit, set: TestSet, options: &flow::Options, session: &mut Session) -> Self {
        if set.is_ungraded {
            let message = "the time was up before every fault was simulated, so the patterns detect more than is shown";
            session.report(Problem::warning("ungraded", message, "raise `--time-limit`; no pattern was dropped"));
        }
        if set.is_unfilled {
            let message = "the run ended before all needless bits were found, so some are not filled as asked";
            session.report(Problem::warning("unfilled", message, "`relax --fill` on the patterns does the rest"));
        }
        let TestSet { patterns, verdicts, lower_bound, is_late, .. } = match session.given.max_patterns {
            Some(most) => session.stages.time("select", || circuit.target().select(set, most, options)),
            None => set,
        };
        let coverage = Coverage { numbers: patterns.numbers.clone(), ..Coverage::new(circuit, verdicts) };
        let mut grading = Grading::new(&coverage, session.command == "generate", session);
        if circuit.is_sequential() {
            let (model, stimuli) = (&circuit.lowering().model, Stimuli::Given(&patterns));
            grading.transitions = grade(model, &FaultList::default(), stimuli, false, options.isa, &|_| {}).transitions;
            grading.sequences = Some(patterns.starts.len());
        }
        let patterns = Patterns::new(circuit, patterns);
        let minimal = lower_bound.map(|bound| bound == patterns.len() - patterns.chain_tests());
        let specified_bits = Some(patterns.specified_bits());
        Self { grading, lower_bound, minimal, specified_bits, ..Self::unfinished(patterns, coverage, is_late, session) }
    }

    fn display(&self, reworked: Option<&Reworked>, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { summary, grading, .. } = self;
        let (mismatches, size) = (reworked.and_then(|set| set.mismatches), |count: Option<u64>| Some(count? as usize));
        let mut lines = grading.lines(summary, mismatches.is_some());
        lines.extend(changed("patterns", Some(summary.patterns), reworked.map(|set| set.patterns_before)));
        lines.extend(
            self.cycles.filter(|&most| most > 1).map(|most| figure("cycles", most, "the most captures for one load")),
        );
        lines.extend(changed("sequences", grading.sequences, reworked.and_then(|set| set.sequences_before)));
        lines.extend(changed(
            "transitions",
            size(grading.transitions),
            reworked.and_then(|set| size(set.transitions_before)),
        ));
        let unit = if summary.command == "low-power" { "transitions" } else { "cycles" };
        lines.extend(reworked.and_then(|set| set.covering).into_iter().flat_map(|covering| covering.lines(unit)));
        lines.extend(reworked.and_then(|set| set.savings).into_iter().flat_map(Savings::lines));
        let rank = if self.minimal == Some(true) {
            "the set is proved minimal"
        } else {
            "no smaller set detects these faults"
        };
        lines.extend(self.lower_bound.map(|bound| figure("lower bound", bound, rank)));
        let bits = self.patterns.bits();
        if let Some(specified) = self.specified_bits.filter(|&specified| specified < bits) {
            lines.push(figure("specified bits", specified, &format!("of {}; the rest are X", grouped(bits))));
        }
        lines.extend(grading.certificates.map(|count| figure("certificates", count, "")));
        lines.extend(summary.closing(mismatches));
        summary.display(&lines, f)
    }
}

impl fmt::Display for Tests {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.dry_run {
            return self.display(None, f);
        }
        let line = crate::words::entry("dry run", "the inputs were read, and the outputs can be written");
        self.summary.display(&[self.summary.heading(), vec![line]].concat(), f)
    }
}

impl fmt::Display for Reworked {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.tests.display(Some(self), f)
    }
}
