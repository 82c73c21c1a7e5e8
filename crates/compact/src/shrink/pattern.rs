//! A pattern with its essential faults.

use atpg_sat_model::FaultId;
use atpg_sat_netlist::Logic;
use std::sync::Arc;

/// A fault that a pattern must go on detecting, since no other does.
#[derive(Clone, Debug)]
pub(super) struct Essential {
    pub(super) fault: FaultId,
    /// Columns whose present values are enough for that, once they have been traced.
    pub(super) columns: Option<Arc<[u32]>>,
}

impl From<FaultId> for Essential {
    fn from(fault: FaultId) -> Self {
        Self { fault, columns: None }
    }
}

/// A fully specified pattern.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    pub(super) bits: Vec<Logic>,
    pub(super) essentials: Vec<Essential>,
    /// Faults that found no room, each with the least weight that it would have to outdo.
    pub(super) rejected: foldhash::HashMap<FaultId, u32>,
}

impl Pattern {
    pub(super) fn new(bits: Vec<Logic>, essentials: Vec<Essential>) -> Self {
        Self { bits, essentials, rejected: Default::default() }
    }

    /// `faults` are in rising order.
    pub(super) fn set_essentials(&mut self, faults: &[FaultId]) {
        self.essentials.sort_by_key(|essential| essential.fault);
        let known = |&fault: &FaultId| {
            let position = self.essentials.binary_search_by_key(&fault, |essential| essential.fault).ok()?;
            Some(self.essentials[position].clone())
        };
        if faults.iter().filter_map(known).count() < self.essentials.len() {
            self.rejected.clear();
        }
        self.essentials = faults.iter().map(|fault| known(fault).unwrap_or((*fault).into())).collect();
    }
}
