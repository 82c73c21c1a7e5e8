//! The methods for hard circuits.

use crate::generate;
use atpg_sat_flow::{Effort, Options};
use atpg_sat_model::{FaultList, Line, ModelBuilder};
use atpg_sat_netlist::{Logic, Proof, Verdict};
use atpg_sat_testkit::{deep_random_model, detects, divider};

fn fast() -> Options {
    Options { effort: Effort::Fast, ..Options::default() }
}

#[test]
fn exhaustion_gives_the_classes_that_the_searches_give_under_any_set_up() {
    let mut proofs = 0;
    for seed in 0..150 {
        let (model, faults) = deep_random_model(seed);
        let tests = generate(&model, &faults, &Options { seed, ..fast() });
        // Without the random phase, no circuit counts as hard.
        let searched = generate(&model, &faults, &Options { random: false, ..fast() }).verdicts;
        for (fault, &verdict) in tests.verdicts.iter_enumerated() {
            assert_eq!(verdict.class(), searched[fault].class(), "seed {seed}: {:?}", faults.get(fault));
            let stimulus = |row: usize| tests.patterns.stimuli.row(row).collect::<Vec<Logic>>();
            assert!(verdict.pattern().is_none_or(|row| detects(&model, &stimulus(row), faults.get(fault))));
            proofs += usize::from(verdict == Verdict::Redundant(Proof::Exhaustion));
        }
    }
    assert!(proofs > 500, "{proofs}");
}

#[test]
fn exhaustion_finds_the_one_test_among_all_patterns() {
    for wanted in [0, 0x1_ffff, 0x0_a5c3, 0x1_0000, 0x1ff] {
        let mut builder = ModelBuilder::with_capacity(0);
        let bits: Vec<Line> = (0..17).map(|bit| builder.input(None) ^ (wanted >> bit & 1 == 0)).collect();
        let all = builder.and(&bits);
        let end = (0..1100).fold(all, |line, _| builder.xor(&[line, bits[0]]));
        builder.output(end);
        let (model, map) = builder.finish();
        let faults: FaultList = [[map.stuck(all, false)][..].into()].into_iter().collect();
        let tests = generate(&model, &faults, &fast());
        assert!(tests.patterns.stimuli.row(0).eq((0..17).map(|bit| Logic::from(wanted >> bit & 1 == 1))));
    }
}

#[test]
fn a_divider_leaves_no_fault_open_at_any_thread_count() {
    let (model, faults) = divider(24);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| generate(&model, &faults, &fast()))
    });
    assert!(one.verdicts.iter().all(|verdict| matches!(verdict, Verdict::Detected(_) | Verdict::Redundant(_))));
    assert!(one.verdicts.raw.contains(&Verdict::Redundant(Proof::Invariant)));
    assert!(one.verdicts == three.verdicts && one.patterns.stimuli == three.patterns.stimuli);
}
