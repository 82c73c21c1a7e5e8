//! `atpg-sat generate` and `atpg-sat redundant`.

use super::args::{Generate, Redundant};
use super::claims::Claims;
use super::classes::{Classes, report_refuted};
use super::console::Meter;
use super::losses::Losses;
use super::options::{Findings, Netlist, Targeting};
use super::outputs::Outputs;
use super::partial::Keeper;
use super::resume::{Inherited, Search};
use super::session::Session;
use super::signals;
use super::summary::Summary;
use crate::evidence::{Certified, certify};
use crate::task::{Prior, Task};
use crate::{Circuit, Coverage, GenerateOptions, LoadOptions, Tests};
use atpg_sat_flow::{self as flow, Classified, Keep, Kept, Progress};
use atpg_sat_formats::certificates::ProofFolder;
use atpg_sat_formats::partial;
use atpg_sat_formats::patterns::PatternFile;
use atpg_sat_netlist::{Blocker, Limit, LogicMatrix, Problem, Verdict};
use std::path::PathBuf;

/// The circuit with the faults that this run is for, what earlier runs have left of its work, and the files that it may write.
fn load(
    netlist: &Netlist,
    (targeting, findings): (&Targeting, &Findings),
    options: &flow::Options,
    session: &mut Session,
) -> Result<(Circuit, Inherited, Claims), Vec<Problem>> {
    session.warn_of_idle_limits(&[targeting.search.engine], options);
    let (design, mut loading) = (session.read(netlist)?, LoadOptions { shard: targeting.shard, ..netlist.options() });
    let source =
        targeting.resume.as_deref().map(|path| session.open_patterns(&design, path, &mut loading)).transpose()?;
    let (circuit, mut inherited, mut list) = (session.lower(design, loading)?, Inherited::default(), None);
    session.warn_of_idle_frames(&circuit, options);
    if let Some(source) = source {
        let PatternFile { patterns, warnings } =
            session.stages.time("read", || source.read(circuit.design(), circuit.setup()))?;
        warnings.into_iter().for_each(|warning| session.report(warning));
        inherited.stimuli = Prior::stimuli_of(&circuit, &patterns);
        list = partial::fault_list(&source.source)?;
    }
    inherited.classes = Classes::read(&findings.classes, list, &circuit, session)?;
    let mut claims = Claims::new(netlist, circuit.design(), None);
    // A new list of all faults loses nothing of an old one, so a run may go on in place.
    let is_renewed = |path: &&PathBuf| is_whole(netlist, targeting) && findings.faults.as_ref() == Some(path);
    findings.classes.iter().filter(|path| !is_renewed(path)).for_each(|path| claims.keep(path));
    Ok((circuit, inherited, claims))
}

fn is_whole(netlist: &Netlist, targeting: &Targeting) -> bool {
    targeting.shard.is_none() && netlist.design.only.is_none()
}

/// Adds the work that a run with the same outputs has left, and sets out to keep this run's in the same way.
fn take_up<'a>(
    circuit: &'a Circuit,
    (netlist, targeting): (&Netlist, &Targeting),
    outputs: &Outputs,
    mut inherited: Inherited,
    session: &mut Session,
) -> Result<(Prior, Keeper<'a>), Problem> {
    let search = Search { circuit, is_whole: is_whole(netlist, targeting), resumed: targeting.resume.as_deref() };
    let checkpoint = search.run(outputs, &mut inherited, session)?;
    session.print_problems();
    let prior = Prior { stimuli: inherited.stimuli, classes: inherited.classes.into_proved() };
    let keeper = Keeper::new(circuit, checkpoint, prior.classes.clone());
    Ok((prior, keeper))
}

pub(super) fn generate(args: &Generate, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let (effort, fill) = (args.effort.level, args.fill.unwrap_or_default());
    let options = session.resolve(&GenerateOptions { effort, fill, ..args.targeting.options(session.common) })?;
    let (circuit, inherited, mut claims) =
        load(&args.netlist, (&args.targeting, &args.grading.findings), &options, &mut session)?;
    let part = args.targeting.shard.map(|(part, parts)| format!(".{part}-of-{parts}")).unwrap_or_default();
    let default = [PathBuf::from(format!("{}{part}.pat", circuit.name()))];
    let paths = if args.output.is_empty() { &default[..] } else { &args.output };
    let folder = claims.proofs(args.targeting.proofs.as_deref())?;
    args.targeting.resume.iter().for_each(|path| claims.allow_as_patterns(path));
    let outputs = Outputs::claim(claims, &circuit, paths, &args.grading.findings)?;
    if args.dry_run {
        return Ok(Summary { dry_run: true, ..session.finish(&Coverage::unknown(&circuit), 0) });
    }
    let (prior, keeper) = take_up(&circuit, (&args.netlist, &args.targeting), &outputs, inherited, &mut session)?;
    let listed = prior.classes.clone();

    let (meter, searching) = (Meter::new(session.common), searching(&options, &args.targeting));
    let progress = |progress: Progress| meter.show(progress);
    let task = Task::new(&circuit, &progress, &mut session.stages).resumed(prior, &keeper);
    let mut run =
        Run::classify(&circuit, &task, [&searching, &options], folder.as_ref(), &keeper, &mut session, &progress)?;
    if run.is_late && signals::has_come() {
        return Ok(run.interrupted(&circuit, &keeper, session)?);
    }
    let (set, refuted) = task.conclude(run.classified, &options, &mut session.stages);
    let (certified, mut tests) = (run.certified, Tests::new(&circuit, set, &options));
    let is_late = run.is_late;
    tests.timed_out |= is_late;
    drop(task);
    drop(meter);

    report_refuted(&mut session, &circuit, &listed, &refuted);
    let stimuli = || Prior::stimuli_of(&circuit, &tests.patterns.rows);
    warn_of_aborted(&mut session, &tests.coverage, tests.timed_out);
    if tests.patterns.len() == tests.patterns.chain_tests()
        && tests.coverage.verdicts.iter().any(|&verdict| verdict == Verdict::Untestable(Blocker::Constraint))
    {
        let message = "no pattern detects a fault and is sure to keep all three-state drivers from fighting";
        session.report(Problem::warning(
            "contention",
            message,
            "look for enables that come from a black box, a floating net or a held port",
        ));
    }
    if tests.patterns.is_empty() && circuit.setup().clocking().is_some() && !tests.timed_out {
        let message = "no sequence was found that detects a fault, so there is no test";
        let remedy = "without a reset, the outputs may never leave X; `insert-scan` makes the design testable";
        session.report(Problem::warning("no-sequences", message, remedy));
    }
    let delivered = outputs.deliver(&tests, &options, certified, session.conclude(&tests, &args.grading));
    let mut summary = delivered.inspect_err(|_| keeper.rescue(&stimuli()))?;
    summary.written.extend(keeper.close(stimuli, is_late));
    Ok(summary)
}

pub(super) fn redundant(args: &Redundant, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let options = session.resolve(&args.targeting.options(session.common))?;
    let (circuit, inherited, mut claims) =
        load(&args.netlist, (&args.targeting, &args.findings), &options, &mut session)?;
    let folder = claims.proofs(args.targeting.proofs.as_deref())?;
    args.targeting.resume.iter().for_each(|path| claims.keep(path));
    let outputs = Outputs::claim(claims, &circuit, &[], &args.findings)?;
    let (prior, keeper) = take_up(&circuit, (&args.netlist, &args.targeting), &outputs, inherited, &mut session)?;

    let (meter, searching) = (Meter::new(session.common), searching(&options, &args.targeting));
    let progress = |progress: Progress| meter.show(progress);
    let task = Task::new(&circuit, &progress, &mut session.stages).resumed(prior, &keeper);
    let mut run =
        Run::classify(&circuit, &task, [&searching, &options], folder.as_ref(), &keeper, &mut session, &progress)?;
    if run.is_late && signals::has_come() {
        return Ok(run.interrupted(&circuit, &keeper, session)?);
    }
    let stimuli = run.classified.stimuli().to_vec();
    let (coverage, certified, is_late) =
        (Coverage::new(&circuit, run.classified.without_tests().0), run.certified, run.is_late);
    drop(meter);

    warn_of_aborted(&mut session, &coverage, is_late);
    let is_redundant = |&class: &_| matches!(coverage.verdicts[class], Verdict::Redundant(_));
    let redundant =
        Some(coverage.verdicts.indices().filter(is_redundant).map(|class| circuit.class_name(class)).collect());
    let losses = Some(Losses::of(&coverage, true));
    let summary = Summary { redundant, losses, stopped: signals::cause(is_late), ..session.finish(&coverage, 0) };
    let mut summary = outputs.write(None, &coverage, certified, summary).inspect_err(|_| keeper.rescue(&stimuli))?;
    summary.written.extend(keeper.close(|| stimuli, is_late));
    Ok(summary)
}

/// A class counts only with its certificate, so those get half of a limited time.
fn searching(options: &flow::Options, args: &Targeting) -> flow::Options {
    if args.proofs.is_some() { options.in_half_the_time() } else { options.clone() }
}

/// The classes, and their certificates if those were asked for.
struct Run<'a, 'b> {
    classified: Classified<'b>,
    certified: Option<Certified<'a>>,
    is_late: bool,
}

impl<'a: 'b, 'b> Run<'a, 'b> {
    fn classify(
        circuit: &'a Circuit,
        task: &'b Task,
        [searching, proving]: [&'b flow::Options; 2],
        folder: Option<&'a ProofFolder>,
        keeper: &Keeper,
        session: &mut Session,
        progress: &'b dyn Fn(Progress),
    ) -> Result<Self, Problem> {
        // The files need the circuit's hash, and another thread is idle while the run sets out.
        let hashed = circuit.clone();
        rayon::spawn(move || _ = hashed.design().fingerprint());
        signals::defer();
        let mut classified = task.classify(searching, &mut session.stages);
        keeper.settle(classified.verdicts());
        keeper.offer(Kept { stimuli: classified.stimuli(), verdicts: None });
        let is_late = searching.is_out_of_time();
        let prove = |folder| {
            session
                .stages
                .time("proofs", || certify(circuit.target(), classified.verdicts(), folder, proving, progress))
        };
        let certified = folder.map(prove).transpose()?;
        certified.iter().filter_map(Certified::shortfall).for_each(|problem| session.report(problem));
        Ok(Self { is_late: is_late || certified.as_ref().is_some_and(|done| done.is_late), classified, certified })
    }

    /// Saves the work, and leaves the outputs as they were.
    fn interrupted(&mut self, circuit: &Circuit, keeper: &Keeper, mut session: Session) -> Result<Summary, Problem> {
        let message = "the run was interrupted before every fault had a class";
        let saved = keeper.save(Kept { stimuli: self.classified.stimuli(), verdicts: None })?;
        let remedy = match &saved {
            Some(name) => format!("the same command goes on from {}", Problem::quote(name)),
            None => "its work is kept only beside an output file".to_owned(),
        };
        session.report(Problem::warning("interrupted", message, remedy));
        let patterns = self.classified.stimuli().iter().map(LogicMatrix::rows).sum();
        let summary = session.finish(&Coverage::new(circuit, self.classified.verdicts().clone()), patterns);
        Ok(Summary { written: saved.into_iter().collect(), stopped: signals::cause(true), ..summary })
    }
}

fn warn_of_aborted(session: &mut Session, coverage: &Coverage, is_late: bool) {
    let aborted = coverage.collapsed_counts().aborted;
    let remedies = [
        (Limit::Backtracks, "raise `--backtracks`, or use `--engine auto`"),
        (Limit::Conflicts, "raise `--conflicts`"),
        (Limit::Time, "raise `--time-limit`, or leave it out"),
        (Limit::Incomplete, "use another `--engine`"),
        (Limit::Solver, "use another `--solver`"),
        (Limit::Frames, "raise `--frames`, though a fault may have no test of any length"),
    ];
    if aborted > 0 {
        // In time, a later search might have settled what an earlier one gave up.
        let is_met = |limit| {
            if is_late { limit == Limit::Time } else { coverage.verdicts.raw.contains(&Verdict::Aborted(limit)) }
        };
        let met = remedies.iter().filter(|&&(limit, _)| is_met(limit));
        let remedy = met.map(|&(_, remedy)| remedy).collect::<Vec<&str>>().join("; ");
        let message = format!("the search gave up on {aborted} of the collapsed faults");
        session.report(Problem::warning("aborted", message, remedy));
    }
    let undecided = coverage.verdicts.iter().filter(|&&own| own == Verdict::Untestable(Blocker::Undecided)).count();
    if undecided > 0 {
        let message =
            format!("the search for a cause gave up on {undecided} untestable faults, which may be redundant");
        session.report(Problem::warning("undecided", message, "use `--engine auto` with no limit"));
    }
}
