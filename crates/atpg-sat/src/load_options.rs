//! What a netlist needs besides its own file, and the conditions of its test.

use crate::{Control, FaultModel, Launch, Scan};
use atpg_sat_formats::ReadOptions;
use std::path::PathBuf;
use std::time::Duration;

/// The options of [`crate::Circuit::load_with`] and [`crate::Netlist::read`]. Start from the default, and set the fields that you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Liberty files, Verilog models of cells, and Verilog or BLIF files with further modules.
    pub libraries: Vec<PathBuf>,
    /// Verilog macros, each as `NAME` or `NAME=TEXT`.
    pub defines: Vec<String>,
    /// Whether the Verilog models of cells are flattened, so that the faults lie on the gates inside them.
    pub flatten_cells: bool,
    /// The top module, where the netlist leaves that open.
    pub top: Option<String>,
    /// Modules or cells whose outputs are X.
    pub black_boxes: Vec<String>,
    /// Whether a combinational loop is cut with X. Otherwise it is an error.
    pub cut_loops: bool,
    /// How a test reaches the flip-flops.
    pub scan: Scan,
    /// A set-up file, a STIL protocol file, or patterns whose set-up is to be used. What it leaves out is inferred.
    /// Under full scan only its `hold` counts, and without scan its `clocks` too.
    pub setup: Option<PathBuf>,
    /// Timing constraints in SDC. At speed, what a change may reach over a false or multicycle path is X. They take the
    /// place of the exceptions that patterns or a set-up have.
    pub sdc: Option<PathBuf>,
    /// In a VCD waveform, the instance that is the design, such as `tb.dut`. By default it is the one that has its ports.
    pub scope: Option<String>,
    /// Input ports that keep one value in every pattern. A vector's name holds all its bits.
    pub holds: Vec<(String, bool)>,
    /// A fault list. Only its faults are targeted, counted and listed.
    pub only: Option<PathBuf>,
    /// Part K, from 1, of N of those faults. [`crate::merge`] joins the results of the parts.
    pub shard: Option<(usize, usize)>,
    /// The fault model. By default, it is that of the patterns or fault lists that are loaded with the netlist, and
    /// otherwise stuck-at.
    pub fault_model: Option<FaultModel>,
    /// How transitions are launched. By default that is as in the patterns that are loaded with the netlist, and
    /// otherwise by a capture.
    pub launch: Option<Launch>,
    /// Whether inputs may change between the launch and the capture, and outputs are measured at speed. Patterns that were
    /// made so switch it on too.
    pub fast_ports: bool,
    /// When to stop inferring the set-up and making the chain test, at a cost in coverage.
    pub time_limit: Option<Duration>,
    /// The stop token and the callback.
    pub control: Control,
}

impl LoadOptions {
    pub(crate) fn reading(&self) -> ReadOptions {
        let Self { libraries, defines, flatten_cells, top, black_boxes, cut_loops, .. } = self.clone();
        ReadOptions {
            libraries,
            defines,
            flatten_cells,
            top,
            black_boxes,
            cut_loops,
            keeps_aliases: self.sdc.is_some(),
        }
    }

    /// The names of the given options that describe a test, and not the netlist.
    pub(crate) fn of_a_test(&self) -> impl Iterator<Item = &'static str> {
        let given = [
            (matches!(self.scan, Scan::Chains | Scan::None), "scan"),
            (self.setup.is_some(), "setup"),
            (self.sdc.is_some(), "sdc"),
            (!self.holds.is_empty(), "hold"),
            (self.only.is_some(), "only"),
        ];
        given.into_iter().filter(|&(is_given, _)| is_given).map(|(_, name)| name)
    }
}
