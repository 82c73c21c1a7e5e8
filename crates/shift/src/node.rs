//! The small gates that a design is compiled to.

use atpg_sat_netlist::{Applied, Logic, PinConstraint};
use std::ops::{BitAnd, BitXor, Not};

/// A node's value, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Lit(u32);

impl Lit {
    /// Every list of nodes starts with it.
    pub(crate) const TRUE: Self = Self(0);
    /// A design's second node is its [`Leaf::Unknown`].
    pub(crate) const UNKNOWN: Self = Self(2);

    pub(crate) fn to(node: usize) -> Self {
        Self(2 * node as u32)
    }

    pub(crate) fn constant(value: bool) -> Self {
        Self(u32::from(!value))
    }

    pub(crate) fn node(self) -> usize {
        self.0 as usize / 2
    }

    /// Its position in a table of all literals.
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    /// Its value, given its node's.
    #[inline(always)]
    pub(crate) fn of<V: Not<Output = V>>(self, value: V) -> V {
        if self.0 & 1 == 1 { !value } else { value }
    }
}

impl Not for Lit {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A value that no gate computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leaf {
    /// What the tester puts on the input at this position.
    Port(u32),
    /// Whether it drives that input at all.
    Driving(u32),
    /// What the element at this position holds.
    State(u32),
    /// All that is not known: black boxes, floating nets and fights. It may change at any time.
    Unknown,
}

impl Leaf {
    /// The value of a port's leaf in a cycle, during its pulse or outside it. Any other leaf is X.
    pub(crate) fn in_cycle(self, pin_constraints: &[PinConstraint], cycle: &[Applied], is_on: bool) -> Logic {
        match self {
            Self::Port(input) => match cycle[input as usize] {
                Applied::Level(value) => value,
                Applied::Undriven => Logic::X,
                Applied::Pulse => (pin_constraints[input as usize].pulses_from() != is_on).into(),
            },
            Self::Driving(input) => (cycle[input as usize] != Applied::Undriven).into(),
            Self::State(_) | Self::Unknown => Logic::X,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Node {
    True,
    Leaf(Leaf),
    And([Lit; 2]),
    Xor([Lit; 2]),
    /// The select, and what it passes at 1 and at 0.
    Mux([Lit; 3]),
    /// Its operand, unless a fault lies here.
    Site(Lit),
    /// A pin of the element at this position.
    Pin(Lit, u32),
    /// The output at this position.
    Output(Lit, u32),
}

impl Node {
    pub(crate) fn operands(&self) -> &[Lit] {
        match self {
            Self::True | Self::Leaf(_) => &[],
            Self::And(both) | Self::Xor(both) => both,
            Self::Mux(parts) => parts,
            Self::Site(only) | Self::Pin(only, _) | Self::Output(only, _) => std::slice::from_ref(only),
        }
    }

    /// The operands that it follows: all, unless it is a multiplexer whose select is constant.
    pub(crate) fn sensitized(&self, value: impl Fn(usize) -> Logic) -> &[Lit] {
        match self {
            Self::Mux(parts @ [select, ..]) => match select.of(value(select.node())) {
                Logic::One => &parts[1..2],
                Logic::Zero => &parts[2..],
                Logic::X => parts,
            },
            _ => self.operands(),
        }
    }

    /// Its value, given those of the nodes before it.
    pub(crate) fn evaluate<V: Ternary>(&self, value: impl Fn(usize) -> V) -> V {
        self.output(|lit| lit.of(value(lit.node())))
    }

    /// Its value, given those of its operands. A leaf is X.
    #[inline(always)]
    pub(crate) fn output<V: Ternary>(&self, read: impl Fn(Lit) -> V) -> V {
        match *self {
            Self::True => Logic::One.into(),
            Self::Leaf(_) => Logic::X.into(),
            Self::And([a, b]) => read(a) & read(b),
            Self::Xor([a, b]) => read(a) ^ read(b),
            Self::Mux([select, high, low]) => choose(read(select), read(high), read(low)),
            Self::Site(only) | Self::Pin(only, _) | Self::Output(only, _) => read(only),
        }
    }
}

/// A kind of value that has 0, 1 and X.
pub(crate) trait Ternary:
    Copy + From<Logic> + Not<Output = Self> + BitAnd<Output = Self> + BitXor<Output = Self>
{
}

impl<V: Copy + From<Logic> + Not<Output = V> + BitAnd<Output = V> + BitXor<Output = V>> Ternary for V {}

/// `select ? high : low`, which is known under an unknown select if the two agree.
#[inline(always)]
pub(crate) fn choose<V: Ternary>(select: V, high: V, low: V) -> V {
    !(!(select & high) & !(!select & low) & !(high & low))
}

/// What both are sure of.
pub(crate) fn common(a: Logic, b: Logic) -> Logic {
    choose(Logic::X, a, b)
}

/// What acts on a bit of state. Each acts at 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pin {
    Clock,
    Next,
    Clear,
    Preset,
}

impl Pin {
    pub(crate) const ALL: [Self; 4] = [Self::Clock, Self::Next, Self::Clear, Self::Preset];
    pub(crate) const CONTROLS: [Self; 3] = [Self::Clock, Self::Clear, Self::Preset];
    pub(crate) const RESETS: [Self; 2] = [Self::Clear, Self::Preset];
}
