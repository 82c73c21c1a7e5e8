//! The inference understands all that `insert-scan` makes.

use super::for_each_seed;
use atpg_sat_testkit::Purpose;

#[test]
fn with_no_set_up_file_as_much_is_detected_as_with_the_written_one() {
    for_each_seed(0..60, Purpose::Unscanned, |case| {
        let seed = case.seed as usize;
        // A library may have no scan cell, and a user may give the new ports any names.
        let library = case.folder.read("cells.lib");
        let cells = library.split_inclusive("\n  }\n").filter(|cell| seed % 4 != 3 || !cell.contains("cell (SDFF"));
        case.folder.write("some.lib", cells.collect::<String>());
        let names = "--scan-enable p1 --scan-in p2 --scan-out p3 --test-mode p4 --test-clock p5 --test-reset p6";
        let options = ["", "", names, "--no-bypass", ""][seed % 5];
        let ran =
            case.folder.run(&format!("insert-scan d.v --lib some.lib --chains {} {options} -o c.v", 1 + seed % 3));
        if ran.status != 0 {
            return assert!(ran.err.contains("no flip-flop can go on a chain"), "{}", ran.err);
        }
        let [inferred, written] = ["", "--setup c.toml"]
            .map(|setup| case.folder.json(&format!("generate c.v --lib some.lib {setup} --effort fast --threads 1")));
        assert_eq!(inferred["scan"], "chains");
        let [without, with] = [&inferred, &written].map(|summary| summary["faults"]["detected"].as_u64().unwrap());
        assert!(
            without >= with,
            "{without} against {with}:\n{}{}",
            case.folder.read("c.v"),
            case.folder.read("c.toml")
        );
    });
}
