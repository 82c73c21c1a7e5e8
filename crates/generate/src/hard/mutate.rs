//! Pattern mutation: simulation in place of search, for circuits in which searches keep giving up.
//!
//! Arithmetic has faults that even random bits hardly ever reach: they need a small operand or a long
//! carry. Runs of equal bits have those, and a pattern that is near a useful one is often useful too.

use crate::state::State;
use atpg_sat_flow::random::{self, Draw, Generator};
use atpg_sat_model::{Model, Op};
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::{Block, LANES, Word, spread};

/// How seldom something happens from one column to the next, as the halvings of its chance in the first lanes.
/// A run of equal bits ends:
const RUN_ENDS: usize = 2;
/// A stretch starts, and ends. So about a fifth of a pattern lies in one.
const STRETCH_STARTS: usize = 4;
const STRETCH_ENDS: usize = 2;
/// A single bit flips.
const FLIPS: usize = 3;

/// Words are tried side by side: one for so many that have just been idle, up to a limit.
const IDLE_PER_TRIAL: u64 = 4;
const MOST_TRIALS: u64 = 64;

/// A kind of word.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Runs of equal bits.
    Runs,
    /// Runs of random bits between runs of 0.
    SmallOperands,
    /// Earlier patterns with a few bits flipped.
    Flips,
    /// Earlier patterns with stretches of random bits.
    RandomStretches,
    /// Earlier patterns with stretches that are runs.
    RunStretches,
    Random,
}

/// The kinds that a word is drawn from. Flips have twice the chance of the others.
const KINDS: [Kind; 7] = [
    Kind::Runs,
    Kind::SmallOperands,
    Kind::Flips,
    Kind::Flips,
    Kind::RandomStretches,
    Kind::RunStretches,
    Kind::Random,
];

/// Bits that are 1 ever more seldom from one 64 lanes to the next, so that a word has runs of many lengths.
fn sparse(rng: &mut Generator, halvings: usize) -> Block {
    Block(std::array::from_fn(|part| rng.sparse_bits(halvings + part * 3 / 4)))
}

/// Each stream gives another.
fn word(model: &Model, patterns: &LogicMatrix, kind: Kind, seed: u64, stream: u64) -> Word {
    let (rows, mut word, rng) =
        (patterns.rows(), Word::random(model, seed, stream), &mut random::stream(seed, !stream));
    if kind == Kind::Random {
        return word;
    }
    // The latest patterns detect the hardest faults, and are the likeliest parents.
    let parents: Vec<usize> = (0..LANES).map(|_| rows.saturating_sub(rng.log_uniform(rows.max(1)))).collect();
    let has_parents = rows > 0 && !matches!(kind, Kind::Runs | Kind::SmallOperands);
    let parents = has_parents.then(|| Word::from_rows(&patterns.select(parents), 0));
    let (mut level, mut is_inside) = (sparse(rng, 1), Block::NONE);
    for (column, ones) in word.ones.iter_mut().enumerate() {
        if model.node(model.inputs()[column]).op() != Op::Input {
            continue;
        }
        level ^= sparse(rng, RUN_ENDS);
        is_inside = (is_inside & !sparse(rng, STRETCH_ENDS)) | sparse(rng, STRETCH_STARTS);
        let choose = |lanes: Block, then: Block, otherwise: Block| (lanes & then) | (!lanes & otherwise);
        *ones = match (&parents, kind) {
            (None, Kind::Runs) => level,
            (None, _) => level & *ones,
            (Some(parents), Kind::Flips) => parents.ones[column] ^ sparse(rng, FLIPS),
            (Some(parents), Kind::RandomStretches) => choose(is_inside, *ones, parents.ones[column]),
            (Some(parents), _) => choose(is_inside, level, parents.ones[column]),
        };
    }
    word
}

/// Simulates such words until `limit` in a row have detected nothing, or the nodes that are `left` are simulated.
pub(crate) fn run(state: &mut State, limit: u64, left: &mut u64) {
    let mut rng = random::stream(state.job.options.seed, state.patterns.rows() as u64 ^ limit << 32);
    // The kinds of the useful words. Half of all words take one of the latest.
    let (mut useful, mut idle): (Vec<Kind>, u64) = (Vec::new(), 0);
    while idle < limit && *left > 0 && !state.is_over() {
        let recent = &useful[useful.len().saturating_sub(KINDS.len())..];
        let trial = |_| {
            let kinds = if recent.is_empty() || rng.one_in(2) { &KINDS } else { recent };
            (*rng.pick(kinds), state.next_stream())
        };
        let trials: Vec<(Kind, u64)> = (0..(idle / IDLE_PER_TRIAL).clamp(1, MOST_TRIALS)).map(trial).collect();
        *left = left.saturating_sub(trials.len() as u64 * state.word_work(state.open.len()));
        idle += trials.len() as u64;
        let promising = {
            let (is_alone, detected, State { job, patterns, open, .. }) = (trials.len() == 1, state.trial(), &*state);
            let (model, seed) = (job.model, job.options.seed);
            spread(trials, |(kind, stream)| {
                let word = word(model, patterns, kind, seed, stream);
                (is_alone || !detected(&word, open).is_empty()).then_some((kind, word))
            })
        };
        for (kind, word) in promising.into_iter().flatten() {
            if state.take_useful(&word) > 0 {
                useful.push(kind);
                idle = 0;
            }
        }
        state.report("stir");
    }
}
