//! `atpg-sat generate`.

use super::args::Generate;
use super::console::Meter;
use super::outputs::{Claims, Outputs};
use super::session::Session;
use super::summary::Summary;
use crate::GenerateOptions;
use atpg_sat_netlist::{Blocker, Problem, Verdict};
use std::path::PathBuf;

pub(super) fn run(args: &Generate, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let options = session.resolve(&GenerateOptions {
        effort: args.effort.level,
        fill: args.fill.unwrap_or_default(),
        time_limit: args.limit.time_limit,
        random_phase: !args.no_random,
        fault_dropping: !args.no_drop,
        ..args.search.options(session.common)
    })?;
    let circuit = session.load(&args.netlist)?;
    let default = [PathBuf::from(format!("{}.pat", circuit.name()))];
    let paths = if args.output.is_empty() { &default[..] } else { &args.output };
    let outputs =
        Outputs::claim(Claims::new(&args.netlist, circuit.design(), None), paths, args.grading.faults.as_deref())?;

    // The files need the circuit's hash, and another thread is idle while the run sets out.
    let hashed = circuit.clone();
    rayon::spawn(move || _ = hashed.design().fingerprint());
    let meter = Meter::new(session.common);
    let tests = crate::generate::run(&circuit, &options, &mut session.stages, &|progress| meter.show(progress));
    drop(meter);

    let aborted = tests.coverage.collapsed_counts().aborted;
    if aborted > 0 {
        let message = format!("the search gave up on {aborted} of the collapsed faults");
        session.report(Problem::warning(
            "aborted",
            message,
            "use `--engine auto`, and raise `--conflicts` and `--time-limit` or leave them out",
        ));
    }
    if tests.patterns.is_empty()
        && tests.coverage.verdicts.iter().any(|&verdict| verdict == Verdict::Untestable(Blocker::Constraint))
    {
        let message = "no pattern detects a fault and is sure to keep all three-state drivers from fighting";
        session.report(Problem::warning(
            "contention",
            message,
            "look for enables that come from a black box, a floating net or a held port",
        ));
    }
    Ok(session.conclude(&tests, &outputs, &args.grading)?)
}
