//! `atpg-sat compare`.

use super::args::Compare;
use super::claims::Claims;
use super::console::Meter;
use super::options::Netlist;
use super::report::{self, Curve};
use super::session::Session;
use super::summary::{self, Summary};
use super::table::{self, TableFormat};
use crate::task::Task;
use crate::{Circuit, Coverage, Engine, GenerateOptions};
use atpg_sat_flow::{CLASSIC_BACKTRACKS, Progress, Stages};
use atpg_sat_formats::{FileKind, OutputFile, Staged};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Claim, Problem, Problems, Verdict};
use index_vec::IndexVec;
use serde::Serialize;
use std::cell::RefCell;
use std::time::{Duration, Instant};

/// What `compare` prints.
#[derive(Debug, Serialize)]
pub(super) struct Comparison {
    format: u32,
    command: &'static str,
    pub(super) runs: Vec<Summary>,
    pub(super) disagreements: usize,
    pub(super) written: Vec<String>,
    pub(super) problems: Vec<Problem>,
    #[serde(serialize_with = "summary::seconds")]
    seconds: Duration,
}

pub(super) fn run(args: &Compare, mut session: Session) -> Result<Comparison, Vec<Problem>> {
    let start = Instant::now();
    let engines: Vec<Engine> = args
        .engines
        .iter()
        .enumerate()
        .filter(|&(at, engine)| !args.engines[..at].contains(engine))
        .map(|(_, &engine)| engine)
        .collect();
    let common = GenerateOptions { effort: args.effort, ..args.phases.options(args.limits.options(session.common)) };
    let resolved = session.resolve(&common)?;
    session.warn_of_idle_limits(&engines, &resolved);
    let netlists: Vec<Netlist> =
        args.circuits.iter().map(|path| Netlist { circuit: path.clone(), design: args.design.clone() }).collect();
    let mut load = |netlist: &Netlist| {
        let placed = |own: Problem| if own.file.is_some() { own } else { own.in_file(netlist.circuit.display()) };
        // Each circuit has the whole time limit for its set-up, as each engine has for its run.
        session.resolve(&common)?;
        session.load(netlist).map_err(|problems| problems.into_iter().map(placed).collect())
    };
    let circuits = netlists.iter().map(&mut load).collect::<Result<Vec<Circuit>, Vec<Problem>>>()?;
    let mut claims = Claims::new(&netlists[0], circuits[0].design(), None);
    netlists.iter().zip(&circuits).for_each(|(netlist, circuit)| claims.protect(netlist, circuit.design()));
    let outputs =
        args.output.iter().map(|path| Ok((TableFormat::of(path)?, claims.other(path, FileKind::Comparison)?)));
    let outputs = outputs.collect::<Result<Vec<(TableFormat, OutputFile)>, Problem>>()?;

    let (page, mut curves) = (claims.report(args.report.as_deref())?, Vec::new());
    let (mut runs, mut disagreements, mut named) = (Vec::new(), 0, Problems::default());
    for (netlist, circuit) in netlists.iter().zip(&circuits) {
        let mut verdicts = Vec::new();
        for &engine in &engines {
            // The classic engines all get one limit, so that the table is fair.
            let backtracks = common.backtracks.or((engine != Engine::Auto).then_some(CLASSIC_BACKTRACKS));
            let (summary, own, curve) =
                measure(circuit, &GenerateOptions { engine, backtracks, ..common.clone() }, &session)?;
            runs.push(summary);
            curves.push(curve);
            verdicts.push((engine.name(), own));
        }
        for (class, cause) in contradictions(&verdicts) {
            let fault = circuit.class_name(class);
            let message = format!("the engines disagree on {}: {cause}", Problem::quote(&fault));
            let remedy = "one of them is wrong; please report it, with the netlist and this command";
            named.push(Problem::error("disagreement", message, remedy).in_file(netlist.circuit.display()));
            disagreements += 1;
        }
    }
    named.into_found().into_iter().for_each(|problem| session.report(problem));

    let written =
        outputs.iter().map(|(_, file)| file).chain(&page).map(|file| file.path().display().to_string()).collect();
    let (command, problems) = (session.command, session.into_problems());
    let comparison = Comparison {
        format: summary::FORMAT,
        command,
        runs,
        disagreements,
        written,
        problems,
        seconds: start.elapsed(),
    };
    let staged = outputs
        .iter()
        .map(|(format, file)| file.stage(|out| out.write_all(table::render(*format, &comparison).as_bytes())));
    let staged = staged.chain(
        page.iter().map(|file| file.stage(|out| report::write_comparison(out, &comparison, engines.len(), &curves))),
    );
    Staged::commit_all(staged.collect::<Result<_, Problem>>()?)?;
    Ok(comparison)
}

/// One engine's run, with a time limit of its own. The curve is the faults that were settled by each time.
fn measure(
    circuit: &Circuit,
    options: &GenerateOptions,
    session: &Session,
) -> Result<(Summary, IndexVec<FaultId, Verdict>, Curve), Problem> {
    let (start, mut stages, meter) = (Instant::now(), Stages::default(), Meter::new(session.common));
    let (resolved, points) = (session.resolve(options)?, RefCell::new(vec![[0.0; 2]]));
    let progress = |progress: Progress| {
        points.borrow_mut().push([start.elapsed().as_secs_f64(), progress.done as f64]);
        meter.show(progress);
    };
    let task = Task::new(circuit, &progress, &mut stages);
    let mut classified = task.classify(&resolved, &mut stages);
    let mut curve = points.take();
    let settled = classified.verdicts().iter().filter(|own| !matches!(own, Verdict::Aborted(_) | Verdict::Undetected));
    curve.push([start.elapsed().as_secs_f64(), settled.count() as f64]);
    // Without scan, a first search under full scan has settled faults that are then open again.
    (1..curve.len()).rev().for_each(|later| curve[later - 1][1] = curve[later - 1][1].min(curve[later][1]));
    // Without dropping, an engine gets no credit for a fault that it gave up and another's test detects.
    let (own, work) = ((!options.fault_dropping).then(|| classified.verdicts().clone()), classified.work());
    let (set, _) = task.conclude(classified, &resolved, &mut stages);
    let coverage = Coverage::new(circuit, own.unwrap_or(set.verdicts));
    let summary = Summary {
        engine: Some(options.engine.name()),
        work: Some(work.into()),
        lower_bound: set.lower_bound,
        stopped: (set.is_late || resolved.is_out_of_time()).then_some("time-limit"),
        seconds: start.elapsed(),
        stages,
        ..Summary::new(
            session.command,
            circuit.design(),
            circuit.setup(),
            coverage.counts(),
            coverage.collapsed_counts(),
            set.patterns.numbers.len(),
        )
    };
    log::info!("{}, {}: {:.3} s", summary.circuit.name, options.engine.name(), summary.seconds.as_secs_f64());
    Ok((summary, coverage.verdicts, curve))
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
