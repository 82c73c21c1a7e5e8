//! Random models, with the parts that only a set-up or a lowering of time frames gives.

use crate::TestRng;
use atpg_sat_model::{Fault, FaultList, Injection, Line, Lit, Model, ModelBuilder};

/// A small model and its faults. Some seeds give held inputs, sources of X or constraints. The list ends with a few faults
/// that have several sites, and some that require values: on any line, and so also constant, contradictory or X.
pub fn random_model(seed: u64) -> (Model, FaultList) {
    beside(ModelBuilder::with_capacity(0), 0, seed)
}

/// The same with more inputs than one word has every pattern of, and beside it a path so long that the model counts as hard.
pub fn deep_random_model(seed: u64) -> (Model, FaultList) {
    let mut builder = ModelBuilder::with_capacity(0);
    let input = builder.input(None);
    let end = (0..1100).fold(input, |line, _| builder.xor(&[line, input]));
    builder.output(end);
    beside(builder, 7, seed)
}

/// One of its lines is the AND of `rare` further inputs, if there are any.
fn beside(mut builder: ModelBuilder, rare: usize, seed: u64) -> (Model, FaultList) {
    let mut rng = TestRng::new(seed);
    let mut lines: Vec<Line> = (0..3 + rng.below(4)).map(|_| builder.input(None)).collect();
    if rng.one_in(3) {
        lines.push(builder.input(Some(rng.one_in(2))));
    }
    if rng.one_in(3) {
        lines.insert(0, builder.unknown());
    }
    if rare > 0 {
        let inputs: Vec<Line> = (0..rare).map(|_| builder.input(None)).collect();
        lines.push(builder.and(&inputs));
    }
    let mut sites = lines.clone();
    for gate in (0..6 + rng.below(20)).rev() {
        let pins: Vec<Line> =
            (0..[1, 2, 2, 2, 3, 5][rng.below(6)]).map(|_| builder.buffer(rng.recent(&lines) ^ rng.one_in(2))).collect();
        let output = if rng.one_in(4) { builder.xor(&pins) } else { builder.and(&pins) };
        if gate == 0 || rng.one_in(5) {
            builder.output(output ^ rng.one_in(2));
        }
        sites.extend(pins.into_iter().chain([output]));
        lines.push(output);
    }
    if rng.one_in(3) {
        let forbidden = builder.and(&[rng.recent(&lines), rng.recent(&lines) ^ rng.one_in(2)]);
        builder.constrain(!forbidden);
    }
    let (model, map) = builder.finish();
    let mut faults: Vec<Vec<Injection>> =
        sites.iter().flat_map(|&line| [false, true].map(|value| vec![map.stuck(line, value)])).collect();
    faults.sort_by_key(|fault| (model.root(fault[0].node), model.stem(fault[0].node)));
    let singles = faults.len();
    for _ in 0..8 {
        let mut fault: Vec<Injection> = (0..2 + rng.below(2)).map(|_| faults[rng.below(singles)][0]).collect();
        fault.sort_by_key(|site| (site.node, site.pin));
        fault.dedup_by_key(|site| (site.node, site.pin));
        faults.push(fault);
    }
    let mut list: FaultList = faults.iter().map(|sites| sites[..].into()).collect();
    let values: Vec<Lit> = sites.iter().map(|&line| map.value(line)).chain([Lit::TRUE]).collect();
    for _ in 0..12 {
        let sites =
            &faults[if rng.one_in(4) { singles + rng.below(faults.len() - singles) } else { rng.below(singles) }];
        // As in a cell, several faults lie on one site and differ only in what they require.
        for _ in 0..=rng.below(3) {
            let requires: Vec<Lit> =
                (0..=rng.below(3)).map(|_| values[rng.below(values.len())] ^ rng.one_in(2)).collect();
            list.push(Fault { sites, requires: &requires });
        }
    }
    (model, list)
}
