//! The prime implicants of a truth table.
//!
//! The OR of all primes is X in three-valued logic only where the function really is undecided.
//! A smaller cover would turn a multiplexer with an unknown select and equal data into X.

use atpg_sat_netlist::TruthTable;

/// A product: the inputs that it reads, each with the value that it needs.
pub(crate) type Product = Vec<(usize, bool)>;

pub(crate) fn primes(table: &TruthTable) -> Vec<Product> {
    // A product is a number in base 3, whose digit 2 leaves that input out.
    let weights: Vec<usize> = (0..table.inputs()).map(|pin| 3_usize.pow(pin as u32)).collect();
    let digits = |product: usize| weights.iter().map(move |&weight| (product / weight % 3, weight));
    let mut implies = vec![false; 3_usize.pow(table.inputs() as u32)];
    for product in 0..implies.len() {
        implies[product] = match digits(product).find(|&(digit, _)| digit == 2) {
            Some((_, weight)) => implies[product - weight] && implies[product - 2 * weight],
            None => table.rows()[digits(product).rev().fold(0, |row, (digit, _)| 2 * row + digit)],
        };
    }
    let can_grow =
        |product: usize| digits(product).any(|(digit, weight)| digit != 2 && implies[product + (2 - digit) * weight]);
    let literals = |product: usize| {
        let read = digits(product).enumerate().filter(|&(_, (digit, _))| digit != 2);
        read.map(|(pin, (digit, _))| (pin, digit == 1)).collect()
    };
    (0..implies.len()).filter(|&product| implies[product] && !can_grow(product)).map(literals).collect()
}
