//! The graph of one cycle of a test without scan.

use crate::graph::{Graph, Leaf};
use crate::plan::{Faults, Level, Phase, Plan, Start};
use crate::procedures::{X, by_name, column, input_of};
use crate::step::Unroller;
use crate::structure::Structure;
use atpg_sat_netlist::{Clocking, Column, StateBit};

impl Structure<'_> {
    /// One cycle without scan. Its outputs are the ports, and then the flip-flops that tick, by name.
    pub(crate) fn without_scan(&self, clocking: &Clocking) -> (Graph, Vec<StateBit>) {
        let design = self.design;
        let port = |phase: Phase, port: Column| match (self.setup.held(input_of(design, port)), clocking.clock) {
            (Some(value), _) => Level::Known(value),
            (_, Some((clock, off))) if port == Column::Input(clock) => Level::Known(off != (phase == Phase::PULSE_ON)),
            _ if phase == Phase::BEFORE => X,
            _ => Level::Of(column(design, port), false),
        };
        let start = |bit: StateBit| match design
            .register_of(bit)
            .is_some_and(|register| clocking.ticking.binary_search(&register).is_ok())
        {
            true if design.storage(bit).is_none() => Start::Ideal(Leaf::State(bit)),
            true => Start::Pins(Leaf::State(bit)),
            false => self.unloaded(bit, Leaf::Race),
        };
        let plan = Plan {
            port: &port,
            start: &start,
            faults: Faults::Placed(&|_| false),
            pulses_any_port: false,
            starts_at_measure: false,
        };
        let mut unroller = Unroller::new(self, &plan);
        let mut outputs = unroller.measure(design, Phase::MEASURE, 0..design.outputs().len());
        let mut order = by_name(outputs.len(), |output| design.output_name(output));
        let bits: Vec<StateBit> =
            clocking.by_name(design).into_iter().map(|at| design.registers()[clocking.ticking[at]].bit()).collect();
        order.extend(outputs.len()..outputs.len() + bits.len());
        outputs.extend(bits.iter().map(|&bit| unroller.state(Phase::PULSE_OFF, bit)));
        (unroller.gates.finish(&outputs, &[], &order), bits)
    }
}
