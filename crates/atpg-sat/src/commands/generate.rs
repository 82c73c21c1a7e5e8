//! `generate` and `redundant`.

use crate::error::Fallible;
use crate::evidence::Certified;
use crate::options::options;
use crate::pattern_files::most_cycles;
use crate::runs::checkpoint::Saver;
use crate::runs::claims::Claims;
use crate::runs::classes::{Classes, refutation};
use crate::runs::outputs::Outputs;
use crate::runs::resume::{Inherited, is_whole};
use crate::runs::stock::Stock;
use crate::runs::task::{Found, Prior, Task};
use crate::session::{self, Session};
use crate::target::Record;
use crate::words::{figure, listing};
use crate::{
    Circuit, Class, Coverage, Engine, Error, Event, GenerateOptions, Grading, Patterns, Solver, Summary, Tests,
};
use atpg_sat_flow::{self as flow, TestSet};
use atpg_sat_model::{FaultId, never_known};
use atpg_sat_netlist::{self as netlist, Blocker, Limit, Problem, Verdict};
use index_vec::IndexVec;
use serde::Serialize;
use std::fmt;
use std::mem::discriminant;
use std::path::PathBuf;
use std::time::Duration;

/// Finds a test for each fault or proves that it has none, and keeps few patterns.
///
/// If the token stops it before every fault has a class, it writes only its checkpoint, and gives the patterns so far.
pub fn generate(circuit: &Circuit, options: &GenerateOptions) -> Result<Tests, Error> {
    let options =
        &GenerateOptions { cycles: options.cycles.or(most_cycles(&options.output, circuit)), ..options.clone() };
    session::run("generate", options, |session, limits| {
        let shard = circuit.origin().options.shard.map(|(part, parts)| format!(".{part}-of-{parts}"));
        let paths = options.output_or(format!("{}{}.pat", circuit.name(), shard.unwrap_or_default()));
        let (target, (inherited, outputs)) = (circuit.target(), prepare(circuit, &paths, session)?);
        if options.dry_run {
            let none = Patterns::new(circuit, Stock::new(target).patterns(target));
            return Ok(Tests { dry_run: true, ..Tests::unfinished(none, Coverage::unknown(circuit), false, session) });
        }
        let (prior, saver) = take_up(circuit, &outputs, inherited, session)?;
        let (listed, progress) = (prior.classes.clone(), session.progress());
        let task = Task::new(target, &progress, &mut session.stages).resumed(prior, &saver);
        let Search { found, certified, is_late } = Search::run(circuit, &task, &outputs, &saver, limits, session)?;
        if is_late && options.control.stop.is_stopped() {
            let patterns = found.stock.patterns(target);
            let saved = save_interrupted(&saver, &patterns, session)?;
            let rows = target.grader(limits, Some(&[])).simulate(&patterns, Record::All).patterns;
            let coverage = Coverage::new(circuit, found.classes.verdicts);
            let mut tests = Tests::unfinished(Patterns::new(circuit, rows), coverage, true, session);
            tests.summary.written.extend(saved);
            return Ok(tests);
        }
        let mut set = task.conclude(found, limits, &mut session.stages);
        drop(task);
        set.is_late |= is_late;
        session.report_all(refutation(circuit, &listed, &set.verdicts));
        warn_of_aborted(&set.verdicts, set.is_late, session);
        warn_of_no_test(circuit, &set, session);
        let mut tests = Tests::new(circuit, set, limits, session);
        let outcome = outputs.deliver(&mut tests, certified, limits);
        tests.summary.written.extend(saver.close(outcome, is_late, || tests.patterns.rows.clone())?);
        Ok(tests)
    })
}

options! {
    /// The options of [`redundant`].
    RedundantOptions {
        time_limit: Option<Duration>, engine: Engine, solver: Solver, random_phase: bool, fault_dropping: bool,
        backtracks: Option<u64>, conflicts: Option<u64>, frames: Option<usize>, cycles: Option<usize>, seed: u64,
        faults: Option<PathBuf>, faults_format: crate::FaultFormat,
        report: Option<PathBuf>, proofs: Option<PathBuf>, classes: Vec<PathBuf>,
        resume: Option<Patterns>,
    }
}

/// The result of [`redundant`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Classification {
    /// What every command says.
    #[serde(flatten)]
    pub summary: Summary,
    /// Every fault's class. One that has a test is [`Class::Testable`].
    #[serde(skip)]
    pub coverage: Coverage,
    /// The losses, and the number of certificates.
    #[serde(flatten)]
    pub grading: Grading,
    /// The collapsed redundant faults, by name.
    pub redundant_faults: Vec<String>,
    /// Whether the time limit or the stop token ended the work.
    #[serde(skip)]
    pub timed_out: bool,
}

/// Finds the faults that have no test, and spends no time on a test set.
///
/// Any one redundant stuck-at fault's site may be tied to its stuck value. Doing so can make another
/// testable, so use [`crate::optimize`] to remove them all.
pub fn redundant(circuit: &Circuit, options: &RedundantOptions) -> Result<Classification, Error> {
    session::run("redundant", &options.shared(), |session, limits| {
        let (inherited, outputs) = prepare(circuit, &[], session)?;
        let ((prior, saver), progress) = (take_up(circuit, &outputs, inherited, session)?, session.progress());
        let task = Task::new(circuit.target(), &progress, &mut session.stages).resumed(prior, &saver);
        let Search { found, certified, is_late } = Search::run(circuit, &task, &outputs, &saver, limits, session)?;
        let coverage = Coverage::new(circuit, found.classes.without_tests());
        let sum_up =
            |session: &mut Session| Summary { stopped: session.stopped(is_late), ..session.summary(&coverage, 0) };
        let (mut summary, mut grading, saved);
        if is_late && options.control.stop.is_stopped() {
            saved = save_interrupted(&saver, &found.stock.patterns(circuit.target()), session)?;
            (grading, summary) = (Grading::default(), sum_up(session));
        } else {
            warn_of_aborted(&coverage.verdicts, is_late, session);
            (grading, summary) = (Grading::new(&coverage, true, session), sum_up(session));
            let outcome = outputs.write(None, &coverage, None, certified, &mut summary, &mut grading);
            saved = saver.close(outcome, is_late, || found.stock.patterns(circuit.target()))?;
        }
        summary.written.extend(saved);
        let redundant =
            coverage.verdicts.iter_enumerated().filter(|(_, verdict)| matches!(verdict, Verdict::Redundant(_)));
        let redundant_faults = redundant.map(|(class, _)| circuit.class_name(class)).collect();
        Ok(Classification { summary, coverage, grading, redundant_faults, timed_out: is_late })
    })
}

impl fmt::Display for Classification {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut lines = self.summary.classes(&[Class::Testable, Class::Redundant, Class::Aborted]);
        lines.extend(listing("redundant", &self.redundant_faults, "`--json` or `--faults FILE`"));
        lines.extend(self.grading.losses.iter().flat_map(|losses| losses.lines(self.summary.faults.total)));
        lines.extend(self.grading.certificates.map(|count| figure("certificates", count, "")));
        lines.extend(self.summary.closing(None));
        self.summary.display(&lines, f)
    }
}

/// What the options give of earlier runs' work, and the files that this run may write.
fn prepare(circuit: &Circuit, patterns: &[PathBuf], session: &mut Session) -> Fallible<(Inherited, Outputs)> {
    session.start_search(circuit)?;
    let (given, resumed, mut stock) = (session.given, session.given.resume.as_ref(), Stock::new(circuit.target()));
    if let Some(resumed) = resumed {
        resumed.fit(circuit)?;
        session.report_all(resumed.warnings.iter().cloned());
        stock.add(circuit.target(), &resumed.rows);
    }
    let classes = Classes::read(resumed.and_then(|resumed| resumed.classes.as_ref()), circuit, session)?;
    let mut claims = Claims::of(circuit);
    // A new list of all faults loses nothing of an old one, so a run may go on in place.
    claims.keep(given.classes.iter().filter(|&path| !(is_whole(circuit) && given.faults.as_ref() == Some(path))));
    Ok((Inherited { stock, classes }, Outputs::claim(claims, circuit, patterns, resumed, given)?))
}

/// Adds the work that a run with the same outputs has left, and sets out to keep this run's in the same way.
fn take_up<'a, 'b: 'a>(
    circuit: &'a Circuit,
    outputs: &Outputs,
    mut inherited: Inherited,
    session: &mut Session<'b>,
) -> Result<(Prior, Saver<'a>), Problem> {
    let file = inherited.find_checkpoint(circuit, outputs, session)?;
    session.tell_problems();
    let prior = Prior { stock: inherited.stock, classes: inherited.classes.into_proved() };
    let saver = Saver::new(circuit, session.control(), file, prior.classes.clone());
    Ok((prior, saver))
}

/// The classes, and their certificates if those were asked for.
struct Search<'a> {
    found: Found,
    certified: Option<Certified<'a>>,
    is_late: bool,
}

impl<'a> Search<'a> {
    fn run(
        circuit: &'a Circuit,
        task: &Task,
        outputs: &'a Outputs,
        saver: &Saver,
        limits: &flow::Options,
        session: &mut Session,
    ) -> Result<Self, Problem> {
        session.control().tell(Event::WorkIsKept);
        // A class counts only with its certificate, so those get half of a limited time.
        let searching = if outputs.proofs.is_some() { limits.in_half_the_time() } else { limits.clone() };
        let mut found = task.classify(&searching, &mut session.stages);
        saver.settle(&found.classes.verdicts);
        saver.offer(&found.stock);
        let is_late = searching.is_out_of_time();
        let certified = outputs.certify(circuit, &mut found.classes.verdicts, limits, session)?;
        Ok(Self { is_late: is_late || certified.as_ref().is_some_and(|done| done.is_late), found, certified })
    }
}

/// Saves the work, and leaves the outputs as they were. Gives the name of the file.
fn save_interrupted(
    saver: &Saver,
    patterns: &netlist::Patterns,
    session: &mut Session,
) -> Result<Option<String>, Problem> {
    let saved = saver.write(patterns)?;
    let remedy = match &saved {
        Some(name) => format!("the same command goes on from {}", Problem::quote(name)),
        None => "its work is kept only beside an output file".to_owned(),
    };
    session.report(Problem::warning("interrupted", "the run was interrupted before every fault had a class", remedy));
    Ok(saved)
}

fn warn_of_no_test(circuit: &Circuit, TestSet { patterns, verdicts, is_late, .. }: &TestSet, session: &mut Session) {
    if patterns.stimuli.rows() == patterns.chain_tests
        && verdicts.raw.contains(&Verdict::Untestable(Blocker::Constraint))
    {
        let message = "no pattern detects a fault and is sure to keep all three-state drivers from fighting";
        let remedy = "look for enables that come from a black box, a floating net or a held port";
        session.report(Problem::warning("contention", message, remedy));
    }
    if patterns.stimuli.rows() == 0 && circuit.is_sequential() && !is_late {
        let message = "no sequence was found that detects a fault, so there is no test";
        let remedy = "without a reset, the outputs may never leave X; `insert-scan` makes the design testable";
        session.report(Problem::warning("no-sequences", message, remedy));
    }
    let (design, Some(clocking)) = (circuit.design(), circuit.setup().clocking()) else { return };
    let unknown = never_known(&circuit.lowering().model, &[], &mut 0);
    let mut registers =
        unknown.iter().filter_map(|&pair| clocking.registers.get(pair)).map(|&at| &design.registers()[at]);
    if let Some(first) = registers.next() {
        let others =
            Some(registers.count()).filter(|&count| count > 0).map(|count| format!(", nor {count} other registers"));
        let message =
            format!("no sequence brings {} out of X{}", Problem::quote(&first.name), others.unwrap_or_default());
        let remedy =
            "the faults behind such a register have no test without scan; it needs a reset that acts in every state";
        session.report(design.at_cell(first.cell, Problem::warning("uninitialized", message, remedy)));
    }
}

fn warn_of_aborted(verdicts: &IndexVec<FaultId, Verdict>, is_late: bool, session: &mut Session) {
    let aborted = verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Aborted(_))).count();
    let remedies = [
        (Limit::Backtracks, "raise `--backtracks`, or use `--engine auto`"),
        (Limit::Conflicts, "raise `--conflicts`"),
        (Limit::Time, "raise `--time-limit`, or leave it out"),
        (Limit::Incomplete, "use another `--engine`"),
        (Limit::Solver, "use another `--solver`"),
        (Limit::Frames, "raise `--frames`, though a fault may have no test of any length"),
        (Limit::Cycles(0), "raise `--cycles`, though a fault may have no test of any length"),
    ];
    if aborted > 0 {
        // In time, a later search might have settled what an earlier one gave up.
        let is_at = |verdict: &Verdict, limit: &Limit| matches!(verdict, Verdict::Aborted(met) if discriminant(met) == discriminant(limit));
        let is_met =
            |limit| if is_late { limit == Limit::Time } else { verdicts.iter().any(|verdict| is_at(verdict, &limit)) };
        let met = remedies.iter().filter(|&&(limit, _)| is_met(limit));
        let remedy = met.map(|&(_, remedy)| remedy).collect::<Vec<&str>>().join("; ");
        let message = format!("the search gave up on {aborted} of the collapsed faults");
        session.report(Problem::warning("aborted", message, remedy));
    }
    let undecided = verdicts.iter().filter(|&&verdict| verdict == Verdict::Untestable(Blocker::Undecided)).count();
    if undecided > 0 {
        let message =
            format!("the search for a cause gave up on {undecided} untestable faults, which may be redundant");
        session.report(Problem::warning("undecided", message, "use `--engine auto` with no limit"));
    }
}
