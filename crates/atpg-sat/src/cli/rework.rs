//! `atpg-sat compact`, `atpg-sat relax` and `atpg-sat low-power`.

use super::args::{Compact, LowPower, Relax, Rework};
use super::claims::Claims;
use super::classes::Classes;
use super::console::Meter;
use super::outputs::Outputs;
use super::power::{Covering, Savings};
use super::session::Session;
use super::summary::Summary;
use crate::low_power::run_low_power;
use crate::rework::{Reworked, run_compact, run_relax};
use crate::{Fill, GenerateOptions, Patterns};
use atpg_sat_flow::{self as flow, Job, Progress, Stages};
use atpg_sat_model::FaultList;
use atpg_sat_netlist::Problem;

type Method = fn(&Patterns, &flow::Options, &mut Stages, &dyn Fn(Progress)) -> Reworked;

pub(super) fn compact(args: &Compact, session: Session) -> Result<Summary, Vec<Problem>> {
    run(
        &args.rework,
        GenerateOptions {
            effort: args.effort.level,
            fill: args.fill.unwrap_or_default(),
            ..GenerateOptions::default()
        },
        run_compact,
        session,
    )
}

pub(super) fn relax(args: &Relax, session: Session) -> Result<Summary, Vec<Problem>> {
    run(
        &args.rework,
        GenerateOptions { fill: args.fill.unwrap_or(Fill::X), ..GenerateOptions::default() },
        run_relax,
        session,
    )
}

pub(super) fn low_power(args: &LowPower, session: Session) -> Result<Summary, Vec<Problem>> {
    run(
        &args.rework,
        GenerateOptions { effort: args.effort.level, ..GenerateOptions::default() },
        run_low_power,
        session,
    )
}

fn run(args: &Rework, options: GenerateOptions, method: Method, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let options = session.resolve(&GenerateOptions {
        seed: session.common.seed,
        time_limit: args.limit.time_limit,
        ..options
    })?;
    let (circuit, given) = session.load_with_patterns(&args.netlist, &args.patterns)?;
    // The result may take the place of the patterns that it was made from, but only if asked to.
    let default = [format!("{}.{}.pat", circuit.name(), session.command).into()];
    let (paths, kept) =
        if args.output.is_empty() { (&default[..], Some(args.patterns.as_path())) } else { (&args.output[..], None) };
    let mut claims = Claims::new(&args.netlist, circuit.design(), kept);
    args.grading.findings.classes.iter().for_each(|path| claims.keep(path));
    claims.allow_as_patterns(&args.patterns);
    let outputs = Outputs::claim(claims, &circuit, paths, &args.grading.findings)?;

    let classes = Classes::settled(&args.grading.findings.classes, &circuit, &options, &mut session)?;
    let check =
        || Job::new(&circuit.lowering().model, &FaultList::default(), &options, &|_| {}).grade(&given.rows, false);
    let graded = session.stages.time("simulate", check);
    super::flaws::report(&mut session, circuit.design(), Some((&given.rows, &args.patterns)), &graded);

    let is_for_power = session.command == "low-power";
    if is_for_power {
        warn_of_no_power(&mut session, &given);
    }

    session.print_problems();
    let meter = Meter::new(session.common);
    let progress = |progress: Progress| {
        super::signals::defer_after_grading(progress);
        meter.show(progress);
    };
    let mut done = method(&given, &options, &mut session.stages, &progress);
    drop(meter);
    classes.apply(&done.tests.patterns.rows, &mut done.tests.coverage, &options, &mut session);
    let summary = session.conclude(&done.tests, &args.grading);
    let transitions = is_for_power.then(|| done.transitions());
    let summary = Summary {
        mismatches: Some(graded.mismatches),
        patterns_before: Some(given.len()),
        sequences_before: summary.sequences.map(|_| given.rows.starts.len()),
        transitions_before: transitions.map(|[before, _]| before).or(graded.transitions),
        transitions: transitions.map(|[_, after]| after).or(summary.transitions),
        covering: done.selection.map(Covering::from),
        savings: done.power.map(Savings::from),
        ..summary
    };
    Ok(outputs.deliver(&done.tests, &options, None, summary)?)
}

fn warn_of_no_power(session: &mut Session, given: &Patterns) {
    if given.circuit.flip_flops().is_empty() && given.circuit.setup().clocking().is_none() {
        let message = "the circuit has no scan cell, so nothing shifts or captures";
        session.report(Problem::warning(
            "no-scan-cells",
            message,
            "sequences from `generate --scan none` count the transitions of its gates",
        ));
    }
    if given.specified_bits() < given.stimulus(0).map_or(0, |bits| bits.len()) * given.len() {
        let message = "some bits of the patterns are X, and transitions are counted with those filled";
        session.report(Problem::warning("unspecified", message, "`relax --fill` chooses how"));
    }
}
