//! A test without scan: sequences of clock cycles from the unknown state.

use crate::{Design, Logic};

/// How a design runs, as `docs/sequences.md` defines it.
///
/// A stimulus is the inputs of one cycle, with 1 for the clock, and a response is its outputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clocking {
    /// The position of the input that pulses in every cycle, and its off level.
    pub clock: Option<(usize, bool)>,
    /// The positions of the flip-flops that follow the rules, rising. Every other register is X.
    pub ticking: Vec<usize>,
}

impl Clocking {
    /// Whether this input is the clock.
    pub fn is_clock(&self, input: usize) -> bool {
        self.clock.is_some_and(|(clock, _)| clock == input)
    }

    /// Whether some register is taken as X, so that a fault may have a test that no search sees.
    pub fn is_cautious(&self, design: &Design) -> bool {
        self.ticking.len() < design.registers().len()
    }

    /// The positions in [`Self::ticking`], in the order of their flip-flops' names.
    pub fn by_name(&self, design: &Design) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.ticking.len()).collect();
        order.sort_by_key(|&position| &design.registers()[self.ticking[position]].name);
        order
    }

    /// A cycle's inputs as users see them.
    pub fn spell_stimulus(&self, stimulus: &[Logic]) -> String {
        stimulus.iter().enumerate().map(|(input, bit)| if self.is_clock(input) { 'P' } else { bit.symbol() }).collect()
    }
}
