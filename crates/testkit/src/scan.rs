//! Random scan designs as Verilog, on the cells of `benchmarks/circuits`.

use crate::TestRng;
use crate::maker::Maker;

impl Maker {
    fn clock_port(&mut self, clocks: usize) -> String {
        format!("clk{}", self.rng.below(clocks))
    }

    fn logic(&mut self, clocks: usize) {
        let [a, b, c] = [(); 3].map(|()| self.any());
        let net = match self.rng.below(40) {
            0 => {
                let clock = self.clock_port(clocks);
                self.cell("DFFR", "Q", &[("CK", &clock), ("D", &a), ("RN", "rst_n")])
            }
            1 => {
                let clock = self.clock_port(clocks);
                self.cell("LATCHN", "Q", &[("G", &clock), ("D", &a)])
            }
            2 => {
                let (bus, other) = (self.cell("TBUF", "Z", &[("A", &a), ("E", "a0")]), self.any());
                self.drive(
                    "TBUF",
                    ("Z", &bus),
                    &[("A", &b), ("E", if other.starts_with('q') { &other } else { "a1" })],
                );
                bus
            }
            3 => {
                let port = if self.rng.one_in(2) { self.clock_port(clocks) } else { "rst_n".to_owned() };
                self.gate("AND2", &a, &port)
            }
            4..10 => self.cell("MUX2", "Y", &[("A0", &a), ("A1", &b), ("S", &c)]),
            kind => self.gate(["AND2", "OR2", "XOR2", "NAND2"][kind % 4], &a, &b),
        };
        self.nets.push(net);
    }

    /// A clock that follows a port in shift, and whether inverted.
    fn clock(&mut self, port: &str) -> (String, bool) {
        let enable = self.any();
        let net = match self.rng.below(14) {
            0 => return (self.cell("INV", "Y", &[("A", port)]), true),
            1 | 2 => self.cell("GATET", "GCK", &[("CK", port), ("E", &enable), ("TE", "se")]),
            3 => self.cell("MUX2", "Y", &[("A0", "q0"), ("A1", port), ("S", "tm")]),
            kind @ 4..7 => {
                let open = self.gate("OR2", &enable, "se");
                let held = if kind == 4 { self.cell("LATCHN", "Q", &[("G", port), ("D", &open)]) } else { open };
                if kind == 5 {
                    self.cell("GATE", "GCK", &[("CK", port), ("E", &held)])
                } else {
                    self.gate("AND2", port, &held)
                }
            }
            _ => port.to_owned(),
        };
        (net, false)
    }

    fn reset(&mut self) -> String {
        // Logic that a reset feeds could swing for ever, so only the first cell, which has none, and a port do.
        let wanted = self.gate("OR2", "q0", "a2");
        match self.rng.below(6) {
            0 => self.cell("MUX2", "Y", &[("A0", &wanted), ("A1", "rst_n"), ("S", "tm")]),
            1 => self.gate("OR2", &wanted, "se"),
            2 => self.gate("OR2", "rst_n", "a1"),
            _ => "rst_n".to_owned(),
        }
    }
}

/// A module `random` whose scan cells are all on sound chains, and their number.
pub fn random_scan_design(seed: u64) -> (String, usize) {
    let mut rng = TestRng::new(seed);
    let (cells, clocks) = (2 + rng.below(8), 1 + rng.below(3));
    let chains = 1 + rng.below(cells.min(3));
    let nets = (0..3).map(|input| format!("a{input}")).chain((0..cells).map(|cell| format!("q{cell}"))).collect();
    let mut maker = Maker { rng, lines: (0..cells).map(|cell| format!("wire q{cell};")).collect(), nets, made: 0 };
    let mut ports: Vec<String> =
        ["rst_n", "set", "tm", "se", "a0", "a1", "a2"].map(|name| format!("input {name}")).into();
    ports.extend((0..clocks).map(|clock| format!("input clk{clock}")));
    if maker.rng.one_in(4) {
        let (value, enable) = (maker.any(), maker.any());
        let read = maker.cell("PAD", "Y", &[("A", &value), ("E", &enable), ("IO", "io")]);
        maker.nets.push(read);
        ports.push("inout io".to_owned());
    }
    (0..2 * cells + 2).for_each(|_| maker.logic(clocks));

    // Each chain's end, and the port on whose leading edge that changes.
    let mut ends: Vec<(String, Option<String>)> = (0..chains).map(|chain| (format!("si{chain}"), None)).collect();
    for cell in 0..cells {
        let chain = if cell < chains { cell } else { maker.rng.below(chains) };
        let (port, data) = (maker.clock_port(clocks), maker.any());
        let (clock, is_inverted) = if cell == 0 { (port.clone(), false) } else { maker.clock(&port) };
        let kind = ["SDFF", "SDFFN", "SDFFR", "SDFFR", "SDFFSR"][if cell == 0 { 0 } else { maker.rng.below(5) }];
        let (is_trailing, (mut from, leader)) = (is_inverted != (kind == "SDFFN"), ends[chain].clone());
        match leader {
            Some(leader) if is_trailing || maker.rng.one_in(5) => {
                let (kind, count) = if maker.rng.one_in(3) { ("LATCHNR", 3) } else { ("LATCHN", 2) };
                from = maker.cell(kind, "Q", &[("G", &*leader), ("D", &from), ("RN", "rst_n")][..count]);
            }
            None if is_trailing && maker.rng.one_in(3) => {
                from = maker.cell("LATCH", "Q", &[("G", &port), ("D", &from)])
            }
            _ => {}
        }
        if maker.rng.one_in(4) {
            from = maker.cell("INV", "Y", &[("A", &from)]);
        }
        let reset = if kind.ends_with('R') { maker.reset() } else { String::new() };
        let pins = [("CK", &*clock), ("D", &data), ("SE", "se"), ("SI", &from), ("RN", &reset), ("S", "set")];
        let (count, state) = (4 + usize::from(kind.ends_with('R')) + usize::from(kind == "SDFFSR"), format!("q{cell}"));
        maker.drive(kind, ("Q", &state), &pins[..count]);
        ends[chain] = (state, (!is_trailing).then_some(port));
    }
    let shown = [maker.any(), maker.any()].into_iter().enumerate().map(|(output, net)| (format!("y{output}"), net));
    for (name, net) in ends.into_iter().enumerate().map(|(chain, end)| (format!("so{chain}"), end.0)).chain(shown) {
        ports.push(format!("output {name}"));
        maker.drive("INV", ("Y", &name), &[("A", &net)]);
    }
    ports.extend((0..chains).map(|chain| format!("input si{chain}")));
    (format!("module random ({});\n  {}\nendmodule\n", ports.join(", "), maker.lines.join("\n  ")), cells)
}
