//! Compaction, relaxation and the lower bound, on models with every kind of set-up.

use crate::generate;
use atpg_sat_compact::{compact, relax};
use atpg_sat_flow::{Effort, Fill, Job, Options, Stages, TestSet};
use atpg_sat_model::{FaultId, FaultList, Lowering, Model, Op};
use atpg_sat_netlist::{Logic, LogicMatrix, Setup};
use atpg_sat_testkit::{
    TestRng, all_stimuli, detects, keeps_constraints, random_cell_design, random_design, random_model, respond,
};

fn models(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (u64, Model, FaultList)> {
    seeds.map(|seed| {
        let design = match seed % 3 {
            0 => {
                let (model, faults) = random_model(seed);
                return (seed, model, faults);
            }
            1 => random_cell_design(seed, 9),
            _ => random_design(seed, 6, 25),
        };
        let Lowering { model, faults, .. } =
            Lowering::full_scan(&design, &Setup::new(&design, &[("i0".into(), true)][..seed as usize % 2]).unwrap());
        (seed, model, faults)
    })
}

fn rows(matrix: &LogicMatrix) -> Vec<Vec<Logic>> {
    (0..matrix.rows()).map(|row| matrix.row(row).collect()).collect()
}

fn detected(model: &Model, faults: &FaultList, stimuli: &[Vec<Logic>]) -> Vec<FaultId> {
    faults.ids().filter(|&fault| stimuli.iter().any(|stimulus| detects(model, stimulus, faults.get(fault)))).collect()
}

fn assert_keeps(model: &Model, faults: &FaultList, before: &[FaultId], set: &TestSet, seed: u64) {
    let stimuli = rows(&set.patterns.stimuli);
    let after = detected(model, faults, &stimuli);
    assert!(before.iter().all(|fault| after.contains(fault)), "seed {seed}");
    assert!(faults.ids().all(|fault| set.verdicts[fault].pattern().is_some() == after.contains(&fault)), "seed {seed}");
    assert!(
        stimuli.iter().map(|stimulus| respond(model, stimulus, Default::default())).eq(rows(&set.patterns.responses)),
        "seed {seed}"
    );
}

#[test]
fn no_fault_of_anyones_patterns_is_lost() {
    let (mut saved_patterns, mut saved_bits) = (0, 0);
    for (seed, model, faults) in models(0..150) {
        let (mut rng, mut given) = (TestRng::new(seed), LogicMatrix::new(model.inputs().len()));
        (0..30).for_each(|_| given.push(&rng.stimulus(given.width(), seed % 4 == 0)));
        let before = detected(&model, &faults, &rows(&given));
        let fill =
            [Fill::Random, Fill::With(Logic::Zero), Fill::With(Logic::One), Fill::With(Logic::X), Fill::Adjacent]
                [rng.below(5)];
        let options =
            Options { effort: [Effort::Fast, Effort::Normal][rng.below(2)], fill, seed, ..Options::default() };
        let job = Job::new(&model, &faults, &options, &|_| {});
        let compacted = compact(job, &given, &mut Stages::default());
        assert_keeps(&model, &faults, &before, &compacted, seed);
        assert!(
            rows(&compacted.patterns.stimuli).iter().all(|stimulus| keeps_constraints(&model, stimulus)),
            "seed {seed}"
        );
        assert!(fill == Fill::With(Logic::X) || !compacted.patterns.stimuli.has_unknowns());
        saved_patterns += 30 - compacted.patterns.stimuli.rows();

        let options = Options { fill: Fill::With(Logic::X), ..options.clone() };
        let relaxed = relax(Job { options: &options, ..job }, &given, &mut Stages::default());
        assert_keeps(&model, &faults, &before, &relaxed, seed);
        for (old, new) in rows(&given).into_iter().zip(rows(&relaxed.patterns.stimuli)) {
            assert_eq!(keeps_constraints(&model, &old), keeps_constraints(&model, &new), "seed {seed}");
            for (column, (old, new)) in old.into_iter().zip(new).enumerate() {
                assert!(
                    new == old || (new == Logic::X && model.node(model.inputs()[column]).op() == Op::Input),
                    "seed {seed}"
                );
            }
        }
        saved_bits += given.specified_bits() - relaxed.patterns.stimuli.specified_bits();
    }
    assert!(saved_patterns > 150 * 20 && saved_bits > 150 * 60, "{saved_patterns} {saved_bits}");
}

/// Whether this many patterns can detect the faults, each given as the set of its tests.
fn can_cover(faults: &[u128], patterns: usize) -> bool {
    let Some(&hardest) = faults.iter().min_by_key(|tests| tests.count_ones()) else { return true };
    let rest = |test: u32| faults.iter().copied().filter(|tests| tests >> test & 1 == 0).collect::<Vec<u128>>();
    patterns > 0 && (0..128).filter(|test| hardest >> test & 1 == 1).any(|test| can_cover(&rest(test), patterns - 1))
}

#[test]
fn the_lower_bound_never_exceeds_the_true_minimum() {
    let (mut tried, mut proved) = (0, 0);
    for (seed, model, faults) in models(0..90).filter(|(_, model, _)| model.inputs().len() <= 6) {
        let options = Options { effort: Effort::Max, seed, ..Options::default() };
        let set = generate(&model, &faults, &options);
        let tests = |fault| {
            all_stimuli(model.inputs().len())
                .fold(0, |tests, stimulus| tests << 1 | u128::from(detects(&model, &stimulus, faults.get(fault))))
        };
        let testable: Vec<u128> = faults.ids().map(tests).filter(|&tests| tests != 0).collect();
        let bound = set.lower_bound.unwrap();
        assert_eq!(detected(&model, &faults, &rows(&set.patterns.stimuli)).len(), testable.len(), "seed {seed}");
        assert!(bound == 0 || !can_cover(&testable, bound - 1), "seed {seed}");
        (tried, proved) = (tried + 1, proved + usize::from(bound == set.patterns.stimuli.rows()));
    }
    assert!(2 * proved > tried, "{proved} of {tried}");
}
