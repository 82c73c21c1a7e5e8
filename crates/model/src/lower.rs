//! Lowering a design to a model, with every flip-flop and latch cut into an input and an output.

use crate::lowerer::Lowerer;
use crate::places::Lowered;
use crate::{FaultList, FaultMap, Line, Lit, Model, StatePair};
use atpg_sat_netlist::{Blocker, CellId, CellKind, Design, DesignFault, NetId, Setup};
use index_vec::IndexVec;
use std::collections::HashMap;

/// A design's model and collapsed faults, with the way back to the design's own sites.
#[derive(Clone, Debug)]
pub struct Lowering {
    /// The model. Its columns are the design's.
    pub model: Model,
    /// One fault for each equivalence class. Those of a region are neighbours, and so are the
    /// regions under one dominator.
    pub faults: FaultList,
    /// The class of each of the design's faults.
    pub map: FaultMap,
    /// The good value of each net.
    pub nets: IndexVec<NetId, Lit>,
}

impl Lowering {
    /// Lowers a design for a full-scan test.
    pub fn full_scan(design: &Design, setup: &Setup) -> Self {
        Self::new(design, || Lowered::full_scan(design, setup), |_| true)
    }

    /// Lowers a design for changing it: sources of X are inputs, nothing is held or constrained,
    /// and control and scan pins are outputs. So a fault without a test can be made part of it.
    pub fn unconstrained(design: &Design) -> Self {
        Self::new(design, || Lowered::cut(design, Cut::Free), |_| true)
    }

    /// Collapses a design's faults, and puts them into a model of it. One that is not `modelled` has no effect there.
    pub fn new(
        design: &Design,
        lower: impl FnOnce() -> Lowered + Send,
        is_modelled: impl Fn(DesignFault) -> bool,
    ) -> Self {
        // Collapsing needs only the design, so another thread does it meanwhile.
        let (lowered, mut map) = rayon::join(lower, || FaultMap::collapse(design));
        let faults = map.place(&lowered.model, &lowered.place(design, map.representatives(), is_modelled));
        Self { nets: lowered.nets(), model: lowered.model, faults, map }
    }

    /// Leaves only these of the design's faults.
    pub fn restrict(&mut self, design: &Design, faults: &[DesignFault]) {
        let kept = self.map.restrict(design, faults);
        self.faults = kept.into_iter().map(|class| self.faults.get(class)).collect();
    }
}

/// What a model with cut registers is for.
#[derive(Clone, Copy)]
enum Cut<'a> {
    Test(&'a Setup),
    Free,
}

impl Lowered {
    /// A model for a full-scan test.
    pub fn full_scan(design: &Design, setup: &Setup) -> Self {
        Self::cut(design, Cut::Test(setup))
    }

    fn cut(design: &Design, cut: Cut) -> Self {
        let mut lowerer = Lowerer::new(design);
        lowerer.cut_inputs(cut);
        design.order().iter().for_each(|&net| lowerer.lower_net(net));
        let ports = lowerer.lower_ports();
        ports.iter().for_each(|&line| lowerer.builder.output(line));
        lowerer.cut_registers();
        lowerer.lower_unseen_pins(|_| false);
        if matches!(cut, Cut::Free) {
            lowerer.observe_scan_pins();
        }
        let mut lowered = Self::finish(design, lowerer.builder, vec![lowerer.sheet], ports, None);
        if matches!(cut, Cut::Free) {
            lowered.model.blockers().into_iter().for_each(|blocker| lowered.model.lift(blocker));
        }
        lowered
    }
}

impl Lowerer<'_> {
    fn cut_inputs(&mut self, cut: Cut) {
        let held = |input: usize| if let Cut::Test(setup) = cut { setup.held(input) } else { None };
        for (position, &net) in self.design.inputs().iter().enumerate() {
            self.sheet.stems[net] = self.builder.input(held(position));
        }
        for position in 0..self.design.registers().len() {
            let state = self.builder.input(None);
            self.set_register(position, state);
        }
        self.lower_testers(held);
    }

    /// Makes the columns that say whether the tester drives each bidirectional port.
    pub(crate) fn lower_testers(&mut self, held: impl Fn(usize) -> Option<bool>) {
        for &position in self.design.bidirectional() {
            let is_on = self.builder.input(held(position).map(|_| true));
            self.sheet.testers.push([is_on, self.sheet.stems[self.design.inputs()[position]]]);
        }
    }

    /// The next state of the register at this position.
    pub(crate) fn next_state(&mut self, position: usize) -> Line {
        let register = &self.design.registers()[position];
        match self.design.storage(register.bit()) {
            Some(storage) => self.function(register.cell, &storage.next),
            None => self.operand(register.cell, 0),
        }
    }

    fn cut_registers(&mut self) {
        let design = self.design;
        for position in 0..design.registers().len() {
            let next = self.next_state(position);
            self.builder.output(next);
            let (next, present) = (design.outputs().len() + position, design.inputs().len() + position);
            self.builder.pair(StatePair { next, present });
        }
    }

    /// Gives a line to each pin that no function reads, and notes those that matter all the same. Those of the cells
    /// that `is_seen` picks are outputs.
    pub(crate) fn lower_unseen_pins(&mut self, is_seen: impl Fn(CellId) -> bool) {
        let has_cuts = self.design.has_cuts();
        for (id, cell) in self
            .design
            .cells()
            .iter_enumerated()
            .filter(|(_, cell)| has_cuts || matches!(cell.kind, CellKind::Typed(_) | CellKind::Table(_)))
        {
            for pin in 0..cell.pins().len() {
                let line = self.pin(id, pin);
                if self.design.is_cut(id, pin) {
                    self.builder.unseen_output(line, Blocker::Loop);
                }
            }
            for (pin, role) in cell.kind.typed().iter().flat_map(|typed| typed.unseen_pins()) {
                let line = self.pin(id, pin);
                if is_seen(id) { self.builder.output(line) } else { self.builder.unseen_output(line, role) }
            }
        }
    }

    fn observe_scan_pins(&mut self) {
        let mut known = HashMap::new();
        for cell in self.design.registers().iter().map(|register| register.cell) {
            let Some(typed) = self.design.cells()[cell].kind.typed() else { continue };
            for &pin in known.entry(std::ptr::from_ref(typed)).or_insert_with(|| typed.scan_pins()).iter() {
                let line = self.pin(cell, pin);
                self.builder.output(line);
            }
        }
    }
}
