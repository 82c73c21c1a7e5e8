//! Patterns of several cycles, and transition faults, against a slow oracle that tries every pattern.

mod cases;
mod checker;
mod classes;
mod oracle;

use crate::support::{Folder, repository};
use atpg_sat_formats::{ReadOptions, read_netlist};
use atpg_sat_netlist::{AtSpeed, Design, FaultModel, Launch, Settings, Setup, Site};
use atpg_sat_testkit::{bench_text, random_design, random_plain_design};

/// A design whose flip-flops all take their data at one edge.
struct Case {
    folder: Folder,
    /// The arguments that name its files in there.
    files: &'static str,
    design: Design,
    setup: Setup,
    /// Through chains: the positions of the clock and the scan enable among the inputs.
    controls: Option<[usize; 2]>,
}

impl Case {
    fn full_scan(seed: u64) -> Self {
        let (folder, design) = (Folder::new(), random_design(seed, 3 + seed as usize % 3, 6 + seed as usize % 12));
        folder.write("d.bench", bench_text(&design));
        Self { folder, files: "d.bench", design, setup: Setup::default(), controls: None }
    }

    fn chains(seed: u64, off_chain: usize) -> Self {
        let folder = Folder::new();
        folder.copy(&repository().join("tests/guard/cells.lib"), "cells.lib");
        folder.write("d.v", random_plain_design(seed, off_chain).verilog());
        let options = ReadOptions { libraries: vec![folder.path("cells.lib")], ..ReadOptions::default() };
        let design = read_netlist(&folder.path("d.v"), &options).unwrap();
        let protocol = atpg_sat_scan::analyse(&design, &Settings::default(), &Default::default()).unwrap().protocol;
        let position = |name: &str| (0..design.inputs().len()).find(|&input| design.input_name(input) == name).unwrap();
        let controls = Some(["clk", "se"].map(position));
        Self { folder, files: "d.v --lib cells.lib", design, setup: Setup::through(protocol), controls }
    }

    /// One of each kind in turn, with all its storage on the chain.
    fn either(seed: u64) -> Self {
        if seed.is_multiple_of(3) { Self::chains(seed, 0) } else { Self::full_scan(seed) }
    }

    fn at_speed(&self, at_speed: AtSpeed) -> Setup {
        let mut setup = self.setup.clone();
        (setup.fault_model, setup.at_speed) = (FaultModel::Transition, at_speed);
        setup
    }

    /// Whether a stuck value on a site leaves the clock and the shift alone, as the oracle assumes.
    fn is_functional(&self, site: Site) -> bool {
        let name = self.design.site_name(site);
        self.controls.is_none() || ["a", "y", "A", "B", "S", "Y", "D"].contains(&name.rsplit('/').next().unwrap())
    }
}

/// Every way to launch, with and without fast ports.
fn schemes() -> impl Iterator<Item = AtSpeed> {
    Launch::ALL.into_iter().flat_map(|launch| [false, true].map(|fast_ports| AtSpeed { launch, fast_ports }))
}
