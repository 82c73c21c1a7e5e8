//! Each pass against exhaustive simulation of random redundant circuits.

use atpg_sat_flow::{Effort, Options, Stages};
use atpg_sat_formats::{NetlistFormat, parse_netlist};
use atpg_sat_netlist::{CellKind, Design, Driver, Logic, Site, StuckAt};
use atpg_sat_opt::{Comparison, Optimized, Passes, compare, optimize};
use atpg_sat_testkit::{TestRng, all_stimuli, bench_text, random_cell_design, random_design, random_sums};
use atpg_sat_verify::Machine;
use std::fmt::Write;

const ALL: Passes = Passes { redundancy: true, factor: true, substitute: true };
const REMOVAL: Passes = Passes { redundancy: true, factor: false, substitute: false };

fn run(design: &Design, passes: Passes, seed: u64) -> Optimized {
    optimize(
        design,
        passes,
        &Options { effort: Effort::Fast, seed, ..Options::default() },
        &mut Stages::default(),
        &|_| {},
    )
}

fn read(text: impl Into<Vec<u8>>) -> Design {
    parse_netlist("t".as_ref(), text.into(), &[], &Default::default()).unwrap()
}

fn responses(design: &Design, fault: Option<StuckAt>) -> impl Iterator<Item = Vec<Logic>> {
    all_stimuli(design.stimulus_width()).map(move |stimulus| Machine::run(design, &stimulus, fault).response())
}

fn undetectable(design: &Design) -> Vec<StuckAt> {
    let good: Vec<Vec<Logic>> = responses(design, None).collect();
    design
        .faults()
        .filter(|&fault| responses(design, Some(fault)).zip(&good).all(|(faulty, good)| faulty == *good))
        .collect()
}

fn circuit(seed: u64) -> Design {
    if seed.is_multiple_of(2) { random_sums(seed, 2 + seed as usize % 5) } else { random_design(seed, 5, 30) }
}

fn parities(design: &Design) -> usize {
    design.cells().iter().filter(|cell| matches!(cell.kind, CellKind::Xor | CellKind::Xnor)).count()
}

#[test]
fn every_set_of_passes_keeps_the_function_and_never_hides_more_faults() {
    let mut shortened = [0; 8];
    for seed in 0..280 {
        let choice = 1 + seed as usize % 7;
        let passes = Passes { redundancy: choice & 1 != 0, factor: choice & 2 != 0, substitute: choice & 4 != 0 };
        let (old, case) = (circuit(seed), format!("seed {seed}, {passes:?}"));
        let Optimized { design: new, undetectable: counts, kept, .. } = run(&old, passes, seed);
        assert!(old.column_names() == new.column_names() && responses(&old, None).eq(responses(&new, None)), "{case}");
        let left = undetectable(&new);
        assert_eq!(counts, [undetectable(&old).len(), left.len()], "{case}");
        assert!(counts[1] <= counts[0] && parities(&new) <= parities(&old) && kept.is_empty(), "{case}");
        assert!(new.sites().count() <= old.sites().count(), "{case}");
        for fault in left.into_iter().filter(|_| passes.redundancy) {
            let net = new.site_net(fault.site);
            let is_excused = match new.driver(net) {
                Driver::Cell(cell, _) if new.cells()[cell].kind != CellKind::FlipFlop => {
                    new.cells()[cell].kind.is_tie()
                }
                _ => new.uses(net) == 0,
            };
            assert!(is_excused, "{case}: {} is still redundant", new.fault_name(fault));
        }
        shortened[choice] += usize::from(new.sites().count() < old.sites().count());
    }
    assert!(shortened[1..].iter().all(|&count| count > 20), "{shortened:?}");
}

#[test]
fn a_written_result_has_the_ports_the_function_and_the_lines_that_were_reported() {
    for seed in 0..120 {
        let old = circuit(seed);
        let new = run(&old, [REMOVAL, ALL, Passes { redundancy: false, ..ALL }][seed as usize % 3], seed).design;
        for format in [NetlistFormat::Bench, NetlistFormat::Blif, NetlistFormat::AsciiAiger] {
            let written = read(format.render(&new).unwrap().0);
            assert_eq!(written.column_names(), old.column_names(), "seed {seed}, {format:?}");
            assert!(responses(&written, None).eq(responses(&old, None)), "seed {seed}, {format:?}");
            if format == NetlistFormat::Bench {
                // Writing splits wide XORs, which adds lines to either design.
                let before = undetectable(&read(format.render(&old).unwrap().0)).len();
                assert!(undetectable(&written).len() <= before, "seed {seed}");
                assert_eq!(written.sites().count(), new.bench_lines(), "seed {seed}");
            }
        }
    }
}

#[test]
fn after_factoring_and_substitution_an_old_name_has_its_old_function() {
    for seed in 0..40 {
        let old = random_sums(seed, 5);
        let new = run(&old, Passes { redundancy: false, ..ALL }, seed).design;
        for stimulus in all_stimuli(5) {
            let (before, after) = (Machine::run(&old, &stimulus, None), Machine::run(&new, &stimulus, None));
            let mut shared = new.nets().filter_map(|net| Some((old.find_net(new.net_name(net))?, net)));
            assert!(shared.all(|(a, b)| before.net(a) == after.net(b)), "seed {seed}");
        }
    }
}

#[test]
fn many_windows_at_once_keep_the_function_and_ignore_the_thread_count() {
    for seed in 0..6 {
        let old = random_sums(seed, 120);
        let old = if seed % 2 == 0 { old } else { random_design(seed, 24, 500) };
        let on = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| run(&old, ALL, seed))
        };
        let (new, mut rng) = (on(1).design, TestRng::new(seed));
        assert_eq!(bench_text(&new), bench_text(&on(3).design), "seed {seed}");
        for stimulus in (0..200).map(|_| rng.stimulus(old.stimulus_width(), false)) {
            assert_eq!(Machine::run(&old, &stimulus, None).response(), Machine::run(&new, &stimulus, None).response());
        }
    }
}

#[test]
fn three_state_nets_registers_and_black_boxes_stay_and_see_the_same_values() {
    let mut removed = 0;
    for old in (0..400).map(|seed| random_cell_design(seed, 10)).filter(|design| !design.has_cuts()) {
        let result = run(&old, ALL, 1);
        let (new, fixed) = (&result.design, |design: &Design| (design.buses().len(), design.registers().len()));
        assert!(fixed(&old) == fixed(new));
        for (before, after) in responses(&old, None).zip(responses(new, None)) {
            assert!(before.into_iter().zip(after).all(|(a, b)| !a.contradicts(b)));
        }
        removed += result.removed;
    }
    assert!(removed > 200);
}

fn yosys_netlist(seed: u64) -> String {
    let kinds = [
        "AOI4 A B C D",
        "OAI4 A B C D",
        "AOI3 A B C",
        "MUX A B S",
        "MUX4 A B C D S T",
        "XOR A B",
        "NAND A B",
        "ORNOT A B",
        "NOT A",
    ];
    let (mut rng, mut nets) =
        (TestRng::new(seed), ["1'b0", "1'b1", "a", "b", "c", "d", "e"].map(str::to_owned).to_vec());
    let mut text = "module m(input a, b, c, d, e, output n11, n10, n5);\n".to_owned();
    for cell in 0..12 {
        let (kind, pins) = kinds[rng.below(kinds.len())].split_once(' ').unwrap();
        let pins: String = pins.split(' ').map(|pin| format!(".{pin}({}), ", nets[rng.below(nets.len())])).collect();
        writeln!(text, "\\$_{kind}_ u{cell} ({pins}.Y(n{cell}));").unwrap();
        nets.push(format!("n{cell}"));
    }
    text + "endmodule\n"
}

#[test]
fn a_cell_netlist_stays_on_its_cells_and_reports_every_redundancy_that_it_keeps() {
    let (mut swapped, mut kept) = (0, 0);
    for seed in 0..150 {
        let old = read(yosys_netlist(seed));
        let result = run(&old, ALL, seed);
        let (new, written) = (&result.design, read(NetlistFormat::Verilog.render(&result.design).unwrap().0));
        assert!(responses(&old, None).eq(responses(&written, None)), "seed {seed}");
        for (id, cell) in new.cells().iter_enumerated().filter(|(_, cell)| !cell.kind.is_tie()) {
            let before = old.cells().indices().find(|&other| old.cell_name(other) == new.cell_name(id)).unwrap();
            assert!(cell.kind.typed().is_some(), "seed {seed}");
            swapped += usize::from(old.cells()[before].kind != cell.kind);
        }
        let on_cells = undetectable(new).into_iter().filter(|fault| matches!(fault.site, Site::Branch(..)));
        let is_tied = |fault: StuckAt| matches!(new.driver(new.site_net(fault.site)), Driver::Cell(cell, _) if new.cells()[cell].kind.is_tie());
        let on_cells: Vec<bool> = on_cells.map(is_tied).collect();
        assert!(on_cells.iter().all(|&tied| tied) && on_cells.is_empty() == result.kept.is_empty(), "seed {seed}");
        kept += result.kept.len();
    }
    assert!(swapped > 50 && kept > 0, "{swapped} {kept}");
}

#[test]
fn the_equivalence_proof_agrees_with_exhaustive_simulation_on_changed_circuits() {
    let mut answers = [0, 0];
    for seed in 0..300 {
        let (old, mut rng) = (circuit(seed), TestRng::new(seed));
        let mut lines: Vec<String> = bench_text(&old).lines().map(str::to_owned).collect();
        let line = rng.below(lines.len());
        lines[line] = lines[line]
            .replace("= AND", "= XOR")
            .replace("= NAND", "= NOR")
            .replace("= OR", "= XOR")
            .replace("= NOT", "= BUF");
        let new = read(lines.join("\n"));
        let old = read(bench_text(&old));
        let is_same = responses(&old, None).eq(responses(&new, None));
        assert_eq!(compare(&old, &new, None, &Options::default()) == Comparison::Equivalent, is_same, "seed {seed}");
        answers[usize::from(is_same)] += 1;
    }
    assert!(answers.iter().all(|&count| count > 30));
}

#[test]
fn the_equivalence_proof_finds_a_difference_in_one_of_many_rows_and_on_a_clock_pin() {
    let inputs: Vec<String> = (0..40).map(|bit| format!("i{bit}")).collect();
    let ports: String = inputs.iter().map(|name| format!("INPUT({name})\n")).collect();
    let [all, fewer] =
        [40, 39].map(|count| read(format!("{ports}OUTPUT(y)\ny = AND({})\n", inputs[..count].join(", "))));
    assert_eq!(compare(&all, &fewer, None, &Options::default()), Comparison::Different("y".to_owned()));

    let clocked = |clock: &str| {
        read(format!("module m(input a, b, d, output q); \\$_DFF_P_ f (.C({clock}), .D(d), .Q(q)); endmodule"))
    };
    assert_eq!(
        compare(&clocked("a"), &clocked("b"), None, &Options::default()),
        Comparison::Different("f/C".to_owned())
    );
}
