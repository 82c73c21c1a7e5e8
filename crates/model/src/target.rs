//! A design, a procedure and some faults, lowered to what the simulators and searches work on.

use crate::cells::Cells;
use crate::delays::{Delays, Placement};
use crate::gates::Gates;
use crate::procedures::{Cycle, Unrolled};
use crate::sites::Sites;
use crate::{Fault, FaultList, Injection, Line, LineMap, Lit, Model, ModelBuilder};
use atpg_sat_netlist::{Clocking, Column, Condition, Design, DesignFault, NetId, Protocol, Schedule, UnrolledColumns};
use foldhash::HashSet;
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeMap;

/// A model of some cycles, with some faults.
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
    /// The faults that may have a test although the model has none, since it takes their effect as X at some time.
    pub cautious: HashSet<DesignFault>,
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
        Self::with_room(design, cycle, &modelled, faults, is_modelled)
    }

    /// The same in the model that has room for some faults, among which are all that are modelled.
    pub fn with_room(
        design: &Design,
        cycle: Cycle,
        room: &[DesignFault],
        faults: &[DesignFault],
        is_modelled: impl Fn(DesignFault) -> bool,
    ) -> Self {
        Unplaced::new(design, cycle, Some(room)).place(faults, is_modelled)
    }
}

/// A model that has room for some faults.
pub(crate) struct Unplaced<'a> {
    target: Target,
    sites: Sites<'a>,
    delays: Option<Delays<'a>>,
    lines: LineMap,
    /// A line that nothing reads, if a fault may have no place that matters.
    nowhere: Option<Line>,
}

impl<'a> Unplaced<'a> {
    /// With room for these faults, or else for every stuck-at fault.
    pub(crate) fn new(design: &'a Design, cycle: Cycle<'a>, faults: Option<&[DesignFault]>) -> Self {
        let unroll = |sites: Sites<'a>| {
            let builder = ModelBuilder::with_capacity(design.nets().len() + design.pin_count());
            let mut cells = Cells::new(design, Gates::new(builder, !cycle.is_combinational()), sites);
            cells.clocks.extend(cycle.through_chains().into_iter().flat_map(|(protocol, _)| protocol.clocks()));
            if faults.unwrap_or_default().iter().any(|fault| fault.condition == Condition::Transition) {
                cells.delays = Some(Delays::new(design, &mut cells.gates));
            }
            cycle.unroll(cells)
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
        let Unrolled {
            cells: Cells { gates: Gates { mut builder, .. }, sites, delays, .. },
            nets,
            fights,
            later_states,
        } = unroll(sites);
        let nowhere = (!cycle.is_combinational()).then(|| builder.buffer(Line::TRUE));
        if let Some(nowhere) = nowhere {
            let fights = fights.iter().map(|&(_, fight)| fight);
            let launches = delays
                .iter()
                .flat_map(|delays| faults.unwrap_or_default().iter().map(|&fault| delays.launch_condition(fault)));
            let values = nets.iter().chain(later_states.iter().flatten()).copied().chain(fights);
            builder.keep_only(values.chain(sites.required_lines()).chain(launches).chain([nowhere]));
        }
        let (mut model, lines) = builder.finish();
        let nets = nets.iter().map(|&line| lines.value(line)).collect();
        describe_columns(design, cycle, &nets, &mut model);
        model.later_states =
            later_states.iter().map(|state| state.iter().map(|&line| lines.value(line)).collect()).collect();
        let fights = fights.into_iter().map(|(net, fight)| (net, lines.value(fight))).collect();
        Self {
            target: Target { model, faults: FaultList::default(), nets, fights, cautious: HashSet::default() },
            sites,
            delays,
            lines,
            nowhere,
        }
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
                let place =
                    |delays: &Delays| delays.place((&self.target.model, &self.lines), fault, &mut sites, &mut requires);
                if self.delays.as_ref().map(place) == Some(Placement::Cautious) {
                    self.target.cautious.insert(fault);
                }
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
    let columns = match (cycle, cycle.through_chains()) {
        (Cycle::FullScan(_, schedule), _) => UnrolledColumns::new(design.columns(), schedule, true),
        (Cycle::Sequential(..), _) => UnrolledColumns::new(Clocking::columns(design), Schedule::SINGLE, false),
        (_, chains) => {
            UnrolledColumns::new(design.columns(), chains.map_or(Schedule::SINGLE, |(_, schedule)| schedule), false)
        }
    };
    for cycle in 0..columns.schedule.cycles {
        let twins =
            design.bidirectional().iter().enumerate().map(|(port, &input)| [Column::Input(input), Column::Drive(port)]);
        model.twin_columns.extend(twins.map(|twins| twins.map(|column| columns.stimulus(cycle, column))));
    }
    match cycle {
        Cycle::Capture(protocol, ..)
        | Cycle::Pulsed(protocol, _)
        | Cycle::FromAnyState(protocol, ..)
        | Cycle::Shift(protocol) => {
            model.pulse_columns = pulse_columns(protocol, columns);
        }
        Cycle::FullScan(..) => model.pulse_columns.extend(columns.shift().map(|[shifts, _]| (shifts, Vec::new()))),
        Cycle::Sequential(_, clocking) => {
            let chosen = clocking.clocks.iter().filter(|_| clocking.chooses_pulses);
            let others = |clock: usize| {
                let pairs = clocking.interacting_clocks.iter().filter(|pair| pair.contains(&clock));
                pairs.flatten().copied().filter(|&other| other != clock).collect()
            };
            model.pulse_columns = chosen.map(|&(clock, _)| (clock, others(clock))).collect();
            let mut counts = index_vec![0; model.nodes().len()];
            let gates = design.nets().filter(|&net| design.is_gate_output(net)).map(|net| nets[net].node());
            gates.filter(|&node| node != Lit::TRUE.node()).for_each(|node| counts[node] += 1);
            model.gate_counts = Some(counts);
        }
        Cycle::Unconstrained => model.blockers().into_iter().for_each(|blocker| model.lift(blocker)),
        Cycle::Obstacles(..) => {}
    }
}

fn pulse_columns(protocol: &Protocol, columns: UnrolledColumns) -> Vec<(usize, Vec<usize>)> {
    let column = |(cycle, input): (usize, usize)| columns.stimulus(cycle, Column::Input(input));
    let pulsed = (0..protocol.pin_constraints.len()).filter(|&input| protocol.pin_constraints[input].off().is_some());
    let all = pulsed.flat_map(|input| (0..columns.schedule.cycles).map(move |cycle| (cycle, input)));
    let mut excluded: BTreeMap<usize, Vec<usize>> = all.map(|pulse| (column(pulse), Vec::new())).collect();
    for [a, b] in columns.schedule.excluded_pulses(protocol).map(|pair| pair.map(column)) {
        excluded.entry(a).or_default().push(b);
        excluded.entry(b).or_default().push(a);
    }
    excluded.into_iter().collect()
}
