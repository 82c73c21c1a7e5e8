//! A design under a set-up, as the checker sees it. Each graph is built when it is first needed.

use crate::capture::Origin;
use crate::chains::Chains;
use crate::induction::induction_formula;
use crate::linked::Linked;
use crate::miter::Scratch;
use crate::plan::Faults;
use crate::sequences::Sequencer;
use crate::structure::Structure;
use atpg_sat_netlist::{
    Claim, Cnf, Condition, DesignFault, FaultModel, Invariant, Logic, Patterns, Schedule, Site, StuckAt, TimedSites,
};
use foldhash::{HashMap, HashSet};
use std::cell::RefCell;
use std::sync::OnceLock;
use thread_local::ThreadLocal;

/// Simulates a design, and builds the formulas that its certificates must hold.
#[derive(Debug)]
pub struct Checker<'a> {
    pub(crate) structure: &'a Structure<'a>,
    pub(crate) chains: Option<Chains<'a>>,
    /// Those of the shortest schedule, by [`Origin`].
    shortest: [OnceLock<Capture>; 2],
    /// Where the cycles of a proof must start, if it is to hold for patterns of every length.
    origin: OnceLock<Origin>,
    timed: OnceLock<TimedSites<'a>>,
    redundancy: OnceLock<Linked>,
    sequencer: OnceLock<Sequencer<'a>>,
    scratch: ThreadLocal<RefCell<Scratch>>,
}

/// The cycles of a test with scan.
#[derive(Debug)]
pub(crate) struct Capture {
    pub(crate) linked: Linked,
    /// The faults that it has no place for.
    left_out: HashSet<StuckAt>,
}

impl Capture {
    pub(crate) fn holds(&self, fault: DesignFault) -> bool {
        !self.left_out.contains(&fault.effect())
    }
}

impl<'a> Checker<'a> {
    /// Nothing is built yet.
    pub fn new(structure: &'a Structure<'a>) -> Self {
        let (shortest, origin, timed, redundancy, sequencer, scratch) = Default::default();
        let chains = structure.setup.protocol().map(|protocol| Chains::new(structure, protocol));
        Self { structure, chains, shortest, origin, timed, redundancy, sequencer, scratch }
    }

    /// The response column of the first scan cell or constant register that does not hold what the set-up says.
    pub fn first_misshift(&self) -> Option<usize> {
        self.chains.as_ref()?.first_misshift()
    }

    /// Calls a function with the usual graph of a schedule. Only that of the shortest is kept.
    pub(crate) fn with_capture<T>(&self, schedule: Schedule, origin: Origin, call: impl FnOnce(&Capture) -> T) -> T {
        let build = || self.capture_for(schedule, origin, &[]);
        match schedule == self.structure.setup.shortest_schedule() {
            true => call(self.shortest[origin as usize].get_or_init(build)),
            false => call(&build()),
        }
    }

    /// The graph of a schedule, with a place for these faults whatever they are. It has none for the others that lie on
    /// the way to a clock or a reset, and [would make it many times as large](Self::is_costly).
    pub(crate) fn capture_for(&self, schedule: Schedule, origin: Origin, wanted: &[DesignFault]) -> Capture {
        let known: RefCell<HashMap<StuckAt, bool>> =
            RefCell::new(wanted.iter().map(|fault| (fault.effect(), false)).collect());
        let is_left_out = |fault: StuckAt| *known.borrow_mut().entry(fault).or_insert_with(|| self.is_costly(fault));
        let faults = match self.structure.setup.fault_model {
            FaultModel::Transition => Faults::Slow(schedule.launch_cycle(), &is_left_out),
            FaultModel::StuckAt | FaultModel::CellAware => Faults::Placed(&is_left_out),
        };
        let linked = match &self.chains {
            Some(chains) => self.structure.capture(chains.protocol, schedule, origin, faults),
            None => self.structure.full_scan(schedule, faults),
        };
        let left_out = known.into_inner().into_iter().filter(|&(_, is_left_out)| is_left_out);
        Capture { linked, left_out: left_out.map(|(fault, _)| fault).collect() }
    }

    /// Whether a place for a fault on the way to a clock or a reset would hide constants and pulses from the step.
    fn is_costly(&self, fault: StuckAt) -> bool {
        let Structure { design, setup, is_enable, follows_pulse, .. } = self.structure;
        let (Some(chains), net) = (&self.chains, design.site_net(fault.site)) else { return false };
        let timed = || self.timed.get_or_init(|| TimedSites::new(design, Some(chains.protocol)));
        is_enable[net]
            || match setup.fault_model {
                FaultModel::Transition => follows_pulse[net] || !timed().contains(fault.site),
                FaultModel::CellAware if design.row_pins(fault.site).count() > 1 => true,
                FaultModel::StuckAt | FaultModel::CellAware => chains.breaks(fault.into()).is_some(),
            }
    }

    /// Calls a function with a graph of a schedule that has a place for this fault.
    fn with_place<T>(
        &self,
        schedule: Schedule,
        origin: Origin,
        fault: DesignFault,
        call: impl FnOnce(&Linked) -> T,
    ) -> T {
        self.with_capture(schedule, origin, |usual| match usual.holds(fault) {
            true => call(&usual.linked),
            false => call(&self.capture_for(schedule, origin, &[fault]).linked),
        })
    }

    pub(crate) fn sequencer(&self) -> Option<&Sequencer<'a>> {
        self.structure
            .setup
            .clocking()
            .map(|clocking| self.sequencer.get_or_init(|| Sequencer::new(self.structure, clocking)))
    }

    /// The formula that is unsatisfiable only if a claim holds. Without scan, only for redundancy.
    pub fn miter(&self, fault: DesignFault, claim: Claim) -> Cnf {
        let Structure { design, setup, .. } = self.structure;
        let origin = || match setup.protocol().is_some_and(|protocol| protocol.gains_from_cycles(design)) {
            true => Origin::AnyCycle,
            false => Origin::Load,
        };
        self.miter_from(*self.origin.get_or_init(origin), fault, claim)
    }

    /// The same, if `untestable` speaks only of the patterns with the fewest cycles.
    pub fn shortest_miter(&self, fault: DesignFault, claim: Claim) -> Cnf {
        self.miter_from(Origin::Load, fault, claim)
    }

    fn miter_from(&self, origin: Origin, fault: DesignFault, claim: Claim) -> Cnf {
        let (Structure { design, setup, .. }, scratch) = (self.structure, self.scratch.get_or_default());
        let build = |cycle: &Linked| scratch.borrow_mut().miter(cycle, &cycle.effect(design, fault), claim);
        let redundancy = || self.redundancy.get_or_init(|| self.structure.redundancy());
        match (claim, fault.condition) {
            (Claim::Untestable, _) => self.with_place(setup.shortest_schedule(), origin, fault, build),
            (Claim::Redundant, Condition::Transition) => {
                scratch.borrow_mut().slow_redundancy(redundancy(), design, fault.effect())
            }
            (Claim::Redundant, _) => build(redundancy()),
        }
    }

    /// Without scan: the formula that is unsatisfiable just if no cycle leaves an invariant or shows a fault; or why that
    /// would prove nothing. The invariant has its flip-flops in the order of their names.
    pub fn induction(&self, fault: DesignFault, invariant: &Invariant) -> Result<Cnf, &'static str> {
        induction_formula(self.sequencer().ok_or("the test has scan")?, fault, invariant)
    }

    /// With scan: the response column at which the first of some patterns shows a fault, and the sites on one way there
    /// with their good values.
    pub fn path(&self, patterns: &Patterns, fault: DesignFault) -> Option<(usize, Vec<(Site, bool)>)> {
        let Structure { design, setup, .. } = self.structure;
        let part = setup.parts(design, patterns).into_iter().find(|part| part.rows.first() == Some(&0))?;
        let stimulus: Vec<Logic> = part.patterns.stimuli.row(0).collect();
        self.with_place(part.schedule, Origin::Load, fault, |cycle| cycle.path(design, &stimulus, fault))
    }

    /// Without scan: an output at which this cycle of some sequences shows a fault.
    pub fn observed_output(&self, patterns: &Patterns, cycle: usize, fault: DesignFault) -> Option<usize> {
        self.sequencer()?.detect(patterns, &[(fault, Some(cycle))])[0].map(|(_, output)| output)
    }
}
