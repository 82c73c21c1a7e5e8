//! From what a simulation showed to what a tester can apply to a chip and expect of it.

use crate::target::{Record, Target};
use crate::words::{counted, response_name};
use atpg_sat_flow::Options;
use atpg_sat_formats::patterns::PatternFile;
use atpg_sat_netlist::{Clocking, Column, Logic, LogicMatrix, Patterns, Problem, spans};
use atpg_sat_sim::{Plan, make_safe};

/// A waveform has one value for a bidirectional port. That is the tester's where the chip cannot drive it, and else expected.
fn share_ports(target: &Target, patterns: &mut Patterns, options: &Options) {
    let (design, model, columns) = (&target.design, &target.lowering.model, Clocking::columns(&target.design));
    let mut safe = patterns.sequences();
    let start = vec![Logic::X; model.state_pairs().len()];
    make_safe(&Plan::new(model, options.isa), &start, &mut safe.iter_mut().collect::<Vec<&mut LogicMatrix>>());
    let ports =
        (0..design.outputs().len()).filter_map(|output| Some((output, design.output_as_bidirectional(output)?)));
    for (output, port) in ports {
        let (value, drive) = (design.bidirectional()[port], columns.stimulus(Column::Drive(port)));
        for (rows, safe) in spans(&patterns.starts, patterns.numbers.len()).zip(&safe) {
            for (cycle, row) in rows.enumerate() {
                if safe.get(cycle, drive) == Logic::Zero {
                    [value, drive].into_iter().for_each(|column| patterns.stimuli.set(row, column, Logic::Zero));
                } else {
                    patterns.responses.set(row, output, Logic::X);
                }
            }
        }
    }
}

/// Takes out of a waveform's cycles what a chip would not repeat. A simulation may start from a known state, and a chip
/// does not.
pub(crate) fn fit_to_chip(target: &Target, patterns: &mut Patterns) -> Option<Problem> {
    let options = Options::default();
    if !target.design.bidirectional().is_empty() && target.setup.clocking().is_some() {
        share_ports(target, patterns, &options);
    }
    let known = target.grader(&options, Some(&[])).grade(patterns, Record::All).patterns?.responses;
    let (mut count, mut last) = (0, None);
    for row in (0..known.rows()).filter(|&row| known.planes(row).1.iter().any(|&unknowns| unknowns != 0)) {
        for output in 0..known.width() {
            if known.get(row, output) == Logic::X && patterns.responses.get(row, output) != Logic::X {
                patterns.responses.set(row, output, Logic::X);
                (count, last) = (count + 1, Some((patterns.numbers[row], output)));
            }
        }
    }
    let (cycle, output) = last?;
    let message = format!(
        "a chip would not be sure to give {} of the waveform, so none of those is compared; the last is in cycle {cycle}, {}",
        counted(count, "output value"),
        response_name(&target.design, output)
    );
    Some(Problem::warning(
        "unknown-state",
        message,
        "a chip starts with unknown registers, so begin the simulation with a reset; a floating net or a black box is unknown too",
    ))
}

/// The patterns of a file for a command that must take them as they are.
pub(crate) fn refuse(file: PatternFile, name: &str) -> Result<PatternFile, Problem> {
    let message = "a waveform is not yet a test, since a chip may not repeat it";
    let problem = Problem::error("waveform", message, "make one of it with `simulate CIRCUIT FILE.vcd -o FILE.pat`");
    if file.is_waveform { Err(problem.at(1).in_file(name)) } else { Ok(file) }
}
