//! What a command adds that gives every fault a class.

use crate::session::Session;
use crate::words::{entry, figure, grouped};
use crate::{Class, Counts, Coverage, Losses, Summary};
use atpg_sat_netlist::Problem;
use serde::Serialize;

/// A decimal such as 99.9 is not exact in binary. One fault in 10^9 is still far above this.
const ROUNDING: f64 = 1e-10;

/// What the classes amount to, beyond their counts.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Grading {
    /// What costs coverage, unless the run ended before every fault had a class.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub losses: Option<Losses>,
    /// With `proofs`: how many certificates were written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificates: Option<usize>,
    /// Without scan: the number of sequences.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sequences: Option<usize>,
    /// Without scan: the transitions at the gates. From [`crate::low_power`] with scan: those of shift and capture.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transitions: Option<u64>,
    /// The yield that the options gave, in percent.
    #[serde(rename = "yield", skip_serializing_if = "Option::is_none")]
    pub process_yield: Option<f64>,
    /// At that yield: the fraction of the chips that pass which are bad.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub defect_level: Option<f64>,
}

/// Applies `min_coverage` to the test coverage before rounding, and gives the share that is missed.
pub(crate) fn require_coverage(counts: Counts, session: &mut Session) -> f64 {
    let relevant = counts.total - counts.redundant;
    let missed = (relevant - counts.detected) as f64 / relevant.max(1) as f64;
    if let Some(least) = session.given.min_coverage.filter(|&least| 100.0 * (1.0 - missed) < least - ROUNDING) {
        let message = format!("the test coverage is {:.2}%, below the required {least}%", counts.test_coverage());
        let remedy = "`--faults FILE` lists the faults that are not detected";
        session.report(Problem::error("min-coverage", message, remedy));
    }
    missed
}

/// A line with a count, and with what that was before.
pub(crate) fn changed(label: &str, now: Option<usize>, before: Option<usize>) -> Option<String> {
    Some(figure(label, now?, &before.map(|before| format!("from {}", grouped(before))).unwrap_or_default()))
}

impl Grading {
    /// Applies `min_coverage` and `process_yield`. For `is_searched`, see [`Losses::of`].
    pub(crate) fn new(coverage: &Coverage, is_searched: bool, session: &mut Session) -> Self {
        let (missed, process_yield) = (require_coverage(coverage.counts(), session), session.given.process_yield);
        let defect_level = process_yield.map(|percent| 1.0 - (percent / 100.0).powf(missed));
        Self { losses: Some(Losses::of(coverage, is_searched)), process_yield, defect_level, ..Self::default() }
    }

    /// The text up to the size of the test. `is_simulated` tells that given patterns were graded.
    pub(crate) fn lines(&self, summary: &Summary, is_simulated: bool) -> Vec<String> {
        let mut lines = summary.classes(match is_simulated {
            true => &[Class::Detected, Class::Undetected],
            false if summary.faults.testable > 0 => {
                &[Class::Detected, Class::Testable, Class::Redundant, Class::Aborted]
            }
            false => &[Class::Detected, Class::Redundant, Class::Aborted],
        });
        let share =
            |label: &str, percent: f64, meaning: &str| entry(label, format!("{percent:>10.2}%  detected, {meaning}"));
        let proviso = if summary.faults.untestable > 0 { " under this set-up" } else { "" };
        lines.push(share("test coverage", summary.test_coverage, "of the faults not proved redundant"));
        lines.push(share("fault coverage", summary.fault_coverage, "of all faults"));
        lines.push(share("efficiency", summary.efficiency, &format!("or proved to have no test{proviso}")));
        lines.extend(self.losses.iter().flat_map(|losses| losses.lines(summary.faults.total)));
        if let (Some(level), Some(process_yield)) = (self.defect_level, self.process_yield) {
            let per_million = format!("{:>11.1}  bad chips per million passed, at {process_yield}% yield", level * 1e6);
            lines.push(entry("defect level", per_million));
        }
        lines
    }
}
