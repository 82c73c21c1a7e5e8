//! The commands and their arguments.

use super::options::{
    Common, DesignArgs, Exertion, Findings, Grading, Limits, Netlist, Phases, Search, Targeting, TimeLimit,
};
use super::values::{EFFORTS, ENGINES, FILLS, identifier, one_of, percentage};
use crate::{Effort, Engine, Fill, Pass};
use clap::{ArgAction, ArgGroup, Args, Parser, Subcommand};
use std::path::PathBuf;

/// Stuck-at test generation: a test for every fault, or a proof that it has none.
#[derive(Debug, Parser)]
#[command(
    name = "atpg-sat",
    version,
    after_help = "Exit status: 0 done; 1 done, but a check failed; 2 bad usage or input; 130 interrupted."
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
    Check(Check),
    /// Show one fault's test cube and path, or why it has none
    Explain(Explain),
    /// Find fewer patterns that detect all that these do
    Compact(Compact),
    /// Turn the bits that no fault needs into X
    Relax(Relax),
    /// Cut the transitions of these patterns, with no fault lost
    LowPower(LowPower),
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
    /// Write the netlist with scan cells, stitched into chains, and its set-up
    InsertScan(InsertScan),
    /// Write the netlist or its patterns in another format, or models of its cells
    Convert(Convert),
    /// Make one test set of the shards' patterns
    Merge(Merge),
    /// Print a shell's completions
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
    /// Run with the command line and files of Atalanta or quaigh
    Compat {
        /// `atalanta` or `quaigh`, and that tool's arguments
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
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
            Self::LowPower(_) => "low-power",
            Self::Justify(_) => "justify",
            Self::Redundant(_) => "redundant",
            Self::Verify(_) => "verify",
            Self::Optimize(_) => "optimize",
            Self::Compare(_) => "compare",
            Self::InsertScan(_) => "insert-scan",
            Self::Convert(_) => "convert",
            Self::Merge(_) => "merge",
            Self::Completions { .. } => "completions",
            Self::Man => "man",
            Self::Compat { .. } => "compat",
        }
    }
}

#[derive(Debug, Args)]
pub(super) struct Check {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// Write the set-up of the scan chains, with all that was inferred
    #[arg(short, long, value_name = "FILE.toml")]
    pub(super) output: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct Convert {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// Write the netlist, as .bench, .blif, .aig, .aag or .v; may repeat
    #[arg(short, long, value_name = "FILE", required_unless_present = "models")]
    pub(super) output: Vec<PathBuf>,
    /// Convert these patterns in place of the netlist, to .pat or .test, or for a tester to .v (a testbench), .csv or .stil
    #[arg(long, value_name = "FILE", requires = "output")]
    pub(super) patterns: Option<PathBuf>,
    /// Write Verilog simulation models of the netlist's cells
    #[arg(long, value_name = "FILE.v")]
    pub(super) models: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct InsertScan {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// The number of chains
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=65_536))]
    pub(super) chains: u32,
    /// Write the netlist as .v, or the set-up as .toml; may repeat [default: <circuit>.scan.v in this folder, and the set-up beside the netlist]
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    /// Add no test mode, and leave out the flip-flops whose clock or reset comes from logic
    #[arg(long)]
    pub(super) no_bypass: bool,
    #[command(flatten)]
    pub(super) ports: TestPorts,
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Names of the new ports")]
pub(super) struct TestPorts {
    /// The scan enable [default: scan_en]
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    pub(super) scan_enable: Option<String>,
    /// The chains' input; a vector if there are several [default: scan_in]
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    pub(super) scan_in: Option<String>,
    /// The chains' output; a vector if there are several [default: scan_out]
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    pub(super) scan_out: Option<String>,
    /// The test mode, where something is bypassed [default: test_mode]
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    pub(super) test_mode: Option<String>,
    /// The test clock, where a clock is bypassed [default: test_clk]
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    pub(super) test_clock: Option<String>,
    /// The test reset, where a set or reset is bypassed; it acts at 0 [default: test_rst_n]
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    pub(super) test_reset: Option<String>,
}

#[derive(Debug, Args)]
pub(super) struct Generate {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// Write the patterns, as .pat or .test, or for a tester as .v (a testbench), .csv or .stil; may repeat [default: <circuit>.pat in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) grading: Grading,
    #[command(flatten)]
    pub(super) effort: Exertion,
    /// What the bits that no fault needs become [default: random]
    #[arg(long, value_parser = one_of(FILLS))]
    pub(super) fill: Option<Fill>,
    /// Check the inputs and the outputs, and stop before the search
    #[arg(long)]
    pub(super) dry_run: bool,
    #[command(flatten)]
    pub(super) targeting: Targeting,
}

#[derive(Debug, Args)]
pub(super) struct Merge {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// The shards' pattern files or .partial files; a fault list among them counts as `--classes`
    #[arg(required = true)]
    pub(super) patterns: Vec<PathBuf>,
    /// Write the patterns, as .pat or .test, or for a tester as .v (a testbench), .csv or .stil; may repeat [default: <circuit>.merge.pat in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    /// Write a certificate for each collapsed redundant or untestable fault to this folder
    #[arg(long, value_name = "DIR")]
    pub(super) proofs: Option<PathBuf>,
    #[command(flatten)]
    pub(super) grading: Grading,
    #[command(flatten)]
    pub(super) effort: Exertion,
    /// What the bits that no fault needs become [default: random]
    #[arg(long, value_parser = one_of(FILLS))]
    pub(super) fill: Option<Fill>,
    #[command(flatten)]
    pub(super) limit: TimeLimit,
}

#[derive(Debug, Args)]
pub(super) struct Redundant {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    #[command(flatten)]
    pub(super) findings: Findings,
    #[command(flatten)]
    pub(super) targeting: Targeting,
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
    /// Write a report that any browser shows offline
    #[arg(long, value_name = "FILE.html")]
    pub(super) report: Option<PathBuf>,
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
    /// Check this fault list's classes against the patterns and certificates; may repeat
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
    /// The SAT solver's conflicts for one fault [default: up to a million, within a budget for the run]
    #[arg(long, value_name = "N")]
    pub(super) conflicts: Option<u64>,
}

#[derive(Debug, Args)]
pub(super) struct Rework {
    #[command(flatten)]
    pub(super) netlist: Netlist,
    /// A pattern file: ours, STIL, or one of Atalanta, HOPE or quaigh
    pub(super) patterns: PathBuf,
    /// Write the patterns, as .pat or .test, or for a tester as .v (a testbench), .csv or .stil; may repeat [default: <circuit>.<command>.pat in this folder]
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
pub(super) struct LowPower {
    #[command(flatten)]
    pub(super) rework: Rework,
    #[command(flatten)]
    pub(super) effort: Exertion,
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
    /// A pattern file: ours, STIL, or one of Atalanta, HOPE or quaigh
    #[arg(required_unless_present = "random", conflicts_with = "random")]
    pub(super) patterns: Option<PathBuf>,
    /// Simulate this many random patterns in place of a file; with `--scan none`, one sequence of so many cycles
    #[arg(long, value_name = "N")]
    pub(super) random: Option<u32>,
    /// Write the patterns with the circuit's own responses, as .pat or .test, or for a tester as .v (a testbench), .csv or .stil; may repeat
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
    /// Draw the fault's cones and its path, as .svg or .dot; may repeat
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    /// Write the fault's miter as DIMACS CNF: satisfiable just if there is a test
    #[arg(long, value_name = "FILE")]
    pub(super) dimacs: Option<PathBuf>,
    #[command(flatten)]
    pub(super) limit: TimeLimit,
    #[command(flatten)]
    pub(super) search: Search,
}
