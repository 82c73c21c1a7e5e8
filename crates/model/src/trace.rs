//! The steps of a search, for someone who watches.

use crate::NodeId;
use atpg_sat_netlist::Logic;

/// What a search knows of one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assignment {
    /// The line.
    pub node: NodeId,
    /// Its value in the good circuit.
    pub good: Logic,
    /// Its value in the faulty one.
    pub faulty: Logic,
    /// Whether the two differ, where that is known apart from the values.
    pub differs: Option<bool>,
}

impl Assignment {
    /// Whether anything is known.
    pub fn says_something(&self) -> bool {
        (self.good, self.faulty, self.differs) != (Logic::X, Logic::X, None)
    }
}

/// One step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The search with this name takes the fault.
    Start(&'static str),
    /// A choice.
    Decide(Assignment),
    /// What follows from the fault and the choices.
    Imply(Assignment),
    /// They leave no test: for the values on this line, if one is to blame.
    Conflict(Option<NodeId>),
    /// Choices are taken back until this many are left.
    Backtrack(usize),
    /// All choices are taken back, for a start in another order.
    Restart,
}

/// Who is told each step, if anyone.
pub type Observer<'a> = Option<&'a (dyn Fn(Event) + Sync)>;
