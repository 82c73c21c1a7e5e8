//! Atalanta's pattern file, log, fault list and report.

use super::transcript::{Transcript, generate, run, single_steps};
use crate::options::options;
use crate::runs::claims::{Claims, names};
use crate::runs::task::first_detections;
use crate::session::Session;
use crate::{Circuit, Coverage, Error, Fill, Netlist, Summary};
use atpg_sat_flow::{self as flow, Effort};
use atpg_sat_formats::patterns::write_steps;
use atpg_sat_formats::{FileKind, Staged};
use atpg_sat_generate::cubes_of;
use atpg_sat_model::{Fault, FaultId};
use atpg_sat_netlist::{Class, LogicMatrix, Patterns, Site, Verdict};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

options! {
    /// The options of [`atalanta`].
    AtalantaOptions { fill: Fill, random_phase: bool, seed: u64 }
    /// Whether to spend no time on few patterns, as with `-N`.
    no_compaction: bool,
    /// Whether to write a test cube for each fault, as with `-Z`.
    cube_for_each: bool,
    /// Whether to write the ports' names and the responses too.
    full_layout: bool,
    /// The file for the log, as with `-l`.
    log: Option<PathBuf>,
    /// The file for the aborted faults, as with `-U`.
    list: Option<PathBuf>,
    /// Whether that lists the redundant faults too, as with `-v`.
    lists_redundant: bool,
}

fn spelled(rows: &LogicMatrix, row: usize) -> String {
    rows.row(row).map(|bit| bit.symbol().to_ascii_lowercase()).collect()
}

fn fault_name(circuit: &Circuit, class: FaultId) -> String {
    let (design, fault) = (circuit.design(), circuit.lowering().map.representative(class));
    let site = match fault.site {
        Site::Stem(net) => design.net_name(net).to_owned(),
        site => design.site_name(site),
    };
    format!("{site} /{}", u8::from(fault.value))
}

fn write_heading(out: &mut dyn Write, circuit: &Circuit) -> io::Result<()> {
    let path = circuit.origin().path.as_deref().unwrap_or(Path::new(circuit.name()));
    let [inputs, outputs, registers] = circuit.design().column_names();
    writeln!(out, "* Name of circuit:  {}", path.display().to_string().replace(['\n', '\r'], " "))?;
    for (title, names) in [("inputs :", inputs), ("outputs:", outputs)] {
        writeln!(out, "* Primary {title}\n  {} \n", [&names[..], &registers].concat().join(" "))?;
    }
    writeln!(out, "* Test patterns and fault free responses:\n")
}

/// A cube for each class that has a test, in their order. With no limit, only a search that is stopped misses one.
fn cubes(Coverage { circuit, verdicts, .. }: &Coverage, options: &flow::Options) -> Option<Patterns> {
    let lowering = circuit.lowering();
    let testable = lowering.faults.ids().filter(|&class| verdicts[class].pattern().is_some());
    let faults: Vec<Fault> = testable.map(|class| lowering.faults.get(class)).collect();
    let mut stimuli = LogicMatrix::new(lowering.model.inputs().len());
    for cube in cubes_of(&lowering.model, &faults, options) {
        stimuli.push(&cube?.to_stimulus(stimuli.width()));
    }
    Some(circuit.target().job(options, &|_| {}).respond(stimuli))
}

fn write_cubes(out: &mut dyn Write, coverage: &Coverage, cubes: &Patterns) -> io::Result<()> {
    let mut rows = 0..cubes.stimuli.rows();
    for (class, verdict) in coverage.verdicts.iter_enumerated() {
        writeln!(out, "{}", fault_name(&coverage.circuit, class))?;
        if let Some(row) = verdict.pattern().and_then(|_| rows.next()) {
            writeln!(out, "      1: {} {}", spelled(&cubes.stimuli, row), spelled(&cubes.responses, row))?;
        }
    }
    Ok(())
}

fn write_log(out: &mut dyn Write, rows: &Patterns, verdicts: &[Verdict], report: &str) -> io::Result<()> {
    let mut counts = vec![0; rows.stimuli.rows()];
    verdicts.iter().filter_map(|verdict| verdict.pattern()).for_each(|row| counts[row] += 1);
    writeln!(out, "* Number of faults detected by each test pattern:\n")?;
    for (row, count) in counts.into_iter().enumerate() {
        let [stimulus, response] = [&rows.stimuli, &rows.responses].map(|bits| spelled(bits, row));
        writeln!(out, "test {:4}: {stimulus} {response} {count:4} faults detected", row + 1)?;
    }
    write!(out, "\n{report}")
}

/// The lines that scripts look for, with Atalanta's labels.
fn report(coverage: &Coverage, patterns: usize, start: Instant) -> String {
    let (design, counts) = (coverage.circuit.design(), coverage.collapsed_counts());
    let coverage =
        (100_000 * counts.detected).checked_div(counts.total).map_or(100.0, |thousandths| thousandths as f64 / 1000.0);
    let rows = [
        ("Name of the circuit", crate::words::quoted(design.name())),
        ("Number of primary inputs", design.stimulus_width().to_string()),
        ("Number of primary outputs", design.response_width().to_string()),
        ("Number of gates", design.gate_count().to_string()),
        ("Level of the circuit", design.depth().to_string()),
        ("Number of test patterns after compaction", patterns.to_string()),
        ("Fault coverage", format!("{coverage:.3} %")),
        ("Number of collapsed faults", counts.total.to_string()),
        ("Number of identified redundant faults", (counts.redundant + counts.untestable).to_string()),
        ("Number of aborted faults", counts.aborted.to_string()),
        ("Total", format!("{:.3} Secs", start.elapsed().as_secs_f64())),
    ];
    rows.iter()
        .fold("Results of atpg-sat\n".to_owned(), |all, (label, value)| all + &format!("   {label:<42}: {value}\n"))
}

/// Generates tests, and writes them to a file in Atalanta's form.
pub fn atalanta(
    netlist: impl Into<Netlist>,
    test: impl AsRef<Path>,
    options: &AtalantaOptions,
) -> Result<Transcript, Error> {
    let path = test.as_ref();
    run(netlist.into(), &options.shared(), |circuit, session, limits| {
        let mut claims = Claims::of(circuit);
        let test = claims.other(path, FileKind::Patterns)?;
        let mut claim = |path: &Option<PathBuf>, kind| path.as_ref().map(|path| claims.other(path, kind)).transpose();
        let (log, list) = (claim(&options.log, FileKind::Log)?, claim(&options.list, FileKind::FaultList)?);

        let effort = if options.no_compaction || options.cube_for_each { Effort::Fast } else { Effort::Brisk };
        let limits = &flow::Options { effort, ..limits.clone() };
        let (rows, coverage) = generate(circuit, limits, session)?;
        let cubes =
            options.cube_for_each.then(|| cubes(&coverage, limits).ok_or_else(Session::interrupted)).transpose()?;
        let mut staged = vec![test.stage(|out| {
            if cubes.is_none() && !options.full_layout {
                return write_steps(out, single_steps(&rows.stimuli));
            }
            write_heading(out, circuit)?;
            let line =
                |row| writeln!(out, "{:4}: {} {}", row + 1, spelled(&rows.stimuli, row), spelled(&rows.responses, row));
            match &cubes {
                None => (0..rows.stimuli.rows()).try_for_each(line),
                Some(cubes) => write_cubes(out, &coverage, cubes),
            }
        })?];
        let count = cubes.as_ref().unwrap_or(&rows).stimuli.rows();
        let text = report(&coverage, count, session.start);
        if let Some(file) = &log {
            let first = first_detections(circuit.target(), &rows, &coverage.verdicts, limits);
            staged.push(file.stage(|out| write_log(out, &rows, &first.raw, &text))?);
        }
        if let Some(file) = &list {
            let is_wanted = |verdict: &Verdict| {
                verdict.class() == Class::Aborted || (options.lists_redundant && verdict.pattern().is_none())
            };
            let mut wanted = coverage.verdicts.iter_enumerated().filter(|(_, verdict)| is_wanted(verdict));
            staged.push(
                file.stage(|out| wanted.try_for_each(|(class, _)| writeln!(out, "{}", fault_name(circuit, class))))?,
            );
        }
        Staged::commit_all(staged)?;
        let written = names([&test].into_iter().chain(&log).chain(&list));
        Ok(Transcript { summary: Summary { written, ..session.summary(&coverage, count) }, text })
    })
}
