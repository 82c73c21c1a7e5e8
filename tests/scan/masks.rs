//! Scan cells in the set-up's `mask`.

use super::bench::Bench;
use serde_json::json;

#[test]
fn a_masked_cell_is_never_compared_and_earns_no_credit() {
    let bench = Bench::example("two_clocks");
    let plain = bench.json("check", "")["setup_hash"].clone();
    bench.json("generate", "-o old.pat --faults f.tsv");
    assert_eq!(bench.class("g3/Y", 0), "detected simulation");
    bench.folder.write("s.toml", "mask = [\"rs1\"]");
    assert_ne!(bench.json("check", "--setup s.toml")["setup_hash"], plain);

    let made = bench.json("generate", "--setup s.toml --cycles 1 -o p.pat -o p.stil --faults f.tsv --proofs proofs");
    assert!(bench.rows("p.pat").iter().all(|[_, response]| &response[6..7] == "X"));
    assert!(!bench.class("g3/Y", 0).starts_with("detected"));
    assert_eq!(bench.class("rs1/Q", 0), "detected chain-test");
    for file in ["p.pat", "p.stil"] {
        assert_eq!(bench.json("simulate", file)["faults"]["detected"], made["faults"]["detected"]);
        let checked = bench.json("verify", &format!("--patterns {file} --classes f.tsv --proofs proofs"));
        assert_eq!((&checked["faults"]["detected"], &checked["problems"]), (&made["faults"]["detected"], &json!([])));
    }

    bench.json("convert", "--patterns old.pat --setup s.toml -o q.stil");
    let text = bench.folder.read("q.stil");
    let unloads: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("    \"so\"=")).collect();
    assert!(unloads.len() > 2 && unloads.iter().all(|bits| bits.starts_with('X')), "{unloads:?}");
}

#[test]
fn an_output_comes_before_a_cell_of_its_name_and_an_unknown_name_is_refused() {
    let bench = Bench::of(
        "module m (input clk, se, si, a, output reg [1:0] q);
           always @(posedge clk) q <= se ? {q[0], si} : {q[0] ^ a, a};
         endmodule",
    );
    let written = |mask: &str| {
        bench.folder.write("s.toml", format!("mask = [{mask}]"));
        bench.json("check", "--scan chains --setup s.toml -o t.toml");
        bench.json("check", "--setup t.toml -o u.toml");
        assert_eq!(bench.folder.read("t.toml"), bench.folder.read("u.toml"));
        bench.folder.read("u.toml")
    };
    assert!(written("\"q[0]\"").contains("mask = [\"q[0]\"]"));
    assert!(written("{ cell = \"q[0]\" }").contains("mask = [{ cell = \"q[0]\" }]"));
    assert_eq!(written("{ cell = \"q\" }").matches("cell =").count(), 2);
    bench.folder.write("s.toml", "mask = [\n\"r\"]");
    assert!(
        bench.refusal("check", "--setup s.toml").contains("s.toml:2: there is no output `r`, and no such scan cell")
    );
}
