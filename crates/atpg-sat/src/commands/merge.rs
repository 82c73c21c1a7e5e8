//! `merge`.

use crate::error::Fallible;
use crate::options::options;
use crate::runs::claims::Claims;
use crate::runs::classes::{Classes, refutation};
use crate::runs::outputs::Outputs;
use crate::runs::reworking::{Aim, rework};
use crate::runs::task::take_over;
use crate::session::{self, Session};
use crate::waveform;
use crate::{Circuit, Coverage, Effort, Error, Fill, Netlist, Reworked, Tests};
use atpg_sat_formats::PatternSource;
use atpg_sat_formats::{Source, faults, partial};
use atpg_sat_netlist::{self as netlist, LogicMatrix, Problem, Schedule, Severity, Verdict};
use std::path::{Path, PathBuf};
use std::time::Duration;

options! {
    /// The options of [`merge`].
    MergeOptions {
        effort: Effort, fill: Fill, time_limit: Option<Duration>, seed: u64, output: Vec<PathBuf>,
        default_output: bool, faults: Option<PathBuf>, faults_format: crate::FaultFormat,
        report: Option<PathBuf>, classes: Vec<PathBuf>,
        min_coverage: Option<f64>, process_yield: Option<f64>, proofs: Option<PathBuf>,
        max_patterns: Option<usize>,
    }
}

/// The patterns of a shard, unless it was made for another circuit or set-up.
fn read(source: &PatternSource, circuit: &Circuit) -> Result<netlist::Patterns, Problem> {
    let (design, file) =
        (circuit.design(), waveform::refuse(source.read(circuit.design(), circuit.setup())?, &source.source.name)?);
    let is_stamped = source.source.text().contains("setup-hash");
    let holds: Vec<(&str, bool)> = circuit.setup().holds(design).collect();
    let has_other_holds = circuit.protocol().is_none()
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
    let target = circuit.target();
    let mut parts: Vec<LogicMatrix> = Vec::new();
    for chain_test in shards.iter().map(|shard| shard.stimuli.select(0..shard.chain_tests)) {
        parts.extend((!parts.contains(&chain_test)).then_some(chain_test));
    }
    let count = parts.iter().map(LogicMatrix::rows).sum();
    let mut all = netlist::Patterns { chain_tests: count, ..target.patterns_of(Schedule::SINGLE, &parts) };
    for shard in shards {
        match circuit.is_sequential() {
            true => all.append(&target.patterns_of(Schedule::SINGLE, &shard.sequences())),
            false => all.append(&shard.select(shard.chain_tests..shard.stimuli.rows())),
        }
    }
    all
}

/// The files of patterns and the fault lists. The first patterns complete the netlist's options.
fn open(netlist: &mut Netlist, files: &[&Path], session: &mut Session) -> Fallible<(Vec<PatternSource>, Vec<Source>)> {
    let (mut sources, mut lists) = (Vec::new(), Vec::new());
    for path in files {
        let source = session.stages.time("read", || Source::read(path))?;
        if source.text().trim_start_matches(['"', ' ']).starts_with("# atpg-sat faults") {
            lists.push(source);
        } else {
            lists.extend(partial::fault_list(&source));
            sources.push(netlist.open(source, session)?);
        }
    }
    for path in &session.given.classes {
        lists.push(session.stages.time("read", || Source::read(path))?);
    }
    let no_patterns = || Problem::error("usage", "all the files are fault lists", "give the shards' patterns too");
    netlist.adopt_patterns(sources.first().ok_or_else(no_patterns)?)?;
    sources.iter().for_each(|source| netlist.keep_exceptions(&source.stated.settings.exceptions));
    netlist.origin.listed_model = lists.first().map(faults::fault_model).transpose()?.flatten();
    Ok((sources, lists))
}

/// Makes one test set of the shards' pattern files or `.partial` files, which supply the set-up. A fault list among
/// them counts as one of `classes`.
pub fn merge(
    netlist: impl Into<Netlist>,
    patterns: &[impl AsRef<Path>],
    options: &MergeOptions,
) -> Result<Reworked, Error> {
    let (mut netlist, files) = (netlist.into(), patterns.iter().map(AsRef::as_ref).collect::<Vec<&Path>>());
    session::run("merge", &options.shared(), |session, limits| {
        session.start_from(&netlist.design, &netlist.origin);
        let (sources, lists) = open(&mut netlist, &files, session)?;
        let circuit = &netlist.settle(session)?;
        session.introduce(circuit);
        let (target, mut claims) = (circuit.target(), Claims::of(circuit));
        claims.keep(&files);
        claims.keep(&options.classes);
        let paths = session.given.output_or(format!("{}.merge.pat", circuit.name()));
        let outputs = Outputs::claim(claims, circuit, &paths, None, session.given)?;

        let shards = sources.into_iter().map(|source| session.stages.time("read", || read(&source, circuit)));
        let (mut shards, mut classes) = (shards.collect::<Result<Vec<_>, Problem>>()?, Classes::default());
        for list in lists {
            classes.add(&list, circuit)?.map_or(Ok(()), Err)?;
        }
        shards.push(classes.search_doubted(circuit, limits, session));
        let (given, mut listed) = (joined(circuit, &shards), classes.verdicts);

        // A class counts only with its certificate, and compaction would take all of a limited time.
        let mut verdicts = Coverage::unknown(circuit).verdicts;
        listed.iter().for_each(|(&class, &verdict)| verdicts[class] = verdict);
        let certified = outputs.certify(circuit, &mut verdicts, &limits.in_half_the_time(), session)?;
        listed.iter_mut().for_each(|(&class, verdict)| *verdict = verdicts[class]);

        let mut set = rework(target, &given, Aim::Patterns, limits, session).set;
        set.is_late |= certified.as_ref().is_some_and(|certified| certified.is_late);
        take_over(target, &listed, &mut set, limits);
        session.report_all(refutation(circuit, &listed, &set.verdicts));
        let is_missing = |class: &_| set.verdicts[*class] == Verdict::Undetected && !listed.contains_key(class);
        if let missing @ 1.. = set.verdicts.indices().filter(is_missing).count() {
            let message = format!("{missing} of the collapsed faults are neither detected nor in a fault list");
            let remedy = "give every shard's patterns, and with `--classes` every shard's fault list";
            session.report(Problem::warning(
                "undetected",
                message,
                if set.is_late { "raise `--time-limit`" } else { remedy },
            ));
        }
        let mut tests = Tests::new(circuit, set, limits, session);
        outputs.deliver(&mut tests, certified, limits)?;
        let (patterns_before, (mismatches, sequences_before, transitions_before, covering, savings)) =
            (given.stimuli.rows(), Default::default());
        Ok(Reworked { tests, patterns_before, mismatches, sequences_before, transitions_before, covering, savings })
    })
}
