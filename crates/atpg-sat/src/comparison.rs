//! The result of `compare`, and its table.

use crate::summary::seconds;
use crate::words::{grouped, quoted, wrote};
use crate::{Engine, Problem, Stopped, Summary, Work};
use serde::Serialize;
use std::fmt;
use std::time::Duration;

/// The result of [`crate::compare`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    pub(crate) format: u32,
    pub(crate) command: &'static str,
    /// For each circuit, a run of each engine.
    pub runs: Vec<EngineRun>,
    /// The faults for which one engine has a test, and another a proof that there is none.
    pub disagreements: usize,
    /// The files that were written.
    pub written: Vec<String>,
    /// The warnings, and the first disagreements as errors.
    pub problems: Vec<Problem>,
    /// The wall time.
    #[serde(serialize_with = "seconds")]
    pub seconds: Duration,
}

/// One engine's run on one circuit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EngineRun {
    /// What every command says.
    #[serde(flatten)]
    pub summary: Summary,
    /// The engine.
    pub engine: Engine,
    /// The work of its searches.
    #[serde(flatten)]
    pub work: Work,
    /// See [`crate::Tests::lower_bound`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<usize>,
    /// How many collapsed faults were settled after so many seconds.
    #[serde(skip)]
    pub(crate) curve: Vec<[f64; 2]>,
}

const COLUMNS: [&str; 13] = [
    "circuit",
    "engine",
    "faults",
    "detected",
    "redundant",
    "untestable",
    "aborted",
    "efficiency",
    "stopped",
    "backtracks",
    "conflicts",
    "seconds",
    "patterns",
];

/// The figures of one run, or the sums of an engine's. Faults are collapsed.
#[derive(Default)]
struct Row {
    counts: [usize; 5],
    /// The sum of the runs' efficiencies.
    efficiency: f64,
    runs: usize,
    stopped: Option<Stopped>,
    work: [Option<u64>; 2],
    seconds: f64,
    patterns: usize,
}

impl Row {
    fn add(mut self, EngineRun { summary: run, work, .. }: &EngineRun) -> Self {
        let faults = run.collapsed;
        let counts =
            [faults.total, faults.detected, faults.redundant, faults.untestable, faults.aborted + faults.undetected];
        self.counts.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        let work = [work.backtracks, work.conflicts];
        self.work.iter_mut().zip(work).for_each(|(sum, count)| *sum = count.map(|count| count + sum.unwrap_or(0)));
        self.efficiency += faults.efficiency();
        Self {
            runs: self.runs + 1,
            stopped: self.stopped.or(run.stopped),
            seconds: self.seconds + run.seconds.as_secs_f64(),
            patterns: self.patterns + run.patterns,
            ..self
        }
    }

    fn cells(&self, circuit: String, engine: &str, number: fn(usize) -> String) -> Vec<String> {
        let mut cells = vec![circuit, engine.to_owned()];
        cells.extend(self.counts.map(number));
        // Rounded down, so that 100 means all.
        cells.push(format!("{:.2}", ((100.0 * self.efficiency).round() / self.runs as f64).floor() / 100.0));
        cells.push(self.stopped.map_or("", Stopped::name).to_owned());
        cells.extend(self.work.map(|count| count.map(|count| number(count as usize)).unwrap_or_default()));
        cells.extend([format!("{:.4}", self.seconds), number(self.patterns)]);
        cells
    }
}

fn rows(runs: &[EngineRun], number: fn(usize) -> String) -> Vec<Vec<String>> {
    let row =
        |run: &EngineRun| Row::default().add(run).cells(quoted(&run.summary.circuit.name), run.engine.name(), number);
    std::iter::once(COLUMNS.map(str::to_owned).to_vec()).chain(runs.iter().map(row)).collect()
}

impl Comparison {
    /// The table as CSV.
    pub fn to_csv(&self) -> String {
        let mut table = csv::Writer::from_writer(Vec::new());
        let written = rows(&self.runs, |number| number.to_string()).iter().try_for_each(|row| table.write_record(row));
        let text = written.ok().and_then(|()| String::from_utf8(table.into_inner().ok()?).ok());
        text.expect("writing text to memory does not fail")
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", text(self), wrote(&self.written))
    }
}

pub(crate) fn text(Comparison { runs, disagreements, .. }: &Comparison) -> String {
    let mut rows = rows(runs, grouped);
    let engines = 1 + runs.iter().skip(1).take_while(|run| run.engine != runs[0].engine).count();
    if runs.len() > engines {
        rows.push(Vec::new());
        for (first, run) in runs[..engines].iter().enumerate() {
            let sums = runs[first..].iter().step_by(engines).fold(Row::default(), Row::add);
            rows.push(sums.cells("all".to_owned(), run.engine.name(), grouped));
        }
    }
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..COLUMNS.len()).map(width).collect();
    let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
        if column < 2 { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
    };
    let mut lines: Vec<String> = rows
        .iter()
        .map(|row| row.iter().zip(&widths).enumerate().map(cell).collect::<Vec<String>>().join("  "))
        .collect();
    let mean = if runs.len() > engines { " An efficiency over all circuits is their mean." } else { "" };
    lines.push(format!("\nFaults are collapsed.{mean}"));
    lines.extend(
        runs.iter()
            .any(|run| run.summary.stopped.is_some())
            .then(|| "What a stopped run did not reach is counted as aborted.".to_owned()),
    );
    lines.push(match disagreements {
        0 => "No engine has a test for a fault that another proves to have none.".to_owned(),
        &count => format!("THE ENGINES DISAGREE on {} of the faults.", grouped(count)),
    });
    lines.join("\n") + "\n"
}
