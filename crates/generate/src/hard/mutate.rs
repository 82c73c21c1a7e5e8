//! Pattern mutation: simulation in place of search, for circuits in which searches keep giving up.
//!
//! Arithmetic has faults that even random bits hardly ever reach: they need a small operand or a long
//! carry. Runs of equal bits have those, and a pattern that is near a useful one is often useful too.

use crate::state::State;
use atpg_sat_flow::random::{self, Draw, Generator};
use atpg_sat_model::Op;
use atpg_sat_sim::{Block, LANES, Word};

/// How seldom something happens from one column to the next, as the halvings of its chance in the first lanes.
/// A run of equal bits ends:
const RUN_ENDS: usize = 2;
/// A stretch starts, and ends. So about a fifth of a pattern lies in one.
const STRETCH_STARTS: usize = 4;
const STRETCH_ENDS: usize = 2;
/// A single bit flips.
const FLIPS: usize = 3;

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

fn word(state: &mut State, kind: Kind, rng: &mut Generator) -> Word {
    let (mut word, rows, model) = (state.random_word(), state.patterns.rows(), state.job.model);
    if kind == Kind::Random {
        return word;
    }
    // The latest patterns detect the hardest faults, and are the likeliest parents.
    let parents: Vec<usize> = (0..LANES).map(|_| rows.saturating_sub(rng.log_uniform(rows.max(1)))).collect();
    let has_parents = rows > 0 && !matches!(kind, Kind::Runs | Kind::SmallOperands);
    let parents = has_parents.then(|| Word::from_rows(&state.patterns.select(parents), 0));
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
        let kinds = if recent.is_empty() || rng.one_in(2) { &KINDS } else { recent };
        let kind = *rng.pick(kinds);
        *left = left.saturating_sub(state.word_work(state.open.len()));
        let word = word(state, kind, &mut rng);
        if state.take_useful(&word) > 0 {
            useful.push(kind);
            idle = 0;
        } else {
            idle += 1;
        }
        state.report("stir");
    }
}
