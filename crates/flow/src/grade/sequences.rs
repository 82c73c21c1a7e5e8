//! Grading the sequences of a sequential model.

use super::grader::{Grade, Grader, Stimuli};
use crate::Progress;
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns, Verdict};
use atpg_sat_sim::{Block, LANES, Plan, Timeline, Word, make_safe};

/// One sequence of random cycles. A longer one of a seed starts with a shorter one.
fn random(plan: &Plan, count: usize, seed: u64) -> Patterns {
    let model = plan.model;
    let (ports, outputs) = (model.split_inputs().0.len(), model.split_outputs().0.len());
    let mut stimuli = LogicMatrix::new(ports);
    for first in (0..count).step_by(LANES) {
        let mut word = Word::random(model, seed, (first / LANES) as u64);
        word.ones.truncate(ports);
        stimuli.append(&word.rows(Block::first(count - first)));
    }
    make_safe(plan, &vec![Logic::X; model.state_pairs().len()], &mut [&mut stimuli]);
    let starts = if count == 0 { Vec::new() } else { vec![0] };
    Patterns { starts, ..Patterns::new(stimuli, LogicMatrix::unknown(outputs, count)) }
}

pub(super) fn grade(grader: Grader, stimuli: Stimuli, record: bool) -> Grade {
    let Grader { model, faults, targets, isa, progress, deadline } = grader;
    let (plan, made) = (Plan::new(model, isa), std::cell::OnceCell::new());
    let patterns = match stimuli {
        Stimuli::Given(patterns) => patterns,
        Stimuli::Random { count, seed } => made.get_or_init(|| random(&plan, count as usize, seed)),
    };
    let (count, mut grade) = (stimuli.count(), Grade::blank(faults));
    let (mut timeline, mut responses) =
        (Timeline::new(&plan, faults, targets.iter().copied()), LogicMatrix::new(patterns.responses.width()));
    let (mut first, mut starts, mut transitions) = (0, patterns.starts.iter().peekable(), 0);
    while first < count {
        if deadline.has_passed() && !record && matches!(stimuli, Stimuli::Random { .. }) {
            break;
        } else if deadline.has_passed() && !targets.is_empty() {
            // The good circuit alone is quick enough to be simulated from the start again.
            return Grade {
                verdicts: grade.verdicts,
                ..self::grade(Grader { targets: &[], ..grader }, stimuli, record)
            };
        }
        let (length, mut lanes) = (timeline.preferred_length().min(count - first), Block::NONE);
        while let Some(start) = starts.next_if(|&&start| start < first + length) {
            lanes.insert(start - first);
        }
        let expected = patterns.is_literal.then(|| Word::from_range(&patterns.responses, first, length));
        let played = timeline.play(&Word::from_range(&patterns.stimuli, first, length), lanes, expected.as_ref());
        played
            .detections
            .iter()
            .for_each(|&(fault, lane)| grade.verdicts[fault] = Verdict::Detected((first + lane) as u32));
        grade.invalid.extend(played.invalid.lanes().map(|lane| first + lane));
        grade.compare(&patterns.responses, first, &played.responses);
        transitions += played.transitions.iter().sum::<u64>();
        if record {
            responses.append(&played.responses);
        }
        first += length;
        progress(Progress { stage: "simulate", done: first as u64, total: count as u64 });
    }
    let mut recorded = record.then(|| Patterns { responses, is_literal: false, ..patterns.clone() });
    if let (Some(all), Stimuli::Random { .. }, Some(&safe)) = (&mut recorded, stimuli, grade.invalid.first()) {
        // Cycles that could not be made safe are not handed on.
        *all = Patterns { starts: all.starts[..safe.min(1)].to_vec(), ..all.select(0..safe) };
    }
    Grade { transitions: Some(transitions), patterns: recorded, ..grade }
}
