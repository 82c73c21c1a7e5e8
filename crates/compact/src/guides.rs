//! The tables that guide the searches of compaction.

use atpg_sat_model::{Cube, Fault, InputValue, Model, Testability};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Probe, Readers};

pub(crate) struct Guides {
    pub(crate) costs: Testability,
    pub(crate) readers: Readers,
}

impl Guides {
    pub(crate) fn new(model: &Model) -> Self {
        let (costs, readers) = rayon::join(|| Testability::new(model), || Readers::new(model));
        Self { costs, readers }
    }

    /// The bits by which a pattern detects a fault. They stand in for a test where a search gives up.
    pub(crate) fn test_within(&self, bits: &[Logic], fault: Fault, probe: &mut Probe) -> Cube {
        probe.load(bits);
        let columns = probe.support(fault, &self.costs).expect("the pattern detects the fault");
        let bit = |column: u32| InputValue { column, value: bits[column as usize] == Logic::One };
        Cube(columns.into_iter().map(bit).collect())
    }
}
