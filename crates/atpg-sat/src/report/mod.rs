//! The report: one HTML file that needs no other.

mod chart;
mod faults;
mod modules;
mod page;

use crate::words::grouped;
use crate::{Class, Comparison, Coverage, EngineRun, Losses, Summary};
use atpg_sat_netlist::Problem;
use chart::{Chart, Curve};
use page::{Cell, Page};
use std::io::{self, Write};

/// The most points of a curve.
const POINTS: usize = 400;

fn percent(share: f64) -> String {
    format!("{share:.2}%")
}

/// The test coverage after each number of patterns. The early ones, where it is steep, are all there.
fn coverage_curve(summary: &Summary, coverage: &Coverage) -> Curve {
    let map = &coverage.circuit.lowering().map;
    let found = coverage
        .verdicts
        .iter_enumerated()
        .filter_map(|(class, verdict)| Some((verdict.pattern()? + 1, map.size(class))));
    let mut found: Vec<(usize, usize)> = found.collect();
    found.sort_unstable();
    let (relevant, step) = ((summary.faults.total - summary.faults.redundant).max(1), summary.patterns / POINTS + 1);
    let (mut curve, mut sum) = (vec![[0.0; 2]], 0);
    let place = |patterns: usize| {
        if patterns < POINTS { patterns } else { patterns.next_multiple_of(step).min(summary.patterns) }
    };
    for same in found.chunk_by(|a, b| place(a.0) == place(b.0)) {
        sum += same.iter().map(|&(_, faults)| faults).sum::<usize>();
        curve.push([place(same[0].0) as f64, 100.0 * sum as f64 / relevant as f64]);
    }
    curve.push([summary.patterns as f64, curve[curve.len() - 1][1]]);
    curve
}

fn classes(page: &mut Page, summary: &Summary) {
    let counts = summary.faults.rows().zip(summary.collapsed.rows()).filter(|&((_, faults), _)| faults > 0);
    let row = |((class, faults), (_, collapsed)): ((Class, usize), (Class, usize))| {
        let share = crate::counts::percent(faults, summary.faults.total);
        vec![Cell::text(class.name()), Cell::Count(faults), Cell::Count(collapsed), Cell::Share(share)]
    };
    page.section("Classes");
    page.table("classes", &["Class", "Faults", "Collapsed", "Share"], counts.map(row));
}

fn losses(page: &mut Page, summary: &Summary, losses: &Losses) {
    let row = |cause: String, faults: usize| {
        vec![Cell::Text(cause), Cell::Count(faults), Cell::Share(crate::counts::percent(faults, summary.faults.total))]
    };
    let causes = losses.causes.iter().map(|loss| row(loss.description(), loss.faults));
    page.section("Coverage lost");
    let total = row("Total".to_owned(), losses.faults);
    page.table("losses", &["Lost to", "Faults", "Share"], causes.chain([total]));
}

/// Warnings of one kind share a fold, and those that cost coverage come first.
fn warnings(page: &mut Page, problems: &[crate::Problem]) {
    let problems: Vec<Problem> = problems.iter().map(|problem| problem.0.clone()).collect();
    let row = |problem: &&Problem| {
        let place: Vec<String> =
            problem.file.iter().cloned().chain(problem.line.map(|line| line.to_string())).collect();
        [problem.code, &place.join(":"), &problem.message, &problem.remedy].map(Cell::text).into()
    };
    page.section("Warnings");
    if problems.is_empty() {
        page.note("None.");
    }
    for group in Problem::grouped(&problems) {
        let total = Problem::total(group.iter().copied());
        page.fold(&format!("{} ({}): {}", group[0].code, grouped(total), group[0].message), |page| {
            page.table("warnings", &["Code", "Place", "Finding", "Remedy"], group.iter().map(row));
            if total > group.len() {
                page.note(&format!("{} more are not shown.", grouped(total - group.len())));
            }
        });
    }
}

/// The report of a command that classifies faults. Each detection must be by the first pattern that makes it.
pub(crate) fn write_test(
    out: &mut dyn Write,
    summary: &Summary,
    lost: Option<&Losses>,
    coverage: &Coverage,
) -> io::Result<()> {
    let mut page = Page::new(&summary.circuit.name, summary.command);
    summary.heading().iter().filter(|line| !line.is_empty()).for_each(|line| page.note(line));
    summary.stopped.inspect(|_| page.note("The run was stopped early."));
    let tested = [
        ("test coverage", percent(summary.test_coverage)),
        ("fault coverage", percent(summary.fault_coverage)),
        ("patterns", grouped(summary.patterns)),
    ];
    let efficiency = if summary.faults.untestable > 0 { "efficiency under this set-up" } else { "efficiency" };
    let always = [(efficiency, percent(summary.efficiency)), ("faults", grouped(summary.faults.total))];
    page.figures(tested.into_iter().filter(|_| summary.command != "redundant").chain(always));
    lost.filter(|lost| lost.faults > 0).inspect(|lost| losses(&mut page, summary, lost));
    if summary.patterns > 0 {
        page.section("Coverage curve");
        let series = [("test coverage", &coverage_curve(summary, coverage))];
        page.chart(
            &Chart { axes: ["patterns", "test coverage, %"], top: 100.0, is_logarithmic: false, series: &series }
                .html(),
        );
    }
    classes(&mut page, summary);
    modules::add(&mut page, coverage);
    if !summary.chains.is_empty() {
        let row = |chain: &crate::ChainSize| {
            vec![Cell::text(&chain.input), Cell::text(&chain.output), Cell::Count(chain.length)]
        };
        page.section("Chains");
        page.table("chains", &["In", "Out", "Cells"], summary.chains.iter().map(row));
    }
    warnings(&mut page, &summary.problems);
    faults::add(&mut page, coverage)?;
    page.write(out)
}

/// The report of `compare`, whose every circuit has a run for each of so many engines.
pub(crate) fn write_comparison(out: &mut dyn Write, comparison: &Comparison, engines: usize) -> io::Result<()> {
    let mut page = Page::new("Engines side by side", "compare");
    for runs in comparison.runs.chunks(engines) {
        let series: Vec<(&str, &Curve)> = runs.iter().map(|run| (run.engine.name(), &run.curve)).collect();
        page.section(&runs[0].summary.circuit.name);
        let (axes, top) = (["seconds", "collapsed faults settled"], runs[0].summary.collapsed.total as f64);
        page.chart(&Chart { axes, top, is_logarithmic: true, series: &series }.html());
        let row = |EngineRun { summary: run, engine, .. }: &EngineRun| {
            let counts = &run.collapsed;
            let counts = [
                counts.detected,
                counts.redundant + counts.untestable,
                counts.aborted + counts.undetected,
                run.patterns,
            ];
            let seconds = Cell::Figure(format!("{:.3}", run.seconds.as_secs_f64()));
            [Cell::text(engine.name())].into_iter().chain(counts.map(Cell::Count)).chain([seconds]).collect()
        };
        page.table(
            "runs",
            &["Engine", "Detected", "No test", "Left open", "Patterns", "Seconds"],
            runs.iter().map(row),
        );
    }
    warnings(&mut page, &comparison.problems);
    page.write(out)
}
