//! Rows of three-valued bits.

use crate::Logic;

/// Rows of one width, each stored as two planes of bits: the ones and the unknowns.
///
/// Invariant: no bit is set in both planes, or beyond the width.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogicMatrix {
    width: usize,
    rows: usize,
    ones: Vec<u64>,
    unknowns: Vec<u64>,
}

/// It takes no branch, since the bits of patterns are as good as random.
#[inline]
fn bit((ones, unknowns): (&[u64], &[u64]), column: usize) -> Logic {
    let of = |plane: &[u64]| (plane[column / 64] >> (column % 64) & 1) as usize;
    [Logic::Zero, Logic::One, Logic::X, Logic::X][of(ones) + 2 * of(unknowns)]
}

impl LogicMatrix {
    /// No rows yet.
    pub fn new(width: usize) -> Self {
        Self { width, rows: 0, ones: Vec::new(), unknowns: Vec::new() }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of 64-bit words in one plane of a row.
    pub fn stride(&self) -> usize {
        self.width.div_ceil(64)
    }

    /// How many bits are not X.
    pub fn specified_bits(&self) -> usize {
        self.rows * self.width - self.unknowns.iter().map(|word| word.count_ones() as usize).sum::<usize>()
    }

    /// Whether any bit is X.
    pub fn has_unknowns(&self) -> bool {
        self.unknowns.iter().any(|&word| word != 0)
    }

    /// A row's ones and unknowns. Column `c` is bit `c % 64` of word `c / 64`.
    #[inline]
    pub fn planes(&self, row: usize) -> (&[u64], &[u64]) {
        let words = row * self.stride()..(row + 1) * self.stride();
        (&self.ones[words.clone()], &self.unknowns[words])
    }

    /// One bit.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Logic {
        bit(self.planes(row), column)
    }

    /// Changes one bit.
    pub fn set(&mut self, row: usize, column: usize, value: Logic) {
        assert!(column < self.width);
        let (word, bit) = (row * self.stride() + column / 64, 1 << (column % 64));
        for (plane, marked) in [(&mut self.ones, Logic::One), (&mut self.unknowns, Logic::X)] {
            plane[word] = if value == marked { plane[word] | bit } else { plane[word] & !bit };
        }
    }

    /// Makes a row the same as another.
    pub fn copy_row(&mut self, from: usize, to: usize) {
        let stride = self.stride();
        for plane in [&mut self.ones, &mut self.unknowns] {
            plane.copy_within(from * stride..(from + 1) * stride, to * stride);
        }
    }

    /// Keeps at most this many of the first rows.
    pub fn truncate(&mut self, rows: usize) {
        self.rows = self.rows.min(rows);
        let words = self.rows * self.stride();
        self.ones.truncate(words);
        self.unknowns.truncate(words);
    }

    /// This many rows of X.
    pub fn unknown(width: usize, rows: usize) -> Self {
        let mut first = Self::new(width);
        first.push(&vec![Logic::X; width]);
        first.select(std::iter::repeat_n(0, rows))
    }

    /// The bits of a row.
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = Logic> {
        let planes = self.planes(row);
        (0..self.width).map(move |column| bit(planes, column))
    }

    /// Appends a row given as planes that keep the invariant.
    pub fn push_planes(&mut self, ones: &[u64], unknowns: &[u64]) {
        assert!(ones.len() == self.stride() && unknowns.len() == self.stride());
        self.ones.extend(ones);
        self.unknowns.extend(unknowns);
        self.rows += 1;
    }

    /// Appends a row.
    ///
    /// # Panics
    /// If it has another width.
    pub fn push(&mut self, row: &[Logic]) {
        assert_eq!(row.len(), self.width);
        for word in row.chunks(64) {
            let plane = |value: Logic| word.iter().rev().fold(0, |bits, &bit| bits << 1 | u64::from(bit == value));
            self.ones.push(plane(Logic::One));
            self.unknowns.push(plane(Logic::X));
        }
        self.rows += 1;
    }

    /// A matrix of the given rows, in the given order.
    #[must_use]
    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let mut selected = Self::new(self.width);
        for row in rows {
            let (ones, unknowns) = self.planes(row);
            selected.push_planes(ones, unknowns);
        }
        selected
    }

    /// Appends the rows of a matrix of the same width.
    pub fn append(&mut self, other: &Self) {
        assert_eq!(other.width, self.width);
        self.ones.extend(&other.ones);
        self.unknowns.extend(&other.unknowns);
        self.rows += other.rows;
    }
}
