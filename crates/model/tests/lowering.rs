//! The lowering and the collapsing against the design's own plain simulator.

use atpg_sat_check::Machine;
use atpg_sat_model::{Lowering, StatePair};
use atpg_sat_netlist::StuckAt;
use atpg_sat_testkit::{Dice, random_design, respond};

#[test]
fn every_fault_responds_as_its_class_does_in_the_model() {
    for seed in 0..300 {
        let design = random_design(seed, 5, 5 + seed as usize % 25);
        let Lowering { model, faults, map } = Lowering::full_scan(&design);
        let mut dice = Dice::new(seed);
        let stimuli: Vec<_> = (0..12).map(|row| dice.stimulus(5, row % 2 == 0)).collect();
        let mut sizes = vec![0; faults.len()];
        for fault in design.sites().flat_map(|site| [false, true].map(|value| StuckAt { site, value })) {
            let class = map.class(&design, fault);
            sizes[class.index()] += 1;
            for stimulus in &stimuli {
                let expected = Machine::run(&design, stimulus, Some(fault)).response();
                assert_eq!(respond(&model, stimulus, faults.get(class)), expected, "seed {seed}: {fault:?}");
            }
        }
        for class in faults.ids() {
            assert_eq!(map.size(class), sizes[class.index()]);
            assert_eq!(map.class(&design, map.representative(class)), class);
        }
        for stimulus in &stimuli {
            assert_eq!(respond(&model, stimulus, &[]), Machine::run(&design, stimulus, None).response());
        }
    }
}

#[test]
fn flip_flops_become_pairs_of_the_last_columns() {
    let design = (0..).map(|seed| random_design(seed, 6, 10)).find(|design| design.flip_flops().len() == 2).unwrap();
    let outputs = design.outputs().len();
    let pairs = [StatePair { next: outputs, present: 4 }, StatePair { next: outputs + 1, present: 5 }];
    assert_eq!(Lowering::full_scan(&design).model.state_pairs(), pairs);
}
