use super::matrix::{Entry, Levels, cost};
use super::solve;
use atpg_sat_flow::random::{Draw, Generator, stream};

fn covers(rows: &[Vec<Entry>], levels: &Levels) -> bool {
    rows.iter().all(|row| row.iter().any(|&(column, cost)| levels[column as usize] >= Some(cost)))
}

fn brute_force(rows: &[Vec<Entry>], levels: &mut Levels, column: usize) -> Option<u128> {
    if column == levels.len() {
        return covers(rows, levels).then(|| cost(levels));
    }
    let costs = rows.iter().flatten().filter(|entry| entry.0 as usize == column).map(|entry| Some(entry.1));
    let mut choices: Levels = costs.chain([None]).collect();
    choices.sort_unstable();
    choices.dedup();
    let with = |level| {
        levels[column] = level;
        brute_force(rows, levels, column + 1)
    };
    choices.into_iter().filter_map(with).min()
}

fn random_rows(rng: &mut Generator, rows: usize, columns: usize) -> Vec<Vec<Entry>> {
    let highest = *rng.pick(&[3, 10, 100]);
    let mut row = |_| {
        let sure = [rng.below(columns), rng.below(columns)];
        let entry = |column: usize| {
            (sure.contains(&column) || rng.one_in(3)).then(|| (column as u32, rng.below(highest) as u64))
        };
        (0..columns).filter_map(entry).collect()
    };
    (0..rows).map(&mut row).collect()
}

#[test]
fn the_papers_example_costs_58() {
    let table = [[40, 0, 41], [61, 56, 12], [0, 0, 18], [21, 0, 18], [0, 5, 33], [13, 17, 0], [30, 17, 0]];
    let rows: Vec<Vec<Entry>> = table.iter().map(|row| (0..).zip(*row).filter(|entry| entry.1 > 0).collect()).collect();
    let solution = solve(rows, 3, u64::MAX);
    assert_eq!((cost(&solution.levels), solution.is_optimal), (58, true));
    assert_eq!(solution.levels, [None, Some(17), Some(41)]);
}

#[test]
fn rules_with_branch_and_bound_give_the_brute_force_optimum() {
    let mut searched = 0;
    for seed in 0..1500 {
        let mut rng = stream(seed, 0);
        let (count, columns) = (rng.below(12), 1 + rng.below(5));
        let rows = random_rows(&mut rng, count, columns);
        let solution = solve(rows.clone(), columns, u64::MAX);
        assert!(solution.is_optimal && covers(&rows, &solution.levels), "seed {seed}");
        assert_eq!(Some(cost(&solution.levels)), brute_force(&rows, &mut vec![None; columns], 0), "seed {seed}");
        searched += usize::from(solution.core[0] > 0);
    }
    assert!((200..1300).contains(&searched), "the rules alone settle some, and not all: {searched}");
}

#[test]
fn a_search_that_is_cut_short_covers_all_and_claims_no_optimum() {
    let rows = random_rows(&mut stream(1, 1), 80, 30);
    let (short, full) = (solve(rows.clone(), 30, 1000), solve(rows.clone(), 30, u64::MAX));
    assert!(covers(&rows, &short.levels) && !short.is_optimal && full.is_optimal);
    assert!(cost(&full.levels) <= cost(&short.levels));
}
