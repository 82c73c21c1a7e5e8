//! Growing one long sequence, for what lies behind counters, dividers and timers.
//!
//! The good circuit and every open fault keep their states at its end, so a further segment costs only its own cycles. A
//! segment stays if it detects a fault or gives a flip-flop a value that it has never had. A short one also stays if it
//! leaves more fault effects in the state, since one long wait may then show them all. Segments get longer only as the
//! sequence does, so a shallow circuit is soon done with.

use crate::lookahead::{Visits, inputs_to_hold};
use crate::state::State;
use crate::weights::WeightSet;
use atpg_sat_flow::random::{Draw, Generator, stream};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Logic, LogicMatrix, Verdict};
use atpg_sat_sim::{Block, LANES, Timeline, Word};
use index_vec::{IndexVec, index_vec};

const STREAM: u64 = 4;
/// The most cycles of the sequence. Few testers hold many more, and a pattern file has a line for each.
const MOST_CYCLES: usize = 1 << 20;
/// The most work of the search.
const WORK: u64 = 60_000_000_000;
/// A segment has at most so many times the cycles of the sequence, which is enough for a counter's next bit; and these more.
const REACH_FACTOR: usize = 2;
const FIRST_REACH: usize = 2048;
/// The search ends after so many times that reach without a gain.
const PATIENCE: usize = 8;
/// The shortest segments have up to so many cycles. Those that are so many times longer are tried half as often.
const SHORTEST: usize = 32;
const LENGTH_RATIO: usize = 4;
/// The inputs that matter are found within this many cycles.
const LOOKAHEAD: usize = 2048;
/// A segment's inputs change at most this often. A vector that is held takes little room on a tester, and draws little power.
const MOST_CHANGES: usize = 1024;
/// Most segments open or end with up to this many random cycles, which may set a mode or start a transfer.
const BURST: usize = 64;
/// A fault effect in the state is worth this many cycles.
const LATENT_WORTH: usize = 1024;

/// The end of a sequence.
struct Tip<'a> {
    timeline: Timeline<'a>,
    visits: Visits,
    /// Whether a flip-flop has held each fault's effect, at the end of a segment.
    was_latent: IndexVec<FaultId, bool>,
}

/// The part of a segment that is worth keeping.
struct Gain<'a> {
    tip: Tip<'a>,
    cycles: usize,
    /// Each with its cycle in the segment.
    detections: Vec<(FaultId, usize)>,
    is_new_state: bool,
}

/// Adds a long sequence, if it detects an open fault. It does nothing if the options rule out random patterns.
pub(crate) fn run(state: &mut State) {
    let Some(plan) = Some(state.trials.plan).filter(|_| state.job.options.random) else { return };
    let (mut rng, end) = (stream(state.job.options.seed, STREAM), state.trials.spent() + WORK);
    let mut tip = Tip {
        timeline: Timeline::new(plan, state.job.faults, state.open.iter().copied()),
        visits: Visits(vec![[0; 2]; plan.model.state_pairs().len()]),
        was_latent: index_vec![false; state.job.faults.len()],
    };
    // The sequence is the last of the state's from the start, so that a checkpoint has it.
    let (first, position) = (state.cycles(), state.sequences.len());
    state.sequences.push(LogicMatrix::new(state.held.len()));
    let (mut useful, mut idle, mut is_climbing) = (0, 0, false);
    for trial in 1_u32.. {
        let length = state.sequences[position].rows();
        let reach = FIRST_REACH + REACH_FACTOR * length;
        if state.is_over()
            || state.trials.spent() > end
            || idle > PATIENCE * reach
            || length + BURST + SHORTEST > MOST_CYCLES
        {
            break;
        }
        let scale = SHORTEST.saturating_mul(LENGTH_RATIO.saturating_pow(trial.trailing_zeros()));
        let most = if is_climbing { reach } else { scale.min(reach) }.min(MOST_CYCLES - length - BURST);
        let segment = draw_segment(state, &tip, most - rng.below(most / 2), &mut rng);
        let Some(gain) = try_segment(state, &tip, &segment) else {
            (idle, is_climbing) = (idle + segment.rows(), false);
            continue;
        };
        for &(fault, cycle) in &gain.detections {
            state.classes.verdicts[fault] = Verdict::Detected((first + length + cycle) as u32);
            useful = useful.max(length + cycle + 1);
        }
        state.sequences[position].append(&segment.select(0..gain.cycles));
        state.drop_settled();
        log::debug!(
            "extend: {} faults left after {} cycles, of a segment of {}",
            state.open.len(),
            length + gain.cycles,
            segment.rows()
        );
        idle = if gain.is_new_state || !gain.detections.is_empty() { 0 } else { idle + segment.rows() };
        (tip, is_climbing) = (gain.tip, gain.is_new_state && most > FIRST_REACH / LENGTH_RATIO);
        state.report("extend");
    }
    state.sequences[position].truncate(useful);
    state.sequences.truncate(position + usize::from(useful > 0));
}

/// About so many random cycles, in which the inputs that matter keep their values.
fn draw_segment(state: &State, tip: &Tip, cycles: usize, rng: &mut Generator) -> LogicMatrix {
    let (held, so_far) = (&state.held, &state.sequences[state.sequences.len() - 1]);
    let near =
        so_far.rows().checked_sub(1).filter(|_| rng.one_in(2)).map(|last| so_far.row(last).collect::<Vec<Logic>>());
    let pins = inputs_to_hold(&state.trials, (tip.timeline.state(), &tip.visits), near, cycles.min(LOOKAHEAD), rng);
    let (mut burst, mut vectors) = (LogicMatrix::new(held.len()), LogicMatrix::new(held.len()));
    if !rng.one_in(4) {
        // Most pins stay, or nearly every burst would reset the circuit.
        let loosened: Vec<Option<bool>> = pins.iter().map(|pin| pin.filter(|_| !rng.one_in(4))).collect();
        WeightSet::new(held.len(), rng).pinned(&loosened).extend(&mut burst, rng.log_uniform(BURST), held, rng);
    }
    let hold = cycles.div_ceil(MOST_CHANGES).max(if rng.one_in(2) { 1 } else { rng.log_uniform(cycles) });
    WeightSet::new(held.len(), rng).pinned(&pins).extend(&mut vectors, cycles.div_ceil(hold), held, rng);
    let steady = vectors.select((0..cycles).map(|cycle| cycle / hold));
    let (mut segment, rest) = if rng.one_in(2) { (burst, steady) } else { (steady, burst) };
    segment.append(&rest);
    state.trials.make_safe(Some(tip.timeline.state()), &mut [&mut segment]);
    segment
}

/// Plays a segment from a tip. It is kept up to the end of the last window with a gain.
fn try_segment<'a>(state: &State, tip: &Tip<'a>, segment: &LogicMatrix) -> Option<Gain<'a>> {
    let (mut timeline, mut taken) = (tip.timeline.fork(), vec![[false; 2]; tip.visits.0.len()]);
    let (mut detections, mut last, mut is_new_state) = (Vec::new(), None, false);
    let (latent_before, mut most_latent) = (tip.timeline.latent().count(), 0);
    for first in (0..segment.rows()).step_by(LANES).take_while(|_| !state.job.options.is_out_of_time()) {
        let stimuli = Word::from_rows(segment, first);
        let (played, cycles) = (timeline.play(&stimuli, Block::NONE, None), stimuli.lanes.count());
        state.trials.charge(cycles * ((state.open.len() - detections.len()) / LANES + 2), 0);
        if !played.invalid.is_empty() {
            break;
        }
        let mut is_new = false;
        for ((taken, visits), level) in taken.iter_mut().zip(&tip.visits.0).zip(timeline.states()) {
            for (value, lanes) in [level.zeros, level.ones].into_iter().enumerate() {
                if !(lanes & stimuli.lanes).is_empty() {
                    is_new |= !std::mem::replace(&mut taken[value], true) && visits[value] == 0;
                }
            }
        }
        let latent = timeline.latent().filter(|&fault| !tip.was_latent[fault]).count();
        let latent = latent.max(timeline.latent().count().saturating_sub(latent_before));
        let is_richer = latent > most_latent && latent * LATENT_WORTH >= first + cycles;
        most_latent = most_latent.max(latent);
        if is_new || is_richer || !played.detections.is_empty() {
            detections.extend(played.detections.iter().map(|&(fault, lane)| (fault, first + lane)));
            (last, is_new_state) = (Some((timeline.fork(), taken.clone(), first + cycles)), is_new_state || is_new);
        }
    }
    let ((timeline, taken, cycles), mut visits) = (last?, tip.visits.clone());
    visits
        .0
        .iter_mut()
        .flatten()
        .zip(taken.into_iter().flatten())
        .for_each(|(count, is_taken)| *count += u32::from(is_taken));
    let mut was_latent = tip.was_latent.clone();
    timeline.latent().for_each(|fault| was_latent[fault] = true);
    Some(Gain { tip: Tip { timeline, visits, was_latent }, cycles, detections, is_new_state })
}
