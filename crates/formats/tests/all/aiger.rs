//! AIGER.

use crate::support::{assert_refused, read, sites, truth};

#[test]
fn binary_and_ascii_give_the_same_design() {
    let ascii = read(
        "aag 4 2 1 4 1\r\n2\r\n4\r\n6 9 6\r\n8\r\n8\r\n1\r\n5\r\n8 5 2\r\ni0 a b\r\nl0 q\r\no1 again\r\nc\r\nany text",
    );
    let binary = read(b"aig 4 2 1 4 1\n9 6\n8\n8\n1\n5\n\x03\x03i0 a b\nl0 q\no1 again\nc\n\xff\0");
    for design in [ascii, binary] {
        assert_eq!(truth(&design), "01000100 01000100 11111111 11001100 10111011");
        assert_eq!(sites(&design), "\"a b\" n1 n4 n5 n5-> n5->n8 n8 n8-> n8->n9 n9 q");
        assert_eq!(design.column_names()[1], ["o0", "again", "o2", "o3"]);
    }
}

#[test]
fn errors_name_their_line_and_cause() {
    assert_refused(&[
        ("aag 3 2 0 1 1\n2\n4\n6\n", "cut-off", 4, "cut off"),
        ("aig 3 2 0 1 1\n6\n\x02", "cut-off", 2, "cut off"),
        ("aig 3 2 0 1 1\n6\n\x07\x01", "syntax", 2, "out of range"),
        ("aag 3 2 0 1 1\n2\n4\n9\n6 2 4\n", "syntax", 4, "at most 7"),
        ("aag 3 2 0 1 1\n2\n4\n6\n6 2 7\n", "loop", 5, "`n6`"),
        ("aag 3 2 0 1 1\n2\n4\n6\n4 2 2\n", "undriven-net", 4, "`n6`"),
        ("aag 1 2 0 1 1\n", "syntax", 1, "more variables"),
    ]);
}
