//! The lowering and the collapsing against the design's own plain simulator.

use atpg_sat_model::{Lowering, StatePair};
use atpg_sat_netlist::{Design, Setup};
use atpg_sat_testkit::{TestRng, keeps_constraints, random_cell_design, random_design, respond};
use atpg_sat_verify::Machine;

fn assert_same_responses(design: &Design, seed: u64) {
    let Lowering { model, faults, map, .. } = Lowering::full_scan(design, &Setup::default());
    let mut rng = TestRng::new(seed);
    let stimuli: Vec<_> = (0..12).map(|row| rng.stimulus(design.stimulus_width(), row % 2 == 0)).collect();
    let mut sizes = vec![0; faults.len()];
    for fault in design.faults() {
        let class = map.class(design, fault.into()).unwrap();
        sizes[class.index()] += 1;
        assert_eq!(design.find_site(&design.site_name(fault.site)).unwrap(), fault.site, "seed {seed}");
        for stimulus in &stimuli {
            let expected = Machine::run(design, stimulus, Some(fault)).response();
            assert_eq!(respond(&model, stimulus, faults.get(class)), expected, "seed {seed}: {fault:?}");
        }
    }
    for class in faults.ids() {
        assert_eq!(map.size(class), sizes[class.index()], "seed {seed}");
        assert_eq!(map.class(design, map.representative(class)), Some(class));
    }
    for stimulus in &stimuli {
        let good = Machine::run(design, stimulus, None);
        assert_eq!(respond(&model, stimulus, Default::default()), good.response());
        assert_eq!(keeps_constraints(&model, stimulus), !good.may_fight(), "seed {seed}");
    }
}

#[test]
fn every_fault_of_primitives_responds_as_its_class_does_in_the_model() {
    (0..300).for_each(|seed| assert_same_responses(&random_design(seed, 5, 5 + seed as usize % 25), seed));
}

#[test]
fn every_fault_of_typed_cells_responds_as_its_class_does_in_the_model() {
    (0..500).for_each(|seed| assert_same_responses(&random_cell_design(seed, 3 + seed as usize % 11), seed));
}

#[test]
fn flip_flops_become_pairs_of_the_last_columns() {
    let design = (0..).map(|seed| random_design(seed, 6, 10)).find(|design| design.registers().len() == 2).unwrap();
    let outputs = design.outputs().len();
    let pairs = [StatePair { next: outputs, present: 4 }, StatePair { next: outputs + 1, present: 5 }];
    assert_eq!(Lowering::full_scan(&design, &Setup::default()).model.state_pairs(), pairs);
}
