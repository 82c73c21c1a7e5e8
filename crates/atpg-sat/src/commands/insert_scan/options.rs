//! What `insert-scan` is asked for.

use crate::options::options;
use std::path::PathBuf;

options! {
    /// The options of [`insert_scan`](crate::insert_scan). The `output` is the netlist as `.v`, and the set-up as `.toml`. If that is not
    /// named, it goes beside the netlist. A `.scandef`, `.sdc` or `.bsdl` file is written only if it is named.
    ///
    /// A test pin is named by a port's bit, by a vector, or by a pad or its pin. Any other name is that of a new port.
    InsertScanOptions { output: Vec<PathBuf>, default_output: bool }
    /// The number of chains; by default as few as the other options allow.
    chains: Option<usize>,
    /// The most flip-flops of a chain, in place of `chains`.
    max_length: Option<usize>,
    /// Whether each chain has just one clock.
    no_mix_clocks: bool,
    /// A DEF file, whose placement orders the chains.
    def: Option<PathBuf>,
    /// Patterns for the names of the cells to leave alone.
    no_scan: Vec<String>,
    /// Whether to add no test mode and no repair, and leave out the flip-flops whose clock or reset comes from logic.
    no_bypass: bool,
    /// Whether the test pins that are not named are chosen among the design's own.
    no_new_ports: bool,
    /// Whether the chain is reached through an IEEE 1149.1 port.
    jtag: bool,
    /// That port's IDCODE.
    idcode: Option<u32>,
    /// The scan enable, if not a new `scan_en`.
    scan_enable: Option<String>,
    /// The chains' inputs, if not a new `scan_in`. One new port is a vector if there are several chains.
    scan_in: Vec<String>,
    /// Their outputs, if not a new `scan_out`.
    scan_out: Vec<String>,
    /// The test mode, if not a new `test_mode`.
    test_mode: Option<String>,
    /// The test clock, if not a new `test_clk`.
    test_clock: Option<String>,
    /// The test reset, if not a new `test_rst_n`. It acts at 0, unless it is a reset of the design that acts at 1.
    test_reset: Option<String>,
}
