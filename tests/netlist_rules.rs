//! Supplies, odd names and Verilog's expressions from end to end, with Icarus Verilog as the judge.

use crate::support::Folder;
use atpg_sat_testkit::TestRng;
use std::fmt::Write;

const POWERED: &str = "module m(input c, d, se, si, input [1:0] rails, inout well, VSS, output y);
    SDFF f (.CK(c), .D(d), .SE(se), .SI(si), .Q(y), .VPWR(rails[1]), .VGND(rails[0]), .VPB(well)); endmodule";

#[test]
fn a_testbench_drives_each_supply_with_its_level() {
    let folder = Folder::with_cells();
    folder.write("m.v", POWERED);
    for scan in ["chains", "none"] {
        folder.json(&format!("generate m.v --lib cells.lib --scan {scan} -o tb.v -q"));
        let text = folder.read("tb.v");
        assert!(
            [".rails({power, ground})", ".well(power)", ".VSS(ground)"].iter().all(|port| text.contains(port)),
            "{text}"
        );
    }
}

#[test]
#[ignore = "needs iverilog"]
fn a_cell_that_needs_power_passes_the_testbench() {
    let folder = Folder::with_cells();
    let tied = POWERED.replace(".D(d)", ".D(n)").replace("endmodule", "and (n, d, rails[1]); endmodule");
    folder.write(
        "model.v",
        "module SDFF(input CK, D, SE, SI, VPWR, VGND, VPB, output Q); reg s; wire on = {VPWR, VGND, VPB} === 3'b101;
        always @(posedge CK) s <= SE ? SI : D; always @(on) s = 1'bx; assign Q = on ? s : 1'bx; endmodule",
    );
    for (netlist, scan) in [POWERED, &tied].into_iter().flat_map(|netlist| [(netlist, "chains"), (netlist, "none")]) {
        folder.write("m.v", netlist);
        folder.json(&format!("generate m.v --lib cells.lib --scan {scan} -o tb.v -q"));
        folder.must("iverilog", &["-o", "tb.vvp", "tb.v", "m.v", "model.v"]);
        let shown = folder.must("vvp", &["-n", "tb.vvp"]);
        assert!(shown.contains("PASS"), "{scan}: {shown}");
    }
}

#[test]
fn names_that_look_like_comments_read_back_from_every_file() {
    let folder = Folder::with_cells();
    folder.write(
        "m.v",
        r"module m(input \#c , \//d , \* , \#se , \;si , \#held , output \#y , \//z );
        SDFF \#f (.CK(\#c ), .D(\#n ), .SE(\#se ), .SI(\;si ), .Q(\#y ));
        NAND2 \//g (.A(\//d ), .B(\* ), .Y(\#n )); NAND2 \#r (.A(\#held ), .B(1'b1), .Y(\//z )); endmodule",
    );
    for (scan, patterns) in [("full", "p.pat"), ("chains", "p.pat"), ("chains", "p.stil"), ("none", "p.pat")] {
        let design = format!("m.v --lib cells.lib --scan {scan} --hold #held=1 -q");
        let proofs = format!("--proofs {scan}-{patterns}-proofs");
        let made = folder.json(&format!("generate {design} -o {patterns} --faults f.tsv {proofs}"));
        folder.json(&format!("verify {design} --patterns {patterns} --classes f.tsv {proofs}"));
        let graded = folder.json(&format!("simulate {design} {patterns} --only f.tsv"));
        for count in ["total", "detected"] {
            assert_eq!(graded["faults"][count], made["faults"][count], "{scan} {patterns}");
        }
    }
}

fn expression(rng: &mut TestRng, depth: usize) -> String {
    const LEAVES: [&str; 16] = [
        "u",
        "s",
        "w",
        "s[2:1]",
        "w[0]",
        "3'sb101",
        "2'b10",
        "4'sh7",
        "1'sb1",
        "5",
        "'hf0f0f0f0f",
        "36'shf00000000",
        "4294967296",
        "{s}",
        "{2{s}}",
        "'d7",
    ];
    if depth == 0 {
        return LEAVES[rng.below(LEAVES.len())].to_owned();
    }
    let [a, b, c] = [(); 3].map(|()| {
        let depth = rng.below(depth);
        expression(rng, depth)
    });
    match rng.below(8) {
        0 => format!("(~{a})"),
        1 => format!("({}{a})", ["&", "|", "^", "!", "~&"][rng.below(5)]),
        2 => format!("({a} ? {b} : {c})"),
        3 => format!("({a} {} {b})", ["&&", "||"][rng.below(2)]),
        _ => format!("({a} {} {b})", ["&", "|", "^", "~^"][rng.below(4)]),
    }
}

#[test]
#[ignore = "needs iverilog"]
fn random_expressions_have_the_values_that_icarus_gives_them() {
    const EXPRESSIONS: usize = 300;
    const WIDTH: usize = 40;
    let (folder, mut rng) = (Folder::new(), TestRng::new(1));
    let top = EXPRESSIONS * WIDTH - 1;
    let mut text =
        format!("module m(input [1:0] u, input signed [2:0] s, input signed [0:0] w, output [{top}:0] y);\n");
    for low in (0..top).step_by(WIDTH) {
        writeln!(text, "assign y[{}:{low}] = {};", low + WIDTH - 1, expression(&mut rng, 3)).unwrap();
    }
    folder.write("m.v", text + "endmodule\n");
    folder.write(
        "tb.v",
        format!(
            "module tb; reg [5:0] in; wire [{top}:0] y; integer i; m dut(in[5:4], in[3:1], in[0], y);
            initial for (i = 0; i < 64; i = i + 1) begin in = i; #1 $display(\"%0d: %b %b\", i + 1, in, y); end endmodule"
        ),
    );
    folder.must("iverilog", &["-o", "tb.vvp", "tb.v", "m.v"]);
    folder.write("p.pat", folder.must("vvp", &["-n", "tb.vvp"]));
    folder.json("simulate m.v p.pat -o ours.pat -q");
    let ours = folder.read("ours.pat");
    assert!(ours.lines().filter(|line| !line.starts_with('*')).eq(folder.read("p.pat").lines()));
}
