//! Warnings are grouped, counted, and put in the order of what they cost.

use crate::support::Folder;
use serde_json::Value;

/// A module with so many of each of some statements, in which `#` stands for their number.
fn repeated(statements: &[(&str, usize)]) -> Folder {
    let numbered = |&(text, count): &(&str, usize)| {
        (0..count).map(|number| text.replace('#', &number.to_string()) + "\n").collect::<String>()
    };
    let (folder, body) = (Folder::with_cells(), statements.iter().map(numbered).collect::<String>());
    folder.write("d.v", format!("module d(input a, output y);\nbuf (y, a);\n{body}endmodule\n"));
    folder
}

/// How many problems with a code a summary lists, and how many more it counts.
fn counts(summary: &Value, code: &str) -> (usize, u64) {
    let listed = summary["problems"].as_array().unwrap().iter().filter(|problem| problem["code"] == code);
    (listed.clone().count(), listed.filter_map(|problem| problem["hidden"].as_u64()).sum())
}

#[test]
fn warnings_that_are_not_shown_are_counted() {
    let folder = repeated(&[("wire n#; not (n#, a);", 29)]);
    let ran = folder.run("check d.v");
    assert_eq!((ran.err.matches("nothing reads").count(), ran.err.matches("help:").count()), (5, 1), "{}", ran.err);
    assert!(ran.err.contains("24 more not shown, of 29") && ran.out.contains("29 warnings"), "{}{}", ran.err, ran.out);
    assert!(folder.run("check d.v -v").err.contains("9 more not shown, of 29"));
    assert_eq!(counts(&folder.json("generate d.v --report r.html"), "unused-net"), (20, 9));
    assert!(["unused-net (29)", "9 more are not shown"].iter().all(|words| folder.read("r.html").contains(words)));
}

#[test]
fn every_kind_of_warning_and_error_is_counted() {
    let folder = repeated(&[("wire r#; nand (r#, r#, a);", 23), ("wire o#; NAND2 u# (.A(a), .Y(o#));", 25)]);
    let summary = folder.json("check d.v --lib cells.lib --cut-loops");
    assert_eq!([counts(&summary, "loop"), counts(&summary, "floating-pin")], [(20, 3), (20, 5)]);
    assert!(folder.run("check d.v --lib cells.lib").err.contains("and 3 more of this kind"));
}

#[test]
fn warnings_that_cost_coverage_come_first() {
    let folder = repeated(&[("wire n#; not (n#, a);", 2), ("wire f#, g#; not (g#, f#);", 1)]);
    let ran = folder.run("generate d.v --report r.html");
    for text in [ran.err, folder.read("r.html")] {
        assert!(text.find("nothing drives").unwrap() < text.find("nothing reads").unwrap(), "{text}");
    }
}
