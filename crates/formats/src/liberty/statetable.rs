//! State tables that describe one latch, as those of clock gates do.

use atpg_sat_netlist::{Expr, Logic, Storage, StorageKind};

/// A table is worked out for every value of its inputs, so the work doubles with each.
const MOST_INPUTS: usize = 8;

/// The latch of a table whose rows are `inputs : present : next`, over these inputs.
pub(super) fn latch(table: &str, inputs: &[Expr]) -> Result<Storage, String> {
    let unsupported = || "its state table is more than one level-sensitive latch".to_owned();
    let table = table.replace(['\\', '"'], " ");
    let mut rows: Vec<(Vec<&str>, &str)> = Vec::new();
    for row in table.split(',').filter(|row| !row.trim().is_empty()) {
        let fields: Vec<Vec<&str>> = row.split(':').map(|field| field.split_whitespace().collect()).collect();
        let [levels, present, next] = &fields[..] else { return Err(unsupported()) };
        let are_levels = levels.iter().all(|level| matches!(*level, "L" | "H" | "-" | "L/H" | "H/L"));
        if !are_levels
            || levels.len() != inputs.len()
            || inputs.len() > MOST_INPUTS
            || present != &["-"]
            || next.len() != 1
        {
            return Err(unsupported());
        }
        rows.push((levels.clone(), next[0]));
    }
    // What each case of the inputs writes, by the first row that fits it; X if it keeps the state.
    let outcome = |case: usize| {
        let mut halves = rows.iter().flat_map(|row| [(row, 0), (row, 1)]);
        let pick =
            |symbol: &'_ str, half: usize| symbol.split('/').cycle().nth(half).and_then(|part| part.chars().next());
        let fits = |(pin, level): (usize, &&str), half| {
            pick(level, half) != Some(if case >> pin & 1 == 1 { 'L' } else { 'H' })
        };
        let found = halves.find(|&((levels, _), half)| levels.iter().enumerate().all(|level| fits(level, half)));
        match found.and_then(|((_, next), half)| pick(next, half)) {
            Some('L') => Ok(Logic::Zero),
            Some('H') => Ok(Logic::One),
            Some('N') => Ok(Logic::X),
            _ => Err(unsupported()),
        }
    };
    let outcomes = (0..1 << inputs.len()).map(outcome).collect::<Result<Vec<Logic>, String>>()?;
    let writes = |case: usize| outcomes[case] != Logic::X;
    // The enable reads the inputs that decide whether it writes, and the data those that decide what.
    let cover = |matters: &dyn Fn(usize, usize) -> bool, is_on: &dyn Fn(usize) -> bool| {
        let cases = || 0..outcomes.len();
        let pins: Vec<usize> =
            (0..inputs.len()).filter(|pin| cases().any(|case| matters(case, case ^ 1 << pin))).collect();
        let mask: usize = pins.iter().map(|pin| 1 << pin).sum();
        let terms: std::collections::BTreeSet<usize> =
            cases().filter(|&case| is_on(case)).map(|case| case & mask).collect();
        let term =
            |case: usize| Expr::And(pins.iter().map(|&pin| inputs[pin].clone().active(case >> pin & 1 == 1)).collect());
        Expr::Or(terms.into_iter().map(term).collect())
    };
    let clock = cover(&|a, b| writes(a) != writes(b), &writes);
    let next = cover(&|a, b| outcomes[a].contradicts(outcomes[b]), &|case| outcomes[case] == Logic::One);
    let is_true_to_table = |case: usize| {
        let level = |pin: usize| {
            inputs.iter().position(|input| *input == Expr::Pin(pin)).map_or(Logic::X, |at| (case >> at & 1 == 1).into())
        };
        !writes(case) || next.evaluate(&level, &|_| Logic::X) == outcomes[case]
    };
    if (0..outcomes.len()).all(is_true_to_table) {
        Ok(Storage::new(StorageKind::Latch, clock, next))
    } else {
        Err(unsupported())
    }
}

/// A sum of products with each literal taken out of a term that does not need it. In three values it
/// is then known wherever one input decides, as the test pin of a clock gate does.
pub(super) fn widened(sum: &Expr) -> Option<Expr> {
    let (Expr::Or(terms), pins) = (sum, sum.pins()) else { return None };
    if pins.len() > MOST_INPUTS || sum.leaves().iter().any(|leaf| leaf.as_pin().is_none()) {
        return None;
    }
    let implies = |term: &Expr| {
        (0..1 << pins.len()).all(|case: usize| {
            let level = |pin: usize| Logic::from(case >> pins.partition_point(|&other| other < pin) & 1 == 1);
            [term, sum].map(|expr| expr.evaluate(&level, &|_| Logic::X)) != [Logic::One, Logic::Zero]
        })
    };
    let mut wide: Vec<Expr> = Vec::new();
    for term in terms {
        let mut literals = if let Expr::And(literals) = term { literals.clone() } else { vec![term.clone()] };
        for position in (0..literals.len()).rev() {
            let rest = [&literals[..position], &literals[position + 1..]].concat();
            if implies(&Expr::And(rest.clone())) {
                literals = rest;
            }
        }
        wide.extend(Some(Expr::And(literals)).filter(|term| !wide.contains(term)));
    }
    Some(Expr::Or(wide)).filter(|wide| wide != sum && wide.pins() == pins)
}
