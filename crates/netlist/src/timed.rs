//! The sites that have transition faults: all but those that carry only clocks, sets, resets or scan enables.

use crate::{CellId, CellKind, CellType, Design, Driver, Expr, NetId, Protocol, Provenance, Site, StorageKind};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use std::ops::BitOrAssign;

/// The kinds of pin that gates lead to from some place.
#[derive(Clone, Copy, Debug, Default)]
struct Ends {
    /// A clock, a set, a reset or the select of a scan multiplexer.
    control: bool,
    /// The data of a register.
    data: bool,
    /// A port, a black box or the enable of a clock gate. Those may take a clock or a scan enable as well as data.
    either: bool,
}

impl Ends {
    const NONE: Self = Self { control: false, data: false, either: false };
    const CONTROL: Self = Self { control: true, ..Self::NONE };
    const DATA: Self = Self { data: true, ..Self::NONE };
    const EITHER: Self = Self { either: true, ..Self::NONE };
}

impl BitOrAssign for Ends {
    fn bitor_assign(&mut self, Self { control, data, either }: Self) {
        *self = Self { control: self.control | control, data: self.data | data, either: self.either | either };
    }
}

/// What each input of a cell is by itself.
fn pin_ends(cell: &CellType) -> Vec<Ends> {
    let mut ends =
        vec![if cell.provenance == Provenance::BlackBox { Ends::EITHER } else { Ends::NONE }; cell.inputs.len()];
    // In a cell of several bits, one that is fed by another has the same select.
    let scanned = cell.storage.iter().filter(|_| cell.is_scan_cell());
    let ways: Vec<_> = scanned.flat_map(|storage| storage.scan_multiplexer()).collect();
    for storage in &cell.storage {
        for pin in storage.next.pins() {
            ends[pin] |= match storage.kind {
                StorageKind::ClockGate => Ends::EITHER,
                _ if ways.iter().any(|&(select, ..)| select == pin) => Ends::CONTROL,
                _ => Ends::DATA,
            };
        }
        storage.controls().chain([&storage.clock]).flat_map(Expr::pins).for_each(|pin| ends[pin] |= Ends::CONTROL);
    }
    ends
}

/// The sites of a design that have transition faults.
#[derive(Debug)]
pub struct TimedSites<'a> {
    design: &'a Design,
    nets: IndexVec<NetId, Ends>,
    pins: Vec<Ends>,
    /// Whether buffers and inverters alone lead to each net from a port or a clock gate that is used as a control.
    is_in_control_tree: IndexVec<NetId, bool>,
}

impl<'a> TimedSites<'a> {
    /// Chains may tell of more scan enables than the cells do.
    pub fn new(design: &'a Design, chains: Option<&Protocol>) -> Self {
        let (mut pins, mut known) = (vec![Ends::NONE; design.pin_count()], HashMap::default());
        for cell in design.cells() {
            match &cell.kind {
                CellKind::FlipFlop => pins[cell.pins()].fill(Ends::DATA),
                CellKind::Typed(typed) => {
                    let ends = known.entry(std::sync::Arc::as_ptr(typed)).or_insert_with(|| pin_ends(typed));
                    pins[cell.pins()].copy_from_slice(ends);
                }
                _ => {}
            }
        }
        let mut roots: IndexVec<NetId, NetId> = design.nets().collect();
        for &net in design.order() {
            roots[net] = design.buffered_net(net).map_or(net, |source| roots[source]);
        }
        let mut is_select = vec![false; pins.len()];
        for pin in chains.iter().flat_map(|protocol| multiplexer_selects(design, protocol, &roots)) {
            (pins[pin], is_select[pin]) = (Ends::CONTROL, true);
        }
        let (mut nets, mut is_control_root) = (index_vec![Ends::NONE; roots.len()], index_vec![false; roots.len()]);
        design.outputs().iter().for_each(|&net| nets[net] = Ends::EITHER);
        for (&net, &ends) in design.pins.iter().zip(&pins) {
            nets[net] |= ends;
            is_control_root[roots[net]] |= ends.control && is_control_source(design, roots[net]);
        }
        for &net in design.order().iter().rev() {
            let ((range, first, listed), ends) = (design.source_pins(net), nets[net]);
            for pin in range.chain(listed.iter().map(|pin| first + pin)).filter(|&pin| !is_select[pin]) {
                pins[pin] |= ends;
                nets[design.pins[pin]] |= ends;
            }
        }
        Self { design, nets, pins, is_in_control_tree: roots.iter().map(|&root| is_control_root[root]).collect() }
    }

    /// Whether a site is one of them.
    pub fn contains(&self, site: Site) -> bool {
        let net = self.design.site_net(site);
        let ends = match site {
            Site::Stem(_) | Site::ThreeState(..) => self.nets[net],
            Site::Branch(cell, pin) => self.pins[self.design.cells()[cell].pins().start + pin as usize],
            Site::OutputBranch(_) => Ends::EITHER,
        };
        ends.data || !(self.is_in_control_tree[net] || (ends.control && !ends.either))
    }
}

/// Whether a net comes from a port or a clock gate. What a register drives may be a control here, and data there.
fn is_control_source(design: &Design, net: NetId) -> bool {
    let is_gate = |cell: CellId| {
        let typed = design.cells()[cell].kind.typed();
        typed.is_some_and(|typed| typed.storage.iter().any(|storage| storage.kind == StorageKind::ClockGate))
    };
    design.driver(net) == Driver::Input || design.driving_cells(net).any(is_gate)
}

/// The pins by which a scan enable switches the gate just before a plain flip-flop of a chain.
fn multiplexer_selects(design: &Design, protocol: &Protocol, roots: &IndexVec<NetId, NetId>) -> Vec<usize> {
    let enables: Vec<NetId> = protocol.scan_enables.iter().map(|&input| design.inputs()[input]).collect();
    let cells = protocol.scanned().into_iter().map(|register| design.registers()[register].cell);
    let plain = cells.filter(|&cell| design.cells()[cell].kind.typed().is_some_and(|typed| !typed.declares_scan));
    let gates = plain.flat_map(|cell| design.cell_inputs(cell)).filter(|&&net| design.uses(net) == 1);
    let gates = gates.flat_map(|&net| design.driving_cells(net)).filter(|&cell| design.cell_inputs(cell).len() > 1);
    let pins = gates.flat_map(|cell| design.cells()[cell].pins());
    pins.filter(|&pin| enables.contains(&roots[design.pins[pin]])).collect()
}

impl Design {
    /// The net that a buffer or an inverter makes this one from.
    fn buffered_net(&self, net: NetId) -> Option<NetId> {
        let Driver::Cell(cell, _) = self.driver(net) else { return None };
        let is_gate = self.gate_at(Site::Stem(net)).is_some() && self.cell_inputs(cell).len() == 1;
        self.sources(net).next().filter(|_| is_gate)
    }
}
