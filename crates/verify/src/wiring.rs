//! A design's points in an order that follows from its structure and names alone, and who reads whom.

use crate::Point;
use crate::cycle::{Columns, Graph, unroll};
use atpg_sat_netlist::{CellId, CellKind, Design, Logic, NetId, Setup, Site, StuckAt};
use index_vec::{IndexVec, define_index_type, index_vec};

define_index_type! {
    /// A point's place in the order. It is above those of the nets that the point reads.
    pub(crate) struct Rank = u32;
}

/// The nets by depth and then by name, and after them the registers' next values by name.
#[derive(Debug)]
pub struct Wiring<'a> {
    pub(crate) design: &'a Design,
    pub(crate) points: IndexVec<Rank, Point>,
    pub(crate) nets: IndexVec<NetId, Rank>,
    registers: Vec<Rank>,
    /// Each list rises, and holds a point once.
    pub(crate) readers: IndexVec<Rank, Vec<Rank>>,
    /// The capture cycle, if the test goes through chains.
    pub(crate) cycle: Option<Graph>,
    /// The same for certificates, if that is another graph.
    pub(crate) certified_cycle: Option<Graph>,
}

impl<'a> Wiring<'a> {
    /// Orders a design, and unrolls the capture cycle if the set-up has one.
    pub fn under(design: &'a Design, setup: &Setup) -> Self {
        let cycle = setup.protocol().map(|protocol| unroll(design, protocol, Columns::Any));
        let differing = setup.protocol().filter(|protocol| !protocol.exposed.is_empty());
        Self {
            cycle,
            certified_cycle: differing.map(|protocol| unroll(design, protocol, Columns::Known)),
            ..Self::new(design)
        }
    }

    /// The column at which a test through chains shows a fault, and the sites on the way with their good values.
    pub fn path_through_cycle(&self, stimulus: &[Logic], fault: StuckAt) -> Option<(usize, Vec<(Site, bool)>)> {
        self.cycle.as_ref()?.path(self.design, stimulus, fault)
    }

    /// Orders a design.
    pub fn new(design: &'a Design) -> Self {
        let mut depths = index_vec![0_u32; design.nets().len()];
        for &net in design.order() {
            depths[net] = design.sources(net).map(|source| depths[source] + 1).max().unwrap_or(0);
        }
        let mut nets: Vec<NetId> = design.nets().collect();
        nets.sort_by_cached_key(|&net| (depths[net], design.net_name(net)));
        let mut registers: Vec<usize> = (0..design.registers().len()).collect();
        registers.sort_by_key(|&position| &design.registers()[position].name);

        let mut wiring = Self {
            design,
            cycle: None,
            certified_cycle: None,
            nets: index_vec![Rank::new(0); nets.len()],
            registers: vec![Rank::new(0); registers.len()],
            readers: index_vec![Vec::new(); nets.len() + registers.len()],
            points: nets.into_iter().map(Point::Net).chain(registers.into_iter().map(Point::Next)).collect(),
        };
        let mut sources = Vec::new();
        for rank in wiring.points.indices() {
            match wiring.points[rank] {
                Point::Net(net) => wiring.nets[net] = rank,
                Point::Next(position) => wiring.registers[position] = rank,
            }
            wiring.push_sources(rank, &mut sources);
            for source in sources.drain(..) {
                if wiring.readers[source].last() != Some(&rank) {
                    wiring.readers[source].push(rank);
                }
            }
        }
        wiring
    }

    /// Adds the nets that a point reads.
    pub(crate) fn push_sources(&self, rank: Rank, out: &mut Vec<Rank>) {
        match self.points[rank] {
            Point::Net(net) => out.extend(self.design.sources(net).map(|source| self.nets[source])),
            Point::Next(position) => {
                let cell = self.design.registers()[position].cell;
                let pins = self.next_pins(position).into_iter().filter(|&pin| !self.design.is_cut(cell, pin));
                out.extend(pins.map(|pin| self.nets[self.design.cell_inputs(cell)[pin]]));
            }
        }
    }

    /// Whether a response shows a point.
    pub(crate) fn is_observed(&self, rank: Rank) -> bool {
        match self.points[rank] {
            Point::Net(net) => self.design.is_output(net),
            Point::Next(_) => true,
        }
    }

    /// The points whose own evaluation a fault changes, in order.
    pub(crate) fn starts(&self, site: Site) -> Vec<Rank> {
        let mut starts = match site {
            Site::Stem(_) | Site::ThreeState(..) => vec![self.nets[self.design.site_net(site)]],
            Site::Branch(cell, pin) if !self.design.is_cut(cell, pin as usize) => self.pin_readers(cell, pin as usize),
            Site::Branch(..) | Site::OutputBranch(_) => Vec::new(),
        };
        starts.sort_unstable();
        starts.dedup();
        starts
    }

    fn next_pins(&self, position: usize) -> Vec<usize> {
        let register = &self.design.registers()[position];
        let typed = self.design.cells()[register.cell].kind.typed();
        typed.map_or(vec![0], |typed| typed.storage[register.storage].next.pins())
    }

    fn pin_readers(&self, cell: CellId, pin: usize) -> Vec<Rank> {
        let (design, kind) = (self.design, &self.design.cells()[cell].kind);
        let reads = |output: usize| match kind {
            CellKind::Typed(typed) => typed.outputs[output].support.contains(&pin),
            other => *other != CellKind::FlipFlop,
        };
        let nets = design.cell_outputs(cell).iter().enumerate();
        let nets = nets.filter(|&(output, &net)| reads(output) && !design.is_open(net)).map(|(_, &net)| self.nets[net]);
        let registers = design.registers();
        let own = (registers.partition_point(|register| register.cell < cell)..registers.len())
            .take_while(|&position| registers[position].cell == cell)
            .filter(|&position| self.next_pins(position).contains(&pin));
        nets.chain(own.map(|position| self.registers[position])).collect()
    }
}
