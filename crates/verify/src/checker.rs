//! A design under a set-up, as the checker sees it. Each graph is built when it is first needed.

use crate::chains::Chains;
use crate::graph::Linked;
use crate::induction::induction_formula;
use crate::miter::Scratch;
use crate::plan::Faults;
use crate::sequences::Sequencer;
use crate::structure::Structure;
use atpg_sat_netlist::{Claim, Cnf, DesignFault, FaultModel, Invariant, Logic, Patterns, Site, StuckAt};
use foldhash::{HashMap, HashSet};
use std::cell::RefCell;
use std::sync::OnceLock;
use thread_local::ThreadLocal;

/// Simulates a design, and builds the formulas that its certificates must hold.
#[derive(Debug)]
pub struct Checker<'a> {
    pub(crate) structure: &'a Structure<'a>,
    pub(crate) chains: Option<Chains<'a>>,
    cycle: OnceLock<Capture>,
    redundancy: OnceLock<Linked>,
    sequencer: OnceLock<Sequencer<'a>>,
    scratch: ThreadLocal<RefCell<Scratch>>,
}

/// The cycle of a test with scan.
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
        let (cycle, redundancy, sequencer, scratch) = Default::default();
        let chains = structure.setup.protocol().map(|protocol| Chains::new(structure, protocol));
        Self { structure, chains, cycle, redundancy, sequencer, scratch }
    }

    /// The response column of the first scan cell or constant register that does not hold what the set-up says.
    pub fn first_misshift(&self) -> Option<usize> {
        self.chains.as_ref()?.first_misshift()
    }

    pub(crate) fn cycle(&self) -> &Capture {
        self.cycle.get_or_init(|| self.cycle_with(&[]))
    }

    /// The cycle, with a place for these faults whatever they are. It has none for the others that lie on the way to a
    /// clock or a reset, and may break the chains or hold a latch open: they would make it many times as large.
    pub(crate) fn cycle_with(&self, wanted: &[DesignFault]) -> Capture {
        let Structure { design, setup, is_enable, .. } = self.structure;
        let Some(chains) = &self.chains else {
            return Capture {
                linked: Linked::new(self.structure.full_scan(Claim::Untestable)),
                left_out: HashSet::default(),
            };
        };
        let known: RefCell<HashMap<StuckAt, bool>> =
            RefCell::new(wanted.iter().map(|fault| (fault.effect(), false)).collect());
        let is_left_out = |fault: StuckAt| {
            *known.borrow_mut().entry(fault).or_insert_with(|| {
                let has_rows = || design.row_pins(fault.site).count() > 1;
                let is_other_model = setup.fault_model != FaultModel::StuckAt && has_rows();
                is_enable[design.site_net(fault.site)] || is_other_model || chains.breaks(fault.into()).is_some()
            })
        };
        let linked = Linked::new(self.structure.capture(chains.protocol, Faults::Placed(&is_left_out)));
        Capture {
            linked,
            left_out: known
                .into_inner()
                .into_iter()
                .filter(|&(_, is_left_out)| is_left_out)
                .map(|(fault, _)| fault)
                .collect(),
        }
    }

    /// Calls a function with a cycle that has a place for this fault.
    fn with_cycle<T>(&self, fault: DesignFault, call: impl FnOnce(&Linked) -> T) -> T {
        if self.cycle().holds(fault) { call(&self.cycle().linked) } else { call(&self.cycle_with(&[fault]).linked) }
    }

    pub(crate) fn sequencer(&self) -> Option<&Sequencer<'a>> {
        self.structure
            .setup
            .clocking()
            .map(|clocking| self.sequencer.get_or_init(|| Sequencer::new(self.structure, clocking)))
    }

    /// The formula that is unsatisfiable just if a claim holds. Without scan, only for redundancy.
    pub fn miter(&self, fault: DesignFault, claim: Claim) -> Cnf {
        let build = |cycle: &Linked| {
            self.scratch.get_or_default().borrow_mut().miter(cycle, &cycle.forced(self.structure.design, fault), claim)
        };
        match claim {
            Claim::Redundant => build(self.redundancy.get_or_init(|| Linked::new(self.structure.full_scan(claim)))),
            Claim::Untestable => self.with_cycle(fault, build),
        }
    }

    /// Without scan: the formula that is unsatisfiable just if no cycle leaves an invariant or shows a fault; or why that
    /// would prove nothing. The invariant has its flip-flops in the order of their names.
    pub fn induction(&self, fault: DesignFault, invariant: &Invariant) -> Result<Cnf, &'static str> {
        induction_formula(self.sequencer().ok_or("the test has scan")?, fault, invariant)
    }

    /// With scan: the response column at which a stimulus shows a fault, and the sites on one way there with their good values.
    pub fn path(&self, stimulus: &[Logic], fault: DesignFault) -> Option<(usize, Vec<(Site, bool)>)> {
        self.with_cycle(fault, |cycle| cycle.path(self.structure.design, stimulus, fault))
    }

    /// Without scan: an output at which this cycle of some sequences shows a fault.
    pub fn observed_output(&self, patterns: &Patterns, cycle: usize, fault: DesignFault) -> Option<usize> {
        self.sequencer()?.detect(patterns, &[(fault, Some(cycle))])[0].map(|(_, output)| output)
    }
}
