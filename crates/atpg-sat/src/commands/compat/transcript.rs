//! What the other generators' commands share.

use crate::error::Fallible;
use crate::runs::task::Task;
use crate::session::{self, Session};
use crate::{Circuit, Coverage, Error, GenerateOptions, Netlist, Summary};
use atpg_sat_flow as flow;
use atpg_sat_formats::patterns::Steps;
use atpg_sat_netlist::{LogicMatrix, Patterns, Problem};
use std::fmt;

/// The result of a run in another generator's manner.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transcript {
    /// What every command says.
    pub summary: Summary,
    /// What that generator would print. The transcript displays as this.
    pub text: String,
}

impl fmt::Display for Transcript {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Runs a command on a circuit whose flip-flops are inputs and outputs.
pub(super) fn run(
    netlist: Netlist,
    options: &GenerateOptions,
    work: impl FnOnce(&Circuit, &mut Session, &flow::Options) -> Fallible<Transcript> + Send,
) -> Result<Transcript, Error> {
    session::run("compat", options, |session, limits| {
        session.start_from(&netlist.design, &netlist.origin);
        let circuit = netlist.under_full_scan().settle(session)?;
        session.introduce(&circuit);
        circuit.require_stuck_at("compat")?;
        work(&circuit, session, limits)
    })
}

/// A whole test set. These files have no way to tell of a stopped run.
pub(super) fn generate(
    circuit: &Circuit,
    options: &flow::Options,
    session: &mut Session,
) -> Result<(Patterns, Coverage), Problem> {
    let progress = session.progress();
    let task = Task::new(circuit.target(), &progress, &mut session.stages);
    let set = task.conclude(task.classify(options, &mut session.stages), options, &mut session.stages);
    session.heed_stop().map(|()| (set.patterns, Coverage::new(circuit, set.verdicts)))
}

/// Each row as a pattern of one step.
pub(super) fn single_steps(rows: &LogicMatrix) -> impl Iterator<Item = Steps> {
    (0..rows.rows()).map(|row| vec![rows.row(row).collect()])
}
