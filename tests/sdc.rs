//! `--sdc`: which paths a file excepts, what a test then expects, and that the exceptions stay with the patterns.

use crate::scan::bench::Bench;
use atpg_sat::{Circuit, LoadOptions, Patterns};
use atpg_sat_testkit::TestRng;
use serde_json::json;

/// `sum` takes `r[0] & r[1]`, or `a` if `mode` is 1. The last cell has a clock of its own.
const DESIGN: &str = r"module part (input p, q, output both); AND2 g (.A(p), .B(q), .Y(both)); endmodule
module m (input clk, other, se, si, mode, input [1:0] a, output so, y);
  wire [1:0] r; wire t, u, s;
  SDFF \r_reg[0]  (.CK(clk), .D(a[0]), .SE(se), .SI(si), .Q(r[0]));
  SDFF \r_reg[1]  (.CK(clk), .D(a[1]), .SE(se), .SI(r[0]), .Q(r[1]));
  part core (.p(r[0]), .q(r[1]), .both(t));
  MUX2 pick (.A0(t), .A1(a[0]), .S(mode), .Y(u));
  SDFF sum (.CK(clk), .D(u), .SE(se), .SI(r[1]), .Q(s));
  SDFF last (.CK(other), .D(s), .SE(se), .SI(s), .Q(so));
  INV show (.A(t), .Y(y));
endmodule";

const CLOCKS: &str = "create_clock -name fast -period 10 [get_ports {clk}]\ncreate_clock -period 20 other\n";
const TRANSITION: &str = "--fault-model transition --fast-ports";

fn with_constraints(text: &str) -> Bench {
    let bench = Bench::of(DESIGN);
    bench.folder.write("d.sdc", format!("{CLOCKS}{text}\n"));
    bench
}

/// The exceptions as patterns have them, without quotes.
fn exceptions(bench: &Bench, sdc: &str) -> String {
    bench.json("simulate", &format!("--random 1 --scan full --sdc {sdc} -o p.pat"));
    let text = bench.folder.read("p.pat");
    let line = text.lines().find_map(|line| line.strip_prefix("* setup: exceptions = ["));
    line.map_or(String::new(), |line| line[..line.len() - 1].replace('"', ""))
}

#[test]
fn each_command_excepts_the_paths_that_it_takes_out_of_timing() {
    let cases = [
        (
            "set_false_path -from [get_cells {r_reg\\[0\\]}] \\\n  -to [get_pins sum/D]",
            "{ from = [r[0]], to = [[sum, D]] }",
        ),
        ("set_multicycle_path -setup -rise_from [get_pins r_reg*/CK] 2", "{ from = [r[1], r[0]] }"),
        ("set_false_path -from a -fall_to [all_outputs]; # y and so", "{ from = [a[1], a[0]], to = [so, y] }"),
        ("set_false_path -from a[0] -to [get_cells sum]", "{ from = [a[0]], to = [[sum, D], [sum, SE], [sum, SI]] }"),
        ("set n [get_nets core/both]\nset_false_path -through $n -comment \"a [list b]\"", "{ through = [t] }"),
        ("set_false_path -through [get_pins -hierarchical g/B]", "{ through = [[core/g, B]] }"),
        ("set_false_path -through [get_pins core/p] -through pick/A0", "{ from = [r[0]], through = [[pick, A0]] }"),
        ("set_false_path -through pick/A0 -through [get_pins core/p]", ""),
        ("set_max_delay 12 -to y", "{ to = [y] }"),
        ("set_max_delay 3 -to y\nset_min_delay 1 -to y", ""),
        ("set_multicycle_path 1 -to y\nset_multicycle_path -hold 2 -to y\nset_false_path -hold -to y", ""),
        ("set_load [expr 1 + 1] nothing\nset unused [glob *]\nset_output_delay [expr 2] -clock fast y", ""),
        ("set_disable_timing -from A1 -to Y pick", "{ through = [[pick, A1]] }"),
        ("set_disable_timing [get_lib_pins cells/INV/A]", "{ through = [[show, A]] }"),
        ("set_case_analysis 0 mode", "{ through = [mode, [pick, A1], [pick, S]] }"),
        ("set_LogicValue::one [get_ports {mode}]", "{ through = [mode, [pick, A0], [pick, S]] }"),
        ("set_clock_groups -asynchronous -group fast", "{ from = [so], to = [[r_reg[0], CK], "),
        (
            "set_false_path -from fast -to [get_clocks oth*]",
            "{ from = [r[1], r[0], s], to = [[last, CK], [last, D], [last, SE], [last, SI]] }",
        ),
        (
            "create_clock -name io -period 10\nset_input_delay 1 -clock io mode\nset_false_path -from io -to y",
            "{ from = [mode], to = [y] }",
        ),
        (
            "create_generated_clock -name half -source clk -divide_by 2 sum/CK\nset_false_path -from half -to y",
            "{ from = [s], to = [y] }",
        ),
        ("create_clock -name test -period 99 -add clk\nset_false_path -from test -to fast", ""),
        (
            "create_clock -name test -period 99 -add clk\nset_multicycle_path 2 -from fast -to fast",
            "{ from = [r[1], r[0], s], to = ",
        ),
    ];
    for (text, expected) in cases {
        let found = exceptions(&with_constraints(text), "d.sdc");
        let is_whole = expected.is_empty() || expected.ends_with('}');
        assert!(if is_whole { found == expected } else { found.starts_with(expected) }, "{text}: {found}");
    }
}

#[test]
fn what_is_not_understood_or_names_nothing_is_refused_with_its_line() {
    let cases = [
        ("set_false_path \\\n -to [get_pins summ/D]", "d.sdc:4: no pin matches `summ/D`"),
        ("set_false_path -hold -from [get_clocks slow]", "d.sdc:3: no clock matches `slow`"),
        (
            "set_false_path -to [get_cells -regexp s.*]",
            "d.sdc:3: the option `-regexp` of `get_cells` is not understood",
        ),
        ("foreach p {a} { set_false_path -from $p }", "d.sdc:3: the command `foreach` is not understood"),
        ("set n [glob *]\nset_false_path -to $n", "d.sdc:3: the command `glob` is not understood"),
        ("current_instance core", "d.sdc:3: `current_instance` with `core` is not understood"),
        ("set_multicycle_path -to y two", "d.sdc:3: expected a number, found `two`"),
        ("set_false_path -to y so", "d.sdc:3: `set_false_path` has 1 arguments"),
        ("set_false_path", "d.sdc:3: `set_false_path` needs"),
        ("set_false_path -from a \\", "d.sdc:3: the file ends within this command"),
        ("set_false_path -to [get_ports {y}", "d.sdc:3: this `[` is never closed"),
        (&"[".repeat(99), "the nesting of brackets"),
        (&format!("set a aa\n{}", "set a $a$a\n".repeat(99) + "list $a"), "what the variables expand to"),
    ];
    for (text, expected) in cases {
        let message = with_constraints(text).refusal("generate", "--sdc d.sdc");
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
fn an_endpoint_is_unknown_just_where_a_change_can_reach_it_over_the_excepted_path() {
    let bench = with_constraints("set_multicycle_path 2 -from r_reg[0] -to sum");
    for scan in ["full", "chains"] {
        let options = format!("--random 300 --scan {scan} {TRANSITION}");
        bench.json("simulate", &format!("{options} --sdc d.sdc -o p.pat"));
        assert_eq!(bench.json("verify", "--patterns p.pat")["mismatches"], json!(0));
        let (text, mut unknown) = (bench.folder.read("p.pat"), [0; 2]);
        let fields: Vec<&[u8]> = text
            .lines()
            .filter(|line| !line.starts_with('*'))
            .flat_map(|line| line.split(' ').skip(1))
            .map(str::as_bytes)
            .collect();
        for pattern in fields.chunks(3) {
            // The inputs are `clk other se si mode a[1] a[0]`, the cells `r[0] r[1] sum last`, and the outputs `so y`.
            let [launch, capture, response] = pattern else { panic!("{text}") };
            let pulses = |cycle: &[u8]| scan == "full" || cycle[0] == b'P';
            let taken = |cell: usize, data: usize, shifted: usize| match (pulses(launch), launch[2]) {
                (false, _) => launch[cell],
                (true, b'1') => launch[shifted],
                (true, _) => launch[data],
            };
            let is_sensitive = pulses(capture) && capture[2] == b'0' && capture[4] == b'0' && taken(8, 5, 7) == b'1';
            let is_late = taken(7, 6, 3) != launch[7] && is_sensitive;
            assert_eq!(response.iter().position(|&bit| bit == b'X'), is_late.then_some(4), "{pattern:?}");
            unknown[usize::from(is_late)] += 1;
        }
        assert!(unknown.iter().all(|&count| count > 0), "{unknown:?}");
    }
}

#[test]
fn a_fault_that_opens_a_late_path_earns_no_credit_from_it() {
    // `core/g/B` can fall late only while `r[0]` has just risen, and that rise may itself be late.
    let bench = with_constraints("set_false_path -from r_reg[0]");
    let pattern = "* fault-model: transition\n1: 00000010100\n+: 0000001\n";
    bench.folder.write("p.pat", format!("* atpg-sat patterns, format 2\n{pattern}"));
    for (options, expected) in [("", true), ("--sdc d.sdc", false)] {
        bench.json("simulate", &format!("p.pat --scan full {options} -o q.pat --faults f.tsv"));
        let rows = bench.folder.fault_rows("f.tsv");
        assert_eq!(rows.iter().any(|row| row[..3] == ["core/g/B", "stf", "detected"]), expected);
        assert!(bench.folder.read("q.pat").ends_with("1000\n"), "{}", bench.folder.read("q.pat"));
    }
}

#[test]
fn the_exceptions_stay_with_the_patterns_and_their_losses_are_proved() {
    let bench = with_constraints("set_false_path -from r_reg[0]\nset_false_path -through show/A -to y");
    let hash =
        |file: &str| bench.folder.read(file).lines().find(|line| line.contains("setup-hash")).unwrap()[2..].to_owned();
    for (scan, file) in [("full", "p.pat"), ("chains", "p.stil")] {
        bench.json("generate", &format!("--scan {scan} {TRANSITION} -o plain.pat --faults plain.tsv"));
        let outputs = format!("-o {file} --faults f.tsv --proofs {scan}");
        let made = bench.json("generate", &format!("--scan {scan} {TRANSITION} --sdc d.sdc {outputs}"));
        let lost =
            bench.folder.fault_rows("f.tsv").into_iter().filter(|row| ["core/g/A", "y"].contains(&row[0].as_str()));
        assert_eq!(lost.map(|row| row[2..4].join(" ")).collect::<Vec<String>>(), ["untestable unknown"; 4]);
        assert_eq!(
            bench.json("verify", &format!("--patterns {file} --classes f.tsv --proofs {scan}"))["faults"],
            made["faults"]
        );
        bench.json("verify", &format!("--proofs {scan}"));
        let top_up = format!("--resume {file} --fault-model stuck-at");
        let later = [
            ("simulate", file),
            ("compact", file),
            ("relax", file),
            ("merge", if scan == "full" { "plain.pat p.pat" } else { file }),
            ("generate", &top_up),
        ];
        for (command, rest) in later {
            bench.json(command, &format!("{rest} -o q.pat"));
            assert_eq!(hash("q.pat"), hash("f.tsv"), "{command}");
            assert_eq!(
                bench.json("simulate", "q.pat --fault-model transition")["faults"]["detected"],
                made["faults"]["detected"]
            );
        }
        let other = bench.run("simulate", &format!("{file} --classes plain.tsv"));
        assert!(other.err.contains("another set-up"), "{}", other.err);
    }
}

#[test]
fn the_library_drops_no_exception_and_damaged_constraints_give_no_panic() {
    let text = "set n [get_nets {core/both}]\nset_false_path -through $n \\\n -to [list y \"sum\"]\nset_case_analysis 0 mode\n\
        set_clock_groups -asynchronous -group [get_clocks fast] -group other\nset_disable_timing -from A1 -to Y pick";
    let (bench, mut options) = (with_constraints(text), LoadOptions::default());
    let (folder, mut rng) = (&bench.folder, TestRng::new(3));
    bench.json("generate", &format!("{TRANSITION} --sdc d.sdc -o p.pat"));
    options.libraries = ["cells.lib", "scan.lib"].map(|name| folder.path(name)).into();
    let plain = Circuit::load_with(folder.path("d.v"), &options).unwrap();
    assert!(Patterns::load(&plain, folder.path("p.pat")).unwrap_err().to_string().contains("timing exceptions"));
    options.sdc = Some(folder.path("damaged"));
    let is_refused = |_: &usize| {
        folder.write("damaged", rng.damage(folder.read("d.sdc").as_bytes()));
        let Err(error) = Circuit::load_with(folder.path("d.v"), &options) else { return false };
        assert!(
            error.problems().iter().all(|problem| problem.file().is_some() && problem.line().is_some()),
            "{error:?}"
        );
        true
    };
    assert!((0..300).filter(is_refused).count() > 150);
}

#[test]
#[ignore = "needs iverilog"]
fn the_testbench_fails_a_pin_that_is_slower_than_the_functional_period_unless_it_is_excepted() {
    let bench = with_constraints("set_multicycle_path 2 -through pick/A0");
    bench.folder.write("s.toml", "timing = { at_speed = 10 }");
    bench.json("convert", "--models models.v");
    for delay in ["9.9", "10.1"] {
        let slow =
            DESIGN.replace(".A0(t)", ".A0(late)").replace("u, s;", &format!("u, s, late; assign #{delay} late = t;"));
        bench.folder.write(&format!("{delay}.v"), format!("`timescale 1ns / 1ps\n{slow}"));
    }
    for (options, is_caught) in [("", true), ("--launch shift", true), ("--sdc d.sdc", false)] {
        bench.json("generate", &format!("--fault-model transition --setup s.toml {options} -o tb.v"));
        for arguments in [&[][..], &["+parallel"]] {
            assert_eq!(bench.icarus("tb.v", "9.9.v", arguments).status, 0, "{options}");
            assert_eq!(bench.icarus("tb.v", "10.1.v", arguments).status != 0, is_caught, "{options}");
        }
    }
}

#[test]
fn deep_cones_and_more_groups_than_are_copied_lose_no_unknown() {
    // Each `e` takes `p` through a long path, and its own `s` directly. Only the first has `p` as a late startpoint.
    let is_second_known = |ends: usize| {
        let (bench, depth) = (Bench::of(""), 2000);
        let mut text = "INPUT(a)\nOUTPUT(e0)\np = DFF(a)\nb0 = BUF(p)\n".to_owned();
        text.extend((0..depth).map(|at| format!("b{} = BUF(b{at})\n", at + 1)));
        text.extend(
            (0..ends).map(|at| format!("s{at} = DFF(s{at})\nx{at} = XOR(b{depth}, s{at})\ne{at} = DFF(x{at})\n")),
        );
        bench.folder.write("d.v", text);
        let own: String = (0..ends).map(|at| format!("set_false_path -from s{at} -to e{at}\n")).collect();
        bench.folder.write("d.sdc", own + "set_false_path -from p -to [get_cells e0]");
        bench.folder.write("p.pat", format!("* atpg-sat patterns, format 2\n1: 1{}\n+: 1\n", "0".repeat(1 + 2 * ends)));
        bench.json("simulate", "p.pat --fault-model transition --sdc d.sdc -o q.pat");
        assert_eq!(bench.json("verify", "--patterns q.pat")["mismatches"], json!(0));
        let response = bench.folder.read("q.pat").split(' ').next_back().unwrap().to_owned();
        assert!(response.starts_with("X10X0"), "{response}");
        response.starts_with("X10X01")
    };
    assert_eq!([is_second_known(20), is_second_known(150)], [true, false]);
}
