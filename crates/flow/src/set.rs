//! A finished set of patterns.

use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Patterns, Verdict};
use index_vec::IndexVec;

/// Patterns, and what is known of each fault.
#[derive(Clone, Debug)]
pub struct TestSet {
    /// The stimuli with their responses.
    pub patterns: Patterns,
    /// Each fault's class. A detection was seen in a simulation of these very patterns.
    pub verdicts: IndexVec<FaultId, Verdict>,
    /// At max effort: no fewer patterns, chain tests aside, detect the faults that these were made for.
    pub lower_bound: Option<usize>,
    /// Whether the deadline has cut any step short.
    pub is_late: bool,
    /// Whether that step was the first simulation of given patterns, so that they may detect more than is known.
    pub is_ungraded: bool,
    /// Whether it has kept bits from being filled as the options say.
    pub is_unfilled: bool,
}

impl TestSet {
    /// A set that no deadline has touched.
    pub fn new(patterns: Patterns, verdicts: IndexVec<FaultId, Verdict>) -> Self {
        Self { patterns, verdicts, lower_bound: None, is_late: false, is_ungraded: false, is_unfilled: false }
    }

    /// Adds another set's patterns after its own. A fault that neither detects has the class that says more.
    pub fn append(&mut self, other: Self) {
        let first = self.patterns.stimuli.rows() as u32;
        for (known, found) in self.verdicts.iter_mut().zip(other.verdicts) {
            match (*known, found) {
                (Verdict::Detected(_), _) => {}
                (_, Verdict::Detected(row)) => *known = Verdict::Detected(first + row),
                (Verdict::Undetected, _) => *known = found,
                _ => {}
            }
        }
        // A bound holds only for the faults and the model that it was found with.
        let is_alone = self.patterns.stimuli.rows() == self.patterns.chain_tests;
        self.lower_bound = if other.patterns.stimuli.rows() == 0 && !is_alone {
            self.lower_bound
        } else {
            other.lower_bound.filter(|_| is_alone)
        };
        self.patterns.append(&other.patterns);
        self.is_late |= other.is_late;
        self.is_ungraded |= other.is_ungraded;
        self.is_unfilled |= other.is_unfilled;
    }

    /// The faults that it detects, in order.
    pub fn detected(&self) -> Vec<FaultId> {
        self.verdicts.indices().filter(|&fault| self.verdicts[fault].pattern().is_some()).collect()
    }

    /// The same with what was known before of the faults that it misses.
    pub fn keeping(mut self, before: &IndexVec<FaultId, Verdict>) -> Self {
        for (now, &before) in self.verdicts.iter_mut().zip(before) {
            match (*now, before) {
                (Verdict::Undetected, Verdict::Detected(_)) => panic!("a detected fault was lost"),
                (Verdict::Detected(_), Verdict::Redundant(_) | Verdict::Untestable(_)) => {
                    panic!("simulation refutes a proof")
                }
                (Verdict::Undetected, known) => *now = known,
                _ => {}
            }
        }
        self
    }
}
