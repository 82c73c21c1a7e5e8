//! Wherever a deadline falls, the result is true. No test here depends on where that is.

use atpg_sat_compact::{compact, relax};
use atpg_sat_flow::{Checkpoint, Effort, Fill, Job, Options, Snapshot, Stages, Stimuli, TestSet, grade, grade_until};
use atpg_sat_generate::search;
use atpg_sat_model::{Deadline, FaultId, FaultList, Lowering, Model, ModelBuilder, StatePair, StopToken};
use atpg_sat_netlist::{Logic, LogicMatrix, Setup};
use atpg_sat_testkit::{divider, random_design};
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// The faults that a set detects, once each of its claims is checked.
fn confirmed(model: &Model, faults: &FaultList, set: &TestSet) -> Vec<FaultId> {
    let options = Options::default();
    let job = Job::new(model, faults, &options, &|_| {});
    let whole = job.simulate(set.patterns.stimuli.clone());
    assert_eq!(whole.patterns.responses, set.patterns.responses);
    for row in 0..set.patterns.stimuli.rows() {
        let alone = job.simulate(set.patterns.stimuli.select([row])).verdicts;
        assert!(
            faults.ids().all(|fault| set.verdicts[fault].pattern() != Some(row) || alone[fault].pattern().is_some())
        );
    }
    faults.ids().filter(|&fault| whole.verdicts[fault].pattern().is_some()).collect()
}

#[test]
fn a_deadline_in_any_step_loses_no_fault_and_leaves_true_verdicts() {
    let design = random_design(3, 30, 400);
    let Lowering { model, faults, .. } = Lowering::full_scan(&design, &Setup::new(&design, &[]).unwrap());
    let given = crate::generate(&model, &faults, &Options { effort: Effort::Fast, ..Options::default() });
    let (all, mut stages) = (confirmed(&model, &faults, &given), Stages::default());
    for step in 0..45 {
        let fill = [Fill::Random, Fill::With(Logic::X), Fill::With(Logic::Zero)][step % 3];
        let limit = Duration::from_micros((30.0 * 1.2_f64.powi(step as i32)) as u64);
        let options = || Options {
            fill,
            deadline: Deadline { at: Some(Instant::now() + limit), stop: None },
            grace: limit / 40,
            ..Options::default()
        };
        confirmed(&model, &faults, &crate::generate(&model, &faults, &options()));
        for compacts in [true, false] {
            let options = options();
            let (job, stimuli) = (Job::new(&model, &faults, &options, &|_| {}), &given.patterns.stimuli);
            let set = if compacts { compact(job, stimuli, &mut stages) } else { relax(job, stimuli, &mut stages) };
            assert_eq!(confirmed(&model, &faults, &set), all, "{limit:?}");
            assert!(set.is_late || all.iter().all(|&fault| set.verdicts[fault].pattern().is_some()), "{limit:?}");
        }
    }
}

/// Always wants the work, and records each state's patterns and proofs.
#[derive(Default)]
struct Eager(Mutex<Vec<(LogicMatrix, Vec<FaultId>)>>);

impl Checkpoint for Eager {
    fn is_due(&self) -> bool {
        true
    }

    fn save(&self, Snapshot { stimuli, classes }: Snapshot) {
        let proved = classes.unwrap().proofs.keys().copied().collect();
        self.0.lock().unwrap().push((stimuli[0].clone(), proved));
    }
}

#[test]
fn what_a_batch_has_found_is_saved_before_it_ends() {
    let ((model, faults), eager) = (divider(3), Eager::default());
    let (options, reports) = (Options { random: false, ..Options::default() }, Mutex::new(Vec::new()));
    let progress = |_| reports.lock().unwrap().push(eager.0.lock().unwrap().len());
    let job = Job { checkpoint: &eager, ..Job::new(&model, &faults, &options, &progress) };
    let verdicts = search(job, None, &mut Stages::default()).classes.verdicts;

    let (states, first_batch) = (eager.0.lock().unwrap().clone(), reports.lock().unwrap()[0]);
    assert!(states[..first_batch].iter().any(|(stimuli, proved)| stimuli.rows() > 0 && !proved.is_empty()));
    assert!(states.iter().flat_map(|(_, proved)| proved).all(|&fault| verdicts[fault].is_proof()));
    let detected = |stimuli: &LogicMatrix| {
        job.simulate(stimuli.clone()).verdicts.iter().filter_map(|verdict| verdict.pattern()).count()
    };
    let most = states[..first_batch].iter().map(|(stimuli, _)| detected(stimuli)).max().unwrap();
    assert!(2 * most > detected(&states[first_batch].0));
}

#[test]
fn grading_that_is_stopped_misses_detections_but_has_every_response() {
    for is_sequential in [false, true] {
        // The output follows the state, which follows the input.
        let mut builder = ModelBuilder::with_capacity(0);
        let (input, state) = (builder.input(None), builder.input(None));
        let (output, next) = (builder.buffer(state), builder.buffer(input));
        [output, next].into_iter().for_each(|line| builder.output(line));
        if is_sequential {
            builder.pair(StatePair { next: 1, present: 1 });
        }
        let (model, map) = builder.finish();
        let faults: FaultList = [[map.stuck(output, false)][..].into()].into_iter().collect();
        let (isa, stop, random) =
            (Default::default(), StopToken::default(), |count| Stimuli::Random { count, seed: 1 });
        stop.stop();
        let deadline = Deadline { at: None, stop: Some(stop) };
        let whole = grade(&model, &faults, random(2000), true, isa, &|_| {});
        let stopped = grade_until(&model, &faults, random(2000), true, isa, &|_| {}, &deadline);
        assert!(whole.verdicts[0].pattern().is_some() && stopped.verdicts[0].pattern().is_none());
        let [stopped, whole] = [stopped, whole].map(|grade| grade.patterns.unwrap());
        assert!(stopped.responses == whole.responses && whole.numbers.len() == 2000);
        grade_until(&model, &faults, random(u32::MAX), false, isa, &|_| panic!("it goes on"), &deadline);
    }
}
