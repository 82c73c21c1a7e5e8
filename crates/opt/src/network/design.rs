//! From a design to a network, and back.

use super::{Network, Role, drives_inverse};
use atpg_sat_model::{Lit, NodeId};
use atpg_sat_netlist::{CellId, CellKind, Design, Driver, NetId, Successor};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};

/// Whether a gate is a NOR of its pins, and whether it then inverts.
fn form(design: &Design, cell: CellId) -> Option<(bool, bool)> {
    match design.cells()[cell].kind {
        // Two open pins are not one net.
        _ if design.cell_inputs(cell).iter().any(|&net| design.is_open(net)) => None,
        CellKind::And | CellKind::Buf => Some((false, false)),
        CellKind::Nand | CellKind::Not => Some((false, true)),
        CellKind::Nor => Some((true, false)),
        CellKind::Or => Some((true, true)),
        _ => None,
    }
}

fn other_cells(design: &Design) -> impl Iterator<Item = CellId> {
    design.cells().indices().filter(|&cell| form(design, cell).is_none())
}

impl Network {
    /// The design's own gates, without those that nothing reads.
    pub(crate) fn of(design: &Design) -> Self {
        let (mut network, mut lits) = (Self::default(), index_vec![Lit::TRUE; design.nets().len()]);
        let mut sources = Vec::new();
        for &net in design.order() {
            let cell = if let Driver::Cell(cell, _) = design.driver(net) { Some(cell) } else { None };
            let pins = cell.map_or(&[][..], |cell| design.cell_inputs(cell));
            lits[net] = match cell.and_then(|cell| form(design, cell)) {
                Some((is_nor, inverts)) => {
                    let fanins = pins.iter().map(|&net| lits[net] ^ is_nor).collect();
                    Lit::new(network.add(Role::Gate, fanins, is_nor), inverts)
                }
                None => {
                    sources.push(net);
                    network.add(Role::Source, Vec::new(), false).into()
                }
            };
            network.nodes[lits[net].node()].names[usize::from(lits[net].is_inverted())] = Some(net);
        }
        // A port that is declared twice is one use.
        let (mut ports, [_, names, _]) = (HashMap::default(), design.column_names());
        for (&net, name) in design.outputs().iter().zip(names) {
            let sink = *ports.entry((net, name)).or_insert_with(|| network.add(Role::Sink, vec![lits[net]], false));
            network.sinks.push(sink);
        }
        let mut pins: HashMap<(CellId, NetId), Vec<Lit>> = HashMap::default();
        for (cell, &net) in
            other_cells(design).flat_map(|cell| design.cell_inputs(cell).iter().map(move |net| (cell, net)))
        {
            let sink = network.add(Role::Sink, vec![lits[net]], false);
            network.sinks.push(sink);
            pins.entry((cell, net)).or_default().push(sink.into());
        }
        for net in sources {
            let drivers = match design.driver(net) {
                Driver::Cell(cell, output) => vec![(cell, output)],
                Driver::Bus(bus) => design.buses()[bus].drivers.clone(),
                Driver::Input | Driver::Floating => continue,
            };
            let ends = drivers.iter().flat_map(|&(cell, _)| design.sources(net).map(move |source| (cell, source)));
            network.write(lits[net].node(), ends.filter_map(|end| pins.get(&end)).flatten().copied().collect());
        }
        network.sweep();
        network.compacted()
    }

    /// The successor of the design that this network was made from.
    pub(crate) fn to_design(&self, old: &Design) -> Design {
        let mut new = Successor::of(old);
        let mut nets: IndexVec<NodeId, [Option<NetId>; 2]> = index_vec![[None; 2]; self.nodes.len()];
        let mut gates = Vec::new();
        for id in self.order() {
            let node = &self.nodes[id];
            let pin = |fanin: &Lit| nets[fanin.node()][usize::from(fanin.is_inverted() != node.is_nor)];
            let pins: Vec<NetId> = node.fanins.iter().filter_map(pin).collect();
            if node.role == Role::Sink {
                nets[id][0] = Some(pins[0]);
                continue;
            }
            let side = usize::from(node.role == Role::Gate && drives_inverse(node.uses));
            let mut name = |side: usize| {
                *nets[id][side].insert(match node.names[side] {
                    Some(net) => new.net(net),
                    None => new.fresh_net("opt"),
                })
            };
            let output = name(side);
            if node.role == Role::Gate {
                let kind = match (node.is_nor, side == 1) {
                    (is_nor, inverts) if pins.len() == 1 => {
                        if is_nor == inverts {
                            CellKind::Buf
                        } else {
                            CellKind::Not
                        }
                    }
                    (false, false) => CellKind::And,
                    (false, true) => CellKind::Nand,
                    (true, false) => CellKind::Nor,
                    (true, true) => CellKind::Or,
                };
                gates.push((kind, output, pins));
            }
            if node.uses[1 - side] > 0 {
                gates.push((CellKind::Not, name(1 - side), vec![output]));
            }
        }
        let mut sinks = self.sinks.iter().filter_map(|&sink| nets[sink][0]);
        let mut outputs: Vec<NetId> = sinks.by_ref().take(old.outputs().len()).collect();
        buffer_ports(old, &mut new, &mut outputs, &mut gates);
        for cell in other_cells(old) {
            let inputs: Vec<NetId> = sinks.by_ref().take(old.cell_inputs(cell).len()).collect();
            let driven: Vec<NetId> = old.cell_outputs(cell).iter().map(|&net| new.net(net)).collect();
            new.cell(cell, old.cells()[cell].kind.clone(), &driven, &inputs);
            for (pin, net) in old.passive_pins(cell) {
                let net = new.net(net);
                new.passive_pin(pin, net);
            }
        }
        // The gate of a net that survives has the old one's name and attributes.
        let old_gates = old.cells().indices().filter(|&cell| form(old, cell).is_some());
        let forerunners: HashMap<NetId, CellId> =
            old_gates.filter_map(|cell| Some((new.kept_net(old.cell_outputs(cell)[0])?, cell))).collect();
        for (kind, output, inputs) in gates {
            match forerunners.get(&output) {
                Some(&cell) => new.cell(cell, kind, &[output], &inputs),
                None => new.gate(kind, output, &inputs),
            }
        }
        new.finish(&outputs)
    }
}

/// Gives a buffer to each port that had a gate of its own, and now shares a net with another port
/// or reads no gate. `.bench` needs one there, and its faults must be counted.
fn buffer_ports(
    old: &Design,
    new: &mut Successor,
    outputs: &mut [NetId],
    gates: &mut Vec<(CellKind, NetId, Vec<NetId>)>,
) {
    let (driven, [_, names, _]): (HashSet<NetId>, _) =
        (gates.iter().map(|&(_, net, _)| net).collect(), old.column_names());
    let owned = |(port, (&net, name)): (usize, (&NetId, &str))| (old.net_name(net) == name).then_some((port, net));
    let mut ports: Vec<(usize, NetId)> = old.outputs().iter().zip(names).enumerate().filter_map(owned).collect();
    // A port whose net has kept its name comes first.
    ports.sort_by_key(|&(port, net)| new.kept_net(net) != Some(outputs[port]));
    let (mut taken, mut chosen) = (HashSet::default(), HashMap::default());
    for (port, net) in ports {
        let (source, kept) = (outputs[port], new.kept_net(net));
        outputs[port] = *chosen.entry(net).or_insert_with(|| {
            if taken.insert(source) && (kept == Some(source) || driven.contains(&source)) {
                return source;
            }
            let buffered = if kept.is_some() { new.fresh_net("opt") } else { new.net(net) };
            gates.push((CellKind::Buf, buffered, vec![source]));
            buffered
        });
    }
}
