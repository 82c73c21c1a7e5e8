//! Generating a circuit's tests, under full scan, through chains or without scan.

use super::checkpoint::{PartSaver, Saver};
use super::deepening::{Deepening, Deeper};
use super::stock::Stock;
use crate::target::{Record, Target, View};
use atpg_sat_flow::{self as flow, Checkpoint, Classes, Effort, Generated, Job, Progress, Stages, TestSet};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Blocker, Patterns, Procedure, Schedule, Verdict, control_nets};
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeMap;

/// A search has shown that its model has no test for such a fault.
const UNDECIDED: Verdict = Verdict::Untestable(Blocker::Undecided);

/// What earlier runs have left.
#[derive(Debug)]
pub(crate) struct Prior {
    pub(crate) stock: Stock,
    /// The classes that are said to have no test.
    pub(crate) classes: BTreeMap<FaultId, Verdict>,
}

/// What the searches have found.
pub(crate) struct Found {
    /// A fault is `Detected` by the stimuli of the shortest schedule, and `Testable` if other patterns will detect it.
    pub(crate) classes: Classes,
    pub(crate) stock: Stock,
    pub(crate) work: flow::Work,
    pub(crate) deeper: Deeper,
    /// The patterns that are kept, with what they detect.
    kept: Option<TestSet>,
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
    saver: Option<&'a Saver<'a>>,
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
    let seen = target.grader(options, Some(&listed)).grade(&set.patterns, Record::Nothing).verdicts;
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
    verdicts.iter().zip(target.grader(options, None).grade(patterns, Record::Nothing).verdicts).map(first).collect()
}

impl<'a> Task<'a> {
    pub(crate) fn new(target: &'a Target, progress: &'a dyn Fn(Progress), stages: &mut Stages) -> Self {
        let pulsed = target.scan().and_then(|_| stages.time("model", || target.pulsed()));
        let prior = Prior { stock: Stock::new(target), classes: BTreeMap::new() };
        Self { target, pulsed, chosen: None, prior, progress, saver: None }
    }

    /// The same task for just these faults, which rise.
    pub(crate) fn on(self, faults: impl Iterator<Item = FaultId>) -> Self {
        Self { chosen: Some(faults.collect()), ..self }
    }

    /// The same task, which goes on from earlier work and saves its own.
    pub(crate) fn resumed(self, prior: Prior, saver: &'a Saver<'a>) -> Self {
        let open = self.target.lowering.faults.ids().filter(|class| !prior.classes.contains_key(class));
        Self { chosen: (!prior.classes.is_empty()).then(|| open.collect()), prior, saver: Some(saver), ..self }
    }

    fn checkpoint<'b>(&'b self, stock: &'b Stock, schedule: Schedule) -> PartSaver<'b> {
        PartSaver { saver: self.saver, stock, schedule }
    }

    /// A job in the shortest schedule.
    fn job<'b>(
        &'b self,
        options: &'b flow::Options,
        targets: Option<&'b [FaultId]>,
        checkpoint: &'b dyn Checkpoint,
    ) -> Job<'b> {
        let whole = self
            .pulsed
            .as_ref()
            .map_or(self.target.job(options, self.progress), |view| view.job(options, self.progress));
        Job { targets, checkpoint, ..whole }
    }

    /// Classifies every fault.
    pub(crate) fn classify(&self, options: &flow::Options, stages: &mut Stages) -> Found {
        let (target, shortest) = (self.target, self.target.setup.shortest_schedule());
        let has_kept = self.prior.stock.kept.stimuli.rows() > 0;
        let kept = has_kept.then(|| stages.time("simulate", || self.simulate_kept(options)));
        let Generated { stimuli, classes, work } = match target.setup.procedure() {
            Procedure::Sequences(_) => self.classify_sequences(options, stages),
            _ => self.search(kept.as_ref(), options, stages),
        };
        let mut found = Found { classes, stock: self.prior.stock.clone(), work, deeper: Deeper::new(), kept };
        found.stock.parts.insert(shortest, stimuli);
        match target.setup.procedure() {
            Procedure::Sequences(_) => {}
            Procedure::FullScan if !target.setup.is_at_speed() => {
                atpg_sat_generate::analyze(self.job(options, None, &()), &mut found.classes, stages);
            }
            _ => self.follow_up(&mut found, options, stages),
        }
        found
    }

    /// The kept patterns, but for those that no chip may be given.
    fn simulate_kept(&self, options: &flow::Options) -> TestSet {
        let kept = &self.prior.stock.kept;
        let invalid = self.target.grader(options, Some(&[])).grade(kept, Record::Nothing).invalid;
        let valid = kept.select((0..kept.stimuli.rows()).filter(|row| invalid.binary_search(row).is_err()));
        self.target.grader(options, self.chosen.as_deref()).simulate(&valid, Record::Compared)
    }

    /// The search in the shortest schedule, for the faults that no kept pattern detects.
    fn search(&self, kept: Option<&TestSet>, options: &flow::Options, stages: &mut Stages) -> Generated {
        let (stock, shortest) = (&self.prior.stock, self.target.setup.shortest_schedule());
        let (open, checkpoint) = (self.open_beside(kept), self.checkpoint(stock, shortest));
        let known = stock.part(shortest).first().filter(|stimuli| stimuli.rows() > 0);
        let mut generated = atpg_sat_generate::search(self.job(options, open.as_deref(), &checkpoint), known, stages);
        let verdicts = &mut generated.classes.verdicts;
        // The cause that an earlier run did not find is sought again, with those of this run.
        self.prior.classes.iter().for_each(|(&class, &prior)| verdicts[class] = prior);
        let shown = self.target.shown_by_chain_test().into_iter().map(|(class, _)| class);
        shown
            .chain(kept.map(TestSet::detected).unwrap_or_default())
            .for_each(|class| verdicts[class] = Verdict::Testable);
        generated
    }

    /// The faults to work on that a set does not detect, unless those are all.
    fn open_beside(&self, set: Option<&TestSet>) -> Option<Vec<FaultId>> {
        let Some(set) = set else { return self.chosen.clone() };
        let chosen = self.chosen.clone().unwrap_or_else(|| set.verdicts.indices().collect());
        Some(chosen.into_iter().filter(|&class| set.verdicts[class].pattern().is_none()).collect())
    }

    /// Gives each fault without a shortest test a longer one, or finds why it has none.
    fn follow_up(&self, found: &mut Found, options: &flow::Options, stages: &mut Stages) {
        let (&Self { target, progress, saver, .. }, verdicts) = (self, &mut found.classes.verdicts);
        let (deepening, mut hopeful) = (Deepening { target, options, progress, saver }, Vec::new());
        if target.gains_from_cycles {
            let undecided = verdicts.indices().filter(|&class| verdicts[class] == UNDECIDED).collect();
            hopeful = stages.time("untestability", || deepening.hopeful(undecided));
        }
        let is_suspect = |(class, verdict): &(FaultId, &mut Verdict)| {
            **verdict == UNDECIDED && hopeful.binary_search(class).is_err()
        };
        let suspects: Vec<_> = verdicts.iter_mut_enumerated().filter(is_suspect).collect();
        stages.time("untestability", || match target.setup.is_at_speed() {
            _ if suspects.is_empty() => {}
            true => target.analyze_transitions(suspects, options),
            false => target.analyze_captures(suspects, options),
        });
        if target.gains_from_cycles {
            found.deeper = stages.time("cycles", || deepening.run(hopeful, verdicts, &mut found.stock));
        }
    }

    /// A fault that is redundant under full scan has no sequence either, so those are found first.
    fn classify_sequences(&self, options: &flow::Options, stages: &mut Stages) -> Generated {
        let checkpoint = self.checkpoint(&self.prior.stock, Schedule::SINGLE);
        let job = self.job(options, self.chosen.as_deref(), &checkpoint);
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
        if self.target.is_beyond_induction() {
            // A fault that changes no settled value can still put a glitch on a clock or a reset.
            let (design, is_control) = (&self.target.design, control_nets(&self.target.design));
            let is_on_the_way =
                |class| is_control[design.site_net(self.target.lowering.map.representative(class).site)];
            known.indices().filter(|&class| is_on_the_way(class)).for_each(|class| known[class] = Verdict::Undetected);
        }
        self.prior.classes.iter().for_each(|(&class, &prior)| known[class] = prior);
        let mut generated = atpg_sat_sequence::classify(job, known, self.prior.stock.part(Schedule::SINGLE), stages);
        for verdict in &mut generated.classes.verdicts {
            if matches!(verdict, Verdict::Untestable(_)) && self.target.is_beyond_induction() {
                *verdict = Verdict::Undetected;
            }
        }
        generated
    }

    /// Finds few patterns that detect all faults that have a test.
    pub(crate) fn conclude(&self, found: Found, options: &flow::Options, stages: &mut Stages) -> TestSet {
        let (Found { mut classes, mut stock, work, deeper, kept }, target) = (found, self.target);
        // Through chains each pattern costs a whole load, so even fast effort does something for a small set.
        let is_light = options.effort == Effort::Fast && target.scan().is_some();
        let options =
            &flow::Options { effort: if is_light { Effort::Light } else { options.effort }, ..options.clone() };
        // Nothing that follows may rely on what was only said.
        let withdraw = |&class: &FaultId| (class, std::mem::replace(&mut classes.verdicts[class], Verdict::Undetected));
        let mut unchecked: BTreeMap<FaultId, Verdict> = self.prior.classes.keys().map(withdraw).collect();
        let (shortest, open) = (target.setup.shortest_schedule(), self.open_beside(kept.as_ref()));
        let generated = Generated { stimuli: stock.parts.remove(&shortest).unwrap_or_default(), classes, work };
        let checkpoint = self.checkpoint(&stock, shortest);
        let job = self.job(options, open.as_deref(), &checkpoint);
        let mut set = match target.setup.procedure() {
            Procedure::Sequences(_) => atpg_sat_sequence::finish(job, generated, stages),
            _ => target.roll_up(shortest, atpg_sat_compact::finish(job, generated, stages)),
        };
        if let Some(mut first) = stages.time("simulate", || self.first_patterns(kept, options)) {
            // Other patterns than those of its own search may detect a fault that was given up.
            let aborted = set.verdicts.iter_enumerated().filter(|(_, verdict)| matches!(verdict, Verdict::Aborted(_)));
            unchecked.extend(aborted.filter(|_| !deeper.is_empty()).map(|(class, &verdict)| (class, verdict)));
            first.append(set);
            set = first;
        }
        for (schedule, detected) in deeper.into_iter().filter(|(_, detected)| !detected.is_empty()) {
            let mut verdicts = index_vec![Verdict::Undetected; set.verdicts.len()];
            detected.iter().for_each(|&(class, row)| verdicts[class] = Verdict::Detected(row));
            let targets: Vec<FaultId> = detected.into_iter().map(|(class, _)| class).collect();
            let generated = Generated { stimuli: stock.part(schedule).to_vec(), classes: verdicts.into(), work };
            let job = Job { targets: Some(&targets), ..target.job(options, self.progress) };
            let part = target.with_schedule(schedule, job, |job| atpg_sat_compact::finish(job, generated, stages));
            set.append(target.roll_up(schedule, part));
        }
        if target.scan().is_some() {
            stages.time("chain-test", || target.credit(&set.patterns, &mut set.verdicts, &options.last_call()));
        }
        take_over(target, &unchecked, &mut set, options);
        set.is_late |= options.is_out_of_time();
        set
    }

    /// The patterns that test the shift, and then those that are kept.
    fn first_patterns(&self, kept: Option<TestSet>, options: &flow::Options) -> Option<TestSet> {
        let Some((_, shifting)) = self.target.scan() else { return kept };
        let patterns = self.target.patterns_of(Schedule::SINGLE, std::slice::from_ref(&shifting.stimuli));
        let mut set = self
            .target
            .grader(options, None)
            .simulate(&Patterns { chain_tests: shifting.chain_tests, ..patterns }, Record::All);
        // What they miss for lack of time, the others detect.
        set.is_ungraded = false;
        kept.into_iter().for_each(|kept| set.append(kept));
        Some(set)
    }
}
