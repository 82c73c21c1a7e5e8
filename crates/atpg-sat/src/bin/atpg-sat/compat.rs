//! `atpg-sat compat`: other generators' command lines and files.

use atpg_sat::compat::{self, AtalantaOptions, QuaighOptions};
use atpg_sat::{Control, Error, Fill, LoadOptions, Netlist, Problem};
use clap::{ArgAction, Subcommand};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Debug, Subcommand)]
enum Tool {
    /// Atalanta's flags and files
    Atalanta(Atalanta),
    /// quaigh's commands and files
    #[command(subcommand)]
    Quaigh(Quaigh),
}

/// The command line of `compat`, whose flags have meanings of their own.
#[derive(Debug, clap::Parser)]
#[command(name = "atpg-sat compat", bin_name = "atpg-sat compat", version, propagate_version = true)]
#[command(about = "Run with another generator's command line and files. A link with its name does the same")]
pub(crate) struct Compat {
    #[command(subcommand)]
    tool: Tool,
}

/// The arguments of `compat`, if these ask for it, or the program was called by a tool's name.
pub(crate) fn arguments(all: &[OsString]) -> Option<Vec<OsString>> {
    let (program, rest) = all.split_first()?;
    match Path::new(program).file_stem().filter(|&name| name == "atalanta" || name == "quaigh") {
        Some(tool) => Some([&[program.clone(), tool.to_owned()], rest].concat()),
        None => rest.first().filter(|&first| first == "compat").map(|_| rest.to_vec()),
    }
}

#[derive(Debug, clap::Args)]
#[command(disable_help_flag = true, args_override_self = true)]
struct Atalanta {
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

#[derive(Debug, Subcommand)]
enum Quaigh {
    /// Write test patterns, with every flip-flop as an input and an output
    Atpg {
        /// The netlist
        network: PathBuf,
        /// The file for the patterns
        #[arg(short, long)]
        output: PathBuf,
        /// The seed of all random bits
        #[arg(long, default_value_t = 1)]
        seed: u64,
        /// Write random patterns of this many cycles instead
        #[arg(short = 'c', long)]
        num_cycles: Option<u32>,
        /// Write this many random patterns instead
        #[arg(short = 'r', long)]
        num_random: Option<u32>,
        /// Count every fault, and not one of each set of equivalent ones
        #[arg(long)]
        with_redundant_faults: bool,
    },
    /// Print the coverage of some patterns
    AtpgReport {
        /// The netlist
        network: PathBuf,
        /// The patterns
        patterns: PathBuf,
        /// Count every fault, and not one of each set of equivalent ones
        #[arg(long)]
        with_redundant_faults: bool,
    },
    /// Write the outputs for some patterns. Flip-flops start each pattern at 0
    #[command(visible_alias = "sim")]
    Simulate {
        /// The netlist
        network: PathBuf,
        /// The patterns
        #[arg(short, long)]
        input: PathBuf,
        /// The file for the outputs
        #[arg(short, long)]
        output: PathBuf,
        /// Take every flip-flop as an input and an output
        #[arg(long)]
        expose_ff: bool,
    },
    #[command(external_subcommand)]
    Other(Vec<String>),
}

impl Compat {
    /// Runs a tool, and gives what it prints.
    pub(crate) fn run(self, control: Control) -> Result<String, Error> {
        let transcript = match self.tool {
            Tool::Atalanta(args) => args.run(control),
            Tool::Quaigh(command) => command.run(control),
        };
        Ok(transcript?.text)
    }
}

fn unsupported(what: &str, remedy: &str) -> Error {
    Problem::error("unsupported", format!("{what} is not supported"), remedy).into()
}

impl Atalanta {
    fn run(self, control: Control) -> Result<compat::Transcript, Error> {
        if self.all_tests || self.cubes.is_some_and(|count| count != 1) {
            return Err(unsupported("more than one test for a fault (`-A`, `-D N`)", "`-D 1` writes one for each"));
        } else if self.old_format {
            return Err(unsupported("another netlist format (`-I`, `-d`)", "give the circuit as .bench"));
        }
        let path = self.circuit.or(self.named).expect("one of the two is required");
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let usual =
            |extension: &str| PathBuf::from(format!("{}.{extension}", name.split('.').next().unwrap_or_default()));
        let fills = [(self.zeros, Fill::Zero), (self.ones, Fill::One), (self.unknowns, Fill::X)];
        let (mut loading, mut options) = (LoadOptions::default(), AtalantaOptions::default());
        (loading.only, options.control, options.seed, options.log) = (self.faults, control, self.seed, self.log);
        options.fill = fills.into_iter().find(|&(is_given, _)| is_given).map_or(Fill::Random, |(_, fill)| fill);
        (options.random_phase, options.no_compaction) = (self.random != Some(0), self.is_plain);
        (options.cube_for_each, options.full_layout) = (self.is_for_each || self.cubes.is_some(), self.full_layout);
        options.list = self.list.or((self.lists_aborted || self.lists_redundant).then(|| usual("ufaults")));
        options.lists_redundant = self.lists_redundant;
        compat::atalanta(Netlist::read(&path, &loading)?, self.test.unwrap_or(usual("test")), &options)
    }
}

impl Quaigh {
    fn run(self, control: Control) -> Result<compat::Transcript, Error> {
        let (read, mut options) = (|path| Netlist::read(path, &LoadOptions::default()), QuaighOptions::default());
        options.control = control;
        match self {
            Self::Atpg { network, output, seed, num_cycles, num_random, with_redundant_faults } => {
                (options.seed, options.num_cycles, options.num_random) = (seed, num_cycles, num_random);
                options.with_redundant_faults = with_redundant_faults;
                compat::quaigh_atpg(read(network)?, output, &options)
            }
            Self::AtpgReport { network, patterns, with_redundant_faults } => {
                options.with_redundant_faults = with_redundant_faults;
                compat::quaigh_atpg_report(read(network)?, patterns, &options)
            }
            Self::Simulate { network, input, output, expose_ff } => {
                options.expose_ff = expose_ff;
                compat::quaigh_simulate(read(network)?, input, output, &options)
            }
            Self::Other(words) => {
                let remedy =
                    "there are `atpg`, `atpg-report` and `sim`; see also `atpg-sat check`, `optimize` and `convert`";
                Err(unsupported(&format!("the command `{}`", words[0].escape_debug()), remedy))
            }
        }
    }
}
