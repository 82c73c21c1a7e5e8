//! Credit for the faults that keep a chain from shifting.

use super::bench::Bench;

/// With its enable stuck, each cell takes the inverse of its scan input, and the two wrong bits cancel.
const CANCELLING: &str = "module m (input clk, se, si, output so);
    INV low (.A(se), .Y(n)); INV high (.A(n), .Y(e)); INV i0 (.A(si), .Y(d0)); INV i1 (.A(q), .Y(d1));
    SDFF f0 (.CK(clk), .D(d0), .SE(e), .SI(si), .Q(q)); SDFF f1 (.CK(clk), .D(d1), .SE(e), .SI(q), .Q(so)); endmodule";

fn by_shifting(bench: &Bench, list: &str) -> Vec<[String; 2]> {
    let rows = bench.folder.fault_rows(list).into_iter().filter(|row| row[3] == "chain-test");
    rows.map(|row| [row[0].clone(), row[1].clone()]).collect()
}

/// The lines of `p.pat` that are no patterns, those of its chain test, and the others.
fn parts(bench: &Bench) -> [Vec<String>; 3] {
    let text = bench.folder.read("p.pat");
    let (notes, rows): (Vec<&str>, Vec<&str>) = text.lines().partition(|line| line.starts_with('*'));
    let rows: Vec<String> = rows.iter().map(|row| row.split_once(' ').unwrap().1.to_owned()).collect();
    let header = notes.iter().filter(|line| !line.starts_with("* chain-test") && !line.starts_with("* patterns"));
    let (chain_test, others) = rows.split_at(text.matches("* chain-test").count());
    [header.map(|line| line.to_string()).collect(), chain_test.to_vec(), others.to_vec()]
}

#[test]
fn wrong_bits_that_cancel_earn_no_credit_until_a_capture_sees_them() {
    let bench = Bench::of(CANCELLING);
    bench.folder.write("only.txt", "high/Y/0\n");
    bench.json("generate", "--only only.txt -o p.pat --faults f.tsv");
    assert_eq!(bench.class("high/Y", 0), "detected chain-test");
    bench.json("verify", "--only only.txt --patterns p.pat --classes f.tsv");

    let [header, chain_test, _] = parts(&bench);
    bench.folder.write("loads.pat", [header, chain_test.clone(), chain_test].concat().join("\n"));
    let refused = bench.run("verify", "--only only.txt --patterns loads.pat --classes f.tsv");
    assert!(refused.status == 1 && refused.err.contains("a simulation of the loads and unloads does not show it"));
    bench.json("simulate", "loads.pat --faults f.tsv");
    assert_eq!([bench.class("high/Y", 0), bench.class("f0/SE", 0)], ["undetected", "detected chain-test"]);
}

#[test]
fn any_load_and_unload_earns_the_credit_and_reworking_keeps_it() {
    for name in ["clock_gates", "both_edges", "two_clocks"] {
        let bench = Bench::example(name);
        bench.json("generate", "-o p.pat --faults f.tsv");
        let [header, chain_test, others] = parts(&bench);
        bench.folder.write("last.pat", [&header[..], &others, &chain_test].concat().join("\n"));
        bench.json("simulate", "last.pat --faults g.tsv");
        assert_eq!(by_shifting(&bench, "g.tsv"), by_shifting(&bench, "f.tsv"), "{name}");

        bench.folder.write("none.pat", [header, others].concat().join("\n"));
        bench.json("simulate", "none.pat --faults g.tsv");
        let shown = by_shifting(&bench, "g.tsv");
        assert!(shown.contains(&["so".into(), "0".into()]) && shown.contains(&["se".into(), "0".into()]), "{name}");
        for command in ["compact", "relax", "low-power", "merge"] {
            bench.json(command, "none.pat -o q.pat --faults h.tsv");
            assert!(shown.iter().all(|fault| by_shifting(&bench, "h.tsv").contains(fault)), "{name} {command}");
            assert_eq!(bench.json("verify", "--patterns q.pat --classes h.tsv")["unchecked"], 0);
        }
    }
}

#[test]
fn random_patterns_earn_the_credit_that_their_file_does() {
    let bench = Bench::example("buses");
    bench.json("simulate", "--random 40 -o r.pat --faults f.tsv");
    bench.json("simulate", "r.pat --faults g.tsv");
    assert!(!by_shifting(&bench, "f.tsv").is_empty() && bench.folder.read("f.tsv") == bench.folder.read("g.tsv"));
}

#[test]
fn merging_keeps_a_chain_test_that_repeats_a_load() {
    let bench = Bench::example("clock_gates");
    bench.json("generate", "-o p.pat");
    let [header, chain_test, _] = parts(&bench);
    let marked = format!("* chain-test\n{}", chain_test[0]);
    bench.folder.write("twice.pat", [header, vec![marked.clone(), marked]].concat().join("\n"));
    bench.json("merge", "twice.pat twice.pat -o q.pat");
    assert_eq!(bench.folder.read("q.pat").matches("* chain-test").count(), 2);
}

#[test]
fn an_enable_that_is_stuck_for_many_cells_is_shown_although_a_black_box_feeds_them() {
    let cell = |k: usize| {
        format!(
            "XOR2 x{k} (.A(word), .B(q19), .Y(d{k})); SDFF f{k} (.CK(clk), .D(d{k}), .SE(se), .SI(q{k}), .Q(q{}));\n",
            k + 1
        )
    };
    let bench = Bench::of(&format!(
        "module ram (output data); endmodule module m (input clk, se, q0, output q20); ram r (.data(word));\n{}endmodule",
        (0..20).map(cell).collect::<String>()
    ));
    bench.json("generate", "--faults f.tsv");
    // One cell alone might get just the right bits from the box.
    assert_eq!([bench.class("se", 0), bench.class("f7/SE", 0)], ["detected chain-test", "undetected"]);
}
