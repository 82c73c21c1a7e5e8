//! A restoring divider, whose redundant faults are hard to prove.

use atpg_sat_model::{FaultList, Injection, Line, Model, ModelBuilder};

/// The quotient of two numbers of so many bits, with a fault on each gate's output. Each stage has one bit more than the
/// divisor, and the top bit of what it passes on is 0 only because a remainder is below the divisor.
pub fn divider(bits: usize) -> (Model, FaultList) {
    let mut builder = ModelBuilder::with_capacity(0);
    let [dividend, divisor] = [0; 2].map(|_| (0..bits).map(|_| builder.input(None)).collect::<Vec<Line>>());
    let (zero, mut sites) = (builder.buffer(!Line::TRUE), Vec::new());
    let is_nonzero = builder.or(&divisor);
    let mut remainder = vec![zero; bits + 1];
    for &next in dividend.iter().rev() {
        let overflow = remainder.pop().expect("it has a top bit");
        remainder.insert(0, next);
        let (mut borrow, mut differences) = (zero, Vec::new());
        for (&digit, &other) in remainder.iter().zip(divisor.iter().chain([&zero])) {
            let differs = builder.xor(&[digit, other]);
            differences.push(builder.xor(&[differs, borrow]));
            let ways = [builder.and(&[!digit, other]), builder.and(&[!differs, borrow])];
            borrow = builder.or(&ways);
            sites.extend([differs, borrow]);
        }
        let overflow = builder.and(&[overflow, is_nonzero]);
        let fits = builder.or(&[!borrow, overflow]);
        for (digit, difference) in remainder.iter_mut().zip(differences) {
            let ways = [builder.and(&[fits, difference]), builder.and(&[!fits, *digit])];
            *digit = builder.or(&ways);
        }
        sites.extend([overflow, fits]);
        builder.output(fits);
    }
    let (model, map) = builder.finish();
    let mut faults: Vec<[Injection; 1]> =
        sites.iter().flat_map(|&line| [false, true].map(|value| [map.stuck(line, value)])).collect();
    faults.sort_by_key(|[site]| (model.root(site.node), model.stem(site.node)));
    (model, faults.iter().map(|sites| sites[..].into()).collect())
}
