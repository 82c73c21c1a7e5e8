//! A design, a procedure and some faults, lowered to what the simulators and searches work on.

use crate::cells::Cells;
use crate::gates::Gates;
use crate::procedures::{Cycle, Unrolled};
use crate::sites::Sites;
use crate::{Fault, FaultList, Injection, Line, LineMap, Lit, Model, ModelBuilder};
use atpg_sat_netlist::{Column, Design, DesignFault, NetId, Protocol};
use index_vec::{IndexVec, index_vec};

/// A model of one cycle, with some faults.
#[derive(Clone, Debug)]
pub struct Target {
    /// The model. It is right for the good circuit and for these faults, and may have no place for another.
    pub model: Model,
    /// The faults, in the order in which they were given.
    pub faults: FaultList,
    /// The good value of each net when the outputs are measured.
    pub nets: IndexVec<NetId, Lit>,
    /// Each net whose drivers can fight then, with the literal that says that they do.
    pub fights: Vec<(NetId, Lit)>,
}

impl Target {
    /// Lowers a design with these faults. One that is not modelled has no effect.
    pub fn new(
        design: &Design,
        cycle: Cycle,
        faults: &[DesignFault],
        is_modelled: impl Fn(DesignFault) -> bool,
    ) -> Self {
        let modelled: Vec<DesignFault> = faults.iter().copied().filter(|&fault| is_modelled(fault)).collect();
        Unplaced::new(design, cycle, Some(&modelled)).place(faults, is_modelled)
    }
}

/// A model that has room for some faults.
pub(crate) struct Unplaced<'a> {
    target: Target,
    sites: Sites<'a>,
    lines: LineMap,
    /// A line that nothing reads, if a fault may have no place that matters.
    nowhere: Option<Line>,
}

impl<'a> Unplaced<'a> {
    /// With room for these faults, or else for every stuck-at fault.
    pub(crate) fn new(design: &'a Design, cycle: Cycle<'a>, faults: Option<&[DesignFault]>) -> Self {
        let unroll = |sites: Sites<'a>| {
            let builder = ModelBuilder::with_capacity(design.nets().len() + design.pin_count());
            cycle.unroll(Cells::new(design, Gates::new(builder, !cycle.is_combinational()), sites))
        };
        let mut sites = Sites::new(design, faults, cycle.is_combinational());
        if sites.has_rows() && !cycle.is_combinational() {
            sites.add_saboteurs(None);
            // A sequential model is repeated, so there every cell has several frames.
            if !matches!(cycle, Cycle::Sequential(..)) {
                let trial = unroll(sites.clone()).cells.sites;
                sites.add_saboteurs(Some(&trial));
            }
        }
        let Unrolled { cells: Cells { gates: Gates { mut builder, .. }, sites, .. }, nets, fights } = unroll(sites);
        let nowhere = (!cycle.is_combinational()).then(|| builder.buffer(Line::TRUE));
        if let Some(nowhere) = nowhere {
            let fights = fights.iter().map(|&(_, fight)| fight);
            builder.keep_only(nets.iter().copied().chain(fights).chain(sites.required_lines()).chain([nowhere]));
        }
        let (mut model, lines) = builder.finish();
        let nets = nets.iter().map(|&line| lines.value(line)).collect();
        describe_columns(design, cycle, &nets, &mut model);
        let fights = fights.into_iter().map(|(net, fight)| (net, lines.value(fight))).collect();
        Self { target: Target { model, faults: FaultList::default(), nets, fights }, sites, lines, nowhere }
    }

    pub(crate) fn place(mut self, faults: &[DesignFault], is_modelled: impl Fn(DesignFault) -> bool) -> Target {
        let (mut sites, mut requires): (Vec<Injection>, Vec<Lit>) = Default::default();
        self.target.faults = FaultList::with_capacity(faults.len());
        for &fault in faults {
            if let Some(line) = self.sites.sole_line(fault).filter(|_| self.nowhere.is_none() && is_modelled(fault)) {
                self.target.faults.push(Fault::from(&[self.lines.stuck(line, fault.value)][..]));
                continue;
            }
            sites.clear();
            requires.clear();
            if is_modelled(fault) {
                self.sites.place(&self.lines, fault, &mut sites, &mut requires);
            }
            if let Some(nowhere) = self.nowhere {
                sites.retain(|site| self.target.model.node(site.node).is_observable());
                sites.extend(sites.is_empty().then(|| self.lines.stuck(nowhere, fault.value)));
            }
            self.target.faults.push(Fault { sites: &sites, requires: &requires });
        }
        self.target
    }
}

/// Tells a model what its columns mean beyond their values.
fn describe_columns(design: &Design, cycle: Cycle, nets: &IndexVec<NetId, Lit>, model: &mut Model) {
    let columns = |(port, &input): (usize, &usize)| {
        [Column::Input(input), Column::Drive(port)].map(|column| design.columns().stimulus(column))
    };
    model.twin_columns = design.bidirectional().iter().enumerate().map(columns).collect();
    match cycle {
        Cycle::Capture(protocol) | Cycle::Pulsed(protocol) | Cycle::Shift(protocol) => {
            model.pulse_columns = pulse_columns(protocol)
        }
        Cycle::Sequential(..) => {
            let mut counts = index_vec![0; model.nodes().len()];
            let gates = design.nets().filter(|&net| design.is_gate_output(net)).map(|net| nets[net].node());
            gates.filter(|&node| node != Lit::TRUE.node()).for_each(|node| counts[node] += 1);
            model.gate_counts = Some(counts);
        }
        Cycle::Unconstrained => model.blockers().into_iter().for_each(|blocker| model.lift(blocker)),
        Cycle::FullScan(_) | Cycle::Obstacles(..) => {}
    }
}

fn pulse_columns(protocol: &Protocol) -> Vec<(usize, Vec<usize>)> {
    let mut excluded = vec![Vec::new(); protocol.pin_constraints.len()];
    for &[a, b] in &protocol.interacting_clocks {
        excluded[a].push(b);
        excluded[b].push(a);
    }
    excluded.into_iter().enumerate().filter(|&(input, _)| protocol.pin_constraints[input].off().is_some()).collect()
}
