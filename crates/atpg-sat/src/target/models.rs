//! Building a circuit's models, and placing its faults on them.

use atpg_sat_model::{Cycle, Deadline, FaultId, FaultList, Lowering, Model};
use atpg_sat_netlist::{Design, DesignFault, Protocol, Setup};
use atpg_sat_scan::{Analysis, Shifting};

/// A design under a set-up, with its model and its faults.
pub(crate) struct Target {
    pub(crate) design: Design,
    pub(crate) setup: Setup,
    pub(crate) lowering: Lowering,
    /// Under a test through chains.
    shifting: Option<Shifting>,
}

/// Another model of a target's design. The faults have the target's own numbers.
pub(crate) struct View {
    pub(crate) model: Model,
    pub(crate) faults: FaultList,
}

impl View {
    pub(super) fn new(
        design: &Design,
        cycle: Cycle,
        faults: &[DesignFault],
        is_modelled: impl Fn(DesignFault) -> bool,
    ) -> Self {
        let atpg_sat_model::Target { model, faults, .. } =
            atpg_sat_model::Target::new(design, cycle, faults, is_modelled);
        Self { model, faults }
    }
}

impl Target {
    /// A test through chains comes with their analysis. The deadline ends the search for a chain test.
    pub(crate) fn new(design: Design, setup: Setup, analysis: Option<&Analysis>, deadline: &Deadline) -> Self {
        // Every file needs the circuit's hash, and a second thread has time for it now.
        let hash = || _ = (rayon::current_num_threads() > 1).then(|| design.fingerprint());
        let (lowering, shifting) = match analysis {
            None => {
                let cycle =
                    setup.clocking().map_or(Cycle::FullScan(&setup), |clocking| Cycle::Sequential(&setup, clocking));
                (Lowering::of_all(&design, cycle, setup.fault_model, hash), None)
            }
            Some(analysis) => {
                let cycle = Cycle::Capture(&analysis.protocol);
                let (capture, ()) = rayon::join(|| View::new(&design, cycle, &[], |_| true), hash);
                let shifting = Shifting::new(&design, analysis, &capture.model, setup.fault_model, deadline);
                (Lowering::new(&design, cycle, setup.fault_model, |fault| !shifting.disturbs(fault)), Some(shifting))
            }
        };
        Self { design, setup, lowering, shifting }
    }

    /// Leaves out all other faults.
    pub(crate) fn restrict(&mut self, faults: &[DesignFault]) {
        self.lowering.restrict(&self.design, faults);
    }

    /// The same target with just one fault. Its test does not go through chains.
    pub(crate) fn with_only(&self, fault: DesignFault) -> Self {
        let (design, setup, lowering) = (self.design.clone(), self.setup.clone(), self.lowering.clone());
        let mut alone = Self { design, setup, lowering, shifting: None };
        alone.restrict(&[fault]);
        alone
    }

    /// The protocol and the faults that disturb it, if the test goes through chains.
    pub(crate) fn scan(&self) -> Option<(&Protocol, &Shifting)> {
        self.setup.protocol().zip(self.shifting.as_ref())
    }

    /// Whether a class disturbs the shift, so that the model does not hold for it.
    pub(crate) fn disturbs(&self, class: FaultId) -> bool {
        self.shifting.as_ref().is_some_and(|shifting| shifting.disturbs(self.lowering.map.representative(class)))
    }

    /// Where all clocks may pulse in every pattern, and none is data too, nothing is lost if they do, and the model is
    /// smaller.
    pub(crate) fn pulsed(&self) -> Option<View> {
        let design = &self.design;
        let (protocol, shifting) = self.scan().filter(|(protocol, _)| {
            protocol.interacting_clocks.is_empty() && !protocol.has_clock_as_data && design.bidirectional().is_empty()
        })?;
        Some(View::new(design, Cycle::Pulsed(protocol), self.lowering.map.representatives(), |fault| {
            !shifting.disturbs(fault)
        }))
    }

    /// The design under full scan. A fault that is redundant there has no sequence either.
    pub(crate) fn under_full_scan(&self) -> View {
        View::new(&self.design, Cycle::FullScan(&self.setup), self.lowering.map.representatives(), |_| true)
    }
}
