//! Up to 64 patterns that may still change, with the values that they have to keep.
//!
//! A test asks some values of the good circuit: those that excite its fault and open a path. They and what they imply are
//! *fixed*. How a pattern justifies them is free, and the lines on which it rests at present are *needed*.
//!
//! Invariant: a fixed line is needed, and a needed line is not X.

use atpg_sat_model::{Lit, Model, NodeId, Op};

/// The patterns of a page. A search reads one pattern at a time, so a dense table serves it better than a wide one.
pub const PAGE: usize = u64::BITS as usize;

/// One node, with a bit for each pattern.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line {
    /// Where it is 1, and where it is 0.
    sure: [u64; 2],
    /// Where it has to keep its value.
    pub fixed: u64,
    /// Where a fixed value rests on it.
    pub needed: u64,
    /// Where the fixed values leave a path from it to an output open. Each path is judged by itself, so this misses an
    /// effect that has to reach a gate on two pins.
    pub unblocked: u64,
}

/// The lines of a model under some patterns.
#[derive(Clone, Debug)]
pub struct Page(Vec<Line>);

impl Page {
    /// No patterns yet.
    pub fn new(model: &Model) -> Self {
        let mut page = Self(vec![Line::default(); model.nodes().len()]);
        page.0[Lit::TRUE.node().index()] = Line { sure: [u64::MAX, 0], fixed: u64::MAX, ..Line::default() };
        page
    }

    /// Makes some patterns keep the value that a node has at the next [`Self::update`].
    #[inline]
    pub fn fix(&mut self, node: NodeId, patterns: u64) {
        self.0[node.index()].fixed |= patterns;
    }

    /// Simulates the patterns, and follows the fixed values once in each direction. `bits` gives for a stimulus column
    /// the patterns that set it to 1.
    pub fn update(&mut self, model: &Model, bits: impl Fn(usize) -> u64) {
        self.forward(model, bits);
        self.backward(model);
    }

    #[inline(always)]
    fn pin(&self, lit: Lit) -> Pin {
        Pin { high: self.ones(lit), low: self.ones(!lit), fixed: self.line(lit.node()).fixed }
    }

    fn forward(&mut self, model: &Model, bits: impl Fn(usize) -> u64) {
        for (id, node) in model.nodes().iter_enumerated() {
            let &[a, b, c, d] = node.padded_fanins();
            let (a, b) = (self.pin(a), self.pin(b));
            let output = match node.op() {
                Op::And if node.fanins().len() <= 2 => a.and(b),
                Op::And => a.and(b).and(self.pin(c).and(self.pin(d))),
                Op::Xor => a.xor(b),
                Op::Input => {
                    let high = bits(model.column(id));
                    Pin { high, low: !high, fixed: 0 }
                }
                Op::Held(value) => Pin { high: every(value), low: every(!value), fixed: every(true) },
                Op::Unknown => Pin { high: 0, low: 0, fixed: 0 },
            };
            let line = &mut self.0[id.index()];
            let (sure, fixed) = ([output.high, output.low], line.fixed | output.fixed);
            *line = Line { sure, fixed, needed: fixed, unblocked: every(node.is_observed()) };
        }
    }

    fn backward(&mut self, model: &Model) {
        for (id, node) in model.nodes().iter_enumerated().rev() {
            let (line, &[a, b, c, d]) = (self.0[id.index()], node.padded_fanins());
            if node.op() == Op::Xor {
                let [of_a, of_b] = [a, b].map(|lit| self.line(lit.node()).fixed);
                self.pass(a, line.fixed & of_b, line.needed, line.unblocked);
                self.pass(b, line.fixed & of_a, line.needed, line.unblocked);
            } else if node.fanins().len() <= 2 {
                self.pass_and(line, [a, b], |[a, b]| [b, a]);
            } else {
                self.pass_and(line, [a, b, c, d], |[a, b, c, d]| [b & c & d, a & c & d, a & b & d, a & b & c]);
            }
        }
    }

    /// `others` gives for each pin the patterns that all other pins have.
    #[inline(always)]
    fn pass_and<const N: usize>(&mut self, line: Line, fanins: [Lit; N], others: impl Fn([u64; N]) -> [u64; N]) {
        let (mut lows, mut passing, mut open) = ([0; N], [0; N], [0; N]);
        let Line { sure: [one, zero], fixed, needed, unblocked } = line;
        // A 0 rests on the pins that are needed anyway, or else on the first.
        let mut unjustified = needed & zero;
        for pin in 0..N {
            let (source, low) = (self.line(fanins[pin].node()), self.ones(!fanins[pin]));
            (lows[pin], passing[pin], open[pin]) = (low, source.fixed & !low, !(source.fixed & low));
            unjustified &= !(low & source.needed);
        }
        let (forced, open) = (others(passing), others(open));
        for pin in 0..N {
            let chosen = unjustified & lows[pin];
            unjustified &= !chosen;
            self.pass(fanins[pin], fixed & (one | forced[pin]), needed & one | chosen, unblocked & open[pin]);
        }
    }

    #[inline(always)]
    fn pass(&mut self, to: Lit, fixed: u64, needed: u64, unblocked: u64) {
        let line = &mut self.0[to.node().index()];
        line.fixed |= fixed;
        line.needed |= needed | fixed;
        line.unblocked |= unblocked;
    }

    /// One node.
    #[inline(always)]
    pub fn line(&self, node: NodeId) -> &Line {
        &self.0[node.index()]
    }

    /// The patterns that make a literal 1.
    #[inline(always)]
    pub fn ones(&self, lit: Lit) -> u64 {
        self.line(lit.node()).sure[usize::from(lit.is_inverted())]
    }

    /// Those that have to.
    #[inline(always)]
    pub fn fixed_ones(&self, lit: Lit) -> u64 {
        self.ones(lit) & self.line(lit.node()).fixed
    }
}

/// What a gate sees on a pin.
#[derive(Clone, Copy)]
struct Pin {
    high: u64,
    low: u64,
    fixed: u64,
}

impl Pin {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        let fixed = self.fixed & (other.fixed | self.low) | other.fixed & other.low;
        Self { high: self.high & other.high, low: self.low | other.low, fixed }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        let high = self.high & other.low | self.low & other.high;
        Self { high, low: self.high & other.high | self.low & other.low, fixed: self.fixed & other.fixed }
    }
}

#[inline(always)]
fn every(holds: bool) -> u64 {
    u64::from(holds).wrapping_neg()
}
