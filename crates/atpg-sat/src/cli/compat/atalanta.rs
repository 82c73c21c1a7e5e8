//! Atalanta's flags, and its pattern file, log, fault list and report.

use super::{load, single_steps, unsupported};
use crate::cli::session::Session;
use crate::{Circuit, Coverage, Tests};
use atpg_sat_flow::{self as flow, Effort, Fill, cubes_of};
use atpg_sat_formats::patterns::write_steps;
use atpg_sat_formats::{FileKind, OutputFile, Staged};
use atpg_sat_model::{Fault, FaultId};
use atpg_sat_netlist::{Class, Logic, LogicMatrix, Problem, Site, Verdict};
use clap::ArgAction;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(Debug, clap::Args)]
#[command(disable_help_flag = true, args_override_self = true)]
pub(in crate::cli) struct Args {
    /// The netlist. Its flip-flops, if any, are inputs and outputs
    #[arg(required_unless_present = "named")]
    circuit: Option<PathBuf>,
    /// The same
    #[arg(short = 'n', value_name = "CIRCUIT", conflicts_with = "circuit")]
    named: Option<PathBuf>,
    /// The file for the patterns [default: <circuit>.test in this folder]
    #[arg(short = 't', value_name = "FILE")]
    test: Option<PathBuf>,
    /// Write the ports' names and the responses too, as Atalanta does. Fault cannot read that
    #[arg(long)]
    full_layout: bool,
    /// Write a log, with the faults that each pattern is the first to detect
    #[arg(short = 'l', value_name = "FILE")]
    log: Option<PathBuf>,
    /// Target just the faults in this file
    #[arg(short = 'f', value_name = "FILE")]
    faults: Option<PathBuf>,
    /// Write the aborted faults to <circuit>.ufaults
    #[arg(short = 'u')]
    lists_aborted: bool,
    /// Write them to this file
    #[arg(short = 'U', value_name = "FILE")]
    list: Option<PathBuf>,
    /// List the redundant faults too
    #[arg(short = 'v')]
    lists_redundant: bool,
    /// The seed of all random bits
    #[arg(short = 's', value_name = "N", default_value_t = 1)]
    seed: u64,
    /// With 0, skip the random phase
    #[arg(short = 'r', value_name = "N")]
    random: Option<u64>,
    /// Spend no time on few patterns
    #[arg(short = 'N')]
    is_plain: bool,
    /// Fill the bits that no fault needs with 0
    #[arg(short = '0', overrides_with_all = ["ones", "unknowns", "any"])]
    zeros: bool,
    /// With 1
    #[arg(short = '1', overrides_with_all = ["unknowns", "any"])]
    ones: bool,
    /// With x
    #[arg(short = 'X', overrides_with = "any")]
    unknowns: bool,
    /// At random, as by default
    #[arg(short = 'R')]
    any: bool,
    /// Write a test cube for each fault, in the full layout
    #[arg(short = 'Z')]
    is_for_each: bool,
    /// With 1, the same
    #[arg(short = 'D', value_name = "N")]
    cubes: Option<u64>,
    /// Accepted, as are -B N, -c N, -H and -L. They tune Atalanta's own search
    #[arg(short = 'b', short_aliases = ['B', 'c'], value_name = "N")]
    limit: Option<u64>,
    #[arg(short = 'H', short_alias = 'L', hide = true)]
    method: bool,
    #[arg(short = 'A', hide = true)]
    all_tests: bool,
    #[arg(short = 'I', short_alias = 'd', hide = true)]
    old_format: bool,
    /// Print help
    #[arg(short = 'h', long, action = ArgAction::Help)]
    help: Option<bool>,
}

impl Args {
    fn options(&self) -> Result<flow::Options, Vec<Problem>> {
        if self.all_tests || self.cubes.is_some_and(|count| count != 1) {
            return Err(unsupported("more than one test for a fault (`-A`, `-D N`)", "`-D 1` writes one for each"));
        } else if self.old_format {
            return Err(unsupported("another netlist format (`-I`, `-d`)", "give the circuit as .bench"));
        }
        let levels = [(self.zeros, Logic::Zero), (self.ones, Logic::One), (self.unknowns, Logic::X)];
        Ok(flow::Options {
            effort: if self.is_plain { Effort::Fast } else { Effort::Brisk },
            fill: levels.into_iter().find(|own| own.0).map_or(Fill::Random, |own| Fill::With(own.1)),
            random: self.random != Some(0),
            seed: self.seed,
            ..flow::Options::default()
        })
    }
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

fn write_heading(out: &mut dyn Write, path: &Path, circuit: &Circuit) -> io::Result<()> {
    let [inputs, outputs, registers] = circuit.design().column_names();
    writeln!(out, "* Name of circuit:  {}", path.display().to_string().replace(['\n', '\r'], " "))?;
    for (title, names) in [("inputs :", inputs), ("outputs:", outputs)] {
        writeln!(out, "* Primary {title}\n  {} \n", [&names[..], &registers].concat().join(" "))?;
    }
    writeln!(out, "* Test patterns and fault free responses:\n")
}

/// A cube for each class that has a test, in their order.
fn cubes(tests: &Tests, options: &flow::Options) -> atpg_sat_netlist::Patterns {
    let (lowering, verdicts) = (tests.coverage.circuit.lowering(), &tests.coverage.verdicts);
    let testable = lowering.faults.ids().filter(|&class| verdicts[class].pattern().is_some());
    let faults: Vec<Fault> = testable.map(|class| lowering.faults.get(class)).collect();
    let mut stimuli = LogicMatrix::new(lowering.model.inputs().len());
    for cube in cubes_of(&lowering.model, &faults, options) {
        stimuli.push(&cube.expect("a search with no limit finds a test that exists").to_stimulus(stimuli.width()));
    }
    crate::task::job(&tests.coverage.circuit, options, &|_| {}).respond(stimuli)
}

fn write_cubes(out: &mut dyn Write, coverage: &Coverage, cubes: &atpg_sat_netlist::Patterns) -> io::Result<()> {
    let mut rows = 0..cubes.stimuli.rows();
    for (class, verdict) in coverage.verdicts.iter_enumerated() {
        writeln!(out, "{}", fault_name(&coverage.circuit, class))?;
        if let Some(row) = verdict.pattern().and_then(|_| rows.next()) {
            writeln!(out, "      1: {} {}", spelled(&cubes.stimuli, row), spelled(&cubes.responses, row))?;
        }
    }
    Ok(())
}

fn write_log(out: &mut dyn Write, tests: &Tests, report: &str) -> io::Result<()> {
    let (rows, mut counts) = (&tests.patterns.rows, vec![0; tests.patterns.len()]);
    tests.coverage.verdicts.iter().filter_map(|own| own.pattern()).for_each(|row| counts[row] += 1);
    writeln!(out, "* Number of faults detected by each test pattern:\n")?;
    for (row, count) in counts.into_iter().enumerate() {
        let [stimulus, response] = [&rows.stimuli, &rows.responses].map(|own| spelled(own, row));
        writeln!(out, "test {:4}: {stimulus} {response} {count:4} faults detected", row + 1)?;
    }
    write!(out, "\n{report}")
}

/// The lines that scripts look for, with Atalanta's labels.
fn report(tests: &Tests, patterns: usize, start: Instant) -> String {
    let (design, counts) = (tests.coverage.circuit.design(), tests.coverage.collapsed_counts());
    let coverage = (100_000 * counts.detected).checked_div(counts.total).map_or(100.0, |own| own as f64 / 1000.0);
    let rows = [
        ("Name of the circuit", crate::cli::words::quoted(design.name())),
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

pub(super) fn run(args: &Args, mut session: Session) -> Result<String, Vec<Problem>> {
    let (start, options) = (Instant::now(), args.options()?);
    let path = args.circuit.as_ref().or(args.named.as_ref()).expect("one of the two is required");
    let (circuit, mut claims) = load(path, args.faults.as_deref(), &mut session)?;
    let stem = path.file_name().unwrap_or_default().to_string_lossy().split('.').next().unwrap_or_default().to_owned();
    let usual = |given: &Option<PathBuf>, extension: &str| {
        given.clone().unwrap_or_else(|| format!("{stem}.{extension}").into())
    };
    let is_listed = args.lists_aborted || args.lists_redundant || args.list.is_some();
    let test = claims.other(&usual(&args.test, "test"), FileKind::Patterns)?;
    let mut optional = |path: Option<PathBuf>, kind| path.map(|path| claims.other(&path, kind)).transpose();
    let [log, list]: [Option<OutputFile>; 2] = [
        optional(args.log.clone(), FileKind::Log)?,
        optional(is_listed.then(|| usual(&args.list, "ufaults")), FileKind::FaultList)?,
    ];

    let is_for_each = args.is_for_each || args.cubes.is_some();
    let options = flow::Options { effort: if is_for_each { Effort::Fast } else { options.effort }, ..options };
    let mut tests = Tests::generate(&circuit, &options, &mut session.stages);
    let cubes = is_for_each.then(|| cubes(&tests, &options));
    let rows = &tests.patterns.rows;
    let mut staged = vec![test.stage(|out| {
        if cubes.is_none() && !args.full_layout {
            return write_steps(out, single_steps(&rows.stimuli));
        }
        write_heading(out, path, &circuit)?;
        let line =
            |row| writeln!(out, "{:4}: {} {}", row + 1, spelled(&rows.stimuli, row), spelled(&rows.responses, row));
        match &cubes {
            None => (0..rows.stimuli.rows()).try_for_each(line),
            Some(cubes) => write_cubes(out, &tests.coverage, cubes),
        }
    })?];
    let report = report(&tests, cubes.as_ref().unwrap_or(rows).stimuli.rows(), start);
    if let Some(file) = &log {
        tests.coverage.verdicts = tests.first_detections(&options);
        staged.push(file.stage(|out| write_log(out, &tests, &report))?);
    }
    if let Some(file) = &list {
        let is_wanted =
            |own: &Verdict| own.class() == Class::Aborted || (args.lists_redundant && own.pattern().is_none());
        let mut wanted = tests.coverage.verdicts.iter_enumerated().filter(|(_, own)| is_wanted(own));
        staged.push(
            file.stage(|out| wanted.try_for_each(|(class, _)| writeln!(out, "{}", fault_name(&circuit, class))))?,
        );
    }
    Staged::commit_all(staged)?;
    Ok(report)
}
