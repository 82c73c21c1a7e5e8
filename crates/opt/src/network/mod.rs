//! A design's AND, OR, NAND, NOR, NOT and BUF gates, as ANDs over literals that can be edited.
//!
//! A gate is built as an AND of its literals or as a NOR of their inverses, and drives whichever of
//! its two polarities its readers need. Where they need both, a NOT is implied. So the number of
//! lines follows from how often each polarity of each node is used, and is always at hand.
//! Every other cell is left alone: its pins are sinks, and its outputs sources.

mod design;

use atpg_sat_model::{Lit, NodeId};
use atpg_sat_netlist::NetId;
use index_vec::{IndexVec, index_vec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A net that something else drives. Its fanins are the sinks that it follows from.
    Source,
    /// Without fanins it is gone.
    Gate,
    /// An output port, or a pin of another cell.
    Sink,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) role: Role,
    pub(crate) fanins: Vec<Lit>,
    pub(crate) is_nor: bool,
    /// The nets of the design that had its value, and its inverse.
    pub(crate) names: [Option<NetId>; 2],
    /// One for each pin.
    pub(crate) readers: Vec<NodeId>,
    /// The pins that need its value, and its inverse.
    pub(crate) uses: [u32; 2],
}

/// The stems and branches of a node whose net carries the polarity with `direct` uses.
#[inline]
fn lines_with(direct: u32, inverted: u32) -> u32 {
    let net = |uses: u32| if uses > 1 { 1 + uses } else { 1 };
    if inverted == 0 { net(direct) } else { net(direct + 1) + net(inverted) }
}

/// Whether a gate with these uses drives its inverse.
#[inline]
fn drives_inverse([plain, inverse]: [u32; 2]) -> bool {
    lines_with(inverse, plain) < lines_with(plain, inverse)
}

/// The stems and branches of a gate or a source with these uses.
#[inline]
pub(crate) fn lines(is_gate: bool, [plain, inverse]: [u32; 2]) -> u32 {
    match is_gate {
        true if plain + inverse == 0 => 0,
        true => lines_with(plain, inverse).min(lines_with(inverse, plain)),
        false => lines_with(plain, inverse),
    }
}

impl Node {
    pub(crate) fn is_live_gate(&self) -> bool {
        self.role == Role::Gate && !self.fanins.is_empty()
    }

    fn lines(&self) -> usize {
        if self.role == Role::Sink { 0 } else { lines(self.role == Role::Gate, self.uses) as usize }
    }
}

/// How to take one edit back.
#[derive(Clone, Debug)]
enum Undo {
    Add,
    Write(NodeId, Vec<Lit>),
    Flip(NodeId),
    Name(NodeId, [Option<NetId>; 2]),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub(crate) nodes: IndexVec<NodeId, Node>,
    /// The sink of each output port, and then of each pin of the other cells.
    sinks: Vec<NodeId>,
    lines: usize,
    journal: Vec<Undo>,
    /// Gates that may have no reader.
    loose: Vec<NodeId>,
}

impl Network {
    pub(crate) fn lines(&self) -> usize {
        self.lines
    }

    pub(crate) fn gates(&self) -> impl Iterator<Item = NodeId> {
        self.nodes.indices().filter(|&id| self.nodes[id].is_live_gate())
    }

    pub(crate) fn add(&mut self, role: Role, fanins: Vec<Lit>, is_nor: bool) -> NodeId {
        let node = Node { role, fanins: Vec::new(), is_nor, names: [None; 2], readers: Vec::new(), uses: [0; 2] };
        self.lines += node.lines();
        let id = self.nodes.push(node);
        self.journal.push(Undo::Add);
        self.loose.push(id);
        self.write(id, fanins);
        id
    }

    /// Gives a node other fanins. [`Self::sweep`] removes what that frees.
    pub(crate) fn write(&mut self, node: NodeId, fanins: Vec<Lit>) {
        let before = self.relink(node, fanins);
        self.loose.extend(before.iter().map(|fanin| fanin.node()));
        self.journal.push(Undo::Write(node, before));
    }

    /// Turns an AND into a NOR of the inverses, or back.
    pub(crate) fn flip(&mut self, gate: NodeId) {
        self.turn(gate);
        self.journal.push(Undo::Flip(gate));
    }

    /// Flips a gate if that saves lines.
    pub(crate) fn flip_if_shorter(&mut self, gate: NodeId) -> bool {
        let (before, mark) = (self.lines, self.mark());
        self.flip(gate);
        if self.lines >= before {
            self.journal.truncate(mark);
            self.turn(gate);
        }
        self.lines < before
    }

    /// Gives a gate's readers and names to a literal that equals it, and does not follow from it.
    pub(crate) fn replace(&mut self, gate: NodeId, with: Lit) {
        while let Some(&reader) = self.nodes[gate].readers.last() {
            let moved = |&fanin: &Lit| if fanin.node() == gate { with ^ fanin.is_inverted() } else { fanin };
            let mut fanins: Vec<Lit> = Vec::new();
            for fanin in self.nodes[reader].fanins.iter().map(moved) {
                if fanin.node() != with.node() || !fanins.contains(&fanin) {
                    fanins.push(fanin);
                }
            }
            self.write(reader, fanins);
        }
        self.pass_names(self.nodes[gate].names, with);
        self.journal.push(Undo::Name(gate, std::mem::take(&mut self.nodes[gate].names)));
    }

    /// Offers the names of a value and of its inverse to a literal that has that value.
    pub(crate) fn pass_names(&mut self, names: [Option<NetId>; 2], to: Lit) {
        let before = self.nodes[to.node()].names;
        self.nodes[to.node()].names = [0, 1].map(|side| before[side].or(names[side ^ usize::from(to.is_inverted())]));
        self.journal.push(Undo::Name(to.node(), before));
    }

    /// Removes the gates that nothing reads.
    pub(crate) fn sweep(&mut self) {
        while let Some(id) = self.loose.pop() {
            if self.nodes[id].is_live_gate() && self.nodes[id].readers.is_empty() {
                self.write(id, Vec::new());
            }
        }
    }

    /// A point that [`Self::undo`] can go back to. Nothing is left to sweep there.
    pub(crate) fn mark(&self) -> usize {
        self.journal.len()
    }

    /// The gates whose fanins or form have changed since a mark.
    pub(crate) fn changed(&self, mark: usize) -> Vec<NodeId> {
        let edited = |undo: &Undo| if let Undo::Write(id, _) | Undo::Flip(id) = undo { Some(*id) } else { None };
        self.journal[mark..].iter().filter_map(edited).filter(|&id| self.nodes[id].is_live_gate()).collect()
    }

    pub(crate) fn undo(&mut self, mark: usize) {
        for undo in self.journal.split_off(mark).into_iter().rev() {
            match undo {
                Undo::Add => self.lines -= self.nodes.pop().map_or(0, |node| node.lines()),
                Undo::Write(node, fanins) => _ = self.relink(node, fanins),
                Undo::Flip(gate) => self.turn(gate),
                Undo::Name(node, names) => self.nodes[node].names = names,
            }
        }
        self.loose.clear();
    }

    /// Forgets how to undo all edits so far.
    pub(crate) fn commit(&mut self) {
        self.journal.clear();
    }

    /// The nodes that are not gone, each after its fanins.
    pub(crate) fn order(&self) -> Vec<NodeId> {
        let (mut order, mut is_seen) = (Vec::new(), index_vec![false; self.nodes.len()]);
        let roots = self.nodes.indices().filter(|&id| self.nodes[id].role != Role::Gate);
        let mut stack: Vec<(NodeId, bool)> = roots.rev().map(|id| (id, false)).collect();
        while let Some((id, is_done)) = stack.pop() {
            if is_done {
                order.push(id);
            } else if !std::mem::replace(&mut is_seen[id], true) {
                stack.push((id, true));
                stack.extend(self.nodes[id].fanins.iter().rev().map(|fanin| (fanin.node(), false)));
            }
        }
        order
    }

    /// The same network without the nodes that are gone, and numbered in order.
    pub(crate) fn compacted(&self) -> Self {
        let (mut new, mut ids) = (Self::default(), index_vec![NodeId::new(0); self.nodes.len()]);
        for id in self.order() {
            let node = &self.nodes[id];
            let fanins = node.fanins.iter().map(|fanin| Lit::new(ids[fanin.node()], fanin.is_inverted())).collect();
            ids[id] = new.add(node.role, fanins, node.is_nor);
            new.nodes[ids[id]].names = node.names;
        }
        Self {
            sinks: self.sinks.iter().map(|&sink| ids[sink]).collect(),
            journal: Vec::new(),
            loose: Vec::new(),
            ..new
        }
    }

    fn count(&mut self, reader: NodeId, step: i32) {
        for pin in 0..self.nodes[reader].fanins.len() {
            let (fanin, is_nor) = (self.nodes[reader].fanins[pin], self.nodes[reader].is_nor);
            let source = &mut self.nodes[fanin.node()];
            self.lines -= source.lines();
            let uses = &mut source.uses[usize::from(fanin.is_inverted() != is_nor)];
            *uses = uses.wrapping_add_signed(step);
            self.lines += source.lines();
        }
    }

    fn turn(&mut self, gate: NodeId) {
        self.count(gate, -1);
        self.nodes[gate].is_nor ^= true;
        self.count(gate, 1);
    }

    fn relink(&mut self, node: NodeId, fanins: Vec<Lit>) -> Vec<Lit> {
        self.count(node, -1);
        fanins.iter().for_each(|fanin| self.nodes[fanin.node()].readers.push(node));
        let before = std::mem::replace(&mut self.nodes[node].fanins, fanins);
        for fanin in &before {
            let readers = &mut self.nodes[fanin.node()].readers;
            readers.swap_remove(readers.iter().rposition(|&reader| reader == node).expect("a reader is listed"));
        }
        self.count(node, 1);
        before
    }
}
