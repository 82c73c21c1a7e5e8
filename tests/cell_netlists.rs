//! The commands on netlists of library cells.

use crate::support::Folder;
use serde_json::json;

const COUNTER: &str = "counter.v --lib cells.lib";

fn verdict(folder: &Folder, site: &str, value: &str) -> String {
    let row = folder.fault_rows("f.tsv").into_iter().find(|row| row[0] == site && row[1] == value).unwrap();
    format!("{} {}", row[2], row[3])
}

#[test]
fn faults_have_their_pins_names_and_honest_reasons() {
    let folder = Folder::with_cells();
    let summary = folder.json(&format!("generate {COUNTER} --faults f.tsv"));
    assert_eq!((&summary["efficiency"], &summary["faults"]["total"]), (&json!(100.0), &json!(102)));
    let expected = [
        ("bits[0]/add/B", "1", "detected simulation"),
        ("bits[0]/add/B", "0", "redundant search"),
        ("gate/E", "1", "untestable clock"),
        ("clk", "0", "untestable clock"),
        ("bits[1]/state/RN", "1", "untestable reset"),
        ("pad[0]/E", "0", "untestable unknown"),
        ("pad[0]/IO", "1", "detected simulation"),
    ];
    for (site, value, class) in expected {
        assert_eq!(verdict(&folder, site, value), class, "{site}/{value}");
    }
    // The tester drives the bus only while `show` is 0.
    let text = folder.read("counter.pat");
    let stimuli: Vec<&str> =
        text.lines().filter(|line| !line.starts_with('*')).map(|line| line.split(' ').nth(1).unwrap()).collect();
    assert!(
        stimuli.iter().all(|bits| &bits[4..5] == "0" || &bits[5..7] == "ZZ")
            && stimuli.iter().any(|bits| &bits[5..7] != "ZZ"),
        "{text}"
    );
    let graded = folder.json(&format!("simulate {COUNTER} counter.pat -o again.pat"));
    assert_eq!((&graded["faults"]["detected"], &graded["problems"]), (&summary["faults"]["detected"], &json!([])));
    assert_eq!(folder.read("again.pat"), text);
    for row in folder.fault_rows("f.tsv") {
        let explained = folder.json(&format!("explain {COUNTER} {} {}", row[0], row[1]));
        assert_eq!((&explained["class"], &explained["representative"]), (&json!(row[2]), &json!(row[5])), "{row:?}");
    }
}

#[test]
fn a_held_port_makes_faults_untestable_and_stays_with_its_patterns() {
    let folder = Folder::with_cells();
    folder.json(&format!("generate {COUNTER} --hold load=0 --faults f.tsv"));
    assert_eq!(verdict(&folder, "bits[0]/pick/A1", "0"), "untestable held");
    folder.json(&format!("convert {COUNTER} --patterns counter.pat -o copy.test"));
    assert!(
        folder.read("copy.test").contains("* held-at-0: load\n")
            && folder.read("copy.test") == folder.read("counter.pat")
    );
    folder.write("p.pat", "00010ZZ00\n00001ZZ00\n00001 1000\n".replace(' ', ""));
    let graded = folder.json(&format!("simulate {COUNTER} p.pat --hold load=0"));
    assert!(graded["problems"][0]["message"].as_str().unwrap().starts_with("2 of the patterns"), "{graded}");
    assert!(folder.run(&format!("generate {COUNTER} --hold lod=0")).err.contains("did you mean `load`?"));
}

#[test]
fn only_the_listed_faults_are_targeted_and_counted() {
    let folder = Folder::with_cells();
    folder.write("some.txt", "sa0 NC last/A\nsa1 -- last/Y\nsa1 NC clk\n");
    let summary = folder.json(&format!("generate {COUNTER} --only some.txt --faults f.tsv"));
    assert_eq!(
        [
            &summary["faults"]["total"],
            &summary["faults"]["detected"],
            &summary["collapsed"]["total"],
            &summary["patterns"]
        ],
        [&json!(3), &json!(2), &json!(2), &json!(1)]
    );
    assert_eq!(folder.json(&format!("simulate {COUNTER} counter.pat --only f.tsv"))["faults"]["detected"], 2);
}

#[test]
fn scan_cells_are_never_tested_as_full_scan_in_silence() {
    let folder = Folder::with_cells();
    folder
        .write("s.v", "module s(input c, d, e, i, output q); SDFF f(.CK(c), .D(d), .SE(e), .SI(i), .Q(q)); endmodule");
    assert_eq!(folder.json("generate s.v --lib cells.lib")["scan"], "chains");
    folder.write("s.v", folder.read("s.v").replace(".SI(i)", ".SI(1'b0)"));
    let refused = folder.run("generate s.v --lib cells.lib");
    assert!(refused.status == 2 && refused.err.contains("--scan full"), "{}", refused.err);
    assert_eq!(folder.json("check s.v --lib cells.lib")["scan_cells"], 1);
    folder.json("generate s.v --lib cells.lib --scan full");
    assert_eq!(folder.json("simulate s.v s.pat --lib cells.lib")["mismatches"], 0);
}

#[test]
fn convert_replaces_no_input_and_includes_are_found_beside_their_file() {
    let folder = Folder::with_cells();
    std::fs::create_dir(folder.path("sub")).unwrap();
    folder.write("sub/top.v", "`include \"inner.v\"\nmodule top(input a, output y); inner u(a, y); endmodule");
    folder.write("sub/inner.v", "module inner(input a, output y); not (y, a); endmodule");
    assert_eq!(folder.json("convert sub/top.v -o t.bench -o t.aig")["written"], json!(["t.bench", "t.aig"]));
    assert_eq!(folder.read("t.bench"), "# top\nINPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
    for arguments in ["sub/top.v -o sub/inner.v", "counter.v --lib cells.lib --models counter.v", "sub/top.v -o t.txt"]
    {
        assert_eq!(folder.run(&format!("convert {arguments}")).status, 2, "{arguments}");
    }
}
