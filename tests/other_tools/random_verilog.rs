//! Seeded random gate-level Verilog, in which Icarus must give the same values as we do.

use crate::support::{Folder, chosen_seeds};
use atpg_sat_testkit::TestRng;

const INPUTS: usize = 6;

struct Net {
    name: String,
    /// Its indices, from the left.
    bits: Vec<i32>,
}

struct Maker {
    rng: TestRng,
    nets: Vec<Net>,
    /// Whether X and Z may occur. Without them, no value may be X.
    has_unknowns: bool,
    modules: String,
    body: String,
}

impl Maker {
    fn choose<'a>(&mut self, words: &'a str) -> &'a str {
        let all: Vec<&str> = words.split(' ').collect();
        all[self.rng.below(all.len())]
    }

    fn digits(&mut self, symbols: &str, count: usize) -> String {
        (0..count).map(|_| char::from(symbols.as_bytes()[self.rng.below(symbols.len())])).collect()
    }

    fn bit(&mut self) -> String {
        let Net { name, bits } = &self.nets[self.rng.below(self.nets.len())];
        if bits.is_empty() { name.clone() } else { format!("{name}[{}]", bits[self.rng.below(bits.len())]) }
    }

    fn sized(&mut self) -> String {
        let (width, sign) = (1 + self.rng.below(5), self.choose("' ' 's"));
        match self.rng.below(4) {
            0 => format!("{width}{sign}d{}", self.rng.below(1 << width)),
            1 => format!("{width}{sign}h{:x}", self.rng.below(1 << width)),
            _ => {
                let count = 1 + self.rng.below(width);
                format!("{width}{sign}b{}", self.digits(if self.has_unknowns { "000111xz" } else { "01" }, count))
            }
        }
    }

    fn operand(&mut self, may_be_unsized: bool) -> String {
        let net = self.rng.below(self.nets.len());
        match (self.rng.below(9), self.nets[net].bits.clone()) {
            (0, _) => self.sized(),
            (1, _) if may_be_unsized => self.choose("0 1 5 'd6 'b101 'hfffffffff 4294967295 'o17").to_owned(),
            (2 | 3, _) => self.bit(),
            (4, bits) if bits.len() > 1 => {
                let first = self.rng.below(bits.len());
                format!("{}[{}:{}]", self.nets[net].name, bits[first], bits[first + self.rng.below(bits.len() - first)])
            }
            _ => self.nets[net].name.clone(),
        }
    }

    fn expression(&mut self, depth: usize, may_be_unsized: bool) -> String {
        let choice = if depth == 0 { 0 } else { self.rng.below(12) };
        let mut inner = |may_be_unsized: bool| self.expression(depth - 1, may_be_unsized);
        match choice {
            0 | 1 => self.operand(may_be_unsized),
            2 => format!("{{{}, {}}}", inner(false), inner(false)),
            3 => format!("{{2{{{}}}}}", inner(false)),
            4 => format!("({} ? {} : {})", inner(true), inner(may_be_unsized), inner(may_be_unsized)),
            5 | 6 => format!("({1}({0}))", inner(false), self.choose("~ ~ ! & | ^ ~& ~| ~^")),
            7 => format!(
                "({0} {3} {1} {4} {2})",
                inner(false),
                inner(false),
                inner(false),
                self.choose("& | ^ && =="),
                self.choose("& | ~^ ||")
            ),
            _ => format!(
                "({0} {2} {1})",
                inner(may_be_unsized),
                inner(may_be_unsized),
                self.choose("& | ^ ~^ ^~ && || == !=")
            ),
        }
    }

    fn terminals(&mut self, count: usize) -> String {
        (0..count).map(|_| self.bit()).collect::<Vec<_>>().join(", ")
    }

    /// Terminals that are never X. A table or a `?:` may give X for an X where a chip has the same value either way.
    fn known_terminals(&mut self, count: usize) -> String {
        let others = self.nets.split_off(if self.has_unknowns { 3 } else { self.nets.len() });
        let terminals = self.terminals(count);
        self.nets.extend(others);
        terminals
    }

    fn range(&mut self) -> (String, Vec<i32>) {
        let low = self.rng.below(4) as i32 - 1;
        let mut bits: Vec<i32> = (low..=low + self.rng.below(5) as i32).collect();
        if !self.rng.one_in(3) {
            bits.reverse();
        }
        (format!("{} [{}:{}]", if self.rng.one_in(3) { "signed" } else { "" }, bits[0], bits[bits.len() - 1]), bits)
    }

    /// One of the drivers of a shared net.
    fn driver(&mut self, name: &str) -> String {
        let (data, enable) = (self.bit(), self.known_terminals(1));
        match self.rng.below(5) {
            0 => format!("assign {name} = {enable} ? {data} : 1'bz;"),
            // We take the inner Z for an X here, which is safe.
            1 if self.has_unknowns => {
                format!("assign {name} = {enable} ? 1'bz : {} ? {data} : 1'bz;", self.known_terminals(1))
            }
            2 => format!("buf ({}) ({name}, {data});", self.choose("highz1,strong0 strong1,highz0")),
            _ => format!("{} ({name}, {data}, {enable});", self.choose("bufif0 bufif1 notif0 notif1")),
        }
    }

    fn primitive(&mut self, id: usize) -> String {
        let symbols = if self.has_unknowns { "0101x" } else { "01" };
        let mut rows = format!("1 ? b : {};\n", self.digits("01", 1));
        (0..4).for_each(|row| rows += &format!("0 {} {} : {};\n", row / 2, row % 2, self.digits(symbols, 1)));
        format!("primitive p{id} (y, a, b, c); output y; input a, b, c; table\n{rows}endtable endprimitive\n")
    }

    /// Adds a net, with what drives it.
    fn add_net(&mut self) {
        let id = self.nets.len();
        let name = if self.rng.one_in(6) { format!("\\n{id}.x ") } else { format!("n{id}") };
        let (range, mut bits) = self.range();
        let (width, choice) = (bits.len(), self.rng.below(if self.has_unknowns { 13 } else { 10 }));
        let text = match choice {
            0 => format!("wire {range} {name} = {};", self.expression(3, true)),
            1 | 2 => {
                format!("wire {range} {name}; wire s{id}; assign {{s{id}, {name}}} = {};", self.expression(2, true))
            }
            3 => {
                let (gate, all) = (self.choose("and nand or nor xor xnor"), self.terminals(width));
                format!("wire {range} {name}; {gate} #1 g{id} [{width}:1] ({name}, {{{all}}}, {});", self.terminals(2))
            }
            4 => {
                let (inner, _) = self.range();
                let (cell, end) = if self.rng.one_in(3) { ("`celldefine\n", "`endcelldefine\n") } else { ("", "") };
                self.modules += &format!(
                    "{cell}module s{id} (input {inner} a, input b, output {} y); assign y = ~a ^ b; endmodule\n{end}",
                    range.replace("signed", "")
                );
                // On a port, Icarus takes a select of all of a signed vector for signed, against the standard.
                let (data, other) = (self.operand(false), self.bit());
                let data = if data.ends_with(']') { format!("{{{data}}}") } else { data };
                // With X allowed, the net may be wider or narrower than the port too.
                let (outer, other_bits) = if self.has_unknowns { self.range() } else { (range, bits) };
                bits = other_bits;
                format!("wire {outer} {name}; s{id} u{id} (.y({name}), .b({other}), .a({data}));")
            }
            5 => {
                self.modules += &format!(
                    "module s{id} ({{a, b[1]}}, .k(b[0]), {{y, z}}); input a; input [1:0] b; output y, z;
                    assign y = a & ~b[1], z = b[0] | b[1]; endmodule\n"
                );
                bits = vec![1, 0];
                format!("wire [1:0] {name}; s{id} u{id} ({{{}}}, {}, {name});", self.terminals(2), self.bit())
            }
            6 => {
                let table = self.primitive(id);
                self.modules += &table;
                format!("wire {name}; p{id} ({name}, {});", self.known_terminals(3))
            }
            7 => {
                let table = self.primitive(id);
                self.modules += &format!("{table}`celldefine\nmodule c{id} (Y, A, B); output Y; input A, B; supply1 high;
                    nor (n, A, B); p{id} (Y, A, n, B & high); specify (A => Y) = 0; endspecify endmodule\n`endcelldefine\n");
                format!("wire {name}; c{id} u{id} ({name}, {});", self.known_terminals(2))
            }
            8 => format!(
                "{} {name}; assign {name} = {}; not ({name}, {});",
                self.choose("wand wor triand trior"),
                self.bit(),
                self.bit()
            ),
            9 => match self.rng.below(4) {
                0 => format!("{} {name}; {}", self.choose("tri0 tri1"), self.driver(&name)),
                1 => format!("wire {name}; {} ({name}); {}", self.choose("pullup pulldown"), self.driver(&name)),
                2 => format!("wire {name}; assign (weak0, weak1) {name} = {}; {}", self.bit(), self.driver(&name)),
                _ => {
                    format!("wire {name}, t{id}; tran ({name}, t{id}); not (strong0, strong1) (t{id}, {});", self.bit())
                }
            },
            _ => format!(
                "{} {name}; {} {}",
                self.choose("wire tri tri1 tri0 wand wor"),
                self.driver(&name),
                self.driver(&name)
            ),
        };
        self.body += &format!("{text}\n");
        self.nets.push(Net { name, bits: if choice < 6 { bits } else { Vec::new() } });
    }
}

/// A module `t` whose output `y` shows every net, and the width of that.
fn design(seed: u64) -> (String, usize) {
    let nets = vec![
        Net { name: "a".into(), bits: vec![2, 1, 0] },
        Net { name: "b".into(), bits: vec![0, 1] },
        Net { name: "c".into(), bits: vec![] },
    ];
    let mut maker = Maker {
        rng: TestRng::new(seed),
        nets,
        has_unknowns: seed % 2 == 1,
        modules: String::new(),
        body: String::new(),
    };
    (0..10).for_each(|_| maker.add_net());
    let Maker { nets, modules, body, .. } = maker;
    let (names, width) =
        (nets.iter().map(|net| &net.name[..]).collect::<Vec<_>>(), nets.iter().map(|net| net.bits.len().max(1)).sum());
    let ports = format!("input signed [2:0] a, input [0:1] b, input c, output [{width}:1] y");
    (format!("{modules}module t ({ports});\n{body}assign y = {{{}}};\nendmodule\n", names.join(", ")), width)
}

#[test]
#[ignore = "needs iverilog"]
fn every_value_that_we_know_is_that_of_icarus_and_without_x_we_know_all() {
    let (folder, seeds, mut refused) = (Folder::new(), chosen_seeds().unwrap_or(0..120), 0);
    folder.write("all.pat", (0..1 << INPUTS).map(|row| format!("{row:0INPUTS$b}\n")).collect::<String>());
    for seed in seeds.clone() {
        let (text, width) = design(seed);
        folder.write("t.v", &text);
        folder.write(
            "tb.v",
            format!(
                "module tb; reg [5:0] in; wire [{width}:1] y; integer row; t dut (in[5:3], in[2:1], in[0], y);
            initial for (row = 0; row < 64; row = row + 1) begin in = row; #100 $display(\"%b\", y); end endmodule"
            ),
        );
        folder.must("iverilog", &["-s", "tb", "-o", "tb.vvp", "tb.v", "t.v"]);
        let (theirs, ran) =
            (folder.must("vvp", &["-n", "tb.vvp"]), folder.run("simulate t.v all.pat --top t -o out.pat"));
        if ran.status != 0 {
            assert!(ran.err.contains("which is not supported"), "seed {seed}: {}\n{text}", ran.err);
            refused += 1;
            continue;
        }
        let written = folder.read("out.pat");
        let ours: Vec<&str> =
            written.lines().filter(|line| !line.starts_with('*')).filter_map(|line| line.rsplit(' ').next()).collect();
        assert_eq!((ours.len(), theirs.lines().count()), (1 << INPUTS, 1 << INPUTS));
        for (row, (ours, theirs)) in ours.iter().zip(theirs.lines()).enumerate() {
            let agree = |(ours, theirs): (char, char)| {
                ours == theirs || (ours == 'X' && (seed % 2 == 1 || "xz".contains(theirs)))
            };
            assert!(
                ours.len() == width && ours.chars().zip(theirs.chars()).all(agree),
                "seed {seed}, row {row:06b}\n{ours}\n{theirs}\n{text}"
            );
        }
    }
    assert!(refused * 10 <= seeds.count(), "{refused}");
}
