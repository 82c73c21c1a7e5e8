//! The commands and their arguments.

use crate::groups::{
    Common, DesignArgs, Exertion, Findings, Grading, Limits, Netlist, Phases, Search, Targeting, TimeLimit, Written,
};
use crate::values::{fault_kind, one_of, percentage};
use atpg_sat::{Effort, Engine, Fill, Pass};
use clap::{ArgGroup, Args, Parser, Subcommand};
use std::path::PathBuf;

/// Stuck-at and transition test generation: a test for every fault, or a proof that it has none.
#[derive(Debug, Parser)]
#[command(
    name = "atpg-sat",
    version,
    after_help = "Exit status: 0 done; 1 done, but a check failed; 2 bad usage or input; 130 interrupted."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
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

#[derive(Debug, Args)]
pub(crate) struct Check {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// Write the set-up of the scan chains, with all that was inferred
    #[arg(short, long, value_name = "FILE.toml")]
    pub(crate) output: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(crate) struct Convert {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// Write the netlist, as .bench, .blif, .aig, .aag or .v; may repeat
    #[arg(short, long, value_name = "FILE", required_unless_present = "models")]
    pub(crate) output: Vec<PathBuf>,
    /// Convert these patterns in place of the netlist, to .pat or .test, or for a tester to .v (a testbench), .csv or .stil
    #[arg(long, value_name = "FILE", requires = "output")]
    pub(crate) patterns: Option<PathBuf>,
    /// Write Verilog simulation models of the netlist's cells
    #[arg(long, value_name = "FILE.v")]
    pub(crate) models: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(crate) struct InsertScan {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// The number of chains [default: 1, or as many as the other options need]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=65_536))]
    pub(crate) chains: Option<u32>,
    /// The most flip-flops of a chain, in place of --chains
    #[arg(long, value_name = "N", conflicts_with = "chains", value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) max_length: Option<u32>,
    /// Give each clock chains of its own
    #[arg(long)]
    pub(crate) no_mix_clocks: bool,
    /// Order the chains by the placement in this DEF, to keep their wires short
    #[arg(long, value_name = "FILE")]
    pub(crate) def: Option<PathBuf>,
    /// Leave the cells with such a name alone; * and ? are wildcards; may repeat
    #[arg(long, value_name = "GLOB")]
    pub(crate) no_scan: Vec<String>,
    /// Write the netlist as .v, the set-up as .toml, the chains as .scandef, timing constraints as .sdc, or the JTAG port as .bsdl; may repeat [default: <circuit>.scan.v in this folder, and the set-up beside the netlist]
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    /// Add no test mode and no repair, and leave out the flip-flops whose clock or reset comes from logic
    #[arg(long)]
    pub(crate) no_bypass: bool,
    #[command(flatten)]
    pub(crate) ports: TestPorts,
}

/// A number in hexadecimal, as IDCODEs are written.
fn hexadecimal(text: &str) -> Result<u32, std::num::ParseIntError> {
    u32::from_str_radix(text.to_ascii_lowercase().trim_start_matches("0x"), 16)
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Test pins (a PIN is a port's bit, a pad's pin, or the name of a new port)")]
pub(crate) struct TestPorts {
    /// Choose the pins that are not named among the design's own
    #[arg(long)]
    pub(crate) no_new_ports: bool,
    /// Reach the chain through an IEEE 1149.1 port with boundary scan
    #[arg(long)]
    pub(crate) jtag: bool,
    /// That port's IDCODE [default: 0x00001001]
    #[arg(long, value_name = "HEX", requires = "jtag", value_parser = hexadecimal)]
    pub(crate) idcode: Option<u32>,
    /// The scan enable [default: scan_en]
    #[arg(long, value_name = "PIN")]
    pub(crate) scan_enable: Option<String>,
    /// A chain's input, or TDI; repeat it for each chain, or name a vector [default: scan_in]
    #[arg(long, value_name = "PIN")]
    pub(crate) scan_in: Vec<String>,
    /// A chain's output, or TDO; repeat it for each chain, or name a vector [default: scan_out]
    #[arg(long, value_name = "PIN")]
    pub(crate) scan_out: Vec<String>,
    /// The test mode, where something is bypassed, or TMS [default: test_mode]
    #[arg(long, value_name = "PIN")]
    pub(crate) test_mode: Option<String>,
    /// The test clock, where a clock is bypassed, or TCK [default: test_clk]
    #[arg(long, value_name = "PIN")]
    pub(crate) test_clock: Option<String>,
    /// The test reset, where a set or reset is bypassed, or TRST; it acts at 0 [default: the port that works that reset, or else test_rst_n]
    #[arg(long, value_name = "PIN")]
    pub(crate) test_reset: Option<String>,
}

#[derive(Debug, Args)]
pub(crate) struct Generate {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// Write the patterns, as .pat or .test, or for a tester as .v (a testbench), .csv, .stil or .svf; may repeat [default: <circuit>.pat in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) grading: Grading,
    #[command(flatten)]
    pub(crate) effort: Exertion,
    #[command(flatten)]
    pub(crate) written: Written,
    /// Check the inputs and the outputs, and stop before the search
    #[arg(long)]
    pub(crate) dry_run: bool,
    #[command(flatten)]
    pub(crate) targeting: Targeting,
}

#[derive(Debug, Args)]
pub(crate) struct Merge {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// The shards' pattern files or .partial files; a fault list among them counts as `--classes`
    #[arg(required = true)]
    pub(crate) patterns: Vec<PathBuf>,
    /// Write the patterns, as .pat or .test, or for a tester as .v (a testbench), .csv or .stil; may repeat [default: <circuit>.merge.pat in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    /// Write a certificate for each collapsed redundant or untestable fault to this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) proofs: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) grading: Grading,
    #[command(flatten)]
    pub(crate) effort: Exertion,
    #[command(flatten)]
    pub(crate) written: Written,
    #[command(flatten)]
    pub(crate) limit: TimeLimit,
}

#[derive(Debug, Args)]
pub(crate) struct Redundant {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    #[command(flatten)]
    pub(crate) findings: Findings,
    #[command(flatten)]
    pub(crate) targeting: Targeting,
}

#[derive(Debug, Args)]
pub(crate) struct Compare {
    /// The netlists: Verilog, .bench, BLIF or AIGER, plain or gzipped
    #[arg(required = true)]
    pub(crate) circuits: Vec<PathBuf>,
    /// The engines, joined by commas. A time limit is for each run
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "auto,sat,podem,fan,d5,d9,split", value_parser = one_of(Engine::NAMES))]
    pub(crate) engines: Vec<Engine>,
    /// Write the table, as .csv, .json or .txt; may repeat
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    /// Write a report that any browser shows offline
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    /// Print the table as CSV
    #[arg(long, conflicts_with = "json")]
    pub(crate) csv: bool,
    /// How hard to work for a small result. Beyond `fast`, that work is not the engine's
    #[arg(long, default_value = "fast", value_parser = one_of(Effort::NAMES))]
    pub(crate) effort: Effort,
    #[command(flatten)]
    pub(crate) phases: Phases,
    #[command(flatten)]
    pub(crate) design: DesignArgs,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Debug, Args)]
#[command(group = ArgGroup::new("evidence").required(true).multiple(true))]
pub(crate) struct Verify {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// Replay these patterns, and check their expected responses
    #[arg(long, value_name = "FILE", group = "evidence")]
    pub(crate) patterns: Option<PathBuf>,
    /// Check the certificates in this folder
    #[arg(long, value_name = "DIR", group = "evidence")]
    pub(crate) proofs: Option<PathBuf>,
    /// Check this fault list's classes against the patterns and certificates; may repeat
    #[arg(long, value_name = "FILE", group = "evidence")]
    pub(crate) classes: Vec<PathBuf>,
    /// Exit with status 1 below this test coverage
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    pub(crate) min_coverage: Option<f64>,
}

#[derive(Debug, Args)]
pub(crate) struct Optimize {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// Write the netlist, as .bench, .blif, .aig, .aag or .v; may repeat [default: <circuit>.optimize.<format> in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    /// The passes, joined by commas; with all of them the circuit is also rewired [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(Pass::NAMES))]
    pub(crate) passes: Vec<Pass>,
    #[command(flatten)]
    pub(crate) effort: Exertion,
    #[command(flatten)]
    pub(crate) limit: TimeLimit,
    /// The SAT solver's conflicts for one fault [default: up to a million, within a budget for the run]
    #[arg(long, value_name = "N")]
    pub(crate) conflicts: Option<u64>,
}

#[derive(Debug, Args)]
pub(crate) struct Rework {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// A pattern file: ours, STIL, or one of Atalanta, HOPE or quaigh
    pub(crate) patterns: PathBuf,
    /// Write the patterns, as .pat or .test, or for a tester as .v (a testbench), .csv or .stil; may repeat [default: <circuit>.<command>.pat in this folder]
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) grading: Grading,
    #[command(flatten)]
    pub(crate) limit: TimeLimit,
}

#[derive(Debug, Args)]
pub(crate) struct Compact {
    #[command(flatten)]
    pub(crate) rework: Rework,
    #[command(flatten)]
    pub(crate) effort: Exertion,
    #[command(flatten)]
    pub(crate) written: Written,
}

#[derive(Debug, Args)]
pub(crate) struct Relax {
    #[command(flatten)]
    pub(crate) rework: Rework,
    /// What the bits that no fault needs become [default: x]
    #[arg(long, value_parser = one_of(Fill::NAMES))]
    pub(crate) fill: Option<Fill>,
}

#[derive(Debug, Args)]
pub(crate) struct LowPower {
    #[command(flatten)]
    pub(crate) rework: Rework,
    #[command(flatten)]
    pub(crate) effort: Exertion,
}

#[derive(Debug, Args)]
pub(crate) struct Justify {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// A 0, 1 or X for each input, then each flip-flop
    #[arg(long, value_name = "BITS", allow_hyphen_values = true)]
    pub(crate) vector: String,
    /// The nets that must keep their values; may repeat
    #[arg(long = "line", value_name = "NET", required = true, num_args = 1..)]
    pub(crate) lines: Vec<String>,
}

#[derive(Debug, Args)]
pub(crate) struct Simulate {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// A pattern file: ours, STIL, or one of Atalanta, HOPE or quaigh
    #[arg(required_unless_present = "random", conflicts_with = "random")]
    pub(crate) patterns: Option<PathBuf>,
    /// Simulate this many random patterns in place of a file; with `--scan none`, one sequence of so many cycles
    #[arg(long, value_name = "N")]
    pub(crate) random: Option<u32>,
    /// Write the patterns with the circuit's own responses, as .pat or .test, or for a tester as .v (a testbench), .csv or .stil; may repeat
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) grading: Grading,
}

#[derive(Debug, Args)]
pub(crate) struct Explain {
    #[command(flatten)]
    pub(crate) netlist: Netlist,
    /// The fault's place: `net`, `net->gate`, `net->gate#2`, `net->`, `instance/pin` or a port. Quote it in a shell
    pub(crate) site: String,
    /// The value at which it is stuck; `str` or `stf` for a transition fault; for a cell-aware fault, the cell's input row, with the first pin on the left
    #[arg(value_name = "0|1|str|stf|ROW", value_parser = fault_kind)]
    pub(crate) value: String,
    /// Draw the fault's cones and its path, as .svg or .dot; may repeat
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    /// Write the fault's miter as DIMACS CNF: satisfiable just if there is a test
    #[arg(long, value_name = "FILE")]
    pub(crate) dimacs: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) limit: TimeLimit,
    #[command(flatten)]
    pub(crate) search: Search,
}
