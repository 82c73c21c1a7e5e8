//! Small forms for a cell's functions.
//!
//! Libraries write an AND-OR-invert cell as a long sum of products. Nothing inside a cell is a fault
//! site, so any form will do that has the same value for every three-valued input.

use crate::primes::primes;
use atpg_sat_netlist::{Expr, Logic, TruthTable};
use smallvec::{SmallVec, smallvec};

/// The check takes three to this power of evaluations.
const MOST_PINS: usize = 6;

/// The OR of a table's prime implicants.
pub(crate) fn sum_of_primes(table: &TruthTable, pins: &[usize]) -> Expr {
    let literal = |(position, value): (usize, bool)| Expr::Pin(pins[position]).active(value);
    let mut products: Vec<Expr> =
        primes(table).into_iter().map(|product| Expr::And(product.into_iter().map(literal).collect())).collect();
    if products.len() == 1 { products.remove(0) } else { Expr::Or(products) }
}

/// A table as multiplexers, with the first pin at the root. A constant pin then blocks all that it should.
pub(crate) fn decision_tree(table: &TruthTable) -> Expr {
    let mut trees: Vec<Expr> = table.rows().iter().map(|&row| Expr::Constant(row)).collect();
    for pin in (0..table.inputs()).rev() {
        let highs = trees.split_off(trees.len() / 2);
        let choose = |(low, high): (Expr, Expr)| if low == high { low } else { Expr::mux(Expr::Pin(pin), high, low) };
        trees = trees.into_iter().zip(highs).map(choose).collect();
    }
    trees.remove(0)
}

/// The expression, or a shorter one that no three-valued simulation can tell from it.
pub(crate) fn shortest(expr: &Expr) -> Expr {
    let (pins, leaves) = (expr.pins(), expr.leaves());
    if pins.len() > MOST_PINS || leaves.len() == pins.len() || leaves.iter().any(|leaf| leaf.as_pin().is_none()) {
        return expr.clone();
    }
    let width = pins.last().map_or(0, |last| last + 1);
    // A case has one digit for each pin: 0, 1, or in base 3 also X.
    let value = |expr: &Expr, base: usize, case: usize| {
        let (mut levels, mut rest): (SmallVec<[Logic; 2 * MOST_PINS]>, usize) = (smallvec![Logic::X; width], case);
        for &pin in &pins {
            (levels[pin], rest) = ([Logic::Zero, Logic::One, Logic::X][rest % base], rest / base);
        }
        expr.evaluate(&|pin| levels[pin], &|_| Logic::X)
    };
    let cover = |of: bool| {
        let table = TruthTable::new(pins.len(), |row| value(expr, 2, row) == Logic::from(of));
        sum_of_primes(&table, &pins).active(of)
    };
    let agrees =
        |other: &Expr| (0..3_usize.pow(pins.len() as u32)).all(|case| value(expr, 3, case) == value(other, 3, case));
    let mut covers = [cover(true), cover(false)];
    covers.sort_by_key(|other| other.leaves().len());
    covers
        .into_iter()
        .find(|other| other.leaves().len() < leaves.len() && agrees(other))
        .unwrap_or_else(|| expr.clone())
}
