//! Small random designs that mix all the ways in which real chips break the rules of plain scan.
//!
//! Their cells are those of `tests/guard/cells.lib`.

use crate::{Schematic, TestRng};

/// What a design is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It has chains that shift.
    Chains,
    /// It has none.
    Unscanned,
}

/// A design, and the set-up that it was made for.
#[derive(Clone, Debug)]
pub struct Mixed {
    /// The design.
    pub schematic: Schematic,
    /// The text of a set-up file. It is empty where all is left to the inference.
    pub setup: String,
}

struct Maker {
    rng: TestRng,
    design: Schematic,
    purpose: Purpose,
    clocks: usize,
    /// The nets that logic may read.
    nets: Vec<String>,
    /// The clocks made so far that follow a port in shift: each net, its port, and whether it is inverted.
    made_clocks: Vec<(String, String, bool)>,
    /// The nets that are 1 in shift, and those that are 1 in test mode.
    enables: Vec<String>,
    modes: Vec<String>,
    /// One part in this many is odd. Sound designs matter too, since only there some classes are claimed.
    odds: usize,
}

impl Maker {
    fn any(&mut self) -> String {
        let position = self.rng.recent(&(0..self.nets.len()).collect::<Vec<usize>>());
        self.nets[position].clone()
    }

    fn is_odd(&mut self) -> bool {
        self.rng.one_in(self.odds)
    }

    fn clock_port(&mut self) -> String {
        let name = format!("clk{}", self.rng.below(self.clocks));
        self.design.input(&name)
    }

    /// The scan enable, at times through a new buffer. Without chains it is any net.
    fn enable(&mut self) -> String {
        if self.purpose != Purpose::Chains {
            return self.any();
        }
        let net = self.rng.recent(&self.enables.iter().collect::<Vec<&String>>()).clone();
        if self.rng.one_in(8) {
            self.enables.push(self.design.gate("BUF", &[&net]));
        }
        net
    }

    fn mode(&mut self) -> String {
        if self.modes.is_empty() {
            let port = self.design.input("tm");
            self.modes.push(port);
        }
        self.modes[self.rng.below(self.modes.len())].clone()
    }

    /// A net that is 1 in shift, and follows `net` at some other times.
    fn opened(&mut self, net: &str) -> String {
        let (enable, mode) = (self.enable(), self.rng.one_in(4).then(|| self.mode()));
        let net = mode.map_or(net.to_owned(), |mode| self.design.gate("OR2", &[net, &mode]));
        self.design.gate("OR2", &[&net, &enable])
    }

    /// A clock that follows a port in shift, that port, and whether it is inverted.
    fn clock(&mut self) -> (String, String, bool) {
        let (mut net, port, mut is_inverted) = match self.rng.below(2 * self.made_clocks.len() + 1) {
            earlier if earlier < self.made_clocks.len() => self.made_clocks[earlier].clone(),
            _ => {
                let port = self.clock_port();
                (port.clone(), port, false)
            }
        };
        let (condition, is_odd) = (self.any(), self.is_odd());
        net = match self.rng.below(if is_odd { 14 } else { 8 }) {
            0 => self.design.gate("BUF", &[&net]),
            1 | 2 if !is_inverted => {
                let test = if self.rng.one_in(5) { self.mode() } else { self.enable() };
                self.design.cell("GATET", &[("CK", &net), ("E", &condition), ("TE", &test)], "GCK")
            }
            3 if !is_inverted => {
                let open = self.opened(&condition);
                self.design.cell("GATE", &[("CK", &net), ("E", &open)], "GCK")
            }
            8 => {
                is_inverted = !is_inverted;
                self.design.gate("INV", &[&net])
            }
            9 => {
                let mode = self.mode();
                self.design.gate("MUX2", &[&condition, &net, &mode])
            }
            10 => {
                let open = self.opened(&condition);
                let shut = self.design.gate("INV", &[&open]);
                self.design.gate("OR2", &[&net, &shut])
            }
            11 => {
                let open = self.opened(&condition);
                self.design.gate("AND2", &[&net, &open])
            }
            12 | 13 => {
                let (open, kind) = (self.opened(&condition), if is_inverted { "LATCH" } else { "LATCHN" });
                let mut held = self.design.cell(kind, &[("G", &net), ("D", &open)], "Q");
                if self.rng.one_in(3) {
                    held = self.design.cell(kind, &[("G", &net), ("D", &condition)], "Q");
                    held = self.opened(&held);
                }
                self.design.gate("AND2", &[&net, &held])
            }
            _ => net,
        };
        self.made_clocks.push((net.clone(), port.clone(), is_inverted));
        (net, port, is_inverted)
    }

    /// A reset that acts at 0, and is off in shift.
    fn reset(&mut self) -> String {
        let (port, wanted) = (self.design.input("rst_n"), self.any());
        match if self.is_odd() { self.rng.below(5) } else { usize::MAX } {
            0 => {
                let mode = self.mode();
                self.design.gate("MUX2", &[&wanted, &port, &mode])
            }
            1 => self.opened(&wanted),
            2 => self.design.gate("OR2", &[&port, &wanted]),
            3 => {
                let open = self.opened(&wanted);
                self.design.gate("AND2", &[&port, &open])
            }
            4 if self.purpose != Purpose::Chains => {
                let (clock, high) = (self.clock_port(), self.design.cell("TIE1", &[], "Y"));
                self.design.cell("DFFR", &[("CK", &clock), ("D", &high), ("RN", &port)], "Q")
            }
            _ => port,
        }
    }

    fn logic(&mut self) {
        let [a, b, c] = [(); 3].map(|()| self.any());
        let kinds = if self.rng.one_in(2 * self.odds) { 12 } else { 1 };
        let net = match self.rng.below(kinds) {
            1 | 2 => {
                let (clock, ..) = self.clock();
                self.design.cell(["DFF", "DFFN"][self.rng.below(2)], &[("CK", &clock), ("D", &a)], "Q")
            }
            3..=6 => self.latch(&a, &b),
            7 | 8 => {
                let bus = self.design.cell("TBUF", &[("A", &a), ("E", &c)], "Z");
                let other = if self.rng.one_in(3) { self.any() } else { self.design.gate("INV", &[&c]) };
                self.design.add("TBUF", &[("A", &b), ("E", &other)], &[("Z", &bus)]);
                bus
            }
            9 => {
                let port = if self.rng.one_in(2) { self.clock_port() } else { self.design.input("rst_n") };
                let blocked = self.rng.one_in(2).then(|| self.mode());
                let port = blocked.map_or(port.clone(), |mode| self.design.gate("OR2", &[&port, &mode]));
                self.design.gate("AND2", &[&a, &port])
            }
            10 => {
                let control = if self.rng.one_in(2) { self.mode() } else { self.enable() };
                self.design.gate(["AND2", "OR2"][self.rng.below(2)], &[&a, &control])
            }
            11 if !self.design.has_port("io") => {
                let read = self.design.wire();
                self.design.ports.push(("inout", "io".to_owned()));
                self.design.add("PAD", &[("A", &a), ("E", &b)], &[("IO", "io"), ("Y", &read)]);
                read
            }
            _ => match self.rng.below(6) {
                0 => self.design.gate("MUX2", &[&a, &b, &c]),
                1 => self.design.gate("INV", &[&a]),
                kind => self.design.gate(["AND2", "OR2", "XOR2", "NAND2"][kind - 2], &[&a, &b]),
            },
        };
        self.nets.push(net);
    }

    fn latch(&mut self, data: &str, condition: &str) -> String {
        let (mut enable, ..) = self.clock();
        enable = match self.rng.below(8) {
            0 => {
                let mode = self.mode();
                self.design.gate("OR2", &[&enable, &mode])
            }
            1 => self.design.gate("AND2", &[&enable, condition]),
            2 => condition.to_owned(),
            _ => enable,
        };
        match self.rng.below(5) {
            0 => {
                let reset = self.reset();
                self.design.cell("LATCHNR", &[("G", &enable), ("D", data), ("RN", &reset)], "Q")
            }
            kind => self.design.cell(["LATCH", "LATCHN"][kind % 2], &[("G", &enable), ("D", data)], "Q"),
        }
    }

    /// Drives one or two of these states. With chains they follow `end`: a net, and the port on whose leading edge
    /// it changes. Gives their number.
    fn flip_flop(&mut self, states: &[String], end: &mut (String, Option<String>)) -> usize {
        let ((clock, port, is_inverted), data) = (self.clock(), self.any());
        let kinds = if self.is_odd() { 8 } else { 5 };
        let kind = match self.rng.below(kinds) {
            0 if states.len() > 1 => 4,
            kind => [0, 0, 1, 1, 1, 2, 2, 3][kind],
        };
        let is_trailing = is_inverted != (kind == 2);
        let mut pins = vec![("CK", clock), (if kind == 4 { "D0" } else { "D" }, data)];
        pins.extend((kind == 1 || kind == 3).then(|| ("RN", self.reset())));
        pins.extend((kind == 3).then(|| ("S", self.design.input("set"))));
        pins.extend((kind == 4).then(|| ("D1", self.any())));
        let mut names = ["DFF", "DFFR", "DFFN", "DFFSR", "DFF2"];
        if self.purpose == Purpose::Chains {
            names = ["SDFF", "SDFFR", "SDFFN", "SDFFSR", "SDFF2"];
            let mut from = match &end.1 {
                Some(leader) if is_trailing || self.rng.one_in(6) => {
                    self.design.cell("LATCHN", &[("G", leader), ("D", &end.0)], "Q")
                }
                None if is_trailing && self.rng.one_in(4) => {
                    self.design.cell("LATCH", &[("G", &port), ("D", &end.0)], "Q")
                }
                _ => end.0.clone(),
            };
            if self.rng.one_in(5) {
                from = self.design.gate("INV", &[&from]);
            }
            pins.extend([("SE", self.enable()), ("SI", from)]);
        }
        let outputs: Vec<(&str, &str)> = match kind {
            4 => vec![("Q0", &states[0]), ("Q1", &states[1])],
            _ => vec![("Q", &states[0])],
        };
        self.design.add(names[kind], &pins.iter().map(|(pin, net)| (*pin, net.as_str())).collect::<Vec<_>>(), &outputs);
        *end = (outputs[outputs.len() - 1].1.to_owned(), (!is_trailing).then_some(port));
        outputs.len()
    }

    fn output(&mut self, name: String, net: &str) {
        self.design.add(["BUF", "INV"][self.rng.below(2)], &[("A", net)], &[("Y", &name)]);
        self.design.ports.push(("output", name));
    }

    /// Adds a bidirectional port that the chip never drives, and gives the net that reads it.
    fn padded(&mut self, name: &str) -> String {
        let (high, read) = (self.design.cell("TIE1", &[], "Y"), self.design.wire());
        let low = self.design.gate("INV", &[&high]);
        self.design.ports.push(("inout", name.to_owned()));
        self.design.add("PAD", &[("A", &low), ("E", &low)], &[("IO", name), ("Y", &read)]);
        read
    }

    /// A register that the first cycles set for good, and that serves as a test mode. Gives those cycles.
    fn lock(&mut self) -> &'static str {
        let ([clock, key], state) = (["clk0", "key"].map(|name| self.design.input(name)), self.design.wire());
        let next = self.design.gate("OR2", &[&state, &key]);
        self.design.add("DFF", &[("CK", &clock), ("D", &next)], &[("Q", &state)]);
        self.modes.push(state);
        "init = [{ key = 1, clk0 = \"P\" }, { key = 0 }]\n"
    }

    fn setup(&mut self, chains: usize) -> String {
        let table = |entries: &[(&str, &str)]| {
            let known = entries.iter().filter(|(port, _)| self.design.has_port(port));
            known.map(|(port, level)| format!("{port} = {level}")).collect::<Vec<String>>().join(", ")
        };
        let mode = [("tm", "1")];
        let (held, shifted) = if self.rng.one_in(3) { (&[][..], &mode[..]) } else { (&mode[..], &[][..]) };
        let ends: Vec<String> =
            (0..chains).map(|chain| format!("{{ in = \"si{chain}\", out = \"so{chain}\" }}")).collect();
        format!(
            "clocks = {{ {} }}\nresets = {{ {} }}\nhold = {{ {} }}\nshift = {{ {} }}\ncapture = {{ {} }}\nchains = [{}]\n",
            table(&[("clk0", "0"), ("clk1", "0"), ("clk2", "0")]),
            table(&[("rst_n", "1"), ("set", "0")]),
            table(held),
            table(&[shifted, &[("se", "1")]].concat()),
            if self.rng.one_in(3) { "se = 0" } else { "" },
            ends.join(", ")
        )
    }
}

/// The same seed gives the same design.
pub fn random_mixed_design(seed: u64, purpose: Purpose) -> Mixed {
    let mut rng = TestRng::new(seed);
    let (cells, odds) = (2 + rng.below(5), [1, 2, 2, 4, 1000][rng.below(5)]);
    let clocks = [1, 1, 2, 3][rng.below(4)];
    let mut design = Schematic::default();
    let states: Vec<String> = (0..cells).map(|_| design.wire()).collect();
    let nets = ["a0", "a1", "a2"].map(|name| design.input(name)).into_iter().chain(states.clone()).collect();
    let (made_clocks, enables, modes) = Default::default();
    let mut maker = Maker { rng, design, purpose, clocks, nets, made_clocks, enables, modes, odds };
    let is_scanned = purpose == Purpose::Chains;
    let is_given = is_scanned && maker.rng.one_in(2);
    if is_scanned {
        let enable = if is_given && maker.rng.one_in(6) { maker.padded("se") } else { maker.design.input("se") };
        maker.enables.push(enable);
    }
    let init = if is_given && maker.rng.one_in(6) { maker.lock() } else { "" };
    (0..cells + 2 + maker.rng.below(5)).for_each(|_| maker.logic());

    let mut ends: Vec<(String, Option<String>)> = Vec::new();
    let mut done = 0;
    while done < cells {
        if ends.is_empty() || (ends.len() < 3 && maker.rng.one_in(4)) {
            let name = format!("si{}", ends.len());
            ends.push((if is_scanned { maker.design.input(&name) } else { name }, None));
        }
        let chain = if ends[ends.len() - 1].0.starts_with("si") { ends.len() - 1 } else { maker.rng.below(ends.len()) };
        done += maker.flip_flop(&states[done..], &mut ends[chain]);
    }
    for (chain, (net, _)) in ends.iter().enumerate() {
        maker.output(format!("{}{chain}", if is_scanned { "so" } else { "q" }), net);
    }
    for output in 0..2 {
        let net = maker.any();
        maker.output(format!("y{output}"), &net);
    }
    Mixed { setup: if is_given { maker.setup(ends.len()) + init } else { String::new() }, schematic: maker.design }
}
