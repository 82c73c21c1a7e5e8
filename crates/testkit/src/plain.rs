//! Scan designs with one clock and one edge, small enough to simulate on every pattern.
//!
//! Their cells are those of `tests/guard/cells.lib`.

use crate::{Schematic, TestRng};

/// A design with one chain from `si` to `so`, the clock `clk`, the scan enable `se`, and so many flip-flops off the chain.
pub fn random_plain_design(seed: u64, off_chain: usize) -> Schematic {
    let (mut rng, mut design) = (TestRng::new(seed), Schematic::default());
    let [clock, enable, mut end, input] = ["clk", "se", "si", "a"].map(|name| design.input(name));
    let mut scanned: Vec<String> = (0..1 + rng.below(2)).map(|_| design.wire()).collect();
    scanned.push("so".to_owned());
    let others: Vec<String> = (0..off_chain).map(|_| design.wire()).collect();
    let mut nets = [&[input][..], &scanned, &others].concat();
    let mut any = |nets: &[String]| (nets[rng.below(nets.len())].clone(), rng.below(6));
    for _ in 0..5 + seed % 4 {
        let [(a, kind), (b, _), (c, _)] = [(); 3].map(|()| any(&nets));
        nets.push(match kind {
            0 => design.gate("MUX2", &[&a, &b, &c]),
            1 => design.gate("INV", &[&a]),
            _ => design.gate(["AND2", "OR2", "XOR2", "NAND2"][kind - 2], &[&a, &b]),
        });
    }
    let gates = &nets[1 + scanned.len() + others.len()..];
    for state in scanned {
        let pins = [("CK", &*clock), ("D", &any(gates).0), ("SE", &enable), ("SI", &end)];
        design.add("SDFF", &pins, &[("Q", &state)]);
        end = state;
    }
    others.iter().for_each(|state| design.add("DFF", &[("CK", &clock), ("D", &any(&nets).0)], &[("Q", state)]));
    design.add("BUF", &[("A", &any(gates).0)], &[("Y", "y")]);
    design.ports.extend(["so", "y"].map(|name| ("output", name.to_owned())));
    design
}
