//! Building a model from lines.
//!
//! A lowering asks for a line wherever the design has a fault site. [`ModelBuilder::finish`] then
//! drops each buffer whose faults have an exact place without it: on its source, if the buffer is
//! that source's only reader, or else on the one pin that reads the buffer.

use crate::{Injection, Lit, MAX_FANINS, Model, Node, NodeId, Op, StatePair};
use atpg_sat_netlist::Blocker;
use index_vec::{IndexVec, index_vec};
use std::ops::{BitXor, Not};

/// A signal of a model that is being built, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line(Lit);

impl Line {
    /// The constant 1. It is shared, so it can carry no fault.
    pub const TRUE: Self = Self(Lit::TRUE);
    /// Its inverse.
    pub const FALSE: Self = Self(Lit::FALSE);

    /// Its value, if it is one of those two.
    #[inline]
    pub(crate) fn constant(self) -> Option<bool> {
        (self.0.node() == Lit::TRUE.node()).then_some(self == Self::TRUE)
    }

    /// A dense number, for tables with two entries a line.
    pub(crate) fn index(self) -> usize {
        self.0.index()
    }
}

impl From<bool> for Line {
    fn from(value: bool) -> Self {
        Self::TRUE ^ !value
    }
}

impl Not for Line {
    type Output = Self;
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl BitXor<bool> for Line {
    type Output = Self;
    fn bitxor(self, invert: bool) -> Self {
        Self(self.0 ^ invert)
    }
}

#[derive(Clone, Copy, Debug)]
struct Draft {
    fanins: [Lit; MAX_FANINS],
    readers: u32,
    op: Op,
    arity: u8,
    is_output: bool,
    is_dropped: bool,
}

impl Draft {
    /// The source, if this is a buffer that might be dropped.
    fn buffered(&self) -> Option<Lit> {
        (self.op == Op::And && self.arity == 1 && !self.is_dropped && self.fanins[0].node() != Lit::TRUE.node())
            .then_some(self.fanins[0])
    }
}

/// Collects lines, each after the lines that it reads. Every call makes a new line.
#[derive(Clone, Debug)]
pub struct ModelBuilder {
    drafts: IndexVec<NodeId, Draft>,
    inputs: Vec<Line>,
    outputs: Vec<Line>,
    unmeasured: Vec<usize>,
    unseen: Vec<(Line, Blocker)>,
    constraints: Vec<Line>,
    state_pairs: Vec<StatePair>,
}

impl ModelBuilder {
    /// An empty model, with room for about this many lines.
    pub fn with_capacity(lines: usize) -> Self {
        let mut builder = Self {
            drafts: IndexVec::with_capacity(lines + 1),
            inputs: Vec::new(),
            outputs: Vec::new(),
            unmeasured: Vec::new(),
            unseen: Vec::new(),
            constraints: Vec::new(),
            state_pairs: Vec::new(),
        };
        builder.push(Op::And, &[]);
        builder
    }

    /// The next stimulus column: free, or held at a value.
    pub fn input(&mut self, held: Option<bool>) -> Line {
        let line = self.push(held.map_or(Op::Input, Op::Held), &[]);
        self.inputs.push(line);
        line
    }

    /// A source of X.
    pub fn unknown(&mut self) -> Line {
        self.push(Op::Unknown, &[])
    }

    /// A copy of `source` that can be faulty by itself.
    pub fn buffer(&mut self, source: Line) -> Line {
        self.push(Op::And, &[source])
    }

    /// The AND of any number of lines.
    pub fn and(&mut self, lines: &[Line]) -> Line {
        match lines.len() {
            0 => self.buffer(Line::TRUE),
            1..=MAX_FANINS => self.push(Op::And, lines),
            _ => {
                let parts: Vec<Line> = lines.chunks(MAX_FANINS).map(|part| self.push(Op::And, part)).collect();
                self.and(&parts)
            }
        }
    }

    /// The OR of any number of lines.
    pub fn or(&mut self, lines: &[Line]) -> Line {
        !self.and(&lines.iter().map(|&line| !line).collect::<Vec<Line>>())
    }

    /// The odd parity of any number of lines.
    pub fn xor(&mut self, lines: &[Line]) -> Line {
        match lines {
            [] => self.buffer(!Line::TRUE),
            [only] => self.buffer(*only),
            [_, _] => self.push(Op::Xor, lines),
            _ => {
                let parts: Vec<Line> = lines.chunks(2).map(|part| self.xor(part)).collect();
                self.xor(&parts)
            }
        }
    }

    /// The next response column.
    pub fn output(&mut self, line: Line) {
        self.expose(line);
        self.outputs.push(line);
    }

    /// The next response column, which is X in every pattern and under every fault.
    pub(crate) fn unmeasured_output(&mut self) {
        self.unmeasured.push(self.outputs.len());
        let unknown = self.unknown();
        self.output(unknown);
    }

    /// A line that matters although no test sees it. It is an output once `blocker` is lifted.
    pub fn unseen_output(&mut self, line: Line, blocker: Blocker) {
        self.expose(line);
        self.unseen.push((line, blocker));
    }

    fn expose(&mut self, line: Line) {
        let draft = &mut self.drafts[line.0.node()];
        draft.readers += u32::from(!draft.is_output);
        draft.is_output = true;
    }

    /// Demands that every written pattern makes this line 1 in the good circuit.
    pub fn constrain(&mut self, line: Line) {
        self.constraints.push(line);
    }

    /// Records that two columns are one flip-flop.
    pub fn pair(&mut self, pair: StatePair) {
        self.state_pairs.push(pair);
    }

    fn push(&mut self, op: Op, lines: &[Line]) -> Line {
        let mut fanins = [Lit::TRUE; MAX_FANINS];
        for (fanin, line) in fanins.iter_mut().zip(lines) {
            *fanin = line.0;
            self.drafts[line.0.node()].readers += 1;
        }
        Line(
            self.drafts
                .push(Draft { fanins, readers: 0, op, arity: lines.len() as u8, is_output: false, is_dropped: false })
                .into(),
        )
    }

    /// Whether no line was made after this one, and it is a gate with several inputs.
    #[inline]
    pub(crate) fn is_latest_gate(&self, line: Line) -> bool {
        line.0.node() == self.drafts.last_idx() && self.drafts[line.0.node()].arity > 1
    }

    /// Drops every line that no column, no constraint and none of these lines needs.
    pub(crate) fn keep_only(&mut self, lines: impl Iterator<Item = Line>) {
        self.drafts.iter_mut().for_each(|draft| draft.is_dropped = !draft.is_output);
        for line in lines.chain(self.inputs.iter().chain(&self.constraints).copied()).chain([Line::TRUE]) {
            self.drafts[line.0.node()].is_dropped = false;
        }
        for id in self.drafts.indices().rev() {
            let draft = self.drafts[id];
            for fanin in &draft.fanins[..usize::from(draft.arity)] {
                let source = &mut self.drafts[fanin.node()];
                source.is_dropped &= draft.is_dropped;
                source.readers -= u32::from(draft.is_dropped);
            }
        }
    }

    /// Freezes the model, and tells where each line went.
    pub fn finish(mut self) -> (Model, LineMap) {
        let heads = self.join_chains();
        let mut map = LineMap {
            heads,
            is_kept: self.drafts.iter().map(|draft| !draft.is_dropped).collect(),
            places: index_vec![Place::default(); self.drafts.len()],
        };
        let mut nodes: IndexVec<NodeId, Node> = IndexVec::with_capacity(self.drafts.len());
        for (id, draft) in
            self.drafts.iter_enumerated().filter(|&(id, draft)| map.heads[id].node() == id && !draft.is_dropped)
        {
            if let Some(source) = draft.buffered().filter(|_| draft.readers == 1 && !draft.is_output) {
                map.places[id] = Place { value: map.value(Line(source)), pin: Some(0), ..Place::default() };
                continue;
            }
            let node = nodes.next_idx();
            let mut fanins = [Lit::TRUE; MAX_FANINS];
            for pin in 0..draft.arity {
                let line = draft.fanins[usize::from(pin)];
                fanins[usize::from(pin)] = map.value(Line(line));
                let head = map.head(Line(line));
                let place = &mut map.places[head.node()];
                if place.pin.is_some() {
                    (place.carrier, place.pin) = (Lit::new(node, head.is_inverted()), Some(pin));
                }
            }
            let Draft { op, arity, .. } = *draft;
            let may_be_unknown = op == Op::Unknown
                || fanins[..usize::from(arity)].iter().any(|fanin| nodes[fanin.node()].may_be_unknown);
            nodes.push(Node { fanins, fanouts: [0, 0], dominator: node, op, arity, observed: false, may_be_unknown });
            map.places[id] = Place { value: node.into(), carrier: node.into(), pin: None };
        }
        nodes.shrink_to_fit();
        let values = |lines: &[Line]| lines.iter().map(|&line| map.value(line)).collect::<Vec<Lit>>();
        let mut model = Model {
            nodes,
            fanouts: Vec::new(),
            stems: IndexVec::new(),
            roots: IndexVec::new(),
            columns: IndexVec::new(),
            inputs: values(&self.inputs).into_iter().map(Lit::node).collect(),
            outputs: values(&self.outputs),
            unmeasured: self.unmeasured,
            later_states: Vec::new(),
            unseen: self.unseen.iter().map(|&(line, blocker)| (map.value(line), blocker)).collect(),
            constraints: values(&self.constraints),
            state_pairs: self.state_pairs,
            twin_columns: Vec::new(),
            pulse_columns: Vec::new(),
            gate_counts: None,
        };
        model.derive_topology();
        (model, map)
    }

    /// Joins each buffer that is its source's only reader to that source. Gives the head of each
    /// line's chain, which takes over the readers of the chain's end.
    fn join_chains(&mut self) -> IndexVec<NodeId, Lit> {
        let mut heads: IndexVec<NodeId, Lit> = self.drafts.indices().map(Lit::from).collect();
        for id in self.drafts.indices() {
            let draft = self.drafts[id];
            if let Some(source) = draft.buffered().filter(|source| self.drafts[source.node()].readers == 1) {
                heads[id] = heads[source.node()] ^ source.is_inverted();
                let head = &mut self.drafts[heads[id].node()];
                (head.readers, head.is_output) = (draft.readers, draft.is_output);
            }
        }
        heads
    }
}

#[derive(Clone, Copy, Debug)]
struct Place {
    value: Lit,
    /// The node whose output or pin carries the line, inverted if it carries the inverse.
    carrier: Lit,
    pin: Option<u8>,
}

impl Default for Place {
    fn default() -> Self {
        Self { value: Lit::TRUE, carrier: Lit::TRUE, pin: None }
    }
}

/// Where the lines of a builder went in its model.
#[derive(Clone, Debug)]
pub struct LineMap {
    is_kept: IndexVec<NodeId, bool>,
    heads: IndexVec<NodeId, Lit>,
    places: IndexVec<NodeId, Place>,
}

impl LineMap {
    fn head(&self, line: Line) -> Lit {
        self.heads[line.0.node()] ^ line.0.is_inverted()
    }

    /// Whether the model has a line.
    pub(crate) fn is_kept(&self, line: Line) -> bool {
        self.is_kept[line.0.node()]
    }

    /// The line's value in the good circuit.
    pub fn value(&self, line: Line) -> Lit {
        let head = self.head(line);
        self.places[head.node()].value ^ head.is_inverted()
    }

    /// What makes the line stuck at `value`.
    pub fn stuck(&self, line: Line, value: bool) -> Injection {
        let head = self.head(line);
        let Place { carrier, pin, .. } = self.places[head.node()];
        Injection { node: carrier.node(), pin, value: value ^ head.is_inverted() ^ carrier.is_inverted() }
    }
}
