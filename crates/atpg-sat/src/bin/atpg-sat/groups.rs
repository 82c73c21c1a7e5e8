//! The groups of options that several commands share.

use crate::values::{hold, instruction_set, one_of, percentage, positive_percentage, seconds, shard};
use atpg_sat::{
    Effort, Engine, FaultFormat, FaultModel, Fill, GenerateOptions, Launch, LoadOptions, Scan, Simd, Solver,
};
use clap::{ArgAction, Args};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Options of every command")]
pub(crate) struct Common {
    /// Print the summary as one JSON object, and nothing else on standard output
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// The seed of all random bits
    #[arg(long, global = true, value_name = "N", default_value_t = GenerateOptions::default().seed)]
    pub(crate) seed: u64,
    /// Threads to work on; the result is the same [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Vector instructions: portable, avx2 or avx512; the result is the same [default: the widest]
    #[arg(long, global = true, value_name = "SET", value_parser = instruction_set)]
    pub(crate) simd: Option<Simd>,
    /// No progress bar, warnings or logs
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub(crate) quiet: bool,
    /// Log each stage, or for `explain` each step of the search; twice, each round
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub(crate) verbose: u8,
}

#[derive(Debug, Args)]
pub(crate) struct Netlist {
    /// The netlist: Verilog, .bench, BLIF or AIGER, plain or gzipped
    pub(crate) circuit: PathBuf,
    #[command(flatten)]
    pub(crate) design: DesignArgs,
}

#[derive(Clone, Debug, Default, Args)]
pub(crate) struct DesignArgs {
    /// A Liberty file, Verilog models of cells, or a Verilog or BLIF file with further modules; may repeat
    #[arg(long = "lib", value_name = "FILE", help_heading = DESIGN)]
    pub(crate) libraries: Vec<PathBuf>,
    /// Define a Verilog macro; may repeat
    #[arg(short = 'D', long = "define", value_name = "NAME[=TEXT]", help_heading = DESIGN)]
    defines: Vec<String>,
    /// Put the faults on the gates inside Verilog cell models, and not on the cells' pins
    #[arg(long, help_heading = DESIGN)]
    flatten_cells: bool,
    /// The top module [default: the one that no other uses]
    #[arg(long, value_name = "MODULE", help_heading = DESIGN)]
    top: Option<String>,
    /// Take a module's or cell's outputs as X; may repeat
    #[arg(long = "black-box", value_name = "MODULE", help_heading = DESIGN)]
    black_boxes: Vec<String>,
    /// Cut each combinational loop with X, in place of refusing it
    #[arg(long, help_heading = DESIGN)]
    cut_loops: bool,
    /// `chains` shifts through the design's own; `full` makes each flip-flop an input and an output; `none` applies sequences from the unknown state; `auto` is `chains` if there are scan cells
    #[arg(long, value_name = "MODE", default_value = "auto", help_heading = DESIGN, value_parser = one_of(Scan::NAMES))]
    scan: Scan,
    /// Clocks, resets, test modes and chains, as .toml, as a STIL protocol (.spf) or from a pattern file; what it leaves out is inferred
    #[arg(long, value_name = "FILE.toml", help_heading = DESIGN)]
    pub(crate) setup: Option<PathBuf>,
    /// False and multicycle paths, as OpenSTA's write_sdc gives them; at speed, what they may reach expects X
    #[arg(long, value_name = "FILE", help_heading = DESIGN)]
    sdc: Option<PathBuf>,
    /// In a VCD waveform, the instance that is the design [default: the one that has its ports]
    #[arg(long, value_name = "PATH", help_heading = DESIGN)]
    scope: Option<String>,
    /// Keep an input at one value in every pattern; may repeat
    #[arg(long = "hold", value_name = "PORT=0|1", help_heading = DESIGN, value_parser = hold)]
    holds: Vec<(String, bool)>,
    /// Target, count and list just the faults in this file
    #[arg(long, value_name = "FILE", help_heading = DESIGN)]
    pub(crate) only: Option<PathBuf>,
    /// Which faults to take the circuit to have [default: that of the patterns or the fault list, or else stuck-at]
    #[arg(long, value_name = "MODEL", help_heading = DESIGN, value_parser = one_of(FaultModel::NAMES))]
    fault_model: Option<FaultModel>,
    /// How transitions are launched; `shift` and `any` need a scan enable that switches at speed [default: that of the patterns, or else capture]
    #[arg(long, value_name = "HOW", help_heading = DESIGN, value_parser = one_of(Launch::NAMES))]
    launch: Option<Launch>,
    /// In a transition test, let inputs change and measure outputs at speed
    #[arg(long, help_heading = DESIGN)]
    fast_ports: bool,
}

const DESIGN: &str = "Design and set-up";

impl DesignArgs {
    pub(crate) fn options(&self, shard: Option<(usize, usize)>) -> LoadOptions {
        let (given, mut options) = (self.clone(), LoadOptions::default());
        (options.libraries, options.top, options.black_boxes) = (given.libraries, given.top, given.black_boxes);
        (options.cut_loops, options.scan, options.setup) = (given.cut_loops, given.scan, given.setup);
        (options.sdc, options.defines, options.flatten_cells) = (given.sdc, given.defines, given.flatten_cells);
        (options.holds, options.only, options.shard, options.scope) = (given.holds, given.only, shard, given.scope);
        (options.fault_model, options.launch, options.fast_ports) = (given.fault_model, given.launch, given.fast_ports);
        options
    }
}

#[derive(Debug, Args)]
pub(crate) struct Targeting {
    /// Write a certificate for each collapsed redundant or untestable fault to this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) proofs: Option<PathBuf>,
    #[command(flatten)]
    phases: Phases,
    #[command(flatten)]
    pub(crate) search: Search,
    /// Work on part K, from 1, of N of the faults; `merge` joins the parts
    #[arg(long, value_name = "K/N", value_parser = shard, help_heading = LONG_RUNS)]
    pub(crate) shard: Option<(usize, usize)>,
    /// Go on from any patterns, or from a .partial file; it may be the output
    #[arg(long, value_name = "FILE", help_heading = LONG_RUNS)]
    pub(crate) resume: Option<PathBuf>,
}

const LONG_RUNS: &str = "Long runs";

#[derive(Debug, Args)]
pub(crate) struct Phases {
    #[command(flatten)]
    limit: TimeLimit,
    /// Skip the random phase
    #[arg(long)]
    no_random: bool,
    /// Search for every fault, even one that another fault's test detects
    #[arg(long)]
    no_drop: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Written {
    /// What the bits that no fault needs become [default: random]
    #[arg(long, value_parser = one_of(Fill::NAMES))]
    fill: Option<Fill>,
    /// Write at most so many patterns, those that add the most faults first
    #[arg(long, value_name = "N")]
    max_patterns: Option<usize>,
}

#[derive(Debug, Args)]
pub(crate) struct Exertion {
    /// How hard to work for a small result
    #[arg(long = "effort", value_name = "EFFORT", default_value = "normal", value_parser = one_of(Effort::NAMES))]
    pub(crate) level: Effort,
}

#[derive(Debug, Args)]
pub(crate) struct TimeLimit {
    /// Stop by then with a valid result
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) time_limit: Option<Duration>,
}

#[derive(Debug, Args)]
pub(crate) struct Findings {
    /// Take over this fault list's classes of the faults without a test; may repeat
    #[arg(long, value_name = "FILE")]
    pub(crate) classes: Vec<PathBuf>,
    /// Write the fault list
    #[arg(long, value_name = "FILE")]
    pub(crate) faults: Option<PathBuf>,
    /// The form of that list; `commercial` is `sa0 DS pin`
    #[arg(long, value_name = "FORM", default_value = "table", requires = "faults", value_parser = one_of(FaultFormat::NAMES))]
    faults_format: FaultFormat,
    /// Write a report that any browser shows offline
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(crate) struct Grading {
    #[command(flatten)]
    pub(crate) findings: Findings,
    /// Exit with status 1 below this test coverage
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    pub(crate) min_coverage: Option<f64>,
    /// Report the defect level for this yield
    #[arg(long = "yield", value_name = "PERCENT", value_parser = positive_percentage)]
    pub(crate) process_yield: Option<f64>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Search")]
pub(crate) struct Search {
    /// `auto` is PODEM with learning, then SAT; any other replaces both
    #[arg(long, default_value = "auto", value_parser = one_of(Engine::NAMES))]
    pub(crate) engine: Engine,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Search")]
pub(crate) struct Limits {
    /// The embedded SAT solver
    #[arg(long, default_value = "batsat", value_parser = one_of(Solver::NAMES))]
    solver: Solver,
    /// The backtracks of a search on the gates for one fault [default: a budget of work under `auto`, 50 for `fan`, else 1000]
    #[arg(long, value_name = "N")]
    backtracks: Option<u64>,
    /// The SAT solver's conflicts for one fault; batsat only [default: up to a million, within a budget for the run; 2000 on time frames]
    #[arg(long, value_name = "N")]
    conflicts: Option<u64>,
    /// With `--scan none`, expand up to this many cycles for every open fault [default: up to 32, within a budget of work]
    #[arg(long, value_name = "N")]
    frames: Option<usize>,
    /// Through chains, the most capture cycles for one load [default: as many as pay, within a budget of work]
    #[arg(long, value_name = "N")]
    cycles: Option<usize>,
}

/// A group whose options mean the same on every command.
pub(crate) trait Apply {
    fn apply(&self, options: &mut GenerateOptions);
}

impl Apply for Targeting {
    fn apply(&self, options: &mut GenerateOptions) {
        options.proofs.clone_from(&self.proofs);
        self.phases.apply(options);
        self.search.apply(options);
    }
}

impl Apply for Phases {
    fn apply(&self, options: &mut GenerateOptions) {
        (options.random_phase, options.fault_dropping) = (!self.no_random, !self.no_drop);
        self.limit.apply(options);
    }
}

impl Apply for Exertion {
    fn apply(&self, options: &mut GenerateOptions) {
        options.effort = self.level;
    }
}

impl Apply for Written {
    fn apply(&self, options: &mut GenerateOptions) {
        self.fill.apply(options);
        options.max_patterns = self.max_patterns;
    }
}

impl Apply for Option<Fill> {
    fn apply(&self, options: &mut GenerateOptions) {
        options.fill = self.unwrap_or_default();
    }
}

impl Apply for TimeLimit {
    fn apply(&self, options: &mut GenerateOptions) {
        options.time_limit = self.time_limit;
    }
}

impl Apply for Findings {
    fn apply(&self, options: &mut GenerateOptions) {
        options.faults_format = self.faults_format;
        (options.classes, options.faults, options.report) =
            (self.classes.clone(), self.faults.clone(), self.report.clone());
    }
}

impl Apply for Grading {
    fn apply(&self, options: &mut GenerateOptions) {
        (options.min_coverage, options.process_yield) = (self.min_coverage, self.process_yield);
        self.findings.apply(options);
    }
}

impl Apply for Search {
    fn apply(&self, options: &mut GenerateOptions) {
        options.engine = self.engine;
        self.limits.apply(options);
    }
}

impl Apply for Limits {
    fn apply(&self, options: &mut GenerateOptions) {
        (options.solver, options.frames, options.cycles) = (self.solver, self.frames, self.cycles);
        (options.backtracks, options.conflicts) = (self.backtracks, self.conflicts);
    }
}
