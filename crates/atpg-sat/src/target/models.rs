//! Building a circuit's models, and placing its faults on them.

use atpg_sat_flow::{self as flow, Job, Progress, TestSet};
use atpg_sat_model::{Cycle, Deadline, FaultId, FaultList, Lowering, Model};
use atpg_sat_netlist::{Design, DesignFault, LogicMatrix, Patterns, Protocol, Schedule, Setup};
use atpg_sat_scan::{Analysis, Shifting};

/// A design under a set-up, with its model and its faults.
pub(crate) struct Target {
    pub(crate) design: Design,
    pub(crate) setup: Setup,
    pub(crate) lowering: Lowering,
    /// Under a test through chains.
    shifting: Option<Shifting>,
    /// Whether some faults may need more cycles than the fewest.
    pub(crate) gains_from_cycles: bool,
    /// A fault of each class that it had, if some have been left out since.
    unrestricted: Option<Vec<DesignFault>>,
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

    /// A job on all its faults.
    pub(crate) fn job<'a>(&'a self, options: &'a flow::Options, progress: &'a dyn Fn(Progress)) -> Job<'a> {
        Job::new(&self.model, &self.faults, options, progress)
    }
}

impl Target {
    /// A test through chains comes with their analysis. The deadline ends the search for a chain test.
    pub(crate) fn new(design: Design, setup: Setup, analysis: Option<&Analysis>, deadline: &Deadline) -> Self {
        // Every file needs the circuit's hash, and a second thread has time for it now.
        let hash = || _ = (rayon::current_num_threads() > 1).then(|| design.fingerprint());
        let cycle = Cycle::of(&setup, setup.shortest_schedule());
        let (lowering, shifting) = match analysis {
            None => (Lowering::of_all(&design, cycle, setup.fault_model, hash), None),
            Some(analysis) => {
                let shifting = || {
                    let (capture, ()) =
                        rayon::join(|| View::new(&design, Cycle::of(&setup, Schedule::SINGLE), &[], |_| true), hash);
                    Shifting::new(&design, analysis, &capture.model, setup.fault_model, deadline)
                };
                let (lowering, shifting) = if setup.is_at_speed() {
                    rayon::join(|| Lowering::new(&design, cycle, setup.fault_model, |_| true), shifting)
                } else {
                    let shifting = shifting();
                    (Lowering::new(&design, cycle, setup.fault_model, |fault| !shifting.disturbs(fault)), shifting)
                };
                (lowering, Some(shifting))
            }
        };
        let gains_from_cycles = setup.protocol().is_some_and(|protocol| protocol.gains_from_cycles(&design));
        Self { design, setup, lowering, shifting, gains_from_cycles, unrestricted: None }
    }

    /// Leaves out all other faults.
    pub(crate) fn restrict(&mut self, faults: &[DesignFault]) {
        self.unrestricted.get_or_insert_with(|| self.lowering.map.representatives().to_vec());
        self.lowering.restrict(&self.design, faults);
    }

    /// The same target with just one fault. Its test does not go through chains.
    pub(crate) fn with_only(&self, fault: DesignFault) -> Self {
        let (design, setup, lowering) = (self.design.clone(), self.setup.clone(), self.lowering.clone());
        let mut alone = Self { design, setup, lowering, shifting: None, gains_from_cycles: false, unrestricted: None };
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

    /// Whether it may do that, or move a clock or a reset in a capture.
    pub(crate) fn has_hazard(&self, class: FaultId) -> bool {
        let fault = self.lowering.map.representative(class);
        self.lowering.cautious.contains(&fault)
            || self.shifting.as_ref().is_some_and(|shifting| shifting.hazard(fault).is_some())
    }

    /// Where all clocks may pulse in every pattern, and none is data too, nothing is lost if they do, and the model is
    /// smaller.
    pub(crate) fn pulsed(&self) -> Option<View> {
        let design = &self.design;
        let protocol = self.setup.protocol().filter(|protocol| {
            protocol.interacting_clocks.is_empty() && !protocol.has_clock_as_data && design.bidirectional().is_empty()
        })?;
        // A launch without a pulse lets a trailing edge see what the capture's leading edge has started.
        // A clock that rests may also keep a late startpoint still.
        let needs_rests = self.gains_from_cycles || !self.setup.exceptions.is_empty();
        let is_exact = self.lowering.cautious.is_empty() && !(self.setup.is_at_speed() && needs_rests);
        is_exact.then(|| self.view(Cycle::Pulsed(protocol, self.setup.shortest_schedule())))
    }

    /// The model of other cycles. It has a place for every fault, whichever are asked for: a place keeps gates from folding,
    /// which can leave an X, and so a pattern would else detect more in one run than in the next.
    pub(crate) fn view(&self, cycle: Cycle) -> View {
        let faults = self.lowering.map.representatives();
        let is_modelled = |fault: DesignFault| self.shifting.as_ref().is_none_or(|shifting| !shifting.disturbs(fault));
        let mut room = self.unrestricted.as_deref().unwrap_or(faults).to_vec();
        room.retain(|&fault| is_modelled(fault));
        let atpg_sat_model::Target { model, faults, .. } =
            atpg_sat_model::Target::with_room(&self.design, cycle, &room, faults, is_modelled);
        View { model, faults }
    }

    /// A model in which only some classes have an effect. It serves for proofs.
    pub(crate) fn view_of(&self, cycle: Cycle, is_wanted: impl Fn(FaultId) -> bool) -> View {
        let (design, map) = (&self.design, &self.lowering.map);
        let is_modelled = |class: FaultId| !self.disturbs(class) && is_wanted(class);
        View::new(design, cycle, map.representatives(), |fault| map.class(design, fault).is_some_and(is_modelled))
    }

    /// The good circuit alone. No model of the same schedule has fewer X.
    pub(crate) fn without_faults(&self, schedule: Schedule) -> View {
        View::new(&self.design, Cycle::of(&self.setup, schedule), &[], |_| true)
    }

    /// The job on its own model.
    pub(crate) fn job<'a>(&'a self, options: &'a flow::Options, progress: &'a dyn Fn(Progress)) -> Job<'a> {
        Job::new(&self.lowering.model, &self.lowering.faults, options, progress)
    }

    /// Runs work on the model of a schedule, with the faults of a job on its own model. A slow schedule shows no
    /// transition fault, so it gets none.
    pub(crate) fn with_schedule<T>(&self, schedule: Schedule, job: Job, work: impl FnOnce(Job) -> T) -> T {
        if schedule == self.setup.shortest_schedule() {
            return work(job);
        }
        let is_too_slow = self.setup.is_at_speed() && schedule.at_speed.is_none();
        let (view, targets) = if is_too_slow || job.targets.is_some_and(<[_]>::is_empty) {
            (self.without_faults(schedule), None)
        } else {
            (self.view(Cycle::of(&self.setup, schedule)), job.targets)
        };
        work(Job { model: &view.model, faults: &view.faults, targets, ..job })
    }

    /// Stimuli of a schedule's model as patterns that expect nothing. Without scan, each is a sequence.
    pub(crate) fn patterns_of(&self, schedule: Schedule, stimuli: &[LogicMatrix]) -> Patterns {
        let columns = self.setup.unrolled_columns(&self.design, schedule);
        let widths = [columns.stimulus_width(), columns.response_width()];
        self.setup.roll_up(&self.design, schedule, Patterns::joined(stimuli, widths, self.setup.clocking().is_some()))
    }

    /// A set of a schedule's model, as one of the design.
    pub(crate) fn roll_up(&self, schedule: Schedule, set: TestSet) -> TestSet {
        TestSet { patterns: self.setup.roll_up(&self.design, schedule, set.patterns), ..set }
    }

    /// The design under full scan. A fault that is redundant there has no sequence either.
    pub(crate) fn under_full_scan(&self) -> View {
        View::new(
            &self.design,
            Cycle::FullScan(&self.setup, Schedule::SINGLE),
            self.lowering.map.representatives(),
            |_| true,
        )
    }
}
