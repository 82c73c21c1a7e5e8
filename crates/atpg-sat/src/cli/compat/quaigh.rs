//! quaigh's `atpg`, `atpg-report` and `sim`.

use super::{load, single_steps, unsupported};
use crate::cli::session::Session;
use crate::task::job;
use crate::{Circuit, Coverage, Tests};
use atpg_sat_flow::{self as flow, Dice, Effort};
use atpg_sat_formats::patterns::{Steps, read_steps, write_steps};
use atpg_sat_formats::{FileKind, Source};
use atpg_sat_netlist::{Logic, LogicMatrix, Problem};
use clap::Subcommand;
use std::path::PathBuf;

#[derive(Debug, Subcommand)]
pub(in crate::cli) enum Command {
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

/// The flows take the first percentage of this.
fn report(verb: &str, patterns: usize, coverage: &Coverage, counts_all: bool) -> String {
    let counts = if counts_all { coverage.counts() } else { coverage.collapsed_counts() };
    let (detected, total, share) = (counts.detected, counts.total, counts.fault_coverage());
    format!("{verb} {patterns} patterns, detecting {detected}/{total} faults ({share:.2}% coverage)\n")
}

/// The outputs of each step. A step has `width` bits, and the rest of its stimulus is the state.
fn simulate(circuit: &Circuit, patterns: &[Steps], width: usize) -> Vec<Steps> {
    let (design, options) = (circuit.design(), flow::Options::default());
    let hidden = design.stimulus_width() - width;
    let (mut states, mut outputs) =
        (vec![vec![Logic::Zero; hidden]; patterns.len()], vec![Steps::new(); patterns.len()]);
    for step in 0..patterns.iter().map(Vec::len).max().unwrap_or(0) {
        let running: Vec<usize> = (0..patterns.len()).filter(|&own| step < patterns[own].len()).collect();
        let mut stimuli = LogicMatrix::new(design.stimulus_width());
        running.iter().for_each(|&own| stimuli.push(&[&patterns[own][step][..], &states[own]].concat()));
        let responses = job(circuit, &options, &|_| {}).respond(stimuli).responses;
        for (row, own) in running.into_iter().enumerate() {
            let mut response: Vec<Logic> = responses.row(row).collect();
            states[own] = response.split_off(response.len() - hidden);
            outputs[own].push(response);
        }
    }
    outputs
}

pub(super) fn run(command: &Command, mut session: Session) -> Result<String, Vec<Problem>> {
    match command {
        &Command::Atpg { ref network, ref output, seed, num_cycles, num_random, with_redundant_faults } => {
            let (circuit, mut claims) = load(network, None, &mut session)?;
            let file = claims.other(output, FileKind::Patterns)?;
            if num_cycles.or(num_random).is_some() {
                let (mut dice, width) = (Dice::new(seed, 0), circuit.design().inputs().len());
                let mut step = move || (0..width).map(|_| Logic::from(dice.one_in(2))).collect();
                let count = num_random.map_or(4 * (width + 1), |count| count as usize);
                let patterns = (0..count).map(|_| (0..num_cycles.unwrap_or(1)).map(|_| step()).collect());
                file.stage(|out| write_steps(out, patterns))?.commit()?;
                return Ok(format!("Wrote {count} random patterns\n"));
            }
            let options = flow::Options { effort: Effort::Brisk, seed, ..flow::Options::default() };
            let tests = Tests::generate(&circuit, &options, &mut session.stages);
            file.stage(|out| write_steps(out, single_steps(&tests.patterns.rows.stimuli)))?.commit()?;
            Ok(report("Kept", tests.patterns.len(), &tests.coverage, with_redundant_faults))
        }
        Command::AtpgReport { network, patterns, with_redundant_faults } => {
            let (circuit, _) = load(network, None, &mut session)?;
            let mut stimuli = LogicMatrix::new(circuit.design().stimulus_width());
            let patterns = read_steps(&Source::read(patterns)?, stimuli.width())?;
            patterns.iter().filter_map(|steps| steps.first()).for_each(|step| stimuli.push(step));
            let verdicts = job(&circuit, &flow::Options::default(), &|_| {}).simulate(stimuli).verdicts;
            let coverage = Coverage { verdicts, ..Coverage::unknown(&circuit) };
            Ok(report("Analyzed", patterns.len(), &coverage, *with_redundant_faults))
        }
        Command::Simulate { network, input, output, expose_ff } => {
            let (circuit, mut claims) = load(network, None, &mut session)?;
            claims.keep(input);
            let (file, design) = (claims.other(output, FileKind::Patterns)?, circuit.design());
            let width = design.stimulus_width() - if *expose_ff { 0 } else { design.registers().len() };
            let outputs = simulate(&circuit, &read_steps(&Source::read(input)?, width)?, width);
            file.stage(|out| write_steps(out, outputs))?.commit()?;
            Ok(String::new())
        }
        Command::Other(words) => {
            let remedy =
                "there are `atpg`, `atpg-report` and `sim`; see also `atpg-sat check`, `optimize` and `convert`";
            Err(unsupported(&format!("the command {}", Problem::quote(&words[0])), remedy))
        }
    }
}
