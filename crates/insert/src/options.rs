//! What insertion is asked for, and what it gives.

use atpg_sat_netlist::{CellId, Design, PinConstraint};

/// The names of the ports that may be added. Without one, a port gets a usual name that is free.
#[derive(Clone, Debug, Default)]
pub struct PortNames {
    /// It is 1 in shift.
    pub enable: Option<String>,
    /// The chains' inputs.
    pub input: Option<String>,
    /// Their outputs.
    pub output: Option<String>,
    /// It is 1 throughout a test, if anything is bypassed.
    pub mode: Option<String>,
    /// It takes the place of the bypassed clocks.
    pub clock: Option<String>,
    /// It takes the place of the bypassed sets and resets, and acts at 0.
    pub reset: Option<String>,
}

/// What to insert.
#[derive(Clone, Debug)]
pub struct InsertOptions {
    /// How many chains, if there are so many flip-flops.
    pub chains: usize,
    /// Whether a test mode bypasses the clocks and resets that no port controls. Otherwise their flip-flops are left out.
    pub bypass: bool,
    /// The new ports.
    pub names: PortNames,
}

/// A design with chains. Its old ports, cells and registers have their old positions.
#[derive(Clone, Debug)]
pub struct Insertion {
    /// The design.
    pub design: Design,
    /// The pin constraints of its inputs in a test, by name.
    pub pin_constraints: Vec<(String, PinConstraint)>,
    /// Each chain's input and output.
    pub chains: Vec<[String; 2]>,
    /// The new inputs that must be 0 for it to work as before.
    pub switches: Vec<String>,
    /// The scan enables that the old design left open, each with the level that is off.
    pub open_enables: Vec<(CellId, usize, bool)>,
    /// The flip-flops that are now library scan cells.
    pub scan_cells: usize,
    /// Those that got a multiplexer.
    pub multiplexers: usize,
    /// The lock-up latches.
    pub latches: usize,
    /// The bypasses of clocks, and those of sets and resets: how many there are, and the flip-flops behind them.
    pub bypasses: [[usize; 2]; 2],
    /// The position of each register that is on no chain, and why.
    pub left_out: Vec<(usize, &'static str)>,
}
