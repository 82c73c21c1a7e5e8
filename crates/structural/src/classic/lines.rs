//! What is known of each line in the good and the faulty machine, with a trail to undo it.
//!
//! A value is one that three-valued simulation of the finished test must give. A line without one
//! may end up 0, 1 or, behind a source of X, unknown.

use atpg_sat_model::{Assignment, Cube, InputValue, Lit, MAX_FANINS, Model, NodeId, Op, Origin, Testability};
use atpg_sat_netlist::Logic;
use index_vec::{IndexVec, index_vec};
use std::marker::PhantomData;

/// A set of the two machines.
pub(super) type Machines = u8;
pub(super) const GOOD: Machines = 1;
pub(super) const FAULTY: Machines = 2;
pub(super) const BOTH: Machines = 3;

/// The nodes that implication visits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scope {
    /// Those that reach an output or a constraint.
    Live,
    All,
}

/// How far implication goes.
pub(super) trait Rules: Send {
    /// Whether a line has a value in both machines or in neither.
    const WHOLE: bool = false;
    /// Whether relations between the machines are implied apart from values.
    const RELATIONS: bool = false;
}

/// The values on a line cannot hold together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conflict(pub(super) NodeId);

/// How a line's faulty value follows from its good one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
    Unknown,
    Same,
    Opposite,
    /// Not opposite; but either may be X, so neither gives the other.
    NotOpposite,
}

/// The machines in which a literal is 1, and those in which it is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Value {
    pub(super) one: Machines,
    pub(super) zero: Machines,
}

impl Value {
    #[inline(always)]
    pub(super) fn known(self) -> Machines {
        self.one | self.zero
    }

    /// Whether it is D or its inverse.
    #[inline(always)]
    pub(super) fn differs(self) -> bool {
        self.one != 0 && self.zero != 0
    }

    #[inline(always)]
    pub(super) fn agrees(self) -> bool {
        self.one == BOTH || self.zero == BOTH
    }
}

#[derive(Clone, Copy, Debug)]
#[repr(align(8))]
pub(super) struct State {
    /// The machines in which it is 1, and those in which it is 0.
    values: [Machines; 2],
    pub(super) link: Link,
    /// The machines in which it is its gate's output, and not stuck or flipped.
    pub(super) follows: Machines,
    pub(super) is_site: bool,
    /// Whether its value came from its pins, so that it needs no justifying. It may need none without that.
    pub(super) is_given: bool,
    /// The choices on this line that have failed, as the search at hand spells them.
    pub(super) bans: u16,
}

pub(super) struct Lines<'a, R> {
    pub(super) model: &'a Model,
    pub(super) costs: &'a Testability,
    pub(super) origin: Origin,
    pub(super) states: IndexVec<NodeId, State>,
    /// Each change, with the state before it.
    pub(super) trail: Vec<(NodeId, State)>,
    /// How much of the trail implication has followed.
    pub(super) head: usize,
    /// Unlike the model's fanouts, these also lead into the logic of constraints, and the rest of the scope.
    readers: Vec<NodeId>,
    first_readers: Vec<u32>,
    /// The origin's cone, nearest first.
    pub(super) cone: Vec<NodeId>,
    /// The trail's length once the origin is in place.
    injected: usize,
    /// Whether a gate's output implies its inputs.
    pub(super) is_backward: bool,
    rules: PhantomData<R>,
}

impl<'a, R: Rules> Lines<'a, R> {
    /// The good circuit with no input assigned.
    pub(super) fn new(model: &'a Model, costs: &'a Testability, scope: Scope) -> Self {
        let nodes = model.nodes();
        let mut matters: IndexVec<NodeId, bool> =
            nodes.iter().map(|node| scope == Scope::All || node.is_observable()).collect();
        model.constraints().iter().for_each(|constraint| matters[constraint.node()] = true);
        let mut first_readers = vec![0; nodes.len() + 1];
        for (id, node) in nodes.iter_enumerated().rev() {
            for fanin in node.fanins().iter().take(if matters[id] { MAX_FANINS } else { 0 }) {
                matters[fanin.node()] = true;
                first_readers[fanin.node().index()] += 1;
            }
        }
        (1..first_readers.len()).for_each(|node| first_readers[node] += first_readers[node - 1]);
        let mut readers = vec![Lit::TRUE.node(); first_readers[nodes.len()] as usize];
        for (id, node) in nodes.iter_enumerated().rev().filter(|&(id, _)| matters[id]) {
            for fanin in node.fanins() {
                first_readers[fanin.node().index()] -= 1;
                readers[first_readers[fanin.node().index()] as usize] = id;
            }
        }
        let blank = State { values: [0; 2], link: Link::Same, follows: BOTH, is_site: false, is_given: false, bans: 0 };
        let (origin, trail, cone) = Default::default();
        let states = index_vec![blank; nodes.len()];
        let mut lines = Self {
            model,
            costs,
            origin,
            states,
            trail,
            head: 0,
            readers,
            first_readers,
            cone,
            injected: 0,
            is_backward: true,
            rules: PhantomData,
        };
        lines.states[Lit::TRUE.node()].values = [BOTH, 0];
        for id in nodes.indices() {
            let value = lines.evaluate(id, &lines.pins(id));
            lines.states[id].values = [value.one, value.zero];
        }
        lines
    }

    /// Starts on an origin, with no input assigned.
    pub(super) fn inject(&mut self, origin: Origin) {
        if origin == self.origin {
            return self.undo(self.injected);
        }
        self.undo(0);
        self.cone.clear();
        origin.nodes().for_each(|node| self.enter(node));
        let mut next = 0;
        while let Some(&node) = self.cone.get(next) {
            self.reader_range(node).for_each(|position| self.enter(self.readers[position]));
            next += 1;
        }
        // Only a constant of the good circuit can have a value yet.
        let mut due: Vec<NodeId> =
            self.trail.iter().filter(|(_, before)| before.values != [0; 2]).map(|&(node, _)| node).collect();
        self.head = self.trail.len();
        for node in origin.nodes() {
            let state = &mut self.states[node];
            state.is_site = true;
            if origin == Origin::Flip(node) {
                (state.link, state.follows) = (Link::Opposite, GOOD);
            } else if let Some(value) = origin.forced(node, None) {
                (state.values[usize::from(!value)], state.follows) = (FAULTY, GOOD);
            }
            due.push(node);
        }
        self.origin = origin;
        self.trail.extend(due.into_iter().map(|node| (node, self.states[node])));
        self.propagate().expect("constants and a fault alone have no conflict");
        self.injected = self.trail.len();
    }

    fn enter(&mut self, node: NodeId) {
        if self.states[node].link == Link::Same {
            self.change(node, |state| (state.link, state.values, state.is_given) = (Link::Unknown, [0; 2], false));
            self.cone.push(node);
        }
    }

    #[inline(always)]
    pub(super) fn reader_range(&self, node: NodeId) -> std::ops::Range<usize> {
        self.first_readers[node.index()] as usize..self.first_readers[node.index() + 1] as usize
    }

    #[inline(always)]
    pub(super) fn reader(&self, position: usize) -> NodeId {
        self.readers[position]
    }

    #[inline(always)]
    pub(super) fn change(&mut self, node: NodeId, change: impl FnOnce(&mut State)) {
        self.trail.push((node, self.states[node]));
        change(&mut self.states[node]);
    }

    pub(super) fn undo(&mut self, mark: usize) {
        self.trail.drain(mark..).rev().for_each(|(node, before)| self.states[node] = before);
        self.head = mark;
    }

    #[inline(always)]
    pub(super) fn value(&self, lit: Lit) -> Value {
        let (values, side) = (self.states[lit.node()].values, usize::from(lit.is_inverted()));
        Value { one: values[side], zero: values[1 - side] }
    }

    /// What a gate sees on its pins. Those that it lacks are 1.
    #[inline(always)]
    pub(super) fn pins(&self, id: NodeId) -> [Value; MAX_FANINS] {
        let [a, b, c, d] = *self.model.node(id).padded_fanins();
        let mut pins = [self.value(a), self.value(b), self.value(c), self.value(d)];
        if self.states[id].is_site {
            for (pin, Value { one, zero }) in (0..).zip(&mut pins) {
                if let Some(stuck) = self.origin.forced(id, Some(pin)) {
                    (*one, *zero) = (*one & GOOD, *zero & GOOD);
                    *if stuck { one } else { zero } |= FAULTY;
                }
            }
        }
        pins
    }

    /// What its pins make of a node, in the machines in which it follows them.
    #[inline(always)]
    pub(super) fn evaluate(&self, id: NodeId, [a, b, c, d]: &[Value; MAX_FANINS]) -> Value {
        let (one, zero) = match self.model.node(id).op() {
            Op::And => (a.one & b.one & c.one & d.one, a.zero | b.zero | c.zero | d.zero),
            Op::Xor => ((a.one & b.zero) | (a.zero & b.one), (a.one & b.one) | (a.zero & b.zero)),
            Op::Held(true) => (BOTH, 0),
            Op::Held(false) => (0, BOTH),
            Op::Input | Op::Unknown => (0, 0),
        };
        Value { one: one & self.states[id].follows, zero: zero & self.states[id].follows }
    }

    /// The machines in which a gate has a value that its pins do not give it yet.
    #[inline(always)]
    pub(super) fn unjustified(&self, id: NodeId) -> Machines {
        let open = self.value(id.into()).known() & self.states[id].follows;
        if open == 0 || self.states[id].is_given || self.model.node(id).op() == Op::Input {
            0
        } else {
            open & !self.evaluate(id, &self.pins(id)).known()
        }
    }

    /// Makes a literal 1 in some machines, and in the other as its link says.
    #[inline(always)]
    pub(super) fn assign(&mut self, lit: Lit, machines: Machines) -> Result<(), Conflict> {
        let (node, before) = (lit.node(), self.value(lit));
        if machines & !before.one == 0 {
            return Ok(());
        }
        let Value { one, zero } = match self.states[node].link {
            Link::Same => Value { one: BOTH, zero: before.zero },
            Link::Opposite => {
                Value { one: before.one | machines, zero: before.zero | machines << 1 & FAULTY | machines >> 1 }
            }
            Link::NotOpposite if before.zero != 0 => return Err(Conflict(node)),
            Link::Unknown | Link::NotOpposite => Value { one: before.one | machines, zero: before.zero },
        };
        if one & zero != 0 {
            return Err(Conflict(node));
        }
        let values = if lit.is_inverted() { [zero, one] } else { [one, zero] };
        self.change(node, |state| (state.values, state.is_given) = (values, false));
        Ok(())
    }

    /// Whether the two machines surely contradict on a line.
    #[inline(always)]
    pub(super) fn differs(&self, node: NodeId) -> bool {
        self.value(node.into()).differs() || (R::RELATIONS && self.states[node].link == Link::Opposite)
    }

    /// Whether they surely do not.
    #[inline(always)]
    pub(super) fn agrees(&self, node: NodeId) -> bool {
        matches!(self.states[node].link, Link::Same | Link::NotOpposite) || self.value(node.into()).agrees()
    }

    /// Whether a line has no value yet, and must have one value, 0 or 1, in both machines. So its two
    /// values are all the cases that there are.
    pub(super) fn is_decidable(&self, node: NodeId) -> bool {
        self.value(node.into()).known() == 0
            && self.states[node].link == Link::Same
            && !self.model.node(node).may_be_unknown()
    }

    /// Of a literal and its inverse, the one that SCOAP finds easier to make 1.
    pub(super) fn easier(&self, lit: Lit) -> Lit {
        lit ^ (self.costs.control(!lit) < self.costs.control(lit))
    }

    /// The inputs that have a value.
    pub(super) fn cube(&self) -> Cube {
        let is_new = |&&(node, before): &&(NodeId, State)| {
            self.model.node(node).op() == Op::Input && (before.values[0] | before.values[1]) & GOOD == 0
        };
        let bit = |&(node, _): &(NodeId, State)| {
            let value = self.describe(node).good.known()?;
            Some(InputValue { column: self.model.column(node) as u32, value })
        };
        let mut bits: Vec<InputValue> = self.trail[self.injected..].iter().filter(is_new).filter_map(bit).collect();
        bits.sort_unstable();
        bits.dedup();
        Cube(bits)
    }

    /// What is known of a line.
    pub(super) fn describe(&self, node: NodeId) -> Assignment {
        let value = self.value(node.into());
        let [good, faulty] = [GOOD, FAULTY]
            .map(|machine| if value.known() & machine == 0 { Logic::X } else { (value.one & machine != 0).into() });
        let relation = (self.differs(node) || self.agrees(node)).then(|| self.differs(node));
        Assignment { node, good, faulty, differs: relation.filter(|_| value.known() == 0) }
    }
}
