//! The points of a design, numbered as the format orders them: nets first, then next states.

use atpg_sat_netlist::{CellId, CellKind, Design, Driver, NetId, Register, Site};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

/// What all miters of a design share.
#[derive(Debug)]
pub struct Layout<'a> {
    pub(super) design: &'a Design,
    pub(super) nets: Vec<NetId>,
    pub(super) registers: Vec<&'a Register>,
    pub(super) sources: Vec<Vec<usize>>,
    pub(super) readers: Vec<Vec<usize>>,
    pub(super) buses: Vec<usize>,
    /// Each input's position among the ports.
    pub(super) ports: HashMap<NetId, usize>,
    points: IndexVec<NetId, usize>,
    is_control: IndexVec<NetId, bool>,
}

/// The pins that a register's next state reads.
fn data_pins(design: &Design, register: &Register) -> impl Iterator<Item = usize> {
    let pins = match &design.cells()[register.cell].kind {
        CellKind::Typed(typed) => typed.storage[register.storage].next.pins(),
        _ => vec![0],
    };
    pins.into_iter().filter(|&pin| !design.is_cut(register.cell, pin))
}

impl<'a> Layout<'a> {
    /// Numbers a design's points.
    pub fn new(design: &'a Design) -> Self {
        let mut keys: IndexVec<NetId, (usize, &str, NetId)> =
            design.nets().map(|net| (0, design.net_name(net), net)).collect();
        for &net in design.order() {
            design.sources(net).for_each(|source| keys[net].0 = keys[net].0.max(keys[source].0 + 1));
        }
        keys.sort_unstable();
        let nets: Vec<NetId> = keys.into_iter().map(|(.., net)| net).collect();
        let mut points = index_vec![0; nets.len()];
        nets.iter().enumerate().for_each(|(point, &net)| points[net] = point);
        let mut registers: Vec<&Register> = design.registers().iter().collect();
        registers.sort_by(|a, b| a.name.cmp(&b.name));

        let of_nets = nets.iter().map(|&net| design.sources(net).map(|source| points[source]).collect());
        let of_registers = registers.iter().map(|register| {
            data_pins(design, register).map(|pin| points[design.cell_inputs(register.cell)[pin]]).collect()
        });
        let sources: Vec<Vec<usize>> = of_nets.chain(of_registers).collect();
        let mut readers = vec![Vec::new(); sources.len()];
        for (point, sources) in sources.iter().enumerate() {
            sources.iter().for_each(|&source| readers[source].push(point));
        }
        readers.iter_mut().for_each(Vec::dedup);

        let mut is_control = index_vec![false; nets.len()];
        let controls = |cell: CellId| design.control_pins(cell).map(move |pin| design.cell_inputs(cell)[pin]);
        design.cells().indices().flat_map(controls).for_each(|net| is_control[net] = true);
        let buses = (0..nets.len()).filter(|&point| matches!(design.driver(nets[point]), Driver::Bus(_))).collect();
        let ports = design.inputs().iter().copied().zip(0..).collect();
        Self { design, nets, registers, sources, readers, buses, ports, points, is_control }
    }

    pub(super) fn point_of(&self, net: NetId) -> usize {
        self.points[net]
    }

    /// Whether a difference counts as seen at a point. With `is_free`, control pins see it too.
    pub(super) fn is_seen(&self, point: usize, is_free: bool) -> bool {
        self.nets.get(point).is_none_or(|&net| self.design.is_output(net) || (is_free && self.is_control[net]))
    }

    /// The points at which a fault's effect may begin, or `None` if its site itself is seen.
    pub(super) fn starts(&self, site: Site, is_free: bool) -> Option<Vec<usize>> {
        let (design, own) = (self.design, self.points[self.design.site_net(site)]);
        let (cell, pin) = match site {
            Site::OutputBranch(_) => return None,
            Site::Stem(_) | Site::ThreeState(..) => return Some(vec![own]),
            Site::Branch(cell, pin) => (cell, pin as usize),
        };
        if is_free && design.control_pins(cell).any(|control| control == pin) {
            return None;
        }
        let reads_pin = |&point: &usize| match self.nets.get(point) {
            Some(&net) => design.cell_outputs(cell).iter().enumerate().any(|(position, &output)| {
                let reads = match &design.cells()[cell].kind {
                    CellKind::Typed(typed) => typed.outputs[position].support.contains(&pin),
                    _ => true,
                };
                output == net && reads && !design.is_cut(cell, pin)
            }),
            None => {
                let register = self.registers[point - self.nets.len()];
                register.cell == cell && data_pins(design, register).any(|data| data == pin)
            }
        };
        Some(self.readers[own].iter().copied().filter(reads_pin).collect())
    }
}
