//! `atpg-sat optimize`.

use super::args::Optimize;
use super::claims::Claims;
use super::console::Meter;
use super::convert::stage_netlist;
use super::session::Session;
use super::summary::{Optimization, Summary};
use crate::{Coverage, OptimizeOptions, Optimized};
use atpg_sat_formats::{NetlistFormat, OutputFile, Staged};
use atpg_sat_netlist::{Design, Problem};
use std::path::{Path, PathBuf};

pub(super) fn run(args: &Optimize, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let (effort, time_limit, conflicts) = (args.effort.level, args.limit.time_limit, args.conflicts);
    let mut options =
        OptimizeOptions { effort, time_limit, conflicts, seed: session.common.seed, ..Default::default() };
    if !args.passes.is_empty() {
        options.passes.clone_from(&args.passes);
    }
    let resolved = session.resolve(&options.searching())?;
    if args.netlist.design.only.is_some() {
        let message = "`optimize` works on the whole circuit, since each removal changes the other faults";
        return Err(Problem::error("usage", message, "leave `--only` out").into());
    }
    let design = session.read(&args.netlist)?;
    crate::optimize::admit(&design, &options.passes)?;
    session.warn_of_no_test(&args.netlist);
    let default = [default_output(&args.netlist.circuit, &design)];
    let mut claims = Claims::new(&args.netlist, &design, None);
    let paths = if args.output.is_empty() { &default[..] } else { &args.output };
    let outputs = paths.iter().map(|path| claims.netlist(path)).collect::<Result<Vec<OutputFile>, Problem>>()?;
    outputs.iter().try_for_each(|file| NetlistFormat::of(file.path())?.can_hold(&design))?;

    let meter = Meter::new(session.common);
    let result = crate::optimize::run(&design, &options.passes, &resolved, &mut session.stages, &|progress| {
        meter.show(progress)
    })?;
    drop(meter);
    warn(&mut session, &result);

    let after = result.circuit.design();
    let staged = outputs.iter().map(|file| stage_netlist(file, after, &mut session));
    Staged::commit_all(staged.collect::<Result<_, Problem>>()?)?;
    let optimization = Optimization {
        lines_before: result.lines_before,
        lines_after: result.lines_after,
        gates_before: design.gate_count(),
        gates_after: after.gate_count(),
        depth_before: design.depth(),
        depth_after: after.depth(),
        undetectable_before: result.undetectable_before,
        undetectable_after: result.undetectable_after,
        unclassified: result.unclassified,
        removed: result.removed,
        kept: result.kept,
        equivalent: true,
    };
    Ok(Summary {
        written: outputs.iter().map(|file| file.path().display().to_string()).collect(),
        stopped: result.timed_out.then_some("time-limit"),
        optimization: Some(optimization),
        ..session.finish(&Coverage::unknown(&result.circuit), 0)
    })
}

/// In the format that the netlist's own name gives, or else in one that can hold it.
fn default_output(netlist: &Path, design: &Design) -> PathBuf {
    let is_packed = netlist.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let plain = if is_packed { netlist.with_extension("") } else { netlist.to_owned() };
    let own = plain.extension().filter(|_| NetlistFormat::of(&plain).is_ok() && !design.has_pin_sites());
    let other = if design.module().is_some() { "v" } else { "bench" };
    format!("{}.optimize.{}", design.name(), own.map_or(other.into(), |own| own.to_string_lossy())).into()
}

fn warn(session: &mut Session, result: &Optimized) {
    if let (Some(first), false) = (result.kept.first(), result.timed_out) {
        let message = format!("{} redundant faults are kept, such as {}", result.kept.len(), Problem::quote(first));
        let remedy = "they lie on cells that must stay, or that no smaller library cell fits; `--json` lists them";
        session.report(Problem::warning("kept", message, remedy));
    }
    if result.unclassified > 0 {
        let message = format!("{} of the result's faults have no class yet, and may be redundant", result.unclassified);
        session.report(Problem::warning(
            "aborted",
            message,
            "give it more time; under a time limit, `--conflicts 100` keeps a few hard faults from taking it all",
        ));
    }
}
