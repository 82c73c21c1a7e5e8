//! BLIF.

use crate::support::{assert_refused, read, sites, truth};

const PORTS: &str = "# two inputs\n.model t\n.inputs a \\\n b\n.outputs y\n";

#[test]
fn every_form_gives_the_same_logic() {
    let and_not = [
        ".names a b y\n10 1\n.end\n",
        ".names a b y\n0- 0\n-1 0",
        ".names one\n1\n.names zero\n.names a b one zero n\n1010 1\n.names n y\n1 1\n.exdc\n.names a y\n1 1\n.end",
        ".subckt inner p=a q=b r=y\n.end\n.model inner\n.inputs p q\n.outputs r\n.names p q r\n10 1\n.end",
        ".subckt $_ANDNOT_ A=a B=b Y=n\n.cname u\n.attr src \"x\"\n.conn n y",
        ".default_input_arrival 0 0\n.gate INV A=b Y=n\n.gate NAND2 A=a B=n Y=m\n.gate INV A=m Y=y",
    ];
    for body in and_not {
        assert_eq!(truth(&read(format!("{PORTS}{body}"))), "0100", "{body}");
    }
}

#[test]
fn a_cover_is_an_and_for_each_cube_with_shared_inverters() {
    let design = read(format!("{PORTS}.outputs z\n.names a b y\n01 1\n-0 1\n00 1\n.names a z\n1 1"));
    assert_eq!(
        sites(&design),
        "a a$not a$not->y$and1 a$not->y$and3 a-> a->a$not b b$not b$not->y b$not->y$and3 b->b$not b->y$and1 y y$and1 y$and3"
    );
    assert_eq!(design.column_names()[1], ["y", "z"]);
}

#[test]
fn every_latch_is_one_column() {
    for rest in ["", " 1", " re NIL 2", " re b", " fe b 0", " ah b 3", " al b", " as b 1"] {
        assert_eq!(truth(&read(format!("{PORTS}.latch a y{rest}\n"))), "00001111 01010101", "{rest}");
    }
    assert_eq!(read(format!("{PORTS}.clock c\n.latch a y re c\n")).column_names()[0], ["a", "b", "c"]);
}

#[test]
fn errors_name_their_line_and_cause() {
    assert_refused(&[
        (&format!("{PORTS}.names a b y\n1 1\n"), "syntax", 7, "a row as 2 of"),
        (&format!("{PORTS}.names a b y\n11 1\n00 0\n"), "bad-table", 8, "both 0 and 1"),
        (&format!("{PORTS}.names a b y\n1"), "cut-off", 7, "cut off"),
        (&format!("{PORTS}.names a c y\n11 1\n"), "undriven-net", 6, "`c`"),
        (&format!("{PORTS}.latch a y up b\n"), "syntax", 6, ".latch INPUT"),
        (&format!("{PORTS}.subckt other a=a y=y\n"), "missing-cell", 6, "`other`"),
        (&format!("{PORTS}.start_kiss\n"), "syntax", 6, ".start_kiss"),
    ]);
}
