//! What the searches of a run leave.

use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Blocker, LogicMatrix, Proof, Verdict};
use index_vec::IndexVec;
use std::collections::BTreeMap;

/// What is known of each fault.
#[derive(Clone, Debug, Default)]
pub struct Classes {
    /// Each fault's class. A search can only show that its model has no test for a fault, which is
    /// `Untestable(Undecided)`. A later analysis finds the cause, or that the fault is redundant.
    pub verdicts: IndexVec<FaultId, Verdict>,
    /// How the searches have shown that.
    pub proofs: BTreeMap<FaultId, Proof>,
}

impl Classes {
    /// Records that the model has no test for a fault.
    pub fn set_no_test(&mut self, fault: FaultId, proof: Proof) {
        self.verdicts[fault] = Verdict::Untestable(Blocker::Undecided);
        self.proofs.insert(fault, proof);
    }

    /// Whether a fault has neither a test nor a proof that there is none.
    pub fn is_open(&self, fault: FaultId) -> bool {
        matches!(self.verdicts[fault], Verdict::Undetected | Verdict::Aborted(_))
    }

    /// The classes for a run that writes no patterns.
    pub fn without_tests(self) -> IndexVec<FaultId, Verdict> {
        let unwritten = |verdict: Verdict| verdict.pattern().map_or(verdict, |_| Verdict::Testable);
        self.verdicts.into_iter().map(unwritten).collect()
    }
}

impl From<IndexVec<FaultId, Verdict>> for Classes {
    fn from(verdicts: IndexVec<FaultId, Verdict>) -> Self {
        Self { verdicts, proofs: BTreeMap::new() }
    }
}

/// How often the searches of a run had to go back. A count is missing if no search keeps it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    /// The backtracks of a search on the gates.
    pub backtracks: Option<u64>,
    /// The conflicts of the SAT solver.
    pub conflicts: Option<u64>,
}

/// The result of test generation, before compaction.
#[derive(Clone, Debug)]
pub struct Generated {
    /// One set of stimuli; or, without scan, the sequences.
    pub stimuli: Vec<LogicMatrix>,
    /// A fault is `Detected` only where simulation of these stimuli, laid end to end, has shown that.
    pub classes: Classes,
    /// What the searches took.
    pub work: Work,
}
