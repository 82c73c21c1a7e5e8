//! Files as format 1 wrote them. Users keep such files, so the fixtures are never rewritten.

use crate::support::{Folder, repository};
use serde_json::json;

#[test]
fn format_1_patterns_open_whole_and_their_hashes_still_match() {
    let folder = Folder::new();
    for name in ["format1.bench", "format1.pat", "format1.tsv"] {
        folder.copy(&repository().join("tests/fixtures").join(name), name);
    }
    let summary = folder.json("simulate format1.bench format1.pat -o again.pat --faults again.tsv");
    assert_eq!((&summary["problems"], &summary["mismatches"]), (&json!([]), &json!(0)));
    assert_eq!(folder.read("again.pat"), folder.read("format1.pat"));

    let header = |name: &str| {
        folder
            .read(name)
            .lines()
            .filter(|line| !line.starts_with("# faults:"))
            .take(6)
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let detections = |name: &str| {
        folder
            .fault_rows(name)
            .into_iter()
            .map(|row| (row[0].clone(), row[1].clone(), row[2] == "detected"))
            .collect::<Vec<_>>()
    };
    assert_eq!((header("again.tsv"), detections("again.tsv")), (header("format1.tsv"), detections("format1.tsv")));
}

#[test]
fn format_1_patterns_of_a_cell_netlist_keep_their_hashes_holds_and_undriven_ports() {
    let folder = Folder::with_cells();
    folder.copy(&repository().join("tests/fixtures/format1_cells.pat"), "stored.pat");
    let summary = folder.json("simulate counter.v stored.pat --lib cells.lib -o again.pat");
    assert_eq!((&summary["problems"], folder.read("again.pat")), (&json!([]), folder.read("stored.pat")));
}

#[test]
fn format_1_certificates_and_fault_lists_still_verify() {
    let (folder, fixtures) = (Folder::new(), repository().join("tests/fixtures/format1_proofs"));
    std::fs::create_dir(folder.path("stored")).unwrap();
    for name in std::fs::read_dir(&fixtures).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
        folder.copy(&fixtures.join(&name), &format!("stored/{name}"));
    }
    let summary = folder.json("verify stored/odd.v --black-box box --proofs stored --classes stored/claims.tsv");
    assert_eq!((&summary["certificates"], &summary["confirmed"]), (&json!(4), &json!(4)));
}
