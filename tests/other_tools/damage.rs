//! Damaged files give patterns or a placed error, and never a panic.

use super::samples::bench;
use atpg_sat::{LoadOptions, Netlist};
use atpg_sat_testkit::TestRng;

#[test]
fn every_reader_of_patterns_and_protocols_survives() {
    let (bench, mut rng, mut options) = (bench(), TestRng::new(19), LoadOptions::default());
    options.libraries = vec![bench.folder.path("cells.lib")];
    let (design, damaged) = (bench.folder.path("d.v"), bench.folder.path("damaged"));
    let netlist = Netlist::read(&design, &options).unwrap();
    options.setup = Some(damaged.clone());
    bench.edit(
        "p.stil",
        "flat.stil",
        "V { clk = P; si = #; so = #; }",
        "V { clk = 0; si = #; so = #; } V { clk = P; so = X; }",
    );
    for name in ["p.stil", "flat.stil", "p.spf", "p.ascii", "p.json", "p.vcd"] {
        let errors = (0..300).filter_map(|_| {
            bench.folder.write("damaged", rng.damage(bench.folder.read(name).as_bytes()));
            match name {
                "p.spf" => Netlist::read(&design, &options).unwrap().into_circuit().err(),
                _ => netlist.clone().into_circuit_with(&damaged).err(),
            }
        });
        let refused = errors.inspect(|error| {
            assert!(
                error.problems().iter().all(|problem| problem.file().is_some() && problem.line().is_some()),
                "{name}: {error:?}"
            );
        });
        assert!((100..300).contains(&refused.count()), "{name}");
    }
}
