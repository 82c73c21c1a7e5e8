//! Which sites a design has.
//!
//! A netlist of primitives has a site on each stem, and on each branch of a net with more than one
//! use. A netlist with library cells has one on each connected pin and port instead, and there the
//! stem is the pin or port that drives the net.

use crate::{CellId, CellKind, Design, Driver, Expr, NetId, Provenance, Site, StuckAt};

impl Design {
    /// Whether the sites are pins and ports, not stems and branches.
    pub fn has_pin_sites(&self) -> bool {
        self.has_pin_sites
    }

    /// Whether a net's stem is a site.
    #[inline]
    pub fn has_stem_site(&self, net: NetId) -> bool {
        match self.driver(net) {
            Driver::Floating => !self.has_pin_sites && self.uses(net) > 0 && !self.is_open(net),
            Driver::Input => true,
            Driver::Cell(cell, _) => !(self.has_pin_sites && self.cells[cell].kind.is_tie()),
            Driver::Bus(bus) => !self.has_pin_sites || self.buses[bus].port.is_some(),
        }
    }

    /// Whether an input pin is a site by itself. A bidirectional pin is one site: its output, or
    /// on a black box its input.
    #[inline(always)]
    pub fn has_branch_site(&self, cell: CellId, pin: usize) -> bool {
        let net = self.cell_inputs(cell)[pin];
        let is_also_output = || {
            let typed = self.cells[cell].kind.typed().filter(|typed| typed.provenance != Provenance::BlackBox);
            typed.is_some_and(|typed| typed.outputs.iter().any(|output| output.twin == Some(pin)))
        };
        !self.is_open(net) && if self.has_pin_sites { !is_also_output() } else { self.uses(net) > 1 }
    }

    /// For each output port, the site between its net's stem and it, if there is one.
    pub fn output_sites(&self) -> Vec<Option<Site>> {
        let mut firsts = foldhash::HashMap::default();
        let site = |(position, &net): (u32, &NetId)| {
            if self.has_pin_sites {
                self.output_as_bidirectional(position as usize).is_none().then_some(Site::OutputBranch(position))
            } else {
                (self.uses(net) > 1).then(|| Site::OutputBranch(*firsts.entry(net).or_insert(position)))
            }
        };
        (0..).zip(&self.outputs).map(site).collect()
    }

    /// The three-state outputs that are sites.
    pub fn three_state_sites(&self) -> impl Iterator<Item = Site> {
        let drivers = self.buses.iter().filter(|_| self.has_pin_sites).flat_map(|bus| &bus.drivers);
        let is_known = |&&(cell, output): &&(CellId, u32)| {
            self.cells[cell].kind.typed().is_some_and(|typed| typed.outputs[output as usize].off != Some(Expr::Unknown))
        };
        drivers.filter(is_known).map(|&(cell, output)| Site::ThreeState(cell, output))
    }

    /// Every site: the stems in net order, the three-state outputs, the branches in pin order,
    /// then the branches to outputs.
    pub fn sites(&self) -> impl Iterator<Item = Site> {
        let stems = self.nets().filter(|&net| self.has_stem_site(net)).map(Site::Stem);
        let branches = self.cells.indices().flat_map(move |cell| {
            let pins = (0..self.cell_inputs(cell).len()).filter(move |&pin| self.has_branch_site(cell, pin));
            pins.map(move |pin| Site::Branch(cell, pin as u32))
        });
        let standing_for_itself =
            |(position, site): (u32, Option<Site>)| site.filter(|&site| site == Site::OutputBranch(position));
        let outputs = (0..).zip(self.output_sites()).filter_map(standing_for_itself);
        stems.chain(self.three_state_sites()).chain(branches).chain(outputs)
    }

    /// The number of sites: of a netlist of primitives, once it is written as `.bench`. There an XOR
    /// has two inputs, and a port that cannot give its net its name has a buffer.
    pub fn bench_lines(&self) -> usize {
        let mut lines = self.sites().count();
        if self.has_pin_sites {
            return lines;
        }
        let parities = self.cells.iter().filter(|cell| matches!(cell.kind, CellKind::Xor | CellKind::Xnor));
        lines += parities.map(|cell| cell.pins.len().saturating_sub(2)).sum::<usize>();
        let mut ports: Vec<(NetId, &String)> = self.outputs.iter().copied().zip(&self.output_names).collect();
        ports.sort_unstable();
        ports.dedup();
        let branches = |uses: usize| if uses > 1 { uses } else { 0 };
        for same in ports.chunk_by(|a, b| a.0 == b.0) {
            let net = same[0].0;
            let has_name = match self.driver(net) {
                Driver::Cell(cell, _) => self.registers.binary_search_by_key(&cell, |register| register.cell).is_ok(),
                _ => true,
            };
            let is_port = !has_name || same.iter().any(|(_, name)| *name == self.net_name(net));
            lines += same.len() - usize::from(is_port) + branches(self.uses(net) + same.len() - 1)
                - branches(self.uses(net));
        }
        lines
    }

    /// Both faults of every site.
    pub fn faults(&self) -> impl Iterator<Item = StuckAt> {
        self.sites().flat_map(|site| [false, true].map(|value| StuckAt { site, value }))
    }

    /// The net that a site lies on.
    pub fn site_net(&self, site: Site) -> NetId {
        match site {
            Site::Stem(net) => net,
            Site::Branch(cell, pin) => self.cell_inputs(cell)[pin as usize],
            Site::OutputBranch(position) => self.outputs[position as usize],
            Site::ThreeState(cell, output) => self.cell_outputs(cell)[output as usize],
        }
    }
}
