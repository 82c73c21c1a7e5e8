//! Random designs that need scan, as Verilog on the cells of `benchmarks/circuits`.

use crate::TestRng;
use crate::maker::Maker;

impl Maker {
    /// One of some roots, perhaps through inverters, gates or logic. What it makes is a root from then on.
    fn control(&mut self, roots: &mut Vec<String>, is_clock: bool) -> String {
        let (root, other) = (roots[self.rng.below(roots.len())].clone(), self.any());
        let net = match self.rng.below(12) {
            0 | 1 => self.cell("INV", "Y", &[("A", &root)]),
            2 if is_clock => self.cell("GATE", "GCK", &[("CK", &root), ("E", &other)]),
            3 if is_clock => self.cell("GATET", "GCK", &[("CK", &root), ("E", &other), ("TE", "1'b0")]),
            4 => self.gate(if is_clock { "AND2" } else { "OR2" }, &root, "a0"),
            5 => "q0".to_owned(),
            _ => return root,
        };
        roots.push(net.clone());
        net
    }
}

/// A module `random` with clocks and resets of every kind, and the number of its flip-flops.
pub fn random_unscanned_design(seed: u64) -> (String, usize) {
    let mut rng = TestRng::new(seed);
    let count = 2 + rng.below(9);
    let states = (0..count).map(|cell| format!("q{cell}"));
    let lines = states.clone().map(|net| format!("wire {net};")).collect();
    let mut nets: Vec<String> = states.clone().chain((0..3).map(|input| format!("a{input}"))).collect();
    nets.extend(["clk1", "rst_n"].map(str::to_owned).into_iter().filter(|_| rng.one_in(5)));
    let mut maker = Maker { rng, lines, nets, made: 0 };
    (0..2 * count).for_each(|_| maker.plain_logic());
    let [mut clocks, mut resets] =
        [["clk0", "clk1"], ["rst_n", "rst_n"]].map(|ports| ports.map(str::to_owned).to_vec());
    for (position, state) in states.enumerate() {
        let (clock, data) =
            (if position == 0 { "clk0".to_owned() } else { maker.control(&mut clocks, true) }, maker.any());
        let (reset, other) = (maker.control(&mut resets, false), maker.any());
        let plain = [("CK", &*clock), ("D", &data)];
        let (kind, rest) = match if position == 0 { 0 } else { maker.rng.below(7) } {
            0 | 1 => ("DFF", vec![]),
            2 | 3 => ("DFFR", vec![("RN", &*reset)]),
            4 => ("DFFNE", vec![("E", &*other)]),
            5 => ("SDFFN", vec![("SE", "1'b0"), ("SI", "1'b0")]),
            _ => ("DFFS", vec![("SN", &*reset)]),
        };
        maker.drive(kind, ("Q", &state), &[&plain[..], &rest].concat());
    }
    for output in ["y0", "y1"] {
        let net = maker.any();
        maker.drive("INV", ("Y", output), &[("A", &net)]);
    }
    let ports = "input clk0, input clk1, input rst_n, input a0, input a1, input a2, output y0, output y1";
    (format!("module random ({ports});\n  {}\nendmodule\n", maker.lines.join("\n  ")), count)
}
