//! The gates with which storage follows its pins.

use crate::graph::{Builder, Edge, Leaf};
use crate::wave::Wave;

impl Builder {
    /// A value under the levels on a reset and a set. It is X while both act.
    pub(crate) fn under_resets(&mut self, value: Edge, [clear, preset]: [Edge; 2]) -> Edge {
        let (race, set) = (self.leaf(Leaf::Race), self.or(&[preset, value]));
        self.sum(&[&[!clear, set], &[clear, preset, race]])
    }

    /// A value after a reset and a set may have pulsed, or ended just as `edge` came.
    pub(crate) fn after_reset_pulses(&mut self, value: Edge, resets: [Wave; 2], edge: Edge) -> Edge {
        let race = self.leaf(Leaf::Race);
        let pulses = resets.map(|reset| self.sum(&[&[reset.rises, race], &[edge, reset.falls, race]]));
        self.under_resets(value, pulses)
    }

    /// A value, or X if there may be an edge.
    pub(crate) fn spoiled(&mut self, value: Edge, edge: Edge) -> Edge {
        let race = self.leaf(Leaf::Race);
        let maybe = self.and(&[edge, race]);
        self.choose(maybe, race, value)
    }

    /// A value, or X if it may rise from 0 or fall from 1.
    pub(crate) fn blurred(&mut self, value: Edge, [rises, falls]: [Edge; 2]) -> Edge {
        let race = self.leaf(Leaf::Race);
        let lost = self.and(&[falls, race]);
        self.sum(&[&[value, !lost], &[rises, race]])
    }
}
