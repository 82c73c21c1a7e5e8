//! The command line's grammar.

use crate::{Effort, Engine, Fill, GenerateOptions, LoadOptions, Pass, Scan, Solver};
use atpg_sat_netlist::take_quoted;
use atpg_sat_sim::Isa;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, ArgGroup, Args, Parser, Subcommand};
use std::path::PathBuf;
use std::time::Duration;

/// Stuck-at test generation: a test for every fault, or a proof that it has none.
#[derive(Debug, Parser)]
#[command(
    name = "atpg-sat",
    version,
    after_help = "Exit status: 0 done; 1 done, but a check failed; 2 bad usage or input."
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
    #[command(flatten)]
    pub(super) common: Common,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Classify every fault and write a compact test set
    Generate(Generate),
    /// Grade anyone's patterns and check their expected responses
    Simulate(Simulate),
    /// Show what was read, and what stands in the way of testing
    Check(Netlist),
    /// Show one fault's test cube and path, or why it has none
    Explain(Explain),
    /// Find fewer patterns that detect all that these do
    Compact(Compact),
    /// Turn the bits that no fault needs into X
    Relax(Relax),
    /// Find the smallest cube of a vector that gives some nets their values
    Justify(Justify),
    /// Find the redundant faults, with no test set
    Redundant(Redundant),
    /// Check patterns, certificates and a fault list, with code that the generator does not use
    Verify(Verify),
    /// Write a smaller circuit that is proved equivalent
    Optimize(Optimize),
    /// Run the engines side by side on the same faults
    Compare(Compare),
    /// Write the netlist or its patterns in another format, or models of its cells
    Convert(Convert),
}

impl Command {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Generate(_) => "generate",
            Self::Simulate(_) => "simulate",
            Self::Check(_) => "check",
            Self::Explain(_) => "explain",
            Self::Compact(_) => "compact",
            Self::Relax(_) => "relax",
            Self::Justify(_) => "justify",
            Self::Redundant(_) => "redundant",
            Self::Verify(_) => "verify",
            Self::Optimize(_) => "optimize",
            Self::Compare(_) => "compare",
            Self::Convert(_) => "convert",
        }
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Options of every command")]
pub(super) struct Common {
    /// Print the summary as one JSON object, and nothing else on standard output
    #[arg(long, global = true)]
    pub(super) json: bool,
    /// The seed of all random bits
    #[arg(long, global = true, value_name = "N", default_value_t = GenerateOptions::default().seed)]
    pub(super) seed: u64,
    /// Threads to work on; the result is the same [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(super) threads: Option<u16>,
    /// Vector instructions: portable, avx2 or avx512; the result is the same [default: the widest]
    #[arg(long, global = true, value_name = "SET", value_parser = instruction_set)]
    pub(super) simd: Option<Isa>,
    /// No progress bar, warnings or logs
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub(super) quiet: bool,
    /// Log each stage, or for `explain` each step of the search; twice, each round
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub(super) verbose: u8,
}

#[derive(Debug, Args)]
pub(super) struct Netlist {
    /// The netlist: Verilog, .bench, BLIF or AIGER, plain or gzipped
    pub(super) circuit: PathBuf,
    #[command(flatten)]
    pub(super) design: DesignArgs,
}

#[derive(Clone, Debug, Args)]
pub(super) struct DesignArgs {
    /// A Liberty file, or a Verilog or BLIF file with further modules; may repeat
    #[arg(long = "lib", value_name = "FILE", help_heading = DESIGN)]
    pub(super) libraries: Vec<PathBuf>,
    /// The top module [default: the one that no other uses]
    #[arg(long, value_name = "MODULE", help_heading = DESIGN)]
    top: Option<String>,
    /// Take a module's or cell's outputs as X; may repeat
    #[arg(long = "black-box", value_name = "MODULE", help_heading = DESIGN)]
    black_boxes: Vec<String>,
    /// Cut each combinational loop with X, in place of refusing it
    #[arg(long, help_heading = DESIGN)]
    cut_loops: bool,
    /// `full` makes each flip-flop an input and an output; `auto` does so unless there are scan cells
    #[arg(long, value_name = "MODE", default_value = "auto", help_heading = DESIGN, value_parser = one_of(&[("auto", Scan::Auto), ("full", Scan::Full)]))]
    scan: Scan,
    /// Keep an input at one value in every pattern; may repeat
    #[arg(long = "hold", value_name = "PORT=0|1", help_heading = DESIGN, value_parser = hold)]
    holds: Vec<(String, bool)>,
    /// Target, count and list just the faults in this file
    #[arg(long, value_name = "FILE", help_heading = DESIGN)]
    pub(super) only: Option<PathBuf>,
}

const DESIGN: &str = "Design and set-up";

impl Netlist {
    pub(super) fn options(&self) -> LoadOptions {
        let DesignArgs { libraries, top, black_boxes, cut_loops, scan, holds, only } = self.design.clone();
        LoadOptions { libraries, top, black_boxes, cut_loops, scan, holds, only }
    }
}

#[derive(Debug, Args)]
pub(super) struct Convert {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// Write the netlist, as .bench, .blif, .aig, .aag or .v; may repeat
    #[arg(short, long, value_name = "FILE", required_unless_present = "models")]
    pub(super) output: Vec<PathBuf>,
    /// Convert these patterns in place of the netlist, to .pat or .test
    #[arg(long, value_name = "FILE", requires = "output")]
    pub(super) patterns: Option<PathBuf>,
    /// Write Verilog simulation models of the netlist's cells
    #[arg(long, value_name = "FILE.v")]
    pub(super) models: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct Generate {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// Write the patterns, as .pat or .test; may repeat [default: <circuit>.pat in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) grading: Grading,
    #[command(flatten)]
    pub(super) effort: Exertion,
    /// What the bits that no fault needs become [default: random]
    #[arg(long, value_parser = one_of(FILLS))]
    pub(super) fill: Option<Fill>,
    #[command(flatten)]
    pub(super) targeting: Targeting,
}

#[derive(Debug, Args)]
pub(super) struct Redundant {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// Write the fault list
    #[arg(long, value_name = "FILE")]
    pub(super) faults: Option<PathBuf>,
    #[command(flatten)]
    pub(super) targeting: Targeting,
}

#[derive(Debug, Args)]
pub(super) struct Targeting {
    /// Write a certificate for each collapsed redundant or untestable fault to this folder
    #[arg(long, value_name = "DIR")]
    pub(super) proofs: Option<PathBuf>,
    #[command(flatten)]
    phases: Phases,
    #[command(flatten)]
    search: Search,
}

impl Targeting {
    pub(super) fn options(&self, common: &Common) -> GenerateOptions {
        self.phases.options(self.search.options(common))
    }
}

#[derive(Debug, Args)]
pub(super) struct Phases {
    #[command(flatten)]
    limit: TimeLimit,
    /// Skip the random phase
    #[arg(long)]
    no_random: bool,
    /// Search for every fault, even one that another fault's test detects
    #[arg(long)]
    no_drop: bool,
}

impl Phases {
    pub(super) fn options(&self, rest: GenerateOptions) -> GenerateOptions {
        GenerateOptions {
            time_limit: self.limit.time_limit,
            random_phase: !self.no_random,
            fault_dropping: !self.no_drop,
            ..rest
        }
    }
}

#[derive(Debug, Args)]
pub(super) struct Compare {
    /// The netlists: Verilog, .bench, BLIF or AIGER, plain or gzipped
    #[arg(required = true)]
    pub(super) circuits: Vec<PathBuf>,
    /// The engines, joined by commas. A time limit is for each run
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "auto,sat,podem,fan,d5,d9,split", value_parser = one_of(ENGINES))]
    pub(super) engines: Vec<Engine>,
    /// Write the table, as .csv, .json or .txt; may repeat
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    /// Print the table as CSV
    #[arg(long, conflicts_with = "json")]
    pub(super) csv: bool,
    /// How hard to work for a small result. Beyond `fast`, that work is not the engine's
    #[arg(long, default_value = "fast", value_parser = one_of(EFFORTS))]
    pub(super) effort: Effort,
    #[command(flatten)]
    pub(super) phases: Phases,
    #[command(flatten)]
    pub(super) design: DesignArgs,
    #[command(flatten)]
    pub(super) limits: Limits,
}

#[derive(Debug, Args)]
#[command(group = ArgGroup::new("evidence").required(true).multiple(true))]
pub(super) struct Verify {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// Replay these patterns, and check their expected responses
    #[arg(long, value_name = "FILE", group = "evidence")]
    pub(super) patterns: Option<PathBuf>,
    /// Check the certificates in this folder
    #[arg(long, value_name = "DIR", group = "evidence")]
    pub(super) proofs: Option<PathBuf>,
    /// Hold this fault list's classes against the patterns and certificates; may repeat
    #[arg(long, value_name = "FILE", group = "evidence")]
    pub(super) classes: Vec<PathBuf>,
    /// Exit with status 1 below this test coverage
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    pub(super) min_coverage: Option<f64>,
}

#[derive(Debug, Args)]
pub(super) struct Optimize {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// Write the netlist, as .bench, .blif, .aig, .aag or .v; may repeat [default: <circuit>.optimize.<format> in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    /// The passes, joined by commas; with all of them the circuit is also rewired [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(&[("redundancy", Pass::Redundancy), ("factor", Pass::Factor), ("substitute", Pass::Substitute)]))]
    pub(super) passes: Vec<Pass>,
    #[command(flatten)]
    pub(super) effort: Exertion,
    #[command(flatten)]
    pub(super) limit: TimeLimit,
    /// The SAT solver's conflicts for one fault [default: no limit]
    #[arg(long, value_name = "N")]
    pub(super) conflicts: Option<u64>,
}

#[derive(Debug, Args)]
pub(super) struct Exertion {
    /// How hard to work for a small result
    #[arg(long = "effort", value_name = "EFFORT", default_value = "normal", value_parser = one_of(EFFORTS))]
    pub(super) level: Effort,
}

#[derive(Debug, Args)]
pub(super) struct TimeLimit {
    /// Stop by then with a valid result
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(super) time_limit: Option<Duration>,
}

const EFFORTS: &[(&str, Effort)] = &[("fast", Effort::Fast), ("normal", Effort::Normal), ("max", Effort::Max)];

const FILLS: &[(&str, Fill)] =
    &[("random", Fill::Random), ("0", Fill::Zero), ("1", Fill::One), ("x", Fill::X), ("adjacent", Fill::Adjacent)];

#[derive(Debug, Args)]
pub(super) struct Rework {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// A pattern file: ours, or one of Atalanta, HOPE or quaigh
    pub(super) patterns: PathBuf,
    /// Write the patterns, as .pat or .test; may repeat [default: <circuit>.<command>.pat in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) grading: Grading,
    #[command(flatten)]
    pub(super) limit: TimeLimit,
}

#[derive(Debug, Args)]
pub(super) struct Compact {
    #[command(flatten)]
    pub(super) rework: Rework,
    #[command(flatten)]
    pub(super) effort: Exertion,
    /// What the bits that no fault needs become [default: random]
    #[arg(long, value_parser = one_of(FILLS))]
    pub(super) fill: Option<Fill>,
}

#[derive(Debug, Args)]
pub(super) struct Relax {
    #[command(flatten)]
    pub(super) rework: Rework,
    /// What the bits that no fault needs become [default: x]
    #[arg(long, value_parser = one_of(FILLS))]
    pub(super) fill: Option<Fill>,
}

#[derive(Debug, Args)]
pub(super) struct Justify {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// A 0, 1 or X for each input, then each flip-flop
    #[arg(long, value_name = "BITS", allow_hyphen_values = true)]
    pub(super) vector: String,
    /// The nets that must keep their values; may repeat
    #[arg(long = "line", value_name = "NET", required = true, num_args = 1..)]
    pub(super) lines: Vec<String>,
}

#[derive(Debug, Args)]
pub(super) struct Simulate {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// A pattern file: ours, or one of Atalanta, HOPE or quaigh
    #[arg(required_unless_present = "random", conflicts_with = "random")]
    pub(super) patterns: Option<PathBuf>,
    /// Simulate this many random patterns in place of a file
    #[arg(long, value_name = "N")]
    pub(super) random: Option<u32>,
    /// Write the patterns with the circuit's own responses, as .pat or .test; may repeat
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) grading: Grading,
}

#[derive(Debug, Args)]
pub(super) struct Explain {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// The fault's place: `net`, `net->gate`, `net->gate#2`, `net->`, `instance/pin` or a port. Quote it in a shell
    pub(super) site: String,
    /// The value at which it is stuck
    #[arg(value_name = "0|1", action = ArgAction::Set, hide_possible_values = true, value_parser = one_of(&[("0", false), ("1", true)]))]
    pub(super) value: bool,
    /// Write the fault's miter as DIMACS CNF: satisfiable just if there is a test
    #[arg(long, value_name = "FILE")]
    pub(super) dimacs: Option<PathBuf>,
    #[command(flatten)]
    pub(super) search: Search,
}

#[derive(Debug, Args)]
pub(super) struct Grading {
    /// Write the fault list
    #[arg(long, value_name = "FILE")]
    pub(super) faults: Option<PathBuf>,
    /// Exit with status 1 below this test coverage
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    pub(super) min_coverage: Option<f64>,
    /// Report the defect level for this yield
    #[arg(long = "yield", value_name = "PERCENT", value_parser = positive_percentage)]
    pub(super) process_yield: Option<f64>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Search")]
pub(super) struct Search {
    /// `auto` is PODEM with learning, then SAT; any other replaces both
    #[arg(long, default_value = "auto", value_parser = one_of(ENGINES))]
    pub(super) engine: Engine,
    #[command(flatten)]
    limits: Limits,
}

impl Search {
    pub(super) fn options(&self, common: &Common) -> GenerateOptions {
        GenerateOptions { engine: self.engine, ..self.limits.options(common) }
    }
}

const ENGINES: &[(&str, Engine)] = &[
    ("auto", Engine::Auto),
    ("sat", Engine::Sat),
    ("podem", Engine::Podem),
    ("fan", Engine::Fan),
    ("d5", Engine::D5),
    ("d9", Engine::D9),
    ("split", Engine::Split),
];

#[derive(Debug, Args)]
#[command(next_help_heading = "Search")]
pub(super) struct Limits {
    /// The embedded SAT solver
    #[arg(long, default_value = "batsat", value_parser = one_of(&[("batsat", Solver::Batsat), ("varisat", Solver::Varisat), ("splr", Solver::Splr)]))]
    solver: Solver,
    /// The backtracks of a search on the gates for one fault [default: a budget of work under `auto`, 50 for `--engine fan`, else 1000]
    #[arg(long, value_name = "N")]
    backtracks: Option<u64>,
    /// The SAT solver's conflicts for one fault; batsat only [default: no limit]
    #[arg(long, value_name = "N")]
    conflicts: Option<u64>,
}

impl Limits {
    pub(super) fn options(&self, common: &Common) -> GenerateOptions {
        let &Self { solver, backtracks, conflicts } = self;
        GenerateOptions { solver, backtracks, conflicts, seed: common.seed, ..GenerateOptions::default() }
    }
}

/// Names for the values of a library type, which is kept free of clap's traits.
fn one_of<T: Copy + Send + Sync + 'static>(choices: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(choices.iter().map(|(name, _)| PossibleValue::new(name)));
    names.try_map(|given: String| {
        choices.iter().find(|(name, _)| *name == given).map(|&(_, value)| value).ok_or("no such value")
    })
}

fn hold(text: &str) -> Result<(String, bool), &'static str> {
    match text.rsplit_once('=') {
        Some((port, value @ ("0" | "1"))) => {
            Ok((take_quoted(port).map_or_else(|| port.to_owned(), |(name, _)| name), value == "1"))
        }
        _ => Err("expected a port and its value, as in `reset=0`"),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').unwrap_or(text).parse::<f64>().ok();
    number.filter(|number| (0.0..=100.0).contains(number)).ok_or("expected a percentage from 0 to 100")
}

fn positive_percentage(text: &str) -> Result<f64, &'static str> {
    percentage(text).ok().filter(|&number| number > 0.0).ok_or("expected a percentage above 0, up to 100")
}

fn instruction_set(text: &str) -> Result<Isa, String> {
    let sets = Isa::available();
    let names: Vec<&str> = sets.iter().map(|set| set.name()).collect();
    sets.iter()
        .copied()
        .find(|set| set.name() == text)
        .ok_or_else(|| format!("this processor has {}", names.join(", ")))
}
