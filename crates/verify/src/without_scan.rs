//! The graph of one cycle of a test without scan.

use crate::Source;
use crate::graph::{Edge, Graph, Leaf};
use crate::plan::{Faults, Level, Phase, Plan, SETTLED, Start};
use crate::procedures::{X, by_name, input_of};
use crate::semantics::Algebra;
use crate::step::Unroller;
use crate::structure::Structure;
use atpg_sat_netlist::{Clocking, Column, Driver, StateBit};
use foldhash::HashSet;

impl Structure<'_> {
    /// One cycle without scan. Its outputs are the ports and then the next state, whose leaves it gives in that order.
    pub(crate) fn without_scan(&self, clocking: &Clocking) -> (Graph, Vec<Leaf>) {
        let (design, columns) = (self.design, Clocking::columns(self.design));
        let remembered: HashSet<usize> = clocking.remembered_ports.iter().map(|&port| columns.stimulus(port)).collect();
        let port = |phase: Phase, port: Column| {
            let (input, column) = (input_of(design, port), columns.stimulus(port));
            match (self.setup.held(input), clocking.off(input)) {
                (Some(value), _) => Level::Known(value || matches!(port, Column::Drive(_))),
                (_, Some(off)) if phase != Phase::PULSE_ON => Level::Known(off),
                (_, Some(off)) if clocking.chooses_pulses => Level::Of(Leaf::Pulse(column), off),
                (_, Some(off)) => Level::Known(!off),
                _ if phase != Phase::BEFORE => Level::Of(Leaf::Column(column), false),
                _ if remembered.contains(&column) => Level::Of(Leaf::Earlier(column), false),
                _ => X,
            }
        };
        let kept: HashSet<StateBit> = clocking.storage(design).collect();
        let start = |bit: StateBit| match design.storage(bit) {
            None if kept.contains(&bit) => Start::Ideal(Leaf::State(bit)),
            _ => self.unloaded(bit, if kept.contains(&bit) { Leaf::State(bit) } else { Leaf::Race }),
        };
        let plan = Plan {
            port: &port,
            start: &start,
            faults: Faults::Placed(&|_| false),
            pulses_any_port: false,
            starts_at_measure: false,
        };
        let mut unroller = Unroller::new(self, &plan);
        let mut outputs = self.measure_undriven(&mut unroller);
        let mut order = by_name(outputs.len(), |output| design.output_name(output));
        let earlier = clocking.remembered_ports.iter().map(|&port| Leaf::Earlier(columns.stimulus(port)));
        let leaves: Vec<Leaf> = clocking.storage(design).map(Leaf::State).chain(earlier).collect();
        let leaves: Vec<Leaf> = clocking.by_name(design).into_iter().map(|position| leaves[position]).collect();
        order.extend(outputs.len()..outputs.len() + leaves.len());
        outputs.extend(leaves.iter().map(|&leaf| match leaf {
            Leaf::Earlier(column) => unroller.gates.leaf(Leaf::Column(column)),
            Leaf::State(bit) => unroller.state(Phase::PULSE_OFF, bit),
            _ => unreachable!("a state has storage and ports"),
        }));
        let constraints = self.safety(clocking, &mut unroller);
        (unroller.gates.finish(&outputs, &constraints, &order), leaves)
    }

    /// The outputs at the measure. One that the tester drives is X.
    fn measure_undriven(&self, unroller: &mut Unroller) -> Vec<Edge> {
        let mut outputs = unroller.measure(self.design, Phase::MEASURE, 0..self.design.outputs().len());
        for (output, value) in outputs.iter_mut().enumerate() {
            let Some(port) = self.design.output_as_bidirectional(output) else { continue };
            let is_driven =
                unroller.ask((Phase::MEASURE, SETTLED), |at| at.algebra.source(Source::Driving(port)).first);
            let hidden = unroller.gates.leaf(Leaf::Race);
            *value = unroller.gates.choose(is_driven, hidden, *value);
        }
        outputs
    }

    /// That nothing fights the tester or drives a guarded net against another driver, at the end of any step, and that
    /// clocks which interact pulse apart.
    fn safety(&self, clocking: &Clocking, unroller: &mut Unroller) -> Vec<Edge> {
        let (design, mut pairs) = (self.design, Vec::new());
        let ports = design.bidirectional().iter().map(|&input| (design.inputs()[input], false));
        let mut nets: Vec<_> = ports.chain(clocking.guarded_nets.iter().map(|&net| (net, true))).collect();
        nets.sort_by_key(|&(net, _)| design.net_name(net));
        for (net, among_drivers) in nets {
            let Driver::Bus(bus) = design.driver(net) else { continue };
            for phase in [Phase::MEASURE, Phase::PULSE_ON, Phase::PULSE_OFF] {
                let clashes = unroller.ask((phase, SETTLED), |at| at.clashes(net, bus, among_drivers));
                pairs.extend(clashes.into_iter().map(|clash| clash.map(|wave| wave.first)));
            }
        }
        let mut clocks = clocking.interacting_clocks.clone();
        clocks.iter_mut().for_each(|pair| pair.sort_by_key(|&input| design.input_name(input)));
        clocks.sort_by_key(|pair| pair.map(|input| design.input_name(input)));
        pairs.extend(clocks.into_iter().map(|pair| pair.map(|input| unroller.gates.leaf(Leaf::Pulse(input)))));
        pairs.iter().map(|pair| !unroller.gates.and(pair)).collect()
    }
}
