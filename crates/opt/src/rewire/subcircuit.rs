//! The gates of one window, as sets of bits. A copy is cheap, and is how a move is undone.

use crate::network::lines;

/// A set of a window's nodes.
pub(super) type Set = u64;

/// The most nodes of a window.
pub(super) const SLOTS: usize = Set::BITS as usize;

/// A node, and whether it is inverted.
pub(super) type Literal = (usize, bool);

pub(super) fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

/// The nodes that a gate reads as they are, and those that it reads inverted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Pins(pub(super) [Set; 2]);

impl Pins {
    pub(super) fn nodes(self) -> Set {
        self.0[0] | self.0[1]
    }

    pub(super) fn count(self) -> usize {
        (self.0[0].count_ones() + self.0[1].count_ones()) as usize
    }

    pub(super) fn literals(self) -> impl Iterator<Item = Literal> {
        members(self.0[0]).map(|node| (node, false)).chain(members(self.0[1]).map(|node| (node, true)))
    }

    pub(super) fn has(self, (node, inverted): Literal) -> bool {
        self.0[usize::from(inverted)] >> node & 1 == 1
    }

    pub(super) fn with(mut self, (node, inverted): Literal) -> Self {
        self.0[usize::from(inverted)] |= 1 << node;
        self
    }

    pub(super) fn without(mut self, (node, inverted): Literal) -> Self {
        self.0[usize::from(inverted)] &= !(1 << node);
        self
    }

    pub(super) fn combine(self, other: Self, operator: fn(Set, Set) -> Set) -> Self {
        Self([0, 1].map(|side| operator(self.0[side], other.0[side])))
    }
}

/// The first nodes are the leaves.
#[derive(Clone, Debug)]
pub(super) struct Subcircuit {
    pub(super) leaves: usize,
    pub(super) gates: Set,
    pub(super) pins: [Pins; SLOTS],
    pub(super) readers: [Set; SLOTS],
    /// The gates that are built as NORs.
    pub(super) nors: Set,
    /// The leaves that cannot drive their inverse.
    pub(super) sources: Set,
    /// The nodes whose values the rest of the network sees.
    pub(super) seen: Set,
    /// For each gate that was such a node at the start, the literal that has its value now.
    pub(super) outputs: [(u8, bool); SLOTS],
    /// The leaves that a node may follow from. Any other may follow from it, outside the window.
    pub(super) allowed: [u16; SLOTS],
    /// How often each polarity is used, outside the window too.
    pub(super) uses: [[u32; 2]; SLOTS],
    pub(super) lines: u32,
}

impl Subcircuit {
    /// A window without gates.
    pub(super) fn new(leaves: usize) -> Self {
        Self {
            leaves,
            gates: 0,
            pins: [Pins::default(); SLOTS],
            readers: [0; SLOTS],
            nors: 0,
            sources: 0,
            seen: 0,
            outputs: std::array::from_fn(|node| (node as u8, false)),
            allowed: [u16::MAX; SLOTS],
            uses: [[0; 2]; SLOTS],
            lines: 0,
        }
    }

    pub(super) fn nodes(&self) -> Set {
        self.gates | ((1 << self.leaves) - 1)
    }

    pub(super) fn lines_of(&self, node: usize) -> u32 {
        lines(self.sources >> node & 1 == 0, self.uses[node])
    }

    fn adjust(&mut self, node: usize, change: impl FnOnce(&mut [u32; 2])) {
        self.lines = self.lines.wrapping_sub(self.lines_of(node));
        change(&mut self.uses[node]);
        self.lines = self.lines.wrapping_add(self.lines_of(node));
    }

    fn side(&self, gate: usize, inverted: bool) -> usize {
        (self.nors >> gate & 1) as usize ^ usize::from(inverted)
    }

    /// Gives a gate other pins. [`Self::sweep`] removes what that frees.
    pub(super) fn write(&mut self, gate: usize, pins: Pins) {
        let before = std::mem::replace(&mut self.pins[gate], pins);
        for (node, inverted) in before.combine(pins, |a, b| a ^ b).literals() {
            let (side, step) = (self.side(gate, inverted), if pins.has((node, inverted)) { 1 } else { -1 });
            self.adjust(node, |uses| uses[side] = uses[side].wrapping_add_signed(step));
            self.readers[node] = self.readers[node] & !(1 << gate) | (pins.nodes() >> node & 1) << gate;
        }
    }

    /// A new gate, if there is room.
    pub(super) fn add(&mut self, pins: Pins) -> Option<usize> {
        let gate = members(!self.nodes()).next()?;
        self.gates |= 1 << gate;
        self.allowed[gate] = u16::MAX;
        self.write(gate, pins);
        Some(gate)
    }

    pub(super) fn flip(&mut self, gate: usize) {
        for (node, inverted) in self.pins[gate].literals() {
            let side = self.side(gate, inverted);
            self.adjust(node, |uses| (uses[side], uses[1 - side]) = (uses[side] - 1, uses[1 - side] + 1));
        }
        self.nors ^= 1 << gate;
    }

    /// Gives all uses of a gate to another literal.
    pub(super) fn replace(&mut self, gate: usize, (node, inverted): Literal) {
        for reader in members(self.readers[gate]) {
            let old = self.pins[reader];
            let rest = old.without((gate, false)).without((gate, true));
            let sides = [false, true].into_iter().filter(|&side| old.has((gate, side)));
            self.write(reader, sides.fold(rest, |pins, side| pins.with((node, side != inverted))));
        }
        if self.seen >> gate & 1 == 1 {
            let outside = self.uses[gate];
            self.adjust(gate, |uses| *uses = [0; 2]);
            self.adjust(node, |uses| *uses = [0, 1].map(|side| uses[side] + outside[side ^ usize::from(inverted)]));
            self.seen = self.seen & !(1 << gate) | 1 << node;
            self.allowed[node] &= self.allowed[gate];
            for output in self.outputs.iter_mut().filter(|output| usize::from(output.0) == gate) {
                *output = (node as u8, output.1 != inverted);
            }
        }
    }

    /// Removes the gates that nothing reads.
    pub(super) fn sweep(&mut self, mut suspects: Set) {
        while let Some(gate) = members(suspects & self.gates & !self.seen).next() {
            suspects &= !(1 << gate);
            if self.readers[gate] == 0 {
                suspects |= self.pins[gate].nodes();
                self.write(gate, Pins::default());
                self.gates &= !(1 << gate);
            }
        }
    }

    /// A node, and all that follows from it.
    pub(super) fn fanout(&self, node: usize) -> Set {
        let (mut all, mut new): (Set, Set) = (0, 1 << node);
        while new != 0 {
            all |= new;
            new = members(new).fold(0, |next, member| next | self.readers[member]) & !all;
        }
        all
    }

    /// The gates, each after those that it reads.
    pub(super) fn order(&self, order: &mut Vec<usize>) {
        order.clear();
        let (mut waiting, mut due) = (self.gates, self.gates);
        while let Some(gate) = members(due).next() {
            due &= due - 1;
            if self.pins[gate].nodes() & waiting == 0 {
                order.push(gate);
                waiting &= !(1 << gate);
                due |= self.readers[gate];
            }
        }
    }
}
