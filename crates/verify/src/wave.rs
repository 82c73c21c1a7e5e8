//! What a net may do between two times, whatever the delays of the gates.

use crate::graph::{Builder, Edge};
use smallvec::SmallVec;
use std::ops::Not;

/// A net's first and last levels, and whether it may rise and may fall on the way. A level is a wave that does neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wave {
    pub(crate) first: Edge,
    pub(crate) last: Edge,
    pub(crate) rises: Edge,
    pub(crate) falls: Edge,
}

impl Not for Wave {
    type Output = Self;

    fn not(self) -> Self {
        Self { first: !self.first, last: !self.last, rises: self.falls, falls: self.rises }
    }
}

impl From<Edge> for Wave {
    fn from(level: Edge) -> Self {
        Self { first: level, last: level, rises: Edge::FALSE, falls: Edge::FALSE }
    }
}

impl Wave {
    pub(crate) fn is_level(self) -> bool {
        self.rises == Edge::FALSE && self.falls == Edge::FALSE
    }

    pub(crate) fn new(first: Edge, last: Edge, [rises, falls]: [Edge; 2]) -> Self {
        Some(Self { first, last, rises, falls }).filter(|wave| !wave.is_level()).unwrap_or(first.into())
    }

    /// It is 0 just if the net is surely never 1.
    pub(crate) fn ever(self, gates: &mut Builder) -> Edge {
        if self.is_level() { self.first } else { gates.or(&[self.first, self.last, self.rises]) }
    }

    pub(crate) fn and(gates: &mut Builder, waves: &[Self]) -> Self {
        let each = |part: fn(&Self) -> Edge| waves.iter().map(part).collect::<SmallVec<[Edge; 4]>>();
        let first = gates.and(&each(|wave| wave.first));
        if waves.iter().all(|wave| wave.is_level()) {
            return first.into();
        }
        let highs: SmallVec<[Edge; 4]> = waves.iter().map(|wave| wave.ever(gates)).collect();
        let changes = [each(|wave| wave.rises), each(|wave| wave.falls)].map(|changes| {
            let any = gates.or(&changes);
            gates.and(&[&[any], &highs[..]].concat())
        });
        Self::new(first, gates.and(&each(|wave| wave.last)), changes)
    }

    pub(crate) fn xor(gates: &mut Builder, a: Self, b: Self) -> Self {
        if a.is_level() && b.is_level() {
            return gates.xor(a.first, b.first).into();
        }
        let ways = [!Self::and(gates, &[a, !b]), !Self::and(gates, &[!a, b])];
        !Self::and(gates, &ways)
    }

    pub(crate) fn mux(gates: &mut Builder, select: Self, high: Self, low: Self) -> Self {
        let mut level = |[select, high, low]: [Edge; 3]| gates.mux(select, high, low);
        let [first, last] = [level([select.first, high.first, low.first]), level([select.last, high.last, low.last])];
        if [select, high, low].iter().all(|wave| wave.is_level()) {
            return first.into();
        }
        let mut rises = |high: Self, low: Self| {
            let [s, h, l, not_s, not_h, not_l] = [select, high, low, !select, !high, !low].map(|wave| wave.ever(gates));
            gates.sum(&[&[s, high.rises], &[not_s, low.rises], &[select.rises, h, not_l], &[select.falls, l, not_h]])
        };
        Self::new(first, last, [rises(high, low), rises(!high, !low)])
    }
}
