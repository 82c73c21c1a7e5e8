//! All faults of a design under a fault model, collapsed and placed.

use crate::procedures::Cycle;
use crate::target::{Target, Unplaced};
use crate::{FaultList, FaultMap, Lit, Model};
use atpg_sat_netlist::{Design, DesignFault, FaultModel, NetId, Setup};
use foldhash::HashSet;
use index_vec::IndexVec;

/// A design's model and collapsed faults, with the way back to the design's own sites.
#[derive(Clone, Debug)]
pub struct Lowering {
    /// The model. Its columns are the design's.
    pub model: Model,
    /// One fault for each equivalence class. Those of a region are neighbours, and so are the
    /// regions under one dominator.
    pub faults: FaultList,
    /// The class of each of the design's faults.
    pub map: FaultMap,
    /// The good value of each net.
    pub nets: IndexVec<NetId, Lit>,
    /// See [`Target::cautious`].
    pub cautious: HashSet<DesignFault>,
}

impl Lowering {
    /// Lowers a design for a full-scan test.
    pub fn full_scan(design: &Design, setup: &Setup) -> Self {
        Self::of_all(design, Cycle::FullScan(setup, setup.shortest_schedule()), setup.fault_model, || {})
    }

    /// Lowers a design with its stuck-at faults for [changing it](Cycle::Unconstrained).
    pub fn unconstrained(design: &Design) -> Self {
        Self::of_all(design, Cycle::Unconstrained, FaultModel::StuckAt, || {})
    }

    /// Lowers a design with every fault of a model. `meanwhile` runs once, at a time when a second thread is idle.
    pub fn of_all(design: &Design, cycle: Cycle, fault_model: FaultModel, meanwhile: impl FnOnce() + Send) -> Self {
        if fault_model != FaultModel::StuckAt {
            return rayon::join(|| Self::new(design, cycle, fault_model, |_| true), meanwhile).0;
        }
        // Collapsing needs only the design, so another thread does it meanwhile.
        let (model, map) =
            rayon::join(|| Unplaced::new(design, cycle, None), || FaultMap::new(design, fault_model, None));
        rayon::join(|| Self::sorted(model.place(map.representatives(), |_| true), map), meanwhile).0
    }

    /// The same, but that a class whose representative is not modelled has no effect.
    pub fn new(
        design: &Design,
        cycle: Cycle,
        fault_model: FaultModel,
        is_modelled: impl Fn(DesignFault) -> bool,
    ) -> Self {
        let map = FaultMap::new(design, fault_model, cycle.through_chains().map(|(protocol, _)| protocol));
        Self::sorted(Target::new(design, cycle, map.representatives(), is_modelled), map)
    }

    fn sorted(Target { model, faults, nets, cautious, .. }: Target, mut map: FaultMap) -> Self {
        Self { faults: map.sort_by_place(&model, &faults), model, map, nets, cautious }
    }

    /// Leaves only these of the design's faults.
    pub fn restrict(&mut self, design: &Design, faults: &[DesignFault]) {
        let kept = self.map.restrict(design, faults);
        self.faults = kept.into_iter().map(|class| self.faults.get(class)).collect();
    }
}
