//! A design's nets in an order in which a latch counts as logic.

use atpg_sat_netlist::{CellId, Design, Expr, NetId, StateBit, Storage, StorageKind, looped_latches};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};

#[derive(Debug)]
pub(crate) struct Layout<'a> {
    pub(crate) design: &'a Design,
    pub(crate) order: Vec<NetId>,
    /// Those of them that feed a clock, a set, a reset or a latch.
    pub(crate) controls: Vec<NetId>,
    pub(crate) ranks: IndexVec<NetId, u32>,
    /// The latches that lie on no loop, and the pins that those of each cell read.
    followed: HashSet<StateBit>,
    latch_pins: HashMap<CellId, Vec<usize>>,
    /// The library's scan flip-flops.
    pub(crate) scan_cells: HashSet<CellId>,
    /// For each kind of their storage, the pins that may select its scan input, each with that level.
    selects: HashMap<*const Storage, Vec<(usize, bool)>>,
}

pub(crate) fn scan_cells(design: &Design) -> impl Iterator<Item = CellId> {
    let mut known = HashMap::default();
    design.registers().iter().map(|register| register.cell).filter(move |&cell| {
        let typed = design.cells()[cell].kind.typed();
        typed.is_some_and(|typed| *known.entry(std::ptr::from_ref(typed)).or_insert_with(|| typed.is_scan_cell()))
    })
}

/// The first of a design's cells that is a library flip-flop with a scan input.
pub fn first_scan_cell(design: &Design) -> Option<CellId> {
    scan_cells(design).next()
}

/// Whether a design has flip-flops, and nets that are named as those are which scan insertion adds.
pub fn has_scan_names(design: &Design) -> bool {
    design.state_bits().next().is_some() && design.nets().any(|net| design.net_name(net).starts_with("scan_"))
}

/// The ways in which storage with these pins may take a scan input: the select, its level, and the input.
///
/// Libraries call the functional input D, so another one is the scan input.
pub fn scan_ways(storage: &Storage, pins: &[String]) -> Vec<(usize, bool, usize)> {
    let is_functional =
        |pin: usize| pins[pin].strip_prefix('D').is_some_and(|rest| !rest.contains(char::is_alphabetic));
    let ways = storage.scan_multiplexer();
    let has_other = ways.iter().any(|&(.., data)| !is_functional(data));
    ways.into_iter().filter(|&(.., data)| !has_other || !is_functional(data)).collect()
}

impl<'a> Layout<'a> {
    pub(crate) fn new(design: &'a Design) -> Self {
        let (mut latch_pins, mut followed) = (HashMap::<CellId, Vec<usize>>::default(), HashSet::default());
        let looped = looped_latches(design);
        for (bit, storage) in
            design.state_bits().filter(|(bit, storage)| storage.kind != StorageKind::FlipFlop && !looped.contains(bit))
        {
            latch_pins.entry(bit.0).or_default().extend(storage.pins());
            followed.insert(bit);
        }
        let (order, ranks, scan_cells) = (design.order().to_vec(), IndexVec::new(), scan_cells(design).collect());
        let mut layout = Self {
            design,
            order,
            controls: Vec::new(),
            ranks,
            followed,
            latch_pins,
            scan_cells,
            selects: HashMap::default(),
        };
        for ((cell, _), storage) in design.state_bits().filter(|(bit, _)| layout.scan_cells.contains(&bit.0)) {
            let pins = design.cells()[cell].kind.typed().map_or(&[][..], |typed| &typed.inputs);
            let selects = || scan_ways(storage, pins).into_iter().map(|(select, level, _)| (select, level)).collect();
            layout.selects.entry(storage).or_insert_with(selects);
        }
        if !layout.latch_pins.is_empty() {
            layout.order = layout.sort();
        }
        layout.ranks = index_vec![0; design.nets().len()];
        layout.order.iter().zip(0..).for_each(|(&net, rank)| layout.ranks[net] = rank);
        layout.controls = layout.feeding_controls();
        layout
    }

    fn feeding_controls(&self) -> Vec<NetId> {
        let (design, mut is_needed) = (self.design, index_vec![false; self.order.len()]);
        for (bit, storage) in design.state_bits() {
            let exprs =
                storage.controls().chain([&storage.clock]).chain(Some(&storage.next).filter(|_| self.follows(bit)));
            exprs.flat_map(Expr::pins).for_each(|pin| is_needed[design.cell_inputs(bit.0)[pin]] = true);
        }
        for &net in self.order.iter().rev() {
            if is_needed[net] {
                self.sources(net).for_each(|source| is_needed[source] = true);
            }
        }
        self.order.iter().copied().filter(|&net| is_needed[net]).collect()
    }

    /// Whether any latch is followed.
    pub(crate) fn has_latches(&self) -> bool {
        !self.latch_pins.is_empty()
    }

    /// The nets that may select a library cell's scan input, each with that level.
    pub(crate) fn selects(&self, bit: StateBit) -> impl Iterator<Item = (NetId, bool)> {
        let known = self.design.storage(bit).and_then(|storage| self.selects.get(&std::ptr::from_ref(storage)));
        known.into_iter().flatten().map(move |&(pin, level)| (self.design.cell_inputs(bit.0)[pin], level))
    }

    /// Whether a bit of state is a latch that is followed.
    pub(crate) fn follows(&self, bit: StateBit) -> bool {
        self.followed.contains(&bit)
    }

    /// The latches of the cells that drive a net.
    pub(crate) fn latches(&self, net: NetId) -> impl Iterator<Item = StateBit> {
        let cells = self.design.driving_cells(net).filter(|cell| self.latch_pins.contains_key(cell));
        let count = |cell: CellId| self.design.cells()[cell].kind.typed().map_or(0, |typed| typed.storage.len());
        cells
            .flat_map(move |cell| (0..count(cell)).map(move |position| (cell, position)))
            .filter(|&bit| self.follows(bit))
    }

    /// The nets that a net follows from, also through latches.
    pub(crate) fn sources(&self, net: NetId) -> impl Iterator<Item = NetId> {
        let design = self.design;
        let read =
            move |cell| self.latch_pins.get(&cell).into_iter().flatten().map(move |&pin| design.cell_inputs(cell)[pin]);
        design.sources(net).chain(design.driving_cells(net).flat_map(read))
    }

    /// Every net after its sources.
    fn sort(&self) -> Vec<NetId> {
        let (mut is_entered, mut order) = (index_vec![false; self.design.nets().len()], Vec::new());
        let mut stack: Vec<(NetId, bool)> = self.design.order().iter().rev().map(|&net| (net, false)).collect();
        while let Some((net, is_back)) = stack.pop() {
            if is_back {
                order.push(net);
            } else if !std::mem::replace(&mut is_entered[net], true) {
                stack.push((net, true));
                stack.extend(self.sources(net).map(|source| (source, false)));
            }
        }
        order
    }
}
