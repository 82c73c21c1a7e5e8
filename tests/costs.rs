//! What `check` says costs coverage, against what `generate` then loses.

use crate::scan::bench::Bench;
use crate::support::Folder;
use serde_json::{Value, json};

fn lost(summary: &Value) -> u64 {
    ["untestable", "undetected", "aborted"].iter().map(|class| summary["faults"][class].as_u64().unwrap()).sum()
}

#[test]
fn in_a_tree_the_estimate_is_exact() {
    let folder = Folder::new();
    let gates = "and (m, a, b); or (n, m, c); and (y, n, h); box u (.o(x)); xor (z, x, d);";
    folder.write("d.v", format!("module d(input a, b, c, d, h, output y, z); wire m, n, x; {gates} endmodule\n(* blackbox *) module box(output o); endmodule\n"));
    let costs = folder.json("check d.v --hold h=0")["costs"].clone();
    let names: Vec<(&Value, &Value)> =
        costs.as_array().unwrap().iter().map(|cost| (&cost["kind"], &cost["name"])).collect();
    assert_eq!(names, [(&json!("held"), &json!("h")), (&json!("black-box"), &json!("u"))]);
    let [without, with] = ["", "--hold h=0"].map(|hold| lost(&folder.json(&format!("generate d.v {hold}"))));
    assert_eq!((&costs[0]["faults"], &costs[1]["faults"]), (&json!(with - without), &json!(without)));
    assert_eq!(folder.json("check acc.bench")["costs"], json!([]));
}

#[test]
fn cells_off_the_chains_are_named_and_lock_up_latches_are_not() {
    let bench = Bench::example("unknowns");
    let costs = bench.json("check", "")["costs"].clone();
    let sum: u64 = costs.as_array().unwrap().iter().map(|cost| cost["faults"].as_u64().unwrap()).sum();
    let truth = lost(&bench.json("generate", "--cycles 1"));
    assert!(costs.to_string().contains("unscanned") && 2 * sum <= 3 * truth && 2 * sum > truth, "{costs}, {truth}");
    assert!(bench.run("check", "").out.contains("which no load sets"));
    assert_eq!(Bench::example("two_clocks").json("check", "")["costs"], json!([]));
}

/// A register file of latches between flip-flops, with 8 words of 4 bits and no scan yet.
pub fn latch_file() -> Bench {
    let mut text =
        "module d(input clk, input [3:0] in, input [7:0] write, input [2:0] read, output [3:0] out);\n".to_owned();
    for bit in 0..4 {
        text += &format!("wire data{bit}; DFF before{bit} (.CK(clk), .D(in[{bit}]), .Q(data{bit}));\n");
        // The multiplexers form a heap, whose leaves are the words.
        (1..16).for_each(|node| text += &format!("wire n{bit}_{node};\n"));
        for word in 0..8 {
            let (name, leaf) = (format!("\\file.word{word}.bit{bit}.cell "), 8 + word);
            text += &format!("LATCH {name} (.G(open{word}), .D(data{bit}), .Q(n{bit}_{leaf}));\n");
        }
        for node in 1..8_usize {
            let (low, high, select) = (2 * node, 2 * node + 1, node.ilog2());
            let pins = format!(".A0(n{bit}_{low}), .A1(n{bit}_{high}), .S(read[{select}]), .Y(n{bit}_{node})");
            text += &format!("MUX2 \\file.select{bit}_{node}  ({pins});\n");
        }
        text += &format!("DFF after{bit} (.CK(clk), .D(n{bit}_1), .Q(out[{bit}]));\n");
    }
    (0..8).for_each(|word| text += &format!("AND2 gate{word} (.A(clk), .B(write[{word}]), .Y(open{word}));\n"));
    Bench::of(&(text + "endmodule\n"))
}

#[test]
fn every_command_gives_the_total_loss_and_names_the_latches() {
    let bench = latch_file();
    let inserted = bench.json("insert-scan", "-o s.v");
    bench.folder.write("d.v", bench.folder.read("s.v"));
    let made = bench.json("generate", "--cycles 1 --faults f.tsv");
    let truth = lost(&made);
    assert!(2 * truth > made["faults"]["total"].as_u64().unwrap(), "{made}");

    let graded =
        ["simulate", "compact", "relax", "low-power", "merge"].map(|command| (command, "d.pat --classes f.tsv"));
    let commands = [("check", ""), ("generate", "--cycles 1"), ("redundant", "--cycles 1")].into_iter().chain(graded);
    for (command, rest) in commands.clone() {
        let text = bench.run(command, rest).out;
        assert!(text.contains("coverage lost") && text.contains("to 32 latches"), "{text}");
    }
    for summary in commands.map(|(command, rest)| bench.json(command, rest)).chain([inserted]) {
        let (losses, causes) = (&summary["losses"], summary["losses"]["causes"].as_array().unwrap());
        assert_eq!(losses["faults"], causes.iter().map(|loss| loss["faults"].as_u64().unwrap()).sum::<u64>());
        assert_eq!((&causes[0]["cause"], &causes[0]["sources"]), (&json!("latches"), &json!(32)), "{losses}");

        assert!(100 * causes[0]["faults"].as_u64().unwrap() > 80 * truth, "{losses}, {truth}");
        assert!(losses["estimated"] == true || losses["faults"] == lost(&summary), "{summary}");
    }
}

#[test]
fn cells_whose_clock_comes_from_logic_are_named_as_the_cause() {
    let bench = Bench::of(
        "module m (input clk, se, si, a, b, output so); MUX2 pick (.A0(q), .A1(clk), .S(se), .Y(ck)); AND2 g (.A(a), .B(b), .Y(d));
         SDFF f0 (.CK(clk), .D(a), .SE(se), .SI(si), .Q(q)); SDFF f1 (.CK(ck), .D(d), .SE(se), .SI(q), .Q(so)); endmodule",
    );
    let [estimated, found] = ["check", "generate"].map(|command| bench.json(command, "")["losses"].clone());
    for losses in [&estimated, &found] {
        assert_eq!(losses["causes"][0]["cause"], "uncontrolled", "{losses}");
    }
    let [estimate, truth] = [&estimated, &found].map(|losses| losses["faults"].as_u64().unwrap());
    assert!(4 * estimate.abs_diff(truth) <= truth, "{estimated}, {found}");
    assert!(bench.run("generate", "").out.contains("whose clock or reset the ports do not control"));
}

#[test]
fn losses_count_only_the_chosen_faults_and_a_full_test_has_none() {
    let folder = Folder::new();
    assert_eq!(folder.json("generate acc.bench")["losses"], json!({"faults": 0, "estimated": false, "causes": []}));
    assert!(!folder.run("generate acc.bench").out.contains("coverage lost"));
    folder.write("d.bench", "INPUT(a)\nINPUT(h)\nOUTPUT(y)\ny = AND(a, h)\n");
    folder.write("few.txt", "a /0\ny /1\n");
    for command in ["check", "generate"] {
        let causes = &folder.json(&format!("{command} d.bench --hold h=0 --only few.txt"))["losses"]["causes"];
        assert_eq!(*causes, json!([{"cause": "held", "faults": 1, "sources": 1, "examples": ["h"]}]));
    }
}
