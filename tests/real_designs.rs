//! Real netlists and libraries, judged by Yosys, Icarus Verilog and ABC.

use crate::icarus;
use crate::support::{Folder, benchmarks};
use atpg_sat_formats::{Library, Source};
use atpg_sat_netlist::{CellType, Expr, Logic, StorageKind};
use serde_json::json;
use std::collections::BTreeSet;
use std::fmt::Write;

const LIBRARIES: [&str; 3] = ["b15_cells.lib", "sg13g2_typ.lib.gz", "sky130hd_tt.lib.gz"];

fn unpack(folder: &Folder, path: &str, name: &str) {
    folder.write(name, Source::read(&benchmarks().join(path)).unwrap().text());
}

fn with_library(library: &str) -> Folder {
    let folder = Folder::new();
    unpack(&folder, &format!("designs/lib/{library}"), "cells.lib");
    folder
}

fn yosys_models(folder: &Folder) {
    folder.must("yosys", &["-q", "-p", "read_liberty -ignore_miss_func cells.lib; write_verilog -noattr yosys.v"]);
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS, yosys and iverilog"]
fn the_five_designs_leave_no_fault_open_and_respond_as_icarus_says() {
    let designs = [
        ("b15_4ig.v.gz", 0),
        ("s5378_sg13g2_scan.v", 1),
        ("gcd_sky130hd.v", 2),
        ("clock_mix_sky130.v", 2),
        ("caravel_housekeeping.v.gz", 2),
    ];
    for (netlist, library) in designs {
        let folder = with_library(LIBRARIES[library]);
        unpack(&folder, &format!("designs/netlists/{netlist}"), "d.v");
        let summary = folder.json("generate d.v --lib cells.lib --scan full --faults f.tsv");
        assert_eq!(
            (&summary["faults"]["aborted"], &summary["faults"]["undetected"]),
            (&json!(0), &json!(0)),
            "{netlist}"
        );
        assert!(!netlist.starts_with("b15") || summary["faults"]["total"] == 41_460);
        let rows = folder.fault_rows("f.tsv");
        assert!(
            rows.iter().all(|row| row[2] != "untestable" || ["clock", "reset"].contains(&row[3].as_str())),
            "{netlist}"
        );
        assert!(rows.iter().all(|row| !["ANTENNA", "VPWR", "VGND"].iter().any(|word| row[0].contains(word))));
        assert!(
            rows.iter().all(|row| row[2] != "redundant" || !(row[0].starts_with("clkbuf") || row[0].ends_with("/CLK"))),
            "{netlist}"
        );

        // Yosys's models have no power pins, which only the last design connects.
        folder.json("convert d.v --lib cells.lib --models ours.v -o again.v");
        let design = icarus::design(&folder, "d.v", "cells.lib");
        let mut runs = vec![["d.v", "ours.v"], ["again.v", "ours.v"]];
        if !netlist.starts_with("caravel") {
            yosys_models(&folder);
            runs.push(["d.v", "yosys.v"]);
        }
        for sources in runs {
            let (wrong, compared) = icarus::replay(&folder, &design, &sources, "d.pat", 40);
            assert!(wrong == 0 && compared > 100, "{netlist} as {sources:?}: {wrong} of {compared}");
        }
        assert_eq!(
            folder.json("simulate again.v d.pat --lib cells.lib")["faults"]["detected"],
            summary["faults"]["detected"]
        );
    }
}

#[test]
#[ignore = "needs iverilog"]
fn the_models_of_three_state_cells_agree_and_a_wrong_response_is_seen() {
    let folder = Folder::with_cells();
    folder.json("convert counter.v --lib cells.lib -o flat.v --models models.v");
    folder.json("generate flat.v --lib cells.lib");
    let design = icarus::design(&folder, "flat.v", "cells.lib");
    let wrong = |patterns: &str| icarus::replay(&folder, &design, &["flat.v", "models.v"], patterns, 100).0;
    folder.write("wrong.pat", "1: 00000ZZ00 XX1XXXX\n");
    assert_eq!((wrong("flat.pat"), wrong("wrong.pat")), (0, 1));
}

/// Yosys 0.23 omits clock gates, drops three-state enables, and gets latches with a reset wrong.
fn yosys_is_wrong(cell: &CellType) -> bool {
    cell.outputs.iter().any(|output| output.off.is_some())
        || cell
            .storage
            .iter()
            .any(|bit| bit.kind == StorageKind::ClockGate || (bit.kind == StorageKind::Latch && bit.clear.is_some()))
}

/// What such a cell's first output does, from its pins' names alone: its next value, given its last.
fn by_truth_table(cell: &CellType, pin: &dyn Fn(&[&str]) -> Option<bool>, state: &mut char) -> char {
    let symbol = |value: bool| Logic::from(value).symbol();
    let is_on = |high: &[&str], low: &[&str]| pin(high).or(pin(low).map(|level| !level)).unwrap();
    if cell.storage.is_empty() {
        return if is_on(&["TE"], &["TE_B"]) { symbol(pin(&["A"]).unwrap() ^ cell.name.contains("einv")) } else { 'z' };
    }
    let Some(clock) = pin(&["CLK"]) else {
        if pin(&["RESET_B"]) == Some(false) || is_on(&["GATE"], &["GATE_N"]) {
            *state = symbol(pin(&["RESET_B"]).unwrap() && pin(&["D"]).unwrap());
        }
        return *state;
    };
    if !clock {
        *state = symbol(pin(&["GATE"]).unwrap() || pin(&["SCE"]) == Some(true));
    }
    if clock { *state } else { '0' }
}

/// The outputs of each cell under a walk that changes one input at a time, with each input's values.
fn walk(folder: &Folder, cells: &[&CellType], models: &str) -> Vec<Vec<(usize, String)>> {
    let mut text = "module tb; reg [7:0] i = 0; integer step, seed = 1;\n".to_owned();
    for (position, cell) in cells.iter().enumerate() {
        let inputs = cell.inputs.iter().enumerate().map(|(pin, name)| format!(".{name}(i[{pin}])"));
        let pins: Vec<String> = inputs
            .chain(cell.outputs.iter().enumerate().map(|(pin, output)| format!(".{}(o{position}[{pin}])", output.name)))
            .collect();
        writeln!(
            text,
            "wire [0:{}] o{position}; {} u{position}({});",
            cell.outputs.len() - 1,
            cell.name,
            pins.join(", ")
        )
        .unwrap();
    }
    let outputs: String = (0..cells.len()).map(|position| format!(", \" %b\", o{position}")).collect();
    write!(text, "initial for (step = 0; step < 1500; step++) begin #1 i = i ^ 1 << {{$random(seed)}} % 6; #1 $display(\"%0d\", i{outputs}); end endmodule").unwrap();
    folder.write("tb.v", text);
    folder.must("iverilog", &["-g2012", "-s", "tb", "-o", "tb.vvp", "tb.v", models]);
    let shown = folder.must("vvp", &["-n", "tb.vvp"]);
    let rows: Vec<Vec<&str>> = shown.lines().map(|line| line.split(' ').collect()).collect();
    (0..cells.len())
        .map(|position| rows.iter().map(|row| (row[0].parse().unwrap(), row[1 + position].to_owned())).collect())
        .collect()
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS, yosys and iverilog"]
fn every_library_cell_agrees_with_yosys_or_with_its_truth_table() {
    for name in LIBRARIES {
        let (folder, mut library) = (with_library(name), Library::default());
        library.add(&Source::read(&folder.path("cells.lib")).unwrap()).unwrap();
        let all: Vec<&CellType> =
            library.names().into_iter().map(|name| &**library.get(name).unwrap().as_ref().unwrap()).collect();
        let instances: String = all.iter().map(|cell| format!("{} u_{0} ();\n", cell.name)).collect();
        folder.write("all.v", format!("module all(input a, output y); assign y = a;\n{instances}endmodule"));
        folder.json("convert all.v --lib cells.lib --models ours.v");
        yosys_models(&folder);
        let (odd, plain): (Vec<&CellType>, Vec<&CellType>) =
            all.iter().filter(|cell| !cell.is_physical()).partition(|cell| yosys_is_wrong(cell));
        assert!(plain.len() > 50 && plain.iter().all(|cell| cell.inputs.len() <= 6));

        for ((cell, ours), theirs) in
            plain.iter().zip(walk(&folder, &plain, "ours.v")).zip(walk(&folder, &plain, "yosys.v"))
        {
            let (mut is_in_step, mut compared) = (true, BTreeSet::new());
            for ((inputs, ours), (_, theirs)) in
                ours.into_iter().zip(theirs).skip(if cell.storage.is_empty() { 0 } else { 200 })
            {
                let value = |expr: &Expr| expr.evaluate(&|pin| Logic::from(inputs >> pin & 1 == 1), &|_| Logic::X);
                // With set and reset both on Yosys is wrong, and stays so until its state is written again.
                let is_both = cell.storage.iter().any(|bit| {
                    [&bit.clear, &bit.preset].iter().all(|control| control.as_ref().map(value) == Some(Logic::One))
                });
                let has_both = cell.storage.iter().any(|bit| bit.clear.is_some() && bit.preset.is_some());
                is_in_step = !is_both && (is_in_step || ours == theirs);
                assert!(
                    ours == theirs || (has_both && (!is_in_step || compared.is_empty())),
                    "{} at {inputs:b}: {ours}, not {theirs}",
                    cell.name
                );
                assert!(!is_both || ours == "10"[..ours.len()], "{}: {ours}", cell.name);
                assert!(
                    !cell.storage.is_empty()
                        || cell.outputs.iter().map(|output| value(&output.function).symbol()).eq(theirs.chars()),
                    "{}",
                    cell.name
                );
                compared.extend((ours == theirs).then_some(inputs));
            }
            assert!(compared.len() >= if cell.storage.is_empty() { 64 } else { 40 }, "{}", cell.name);
        }
        for (cell, rows) in odd.iter().zip(walk(&folder, &odd, "ours.v")) {
            let mut state = 'x';
            for (step, (inputs, ours)) in rows.into_iter().enumerate() {
                let pin = |names: &[&str]| {
                    cell.inputs.iter().position(|name| names.contains(&name.as_str())).map(|pin| inputs >> pin & 1 == 1)
                };
                let expected = by_truth_table(cell, &pin, &mut state);
                assert!(ours.starts_with(expected) || step < 50, "{} at {inputs:b}: {ours}", cell.name);
            }
        }
    }
}

fn assert_equivalent(folder: &Folder, first: &str, second: &str, by_order: bool) {
    let report =
        folder.must("berkeley-abc", &["-c", &format!("cec {} {first} {second}", if by_order { "-n" } else { "" })]);
    assert!(report.contains("Networks are equivalent"), "{first} and {second}: {report}");
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS and berkeley-abc"]
fn abc_finds_every_conversion_equivalent() {
    let folder = Folder::new();
    let files = ["lgsynth91", "epfl"]
        .into_iter()
        .flat_map(|set| std::fs::read_dir(benchmarks().join("circuits").join(set)).unwrap());
    let mut paths: Vec<_> =
        files.map(|entry| entry.unwrap().path()).filter(|path| path.extension().is_some()).collect();
    assert_eq!(paths.len(), 31);
    paths.extend(["iscas85/c499.bench", "iscas89/s1423.bench"].map(|path| benchmarks().join("circuits").join(path)));
    let mut blif_lines = 0;
    for path in paths {
        let name = path.file_name().unwrap().to_str().unwrap();
        folder.copy(&path, name);
        let summary = folder.json(&format!("convert {name} -o c.bench -o c.blif -o c.aig -o c.aag -o c.v"));
        blif_lines += if name.ends_with("blif") { summary["faults"]["total"].as_u64().unwrap() / 2 } else { 0 };
        folder.json("convert c.aag -o ascii.aig");
        folder.json("convert c.v -o verilog.blif");
        let has_clock = summary["circuit"]["flip_flops"] != 0;
        for copy in ["c.bench", "c.blif", "c.aig", "ascii.aig", "c.v", "verilog.blif"].into_iter().take(if has_clock {
            4
        } else {
            6
        }) {
            let is_renamed = summary["problems"].as_array().unwrap().iter().any(|problem| problem["code"] == "renamed");
            assert_equivalent(&folder, name, copy, is_renamed);
        }
    }
    // The published count of stems and branches, which fixes how a cover becomes gates.
    assert_eq!(blif_lines, 8377);
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS and yosys"]
fn netlists_that_yosys_writes_respond_as_their_source_does() {
    for library in &LIBRARIES[1..] {
        let folder = with_library(library);
        for circuit in ["iscas85/c432.bench", "iscas89/s344.bench"] {
            unpack(&folder, &format!("circuits/{circuit}"), "core.bench");
            folder.json("convert core.bench -o core.v");
            let core = icarus::design(&folder, "core.v", "cells.lib");
            let ports = core.declared_ports().iter().map(|(port, _)| port);
            let list = |spell: &dyn Fn(&atpg_sat_netlist::Port) -> String| {
                ports.clone().map(spell).collect::<Vec<_>>().join(", ")
            };
            let header = list(&|port| format!("{} \\{} ", format!("{:?}", port.direction).to_lowercase(), port.name));
            folder.write(
                "top.v",
                format!("module top({header}); core u({}); endmodule", list(&|port| format!("\\{} ", port.name))),
            );
            let mapped = "dfflibmap -liberty cells.lib; abc -liberty cells.lib; opt_clean;";
            for (flatten, mapping) in [("", ""), ("-flatten", ""), ("", mapped), ("-flatten", mapped)] {
                let forms = ["", "-noattr", "-noexpr", "-noattr -noexpr"];
                let writes: String = forms
                    .iter()
                    .enumerate()
                    .map(|(form, flags)| format!("write_verilog {flags} n{form}.v; "))
                    .collect();
                let script = format!(
                    "read_liberty -lib cells.lib; read_verilog core.v top.v; synth {flatten} -top top; {mapping} {writes} write_blif n.blif"
                );
                folder.must("yosys", &["-q", "-p", &script]);
                for netlist in ["n0.v", "n1.v", "n2.v", "n3.v", "n.blif"] {
                    let case = format!("{circuit} {flatten} {mapping} {netlist}");
                    assert_eq!(
                        folder.json(&format!("generate {netlist} --lib cells.lib"))["efficiency"],
                        100.0,
                        "{case}"
                    );
                    folder.json(&format!("convert {netlist} --lib cells.lib -o back.blif"));
                    folder.json("convert core.v -o core.blif");
                    let command = if core.registers().is_empty() { "cec" } else { "dsec" };
                    let zeroed =
                        "read core.blif; strash; zero; write a.aig; read back.blif; strash; zero; write b.aig;";
                    let report = folder.must("berkeley-abc", &["-c", &format!("{zeroed} {command} -n a.aig b.aig")]);
                    assert!(report.contains("Networks are equivalent"), "{case}: {report}");
                }
            }
        }
    }
}
