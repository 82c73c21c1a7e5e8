//! What a netlist needs besides its own file, and the conditions of its test.

use atpg_sat_formats::{ReadOptions, Source, faults};
use atpg_sat_model::Lowering;
use atpg_sat_netlist::{Design, Problem, Setup};
use std::path::PathBuf;

/// How a test reaches the flip-flops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scan {
    /// As [`Self::Full`] for a design without scan cells. One that has them is never quietly
    /// tested as if it had none: this release refuses it.
    #[default]
    Auto,
    /// Each flip-flop and latch is an input and an output.
    Full,
}

/// The options of [`crate::Circuit::load_with`]. Start from the default, and set the fields that you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Liberty files, and Verilog or BLIF files with further modules.
    pub libraries: Vec<PathBuf>,
    /// The top module, where the netlist leaves that open.
    pub top: Option<String>,
    /// Modules or cells whose outputs are X.
    pub black_boxes: Vec<String>,
    /// Whether a combinational loop is cut with X. Otherwise it is an error.
    pub cut_loops: bool,
    /// How a test reaches the flip-flops.
    pub scan: Scan,
    /// Input ports that keep one value in every pattern. A vector's name holds all its bits.
    pub holds: Vec<(String, bool)>,
    /// A fault list. Only its faults are targeted, counted and listed.
    pub only: Option<PathBuf>,
}

impl LoadOptions {
    pub(crate) fn reading(&self) -> ReadOptions {
        let Self { libraries, top, black_boxes, cut_loops, .. } = self.clone();
        ReadOptions { libraries, top, black_boxes, cut_loops }
    }

    /// Takes the scan mode and the held ports from a file's header, where nothing else gave them.
    pub(crate) fn adopt(
        &mut self,
        design: &Design,
        is_full_scan: bool,
        holds: Vec<(String, bool)>,
    ) -> Result<(), Problem> {
        if is_full_scan {
            self.scan = Scan::Full;
        }
        if self.holds.is_empty() {
            Setup::new(design, &holds)?;
            self.holds = holds;
        }
        Ok(())
    }

    pub(crate) fn setup(&self, design: &Design) -> Result<Setup, Problem> {
        needs_chains(design).filter(|_| self.scan == Scan::Auto).map_or_else(|| Setup::new(design, &self.holds), Err)
    }

    pub(crate) fn lower(&self, design: &Design) -> Result<(Setup, Lowering), Vec<Problem>> {
        let setup = self.setup(design)?;
        let mut lowering = Lowering::full_scan(design, &setup);
        if let Some(path) = &self.only {
            lowering.restrict(design, &faults::read(&Source::read(path)?, design)?);
        }
        Ok((setup, lowering))
    }
}

/// The error for a design with scan cells, unless full scan is asked for.
pub(crate) fn needs_chains(design: &Design) -> Option<Problem> {
    let mut seen = std::collections::HashSet::new();
    let cell = design.registers().iter().map(|register| register.cell).find(|&cell| {
        design.cells()[cell].kind.typed().is_some_and(|typed| seen.insert(&typed.name) && typed.is_scan_cell())
    })?;
    let message = format!(
        "the design has scan cells, such as {}, and this release cannot shift through chains",
        Problem::quote(&design.cell_name(cell))
    );
    Some(design.at_cell(
        cell,
        Problem::error("scan-mode", message, "use `--scan full`, which sets and reads every flip-flop directly"),
    ))
}
