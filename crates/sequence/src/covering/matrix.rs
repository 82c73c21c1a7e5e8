//! The rows that are still to be covered.

/// A column and a cost.
pub(crate) type Entry = (u32, u64);

/// For each column, the level up to which it is kept, if it is at all.
pub(crate) type Levels = Vec<Option<u64>>;

/// What is left of a problem.
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    /// The rows that are not covered yet, with their costs beyond the levels, by rising column.
    pub(super) rows: Vec<Vec<Entry>>,
    pub(super) levels: Levels,
}

pub(super) fn cost(levels: &Levels) -> u128 {
    levels.iter().flatten().map(|&level| u128::from(level)).sum()
}

impl Matrix {
    /// Keeps a column for this much more.
    pub(super) fn raise(&mut self, column: u32, by: u64) {
        *self.levels[column as usize].get_or_insert(0) += by;
        self.rows.retain_mut(|row| match row.binary_search_by_key(&column, |&(other, _)| other) {
            Ok(at) if row[at].1 <= by => false,
            Ok(at) => {
                row[at].1 -= by;
                true
            }
            Err(_) => true,
        });
    }

    /// For each column, its rows with their costs.
    pub(super) fn columns(&self) -> Vec<Vec<(usize, u64)>> {
        let mut columns = vec![Vec::new(); self.levels.len()];
        for (position, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|&(column, cost)| columns[column as usize].push((position, cost)));
        }
        columns
    }

    pub(super) fn entries(&self) -> u64 {
        (self.rows.iter().map(Vec::len).sum::<usize>() + self.levels.len()) as u64
    }
}
