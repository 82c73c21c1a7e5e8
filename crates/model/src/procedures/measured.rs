//! What the procedures share: a cycle up to its measure, and what is observed from there.

use crate::cells::{Cells, Unknown, View};
use crate::sites::Side;
use crate::step::Unroller;
use crate::time::{Behaviour, Frame};
use crate::{Line, StatePair};
use atpg_sat_netlist::{Blocker, CellId, CellKind, Column, NetId, ResponseColumn, StateBit, looped_latches};
use foldhash::HashMap;
use index_vec::IndexVec;

/// A cycle whose columns and constraints are made.
pub(crate) struct Unrolled<'a> {
    pub(crate) cells: Cells<'a>,
    /// Each net's line when the outputs are measured.
    pub(crate) nets: IndexVec<NetId, Line>,
    /// Whether there is a fight then, for each net that can have one.
    pub(crate) fights: Vec<(NetId, Line)>,
    /// For each cycle after the first, what each register holds before it.
    pub(crate) later_states: Vec<Vec<Line>>,
}

/// A cycle up to its measure.
pub(super) struct Measured<'a> {
    pub(super) unroller: Unroller<'a>,
    pub(super) frame: Frame,
    pub(super) nets: IndexVec<NetId, Line>,
    pub(super) fights: Vec<(NetId, Line)>,
    pub(super) outputs: Vec<Line>,
}

impl<'a> Measured<'a> {
    pub(super) fn new(mut unroller: Unroller<'a>, frame: Frame) -> Self {
        let (design, (nets, found)) = (unroller.cells.design, unroller.lower_whole(frame));
        let gates = &mut unroller.cells.gates;
        let all = found.into_iter().map(|(net, fights)| (net, [fights.among_drivers, fights.with_tester].concat()));
        let fights = all.filter(|(_, all)| !all.is_empty()).map(|(net, all)| (net, gates.or(&all))).collect();
        let port = |(&net, site): (&NetId, Option<_>)| {
            site.map_or(nets[net], |site| unroller.ask(frame, |levels| levels.pass(site, Side::Value, nets[net])))
        };
        let mut outputs: Vec<Line> = design.outputs().iter().zip(design.output_sites()).map(port).collect();
        outputs
            .iter_mut()
            .enumerate()
            .for_each(|(output, line)| *line = unroller.arriving_at_output(frame, output, *line));
        Self { unroller, frame, nets, fights, outputs }
    }

    pub(super) fn forbid_fights(&mut self) {
        self.fights.iter().for_each(|&(_, fight)| self.unroller.cells.gates.builder.constrain(!fight));
    }

    /// The next response column, or a line that is one only once a blocker is lifted.
    pub(super) fn observe(&mut self, line: Line, blocker: Option<Blocker>) {
        let builder = &mut self.unroller.cells.gates.builder;
        match blocker {
            Some(blocker) => builder.unseen_output(line, blocker),
            None => builder.output(line),
        }
    }

    /// The next response column, which is never measured.
    pub(super) fn skip(&mut self) {
        self.unroller.cells.gates.builder.unmeasured_output();
    }

    /// Observes the output ports, and then these registers after a frame. Each is paired with its stimulus column.
    pub(super) fn observe_state(&mut self, frame: Frame, registers: impl Iterator<Item = usize>) {
        let design = self.unroller.cells.design;
        std::mem::take(&mut self.outputs).into_iter().for_each(|line| self.observe(line, None));
        for (pair, register) in registers.enumerate() {
            let next = self.unroller.ask(frame, |levels| levels.state(design.registers()[register].bit()));
            self.observe(next, None);
            self.unroller.cells.gates.builder.pair(StatePair {
                next: design.columns().response(ResponseColumn::Register(pair)),
                present: design.columns().stimulus(Column::Register(pair)),
            });
        }
    }

    pub(super) fn pin(&mut self, cell: CellId, pin: usize) -> Line {
        self.unroller.ask(self.frame, |levels| levels.pin(cell, pin))
    }

    /// Gives a line to each pin that no function reads, and notes those that matter all the same. Those of the cells
    /// that `is_seen` picks are outputs.
    pub(super) fn note_unseen_pins(&mut self, is_seen: impl Fn(CellId) -> bool) {
        let design = self.unroller.cells.design;
        let may_leave_pins =
            |kind: &CellKind| design.has_cuts() || matches!(kind, CellKind::Typed(_) | CellKind::Table(_));
        for (id, cell) in design.cells().iter_enumerated().filter(|(_, cell)| may_leave_pins(&cell.kind)) {
            for pin in 0..cell.pins().len() {
                let line = self.pin(id, pin);
                if design.is_cut(id, pin) {
                    self.observe(line, Some(Blocker::Loop));
                }
            }
            for (pin, blocker) in cell.kind.typed().iter().flat_map(|typed| typed.unseen_pins()) {
                let line = self.pin(id, pin);
                self.observe(line, Some(blocker).filter(|_| !is_seen(id)));
            }
        }
    }

    pub(super) fn observe_scan_pins(&mut self) {
        let (design, mut known) = (self.unroller.cells.design, HashMap::default());
        for cell in design.registers().iter().map(|register| register.cell) {
            let Some(typed) = design.cells()[cell].kind.typed() else { continue };
            for &pin in known.entry(std::ptr::from_ref(typed)).or_insert_with(|| typed.scan_pins()).iter() {
                let line = self.pin(cell, pin);
                self.observe(line, None);
            }
        }
    }

    pub(super) fn finish(self) -> Unrolled<'a> {
        Unrolled { cells: self.unroller.cells, nets: self.nets, fights: self.fights, later_states: Vec::new() }
    }
}

/// All storage with named pins obeys them, and starts as X. A loop of latches has no order, so those stay X.
pub(super) fn unloaded(cells: &mut Cells) -> HashMap<StateBit, Behaviour> {
    let (design, looped) = (cells.design, looped_latches(cells.design));
    let bits = design.state_bits().map(|(bit, _)| bit).filter(|bit| !looped.contains(bit));
    bits.map(|bit| (bit, Behaviour::Clocked(cells.unknown(Unknown::State(bit))))).collect()
}
