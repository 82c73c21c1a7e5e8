//! A truth table as a sum of prime products, of which none can be left out.

use super::algebra::{all, any, unknown_while};
use atpg_sat_netlist::{Expr, Logic};

/// The most inputs of a table. The work doubles with each, and the Verilog standard asks for ten.
pub(super) const MOST_INPUTS: usize = 12;

/// The rows that have the bits of `levels`, but for those of `free`.
#[derive(Clone, Copy)]
struct Cube {
    levels: usize,
    free: usize,
}

impl Cube {
    fn rows(self) -> impl Iterator<Item = usize> {
        let subsets = std::iter::successors(Some(self.free), move |&bits| Some(bits.checked_sub(1)? & self.free));
        subsets.map(move |bits| self.levels & !self.free | bits)
    }
}

/// A function of `leaves`, of which the first is a row's lowest bit. A row that has no value may have either.
pub(super) fn cover(leaves: &[Expr], value: impl Fn(usize) -> Option<bool>) -> Expr {
    let values: Vec<Option<bool>> = (0..1 << leaves.len()).map(value).collect();
    let (mut cubes, mut counts) = (Vec::new(), vec![0_usize; values.len()]);
    for levels in (0..values.len()).filter(|&row| values[row] == Some(true)) {
        if counts[levels] == 0 {
            let grow = |cube: Cube, bit: usize| {
                let mut mirrored = Cube { levels: levels ^ 1 << bit, ..cube }.rows();
                if mirrored.any(|row| values[row] == Some(false)) {
                    cube
                } else {
                    Cube { free: cube.free | 1 << bit, ..cube }
                }
            };
            let prime = (0..leaves.len()).rev().fold(Cube { levels, free: 0 }, grow);
            prime.rows().for_each(|row| counts[row] += 1);
            cubes.push(prime);
        }
    }
    cubes.retain(|cube| {
        let is_needed = cube.rows().any(|row| values[row] == Some(true) && counts[row] == 1);
        cube.rows().filter(|_| !is_needed).for_each(|row| counts[row] -= 1);
        is_needed
    });
    any(cubes.into_iter().map(|Cube { levels, free }| {
        let read = leaves.iter().enumerate().filter(|(bit, _)| free >> bit & 1 == 0);
        all(read.map(|(bit, leaf)| leaf.clone().active(levels >> bit & 1 == 1)))
    }))
}

/// The same for a function that is X in some rows.
pub(super) fn cover_with_unknowns(leaves: &[Expr], value: impl Fn(usize) -> Option<Logic>) -> Expr {
    let values: Vec<Option<Logic>> = (0..1 << leaves.len()).map(value).collect();
    let known = cover(leaves, |row| values[row]?.known());
    match cover(leaves, |row| Some(values[row]? == Logic::X)) {
        Expr::Constant(false) => known,
        Expr::Constant(true) => Expr::Unknown,
        condition => unknown_while(condition, known),
    }
}

/// An expression that has X only if some inputs of 0 and 1 lead to that. One over many inputs stays as it is.
pub(crate) fn retabulated(expr: Expr) -> Expr {
    let (mut leaves, mut has_unknown) = (Vec::new(), false);
    for leaf in expr.leaves() {
        match leaf {
            Expr::Unknown => has_unknown = true,
            Expr::Pin(_) | Expr::State(_) if !leaves.contains(leaf) => leaves.push(leaf.clone()),
            _ => {}
        }
    }
    if !has_unknown || leaves.len() > MOST_INPUTS {
        return expr;
    }
    cover_with_unknowns(&leaves, |row| {
        let level = |leaf: Expr| {
            leaves.iter().position(|known| *known == leaf).map_or(Logic::X, |bit| (row >> bit & 1 == 1).into())
        };
        Some(expr.evaluate(&|pin| level(Expr::Pin(pin)), &|state| level(Expr::State(state))))
    })
}
