//! The seam between test generation and the searches that it uses.

use crate::Fault;
use atpg_sat_netlist::{Limit, Logic, Proof};

/// The value of one stimulus column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct InputValue {
    /// The column.
    pub column: u32,
    /// Its value.
    pub value: bool,
}

/// Values for some free inputs. With every other one at X, three-valued simulation detects the
/// fault and meets the constraints, so any filling does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cube(pub Vec<InputValue>);

impl Cube {
    /// The cube as a stimulus of this width.
    pub fn to_stimulus(&self, width: usize) -> Vec<Logic> {
        let mut stimulus = vec![Logic::X; width];
        for bit in &self.0 {
            stimulus[bit.column as usize] = bit.value.into();
        }
        stimulus
    }
}

/// How a search ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Here is a test.
    Test(Cube),
    /// The model has no test for the fault.
    NoTest(Proof),
    /// Nothing is known.
    GaveUp(Limit),
}

/// A search for tests on one model.
pub trait Engine: Send {
    /// Gives an outcome for each fault of one work item.
    ///
    /// Neighbouring faults may share work, above all those of one region. Nothing carries over
    /// between calls, so it never matters which thread's engine takes an item.
    fn search(&mut self, faults: &[Fault]) -> Vec<Outcome>;

    /// Its backtracks or conflicts so far, if it can tell.
    fn backtracks(&self) -> Option<u64>;

    /// The values that it has implied so far, which is in step with time on a formula of any size.
    fn propagations(&self) -> u64 {
        0
    }
}
