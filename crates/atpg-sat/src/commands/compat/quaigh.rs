//! quaigh's `atpg`, `atpg-report` and `sim`.

use super::transcript::{Transcript, generate, run, single_steps};
use crate::options::options;
use crate::runs::claims::{Claims, names};
use crate::{Circuit, Coverage, Error, Netlist, Summary};
use atpg_sat_flow::random::{Draw, stream};
use atpg_sat_flow::{self as flow, Effort};
use atpg_sat_formats::patterns::{Steps, read_steps, write_steps};
use atpg_sat_formats::{FileKind, Source};
use atpg_sat_netlist::{Logic, LogicMatrix};
use std::path::Path;

/// Without a count, quaigh writes so many random patterns for each input, and as many again.
const RANDOM_PER_INPUT: usize = 4;

options! {
    /// The options of quaigh's commands.
    QuaighOptions { seed: u64 }
    /// For `atpg`: write random patterns of this many cycles in place of tests.
    num_cycles: Option<u32>,
    /// For `atpg`: write this many random patterns in place of tests.
    num_random: Option<u32>,
    /// Whether to count every fault, and not one of each set of equivalent ones.
    with_redundant_faults: bool,
    /// For `simulate`: whether every flip-flop is an input and an output. Otherwise they start each pattern at 0.
    expose_ff: bool,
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
        let running: Vec<usize> = (0..patterns.len()).filter(|&pattern| step < patterns[pattern].len()).collect();
        let mut stimuli = LogicMatrix::new(design.stimulus_width());
        running.iter().for_each(|&pattern| stimuli.push(&[&patterns[pattern][step][..], &states[pattern]].concat()));
        let responses = circuit.target().job(&options, &|_| {}).respond(stimuli).responses;
        for (row, pattern) in running.into_iter().enumerate() {
            let mut response: Vec<Logic> = responses.row(row).collect();
            states[pattern] = response.split_off(response.len() - hidden);
            outputs[pattern].push(response);
        }
    }
    outputs
}

/// quaigh's `atpg`, which writes test patterns.
pub fn quaigh_atpg(
    netlist: impl Into<Netlist>,
    output: impl AsRef<Path>,
    options: &QuaighOptions,
) -> Result<Transcript, Error> {
    let output = output.as_ref();
    run(netlist.into(), &options.shared(), |circuit, session, limits| {
        let file = Claims::of(circuit).other(output, FileKind::Patterns)?;
        let (summary, text) = if options.num_cycles.or(options.num_random).is_some() {
            let (mut random, width) = (stream(options.seed, 0), circuit.design().inputs().len());
            let mut step = move || (0..width).map(|_| Logic::from(random.one_in(2))).collect();
            let count = options.num_random.map_or(RANDOM_PER_INPUT * (width + 1), |count| count as usize);
            let patterns = (0..count).map(|_| (0..options.num_cycles.unwrap_or(1)).map(|_| step()).collect());
            file.stage(|out| write_steps(out, patterns))?.commit()?;
            (session.summary(&Coverage::unknown(circuit), count), format!("Wrote {count} random patterns\n"))
        } else {
            let (rows, coverage) =
                generate(circuit, &flow::Options { effort: Effort::Brisk, ..limits.clone() }, session)?;
            file.stage(|out| write_steps(out, single_steps(&rows.stimuli)))?.commit()?;
            let count = rows.stimuli.rows();
            (session.summary(&coverage, count), report("Kept", count, &coverage, options.with_redundant_faults))
        };
        Ok(Transcript { summary: Summary { written: names([&file]), ..summary }, text })
    })
}

/// quaigh's `atpg-report`, which tells the coverage of some patterns.
pub fn quaigh_atpg_report(
    netlist: impl Into<Netlist>,
    patterns: impl AsRef<Path>,
    options: &QuaighOptions,
) -> Result<Transcript, Error> {
    let path = patterns.as_ref();
    run(netlist.into(), &options.shared(), |circuit, session, limits| {
        let mut stimuli = LogicMatrix::new(circuit.design().stimulus_width());
        let patterns = read_steps(&Source::read(path)?, stimuli.width())?;
        patterns.iter().filter_map(|steps| steps.first()).for_each(|step| stimuli.push(step));
        let coverage = Coverage::new(circuit, circuit.target().job(limits, &|_| {}).simulate(stimuli).verdicts);
        session.heed_stop()?;
        let text = report("Analyzed", patterns.len(), &coverage, options.with_redundant_faults);
        Ok(Transcript { summary: session.summary(&coverage, patterns.len()), text })
    })
}

/// quaigh's `simulate`, which writes the outputs for some patterns.
pub fn quaigh_simulate(
    netlist: impl Into<Netlist>,
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &QuaighOptions,
) -> Result<Transcript, Error> {
    let (input, output) = (input.as_ref(), output.as_ref());
    run(netlist.into(), &options.shared(), |circuit, session, _| {
        let mut claims = Claims::of(circuit);
        claims.keep([input]);
        let (file, design) = (claims.other(output, FileKind::Patterns)?, circuit.design());
        let width = design.stimulus_width() - if options.expose_ff { 0 } else { design.registers().len() };
        let patterns = read_steps(&Source::read(input)?, width)?;
        file.stage(|out| write_steps(out, simulate(circuit, &patterns, width)))?.commit()?;
        let summary = session.summary(&Coverage::unknown(circuit), patterns.len());
        Ok(Transcript { summary: Summary { written: names([&file]), ..summary }, text: String::new() })
    })
}
