//! The merged miter and its sweep against exhaustive simulation.

use atpg_sat_model::{Cube, Fault, MergedMiter, Model, NodeId};
use atpg_sat_netlist::Logic;
use atpg_sat_structural::necessary_inputs;
use atpg_sat_testkit::{TestRng, all_stimuli, detects, divider, random_model};

/// Checks what a sweep says of some faults, and counts those that it shows to have no test.
fn check(model: &Model, faults: &[Fault], spreads: &[Vec<NodeId>], is_exact: bool, seed: u64) -> usize {
    let miter =
        MergedMiter::new(model, &Cube::default(), faults.iter().copied().zip(spreads.iter().map(Vec::as_slice)));
    let all = necessary_inputs(&miter, u64::MAX, &Default::default());
    for (fault, needs) in faults.iter().zip(&all) {
        let mut tests =
            all_stimuli(model.inputs().len()).filter(|stimulus| detects(model, stimulus, *fault)).peekable();
        // The miter takes an X for 0, and so may allow what a fault requires of it.
        let is_exact = is_exact && fault.requires.iter().all(|lit| !model.node(lit.node()).may_be_unknown());
        let is_right = match needs {
            None => tests.next().is_none(),
            Some(_) if is_exact && tests.peek().is_none() => false,
            Some(cube) => {
                tests.all(|test| cube.0.iter().all(|bit| test[bit.column as usize] == Logic::from(bit.value)))
            }
        };
        assert!(is_right, "seed {seed}: {fault:?} gave {needs:?}");
    }
    all.iter().filter(|needs| needs.is_none()).count()
}

#[test]
fn whatever_the_spreads_no_test_is_denied_and_whole_cones_give_every_proof() {
    let mut proofs = [0; 2];
    for seed in 0..300 {
        let ((model, list), mut rng) = (random_model(seed), TestRng::new(seed));
        let faults: Vec<Fault> = list.ids().map(|id| list.get(id)).collect();
        let guesses: Vec<Vec<NodeId>> =
            faults.iter().map(|_| model.nodes().indices().filter(|_| rng.one_in(2)).collect()).collect();
        proofs[0] += check(&model, &faults, &guesses, false, seed);
        let is_exact = !model.has_unknowns() && model.constraints().is_empty();
        proofs[1] += check(&model, &faults, &vec![model.nodes().indices().collect(); faults.len()], is_exact, seed);
    }
    assert!(proofs[0] > 1000 && proofs[1] > proofs[0], "{proofs:?}");
}

/// Its diagrams are large enough to be reordered.
#[test]
fn a_small_divider_has_just_the_tests_that_the_sweep_allows() {
    let (model, list) = divider(4);
    let mut proofs = 0;
    for first in 0..8 {
        let faults: Vec<Fault> = list.ids().skip(first).step_by(8).map(|id| list.get(id)).collect();
        let spreads = vec![model.nodes().indices().collect(); faults.len()];
        proofs += check(&model, &faults, &spreads, true, first as u64);
    }
    assert!(proofs >= 4);
}
