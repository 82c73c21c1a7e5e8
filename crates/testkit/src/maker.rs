//! Writing a random netlist on the cells of `benchmarks/circuits`.

use crate::TestRng;

pub(crate) struct Maker {
    pub(crate) rng: TestRng,
    pub(crate) lines: Vec<String>,
    /// The nets that logic may read.
    pub(crate) nets: Vec<String>,
    pub(crate) made: usize,
}

impl Maker {
    /// Adds a cell, and gives the net on its output.
    pub(crate) fn cell(&mut self, kind: &str, output: &str, pins: &[(&str, &str)]) -> String {
        self.made += 1;
        let net = format!("n{}", self.made);
        self.drive(kind, (output, &net), pins);
        self.lines.insert(0, format!("wire {net};"));
        net
    }

    pub(crate) fn drive(&mut self, kind: &str, output: (&str, &str), pins: &[(&str, &str)]) {
        let pins: Vec<String> = pins.iter().chain([&output]).map(|(pin, net)| format!(".{pin}({net})")).collect();
        self.lines.push(format!("{kind} u{} ({});", self.lines.len(), pins.join(", ")));
    }

    pub(crate) fn gate(&mut self, kind: &str, a: &str, b: &str) -> String {
        self.cell(kind, "Y", &[("A", a), ("B", b)])
    }

    /// Adds a gate that logic may read.
    pub(crate) fn plain_logic(&mut self) {
        let ([a, b, c], kind) = ([(); 3].map(|()| self.any()), self.rng.below(5));
        let net = match ["AND2", "OR2", "XOR2", "NAND2"].get(kind) {
            Some(kind) => self.gate(kind, &a, &b),
            None => self.cell("MUX2", "Y", &[("A0", &a), ("A1", &b), ("S", &c)]),
        };
        self.nets.push(net);
    }

    pub(crate) fn any(&mut self) -> String {
        let position = self.rng.recent(&(0..self.nets.len()).collect::<Vec<usize>>());
        self.nets[position].clone()
    }
}
