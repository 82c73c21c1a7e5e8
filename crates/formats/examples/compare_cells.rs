//! Compares the Verilog models of a library with its Liberty file, cell by cell and row by row.
//!
//! `cargo run -p atpg-sat-formats --example compare_cells -- CELLS.lib [-DNAME]... MODELS.v...`

use atpg_sat_formats::{Library, ReadOptions, Source, parse_netlist};
use atpg_sat_netlist::{CellType, Expr, Logic, Problem, StorageKind};
use std::collections::BTreeMap;
use std::path::Path;
use std::process::ExitCode;

/// What a cell does while its pins and its state have these levels, in words that do not depend on the order of its pins.
fn behaviour(cell: &CellType, levels: &BTreeMap<&str, bool>, state: bool, is_turned: bool) -> String {
    let pin = |pin: usize| Logic::from(levels[cell.inputs[pin].as_str()]);
    let (mut held, mut text) = ([state != is_turned, state == is_turned].map(Logic::from), String::new());
    if let Some(bit) = cell.storage.first() {
        let value = |expr: &Expr| expr.evaluate(&pin, &|_| held[0]);
        let [clear, preset] =
            [&bit.clear, &bit.preset].map(|control| control.as_ref().is_some_and(|on| value(on) == Logic::One));
        let (clock, next) = (value(&bit.clock), value(&bit.next));
        let is_open = bit.kind != StorageKind::FlipFlop && clock == Logic::One;
        held = match (clear, preset) {
            (true, true) => bit.when_both,
            (false, false) if is_open => [next, !next],
            (false, false) => held,
            _ => [preset, clear].map(Logic::from),
        };
        if !clear && !preset {
            let written = (bit.kind == StorageKind::FlipFlop || is_open).then_some(next ^ is_turned.into());
            text = format!("{:?}, clock {clock:?}, next {written:?}", bit.kind);
        }
    }
    let shown = |function: &Expr| match function {
        Expr::InverseState(_) => held[1],
        _ => function.evaluate(&pin, &|_| held[0]),
    };
    let outputs = cell.outputs.iter().map(|output| {
        let is_off = output.off.as_ref().is_some_and(|off| shown(off) == Logic::One);
        (&output.name, if is_off { 'Z' } else { shown(&output.function).symbol() })
    });
    format!("{text} {:?}", outputs.collect::<BTreeMap<_, _>>())
}

/// The first difference between two cells. One may hold the inverse of the other's state.
fn difference(liberty: &CellType, model: &CellType) -> Option<String> {
    let shape = |cell: &CellType| {
        let mut inputs = cell.inputs.clone();
        inputs.sort();
        (inputs, cell.storage.len(), cell.is_scan_cell())
    };
    let (wanted, found) = (shape(liberty), shape(model));
    if wanted != found || wanted.1 > 1 {
        return Some(format!("inputs, bits of state and scan: {wanted:?} against {found:?}"));
    }
    let first = |is_turned: bool| {
        (0..2_usize << wanted.0.len()).find_map(|row| {
            let levels = wanted.0.iter().zip(1..).map(|(name, bit)| (name.as_str(), row >> bit & 1 == 1)).collect();
            let (a, b) =
                (behaviour(liberty, &levels, row & 1 == 1, false), behaviour(model, &levels, row & 1 == 1, is_turned));
            (a != b).then(|| format!("{levels:?}: {a} against {b}"))
        })
    };
    first(true).and(first(false))
}

/// For each of the library's cells, how its model differs, if it does.
fn compare(
    liberty: &Source,
    models: &[Source],
    defines: Vec<String>,
) -> Result<BTreeMap<String, Option<String>>, Problem> {
    let (mut library, options) = (Library::default(), ReadOptions { defines, ..ReadOptions::default() });
    library.add(liberty)?;
    let read = |names: &[&str]| {
        let instances: String = names.iter().map(|name| format!("{name} u_{name} ();\n")).collect();
        parse_netlist(
            Path::new("cells"),
            format!("module all_cells (input a, output y); assign y = a;\n{instances}endmodule\n").into(),
            models,
            &options,
        )
    };
    let (names, mut found) = (library.names(), BTreeMap::new());
    // A model that cannot be read keeps the others from being read with it.
    let mut due = vec![&names[..]];
    while let Some(some) = due.pop() {
        match (read(some), some) {
            (Ok(design), _) => {
                for &name in some {
                    let model =
                        design.cells().iter().filter_map(|cell| cell.kind.typed()).find(|model| model.name == name);
                    let differs = match (library.get(name).expect("it is one of the names"), model) {
                        (Ok(cell), Some(model)) => difference(cell, model),
                        (Err(problem), _) => Some(problem.message.clone()),
                        (_, None) => Some("its model is not one cell".to_owned()),
                    };
                    found.insert(name.to_owned(), differs);
                }
            }
            (Err(problems), [only]) => _ = found.insert((*only).to_owned(), Some(problems[0].message.clone())),
            (Err(_), _) => due.extend(some.chunks(some.len().div_ceil(2))),
        }
    }
    Ok(found)
}

fn main() -> Result<ExitCode, Problem> {
    let (defines, files): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|word| word.starts_with("-D"));
    let files = files.iter().map(|name| Source::read(Path::new(name))).collect::<Result<Vec<Source>, Problem>>()?;
    let (liberty, models) = files.split_first().expect("give a Liberty file, and then its models");
    let found = compare(liberty, models, defines.iter().map(|word| word[2..].to_owned()).collect())?;
    found
        .iter()
        .filter_map(|(name, differs)| Some((name, differs.as_ref()?)))
        .for_each(|(name, how)| println!("{name}: {how}"));
    let same = found.values().filter(|differs| differs.is_none()).count();
    println!("{same} of {} cells are the same", found.len());
    Ok(if same == found.len() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

#[test]
fn models_in_the_vendors_styles_give_the_cells_of_their_liberty_file() {
    let source = |text: &str| Source::from_bytes("cells", text.into()).unwrap();
    let (liberty, models) =
        (source(include_str!("../../../tests/fixtures/models.lib")), include_str!("../../../tests/fixtures/models.v"));
    let differing = |models: &str, defines: &[&str]| {
        let found = compare(&liberty, &[source(models)], defines.iter().map(|&name| name.into()).collect()).unwrap();
        assert!(found.len() > 10);
        found.into_iter().filter_map(|(name, differs)| Some(format!("{name}: {}", differs?))).collect::<Vec<_>>()
    };
    for defines in [&[][..], &["FUNCTIONAL"], &["USE_POWER_PINS"]] {
        assert_eq!(differing(models, defines), [""; 0], "{defines:?}");
    }
    let wrong = differing(&models.replace("nand #1", "nor #1"), &[]);
    assert!(wrong.len() == 1 && wrong[0].starts_with("v_nand2: "), "{wrong:?}");
}
