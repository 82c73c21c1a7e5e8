//! Tessent's fault lists, and the commercial form of our own.

use super::samples::bench;
use crate::scan::bench::Bench;

fn listed(bench: &Bench, text: &str, options: &str) -> String {
    bench.folder.write("list", text);
    bench.json("generate", &format!("--only list --faults f.tsv {options}"));
    let mut faults: Vec<String> = bench.folder.fault_rows("f.tsv").iter().map(|row| row[..2].join("/")).collect();
    faults.sort();
    faults.join(" ")
}

#[test]
fn both_forms_of_tessent_name_their_faults_under_either_model() {
    let bench = bench();
    let table = "\n  type  code  pin_pathname\n  ----  ----  ------------\n  1  DS  /g/Y\n  0  AU.TC  /a[1]  (a remark)\n  0 UC \"/r1/D\"\n";
    assert_eq!(listed(&bench, table, ""), "a[1]/0 g/Y/1 r1/D/0");
    assert_eq!(listed(&bench, table, "--fault-model transition"), "a[1]/str g/Y/stf r1/D/str");
    let groups =
        "FaultInformation {\n version : 1;\n FaultType (Stuck) {\n FaultList {\n Format : Identifier, Class, Location;
        Instance (\"\") { 0, DS, \"/a[1]\"; Instance (\"g\") { 1, EQ, \"/Y\"; } }\n } } }\n";
    assert_eq!(listed(&bench, groups, ""), "a[1]/0 g/Y/1");
    assert_eq!(listed(&bench, &groups.replace("Stuck", "Transition"), ""), "a[1]/str g/Y/stf");
    for (text, words) in [
        (groups.replace("Stuck", "Bridge"), "list:3: expected a group"),
        (table.replace("/g/Y", "/g/Z"), "list:4: the design has no site"),
    ] {
        bench.folder.write("list", text);
        assert!(bench.refusal("generate", "--only list").contains(words));
    }
}

#[test]
fn rows_on_supplies_are_skipped() {
    let bench = Bench::of(
        "module m (input VDD, VSS, a, output y); NAND2 g (.VDD(VDD), .VSS(VSS), .A(a), .B(a), .Y(y)); endmodule",
    );
    assert_eq!(listed(&bench, "sa0 UT VSS\nsa1 UT g/VDD\nsa1 NC g/Y\n", ""), "g/Y/1");
}

#[test]
fn the_commercial_form_has_every_fault_and_reads_back() {
    let bench = Bench::of(
        "module m (input a, b, output y); wire n; AND2 g (.A(a), .B(b), .Y(n)); OR2 h (.A(a), .B(n), .Y(y)); endmodule",
    );
    bench.json("generate", "--faults c.txt --faults-format commercial");
    let text = bench.folder.read("c.txt");
    assert!(text.contains("sa0 UR g/Y\nsa1 DS g/Y\n") && text.lines().count() == 18, "{text}");
    assert_eq!(listed(&bench, &text, "").split(' ').count(), 18);
    assert!(
        bench
            .refusal("generate", "--faults c.txt --faults-format commercial --fault-model cell-aware")
            .contains("no cell-aware")
    );

    let bench = self::bench();
    bench.json("generate", "--faults c.txt --faults-format commercial --fault-model transition");
    assert!(listed(&bench, &bench.folder.read("c.txt"), "").contains("g/Y/stf g/Y/str"));
}
