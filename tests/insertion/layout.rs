//! What comes from layout, and what goes to it.

use super::chains::register;
use super::pins::PADDED;
use super::{codes, lengths, scanned, with_chip_cells};
use crate::scan::bench::Bench;
use atpg_sat_formats::{ReadOptions, Source, def, read_netlist};
use atpg_sat_testkit::TestRng;

/// A file in which the flip-flop `r<n>` lies at each of these places, in micrometres.
fn placed(places: &[[usize; 2]]) -> String {
    let component =
        |(n, [x, y]): (usize, &[usize; 2])| format!("  - r{n} DFF + SOURCE DIST\n    + PLACED ( {x}000 {y}000 ) N ;\n");
    format!(
        "# A comment; with a semicolon\nVERSION 5.8 ;\nDIVIDERCHAR \"/\" ;\nDESIGN register ;\nUNITS DISTANCE MICRONS 1000 ;\n\
         HISTORY a 5\" wafer ;\nPROPERTYDEFINITIONS\n  DESIGN note STRING \"COMPONENTS ; 1\" ;\nEND PROPERTYDEFINITIONS\n\
         COMPONENTS {} ;\n  - fill\\[0\\] FILL + FIXED ( 0 0 ) N ;\n{}END COMPONENTS\nEND DESIGN\n",
        places.len() + 1,
        places.iter().enumerate().map(component).collect::<String>()
    )
}

fn chain_order(bench: &Bench) -> Vec<usize> {
    let text = bench.folder.read("s.scandef");
    text.lines().filter_map(|line| line.trim().strip_prefix('r')?.split(' ').next()?.parse().ok()).collect()
}

#[test]
fn a_placement_orders_the_chain() {
    let bench = Bench::of(&register(&["c"; 5]));
    bench.folder.write("d.def", placed(&[[30, 0], [0, 0], [40, 0], [10, 0], [20, 0]]));
    let made = bench.json("insert-scan", "--def d.def -o s.v -o s.scandef");
    assert_eq!((made["wire_length_before"].as_f64(), made["wire_length_after"].as_f64()), (Some(110.0), Some(40.0)));
    assert_eq!(chain_order(&bench), [1, 3, 4, 0, 2]);
    bench.folder.write("some.def", placed(&[[30, 0], [0, 0]]));
    assert_eq!(codes(&bench.json("insert-scan", "--def some.def")), ["no-placement"]);
}

#[test]
fn on_a_grid_the_wires_are_nearly_as_short_as_can_be() {
    let (mut rng, mut places) = (TestRng::new(1), (0..400).map(|n| [n % 20, n / 20]).collect::<Vec<_>>());
    (1..places.len()).for_each(|last| places.swap(last, rng.below(last + 1)));
    let bench = Bench::of(&register(&["c"; 400]));
    bench.folder.write("d.def", placed(&places));
    let made = bench.json("insert-scan", "--def d.def --chains 4");
    assert_eq!(lengths(&made), [100; 4]);
    assert!((396.0..460.0).contains(&made["wire_length_after"].as_f64().unwrap()), "{}", made["wire_length_after"]);
}

#[test]
fn a_bad_placement_is_refused_with_its_line_and_its_cause() {
    let (bench, good) = (Bench::of(&register(&["c"; 2])), placed(&[[1, 2], [3, 4]]));
    for (text, said) in [
        (good.replace("3000", "3e"), "d.def:15: `3e` is no number"),
        (good.replace("3000", "nan"), "d.def:15: `nan` is no number"),
        (good.replace("2000 ) N ;", "2000 ) N"), "lacks its name, its cell or its semicolon"),
        (good.replace("( 3000", "3000"), "d.def:15: the place of `r1`"),
        (good.replace("r1", "r0"), "d.def:15: `r0` is placed twice"),
        (good.replace("MICRONS 1000", "MICRONS 0"), "d.def:5: the units"),
        (good.replace("- r", "- s"), "no flip-flop has a place"),
        (good[..good.find("3000").unwrap()].to_owned(), "d.def:15: the file is cut off"),
        (register(&["c"]), "has no `COMPONENTS`"),
    ] {
        bench.folder.write("d.def", text);
        let refusal = bench.refusal("insert-scan", "--def d.def");
        assert!(refusal.contains(said), "{said}: {refusal}");
    }
}

#[test]
fn no_damage_to_a_placement_makes_the_reader_panic_and_a_cut_is_always_noticed() {
    let (bench, good) = (Bench::of(&register(&["c"; 2])), placed(&[[1, 2], [3, 4]]));
    let libraries = ["cells.lib", "scan.lib"].map(|name| bench.folder.path(name)).into();
    let design = read_netlist(&bench.folder.path("d.v"), &ReadOptions { libraries, ..ReadOptions::default() }).unwrap();
    let read = |bytes: &[u8]| def::read_placement(&Source::from_bytes("d.def", bytes.to_vec())?, &design);
    let whole = read(good.as_bytes()).unwrap();
    assert_eq!(
        read(format!("\u{feff}{}", good.replace('\n', "\r\n").replace(" ;\r", ";\r")).as_bytes()).unwrap(),
        whole
    );
    assert!((0..good.len()).all(|end| read(&good.as_bytes()[..end]).ok().is_none_or(|found| found == whole)));
    let mut rng = TestRng::new(2);
    for _ in 0..2000 {
        let mut bytes = good.clone().into_bytes();
        (0..3).for_each(|_| bytes[rng.below(good.len())] = b"\"\\#;-+() \n9\xff"[rng.below(12)]);
        assert!(read(&bytes).map_or_else(|problem| problem.file.is_some(), |found| found.len() <= 2));
    }
}

#[test]
fn scandef_has_a_chain_between_each_two_fixed_points() {
    let text = register(&["c", "k", "c"]).replace("DFF r2 (", "DFFS \\u/r[2] (.SN(1'b1), ");
    let bench = Bench::of(&text);
    bench.json("insert-scan", "-o s.v -o s.scandef");
    let written = bench.folder.read("s.scandef").split_whitespace().collect::<Vec<_>>().join(" ");
    let expected = "VERSION 5.8 ; DIVIDERCHAR \"/\" ; BUSBITCHARS \"[]\" ; DESIGN register ; SCANCHAINS 2 ; \
        - chain_0_0 + START PIN scan_in + FLOATING r0 ( IN SI ) ( OUT Q )";
    assert!(written.contains(expected) && written.ends_with("END SCANCHAINS END DESIGN"), "{written}");
    assert!(written.contains(r"u\/r\[2\] ( IN "), "{written}");
    let word = |after: &str| written.split(after).nth(1).unwrap().split(' ').next().unwrap();
    let latch = word("+ STOP ");
    assert!(written.contains(&format!(
        "+ STOP {latch} D ; - chain_0_1 + START {latch} Q + FLOATING r1 ( IN SI ) ( OUT Q ) + PARTITION clock_1"
    )));
    assert!(bench.folder.read("s.v").contains(&format!("LATCHN {latch} ")));
    assert!(bench.folder.run("insert-scan acc.bench -o t.v -o t.scandef").err.contains("names library cells"));
    assert!(!bench.folder.path("t.v").exists());
}

#[test]
fn constraints_are_written_for_each_mode_and_replace_no_one_else_s() {
    let bench = with_chip_cells(PADDED);
    bench.folder.write("mine.sdc", "create_clock -period 5 CK\n");
    assert!(bench.refusal("insert-scan", "-o mine.sdc").contains("has not written"));
    bench.json("insert-scan", "-o s.sdc");
    scanned(&bench, "-o s.sdc");
    let [normal, shift, capture] = ["s.sdc", "s.shift.sdc", "s.capture.sdc"].map(|name| bench.folder.read(name));
    assert!(normal.ends_with("\nset_case_analysis 0 [get_ports {scan_en}]\n"), "{normal}");
    assert!(
        shift.contains("set_case_analysis 1 [get_ports {scan_en}]")
            && shift.contains("set_false_path -to [get_ports {Y}]")
    );
    assert!(
        !capture.contains("set_case_analysis") && capture.contains("-period 100 -waveform {45 55} [get_ports {CK}]")
    );
    for name in ["s.sdc", "s.shift.sdc", "s.capture.sdc"] {
        bench.json("check", &format!("--sdc {name}"));
    }
}

#[test]
#[ignore = "needs the benchmark data, yosys and opensta"]
fn opensta_reads_the_constraints_without_a_warning_and_times_the_right_paths() {
    for options in ["--chains 2", "--jtag"] {
        let bench = Bench::real("gcd_sky130hd.v", "sky130hd_tt.lib.gz");
        scanned(&bench, &format!("{options} -o s.sdc"));
        for (name, times_scan_inputs) in [("s.sdc", false), ("s.shift.sdc", true), ("s.capture.sdc", true)] {
            let script = format!(
                "read_liberty cells.lib\nread_verilog d.v\nlink_design {}\nputs START\nread_sdc {name}\n\
                 report_checks -to [get_pins */SCD] -format end\nreport_checks -format end\n{}\n",
                bench.folder.read("d.v").split("module ").nth(1).unwrap().split('(').next().unwrap(),
                if name == "s.capture.sdc" { "check_setup -no_clock" } else { "" }
            );
            bench.folder.write("run.tcl", script);
            let ran = crate::support::finish(bench.folder.tool("sta").args(["-no_splash", "-exit", "run.tcl"]));
            let said = ran.out.split("START").nth(1).unwrap().to_owned() + &ran.err;
            assert!(
                !said.contains("Warning") && !said.contains("Error") && !said.contains("VIOLATED"),
                "{name} {options}: {said}"
            );
            assert_eq!(said.contains("/SCD"), times_scan_inputs, "{name}: {said}");
        }
    }
}
