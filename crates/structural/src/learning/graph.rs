//! The part of the miter that the search has touched, with the values that it has given.

use index_vec::{IndexVec, define_index_type};
use std::ops::{BitXor, Not, Range};

define_index_type! {
    /// A two-valued signal of the miter.
    pub(super) struct Var = u32;
    // A miter has a few variables for each node of a model, which keeps it far below 2^31.
    DISABLE_MAX_INDEX_CHECK = true;
}

/// A variable or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Signal(u32);

impl Signal {
    /// Variable 0, which is 1 from the start.
    pub(super) const TRUE: Self = Self(0);

    #[inline(always)]
    pub(super) fn var(self) -> Var {
        Var::from_raw(self.0 >> 1)
    }

    #[inline(always)]
    pub(super) fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<Var> for Signal {
    #[inline(always)]
    fn from(var: Var) -> Self {
        Self(var.raw() << 1)
    }
}

impl Not for Signal {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        self ^ true
    }
}

impl BitXor<bool> for Signal {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }
}

/// A run of signals in the graph's one buffer.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    pub(super) start: u32,
    pub(super) end: u32,
}

impl Span {
    #[inline(always)]
    pub(super) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// How a variable follows from others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gate {
    /// Not looked at yet.
    Folded,
    /// Not looked at yet, and not worth a look while it is 0: a path that the effect does not take.
    FoldedPath,
    /// An input, or the constant.
    Free,
    /// A node that the given pattern has fixed. It has its value at level 1, and needs no justification.
    Given,
    /// Its span is the clause `output or not a or not b ...`.
    And,
    /// Its span is `output, a, b`.
    Xor,
}

/// Why a variable has its value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Reason {
    Chosen,
    /// One other variable's value.
    Var(Var),
    /// The values of all other variables of a span.
    Span(Span),
}

#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub(super) gate: Gate,
    pub(super) span: Span,
    /// The start of its list of readers; 0 ends a list.
    pub(super) first_reader: u32,
    pub(super) level: u32,
    pub(super) reason: Reason,
    /// The estimated work of making it 1, and 0.
    pub(super) costs: [f32; 2],
    /// What it stands for, in the terms of the unfolder.
    pub(super) key: u32,
    /// The faulty circuit that it belongs to.
    pub(super) copy: u8,
    pub(super) required: bool,
    pub(super) seen: bool,
    /// Whether it was given.
    pub(super) is_reopened: bool,
    /// Whether it says that no path leads on from a stem.
    pub(super) is_dead_end: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Reader {
    pub(super) gate: Var,
    /// For an AND, the signal that makes it 0. For an XOR, the constant 0.
    pub(super) low: Signal,
    pub(super) next: u32,
}

#[derive(Debug, Default)]
pub(super) struct Graph {
    pub(super) vars: IndexVec<Var, Variable>,
    pub(super) signals: Vec<Signal>,
    pub(super) readers: Vec<Reader>,
    /// The assigned signals, oldest first. A late implication may lie among those of higher levels.
    pub(super) trail: Vec<Signal>,
    /// Clauses that are not watched yet.
    pub(super) unwatched: Vec<[Signal; 2]>,
    /// The decision level.
    pub(super) level: u32,
    /// For each variable, its own and that of its inverse.
    values: IndexVec<Var, [Option<bool>; 2]>,
}

impl Graph {
    /// Leaves only the constant.
    pub(super) fn clear(&mut self) {
        self.vars.clear();
        self.signals.clear();
        self.readers.clear();
        self.values.clear();
        self.unwatched.clear();
        self.level = 0;
        let constant = self.add(Gate::Free, 0, [0.0; 2]);
        self.readers.push(Reader { gate: constant, low: Signal::TRUE, next: 0 });
        self.assign(Signal::TRUE, Reason::Chosen);
        self.vars[constant].required = true;
        self.trail.clear();
    }

    #[inline(always)]
    pub(super) fn add(&mut self, gate: Gate, key: u32, costs: [f32; 2]) -> Var {
        self.values.push([None; 2]);
        self.vars.push(Variable {
            gate,
            span: Span::default(),
            first_reader: 0,
            level: 0,
            reason: Reason::Chosen,
            costs,
            key,
            copy: 0,
            required: false,
            seen: false,
            is_reopened: false,
            is_dead_end: false,
        })
    }

    /// Makes `var` an AND or XOR of `fanins`.
    #[inline(always)]
    pub(super) fn define(&mut self, var: Var, gate: Gate, fanins: &[Signal]) {
        let start = self.signals.len() as u32;
        self.signals.push(var.into());
        for &fanin in fanins {
            self.signals.push(fanin ^ (gate == Gate::And));
            let next = std::mem::replace(&mut self.vars[fanin.var()].first_reader, self.readers.len() as u32);
            self.readers.push(Reader { gate: var, low: if gate == Gate::And { !fanin } else { !Signal::TRUE }, next });
        }
        let record = &mut self.vars[var];
        (record.gate, record.span) = (gate, Span { start, end: self.signals.len() as u32 });
    }

    /// Adds a clause that follows from the gates, and assigns what it implies.
    pub(super) fn add_clause(&mut self, a: Signal, b: Signal) {
        match (self.value(a), self.value(b)) {
            (None, Some(false)) => self.assign(a, Reason::Var(b.var())),
            (Some(false), None) => self.assign(b, Reason::Var(a.var())),
            _ => {}
        }
        self.unwatched.push([a, b]);
    }

    /// The signals of a gate's span, without its output.
    #[inline(always)]
    pub(super) fn pins(&self, var: Var) -> &[Signal] {
        let Span { start, end } = self.vars[var].span;
        &self.signals[start as usize + 1..end as usize]
    }

    #[inline(always)]
    pub(super) fn value(&self, signal: Signal) -> Option<bool> {
        self.values.raw.as_flattened()[signal.index()]
    }

    #[inline(always)]
    pub(super) fn cost(&self, signal: Signal) -> f32 {
        self.vars[signal.var()].costs[usize::from(signal.is_inverted())]
    }

    /// The signal of an assigned variable that is 1.
    #[inline(always)]
    pub(super) fn holding(&self, var: Var) -> Signal {
        Signal::from(var) ^ (self.value(var.into()) == Some(false))
    }

    /// Makes an open signal 1, at the lowest level at which its reason holds.
    #[inline(always)]
    pub(super) fn assign(&mut self, signal: Signal, reason: Reason) {
        let level = match reason {
            Reason::Chosen => self.level,
            Reason::Var(var) => self.vars[var].level,
            Reason::Span(span) => {
                self.vars[signal.var()].level = 0;
                self.top_level(span)
            }
        };
        self.values[signal.var()] = [Some(!signal.is_inverted()), Some(signal.is_inverted())];
        let record = &mut self.vars[signal.var()];
        (record.level, record.reason) = (level, reason);
        self.trail.push(signal);
    }

    /// Makes a new variable a given one.
    #[inline(always)]
    pub(super) fn give(&mut self, signal: Signal) {
        self.values[signal.var()] = [Some(!signal.is_inverted()), Some(signal.is_inverted())];
        let record = &mut self.vars[signal.var()];
        (record.level, record.required) = (1, true);
    }

    /// Makes a given variable one that needs a justification after all.
    pub(super) fn reopen(&mut self, signal: Signal) {
        let record = &mut self.vars[signal.var()];
        (record.gate, record.required, record.is_reopened) = (Gate::Folded, false, true);
        self.trail.push(signal);
    }

    /// The highest level among a span's variables.
    #[inline(always)]
    pub(super) fn top_level(&self, span: Span) -> u32 {
        self.signals[span.range()].iter().fold(0, |top, signal| top.max(self.vars[signal.var()].level))
    }

    /// Takes back the values above `level`. None of them lies before `start` on the trail.
    pub(super) fn undo(&mut self, level: u32, start: usize) {
        let mut kept = start;
        for position in start..self.trail.len() {
            let signal = self.trail[position];
            if self.vars[signal.var()].level <= level {
                self.trail[kept] = signal;
                kept += 1;
            } else {
                self.values[signal.var()] = [None; 2];
            }
        }
        self.trail.truncate(kept);
        self.level = level;
    }
}
