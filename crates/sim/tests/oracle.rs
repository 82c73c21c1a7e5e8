//! The simulator against one pattern at a time, on every instruction set.

use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::{Block, Isa, LANES, Simulator, Word};
use atpg_sat_testkit::{Dice, detects, random_model, respond};

fn random_rows(dice: &mut Dice, width: usize, rows: usize, unknowns: bool) -> LogicMatrix {
    let mut matrix = LogicMatrix::new(width);
    (0..rows).for_each(|_| matrix.push(&dice.stimulus(width, unknowns)));
    matrix
}

#[test]
fn lanes_and_responses_agree_with_the_oracle() {
    let mut detections = 0;
    for seed in 0..300 {
        let (model, list) = random_model(seed);
        let mut dice = Dice::new(seed);
        let rows = if seed % 20 == 0 { LANES } else { 1 + dice.below(70) };
        let matrix = random_rows(&mut dice, model.inputs().len(), rows, seed % 3 == 0);
        let stimuli: Vec<Vec<Logic>> = (0..rows).map(|row| matrix.row(row).collect()).collect();
        let faults: Vec<FaultId> = list.ids().filter(|_| !dice.one_in(5)).collect();
        let mut expected = Vec::new();
        for &fault in &faults {
            let mut lanes = Block::NONE;
            (0..rows)
                .filter(|&lane| detects(&model, &stimuli[lane], list.get(fault)))
                .for_each(|lane| lanes.insert(lane));
            expected.extend((!lanes.is_empty()).then_some((fault, lanes)));
        }
        detections += expected.len();
        let enough = Block::first(dice.below(rows + 1));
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
    let mut dice = Dice::new(1);
    for (width, rows) in [(0, 3), (1, 1), (63, 65), (64, 512), (130, 700)] {
        let matrix = random_rows(&mut dice, width, rows, rows % 2 == 0);
        let mut back = LogicMatrix::new(width);
        for first in (0..rows).step_by(LANES) {
            let word = Word::from_rows(&matrix, first);
            back.append(&word.rows(word.lanes));
        }
        assert_eq!(back, matrix);
    }
}
