//! Choosing what to draw: the path, and then the nearest of what the fault reaches and of what feeds the path.

use crate::Explanation;
use crate::words::quoted;
use atpg_sat_netlist::{CellId, CellKind, Design, Driver, NetId, ResponseColumn, Site};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::collections::VecDeque;

/// The most boxes beside those of the path.
const MOST_OTHERS: usize = 24;

/// Why something is in the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Fault,
    Path,
    /// It is in the cone that the fault can reach.
    Reached,
    /// It is in the cone that feeds the fault or the path.
    Feeding,
}

/// A box. A cell with state is two, so that there is no loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Part {
    /// An input port, or a net that nothing drives.
    Source(NetId),
    /// What drives a cell's outputs.
    Cell(CellId),
    /// What a cell keeps of its inputs.
    Sink(CellId),
    Output(usize),
}

/// A wire from a driver to a pin or a port.
#[derive(Clone, Copy, Debug)]
struct Wire {
    ends: [Part; 2],
    net: NetId,
    /// The site of its far end, if that has one.
    site: Option<Site>,
}

#[derive(Debug)]
pub(crate) struct Picture {
    pub(super) title: String,
    pub(super) nodes: Vec<(String, Role)>,
    pub(super) edges: Vec<([usize; 2], String, Role)>,
}

fn drivers(design: &Design, net: NetId) -> Vec<Part> {
    let port = !matches!(design.driver(net), Driver::Cell(..) | Driver::Bus(_))
        || design.inputs().contains(&net) && matches!(design.driver(net), Driver::Bus(_));
    design.driving_cells(net).map(Part::Cell).chain(port.then_some(Part::Source(net))).collect()
}

fn reader(design: &Design, cell: CellId, pin: usize) -> Part {
    let is_logic = match &design.cells()[cell].kind {
        CellKind::Typed(typed) => typed.outputs.iter().any(|output| output.support.contains(&pin)),
        kind => *kind != CellKind::FlipFlop,
    };
    if is_logic && !design.is_cut(cell, pin) { Part::Cell(cell) } else { Part::Sink(cell) }
}

struct Graph<'a> {
    design: &'a Design,
    /// For each net, where it ends.
    readers: IndexVec<NetId, Vec<(Part, Option<Site>)>>,
}

impl<'a> Graph<'a> {
    fn new(design: &'a Design) -> Self {
        let mut readers = index_vec![Vec::new(); design.nets().len()];
        for cell in design.cells().indices() {
            for (pin, &net) in design.cell_inputs(cell).iter().enumerate().filter(|&(_, &net)| !design.is_open(net)) {
                readers[net].push((reader(design, cell, pin), Some(Site::Branch(cell, pin as u32))));
            }
        }
        for (output, (&net, site)) in design.outputs().iter().zip(design.output_sites()).enumerate() {
            readers[net].push((Part::Output(output), site));
        }
        Self { design, readers }
    }

    /// The wires that leave a box, or that enter it.
    fn wires(&self, part: Part, is_forward: bool) -> Vec<Wire> {
        let mut nets = match (part, is_forward) {
            (Part::Source(net), true) => vec![net],
            (Part::Cell(cell), true) => self.design.cell_outputs(cell).to_vec(),
            (Part::Cell(cell) | Part::Sink(cell), false) => self.design.cell_inputs(cell).to_vec(),
            (Part::Output(output), false) => vec![self.design.outputs()[output]],
            _ => Vec::new(),
        };
        nets.sort_unstable();
        nets.dedup();
        let mut wires = Vec::new();
        for (net, from) in
            nets.into_iter().flat_map(|net| drivers(self.design, net).into_iter().map(move |from| (net, from)))
        {
            let all = self.readers[net].iter().map(|&(to, site)| Wire { ends: [from, to], net, site });
            wires.extend(all.filter(|wire| wire.ends[usize::from(!is_forward)] == part));
        }
        wires
    }

    /// The boxes that a site is on.
    fn parts(&self, site: Site) -> Vec<Part> {
        match site {
            Site::Stem(net) => drivers(self.design, net),
            Site::Branch(cell, pin) => vec![reader(self.design, cell, pin as usize)],
            Site::ThreeState(cell, _) => vec![Part::Cell(cell)],
            Site::OutputBranch(output) => vec![Part::Output(output as usize)],
        }
    }

    /// The first boxes that some lead to or follow from, and whether there are more.
    fn around(&self, starts: &[Part], is_forward: bool, known: &mut Vec<(Part, Role)>, room: usize) -> bool {
        let (mut queue, end): (VecDeque<Part>, usize) = (starts.iter().copied().collect(), known.len() + room);
        let mut seen: HashSet<Part> = known.iter().map(|&(part, _)| part).collect();
        while let Some(part) = queue.pop_front() {
            for next in self.wires(part, is_forward).into_iter().map(|wire| wire.ends[usize::from(is_forward)]) {
                if known.len() == end && !seen.contains(&next) {
                    return true;
                } else if seen.insert(next) {
                    known.push((next, if is_forward { Role::Reached } else { Role::Feeding }));
                    queue.push_back(next);
                }
            }
        }
        false
    }

    fn label(&self, part: Part) -> String {
        let design = self.design;
        match part {
            Part::Source(net) if design.driver(net) == Driver::Floating => {
                format!("{}\nnot driven", quoted(design.net_name(net)))
            }
            Part::Source(net) => format!("{}\ninput", quoted(design.net_name(net))),
            Part::Cell(cell) | Part::Sink(cell) => {
                format!("{}\n{}", quoted(&design.cell_name(cell)), quoted(design.cells()[cell].kind.name()))
            }
            Part::Output(output) => format!("{}\noutput", quoted(design.output_name(output))),
        }
    }
}

impl Picture {
    /// `column` is where the path ends among the responses.
    pub(crate) fn new(design: &Design, fault: Site, explanation: &Explanation, column: Option<usize>) -> Self {
        let graph = Graph::new(design);
        let steps = explanation.path.iter().filter_map(|step| Some((design.site_named(&step.site)?, step)));
        let steps: Vec<_> = steps.collect();
        let mut known: Vec<(Part, Role)> = graph.parts(fault).into_iter().map(|part| (part, Role::Fault)).collect();
        let end = column.map(|column| match design.columns().in_response(column) {
            ResponseColumn::Register(register) => Part::Sink(design.registers()[register].cell),
            ResponseColumn::Output(output) => Part::Output(output),
        });
        for part in steps.iter().flat_map(|&(site, _)| graph.parts(site)).chain(end) {
            if !known.iter().any(|&(other, _)| other == part) {
                known.push((part, Role::Path));
            }
        }
        let path: Vec<Part> = known.iter().map(|&(part, _)| part).collect();
        let reaches_more = graph.around(&path, true, &mut known, MOST_OTHERS / 3);
        let room = MOST_OTHERS + path.len() - known.len();
        let is_cut = graph.around(&path, false, &mut known, room) | reaches_more;

        let numbers: HashMap<Part, usize> = known.iter().map(|&(part, _)| part).zip(0..).collect();
        let values: HashMap<NetId, String> = steps
            .iter()
            .map(|&(site, step)| (design.site_net(site), format!("{}/{}", step.good, step.faulty)))
            .collect();
        let mut edges = Vec::new();
        for Wire { ends, net, site } in known.iter().flat_map(|&(part, _)| graph.wires(part, false)) {
            let (Some(&from), to) = (numbers.get(&ends[0]), numbers[&ends[1]]) else { continue };
            // The boxes of the path are in its order.
            edges.push(match values.get(&net) {
                value if site == Some(fault) => ([from, to], value.cloned().unwrap_or_default(), Role::Fault),
                Some(value) if to == from + 1 && to < path.len() => ([from, to], value.clone(), Role::Path),
                _ => ([from, to], String::new(), known[from].1.max(known[to].1).max(Role::Reached)),
            });
        }
        let title = explanation.title();
        let legend = if steps.is_empty() { "" } else { "\norange: its path, with good/faulty values" };
        let rest = if is_cut { "\nonly the nearest cells are shown" } else { "" };
        let title = format!("{title}{legend}\nblue: what it can reach; grey: what feeds it{rest}");
        Self { title, nodes: known.into_iter().map(|(part, role)| (graph.label(part), role)).collect(), edges }
    }
}
