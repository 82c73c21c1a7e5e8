//! Classes and expected values where clocks are gated, latches pass data, and an X is in the way.

use super::bench::Bench;
use serde_json::{Value, json};

fn generated(body: &str, options: &str) -> (Bench, Value) {
    let bench =
        Bench::of(&format!("module m (input clk, rst_n, se, si, si2, tm, a, b, output so, so2); {body} endmodule"));
    bench.folder.write("low.toml", "clocks = { clk = 0 }");
    let made = bench.json("generate", &format!("{options} -o p.pat --faults f.tsv --proofs proofs"));
    bench.json("verify", "--patterns p.pat --classes f.tsv --proofs proofs");
    (bench, made)
}

fn warning<'a>(summary: &'a Value, code: &str) -> &'a str {
    let problem = summary["problems"].as_array().unwrap().iter().find(|problem| problem["code"] == code);
    problem.map_or("", |problem| problem["message"].as_str().unwrap())
}

const FIRST: &str = "SDFF first (.CK(clk), .D(b), .SE(se), .SI(si), .Q(so));";

#[test]
fn a_fault_that_lets_a_state_reach_a_clock_earns_credit_only_while_that_state_rests() {
    // The cell is unruly, and trusted only while the enable is 1.
    let unruly = "NAND2 want (.A(so), .B(a), .Y(w)); OR2 open (.A(w), .B(se), .Y(e));";
    // The cell follows its port, but only because of the test mode.
    let held = "OR2 open (.A(so), .B(tm), .Y(w)); OR2 shifting (.A(w), .B(se), .Y(e));";
    for (enable, options) in [(unruly, ""), (held, "--hold tm=1")] {
        let gated = "AND2 gate (.A(clk), .B(e), .Y(ck)); SDFF second (.CK(ck), .D(b), .SE(se), .SI(si2), .Q(so2));";
        let (bench, _) = generated(&format!("{FIRST} {enable} {gated}"), options);
        let class = bench.class("open/B", 0);
        if options.is_empty() {
            assert_eq!(class, "undetected");
            continue;
        }
        assert_eq!([class, bench.class("gate/B", 0)], ["detected simulation", "detected chain-test"]);
        // With the fault, `first` is the gate's enable. It stays 0 in one pattern, and rises during the pulse in the other.
        bench.folder.write("one.txt", "open/B/0");
        for (stimulus, detected) in [("P000010001", 1), ("P000010100", 0)] {
            bench.folder.write("one.pat", format!("1: {stimulus}\n"));
            assert_eq!(bench.json("simulate", "one.pat --setup p.pat --only one.txt")["faults"]["detected"], detected);
        }
    }
}

#[test]
fn a_latch_that_a_pulse_opens_makes_the_clock_behind_it_unruly() {
    let (bench, made) = generated(
        "LATCH l (.G(clk), .D(a), .Q(x)); OR2 open (.A(x), .B(se), .Y(e)); AND2 gate (.A(clk), .B(e), .Y(ck));
         SDFFN early (.CK(ck), .D(b), .SE(se), .SI(si), .Q(so)); SDFFN late (.CK(clk), .D(so), .SE(se), .SI(si2), .Q(so2));",
        "",
    );
    assert!(warning(&made, "clock-control").contains("`early`"), "{made}");
    bench.folder.write("given.pat", "P000000110\n");
    bench.json("simulate", "given.pat -o p.pat");
    assert!(bench.rows("p.pat")[0][1].ends_with("XX"));
}

#[test]
fn a_latch_on_a_gated_clock_shields_only_the_gate_on_that_same_clock() {
    for (clock, is_uncontrolled) in [("inner", false), ("clk", true)] {
        let (_, made) = generated(
            &format!(
                "{FIRST} GATET outer (.CK(clk), .E(a), .TE(se), .GCK(inner)); OR2 open (.A(so), .B(se), .Y(e));
                 LATCHN l (.G(inner), .D(e), .Q(h)); AND2 gate (.A({clock}), .B(h), .Y(ck));
                 SDFF second (.CK(ck), .D(b), .SE(se), .SI(si2), .Q(so2));"
            ),
            "",
        );
        assert_eq!(warning(&made, "clock-control").contains("`second`"), is_uncontrolled, "{made}");
    }
}

#[test]
fn a_trailing_cell_expects_nothing_from_a_latch_that_a_state_may_open_late() {
    let (_, made) = generated(
        &format!(
            "{FIRST} AND2 gate (.A(clk), .B(so), .Y(g)); LATCHN l (.G(g), .D(so), .Q(h));
             SDFFN second (.CK(clk), .D(h), .SE(se), .SI(si2), .Q(so2));"
        ),
        "--setup low.toml",
    );
    assert!(warning(&made, "clock-control").contains("a latch before `second`"), "{made}");
}

#[test]
fn an_unknown_behind_a_clock_gate_or_an_open_latch_takes_a_further_cycle() {
    let stray = "DFF stray (.CK(clk), .D(b), .Q(x));";
    let gated = "GATET gate (.CK(clk), .E(x), .TE(se), .GCK(ck)); SDFF f (.CK(ck), .D(a), .SE(se), .SI(si), .Q(so));";
    let passed = "LATCHN l (.G(clk), .D(x), .Q(d)); SDFF f (.CK(clk), .D(d), .SE(se), .SI(si), .Q(so));";
    for rest in [gated, passed] {
        let classes =
            ["--cycles 1", ""].map(|options| generated(&format!("{stray} {rest}"), options).0.class("f/D", 1));
        assert_eq!(classes, ["aborted cycles-1", "detected simulation"]);
    }
    let hidden = format!("{FIRST} LATCHN l (.G(clk), .D(a), .Q(d)); DFF stray (.CK(clk), .D(d), .Q(x));");
    assert_eq!(generated(&hidden, "").0.class("l/D", 1), "untestable unknown");
}

#[test]
fn what_a_latch_or_a_plain_gate_hides_only_in_some_patterns_is_detected_in_the_others() {
    let (bench, _) = generated(
        &format!(
            "{FIRST} OR2 open (.A(clk), .B(tm), .Y(g)); LATCH l (.G(g), .D(so), .Q(d));
             SDFF second (.CK(clk), .D(d), .SE(se), .SI(si2), .Q(so2));"
        ),
        "",
    );
    assert_eq!([bench.class("l/D", 0), bench.class("second/D", 0)], ["detected simulation"; 2]);
    let (bench, _) = generated( "OR2 open (.A(so), .B(se), .Y(e)); AND2 plain (.A(clk), .B(e), .Y(ck)); GATET gate (.CK(clk), .E(b), .TE(se), .GCK(g));
         SDFF first (.CK(ck), .D(a), .SE(se), .SI(si), .Q(so)); SDFF second (.CK(g), .D(so), .SE(se), .SI(si2), .Q(so2));",
        "",
    );
    assert_eq!([bench.class("gate/E", 1), bench.class("gate/TE", 1)], ["detected simulation"; 2]);
}

#[test]
fn a_fault_that_turns_a_clock_into_data_is_not_untestable() {
    let second = "SDFF second (.CK(clk), .D(d), .SE(se), .SI(si2), .Q(so2));";
    let (bench, _) = generated(&format!("{FIRST} OR2 cut (.A(clk), .B(tm), .Y(d)); {second}"), "--hold tm=1");
    assert_eq!(bench.class("cut/B", 0), "undetected");
    // Another clock can rest meanwhile, and is then plain data.
    let bench = Bench::of(&format!(
        "module m (input clk, other, se, si2, tm, output so2); OR2 cut (.A(other), .B(tm), .Y(d)); {second} endmodule"
    ));
    bench.folder.write("s.toml", "clocks = { clk = 0, other = 0 }\nhold = { tm = 1 }");
    bench.json("generate", "--setup s.toml --faults f.tsv");
    assert_eq!(bench.class("cut/B", 0), "detected simulation");
}

#[test]
fn a_gate_behind_an_unknown_one_is_unknown_if_its_enable_changes() {
    let body = "GATET outer (.CK(clk), .E(a), .TE(se), .GCK(g)); GATET inner (.CK(g), .E(so), .TE(se), .GCK(ck));
                SDFF second (.CK(ck), .D(b), .SE(se), .SI(si2), .Q(so2));";
    let (bench, _) = generated(&format!("{FIRST} {body}"), "");
    bench.folder.write("given.pat", "P00000X100\nP000001100\n");
    bench.json("simulate", "given.pat -o p.pat");
    assert_eq!(bench.rows("p.pat").iter().map(|row| &row[1][2..]).collect::<Vec<_>>(), ["1X", "10"]);
    bench.json("verify", "--patterns p.pat");
}

#[test]
fn a_reset_through_a_latch_that_is_held_open_is_not_trusted() {
    let bench = Bench::of(
        "module m (input clk, rst_n, se, si, tm, a, output so); LATCH l (.G(tm), .D(rst_n), .Q(late));
         SDFFR f (.CK(clk), .D(a), .RN(late), .SE(se), .SI(si), .Q(so)); endmodule",
    );
    bench.folder.write("s.toml", "resets = { rst_n = 1 }\nhold = { tm = 1 }");
    assert!(warning(&bench.json("check", "--setup s.toml"), "reset-control").contains("`f`"));
}

#[test]
fn without_scan_a_clock_gate_that_is_stuck_shut_passes_no_pulse() {
    let body = "INV i0 (.A(clk), .Y(n)); INV i1 (.A(n), .Y(c)); GATE gate (.CK(c), .E(a), .GCK(ck));
                DFFR f (.CK(ck), .D(b), .RN(rst_n), .Q(so));";
    let (bench, _) = generated(body, "--scan none");
    assert_eq!([bench.class("gate/CK", 1), bench.class("i0/Y", 0)], ["detected simulation"; 2]);
    assert_eq!(bench.class("gate/CK", 0), "detected simulation");
}

#[test]
fn no_pattern_is_written_if_none_is_safe() {
    let fight = "DFF stray (.CK(clk), .D(a), .Q(x)); TBUF t0 (.A(a), .E(x), .Z(so2)); TBUF t1 (.A(so), .E(x), .Z(so2));
                 INV i (.A(a), .Y(n)); TBUF t2 (.A(n), .E(x), .Z(so2));";
    assert_eq!(generated(&format!("{FIRST} {fight}"), "").1["patterns"], 0);
}

#[test]
fn any_number_of_gated_clocks_is_trusted_and_none_is_joined_without_a_path() {
    const CLOCKS: usize = 150;
    let ports: String = (0..CLOCKS).map(|k| format!(", input clk{k}, input si{k}, output so{k}")).collect();
    let domain = |k: usize| {
        format!(
            "GATET g{k} (.CK(clk{k}), .E(so{k}), .TE(se), .GCK(c{k})); SDFF f{k} (.CK(c{k}), .D(a), .SE(se), .SI(si{k}), .Q(so{k}));\n"
        )
    };
    let bench =
        Bench::of(&format!("module m (input se, a{ports});\n{}endmodule", (0..CLOCKS).map(domain).collect::<String>()));
    let checked = bench.json("check", "");
    assert_eq!((&checked["problems"], &checked["setup"]["joined"]), (&json!([]), &json!([])));
}

#[test]
fn patterns_are_read_under_just_the_set_up_that_they_name() {
    // Given these ports in a file of its own, the inference would go on to hold `tm`.
    let (bench, _) = generated(
        &format!(
            "{FIRST} OR2 mode (.A(so), .B(tm), .Y(w)); OR2 off (.A(w), .B(se), .Y(r));
             SDFFR second (.CK(clk), .D(a), .RN(r), .SE(se), .SI(si2), .Q(so2));"
        ),
        "",
    );
    bench.edit("p.pat", "free.pat", "* setup: hold = { tm = 1 }\n", "");
    assert_eq!(bench.json("check", "--setup free.pat")["setup"]["hold"], json!({}));
}

#[test]
fn a_fault_that_lets_a_glitch_through_to_a_clock_is_not_redundant() {
    let body = "INV late (.A(a), .Y(c)); AND2 never (.A(a), .B(c), .Y(spike)); INV low (.A(se), .Y(on));
                AND2 block (.A(so), .B(spike), .Y(s)); AND2 mode (.A(s), .B(on), .Y(e)); OR2 gate (.A(clk), .B(e), .Y(ck));
                SDFF second (.CK(ck), .D(b), .SE(se), .SI(si2), .Q(so2));";
    assert_eq!(generated(&format!("{FIRST} {body}"), "--setup low.toml").0.class("block/A", 1), "undetected");
}
