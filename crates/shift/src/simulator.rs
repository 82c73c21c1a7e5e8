//! Which faults may disturb a test through chains, and which of those a test shows.

use crate::breaks::Breaks;
use crate::hazard::{Hazard, hazards};
use crate::modes::Modes;
use crate::program::Program;
use crate::run;
use crate::screen::Screen;
use crate::tuning::FAULTS_IN_A_SHARE;
use crate::window::Windows;
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Design, DesignFault, Protocol, Site, StuckAt};
use foldhash::HashSet;
use rayon::prelude::*;

/// Which faults are simulated from power-up, if no single shift shows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// None.
    Least,
    /// Those that upset the control of several cells. Any other that does not show mostly does nothing in shift, and
    /// a search proves that at less cost.
    Brief,
    /// All.
    Full,
}

/// A design as its protocol shifts it.
#[derive(Debug)]
pub struct ShiftSimulator {
    modes: Modes,
}

impl ShiftSimulator {
    /// `init_critical` are the sites whose faults the constant registers may not survive.
    pub fn new(design: &Design, protocol: &Protocol, init_critical: HashSet<Site>) -> Self {
        Self { modes: Modes::new(design, protocol, init_critical) }
    }

    /// Those of some faults that may do more than change captured data, each with what that is.
    pub fn hazards(&self, design: &Design, faults: &[DesignFault]) -> Vec<(DesignFault, Hazard)> {
        let sites = faults.par_chunk_by(|a, b| a.site == b.site);
        sites.flat_map_iter(|faults| hazards(&self.modes, design, faults)).collect()
    }

    /// For each fault that always acts, the position of a pattern by whose unload the faulty chip has failed, if it does. No further
    /// fault is simulated after the deadline. No single shift is tried in the loads of the first `searched`
    /// patterns, since an earlier call with the same ones has done that.
    pub fn credit(
        &self,
        program: &Program,
        faults: &[DesignFault],
        effort: Effort,
        searched: usize,
        deadline: &Deadline,
    ) -> Vec<Option<usize>> {
        let (lead, phases) = (program.leading_unpulsed(), program.patterns() + 1);
        let screen = Screen::new(&self.modes, program);
        let credit = |fault: &DesignFault| {
            let breaks = (!deadline.has_passed())
                .then(|| Breaks::new(&self.modes, self.modes.inject(program.design, fault.effect())))?;
            if searched == 0 && screen.shows(&breaks) {
                return Some(0);
            }
            let mut windows = Windows::new(&self.modes, program, &breaks);
            let is_run = !breaks.loses_a_clock(&self.modes)
                && match effort {
                    Effort::Least => false,
                    Effort::Brief => breaks.places.len() > 1 && breaks.upset_control(&self.modes),
                    Effort::Full => true,
                };
            // The chain test is named where it is enough.
            (windows.search(searched..lead + 1))
                .or_else(|| is_run.then(|| run::simulate(&self.modes, program, &breaks, deadline))?)
                .or_else(|| windows.search(searched.max(lead + 1)..phases))
        };
        faults.par_iter().with_max_len(FAULTS_IN_A_SHARE).map(credit).collect()
    }

    /// Whether [`Self::credit`] follows a fault through any capture that has a pulse.
    pub fn follows_through_pulses(&self, design: &Design, fault: StuckAt) -> bool {
        run::affords_a_capture(&self.modes, &Breaks::new(&self.modes, self.modes.inject(design, fault)))
    }
}
