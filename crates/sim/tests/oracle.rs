//! The simulator against one pattern at a time, on every instruction set.

use atpg_sat_model::{FaultId, Op, Testability};
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::{Block, Isa, LANES, Probe, Readers, Simulator, Word};
use atpg_sat_testkit::{TestRng, detects, keeps_constraints, random_model, respond, sets};

fn random_rows(rng: &mut TestRng, width: usize, rows: usize, unknowns: bool) -> LogicMatrix {
    let mut matrix = LogicMatrix::new(width);
    (0..rows).for_each(|_| matrix.push(&rng.stimulus(width, unknowns)));
    matrix
}

#[test]
fn lanes_and_responses_agree_with_the_oracle() {
    let mut detections = 0;
    for seed in 0..300 {
        let (model, list) = random_model(seed);
        let mut rng = TestRng::new(seed);
        let rows = if seed % 20 == 0 { LANES } else { 1 + rng.below(70) };
        let matrix = random_rows(&mut rng, model.inputs().len(), rows, seed % 3 == 0);
        let stimuli: Vec<Vec<Logic>> = (0..rows).map(|row| matrix.row(row).collect()).collect();
        let faults: Vec<FaultId> = list.ids().filter(|_| !rng.one_in(5)).collect();
        let mut expected = Vec::new();
        for &fault in &faults {
            let mut lanes = Block::NONE;
            (0..rows)
                .filter(|&lane| detects(&model, &stimuli[lane], list.get(fault)))
                .for_each(|lane| lanes.insert(lane));
            expected.extend((!lanes.is_empty()).then_some((fault, lanes)));
        }
        detections += expected.len();
        let enough = Block::first(rng.below(rows + 1));
        for isa in Isa::available() {
            let mut simulator = Simulator::new(&model, isa);
            simulator.load(&Word::from_rows(&matrix, 0));
            assert_eq!(simulator.detect(&list, &faults, Block::NONE, |lanes| *lanes), expected, "seed {seed}");

            let partial = simulator.detect(&list, &faults, enough, |lanes| *lanes);
            assert_eq!(partial.len(), expected.len(), "seed {seed}");
            for ((_, some), (_, all)) in partial.iter().zip(&expected) {
                assert!((*some & !*all).is_empty(), "seed {seed}");
                assert!(some == all || !(*some & enough).is_empty(), "seed {seed}");
            }

            let responses = simulator.responses().rows(Block::first(rows));
            for (row, stimulus) in stimuli.iter().enumerate() {
                assert!(responses.row(row).eq(respond(&model, stimulus, Default::default())), "seed {seed}");
            }
        }
    }
    assert!(detections > 5000);
}

#[test]
fn rows_survive_the_trip_through_a_word() {
    let mut rng = TestRng::new(1);
    for (width, rows) in [(0, 3), (1, 1), (63, 65), (64, 512), (130, 700)] {
        let matrix = random_rows(&mut rng, width, rows, rows % 2 == 0);
        let mut back = LogicMatrix::new(width);
        for first in (0..rows).step_by(LANES) {
            let word = Word::from_rows(&matrix, first);
            back.append(&word.rows(word.lanes));
        }
        assert_eq!(back, matrix);
    }
}

#[test]
fn a_fault_changes_just_the_lanes_that_have_what_it_requires() {
    let mut changed = 0;
    for seed in 0..300 {
        let (model, list) = random_model(seed);
        let matrix = random_rows(&mut TestRng::new(seed), model.inputs().len(), 20, seed % 3 == 0);
        let mut simulator = Simulator::new(&model, Isa::default());
        simulator.load(&Word::from_rows(&matrix, 0));
        for fault in list.ids().map(|id| list.get(id)).filter(|fault| !fault.requires.is_empty()) {
            let is_met = |&lane: &usize| sets(&model, &matrix.row(lane).collect::<Vec<Logic>>(), fault.requires);
            let met = (0..matrix.rows()).filter(is_met).fold(Block::NONE, |all, lane| all | Block::only(lane));
            let mut expected = simulator.changes(fault.sites.into());
            expected.iter_mut().for_each(|(_, lanes)| *lanes &= met);
            expected.retain(|(_, lanes)| !lanes.is_empty());
            assert_eq!(simulator.changes(fault), expected, "seed {seed}: {fault:?}");
            changed += expected.len();
        }
    }
    assert!(changed > 1000);
}

#[test]
fn a_probe_agrees_with_the_oracle_and_its_support_is_a_test() {
    let mut conditioned = 0;
    for seed in 0..400 {
        let ((model, list), mut rng) = (random_model(seed), TestRng::new(seed));
        let (readers, costs, width) = (Readers::new(&model), Testability::new(&model), model.inputs().len());
        let mut probe = Probe::new(&model, &readers);
        for _ in 0..8 {
            let mut stimulus = rng.stimulus(width, seed % 3 == 0);
            let is_held = |&column: &usize| model.node(model.inputs()[column]).op() != Op::Input;
            (0..width).filter(is_held).for_each(|column| stimulus[column] = Logic::X);
            probe.load(&stimulus);
            for fault in list.ids().map(|id| list.get(id)) {
                let Some(columns) = probe.support(fault, &costs) else {
                    assert!(!detects(&model, &stimulus, fault), "seed {seed}: {fault:?}");
                    assert!(probe.outputs(fault, 2).is_empty(), "seed {seed}: {fault:?}");
                    continue;
                };
                assert_eq!(probe.is_valid(), detects(&model, &stimulus, fault), "seed {seed}: {fault:?}");
                let mut cube = vec![Logic::X; width];
                columns.into_iter().for_each(|column| cube[column as usize] = stimulus[column as usize]);
                // A support leaves the constraints to its caller.
                assert!(detects(&model, &cube, fault) || !keeps_constraints(&model, &cube), "seed {seed}: {fault:?}");
                conditioned += usize::from(!fault.requires.is_empty());
            }
        }
    }
    assert!(conditioned > 1000);
}
