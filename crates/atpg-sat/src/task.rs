//! Generating a circuit's tests, under full scan, through chains or without scan.

use crate::Circuit;
use crate::target::View;
use atpg_sat_flow::{self as flow, Classified, Job, Keep, Progress, Stages, TestSet, blame};
use atpg_sat_model::{FaultId, FaultList, Injection, Model};
use atpg_sat_netlist::{Blocker, LogicMatrix, Patterns, Proof, Verdict};
use index_vec::IndexVec;
use std::collections::BTreeMap;

/// What earlier runs have left.
#[derive(Debug, Default)]
pub(crate) struct Prior {
    /// One set of stimuli without its chain tests; or, without scan, sequences.
    pub(crate) stimuli: Vec<LogicMatrix>,
    /// The classes that are said to have no test.
    pub(crate) classes: BTreeMap<FaultId, Verdict>,
}

/// A circuit with the model in which its tests are sought.
pub(crate) struct Task<'a> {
    circuit: &'a Circuit,
    /// Where all clocks may pulse in every pattern, and none is data too, nothing is lost if they do, and the model is smaller.
    pulsed: Option<Model>,
    /// The faults on that model, unless they are the circuit's own. One with a prior class is idle.
    faults: Option<FaultList>,
    prior: Prior,
    progress: &'a dyn Fn(Progress),
    keep: &'a dyn Keep,
}

/// The job on a circuit's own model, in which any of its patterns can be graded.
pub(crate) fn job<'a>(circuit: &'a Circuit, options: &'a flow::Options, progress: &'a dyn Fn(Progress)) -> Job<'a> {
    Job::new(&circuit.lowering().model, &circuit.lowering().faults, options, progress)
}

/// Puts patterns that test the shift before a set's, and credits the loads and unloads. So many of them are chain tests.
pub(crate) fn after_chain_tests(
    circuit: &Circuit,
    job: Job,
    (first, chain_tests): (&LogicMatrix, usize),
    set: TestSet,
    stages: &mut Stages,
) -> TestSet {
    if circuit.scan().is_none() {
        return set;
    }
    let mut set = stages.time("simulate", || job.after(first, set));
    set.patterns.chain_tests = chain_tests;
    stages.time("chain-test", || circuit.target().credit(&set.patterns, &mut set.verdicts, &job.options.last_call()));
    set
}

/// Gives faults that are not detected their prior classes. Returns those that the patterns refute.
pub(crate) fn take_over(
    circuit: &Circuit,
    classes: &BTreeMap<FaultId, Verdict>,
    (patterns, verdicts): (&Patterns, &mut IndexVec<FaultId, Verdict>),
    options: &flow::Options,
) -> Vec<FaultId> {
    if classes.is_empty() {
        return Vec::new();
    }
    let lowering = circuit.lowering();
    let faults: FaultList = classes.keys().map(|&class| lowering.faults.get(class)).collect();
    let seen = Job::new(&lowering.model, &faults, options, &|_| {}).grade(patterns, false).verdicts;
    for ((&class, &prior), seen) in classes.iter().zip(seen) {
        verdicts[class] = [verdicts[class], seen].into_iter().find(|own| own.pattern().is_some()).unwrap_or(prior);
    }
    classes
        .iter()
        .filter(|&(&class, prior)| prior.is_proof() && !verdicts[class].is_proof())
        .map(|own| *own.0)
        .collect()
}

impl<'a> Task<'a> {
    pub(crate) fn new(circuit: &'a Circuit, progress: &'a dyn Fn(Progress), stages: &mut Stages) -> Self {
        let pulsed = circuit.scan().and_then(|_| stages.time("model", || circuit.target().pulsed()));
        let pulsed = pulsed.map(|View { model, faults }| (model, faults));
        let (pulsed, faults) = pulsed.unzip();
        Self { circuit, pulsed, faults, prior: Prior::default(), progress, keep: &() }
    }

    /// The same task, which goes on from earlier work and shows its own to `keep`.
    pub(crate) fn resumed(self, prior: Prior, keep: &'a dyn Keep) -> Self {
        let own = self.faults.as_ref().unwrap_or(&self.circuit.lowering().faults);
        let faults = (!prior.classes.is_empty()).then(|| prior.without_classes(own));
        Self { faults: faults.or(self.faults), prior, keep, ..self }
    }

    fn job<'b>(&'b self, options: &'b flow::Options) -> Job<'b> {
        let own = job(self.circuit, options, self.progress);
        let (model, faults) = (self.pulsed.as_ref().unwrap_or(own.model), self.faults.as_ref().unwrap_or(own.faults));
        Job { model, faults, keep: self.keep, ..own }
    }

    /// Classifies every fault. Those that the chain test will be credited with are `Testable`.
    pub(crate) fn classify<'b>(&'b self, options: &'b flow::Options, stages: &mut Stages) -> Classified<'b> {
        if self.circuit.setup().clocking().is_some() {
            return self.classify_sequences(options, stages);
        }
        let mut classified = self.job(options).search(self.prior.stimuli.first().filter(|own| own.rows() > 0), stages);
        let verdicts = classified.verdicts();
        for (&class, &prior) in &self.prior.classes {
            // The cause that an earlier run did not find is sought again.
            let is_open = prior == Verdict::Untestable(Blocker::Undecided);
            verdicts[class] = if is_open { Verdict::Redundant(Proof::Search) } else { prior };
        }
        self.circuit
            .target()
            .shown_by_chain_test()
            .into_iter()
            .for_each(|(class, _)| verdicts[class] = Verdict::Testable);
        let is_suspect = |(class, own): &(FaultId, &mut Verdict)| {
            matches!(own, Verdict::Redundant(_)) && self.prior.classes.get(class) != Some(own)
        };
        let (suspects, own) = (verdicts.iter_mut_enumerated().filter(is_suspect), self.circuit.lowering());
        stages.time("blame", || match self.circuit.scan() {
            Some(_) => self.circuit.target().blame(suspects.collect(), options),
            None => {
                blame(&own.model, suspects.map(|(class, verdict)| (own.faults.get(class), verdict)).collect(), options)
            }
        });
        classified
    }

    /// A fault that is redundant under full scan has no sequence either, so those are found first.
    fn classify_sequences<'b>(&'b self, options: &'b flow::Options, stages: &mut Stages) -> Classified<'b> {
        let job = self.job(options);
        let mut known = stages.time("redundancy", || {
            let View { model, faults } = self.circuit.target().under_full_scan();
            let faults = self.prior.without_classes(&faults);
            // The chosen engine is for the frames.
            let options = flow::Options {
                engine: flow::EngineKind::Auto,
                random: true,
                drop: true,
                backtracks: None,
                ..options.in_half_the_time()
            };
            Job { model: &model, faults: &faults, options: &options, keep: &(), ..job }
                .classify(None, &mut Stages::default())
                .without_tests()
                .0
        });
        known.iter_mut().filter(|own| !matches!(own, Verdict::Redundant(_))).for_each(|own| *own = Verdict::Undetected);
        self.prior.classes.iter().for_each(|(&class, &prior)| known[class] = prior);
        let mut classified = job.search_sequences(known, &self.prior.stimuli, stages);
        for (class, verdict) in classified.verdicts().iter_mut_enumerated() {
            if matches!(verdict, Verdict::Untestable(_)) && self.circuit.target().is_beyond_induction(class) {
                *verdict = Verdict::Undetected;
            }
        }
        classified
    }

    /// Finds few patterns that detect all faults that have a test. Also gives the prior classes that they refute.
    pub(crate) fn conclude(
        &self,
        mut classified: Classified,
        options: &flow::Options,
        stages: &mut Stages,
    ) -> (TestSet, Vec<FaultId>) {
        // Nothing that follows may rely on what was only said.
        let withdraw =
            |&class: &FaultId| (class, std::mem::replace(&mut classified.verdicts()[class], Verdict::Undetected));
        let classes: BTreeMap<FaultId, Verdict> = self.prior.classes.keys().map(withdraw).collect();
        let mut set = self.job(options).finish(classified, stages);
        if let Some((_, shifting)) = self.circuit.scan() {
            set = after_chain_tests(
                self.circuit,
                job(self.circuit, options, self.progress),
                (&shifting.stimuli, shifting.chain_tests),
                set,
                stages,
            );
        }
        let refuted = take_over(self.circuit, &classes, (&set.patterns, &mut set.verdicts), options);
        (set, refuted)
    }
}

impl Prior {
    /// What a run can go on from.
    pub(crate) fn stimuli_of(circuit: &Circuit, patterns: &Patterns) -> Vec<LogicMatrix> {
        match circuit.setup().clocking() {
            Some(_) => patterns.sequences(),
            None => vec![patterns.stimuli.select(patterns.chain_tests..patterns.stimuli.rows())],
        }
    }

    /// The same faults, but that those with a class are idle, so that nothing is spent on them.
    fn without_classes(&self, faults: &FaultList) -> FaultList {
        let idle = [Injection::idle()];
        faults
            .ids()
            .map(|class| if self.classes.contains_key(&class) { idle[..].into() } else { faults.get(class) })
            .collect()
    }
}
