//! Some storage and some outputs over one cycle, with a fault built in.

use crate::graph::{Graph, Guess, Leaf};
use crate::lanes::Lanes;
use crate::replay::read;
use atpg_sat_netlist::StateBit;
use foldhash::HashMap;

#[derive(Debug)]
pub(crate) struct Part {
    /// Its outputs are those of the design that were asked for, and then the next values of `bits`. In place of
    /// constraints it has what each guess comes to, given the guesses.
    pub(crate) graph: Graph,
    /// The storage that was asked for, and then all off the chains that it follows.
    pub(crate) bits: Vec<StateBit>,
    /// The position of each guess.
    pub(crate) guesses: HashMap<Guess, usize>,
}

impl Part {
    /// Its outputs. No flip-flop is taken to change late unless that follows from changes that are already possible.
    pub(crate) fn respond(&self, values: &mut Vec<Lanes>, given: impl Fn(Leaf) -> Lanes) -> Vec<Lanes> {
        let mut possible = vec![0_u64; self.guesses.len()];
        loop {
            let value = |leaf: Leaf| match leaf {
                Leaf::Late(guess) => Lanes { one: 0, zero: !possible[self.guesses[&guess]] },
                _ => given(leaf),
            };
            self.graph.settle(values, value, |_, value| value);
            let next: Vec<u64> = self
                .graph
                .constraints
                .iter()
                .zip(&possible)
                .map(|(&edge, lanes)| lanes | !read(values, edge).zero)
                .collect();
            if std::mem::replace(&mut possible, next) == possible {
                return self.graph.response(values).collect();
            }
        }
    }
}
