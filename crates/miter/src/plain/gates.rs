//! The clauses of each operator.

use atpg_sat_netlist::{Cnf, Literal, TruthTable};
use std::ops::Not;

/// A value, as the literals that say it is surely 0 and surely 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rails([Literal; 2]);

impl Rails {
    pub(super) const ONE: Self = Self([-1, 1]);
    pub(super) const UNKNOWN: Self = Self([-1, -1]);

    pub(super) fn constant(value: bool) -> Self {
        if value { Self::ONE } else { !Self::ONE }
    }

    pub(super) fn variable(cnf: &mut Cnf) -> Self {
        let variable = cnf.add_variable();
        Self([-variable, variable])
    }

    pub(super) fn surely(self, value: bool) -> Literal {
        self.0[usize::from(value)]
    }

    fn may_be_unknown(&self) -> bool {
        self.0[0] + self.0[1] != 0
    }
}

impl Not for Rails {
    type Output = Self;
    fn not(self) -> Self {
        Self([self.0[1], self.0[0]])
    }
}

/// The AND of literals, or with a `sign` of -1 their OR.
fn junction<T>(cnf: &mut Cnf, sign: Literal, items: &[T], literal: impl Fn(&T) -> Literal) -> Literal {
    match items {
        [] => sign,
        [only] => literal(only),
        _ => {
            let gate = cnf.add_variable();
            for item in items {
                cnf.add_distinct([-gate, sign * literal(item)]);
            }
            cnf.add_distinct(std::iter::once(gate).chain(items.iter().map(|item| -sign * literal(item))));
            sign * gate
        }
    }
}

/// `rail(cnf, true)` says "surely 1". The other is needed only where an input may be X.
fn with_rails(cnf: &mut Cnf, inputs: &[Rails], rail: impl Fn(&mut Cnf, bool) -> Literal) -> Rails {
    let one = rail(cnf, true);
    Rails([if inputs.iter().any(Rails::may_be_unknown) { rail(cnf, false) } else { -one }, one])
}

pub(super) fn and(cnf: &mut Cnf, inputs: &[Rails]) -> Rails {
    with_rails(cnf, inputs, |cnf, value| junction(cnf, if value { 1 } else { -1 }, inputs, |input| input.surely(value)))
}

pub(super) fn or(cnf: &mut Cnf, inputs: &[Rails]) -> Rails {
    !and(cnf, &inputs.iter().map(|&input| !input).collect::<Vec<Rails>>())
}

pub(super) fn xor(cnf: &mut Cnf, inputs: &[Rails]) -> Rails {
    let Some((&first, rest)) = inputs.split_first() else { return !Rails::ONE };
    rest.iter().fold(first, |a, &b| {
        if a.may_be_unknown() || b.may_be_unknown() {
            return with_rails(cnf, &[a, b], |cnf, odd| {
                let cases = [true, false].map(|own| junction(cnf, 1, &[a.surely(own), b.surely(own != odd)], |&l| l));
                junction(cnf, -1, &cases, |&case| case)
            });
        }
        let gate = Rails::variable(cnf);
        for (x, y) in [(true, true), (false, false), (false, true), (true, false)] {
            cnf.add_distinct([gate.surely(x != y), a.surely(x), b.surely(y)]);
        }
        gate
    })
}

pub(super) fn table(cnf: &mut Cnf, table: &TruthTable, inputs: &[Rails]) -> Rails {
    let pins: Vec<usize> = (0..inputs.len()).collect();
    with_rails(cnf, inputs, |cnf, value| {
        let others = table.rows().iter().enumerate().filter(|&(_, &output)| output != value);
        let missed: Vec<Literal> =
            others.map(|(row, _)| junction(cnf, -1, &pins, |&pin| inputs[pin].surely(row >> pin & 1 == 0))).collect();
        junction(cnf, 1, &missed, |&row| row)
    })
}
