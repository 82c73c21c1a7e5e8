//! Which faults of a design have no test, with its set-up lifted.

use atpg_sat_flow::{Generated, Job, Options, Stages};
use atpg_sat_generate::classify;
use atpg_sat_model::{FaultId, Lowering};
use atpg_sat_netlist::{Design, Logic, LogicMatrix, Verdict};
use index_vec::IndexVec;

/// The classes of one design.
pub(crate) struct Classification {
    pub(crate) lowering: Lowering,
    verdicts: IndexVec<FaultId, Verdict>,
}

/// Classifies the faults of a design and of its successors. Their tests carry over, so after the first
/// only the faults near a change need a search.
pub(crate) struct Classifier<'a> {
    pub(crate) options: &'a Options,
    /// Stimuli that test the last design.
    pub(crate) tests: Option<LogicMatrix>,
    /// Whether the time limit has ended a classification.
    pub(crate) was_late: bool,
}

impl<'a> Classifier<'a> {
    pub(crate) fn new(options: &'a Options) -> Self {
        Self { options, tests: None, was_late: false }
    }

    pub(crate) fn classify(&mut self, design: &Design) -> Classification {
        // The other half is for removing what it finds.
        let (lowering, options) = (Lowering::unconstrained(design), self.options.in_half_the_time());
        let job = Job::new(&lowering.model, &lowering.faults, &options, &|_| {});
        let known = self.tests.take().map(|tests| with_width(tests, lowering.model.inputs().len()));
        let Generated { mut stimuli, classes, .. } = classify(job, known.as_ref(), &mut Stages::default());
        self.tests = Some(stimuli.remove(0));
        self.was_late |= options.is_out_of_time();
        Classification { lowering, verdicts: classes.without_tests() }
    }
}

/// The last columns are sources of X, which come and go.
fn with_width(tests: LogicMatrix, width: usize) -> LogicMatrix {
    if tests.width() == width {
        return tests;
    }
    let mut resized = LogicMatrix::new(width);
    for row in 0..tests.rows() {
        resized.push(&tests.row(row).chain(std::iter::repeat(Logic::Zero)).take(width).collect::<Vec<Logic>>());
    }
    resized
}

impl Classification {
    /// The classes that are proved to have no test.
    pub(crate) fn redundant(&self) -> impl DoubleEndedIterator<Item = FaultId> {
        self.verdicts.indices().filter(|&class| matches!(self.verdicts[class], Verdict::Redundant(_)))
    }

    /// How many uncollapsed faults those are.
    pub(crate) fn undetectable(&self) -> usize {
        self.redundant().map(|class| self.lowering.map.size(class)).sum()
    }

    /// How many uncollapsed faults a limit has left without a class.
    pub(crate) fn open(&self) -> usize {
        let is_open = |class: &FaultId| !matches!(self.verdicts[*class], Verdict::Redundant(_) | Verdict::Testable);
        self.verdicts.indices().filter(is_open).map(|class| self.lowering.map.size(class)).sum()
    }
}
