//! Branch and bound over the ways to cover one row after another.

use super::matrix::{Entry, Levels, Matrix, cost};

/// A branch holds a copy of its matrix, and takes about this many looks at each entry.
const LOOKS: u64 = 12;

/// A matrix, and the ways to cover its hardest row that are still to be tried.
struct Branch {
    matrix: Matrix,
    ways: Vec<Entry>,
}

impl Matrix {
    /// No choice costs less. Each row in its turn claims as much as all of its entries have left, and
    /// what it claims is gone from every level that would cover it.
    fn bound(&self) -> u128 {
        let mut columns = self.columns();
        columns.iter_mut().for_each(|entries| entries.sort_unstable_by_key(|&(_, cost)| cost));
        let mut slacks: Vec<Vec<u64>> =
            columns.iter().map(|entries| entries.iter().map(|&(_, cost)| cost).collect()).collect();
        let mut bound = cost(&self.levels);
        for row in &self.rows {
            let from = |&(column, cost): &Entry| {
                (column as usize, columns[column as usize].partition_point(|entry| entry.1 < cost))
            };
            let least = |(column, from): (usize, usize)| slacks[column][from..].iter().copied().min();
            let claim = row.iter().map(from).filter_map(least).min().unwrap_or(0);
            for (column, from) in row.iter().map(from).filter(|_| claim > 0) {
                slacks[column][from..].iter_mut().for_each(|slack| *slack -= claim);
            }
            bound += u128::from(claim);
        }
        bound
    }

    /// The entries of the row with the fewest, the most promising last.
    fn ways(&self) -> Vec<Entry> {
        let least = |row: &&Vec<Entry>| (row.len(), std::cmp::Reverse(row.iter().map(|entry| entry.1).min()));
        let mut ways = self.rows.iter().min_by_key(least).cloned().unwrap_or_default();
        let columns = self.columns();
        ways.sort_by_cached_key(|&(column, cost)| {
            let covered = columns[column as usize].iter().filter(|entry| entry.1 <= cost).count();
            std::cmp::Reverse(cost / covered as u64)
        });
        ways
    }

    /// A quick choice: each row that is still open takes its cheapest entry, and then each column gives up what it can.
    fn greedy(&self) -> Levels {
        let mut raised: Levels = vec![None; self.levels.len()];
        let covers = |raised: &Levels, &(column, cost): &Entry| raised[column as usize] >= Some(cost);
        for row in &self.rows {
            if !row.iter().any(|entry| covers(&raised, entry)) {
                let cheapest = row.iter().min_by_key(|&&(column, cost)| cost - raised[column as usize].unwrap_or(0));
                cheapest.inspect(|&&(column, cost)| raised[column as usize] = Some(cost));
            }
        }
        let mut counts: Vec<usize> =
            self.rows.iter().map(|row| row.iter().filter(|entry| covers(&raised, entry)).count()).collect();
        for (entries, level) in self.columns().iter().zip(&mut raised) {
            let needed = entries
                .iter()
                .filter(|&&(row, cost)| Some(cost) <= *level && counts[row] == 1)
                .map(|entry| entry.1)
                .max();
            entries
                .iter()
                .filter(|&&(_, cost)| needed < Some(cost) && Some(cost) <= *level)
                .for_each(|&(row, _)| counts[row] -= 1);
            *level = needed;
        }
        let joined = |(old, new): (&Option<u64>, Option<u64>)| new.map(|new| new + old.unwrap_or(0)).or(*old);
        self.levels.iter().zip(raised).map(joined).collect()
    }
}

/// The best choice that was found, and whether the search has ended within its budget.
pub(super) fn branch_and_bound(matrix: Matrix, mut left: u64) -> (Levels, bool) {
    let mut best = matrix.greedy();
    let mut stack = vec![Branch { ways: matrix.ways(), matrix }];
    while let Some(Branch { matrix, ways }) = stack.last_mut() {
        let Some((column, by)) = ways.pop() else {
            stack.pop();
            continue;
        };
        let Some(rest) = left.checked_sub(LOOKS * matrix.entries()) else { return (best, false) };
        left = rest;
        let mut child = matrix.clone();
        child.raise(column, by);
        // The later ways need not keep this column so far, since this one has tried that.
        matrix.rows.iter_mut().for_each(|row| row.retain(|&(other, cost)| other != column || cost < by));
        if matrix.rows.iter().any(Vec::is_empty) {
            ways.clear();
        }
        child.reduce(&mut left);
        if child.bound() < cost(&best) {
            best = std::cmp::min_by_key(best, child.greedy(), cost);
            stack.push(Branch { ways: child.ways(), matrix: child });
        }
    }
    (best, true)
}
