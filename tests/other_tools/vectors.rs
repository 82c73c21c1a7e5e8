//! Tessent's ASCII patterns and Fault's JSON.

use super::samples::{ROWS, assert_refused, bench, read};
use crate::scan::bench::Bench;

#[test]
fn ascii_patterns_are_loads_and_captures_and_supply_the_set_up() {
    let bench = bench();
    assert_eq!(read(&bench, "p.ascii"), (vec![], ROWS.map(|row| row.map(String::from)).into()));
    bench.edit("p.ascii", "e", "chain \"c\" = \"11\"", "chain \"c\" = \"10\"");
    assert!(bench.run("simulate", "e").err.contains("pattern 1, flip-flop r0: expected 0"));

    let flush = "CHAIN_TEST = pattern = 0; apply \"g_load\" 0 = chain \"c\" = \"01\"; end;
        apply \"g_unload\" 1 = chain \"c\" = \"01\"; end; end; SCAN_TEST =";
    bench.edit("p.ascii", "e", "SCAN_TEST =", flush);
    assert_eq!(read(&bench, "e").1[1..], ROWS);
    assert_eq!(bench.folder.read("read.pat").matches("* chain-test").count(), 1);
    bench.json("generate", "--setup p.ascii -o more.stil");
}

#[test]
fn ascii_patterns_for_gates_alone_need_no_chain() {
    let bench = Bench::of("module m (input a, b, output y); NAND2 g (.A(a), .B(b), .Y(y)); endmodule");
    let pattern =
        |(number, (bits, y))| format!("pattern = {number};\nforce \"PI\" \"{bits}\" 0;\nmeasure \"PO\" \"{y}\" 1;\n");
    let patterns: String = [("11", 0), ("10", 1), ("X0", 1)].into_iter().enumerate().map(pattern).collect();
    let buses = "declare input bus \"PI\" = \"/b\", \"/a\"; declare output bus \"PO\" = \"/y\";";
    bench.folder.write("p", format!("SETUP = {buses} end;\nSCAN_TEST =\n{patterns}end;\n"));
    for options in ["p", "p --scan full"] {
        assert_eq!(read(&bench, options).1, [["11", "0"], ["01", "1"], ["0X", "1"]]);
    }
}

#[test]
fn ascii_patterns_that_cannot_be_obeyed_are_refused_with_their_line() {
    assert_refused(
        "p.ascii",
        &[
            ("\"/y\"", "\"/z\"", "e:6: the circuit has no port `z`"),
            ("\"00001\"", "\"0001\"", "e:27: expected 5 values"),
            ("= \"10\"", "= \"1\"", "e:26: the bits for `c` do not fit its length"),
            ("\"g_load_shift\" 2", "\"g_load_shift\" 999999999999", "expand to far more"),
            (
                "measure_sco \"c\" 10; force \"/clk\" 1 20;",
                "force \"/clk\" 1 20; measure_sco \"c\" 25;",
                "does not measure and then pulse",
            ),
            ("force \"/se\" 1 0;", "restore_bidis 0;", "e:13: the procedure has `restore_bidis`"),
            ("SCAN_TEST", "CYCLE_TEST", "e:17: expected `CHAIN_TEST` or `SCAN_TEST`"),
        ],
    );
}

#[test]
fn the_vectors_of_fault_are_patterns_under_full_scan() {
    let bench = bench();
    let (problems, rows) = read(&bench, "p.json");
    assert_eq!(problems, ["open-inputs"]);
    assert_eq!(rows, [["X001010", "0000"], ["X000101", "1111"], ["X001000", "0101"]]);
    assert_eq!(read(&bench, "p.json --hold clk=0").0, [""; 0]);
    bench.edit("p.json", "e", "\"a\"}", "\"8\"}");
    assert!(bench.run("simulate", "e").err.contains("pattern 3, output y: expected 0"));
    assert_refused(
        "p.json",
        &[
            ("\"r1\"", "\"r2\"", "e:2: the circuit has no port `r2`"),
            ("[0, 0, 1, 0, 1]", "[0, 0, 1, 0]", "test 2 does not have 5 inputs"),
            ("[\"+\", 2]", "[\"-\", 2]", "e:6: these are not Fault's vectors"),
            ("\"from\": 1", "\"from\": 2000000000", "expand to far more"),
            ("\"a\"}]}", "", "the file is cut off"),
        ],
    );
}
