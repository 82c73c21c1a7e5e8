//! Up to 512 patterns, stored by column.

use crate::{Block, LANES};
use atpg_sat_model::{Model, Op};
use atpg_sat_netlist::LogicMatrix;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

/// Stimuli or responses, a pattern in each lane.
///
/// Invariant: no lane of a column is both 1 and X.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    /// The lanes that hold a pattern.
    pub lanes: Block,
    /// For each column, the lanes that are 1.
    pub ones: Vec<Block>,
    /// For each column, the lanes that are X; or `None` if there is no X.
    pub unknowns: Option<Vec<Block>>,
}

impl Word {
    /// Random stimuli in every lane, with held inputs at their values and no two interacting clocks pulsed.
    /// Each stream of a seed gives other patterns.
    pub fn random(model: &Model, seed: u64, stream: u64) -> Self {
        let key = Xoshiro256PlusPlus::seed_from_u64(seed).next_u64();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(key ^ stream);
        let column = |&input| match model.node(input).op() {
            Op::Held(value) => Block::splat(value),
            _ => Block(std::array::from_fn(|_| random.next_u64())),
        };
        let mut ones: Vec<Block> = model.inputs().iter().map(column).collect();
        // Each in its turn has the first say, so that no clock starves.
        let pulses = model.pulse_columns();
        for (column, interacting_clocks) in
            pulses.iter().cycle().skip(stream as usize % pulses.len().max(1)).take(pulses.len())
        {
            interacting_clocks.iter().for_each(|&other| ones[other] = ones[other] & !ones[*column]);
        }
        Self { lanes: Block::ALL, ones, unknowns: None }
    }

    /// The rows of a matrix from `first` on, as many as fit.
    pub fn from_rows(matrix: &LogicMatrix, first: usize) -> Self {
        Self::from_range(matrix, first, (matrix.rows() - first).min(LANES))
    }

    /// This many rows from `first` on.
    pub fn from_range(matrix: &LogicMatrix, first: usize, count: usize) -> Self {
        let ones = |lane: usize| matrix.planes(first + lane).0;
        let unknowns = |lane: usize| matrix.planes(first + lane).1;
        let has_unknowns = (0..count).any(|lane| unknowns(lane).iter().any(|&bits| bits != 0));
        Self {
            lanes: Block::first(count),
            ones: to_columns(matrix.width(), count, ones),
            unknowns: has_unknowns.then(|| to_columns(matrix.width(), count, unknowns)),
        }
    }

    /// The lanes of a column that are X.
    #[inline(always)]
    pub fn unknowns_of(&self, column: usize) -> Block {
        match &self.unknowns {
            Some(unknowns) => unknowns[column],
            None => Block::NONE,
        }
    }

    /// The patterns of these lanes as rows, lowest lane first.
    pub fn rows(&self, lanes: Block) -> LogicMatrix {
        let mut matrix = LogicMatrix::new(self.ones.len());
        let stride = matrix.stride();
        let (mut ones, mut unknowns) = (vec![0; 64 * stride], vec![0; 64 * stride]);
        for part in (0..LANES / 64).filter(|&part| lanes.0[part] != 0) {
            to_rows(&self.ones, part, &mut ones);
            if let Some(columns) = &self.unknowns {
                to_rows(columns, part, &mut unknowns);
            }
            for row in (0..64).filter(|row| lanes.contains(64 * part + row)) {
                matrix.push_planes(&ones[row * stride..][..stride], &unknowns[row * stride..][..stride]);
            }
        }
        matrix
    }
}

fn to_columns<'a>(width: usize, rows: usize, row: impl Fn(usize) -> &'a [u64]) -> Vec<Block> {
    let mut columns = vec![Block::NONE; width];
    for (word, columns) in columns.chunks_mut(64).enumerate() {
        for part in 0..rows.div_ceil(64) {
            let lane = |offset: usize| Some(64 * part + offset).filter(|&lane| lane < rows);
            let square = transpose(std::array::from_fn(|offset| lane(offset).map_or(0, |lane| row(lane)[word])));
            columns.iter_mut().zip(square).for_each(|(column, bits)| column.0[part] = bits);
        }
    }
    columns
}

/// Writes the 64 rows of one part of a word.
fn to_rows(columns: &[Block], part: usize, rows: &mut [u64]) {
    let stride = rows.len() / 64;
    for (word, columns) in columns.chunks(64).enumerate() {
        let square = transpose(std::array::from_fn(|offset| columns.get(offset).map_or(0, |column| column.0[part])));
        for (row, bits) in square.into_iter().enumerate() {
            rows[row * stride + word] = bits;
        }
    }
}

/// Mirrors a square of bits, by swapping the off-diagonal quarters of ever smaller squares.
fn transpose(mut square: [u64; 64]) -> [u64; 64] {
    for size in [32, 16, 8, 4, 2, 1] {
        let low_halves = u64::MAX / ((1 << size) + 1);
        for band in square.chunks_exact_mut(2 * size) {
            let (upper, lower) = band.split_at_mut(size);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let swapped = ((*upper >> size) ^ *lower) & low_halves;
                *upper ^= swapped << size;
                *lower ^= swapped;
            }
        }
    }
    square
}
