//! The design rules: each finding with its place, its effect on coverage and its remedy.

mod breaks;
mod contention;
mod context;
mod risks;

pub(crate) use contention::contention;

use crate::frame::Frame;
use crate::layout::first_scan_cell;
use crate::roles::Roles;
use crate::trace::Trace;
use atpg_sat_netlist::{ChainEnds, Problem, Role, Settings, StateBit};
use context::Rules;
use foldhash::HashSet;

/// The warnings; or, if the chains cannot be used, the errors and the warnings that explain them.
pub(crate) fn check(
    frame: &mut Frame,
    trace: &Trace,
    roles: &Roles,
    settings: &Settings,
) -> Result<Vec<Problem>, Vec<Problem>> {
    let (design, mut rules) = (frame.conditions.layout.design, Rules::new(frame, trace, roles));
    let violating: HashSet<StateBit> = roles.violations.iter().map(|&(bit, _)| bit).collect();
    let seen = roles.roles.iter().filter(|(bit, role)| matches!(role, Role::Scan { .. }) && !violating.contains(bit));
    let pins = seen.flat_map(|(bit, _)| design.cell_inputs(bit.0));
    let outputs = design.outputs().iter().enumerate().filter(|(output, _)| !settings.mask.contains(output));
    rules.count(outputs.map(|(_, net)| net).chain(pins).copied().collect());

    let is_traced =
        |ends: &&ChainEnds| trace.chains.iter().any(|chain| (chain.input, chain.output) == (ends.input, ends.output));
    let missing: Vec<&ChainEnds> = settings.chains.iter().flatten().filter(|ends| !is_traced(ends)).collect();
    if !missing.is_empty() {
        return Err(missing.into_iter().map(|ends| rules.missing_chain(ends)).collect());
    }
    rules.check_breaks(settings.chains.is_some());
    if trace.chains.is_empty() {
        let remedy = "mend the chains, name their ports with `--setup FILE.toml`, or use `--scan full`, which sets and reads every flip-flop directly";
        let problem = Problem::error("scan-mode", "no scan chain leads from an input to an output", remedy);
        let first = first_scan_cell(design).or(design.registers().first().map(|register| register.cell));
        let mut problems = rules.problems.into_found();
        problems.push(match first {
            Some(cell) => design.at_cell(cell, problem),
            None => Problem { file: design.files().first().cloned(), ..problem },
        });
        return Err(problems);
    }
    rules.check_cancelling();
    rules.check_crossings();
    rules.check_controls();
    rules.check_unknowns();
    Ok(rules.problems.into_found())
}
