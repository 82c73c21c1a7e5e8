//! Random designs with one clock and no scan, as Verilog on the cells of `benchmarks/circuits`.

use crate::TestRng;
use crate::maker::Maker;

impl Maker {
    /// The clock, perhaps through a gate or inverters.
    fn pulse(&mut self) -> String {
        let enable = self.any();
        match self.rng.below(8) {
            0 => self.cell("GATE", "GCK", &[("CK", "clk"), ("E", &enable)]),
            1 => self.cell("GATET", "GCK", &[("CK", "clk"), ("E", &enable), ("TE", "a0")]),
            2 => {
                let inverse = self.cell("INV", "Y", &[("A", "clk")]);
                self.cell("INV", "Y", &[("A", &inverse)])
            }
            _ => "clk".to_owned(),
        }
    }

    /// A register that drives `state`. If it may be odd, it may be one that no sequence can rely on.
    fn register(&mut self, state: &str, may_be_odd: bool) {
        let (clock, [data, other, select]) = (self.pulse(), [(); 3].map(|()| self.any()));
        let (plain, mux) = ([("CK", &*clock), ("D", &data)], [("SE", &*select), ("SI", &other)]);
        let (kind, pins) = match self.rng.below(if may_be_odd { 10 } else { 6 }) {
            0 | 1 => ("DFFR", [&plain[..], &[("RN", "rst_n")]].concat()),
            2 => ("DFFR", [&plain[..], &[("RN", "synced")]].concat()),
            3 => ("SDFFSR", [plain, mux, [("RN", "1'b1"), ("S", "a2")]].concat()),
            4 | 5 => ("SDFF", [plain, mux].concat()),
            6 => ("SDFFN", [plain, mux].concat()),
            7 => ("LATCH", vec![("G", "clk"), ("D", "a1")]),
            8 => ("SDFFSR", [plain, mux, [("RN", "rst_n"), ("S", "a2")]].concat()),
            _ => ("SDFF", [[("CK", "clk"), ("D", "clk")], mux].concat()),
        };
        self.drive(kind, ("Q", state), &pins);
    }
}

/// A module `random` with the clock `clk`, and the inputs `rst_n`, `a0`, `a1` and `a2`.
pub fn random_clocked_design(seed: u64) -> String {
    let mut rng = TestRng::new(seed);
    let (registers, may_be_odd) = (1 + rng.below(5), rng.one_in(3));
    let states = (0..registers).map(|register| format!("q{register}"));
    let lines = states.clone().chain(["synced".to_owned()]).map(|net| format!("wire {net};")).collect();
    let nets = states.clone().chain((0..3).map(|input| format!("a{input}"))).collect();
    let mut maker = Maker { rng, lines, nets, made: 0 };
    (0..2 * registers + 2).for_each(|_| maker.plain_logic());
    maker.drive("DFFR", ("Q", "synced"), &[("CK", "clk"), ("D", "1'b1"), ("RN", "rst_n")]);
    states.for_each(|state| maker.register(&state, may_be_odd));
    for (output, net) in [("y0", "q0".to_owned()), ("y1", maker.any()), ("y2", maker.any())] {
        maker.drive("INV", ("Y", output), &[("A", &net)]);
    }
    let ports = "input clk, input rst_n, input a0, input a1, input a2, output y0, output y1, output y2";
    format!("module random ({ports});\n  {}\nendmodule\n", maker.lines.join("\n  "))
}
