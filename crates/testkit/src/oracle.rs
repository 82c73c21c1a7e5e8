//! One pattern at a time through every node of a model.

use crate::random_model;
use atpg_sat_model::{Fault, FaultList, Lit, Model, Op, Outcome};
use atpg_sat_netlist::Logic;

fn read(values: &[Logic], lit: Lit) -> Logic {
    values[lit.node().index()] ^ lit.is_inverted().into()
}

fn simulate(model: &Model, stimulus: &[Logic], fault: Fault) -> Vec<Logic> {
    let mut values = Vec::new();
    for (id, node) in model.nodes().iter_enumerated() {
        let forced = |pin: Option<u8>| {
            fault.sites.iter().find(|site| (site.node, site.pin) == (id, pin)).map(|site| site.value.into())
        };
        let pins = (0..).zip(node.fanins()).map(|(pin, &fanin)| forced(Some(pin)).unwrap_or(read(&values, fanin)));
        let value = match node.op() {
            Op::And => pins.fold(Logic::One, |a, b| a & b),
            Op::Xor => pins.fold(Logic::Zero, |a, b| a ^ b),
            Op::Input => stimulus[model.column(id)],
            Op::Held(value) => value.into(),
            Op::Unknown => Logic::X,
        };
        values.push(forced(None).unwrap_or(value));
    }
    values
}

/// The outputs of a model with a fault, or with none if `fault` is empty.
pub fn respond(model: &Model, stimulus: &[Logic], fault: Fault) -> Vec<Logic> {
    let values = simulate(model, stimulus, fault);
    model.outputs().iter().map(|&output| read(&values, output)).collect()
}

/// Whether a stimulus is sure to make these literals 1 in the good circuit.
pub fn sets(model: &Model, stimulus: &[Logic], literals: &[Lit]) -> bool {
    let good = simulate(model, stimulus, Default::default());
    literals.iter().all(|&lit| read(&good, lit) == Logic::One)
}

/// Whether a stimulus is sure to meet every constraint.
pub fn keeps_constraints(model: &Model, stimulus: &[Logic]) -> bool {
    sets(model, stimulus, model.constraints())
}

/// Whether a stimulus keeps the set-up, sets what the fault requires, and makes an output 0 in one circuit and 1 in the other.
pub fn detects(model: &Model, stimulus: &[Logic], fault: Fault) -> bool {
    let (good, faulty) = (simulate(model, stimulus, Default::default()), simulate(model, stimulus, fault));
    let keeps_held = model.inputs().iter().zip(stimulus).all(|(&input, given)| !given.contradicts(good[input.index()]));
    keeps_held
        && fault.requires.iter().chain(model.constraints()).all(|&lit| read(&good, lit) == Logic::One)
        && model.outputs().iter().any(|&output| read(&good, output).contradicts(read(&faulty, output)))
}

/// Every fully specified stimulus of this width.
pub fn all_stimuli(width: usize) -> impl Iterator<Item = Vec<Logic>> {
    (0..1_usize << width).map(move |bits| (0..width).map(|column| Logic::from(bits >> column & 1 == 1)).collect())
}

/// Whether any stimulus detects a fault.
pub fn has_test(model: &Model, fault: Fault) -> bool {
    all_stimuli(model.inputs().len()).any(|stimulus| detects(model, &stimulus, fault))
}

/// Checks a search against exhaustive simulation on the random models of these seeds. Each cube
/// must detect its fault with all other inputs at X.
pub fn assert_engine_is_exact(seeds: std::ops::Range<u64>, search: impl Fn(&Model, &[Fault]) -> Vec<Outcome>) {
    let (mut tests, mut proofs) = (0, 0);
    for seed in seeds {
        let (model, list): (Model, FaultList) = random_model(seed);
        let faults: Vec<Fault> = list.ids().map(|id| list.get(id)).collect();
        let outcomes = search(&model, &faults);
        assert_eq!(outcomes.len(), faults.len());
        for (fault, outcome) in faults.into_iter().zip(outcomes) {
            let (is_right, count) = match &outcome {
                Outcome::Test(cube) => (detects(&model, &cube.to_stimulus(model.inputs().len()), fault), &mut tests),
                Outcome::NoTest(_) => (!has_test(&model, fault), &mut proofs),
                Outcome::GaveUp(_) => (false, &mut proofs),
            };
            assert!(is_right, "seed {seed}: {fault:?} gave {outcome:?}");
            *count += 1;
        }
    }
    assert!(tests > 0 && proofs > 0, "the seeds must give both kinds of answer");
}
