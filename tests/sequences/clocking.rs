//! Both clock edges, latches, several clocks and shared nets without scan.

use crate::support::{Folder, repository};
use serde_json::Value;

/// A design on the guard's cells.
pub struct Chip(pub Folder);

impl Chip {
    pub fn new(text: &str) -> Self {
        let folder = Folder::new();
        folder.copy(&repository().join("tests/guard/cells.lib"), "cells.lib");
        folder.write("d.v", text);
        Self(folder)
    }

    pub fn json(&self, command: &str, rest: &str) -> Value {
        self.0.json(&format!("{command} d.v {rest} --lib cells.lib"))
    }

    pub fn refusal(&self, command: &str, rest: &str) -> String {
        let ran = self.0.run(&format!("{command} d.v {rest} --lib cells.lib"));
        assert_eq!(ran.status, 2, "{}", ran.out);
        ran.err
    }

    /// Writes `p.pat` and `f.tsv`, both of which the checker must confirm.
    pub fn generate(&self, options: &str) -> Value {
        let quick = "--scan none --no-random --frames 6 --effort fast";
        let made = self.json("generate", &format!("{quick} {options} -o p.pat --faults f.tsv --proofs proofs"));
        let checked = self.json("verify", "--patterns p.pat --classes f.tsv --proofs proofs");
        assert_eq!((&checked["unchecked"], &checked["faults"]["detected"]), (&0.into(), &made["faults"]["detected"]));
        assert!(!checked["problems"].to_string().contains("invalid-pattern"), "{checked}");
        made
    }

    fn class(&self, site: &str, value: &str) -> String {
        self.0.fault_rows("f.tsv").into_iter().find(|row| row[0] == site && row[1] == value).unwrap()[2].clone()
    }

    fn assert_detected(&self, sites: &[&str]) {
        for (site, value) in sites.iter().flat_map(|site| [(site, "0"), (site, "1")]) {
            assert_eq!(self.class(site, value), "detected", "{site}/{value}");
        }
    }

    /// The stimulus and the response of each cycle.
    fn cycles(&self, file: &str) -> Vec<[String; 2]> {
        let text = self.0.read(file);
        let fields = |line: &str| [1, 2].map(|field| line.split(' ').nth(field).unwrap().to_owned());
        text.lines().filter(|line| !line.starts_with('*')).map(fields).collect()
    }

    /// The responses to some cycles, and whether any of those is refused credit.
    fn respond(&self, stimuli: &str) -> (String, bool) {
        self.0.write("given.pat", format!("* scan: none\n{}", stimuli.replace(' ', "\n")));
        let [graded, checked] = [("simulate", "given.pat -o out.pat"), ("verify", "--patterns out.pat")]
            .map(|(command, rest)| self.0.run(&format!("{command} d.v {rest} --lib cells.lib")).err);
        assert!(!checked.contains("differ"), "{checked}");
        assert_eq!(graded.contains("earn no credit"), checked.contains("earn no credit"), "{graded}{checked}");
        let responses: Vec<String> = self.cycles("out.pat").into_iter().map(|[_, response]| response).collect();
        (responses.join(" "), graded.contains("earn no credit"))
    }
}

/// `a` and `b` interact, and `c` does with neither.
pub const CLOCKS: &str = "module m (input a, b, c, d, output y, z); wire p;
    DFF f (.CK(a), .D(d), .Q(p)); DFF g (.CK(b), .D(p), .Q(y)); DFFN h (.CK(c), .D(d), .Q(z)); endmodule";

/// The enable of the port's driver is a register.
pub const PAD: &str = "module m (input clk, oe, d, inout io, output y); wire e, r;
    DFF f (.CK(clk), .D(oe), .Q(e)); PAD p (.A(d), .E(e), .IO(io), .Y(r)); DFF g (.CK(clk), .D(r), .Q(y)); endmodule";

#[test]
fn a_flip_flop_on_the_trailing_edge_takes_what_the_leading_edge_has_left() {
    let chip = Chip::new(
        "module m (input clk, d, output y); wire p, q;
         DFF f (.CK(clk), .D(d), .Q(p)); DFFN g (.CK(clk), .D(p), .Q(q)); DFF h (.CK(clk), .D(q), .Q(y)); endmodule",
    );
    assert_eq!(chip.respond("P1 P0 P0 P0"), ("X X 1 0".to_owned(), false));
    let made = chip.generate("");
    chip.assert_detected(&["d", "g/D", "h/D"]);
    // A flip-flop with no clock stays X, however long the test is.
    assert_eq!((chip.class("g/CK", "0"), &made["faults"]["aborted"]), ("untestable".to_owned(), &0.into()));
}

#[test]
fn a_latch_on_a_data_port_keeps_its_value_unless_the_data_changes_as_it_shuts() {
    let chip = Chip::new("module m (input g, d, output y); LATCH l (.G(g), .D(d), .Q(y)); endmodule");
    assert_eq!(chip.respond("11 01 00 00 10 01"), ("1 1 1 1 0 X".to_owned(), false));
    // A new test pulses the enable, and its file says so.
    chip.generate("");
    assert!(chip.0.read("p.pat").contains("* setup: clocks = { g = 0 }\n"));
    chip.assert_detected(&["d", "y"]);
}

#[test]
fn a_gated_clock_and_a_reset_from_logic_spoil_only_the_cycles_that_race() {
    let chip = Chip::new(
        "module m (input clk, rst_n, on, go, d, output y); wire e, k, r;
         DFF f (.CK(clk), .D(go), .Q(e)); AND2 a (.A(clk), .B(e), .Y(k)); AND2 b (.A(rst_n), .B(on), .Y(r));
         DFFR g (.CK(k), .RN(r), .D(d), .Q(y)); endmodule",
    );
    // The enable rises during the fifth pulse.
    assert_eq!(chip.respond("P0111 P1111 P1101 P1100 P1110 P1110").0, "0 0 1 1 1 X");
    let made = chip.generate("");
    chip.assert_detected(&["d", "on", "rst_n"]);
    assert!(made["problems"].to_string().contains("not-synchronous") && made["faults"]["untestable"] == 0, "{made}");
}

#[test]
fn clocks_that_interact_never_pulse_together() {
    let chip = Chip::new(CLOCKS);
    assert_eq!(chip.respond("P0P1 0P10 0010"), ("XX X1 11".to_owned(), false));
    assert!(chip.respond("PP11").1);
    chip.generate("");
    chip.assert_detected(&["d", "g/D", "z"]);
    chip.json("simulate", "--scan none --random 200 -o random.pat");
    chip.json("relax", "p.pat -o relaxed.pat");
    for file in ["p.pat", "random.pat", "relaxed.pat"] {
        assert!(
            chip.cycles(file).iter().all(|[bits, _]| !bits.starts_with("PP") && !bits[..3].contains('X')),
            "{file}"
        );
    }
    chip.0.write("on.pat", "* scan: none\n1010\n");
    assert!(chip.refusal("simulate", "on.pat").contains("on.pat:2: bit 1 of the stimulus gives `a` `1`"));
}

#[test]
fn the_set_up_may_name_the_clocks() {
    let chip = Chip::new(CLOCKS);
    chip.0.write("s.toml", "clocks = { a = 0, c = 0 }\n");
    assert_eq!(
        chip.json("check", "--scan none --setup s.toml")["setup"]["clocks"],
        serde_json::json!({"a": 0, "c": 0})
    );
    chip.generate("--setup s.toml");
    chip.assert_detected(&["g/D", "z"]);
}

#[test]
fn the_tester_drives_a_port_only_while_the_chip_surely_does_not() {
    let chip = Chip::new(PAD);
    assert_eq!(chip.respond("P00Z P001 P11Z P01Z"), ("XX XX X1 1X".to_owned(), false));
    // From the unknown state, in a cycle whose pulse turns the driver on, and in one whose pulse turns it off.
    for stimuli in ["P001", "P00Z P101", "P10Z P001"] {
        assert!(chip.respond(stimuli).1, "{stimuli}");
    }
    chip.generate("");
    chip.assert_detected(&["d", "g/D"]);
    assert_eq!(chip.json("simulate", "--scan none --random 200 -o random.pat")["patterns"], 200);
    let cycles = chip.cycles("random.pat");
    assert!(cycles[0][0].ends_with('Z') && cycles.iter().any(|[bits, _]| !bits.ends_with('Z')));
    assert!(
        cycles.windows(2).all(|two| two[1][0].ends_with('Z') || two.iter().all(|[bits, _]| bits.starts_with("P0")))
    );
}

#[test]
fn drivers_that_the_ports_enable_never_fight_and_others_get_a_warning() {
    let text = "module m (input clk, e, f, a, b, output y); wire q, n; DFF r (.CK(clk), .D(f), .Q(q));
        TBUF s (.A(a), .E(e), .Z(n)); TBUF t (.A(b), .E(ENABLE), .Z(n)); DFF u (.CK(clk), .D(n), .Q(y)); endmodule";
    for (enable, is_guarded) in [("f", true), ("q", false)] {
        let chip = Chip::new(&text.replace("ENABLE", enable));
        assert_eq!(
            chip.respond("P0100 P1101 P0000"),
            (if is_guarded { "X 0 X" } else { "X X X" }.to_owned(), is_guarded)
        );
        assert_eq!(chip.generate("")["problems"].to_string().contains("contention"), !is_guarded);
        chip.assert_detected(&["a", "b"]);
    }
}

#[test]
fn a_register_that_stops_its_own_clock_is_named_as_never_known() {
    let chip = Chip::new(
        "module m (input clk, rst_n, stop, output y); wire k, n, run;
         INV i (.A(y), .Y(run)); AND2 a (.A(clk), .B(run), .Y(k)); AND2 b (.A(rst_n), .B(stop), .Y(n));
         DFF halt (.CK(k), .D(n), .Q(y)); endmodule",
    );
    let made = chip.json("generate", "--scan none --no-random --frames 2");
    assert!(made["problems"].to_string().contains("no sequence brings `halt` out of X"), "{made}");
}
