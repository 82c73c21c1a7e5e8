//! What a file says, in the design's objects.

use atpg_sat_netlist::{CellId, Design, NetId, ThroughPoint};
use foldhash::{HashMap, HashSet};

/// Something that a command can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Object {
    /// The clock at this position.
    Clock(usize),
    /// A bidirectional port is both an input and an output.
    Input(usize),
    Output(usize),
    /// It also stands for a pin of a flattened module.
    Net(NetId),
    Cell(CellId),
    InputPin(CellId, usize),
    OutputPin(CellId, usize),
}

impl Object {
    /// The points that a path through it passes.
    pub(super) fn points(self, design: &Design) -> Vec<ThroughPoint> {
        match self {
            Self::Clock(_) => Vec::new(),
            Self::Input(input) => vec![ThroughPoint::Net(design.inputs()[input])],
            Self::Output(output) => vec![ThroughPoint::Net(design.outputs()[output])],
            Self::Net(net) => vec![ThroughPoint::Net(net)],
            Self::InputPin(cell, pin) => vec![ThroughPoint::Pin(cell, pin)],
            Self::OutputPin(cell, output) => vec![ThroughPoint::Net(design.cell_outputs(cell)[output])],
            Self::Cell(cell) => {
                let ends = (0..design.cell_inputs(cell).len()).filter(|_| design.cells()[cell].kind.has_storage());
                let outputs = design.cell_outputs(cell).iter().map(|&net| ThroughPoint::Net(net));
                ends.map(|pin| ThroughPoint::Pin(cell, pin)).chain(outputs).collect()
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Clock {
    pub(super) name: String,
    /// In the file's unit. That of a generated clock is not always known.
    pub(super) period: Option<f64>,
    /// Where it starts, in place of any clock that arrives there.
    pub(super) sources: Vec<ThroughPoint>,
}

/// The paths of one command. `None` stands for any.
#[derive(Debug, Default)]
pub(super) struct PathSet {
    pub(super) from: Option<Vec<Object>>,
    /// A path passes one object of each, in this order.
    pub(super) throughs: Vec<Vec<Object>>,
    pub(super) to: Option<Vec<Object>>,
}

#[derive(Debug, Default)]
pub(super) struct Constraints {
    pub(super) clocks: Vec<Clock>,
    /// The ports whose delays are given against each clock.
    pub(super) port_clocks: Vec<(Object, usize)>,
    /// The paths that are not timed, or have more than one period.
    pub(super) paths: Vec<PathSet>,
    /// The paths that have a limit of their own, with that limit.
    pub(super) limited: Vec<(PathSet, f64)>,
    /// Groups of clocks between which nothing is timed. A group that stands alone is apart from all other clocks.
    pub(super) clock_groups: Vec<Vec<HashSet<usize>>>,
    /// The points that are taken as constant.
    pub(super) cases: HashMap<ThroughPoint, bool>,
    /// The points through which no path and no clock is followed.
    pub(super) disabled: HashSet<ThroughPoint>,
}
