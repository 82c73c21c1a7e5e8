//! Generating a circuit's tests, under full scan, through chains or without scan.

use crate::target::{Target, View};
use atpg_sat_flow::{self as flow, Checkpoint, Generated, Job, Progress, Stages, TestSet};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Blocker, LogicMatrix, Patterns, Procedure, Verdict};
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
    target: &'a Target,
    /// A smaller model to search in, where there is one.
    pulsed: Option<View>,
    /// The faults to work on, if not all.
    chosen: Option<Vec<FaultId>>,
    prior: Prior,
    progress: &'a dyn Fn(Progress),
    checkpoint: &'a dyn Checkpoint,
}

/// The job on a circuit's own model, in which any of its patterns can be graded.
pub(crate) fn job<'a>(target: &'a Target, options: &'a flow::Options, progress: &'a dyn Fn(Progress)) -> Job<'a> {
    Job::new(&target.lowering.model, &target.lowering.faults, options, progress)
}

/// The stimuli that a run can go on from.
pub(crate) fn stimuli_of(target: &Target, patterns: &Patterns) -> Vec<LogicMatrix> {
    match target.setup.procedure() {
        Procedure::Sequences(_) => patterns.sequences(),
        _ => vec![patterns.stimuli.select(patterns.chain_tests..patterns.stimuli.rows())],
    }
}

/// Such stimuli as patterns that expect nothing.
pub(crate) fn patterns_of(target: &Target, stimuli: &[LogicMatrix]) -> Patterns {
    Patterns::joined(stimuli, target.setup.widths(&target.design), target.setup.clocking().is_some())
}

/// Puts patterns that test the shift before a set's, and credits the loads and unloads. So many of them are chain tests.
pub(crate) fn after_chain_tests(
    target: &Target,
    job: Job,
    first: &LogicMatrix,
    chain_tests: usize,
    set: TestSet,
    stages: &mut Stages,
) -> TestSet {
    if target.scan().is_none() {
        return set;
    }
    let mut set = stages.time("simulate", || job.after(first, set));
    set.patterns.chain_tests = chain_tests;
    stages.time("chain-test", || target.credit(&set.patterns, &mut set.verdicts, &job.options.last_call()));
    set
}

/// Gives the faults that a set does not detect their prior classes.
pub(crate) fn take_over(
    target: &Target,
    classes: &BTreeMap<FaultId, Verdict>,
    set: &mut TestSet,
    options: &flow::Options,
) {
    if classes.is_empty() {
        return;
    }
    let listed: Vec<FaultId> = classes.keys().copied().collect();
    let seen = Job { targets: Some(&listed), ..job(target, options, &|_| {}) }.grade(&set.patterns, false).verdicts;
    for (&class, &prior) in classes {
        let detection = [set.verdicts[class], seen[class]].into_iter().find(|verdict| verdict.pattern().is_some());
        set.verdicts[class] = detection.unwrap_or(prior);
    }
}

/// Some patterns' verdicts, with each detection by the first pattern that makes it, as far as there is time to find that.
/// Compaction may have credited a later one.
pub(crate) fn first_detections(
    target: &Target,
    patterns: &Patterns,
    verdicts: &IndexVec<FaultId, Verdict>,
    options: &flow::Options,
) -> IndexVec<FaultId, Verdict> {
    let first = |both: (&Verdict, Verdict)| match both {
        (Verdict::Detected(_), first @ Verdict::Detected(_)) => first,
        (&known, _) => known,
    };
    verdicts.iter().zip(job(target, options, &|_| {}).grade(patterns, false).verdicts).map(first).collect()
}

impl<'a> Task<'a> {
    pub(crate) fn new(target: &'a Target, progress: &'a dyn Fn(Progress), stages: &mut Stages) -> Self {
        let pulsed = target.scan().and_then(|_| stages.time("model", || target.pulsed()));
        Self { target, pulsed, chosen: None, prior: Prior::default(), progress, checkpoint: &() }
    }

    /// The same task for just these faults, which rise.
    pub(crate) fn on(self, faults: impl Iterator<Item = FaultId>) -> Self {
        Self { chosen: Some(faults.collect()), ..self }
    }

    /// The same task, which goes on from earlier work and shows its own to a checkpoint.
    pub(crate) fn resumed(self, prior: Prior, checkpoint: &'a dyn Checkpoint) -> Self {
        let open = self.target.lowering.faults.ids().filter(|class| !prior.classes.contains_key(class));
        Self { chosen: (!prior.classes.is_empty()).then(|| open.collect()), prior, checkpoint, ..self }
    }

    fn job<'b>(&'b self, options: &'b flow::Options) -> Job<'b> {
        let whole = job(self.target, options, self.progress);
        let (model, faults) =
            self.pulsed.as_ref().map_or((whole.model, whole.faults), |view| (&view.model, &view.faults));
        Job { model, faults, targets: self.chosen.as_deref(), checkpoint: self.checkpoint, ..whole }
    }

    /// Classifies every fault. Those that the chain test will be credited with are `Testable`.
    pub(crate) fn classify(&self, options: &flow::Options, stages: &mut Stages) -> Generated {
        if let Procedure::Sequences(_) = self.target.setup.procedure() {
            return self.classify_sequences(options, stages);
        }
        let known = self.prior.stimuli.first().filter(|stimuli| stimuli.rows() > 0);
        let mut generated = atpg_sat_generate::search(self.job(options), known, stages);
        let verdicts = &mut generated.classes.verdicts;
        // The cause that an earlier run did not find is sought again, with those of this run.
        self.prior.classes.iter().for_each(|(&class, &prior)| verdicts[class] = prior);
        if self.target.scan().is_none() {
            atpg_sat_generate::analyze(self.job(options), &mut generated.classes, stages);
            return generated;
        }
        self.target.shown_by_chain_test().into_iter().for_each(|(class, _)| verdicts[class] = Verdict::Testable);
        let undecided =
            verdicts.iter_mut_enumerated().filter(|(_, verdict)| **verdict == Verdict::Untestable(Blocker::Undecided));
        stages.time("untestability", || self.target.analyze_untestable(undecided.collect(), options));
        generated
    }

    /// A fault that is redundant under full scan has no sequence either, so those are found first.
    fn classify_sequences(&self, options: &flow::Options, stages: &mut Stages) -> Generated {
        let job = self.job(options);
        let found = stages.time("redundancy", || {
            let View { model, faults } = &self.target.under_full_scan();
            // The chosen engine is for the frames.
            let (engine, half) = (flow::EngineKind::Auto, options.in_half_the_time());
            let options = &flow::Options { engine, random: true, drop: true, backtracks: None, ..half };
            let job = Job { model, faults, options, checkpoint: &(), ..job };
            atpg_sat_generate::classify(job, None, &mut Stages::default()).classes.verdicts
        });
        let if_redundant = |verdict| if let Verdict::Redundant(_) = verdict { verdict } else { Verdict::Undetected };
        let mut known: IndexVec<FaultId, Verdict> = found.into_iter().map(if_redundant).collect();
        self.prior.classes.iter().for_each(|(&class, &prior)| known[class] = prior);
        let mut generated = atpg_sat_sequence::classify(job, known, &self.prior.stimuli, stages);
        for verdict in &mut generated.classes.verdicts {
            if matches!(verdict, Verdict::Untestable(_)) && self.target.is_beyond_induction() {
                *verdict = Verdict::Undetected;
            }
        }
        generated
    }

    /// Finds few patterns that detect all faults that have a test.
    pub(crate) fn conclude(&self, mut generated: Generated, options: &flow::Options, stages: &mut Stages) -> TestSet {
        // Nothing that follows may rely on what was only said.
        let verdicts = &mut generated.classes.verdicts;
        let withdraw = |&class: &FaultId| (class, std::mem::replace(&mut verdicts[class], Verdict::Undetected));
        let classes: BTreeMap<FaultId, Verdict> = self.prior.classes.keys().map(withdraw).collect();
        let mut set = match self.target.setup.procedure() {
            Procedure::Sequences(_) => atpg_sat_sequence::finish(self.job(options), generated, stages),
            _ => atpg_sat_compact::finish(self.job(options), generated, stages),
        };
        if let Some((_, shifting)) = self.target.scan() {
            let job = job(self.target, options, self.progress);
            set = after_chain_tests(self.target, job, &shifting.stimuli, shifting.chain_tests, set, stages);
        }
        take_over(self.target, &classes, &mut set, options);
        set.is_late |= options.is_out_of_time();
        set
    }
}
