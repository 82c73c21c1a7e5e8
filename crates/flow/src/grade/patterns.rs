//! Grading the patterns of a combinational model.

use super::grader::{Grade, Grader, Stimuli};
use crate::Progress;
use crate::lanes::first_lane;
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns, Verdict};
use atpg_sat_sim::{Block, LANES, Simulator, Word};

pub(super) fn grade(grader: Grader, stimuli: Stimuli, record: bool) -> Grade {
    let Grader { model, faults, targets, isa, progress, deadline } = grader;
    let (count, mut grade) = (stimuli.count(), Grade::blank(faults));
    let [mut applied, mut responses] = [model.inputs().len(), model.outputs().len()].map(LogicMatrix::new);
    let mut simulator = Simulator::new(model, isa);
    simulator.stop_at(deadline);
    let mut open = targets.to_vec();
    for first in (0..count).step_by(LANES) {
        let word = match stimuli {
            Stimuli::Given(patterns) => Word::from_rows(&patterns.stimuli, first),
            Stimuli::Random { .. } if (open.is_empty() || deadline.has_passed()) && !record => break,
            Stimuli::Random { seed, .. } => {
                Word { lanes: Block::first(count - first), ..Word::random(model, seed, (first / LANES) as u64) }
            }
        };
        simulator.load(&word);
        grade.invalid.extend((word.lanes & !simulator.valid_lanes()).lanes().map(|lane| first + lane));
        for (fault, lane) in simulator.detect(faults, &open, Block::ALL, first_lane) {
            grade.verdicts[fault] = Verdict::Detected((first + lane) as u32);
        }
        open.retain(|&fault| grade.verdicts[fault] == Verdict::Undetected);
        if let Stimuli::Given(patterns) = stimuli {
            grade.compare(&patterns.responses, first, &simulator.responses().rows(word.lanes));
        }
        if record {
            applied.append(&word.rows(word.lanes));
            responses.append(&simulator.responses().rows(word.lanes));
        }
        progress(Progress { stage: "simulate", done: count.min(first + LANES) as u64, total: count as u64 });
    }
    if let (Stimuli::Given(patterns @ Patterns { is_literal: true, .. }), 1..) = (stimuli, grade.uncompared) {
        let grader = Grader { model: &model.with_gated_outputs(), ..grader };
        grade.verdicts = self::grade(grader, Stimuli::Given(&gated(patterns)), false).verdicts;
    }
    grade.patterns = record.then(|| Patterns::new(applied, responses));
    match (&mut grade.patterns, stimuli) {
        (Some(recorded), Stimuli::Given(given)) => {
            (recorded.numbers, recorded.chain_tests) = (given.numbers.clone(), given.chain_tests);
        }
        (Some(recorded), Stimuli::Random { .. }) if !grade.invalid.is_empty() => {
            *recorded = recorded.select((0..count).filter(|row| grade.invalid.binary_search(row).is_err()));
        }
        _ => {}
    }
    grade
}

/// The stimuli with a further column for each output, which says whether it is compared.
fn gated(patterns: &Patterns) -> Patterns {
    let Patterns { stimuli, responses, .. } = patterns;
    let mut wide = LogicMatrix::new(stimuli.width() + responses.width());
    for row in 0..stimuli.rows() {
        let compared = responses.row(row).map(|bit| Logic::from(bit != Logic::X));
        wide.push(&stimuli.row(row).chain(compared).collect::<Vec<Logic>>());
    }
    Patterns::new(wide, responses.clone())
}
