//! The three rules that shrink a matrix and keep one of its best choices.

use super::matrix::{Entry, Matrix};

/// One round of the rules takes about this many looks at each entry, beside those that it counts.
const LOOKS: u64 = 4;

/// Whether covering `hard` always covers `easy`: wherever it has an entry, `easy` has one that is no higher.
fn implies(hard: &[Entry], easy: &[Entry]) -> bool {
    let is_met = |&(column, cost): &Entry| {
        easy.binary_search_by_key(&column, |&(other, _)| other).is_ok_and(|at| easy[at].1 <= cost)
    };
    hard.iter().all(is_met)
}

impl Matrix {
    /// Applies the rules until none applies, or nothing is `left` of the budget.
    pub(super) fn reduce(&mut self, left: &mut u64) {
        loop {
            let size = self.entries();
            while self.take_essentials() {}
            self.drop_implied_rows(left);
            self.drop_replaceable_columns(left);
            *left = left.saturating_sub(LOOKS * size);
            if self.entries() == size || *left == 0 {
                return;
            }
        }
    }

    /// Rule 1: a row with one entry needs its column up to there. Tells whether there was one.
    fn take_essentials(&mut self) -> bool {
        let mut needs = vec![None; self.levels.len()];
        for &(column, cost) in self.rows.iter().filter(|row| row.len() == 1).flatten() {
            needs[column as usize] = needs[column as usize].max(Some(cost));
        }
        let rows = self.rows.len();
        self.rows.retain(|row| row.iter().all(|&(column, cost)| needs[column as usize] < Some(cost)));
        self.rows.iter_mut().flatten().for_each(|(column, cost)| *cost -= needs[*column as usize].unwrap_or(0));
        for (level, need) in self.levels.iter_mut().zip(needs) {
            need.inspect(|need| *level.get_or_insert(0) += need);
        }
        self.rows.len() < rows
    }

    /// Rule 2: a row goes if covering another always covers it. Of equal rows, one stays.
    fn drop_implied_rows(&mut self, left: &mut u64) {
        // The hardest rows come first, and rid the others of most of their work.
        self.rows.sort_by_key(Vec::len);
        let (columns, mut stays) = (self.columns(), vec![true; self.rows.len()]);
        for (position, hard) in self.rows.iter().enumerate() {
            let Some(&(column, cost)) = hard.iter().min_by_key(|&&(column, _)| columns[column as usize].len()) else {
                continue;
            };
            if stays[position] && *left > 0 {
                let neighbours = &columns[column as usize];
                *left = left.saturating_sub(neighbours.len() as u64);
                for &(other, its_cost) in neighbours {
                    stays[other] =
                        stays[other] && (other == position || its_cost > cost || !implies(hard, &self.rows[other]));
                }
            }
        }
        let mut stays = stays.into_iter();
        self.rows.retain(|_| stays.next() == Some(true));
    }

    /// Rule 3: a column goes if, at every level, the others cover its rows for no more.
    fn drop_replaceable_columns(&mut self, left: &mut u64) {
        for (mut entries, column) in self.columns().into_iter().zip(0..) {
            entries.sort_unstable_by_key(|&(_, cost)| cost);
            let mut sum = 0_u64;
            let is_replaceable = entries.iter().all(|&(row, cost)| {
                *left = left.saturating_sub(self.rows[row].len() as u64);
                let least = self.rows[row].iter().filter(|other| other.0 != column).map(|other| other.1).min();
                least.inspect(|&least| sum = sum.saturating_add(least)).is_some() && sum <= cost
            });
            if is_replaceable {
                entries.iter().for_each(|&(row, _)| self.rows[row].retain(|other| other.0 != column));
            }
        }
    }
}
