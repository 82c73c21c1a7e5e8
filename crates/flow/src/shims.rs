//! The names and methods that callers are moving away from.
#![allow(missing_docs)]

pub use crate::compact::{Justification, justify, justify_within};
pub use crate::generate::{
    Answer, CLASSIC_BACKTRACKS, MOST_CONFLICTS, PRE_PASS_PATIENCE, cubes_of, may_have_tests, settle,
};
pub use crate::power::{Chains, Power, ScanCell, Switching};
use crate::random::{Draw, Generator, stream};
pub use crate::sequence::{Cost, Prover, Selection, Trimmed};
use crate::{Checkpoint, Classes, Generated, Job, Options, Snapshot, Stages, TestSet, Work};
use crate::{compact, generate, power, sequence};
use atpg_sat_model::{Fault, FaultId, FaultList, Model};
use atpg_sat_netlist::{LogicMatrix, Patterns, Verdict};
use index_vec::IndexVec;

type Verdicts = IndexVec<FaultId, Verdict>;

pub struct Dice(Generator);

impl Dice {
    pub fn new(seed: u64, number: u64) -> Self {
        Self(stream(seed, number))
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.0.one_in(times)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Kept<'a> {
    pub stimuli: &'a [LogicMatrix],
    pub verdicts: Option<&'a Verdicts>,
}

pub trait Keep: Sync {
    fn is_due(&self) -> bool;
    fn keep(&self, kept: Kept);
    fn offer(&self, kept: Kept) {
        if self.is_due() {
            self.keep(kept);
        }
    }
}

impl Keep for () {
    fn is_due(&self) -> bool {
        false
    }

    fn keep(&self, _: Kept) {}
}

fn as_redundant(classes: &Classes) -> Verdicts {
    let mut verdicts = classes.verdicts.clone();
    classes.proofs.iter().for_each(|(&fault, &proof)| verdicts[fault] = Verdict::Redundant(proof));
    verdicts
}

struct Adapter<'a>(&'a dyn Keep);

impl Checkpoint for Adapter<'_> {
    fn is_due(&self) -> bool {
        self.0.is_due()
    }

    fn save(&self, Snapshot { stimuli, classes }: Snapshot) {
        self.0.keep(Kept { stimuli, verdicts: classes.map(as_redundant).as_ref() });
    }
}

pub struct Classified<'a>(Generated, std::marker::PhantomData<&'a ()>);

impl Classified<'_> {
    pub fn verdicts(&mut self) -> &mut Verdicts {
        &mut self.0.classes.verdicts
    }

    pub fn stimuli(&self) -> &[LogicMatrix] {
        &self.0.stimuli
    }

    pub fn work(&self) -> Work {
        self.0.work
    }

    pub fn without_tests(mut self) -> (Verdicts, LogicMatrix) {
        (self.0.classes.without_tests(), self.0.stimuli.pop().unwrap_or(LogicMatrix::new(0)))
    }
}

impl<'a> Job<'a> {
    fn adapted<T>(self, work: impl FnOnce(Job) -> T) -> T {
        work(Job { checkpoint: &Adapter(self.keep), ..self })
    }

    pub fn classify(self, known: Option<&LogicMatrix>, stages: &mut Stages) -> Classified<'a> {
        let generated = self.adapted(|job| generate::classify(job, known, stages));
        Classified(Generated { classes: generated.classes.verdicts.into(), ..generated }, Default::default())
    }

    pub fn search(self, known: Option<&LogicMatrix>, stages: &mut Stages) -> Classified<'a> {
        let generated = self.adapted(|job| generate::search(job, known, stages));
        Classified(Generated { classes: as_redundant(&generated.classes).into(), ..generated }, Default::default())
    }

    pub fn search_sequences(self, known: Verdicts, given: &[LogicMatrix], stages: &mut Stages) -> Classified<'a> {
        Classified(self.adapted(|job| sequence::classify(job, known, given, stages)), Default::default())
    }

    pub fn finish(self, classified: Classified, stages: &mut Stages) -> TestSet {
        let finish = if self.model.is_sequential() { sequence::finish } else { compact::finish };
        self.adapted(|job| finish(job, classified.0, stages))
    }

    pub fn compact(self, stimuli: &LogicMatrix, stages: &mut Stages) -> TestSet {
        compact::compact(self, stimuli, stages)
    }

    pub fn relax(self, stimuli: &LogicMatrix, stages: &mut Stages) -> TestSet {
        compact::relax(self, stimuli, stages)
    }

    pub fn trim(self, patterns: &Patterns, cost: Cost, stages: &mut Stages) -> Trimmed {
        sequence::trim(self, patterns, cost, stages)
    }

    pub fn calm(self, chains: &Chains, given: &Patterns, first: usize, stages: &mut Stages) -> (TestSet, [Power; 2]) {
        let power::Reduced { set, before, after } = power::reduce(self, chains, given, first, stages);
        (set, [before, after])
    }
}

pub fn blame(model: &Model, suspects: Vec<(Fault, &mut Verdict)>, options: &Options) {
    let faults: FaultList = suspects.iter().map(|(fault, _)| *fault).collect();
    let mut classes = Classes::from(suspects.iter().map(|(_, verdict)| **verdict).collect::<Verdicts>());
    for fault in faults.ids() {
        if let Verdict::Redundant(proof) = classes.verdicts[fault] {
            classes.set_no_test(fault, proof);
        }
    }
    generate::analyze(Job::new(model, &faults, options, &|_| {}), &mut classes, &mut Stages::default());
    suspects.into_iter().zip(classes.verdicts).for_each(|((_, place), verdict)| *place = verdict);
}

pub fn blame_obstacles(model: &Model, suspects: Vec<(Fault, &mut Verdict)>, otherwise: Verdict, options: &Options) {
    let faults: Vec<Fault> = suspects.iter().map(|(fault, _)| *fault).collect();
    let verdicts = generate::analyze_obstacles(model, &faults, otherwise, options);
    suspects.into_iter().zip(verdicts).for_each(|((_, place), verdict)| *place = verdict);
}
