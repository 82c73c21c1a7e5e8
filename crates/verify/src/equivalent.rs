//! Which faults are the same fault, so that one certificate serves them all.

use crate::lanes::Lanes;
use atpg_sat_netlist::{CellId, CellKind, Design, Driver, Logic, NetId, Site, StuckAt};
use index_vec::{IndexVec, index_vec};

/// For each fault, the equivalent one nearest the outputs.
#[derive(Debug)]
pub struct Equivalents<'a> {
    design: &'a Design,
    stems: IndexVec<NetId, [StuckAt; 2]>,
    /// Whether the faults are slow ones. The other inputs of a gate decide whether its output makes a transition.
    are_slow: bool,
}

impl<'a> Equivalents<'a> {
    /// Collapses a design's stuck-at faults.
    pub fn new(design: &'a Design) -> Self {
        Self::of(design, false)
    }

    /// Collapses its transition faults, each of which goes by its effect.
    pub(crate) fn of_transitions(design: &'a Design) -> Self {
        Self::of(design, true)
    }

    fn of(design: &'a Design, are_slow: bool) -> Self {
        let both = |site: Site| [false, true].map(|value| StuckAt { site, value });
        let mut last_use: IndexVec<NetId, Option<Site>> = index_vec![None; design.nets().len()];
        for cell in design.cells().indices() {
            (0..).zip(design.cell_inputs(cell)).for_each(|(pin, &net)| last_use[net] = Some(Site::Branch(cell, pin)));
        }
        for (&net, site) in design.outputs().iter().zip(design.output_sites()) {
            last_use[net] = site;
        }
        let mut this = Self { design, are_slow, stems: design.nets().map(|net| both(Site::Stem(net))).collect() };
        for &net in design.order().iter().rev().filter(|&&net| design.uses(net) == 1) {
            this.stems[net] = match last_use[net] {
                Some(Site::Branch(cell, pin)) if !design.has_pin_sites() => {
                    this.stems[net].map(|fault| this.past_gate(cell, pin as usize, fault.value).unwrap_or(fault))
                }
                Some(Site::Branch(cell, pin)) if !design.has_branch_site(cell, pin as usize) => continue,
                Some(only) => both(only).map(|fault| this.representative(fault)),
                None => continue,
            };
        }
        this
    }

    /// The fault that stands for this one's class.
    pub fn representative(&self, fault: StuckAt) -> StuckAt {
        match fault.site {
            Site::Stem(net) => self.stems[net][usize::from(fault.value)],
            Site::Branch(cell, pin) => self.past_gate(cell, pin as usize, fault.value).unwrap_or(fault),
            Site::OutputBranch(_) | Site::ThreeState(..) => fault,
        }
    }

    /// The class of a gate's output, if this value on a pin decides it and does nothing else.
    fn past_gate(&self, cell: CellId, pin: usize, value: bool) -> Option<StuckAt> {
        let (design, kind) = (self.design, &self.design.cells()[cell].kind);
        let (&[output], pins) = (design.cell_outputs(cell), design.cell_inputs(cell).len()) else { return None };
        if design.driver(output) != Driver::Cell(cell, 0)
            || (self.are_slow && pins > 1)
            || (design.has_cuts() && (0..pins).any(|pin| design.is_cut(cell, pin)))
        {
            return None;
        }
        let given = |other: usize| if other == pin { value.into() } else { Logic::X };
        let (stuck, others) = (Logic::from(value), |neutral: Logic| if pins == 1 { neutral } else { Logic::X });
        let result = match kind {
            CellKind::Buf | CellKind::And => stuck & others(Logic::One),
            CellKind::Not | CellKind::Nand => !(stuck & others(Logic::One)),
            CellKind::Or => stuck | others(Logic::Zero),
            CellKind::Nor => !(stuck | others(Logic::Zero)),
            CellKind::Xor => stuck ^ others(Logic::Zero),
            CellKind::Xnor => stuck ^ others(Logic::One),
            CellKind::Table(table) => {
                Lanes::look_up(table, &(0..pins).map(given).map(Lanes::all).collect::<Vec<Lanes>>()).get(0)
            }
            CellKind::Typed(typed) if typed.storage.is_empty() && typed.outputs[0].support.len() == pins => {
                typed.outputs[0].function.evaluate(&given, &|_| Logic::X)
            }
            _ => Logic::X,
        };
        Some(self.stems[output][usize::from(result.known()?)])
    }
}
