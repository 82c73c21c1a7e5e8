//! What insertion is asked for, and what it gives.

use atpg_sat_netlist::tap::AccessPort;
use atpg_sat_netlist::{CellId, Design, PinConstraint, Point, Problem, Segment};
use foldhash::HashMap;

/// The test pins. Each name is that of a port bit, a vector, a pad or a pad's pin; or else of a port to add. Without a
/// name, a new port gets a usual one that is free.
#[derive(Clone, Debug, Default)]
pub struct PortNames {
    /// It is 1 in shift.
    pub enable: Option<String>,
    /// The chains' inputs.
    pub inputs: Vec<String>,
    /// Their outputs.
    pub outputs: Vec<String>,
    /// It is 1 throughout a test, if anything is bypassed.
    pub mode: Option<String>,
    /// It takes the place of the bypassed clocks.
    pub clock: Option<String>,
    /// It takes the place of the bypassed sets and resets, and acts at 0.
    pub reset: Option<String>,
}

/// What to insert.
#[derive(Clone, Debug, Default)]
pub struct InsertOptions {
    /// How many chains, if there are so many flip-flops. Otherwise there are as few as all else allows.
    pub chains: Option<usize>,
    /// The most flip-flops of a chain.
    pub max_length: Option<usize>,
    /// Whether each chain has just one clock.
    pub separates_clocks: bool,
    /// Whether to bypass the clocks and resets that no port controls. Otherwise their flip-flops are left out.
    pub bypass: bool,
    /// Whether to repair latches, black boxes and three-state nets.
    pub repairs: bool,
    /// The test pins.
    pub names: PortNames,
    /// Whether those that are not named are chosen among the design's own.
    pub no_new_ports: bool,
    /// The positions of the inputs that have one level in every test.
    pub holds: Vec<(usize, bool)>,
    /// Patterns for the names of the cells that are left alone.
    pub no_scan: Vec<String>,
    /// Where the cells lie, as far as that is known.
    pub placement: HashMap<CellId, Point>,
    /// The IDCODE of a test access port, through which the chain is then reached.
    pub jtag: Option<u32>,
}

/// What has been done about one kind of obstacle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Repair {
    /// Latches are reset in shift.
    ResetLatches,
    /// Latches are transparent in test mode.
    TransparentLatches,
    /// In test mode, flip-flops stand in for the outputs of black boxes.
    Bypass,
    /// In test mode, flip-flops capture nets that only black boxes and bypassed logic read.
    Observation,
    /// Three-state nets have one driver in shift.
    OneDriver,
}

/// How much of each thing there is.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// The flip-flops that are now in library scan cells.
    pub scan_cells: usize,
    /// Those that got a multiplexer.
    pub multiplexers: usize,
    /// The lock-up latches.
    pub latches: usize,
    /// The bypasses of clocks, and those of sets and resets: how many there are, and the flip-flops behind them.
    pub bypasses: [[usize; 2]; 2],
    /// Each repair, with the number of its latches or nets.
    pub repairs: Vec<(Repair, usize)>,
    /// The length of the chains' wires in micrometres, in the order of the file and in that of the placement.
    pub wire_lengths: Option<[f64; 2]>,
}

/// The ports' part in a test and in normal use, by their names.
#[derive(Clone, Debug, Default)]
pub struct Usage {
    /// The pin constraints in a test.
    pub pin_constraints: Vec<(String, PinConstraint)>,
    /// Each chain's input and output.
    pub chains: Vec<[String; 2]>,
    /// The inputs that must have these levels for the design to work as before.
    pub resting: Vec<(String, bool)>,
    /// One of those that need rest only while another input has a level: its name, the other's, and that level.
    pub condition: Option<(String, String, bool)>,
    /// Each test pin, with the name of its job.
    pub jobs: Vec<(&'static str, String)>,
    /// The test access port.
    pub access_port: Option<AccessPort>,
}

/// A design with chains. Its old ports, cells and registers have their old positions.
#[derive(Clone, Debug)]
pub struct Insertion {
    /// The design.
    pub design: Design,
    /// How to use it.
    pub usage: Usage,
    /// The scan enables that the old design left open, each with the level that is off.
    pub open_enables: Vec<(CellId, usize, bool)>,
    /// What has been added.
    pub counts: Counts,
    /// The parts of the chains that a placer may reorder.
    pub segments: Vec<Segment>,
    /// The flip-flops with paths that exist only in test mode, and that need not meet the functional period.
    pub observers: Vec<CellId>,
    /// The position of each register that is on no chain, and why.
    pub left_out: Vec<(usize, &'static str)>,
    /// What the user should know.
    pub warnings: Vec<Problem>,
}
