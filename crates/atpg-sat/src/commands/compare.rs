//! `compare`.

use crate::error::Fallible;
use crate::options::options;
use crate::runs::claims::{Claims, names};
use crate::runs::task::Task;
use crate::session::{self, Session};
use crate::{
    Circuit, Comparison, Coverage, Effort, Engine, EngineRun, Error, GenerateOptions, JSON_FORMAT, Netlist, Solver,
    Summary, Work, comparison, report,
};
use atpg_sat_flow::{Progress, Stages};
use atpg_sat_formats::{FileKind, Staged};
use atpg_sat_generate::CLASSIC_BACKTRACKS;
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Claim, Problem, Problems, Verdict};
use index_vec::IndexVec;
use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

options! {
    /// The options of [`compare`]. The default `effort` is fast, the `time_limit` is for each run, and the `output` is the
    /// table, as `.csv`, `.json` or `.txt`.
    CompareOptions {
        effort: Effort = Effort::Fast, time_limit: Option<Duration>, solver: Solver, random_phase: bool,
        fault_dropping: bool, backtracks: Option<u64>, conflicts: Option<u64>, frames: Option<usize>,
        cycles: Option<usize>, seed: u64, output: Vec<PathBuf>, report: Option<PathBuf>,
    }
    /// The engines; by default all.
    engines: Vec<Engine> = Engine::NAMES.iter().map(|&(_, engine)| engine).collect(),
}

/// Runs the engines side by side on the same faults of each netlist.
pub fn compare(
    netlists: impl IntoIterator<Item = impl Into<Netlist>>,
    options: &CompareOptions,
) -> Result<Comparison, Error> {
    let netlists: Vec<Netlist> = netlists.into_iter().map(Into::into).collect();
    let mut engines = Vec::new();
    options.engines.iter().for_each(|&engine| engines.extend((!engines.contains(&engine)).then_some(engine)));
    session::run("compare", &options.shared(), |session, _| {
        if netlists.is_empty() || engines.is_empty() {
            return Err(Problem::error("usage", "there is nothing to compare", "give a netlist and an engine").into());
        }
        session.warn_of_idle_limits(&engines);
        let circuits =
            netlists.into_iter().map(|netlist| load(netlist, session)).collect::<Fallible<Vec<Circuit>>>()?;
        let mut claims = Claims::default();
        circuits.iter().for_each(|circuit| claims.protect(circuit.origin(), circuit.design()));
        let tables = options.output.iter().map(|path| Ok((renderer(path)?, claims.other(path, FileKind::Comparison)?)));
        let (tables, page) = (tables.collect::<Result<Vec<_>, Problem>>()?, claims.report(options.report.as_deref())?);

        let (mut runs, mut disagreements, mut named) = (Vec::new(), 0, Problems::default());
        for circuit in &circuits {
            let mut verdicts = Vec::new();
            for &engine in &engines {
                let (run, found) = measure(circuit, engine, session)?;
                runs.push(run);
                verdicts.push((engine.name(), found));
            }
            for (class, cause) in contradictions(&verdicts) {
                let message =
                    format!("the engines disagree on {}: {cause}", Problem::quote(&circuit.class_name(class)));
                let remedy = "one of them is wrong; please report it, with the netlist and this command";
                named.push(circuit.origin().place(Problem::error("disagreement", message, remedy)));
                disagreements += 1;
            }
        }
        session.report_all(named.into_found());

        let written = names(tables.iter().map(|(_, file)| file).chain(&page));
        let (command, problems, seconds) = (session.command, session.problems(), session.start.elapsed());
        let result = Comparison { format: JSON_FORMAT, command, runs, disagreements, written, problems, seconds };
        let tables = tables.iter().map(|(render, file)| file.stage(|out| out.write_all(render(&result).as_bytes())));
        let page = page.iter().map(|file| file.stage(|out| report::write_comparison(out, &result, engines.len())));
        Staged::commit_all(tables.chain(page).collect::<Result<_, Problem>>()?)?;
        Ok(result)
    })
}

/// What makes the text of a table's file.
fn renderer(path: &Path) -> Result<fn(&Comparison) -> String, Problem> {
    match path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase().as_str() {
        "txt" => Ok(comparison::text),
        "csv" => Ok(Comparison::to_csv),
        "json" => Ok(|comparison| serde_json::to_string(comparison).expect("every key is a string") + "\n"),
        _ => {
            let (message, remedy) =
                ("the extension names no format of a table", "end the name in `.csv`, `.json` or `.txt`");
            Err(Problem::error("output-format", message, remedy).in_file(path.display()))
        }
    }
}

/// Each circuit has the whole time limit for its set-up, as each engine has for its run.
fn load(netlist: Netlist, session: &mut Session) -> Fallible<Circuit> {
    session.last_call = session.given.resolve(Instant::now())?.last_call();
    session.start_from(&netlist.design, &netlist.origin);
    let origin = netlist.origin.clone();
    let circuit = netlist.settle(session).inspect(|circuit| session.introduce(circuit));
    circuit.map_err(|problems| problems.into_iter().map(|problem| origin.place(problem)).collect())
}

/// One engine's run, with a time limit of its own.
fn measure(
    circuit: &Circuit,
    engine: Engine,
    session: &Session,
) -> Result<(EngineRun, IndexVec<FaultId, Verdict>), Problem> {
    // The classic engines all get one limit, so that the table is fair.
    let backtracks = session.given.backtracks.or((engine != Engine::Auto).then_some(CLASSIC_BACKTRACKS));
    let (start, mut stages, show) = (Instant::now(), Stages::default(), session.progress());
    let options = GenerateOptions { engine, backtracks, ..session.given.clone() }.resolve(start)?;
    let points = RefCell::new(vec![[0.0; 2]]);
    let progress = |progress: Progress| {
        points.borrow_mut().push([start.elapsed().as_secs_f64(), progress.done as f64]);
        show(progress);
    };
    let task = Task::new(circuit.target(), &progress, &mut stages);
    let found = task.classify(&options, &mut stages);
    let (mut curve, verdicts) = (points.take(), &found.classes.verdicts);
    let settled = verdicts.iter().filter(|verdict| !matches!(verdict, Verdict::Aborted(_) | Verdict::Undetected));
    curve.push([start.elapsed().as_secs_f64(), settled.count() as f64]);
    // Without scan, a first search under full scan has settled faults that are then open again.
    (1..curve.len()).rev().for_each(|later| curve[later - 1][1] = curve[later - 1][1].min(curve[later][1]));
    // Without dropping, an engine gets no credit for a fault that it gave up and another's test detects.
    let (searched, work) = ((!options.drop).then(|| verdicts.clone()), Work::of(found.work));
    let set = task.conclude(found, &options, &mut stages);
    let coverage = Coverage::new(circuit, searched.unwrap_or(set.verdicts));
    let counts = [coverage.counts(), coverage.collapsed_counts()];
    let head = Summary::new(session.command, circuit.design(), circuit.setup(), counts, set.patterns.numbers.len());
    let summary = Summary { stopped: session.stopped(set.is_late), seconds: start.elapsed(), stages: stages.0, ..head };
    log::info!("{}, {}: {:.3} s", summary.circuit.name, engine.name(), summary.seconds.as_secs_f64());
    Ok((EngineRun { summary, engine, work, lower_bound: set.lower_bound, curve }, coverage.verdicts))
}

/// The faults for which one engine has a test and another a proof that there is none.
fn contradictions(runs: &[(&str, IndexVec<FaultId, Verdict>)]) -> Vec<(FaultId, String)> {
    let contradiction = |class: FaultId| {
        let (tester, _) = runs.iter().find(|(_, verdicts)| verdicts[class].pattern().is_some())?;
        let (prover, claim) =
            runs.iter().find_map(|(name, verdicts)| Some((name, Claim::of(verdicts[class].class())?)))?;
        Some((class, format!("{tester} has a test, and {prover} calls it {}", claim.class().name())))
    };
    runs.first().into_iter().flat_map(|(_, verdicts)| verdicts.indices()).filter_map(contradiction).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use atpg_sat_netlist::{Blocker, Limit, Proof};
    use index_vec::index_vec;

    #[test]
    fn a_test_contradicts_a_proof_and_giving_up_contradicts_nothing() {
        let (test, none, held) =
            (Verdict::Detected(0), Verdict::Redundant(Proof::Sat), Verdict::Untestable(Blocker::Held));
        let open = Verdict::Aborted(Limit::Backtracks);
        let runs = [
            ("fan", index_vec![test, open, none, held, open, none]),
            ("sat", index_vec![test, test, test, test, none, held]),
        ];
        let expected = [(2, "redundant"), (3, "untestable")]
            .map(|(fault, class)| (FaultId::new(fault), format!("sat has a test, and fan calls it {class}")));
        assert_eq!(contradictions(&runs), expected);
    }
}
