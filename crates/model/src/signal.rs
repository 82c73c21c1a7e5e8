//! What a net carries: a level in one time frame, or a wave on the way from one frame to the next.

use crate::Line;
use crate::gates::{Gates, Operands};
use std::ops::Not;

/// What the gates of a cell can be evaluated over.
pub(crate) trait Signal: Copy + Not<Output = Self> {
    /// Whether it tells only a level. Any form of a function with the same three-valued levels will do then.
    const IS_LEVEL: bool;

    /// A level that does not change.
    fn steady(level: Line) -> Self;
    fn and(gates: &mut Gates, operands: &[Self]) -> Self;
    fn xor(gates: &mut Gates, a: Self, b: Self) -> Self;
    /// `select ? high : low`, which is known under an unknown select if the two agree.
    fn mux(gates: &mut Gates, select: Self, high: Self, low: Self) -> Self;
    /// Its level, unless that may change.
    fn as_steady(self) -> Option<Line>;
    /// The signal where `doubt` is 0, and anything where that is X.
    fn in_doubt(self, gates: &mut Gates, doubt: Line) -> Self;
    /// Itself with each of its lines replaced. `replace` is told whether that is a level or an edge.
    fn map(self, replace: impl FnMut(Line, Part) -> Line) -> Self;

    /// The same values, without the promise that there is no glitch. Whatever its edges reach then reads them.
    fn blurred(self) -> Self {
        self
    }

    fn or(gates: &mut Gates, operands: &[Self]) -> Self {
        !Self::and(gates, &operands.iter().map(|&operand| !operand).collect::<Operands<Self>>())
    }
}

/// What a line of a signal tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Level,
    /// That it rises, or that it falls.
    Edge,
}

impl Signal for Line {
    const IS_LEVEL: bool = true;

    fn steady(level: Line) -> Self {
        level
    }

    #[inline]
    fn and(gates: &mut Gates, operands: &[Self]) -> Self {
        gates.and(operands)
    }

    fn xor(gates: &mut Gates, a: Self, b: Self) -> Self {
        gates.xor(a, b)
    }

    fn mux(gates: &mut Gates, select: Self, high: Self, low: Self) -> Self {
        let ways = [[select, high], [!select, low], [high, low]].map(|way| gates.and(&way));
        gates.or(&ways)
    }

    fn in_doubt(self, gates: &mut Gates, doubt: Line) -> Self {
        gates.xor(self, doubt)
    }

    fn as_steady(self) -> Option<Line> {
        Some(self)
    }

    #[inline]
    fn map(self, mut replace: impl FnMut(Line, Part) -> Line) -> Self {
        replace(self, Part::Level)
    }
}

/// What a net may do while its sources change, whatever the delays of the gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wave {
    pub(crate) before: Line,
    pub(crate) after: Line,
    /// It is 0 if the net surely never rises, and 1 at least where it goes from 0 to 1.
    pub(crate) rise: Line,
    /// The same for falling.
    pub(crate) fall: Line,
    /// Whether one port alone moves it, along one path. It then has no glitch, so an edge needs no test for one.
    pub(crate) is_clean: bool,
}

impl Wave {
    /// One change from a level to another.
    pub(crate) fn between(gates: &mut Gates, before: Line, after: Line) -> Self {
        if before == after {
            return Self::steady(before);
        }
        Self { before, after, rise: gates.and(&[!before, after]), fall: gates.and(&[before, !after]), is_clean: true }
    }

    /// Any number of edges from a level on. Where it ends is not told.
    pub(crate) fn from(before: Line, rise: Line, fall: Line) -> Self {
        Self { before, after: before, rise, fall, is_clean: false }
    }

    /// It is 0 if the net is surely never 1.
    pub(crate) fn high(self, gates: &mut Gates) -> Line {
        if self.is_clean {
            gates.or(&[self.before, self.after])
        } else {
            gates.or(&[self.before, self.after, self.rise])
        }
    }

    /// It is 1 if the net surely rises, 0 if it surely does not, and `unknown` if a glitch may make it.
    pub(crate) fn rising_edge(self, gates: &mut Gates, unknown: Line) -> Line {
        if self.is_clean {
            return self.rise;
        }
        let is_sure = gates.and(&[!self.before, self.after]);
        let outcome = gates.or(&[is_sure, unknown]);
        gates.and(&[self.rise, outcome])
    }
}

impl Not for Wave {
    type Output = Self;

    fn not(self) -> Self {
        Self { before: !self.before, after: !self.after, rise: self.fall, fall: self.rise, ..self }
    }
}

impl Signal for Wave {
    const IS_LEVEL: bool = false;

    fn steady(level: Line) -> Self {
        Self { before: level, after: level, rise: Line::FALSE, fall: Line::FALSE, is_clean: true }
    }

    /// An edge of an operand gets through if every operand is 1 at some time.
    fn and(gates: &mut Gates, operands: &[Self]) -> Self {
        let all = |part: fn(&Self) -> Line| operands.iter().map(part).collect::<Operands<Line>>();
        let before = gates.and(&all(|wave| wave.before));
        let moving: Operands<Self> = operands.iter().copied().filter(|wave| wave.as_steady().is_none()).collect();
        let mut passes: Operands<Line> = operands.iter().filter_map(|wave| wave.as_steady()).collect();
        if moving.len() > 1 {
            passes.extend(moving.iter().map(|wave| wave.high(gates)));
        }
        let [rise, fall] = [all(|wave| wave.rise), all(|wave| wave.fall)].map(|edges| {
            let edge = gates.or(&edges);
            gates.and(&[edge].into_iter().chain(passes.iter().copied()).collect::<Operands<Line>>())
        });
        if [rise, fall] == [Line::FALSE; 2] {
            return Self::steady(before);
        }
        let is_clean = matches!(moving[..], [only] if only.is_clean);
        Self { before, after: gates.and(&all(|wave| wave.after)), rise, fall, is_clean }
    }

    fn xor(gates: &mut Gates, a: Self, b: Self) -> Self {
        if let (Some(a), Some(b)) = (a.as_steady(), b.as_steady()) {
            return Self::steady(gates.xor(a, b));
        }
        let ways = [[a, !b], [!a, b]].map(|way| Self::and(gates, &way));
        Self::or(gates, &ways)
    }

    /// An edge of an input gets through while that is selected, and the select makes one between inputs that differ.
    fn mux(gates: &mut Gates, select: Self, high: Self, low: Self) -> Self {
        let [picks_high, picks_low] = [select, !select].map(|side| side.high(gates));
        let [rise, fall] = [[high, low], [!high, !low]].map(|[high, low]| {
            let [high_is_1, low_is_0, low_is_1, high_is_0] = [high, !low, low, !high].map(|side| side.high(gates));
            let ways: [&[Line]; 4] = [
                &[high.rise, picks_high],
                &[low.rise, picks_low],
                &[select.rise, high_is_1, low_is_0],
                &[select.fall, low_is_1, high_is_0],
            ];
            let ways = ways.map(|way| gates.and(way));
            gates.or(&ways)
        });
        let before = Line::mux(gates, select.before, high.before, low.before);
        let wave =
            Self { before, after: Line::mux(gates, select.after, high.after, low.after), rise, fall, is_clean: false };
        wave.as_steady().map_or(wave, Self::steady)
    }

    fn blurred(self) -> Self {
        Self { is_clean: self.as_steady().is_some(), ..self }
    }

    fn in_doubt(self, gates: &mut Gates, doubt: Line) -> Self {
        let [before, after] = [self.before, self.after].map(|level| gates.xor(level, doubt));
        let [rise, fall] = [self.rise, self.fall].map(|edge| gates.or(&[edge, doubt]));
        Self { before, after, rise, fall, is_clean: false }
    }

    fn as_steady(self) -> Option<Line> {
        ([self.rise, self.fall] == [Line::FALSE; 2]).then_some(self.before)
    }

    fn map(self, mut replace: impl FnMut(Line, Part) -> Line) -> Self {
        let [before, after] = [self.before, self.after].map(|level| replace(level, Part::Level));
        let [rise, fall] = [self.rise, self.fall].map(|edge| replace(edge, Part::Edge));
        Self { before, after, rise, fall, ..self }
    }
}
