//! How many faults each class holds, and the coverage that makes.

use crate::Class;
use atpg_sat_netlist as netlist;
use serde::Serialize;

/// How many faults each class holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// All faults.
    pub total: usize,
    /// See [`Class::Detected`].
    pub detected: usize,
    /// See [`Class::Testable`].
    pub testable: usize,
    /// See [`Class::Redundant`].
    pub redundant: usize,
    /// See [`Class::Untestable`].
    pub untestable: usize,
    /// See [`Class::Aborted`].
    pub aborted: usize,
    /// See [`Class::Undetected`].
    pub undetected: usize,
}

/// Rounded down to two decimals, so that 100 means all.
pub(crate) fn percent(part: usize, whole: usize) -> f64 {
    (part as u64 * 10_000).checked_div(whole as u64).map_or(100.0, |hundredths| hundredths as f64 / 100.0)
}

impl Counts {
    pub(crate) fn of(classes: impl IntoIterator<Item = netlist::Class>) -> Self {
        let mut counts = Self::default();
        classes.into_iter().for_each(|class| counts.add(class, 1));
        counts
    }

    /// Each class with its count.
    pub(crate) fn rows(self) -> impl Iterator<Item = (Class, usize)> {
        let counts = [self.detected, self.testable, self.redundant, self.untestable, self.aborted, self.undetected];
        Class::NAMES.iter().map(|&(_, class)| class).zip(counts)
    }

    pub(crate) fn add(&mut self, class: netlist::Class, faults: usize) {
        self.total += faults;
        *match Class::of(class) {
            Class::Detected => &mut self.detected,
            Class::Testable => &mut self.testable,
            Class::Redundant => &mut self.redundant,
            Class::Untestable => &mut self.untestable,
            Class::Aborted => &mut self.aborted,
            Class::Undetected => &mut self.undetected,
        } += faults;
    }

    pub(crate) fn include(&mut self, other: Self) {
        let Self { total, detected, testable, redundant, untestable, aborted, undetected } = other;
        self.total += total;
        self.detected += detected;
        self.testable += testable;
        self.redundant += redundant;
        self.untestable += untestable;
        self.aborted += aborted;
        self.undetected += undetected;
    }

    /// The percentage of all faults that are detected, rounded down to two decimals.
    pub fn fault_coverage(&self) -> f64 {
        percent(self.detected, self.total)
    }

    /// The same percentage among the faults that are not redundant.
    pub fn test_coverage(&self) -> f64 {
        percent(self.detected, self.total - self.redundant)
    }

    /// The percentage of faults that are neither aborted nor undetected, rounded down likewise.
    pub fn efficiency(&self) -> f64 {
        percent(self.total - self.aborted - self.undetected, self.total)
    }
}
