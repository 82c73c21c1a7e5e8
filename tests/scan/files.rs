//! The files of a test through chains.

use super::bench::{Bench, OWN};
use crate::support::repository;
use serde_json::json;

#[test]
fn stil_to_pat_and_back_gives_the_same_cycles() {
    for (name, options) in OWN {
        let bench = Bench::example(name);
        bench.json("generate", &format!("{options} -o p.stil -o p.csv -o p.pat --faults f.tsv --proofs proofs"));
        bench.json("convert", "--patterns p.stil -o q.pat");
        bench.json("convert", "--patterns q.pat -o q.stil -o q.csv");
        for format in ["stil", "csv", "pat"] {
            assert_eq!(bench.folder.read(&format!("p.{format}")), bench.folder.read(&format!("q.{format}")), "{name}");
        }
        bench.json("verify", "--patterns p.stil --classes f.tsv --proofs proofs");

        // Without its annotations, the cycles alone must say what the file means.
        let text = bench.folder.read("p.stil");
        bench
            .folder
            .write("bare.stil", text.lines().filter(|line| !line.contains("setup:")).collect::<Vec<_>>().join("\n"));
        assert_eq!(bench.json("simulate", "bare.stil -o r.csv")["mismatches"], 0, "{name}");
        assert_eq!(bench.folder.read("p.csv"), bench.folder.read("r.csv"), "{name}");
    }
}

#[test]
fn the_csv_has_one_row_for_each_cycle() {
    let bench = Bench::example("two_clocks");
    // The cells are rf0 rf1 rs0 rs1 and rl0.
    bench.folder.write("own.pat", "7: P000001110001");
    bench.json("simulate", "own.pat -o p.csv");
    let expected = "cycle,pattern,phase,fast,slow,lone,se,si,si2,a,b,so,so2,y
1,,init,0,0,0,0,0,0,0,0,X,X,X
2,7,settle,0,0,0,1,0,0,0,0,X,X,X
3,7,shift,P,P,P,1,0,0,0,0,X,X,X
4,7,shift,P,P,P,1,0,0,0,0,X,X,X
5,7,shift,P,P,P,1,0,0,0,0,X,X,X
6,7,shift,P,P,P,1,1,1,0,0,X,X,X
7,7,capture,P,0,0,0,0,0,1,1,L,H,L
8,,settle,0,0,0,1,0,0,0,0,X,X,X
9,,shift,P,P,P,1,0,0,0,0,L,H,X
10,,shift,P,P,P,1,0,0,0,0,L,X,X
11,,shift,P,P,P,1,0,0,0,0,L,X,X
12,,shift,P,P,P,1,0,0,0,0,H,X,X
";
    assert_eq!(bench.folder.read("p.csv"), expected);
}

pub const ODD_NAMES: &str = r#"module \odd%s (input \=clk , \_pi , \a,b{*} , \it's;// , output \so%d\n );
  SDFF \%s"0 (.CK(\=clk ), .D(\a,b{*} ), .SE(\it's;// ), .SI(\_pi ), .Q(q));
  SDFF \x.y/z (.CK(\=clk ), .D(q), .SE(\it's;// ), .SI(q), .Q(\so%d\n ));
endmodule"#;

#[test]
fn names_stay_text_in_every_format() {
    let bench = Bench::of(ODD_NAMES);
    bench.json("generate", "-o p.stil -o p.csv -o p.pat");
    bench.json("check", "-o s.toml");
    assert_eq!(bench.json("simulate", "p.stil --setup s.toml -o q.pat")["problems"], json!([]));
    assert_eq!(bench.folder.read("p.pat"), bench.folder.read("q.pat"));
    assert!(
        bench.folder.read("p.csv").starts_with(r#"cycle,pattern,phase,"""\u003dclk""",_pi,"a,b{*}","it's;//",so%d\n"#)
    );
}

#[test]
fn a_testbench_replaces_only_a_testbench_and_needs_chains() {
    let bench = Bench::example("buses");
    (0..2).for_each(|_| assert_eq!(bench.json("generate", "-o tb.v")["written"], json!(["tb.v"])));
    assert!(bench.refusal("generate", "-o counter.v").contains("would replace a netlist"));
    assert!(
        bench.refusal("generate", "--scan full -o tb.v").contains("full-scan patterns shift through no real chain")
    );
    assert!(
        Bench::edited("buses", "module buses", "module tb").refusal("generate", "-o t.v").contains("is called `tb`")
    );
}

#[test]
fn a_chain_test_that_stands_later_comes_first() {
    let bench = Bench::example("both_edges");
    bench.folder.write("own.pat", "P1001001000\n* chain-test\n01100000110\n01100011111 * chain-test\n");
    assert_eq!(bench.json("convert", "--patterns own.pat -o p.pat -o tb.v")["problems"][0]["code"], "no-responses");
    assert!(bench.folder.read("p.pat").ends_with(
        "* chain-test\n1: 01100000110 XXXXXXX\n* chain-test\n2: 01100011111 XXXXXXX\n3: P1001001000 XXXXXXX\n"
    ));
}

/// Users keep such files, so the fixtures are never rewritten.
#[test]
fn format_1_files_of_a_test_through_chains_open_whole_and_still_verify() {
    let (bench, fixtures) = (Bench::of(""), repository().join("tests/fixtures/format1_chains"));
    for name in std::fs::read_dir(&fixtures).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
        bench.folder.copy(&fixtures.join(&name), &name);
    }
    for patterns in ["stored.pat", "stored.stil", "stored.pat --setup stored.toml"] {
        let summary =
            bench.json("verify", &format!("--patterns {patterns} --proofs . --classes claims.tsv --only claims.tsv"));
        assert!(summary["certificates"] == 3 && summary["mismatches"] == 0, "{summary}");
        bench.json("convert", &format!("--patterns {patterns} -o again.pat"));
        assert_eq!(bench.folder.read("again.pat"), bench.folder.read("stored.pat"));
    }
}
