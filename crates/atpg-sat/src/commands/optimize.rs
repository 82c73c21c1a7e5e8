//! `optimize`.

use crate::options::options;
use crate::runs::claims::{Claims, names};
use crate::runs::outputs::stage_netlist;
use crate::words::{entry, figure, grouped, listing, quoted};
use crate::{Circuit, Coverage, Effort, Error, Netlist, Pass, Summary, session};
use atpg_sat_formats::{NetlistFormat, OutputFile, Staged};
use atpg_sat_netlist::{Design, Problem};
use atpg_sat_opt as opt;
use serde::Serialize;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

options! {
    /// The options of [`optimize`]. The `effort` is how long to go on rewiring. At the `time_limit`, it stops with the
    /// last circuit that was proved equivalent. A fault that needs more `conflicts` stays.
    OptimizeOptions {
        effort: Effort, time_limit: Option<Duration>, conflicts: Option<u64>, seed: u64, output: Vec<PathBuf>,
        default_output: bool,
    }
    /// The passes, in any order; by default all. With all of them the circuit is also rewired.
    /// A netlist of library cells gets redundancy removal only.
    passes: Vec<Pass> = vec![Pass::Redundancy, Pass::Factor, Pass::Substitute],
}

/// The result of [`optimize`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Optimized {
    /// What every command says, here of the result.
    #[serde(flatten)]
    pub summary: Summary,
    /// A circuit with the same ports and flip-flops, which is proved equivalent. It has no held port.
    #[serde(skip)]
    pub circuit: Circuit,
    /// The fault sites of the given circuit.
    pub lines_before: usize,
    /// Those of the result: as `.bench`, unless it has library cells.
    pub lines_after: usize,
    /// The gates of the given circuit.
    pub gates_before: usize,
    /// Those of the result.
    pub gates_after: usize,
    /// The most gates on a path of the given circuit.
    pub depth_before: usize,
    /// The same for the result.
    pub depth_after: usize,
    /// How many redundant sites were tied.
    pub removed: usize,
    /// The collapsed faults that redundancy removal had to leave, as `site/0` or `site/1`: mostly
    /// on tied pins of cells that no library cell can replace.
    pub kept: Vec<String>,
    /// The faults that have no test even with clock, reset, scan and black-box pins as outputs.
    pub undetectable_before: usize,
    /// Those of the result.
    pub undetectable_after: usize,
    /// The result's faults that a limit has left without a class. They may be redundant.
    pub unclassified: usize,
    /// Whether the time limit or the stop token ended the work.
    #[serde(skip)]
    pub timed_out: bool,
    equivalent: bool,
}

/// Finds a smaller circuit with the same function, and no more undetectable stuck-at faults.
///
/// Clock, reset, scan and black-box pins count as outputs, and held ports are ignored.
pub fn optimize(circuit: &Circuit, options: &OptimizeOptions) -> Result<Optimized, Error> {
    session::run("optimize", &options.shared(), |session, limits| {
        session.start_on(circuit);
        let (design, mut claims) = (circuit.design(), Claims::of(circuit));
        circuit.require_stuck_at("optimize")?;
        admit(design, &options.passes)?;
        let paths = session.given.output_or(default_output(circuit));
        let outputs = paths.iter().map(|path| claims.netlist(path)).collect::<Result<Vec<OutputFile>, Problem>>()?;
        outputs.iter().try_for_each(|file| NetlistFormat::of(file.path())?.can_hold(design))?;

        let [redundancy, factor, substitute] =
            [Pass::Redundancy, Pass::Factor, Pass::Substitute].map(|pass| options.passes.contains(&pass));
        let (passes, progress) = (opt::Passes { redundancy, factor, substitute }, session.progress());
        let result = opt::optimize(design, passes, limits, &mut session.stages, &progress);
        let kept: Vec<String> = result.kept.iter().map(|&fault| result.design.fault_name(fault)).collect();
        if let (Some(first), false) = (kept.first(), result.is_late) {
            let message = format!("{} redundant faults are kept, such as {}", kept.len(), Problem::quote(first));
            let remedy = "they lie on cells that must stay, or that no smaller library cell fits; `--json` lists them";
            session.report(Problem::warning("kept", message, remedy));
        }
        if result.open > 0 {
            let message = format!("{} of the result's faults have no class yet, and may be redundant", result.open);
            let remedy =
                "give it more time; under a time limit, `--conflicts 100` keeps a few hard faults from taking it all";
            session.report(Problem::warning("aborted", message, remedy));
        }

        let staged = outputs.iter().map(|file| stage_netlist(file, &result.design, session));
        Staged::commit_all(staged.collect::<Result<_, Problem>>()?)?;
        let smaller = Netlist::built(result.design).into_plain_circuit().map_err(Error::into_problems)?;
        let (summary, after) = (session.summary(&Coverage::unknown(&smaller), 0), smaller.design());
        Ok(Optimized {
            summary: Summary { written: names(&outputs), stopped: session.stopped(result.is_late), ..summary },
            lines_before: design.sites().count(),
            lines_after: after.bench_lines(),
            gates_before: design.gate_count(),
            gates_after: after.gate_count(),
            depth_before: design.depth(),
            depth_after: after.depth(),
            removed: result.removed,
            kept,
            undetectable_before: result.undetectable[0],
            undetectable_after: result.undetectable[1],
            unclassified: result.open,
            timed_out: result.is_late,
            equivalent: true,
            circuit: smaller,
        })
    })
}

/// Refuses a design that these passes cannot work on.
fn admit(design: &Design, passes: &[Pass]) -> Result<(), Problem> {
    let is_cut = |&cell: &_| (0..design.cell_inputs(cell).len()).any(|pin| design.is_cut(cell, pin));
    if let Some(cell) = design.cells().indices().find(is_cut) {
        let message = "a combinational loop has no function to keep, so the result could not be proved equivalent";
        return Err(
            design.at_cell(cell, Problem::error("loop", message, "break the loop, or make its module a `--black-box`"))
        );
    }
    if design.has_pin_sites() && !passes.contains(&Pass::Redundancy) {
        let message = "a netlist of library cells gets redundancy removal only";
        return Err(Problem::error(
            "usage",
            message,
            "add the pass `redundancy`, or convert the netlist to `.bench` first",
        ));
    }
    Ok(())
}

/// In the format that the netlist's own name gives, or else in one that can hold it.
fn default_output(circuit: &Circuit) -> String {
    let (design, netlist) = (circuit.design(), circuit.origin().path.clone().unwrap_or_default());
    let is_packed = netlist.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let plain = if is_packed { netlist.with_extension("") } else { netlist };
    let same = plain.extension().filter(|_| NetlistFormat::of(&plain).is_ok() && !design.has_pin_sites());
    let other = if design.module().is_some() { "v" } else { "bench" };
    format!("{}.optimize.{}", design.name(), same.map_or(other.into(), |same| same.to_string_lossy()))
}

impl fmt::Display for Optimized {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let row = |label: &str, before: String, after: String| entry(label, format!("{before:>11}{after:>11}"));
        let mut lines = vec![format!("{}: proved equivalent", quoted(&self.summary.circuit.name)), String::new()];
        lines.push(row("", "before".to_owned(), "after".to_owned()));
        let rows = [
            ("lines", self.lines_before, self.lines_after),
            ("gates", self.gates_before, self.gates_after),
            ("depth", self.depth_before, self.depth_after),
        ];
        lines.extend(rows.map(|(label, before, after)| row(label, grouped(before), grouped(after))));
        // A limit leaves only a lower bound.
        let bound = |count: usize| format!("{}{}", if self.unclassified > 0 { ">= " } else { "" }, grouped(count));
        lines.push(row("undetectable", bound(self.undetectable_before), bound(self.undetectable_after)));
        lines.push(entry("", "The result is counted as .bench, unless it has library cells."));
        lines.extend([String::new(), figure("removed", self.removed, "redundant sites")]);
        lines.extend(listing("kept", &self.kept, "`--json`"));
        lines.extend(self.summary.closing(None));
        self.summary.display(&lines, f)
    }
}
