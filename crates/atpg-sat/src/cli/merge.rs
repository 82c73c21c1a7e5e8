//! `atpg-sat merge`.

use super::args::Merge;
use super::claims::Claims;
use super::classes::Classes;
use super::console::Meter;
use super::outputs::Outputs;
use super::session::Session;
use super::signals;
use super::summary::Summary;
use crate::evidence::certify;
use crate::pattern_files::PatternSource;
use crate::rework::run_compact;
use crate::{Circuit, Coverage, GenerateOptions, Patterns};
use atpg_sat_flow::Progress;
use atpg_sat_formats::{Source, partial};
use atpg_sat_netlist::{self as netlist, LogicMatrix, Problem, Severity, Verdict};

/// The patterns of a shard, unless it was made for another circuit or set-up.
fn read(source: &PatternSource, circuit: &Circuit) -> Result<netlist::Patterns, Problem> {
    let (design, file) = (circuit.design(), source.read(circuit.design(), circuit.setup())?);
    let is_stamped = source.source.text().contains("setup-hash");
    let holds: Vec<(&str, bool)> = circuit.setup().holds(design).collect();
    let has_other_holds = circuit.scan().is_none()
        && is_stamped
        && (holds.len() != source.stated.holds.len()
            || source.stated.holds.iter().any(|(port, level)| !holds.contains(&(port, *level))));
    let other = Problem::error("other-setup", "the patterns were written with other ports held", "")
        .at(1)
        .in_file(&source.source.name);
    let remedy =
        "give only whole shards of one run, with the netlist and the set-up that they were made from".to_owned();
    match file.warnings.into_iter().chain(has_other_holds.then_some(other)).next() {
        Some(problem) => Err(Problem { severity: Severity::Error, remedy, ..problem }),
        None => Ok(file.patterns),
    }
}

/// All the patterns. A chain test needs its loads in their order, so it is left out only if another has just the same.
fn joined(circuit: &Circuit, shards: &[netlist::Patterns]) -> netlist::Patterns {
    let widths = circuit.setup().widths(circuit.design());
    if circuit.setup().clocking().is_some() {
        return netlist::Patterns::joined(
            &shards.iter().flat_map(netlist::Patterns::sequences).collect::<Vec<_>>(),
            widths,
            true,
        );
    }
    let mut parts: Vec<LogicMatrix> = Vec::new();
    for chain_test in shards.iter().map(|shard| shard.stimuli.select(0..shard.chain_tests)) {
        parts.extend((!parts.contains(&chain_test)).then_some(chain_test));
    }
    let count = parts.iter().map(LogicMatrix::rows).sum();
    parts.extend(shards.iter().map(|shard| shard.stimuli.select(shard.chain_tests..shard.stimuli.rows())));
    netlist::Patterns { chain_tests: count, ..netlist::Patterns::joined(&parts, widths, false) }
}

pub(super) fn run(args: &Merge, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let (effort, fill, seed) = (args.effort.level, args.fill.unwrap_or_default(), session.common.seed);
    let options = session.resolve(&GenerateOptions {
        effort,
        fill,
        seed,
        time_limit: args.limit.time_limit,
        ..Default::default()
    })?;
    let (design, mut loading) = (session.read(&args.netlist)?, args.netlist.options());
    let (mut sources, mut lists) = (Vec::new(), Vec::new());
    for path in &args.patterns {
        let source = session.stages.time("read", || Source::read(path))?;
        if source.text().trim_start_matches(['"', ' ']).starts_with("# atpg-sat faults") {
            lists.push(source);
        } else {
            lists.extend(partial::fault_list(&source)?);
            sources.push(PatternSource::open(source, &design)?);
        }
    }
    for path in &args.grading.findings.classes {
        lists.push(session.stages.time("read", || Source::read(path))?);
    }
    let no_patterns = || Problem::error("usage", "all the files are fault lists", "give the shards' patterns too");
    let first = sources.first().ok_or_else(no_patterns)?;
    loading.adopt(&design, first.stated.clone()).map_err(|problem| problem.in_file(&first.source.name))?;
    let circuit = session.lower(design, loading)?;
    let mut claims = Claims::new(&args.netlist, circuit.design(), None);
    args.patterns.iter().chain(&args.grading.findings.classes).for_each(|path| claims.keep(path));
    let default = [format!("{}.merge.pat", circuit.name()).into()];
    let folder = claims.proofs(args.proofs.as_deref())?;
    let outputs = Outputs::claim(
        claims,
        &circuit,
        if args.output.is_empty() { &default } else { &args.output },
        &args.grading.findings,
    )?;

    let shards = sources.into_iter().map(|source| session.stages.time("read", || read(&source, &circuit)));
    let (mut shards, mut classes) = (shards.collect::<Result<Vec<netlist::Patterns>, Problem>>()?, Classes::default());
    for list in lists {
        classes.add(&list, &circuit)?.map_or(Ok(()), Err)?;
    }
    let (found, widths) =
        (classes.search_doubted(&circuit, &options, &mut session), circuit.setup().widths(circuit.design()));
    shards.push(netlist::Patterns::joined(&found, widths, circuit.setup().clocking().is_some()));

    let (given, meter) = (Patterns::new(&circuit, joined(&circuit, &shards)), Meter::new(session.common));
    // A class counts only with its certificate, and compaction would take all of a limited time.
    let mut certified = None;
    if let Some(folder) = &folder {
        let (mut verdicts, proving) = (Coverage::unknown(&circuit).verdicts, options.in_half_the_time());
        classes.verdicts.iter().for_each(|(&class, &verdict)| verdicts[class] = verdict);
        let prove = || certify(circuit.target(), &mut verdicts, folder, &proving, &|progress| meter.show(progress));
        certified
            .insert(session.stages.time("proofs", prove)?)
            .shortfall()
            .into_iter()
            .for_each(|own| session.report(own));
        classes.verdicts.iter_mut().for_each(|(&class, verdict)| *verdict = verdicts[class]);
    }
    let progress = |progress: Progress| {
        signals::defer_after_grading(progress);
        meter.show(progress);
    };
    let mut tests = run_compact(&given, &options, &mut session.stages, &progress).tests;
    drop(meter);
    tests.timed_out |= certified.as_ref().is_some_and(|own| own.is_late);
    classes.apply(&tests.patterns.rows, &mut tests.coverage, &options, &mut session);

    let is_missing =
        |(class, own): &(_, &Verdict)| **own == Verdict::Undetected && !classes.verdicts.contains_key(class);
    let missing = tests.coverage.verdicts.iter_enumerated().filter(is_missing).count();
    if missing > 0 {
        let message = format!("{missing} of the collapsed faults are neither detected nor in a fault list");
        let remedy = "give every shard's patterns, and with `--classes` every shard's fault list";
        session.report(Problem::warning(
            "undetected",
            message,
            if tests.timed_out { "raise `--time-limit`" } else { remedy },
        ));
    }
    let summary = Summary { patterns_before: Some(given.len()), ..session.conclude(&tests, &args.grading) };
    Ok(outputs.deliver(&tests, &options, certified, summary)?)
}
