//! What `check` infers, and the rules that it holds a design to.

use super::bench::{Bench, OWN};
use serde_json::{Value, json};

/// Each warning's code and line, and its message.
fn findings(summary: &Value) -> Vec<(String, String)> {
    let problems = summary["problems"].as_array().unwrap().iter().filter(|problem| problem["code"] != "unused-net");
    problems
        .map(|problem| {
            (
                format!("{} {}", problem["code"].as_str().unwrap(), problem["line"]),
                problem["message"].as_str().unwrap().to_owned(),
            )
        })
        .collect()
}

fn only_finding(bench: &Bench, options: &str, place: &str) -> String {
    let mut found = findings(&bench.json("check", options));
    assert_eq!(found.iter().map(|finding| &finding.0).collect::<Vec<_>>(), [place], "{found:?}");
    found.remove(0).1
}

#[test]
fn clocks_resets_modes_enables_and_chains_are_inferred() {
    let setup = |name: &str, options: &str| {
        let summary = Bench::example(name).json("check", options);
        let ends = summary["chains"]
            .as_array()
            .unwrap()
            .iter()
            .map(|chain| json!([chain["in"], chain["out"], chain["length"]]));
        let keys = ["clocks", "resets", "hold", "shift", "joined", "constants"];
        json!([keys.map(|key| summary["setup"][key].clone()), ends.collect::<Vec<_>>()])
    };
    let (clock, reset, enable) = (json!({"clk": 0}), json!({"rst_n": 1}), json!({"se": 1}));
    let clocks = json!({"fast": 0, "slow": 0, "lone": 0});
    assert_eq!(
        setup("two_clocks", ""),
        json!([[clocks, {}, {}, enable, [["fast", "slow"]], {}], [["si", "so", 4], ["si2", "so2", 1]]])
    );
    assert_eq!(setup("both_edges", ""), json!([[clock, reset, {}, enable, [], {}], [["si", "so", 5]]]));
    assert_eq!(setup("clock_gates", ""), json!([[clock, {}, {}, {"se": 1, "run": 1}, [], {}], [["si", "so", 5]]]));
    assert_eq!(setup("logic_resets", ""), json!([[clock, reset, {"test": 1}, enable, [], {}], [["si", "so", 4]]]));
    assert_eq!(
        setup("shared_pins", "--scan chains"),
        json!([[clock, reset, {"test": 1}, enable, [], {}], [["si", "y", 3]]])
    );
    assert_eq!(
        setup("unlocked", "--setup unlocked.toml"),
        json!([[clock, {}, reset, {"shift": 1}, [], {"test_mode": 1}], [["si", "so", 3]]])
    );
    assert_eq!(Bench::example("shared_pins").json("check", "")["scan"], "full");
}

#[test]
fn a_written_set_up_gives_itself_again() {
    for (name, options) in OWN {
        let bench = Bench::example(name);
        let first = bench.json("check", &format!("{options} -o first.toml"));
        let second = bench.json("check", "--setup first.toml -o second.toml");
        assert_eq!(
            (&first["setup_hash"], bench.folder.read("first.toml")),
            (&second["setup_hash"], bench.folder.read("second.toml"))
        );
    }
}

#[test]
fn a_set_up_overrides_any_part_and_the_rest_is_inferred() {
    let bench = Bench::example("both_edges");
    bench.folder.write("s.toml", "hold = { rst_n = 1 }\ncapture = { se = 0 }\nmask = [\"y\"]\nunknown = [\"b\"]");
    let setup = &bench.json("check", "--setup s.toml --hold a=1")["setup"];
    assert_eq!(
        [&setup["resets"], &setup["hold"], &setup["shift"], &setup["capture"]],
        [&json!({}), &json!({"rst_n": 1, "a": 1}), &json!({"se": 1}), &json!({"se": 0})]
    );
    bench.json("generate", "--setup s.toml -o p.pat --faults f.tsv");
    // The inputs are clk rst_n se si a b, and the outputs so y.
    assert!(
        bench
            .rows("p.pat")
            .iter()
            .all(|[stimulus, response]| &stimulus[1..3] == "10" && &stimulus[5..6] == "X" && &response[1..2] == "X")
    );
    assert_eq!([bench.class("g5/Y", 0), bench.class("b", 1)], ["untestable unknown"; 2]);

    let full = bench.json("generate", "--scan full --setup s.toml -o p.pat");
    assert!(bench.folder.read("p.pat").contains("* held-at-1: rst_n") && full["problems"][0]["code"] == "unused-setup");
}

#[test]
fn an_off_level_is_chosen_so_that_no_cell_takes_a_new_value() {
    let cells = |first: &str, second: &str, third: &str| {
        format!(
            "module m (input clk, se, si, a, output so);
             {first} f0 (.CK(clk), .D(a), .SE(se), .SI(si), .Q(q0));
             {second} f1 (.CK(clk), .D(a), .SE(se), .SI(q0), .Q(q1));
             {third} f2 (.CK(clk), .D(a), .SE(se), .SI(q1), .Q(so)); endmodule"
        )
    };
    assert_eq!(Bench::of(&cells("SDFFN", "SDFF", "SDFF")).json("check", "")["setup"]["clocks"], json!({"clk": 0}));
    let bench = Bench::of(&cells("SDFF", "SDFF", "SDFFN"));
    assert_eq!(bench.json("check", "")["setup"]["clocks"], json!({"clk": 1}));
    bench.folder.write("s.toml", "clocks = { clk = 0 }");
    assert!(
        bench
            .refusal("generate", "--setup s.toml")
            .contains("d.v:4: a chain breaks at `f2`: it takes the new value of `f1`")
    );
    assert!(
        Bench::of(&cells("SDFF", "SDFFN", "SDFF")).refusal("generate", "").contains("it takes the new value of `f")
    );
}

#[test]
fn a_broken_chain_is_named_by_its_cell_and_its_cause() {
    let cases = [
        ("both_edges", ".SI(r0_n)", ".SI(1'b0)", "d.v:14: a chain breaks at `fr1`: what it takes in shift is always 0"),
        ("both_edges", ".SI(r0_n)", ".SI(n0)", "`fr1`: what it takes in shift is `n0`, from the logic of `g0`"),
        ("both_edges", ".SI(r0_n)", ".SI()", "`fr1`: what it takes in shift is not connected"),
        ("both_edges", "fr1 (.CK(clk)", "fr1 (.CK(t0)", "`fr1`: in shift its clock is the state of `ft0`"),
        ("both_edges", ".SE(se), .SI(r0_n)", ".SE(1'b0), .SI(r0_n)", "`fr1`: in shift its scan enable is always 0"),
        ("both_edges", ".RN(rst_n)", ".RN(1'b0)", "`fr0`: in shift its set or reset is on"),
        ("both_edges", ".RN(rst_n)", ".RN(n0)", "`fr0`: in shift its set or reset is `n0`"),
        ("both_edges", ".A(r2), .Y(so)", ".A(n0), .Y(so)", "`fr2`: no output shows it in shift"),
        ("clock_gates", ".E(open2)", ".E(q0)", "`f3`: in shift its clock is `ck2`, from the logic of `without_pin`"),
    ];
    for (name, from, to, expected) in cases {
        let bench = Bench::edited(name, from, to);
        // No other output may take the place of the chain's.
        bench.folder.write("d.v", bench.folder.read("d.v").replace("AND2 g5", "XOR2 g5").replace("AND2 g7", "XOR2 g7"));
        let message = bench.refusal("generate", "");
        assert!(message.contains(expected) && message.contains("no scan chain leads"), "{to}: {message}");
        let shown = bench.run("check", "");
        assert!(shown.status == 0 && shown.err.contains(expected), "{to}: {}", shown.err);
        bench.folder.write("s.toml", "chains = [{ in = \"si\", out = \"so\" }]");
        assert!(bench.refusal("check", "--setup s.toml").contains("chain"), "{to}");
        assert_eq!(bench.json("generate", "--scan full")["scan"], "full");
    }
}

#[test]
fn a_sound_chain_is_used_beside_a_broken_one() {
    let bench = Bench::edited("two_clocks", ".SI(si2)", ".SI(1'b1)");
    assert!(only_finding(&bench, "", "chain-break 16").contains("That leaves 1 cell X, and about "));
    assert_eq!(bench.json("generate", "-o p.pat")["chains"].as_array().unwrap().len(), 1);
    assert!(bench.folder.read("p.pat").contains("* flip-flops: rf0 rf1 rs0 rs1\n"));
}

#[test]
fn each_rule_has_its_place_its_effect_and_its_remedy() {
    let crossing = Bench::edited("two_clocks", ".SI(locked)", ".SI(f1)");
    assert!(only_finding(&crossing, "", "clock-crossing 14").contains("from `rf1` on `fast` to `rs0` on `slow`"));
    let receiving = Bench::edited("two_clocks", ".G(fast)", ".G(slow)");
    assert!(
        only_finding(&receiving, "", "clock-crossing 13")
            .contains("to `lock_up` on `slow` with no lock-up latch on `fast`")
    );
    assert!(only_finding(&Bench::example("logic_resets"), "", "reset-control 14").contains("can be seen only there"));
    assert!(only_finding(&Bench::example("buses"), "", "shift-contention 4").contains("`bus` can fight"));
    assert_eq!(findings(&Bench::edited("buses", ".E(q1)", ".E(1'b0)").json("check", "")), []);
    let glitching = Bench::edited(
        "clock_gates",
        "GATE without_pin (.CK(clk), .E(open2), .GCK(ck2))",
        "AND2 plain (.A(clk), .B(open2), .Y(ck2))",
    );
    assert!(only_finding(&glitching, "", "clock-control 19").contains("clock of `f3`"));
    assert!(
        only_finding(&Bench::edited("both_edges", "g3 (.A(b)", "g3 (.A(clk)"), "", "clock-as-data 14")
            .contains("`fr1`")
    );
    let unknowns = Bench::example("unknowns").json("check", "");
    assert!(
        ["off-chain 16", "unknown-source 17"]
            .iter()
            .all(|place| findings(&unknowns).iter().any(|finding| finding.0 == *place))
    );
    assert!(
        unknowns["problems"]
            .as_array()
            .unwrap()
            .iter()
            .all(|problem| problem["file"] == "d.v" && problem["remedy"] != "")
    );
}

#[test]
fn a_reset_that_can_glitch_is_not_under_control_and_two_resets_pulse_apart() {
    let bench = Bench::of(
        "module m (input clk, rst_n, test, se, si, a, output so);
         MUX2 g (.A0(a), .A1(rst_n), .S(test), .Y(n));
         SDFFR f (.CK(clk), .RN(n), .D(a), .SE(se), .SI(si), .Q(so), .QN()); endmodule",
    );
    bench.folder.write("s.toml", "resets = { rst_n = 1, test = 1 }");
    assert!(only_finding(&bench, "--setup s.toml", "reset-control 3").contains("reset of `f`"));
    // With `a` at 0 the reset surely acts. With `a` at 1 it hangs on which of the two ports is first.
    bench.folder.write("own.pat", "0PP1001\n0PP1011");
    let graded = bench.json("simulate", "own.pat --setup s.toml -o p.pat");
    assert_eq!(graded["problems"][1]["code"], "invalid-pattern");
    assert_eq!([&bench.rows("p.pat")[0][1], &bench.rows("p.pat")[1][1]], ["10", "1X"]);
}

#[test]
fn each_port_that_resets_a_cell_by_itself_is_a_reset() {
    let bench = Bench::edited(
        "both_edges",
        "SDFFR fr0 (.CK(clk), .RN(rst_n)",
        "AND2 both (.A(rst_n), .B(b), .Y(r)); SDFFR fr0 (.CK(clk), .RN(r)",
    );
    assert_eq!(bench.json("check", "")["setup"]["resets"], json!({"rst_n": 1, "b": 1}));
}

#[test]
fn a_bad_set_up_is_refused_with_its_line_and_cause() {
    let bench = Bench::example("both_edges");
    let cases = [
        ("\nclock = { clk = 0 }", "s.toml:2: a set-up has no key `clock` here\n  help: did you mean `clocks`?"),
        ("[clocks]\n\nclck = 0", "s.toml:3: there is no input `clck`"),
        ("clocks = { clk = 2 }", "s.toml:1: expected one of 0, 1 for `clk`, found `2`"),
        ("clocks = { clk = 0 }\nhold = { clk = 1 }", "s.toml:2: the port `clk` is given two duties"),
        ("chains = [{ in = \"si\" }]", "expected both `in` and `out`"),
        ("chains = [{ in = \"si\", out = \"so\", length = 5 }]", "no key `length`"),
        ("chains = [{ in = \"si\", out = \"so\" }]\nhold = { si = 0 }", "s.toml:1: the port `si` is given two duties"),
        (
            "\n\nchains = [{ in = \"a\", out = \"so\" }]",
            "s.toml:3: no chain leads from `a` to `so`: what reaches that output in shift is the port `si`",
        ),
        ("chains = []", "expected at least one chain"),
        ("hold = { so = 0 }", "that port is an output"),
        ("capture = { clk = 0 }", "its clock is the port `clk`, which has another use"),
        ("shift = { se = 0 }", "a chain breaks at `ft0` and 4 more cells: in shift its scan enable is always 0"),
        ("mask = \"y\"", "expected a list"),
        ("timing = { strobe = 50 }", "in this order within the period"),
        ("timing = { period = -1 }", "expected a time"),
        ("init = [{ clk = \"Q\" }]", "one of 0, 1, X, Z, P"),
        ("clocks = { clk = 0", "s.toml:1: this is not valid TOML"),
        ("hold = { se = 0 }", "no scan chain leads"),
    ];
    for (text, expected) in cases {
        bench.folder.write("s.toml", text);
        let message = bench.refusal("generate", "--setup s.toml");
        assert!(message.contains(expected), "{text}: {message}");
    }
    bench.folder.write("s.toml", "clocks = { clk = 0 }");
    assert!(bench.refusal("check", "--setup s.toml -o s.toml").contains("would replace a file"));
}

/// Two cells on `ck` and `rn`, which `logic` drives.
fn two_cells(inputs: &str, logic: &str) -> Bench {
    Bench::of(&format!(
        "module r (input {inputs}, se, si, a, output so);
           wire n, ck, rn, q, d;
           {logic}
           XOR2 x (.A(a), .B(so), .Y(d));
           SDFFR f0 (.CK(clk), .RN(rn), .D(d), .SE(se), .SI(si), .Q(q));
           SDFFR f1 (.CK(ck), .RN(rn), .D(q), .SE(se), .SI(q), .Q(so));
         endmodule"
    ))
}

#[test]
fn the_order_of_clocks_and_resets_changes_no_result() {
    let opposite = "not (n, rst); and (rn, n, por_n); buf (ck, clk);";
    let gated = "and (rn, rst, por_n); and (n, clk, por_n); GATET g (.CK(n), .E(q), .TE(se), .GCK(ck));";
    for logic in [opposite, gated] {
        let faults = ["clk, rst, por_n", "rst, clk, por_n", "rst, por_n, clk"].map(|inputs| {
            let bench = two_cells(inputs, logic);
            bench.folder.write("s.toml", "clocks = { clk = 0 }\nresets = { por_n = 1 }");
            assert_eq!(findings(&bench.json("check", "--setup s.toml")), [], "{inputs}: {logic}");
            let summary = bench.json("generate", "--setup s.toml -o p.pat --faults f.tsv --proofs proofs");
            bench.json("verify", "--patterns p.pat --classes f.tsv --proofs proofs");
            summary["faults"].clone()
        });
        assert!(faults.iter().all(|found| *found == faults[0]), "{faults:?}");
    }
}

#[test]
fn a_latch_on_another_clock_guards_no_gate_however_many_clocks_there_are() {
    for between in [0, 63] {
        let others: Vec<String> = (0..between).map(|number| format!("c{number}")).chain(["last".to_owned()]).collect();
        let logic = "assign rn = 1'b1; wire e; LATCHN l (.G(last), .D(q), .Q(n)); or (e, n, se); and (ck, clk, e);";
        let bench = two_cells(&format!("clk, {}", others.join(", ")), logic);
        bench.folder.write("s.toml", format!("clocks = {{ clk = 0, {} = 0 }}", others.join(" = 0, ")));
        let found = findings(&bench.json("check", "--setup s.toml"));
        assert!(found.iter().any(|finding| finding.0.starts_with("clock-control")), "{between}: {found:?}");
    }
}

#[test]
fn a_ring_of_cells_is_named_by_the_same_cell_whatever_else_the_design_holds() {
    let messages = [1, 2].map(|length| {
        let cell =
            |name: &str, from: &str| format!("SDFF f{name} (.CK(clk), .D(a), .SE(se), .SI(q{from}), .Q(q{name}));");
        let chain: String =
            (0..length).map(|position| cell(&(position + 1).to_string(), &position.to_string())).collect();
        let ring = [cell("a", "c"), cell("b", "a"), cell("c", "b")].concat();
        let text = format!("module r (input clk, se, q0, a, output q{length}); {ring} {chain} endmodule");
        only_finding(&Bench::of(&text), "", "chain-break 1")
    });
    assert!(messages[0].contains("ring of cells") && messages[0].contains("3 cells"), "{messages:?}");
    assert_eq!(messages[0], messages[1]);
}
