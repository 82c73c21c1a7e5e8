//! A test without scan: sequences of clock cycles from the unknown state.

use crate::{Design, Logic, NetId, Site, StorageKind, StuckAt};
use index_vec::IndexVec;

/// How a design runs, as `docs/sequences.md` defines it.
///
/// A stimulus is the inputs of one cycle, with 1 for the clock, and a response is its outputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clocking {
    /// The position of the input that pulses in every cycle, and its off level.
    pub clock: Option<(usize, bool)>,
    /// The positions of the flip-flops that follow the rules, rising. Every other register is X.
    pub ticking: Vec<usize>,
    /// Whether each net carries the pulse to one of those.
    pub tree: IndexVec<NetId, bool>,
    /// For each net that carries it to a clock gate, the port's too: its level while the clock rests.
    pub gate_rests: IndexVec<NetId, Option<bool>>,
    /// For each net, a number above those of its sources, and of the sets and resets that act on it.
    pub depths: IndexVec<NetId, u32>,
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

    /// Whether a fault may keep the latch of a clock gate shut for good. The clock behind that gate is then an X that
    /// never moves, which a cycle cannot tell from one that may pulse.
    pub fn may_shut_a_gate(&self, design: &Design, StuckAt { site, value }: StuckAt) -> bool {
        let leads_to_gate = match site {
            Site::Branch(cell, _) => {
                design.cell_outputs(cell).iter().any(|&net| self.gate_rests[net].is_some())
                    || design.cells()[cell]
                        .kind
                        .typed()
                        .is_some_and(|typed| typed.storage.iter().any(|bit| bit.kind == StorageKind::ClockGate))
            }
            Site::OutputBranch(_) => false,
            Site::Stem(_) | Site::ThreeState(..) => true,
        };
        leads_to_gate && self.gate_rests[design.site_net(site)] == Some(!value)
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
