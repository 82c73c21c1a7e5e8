//! The graphs of full scan, where every register is set, takes its data in each cycle, and is read.

use crate::Algebra;
use crate::graph::{Edge, Leaf};
use crate::linked::Linked;
use crate::plan::{Faults, Level, Phase, Plan, SETTLED, Start, Time};
use crate::procedures::{column, response_order};
use crate::step::Unroller;
use crate::structure::Structure;
use atpg_sat_netlist::{Choice, Column, Launch, Schedule, StateBit};

impl Structure<'_> {
    /// Calls a function with an unroller whose registers are ideal.
    fn unroll_ideal<T>(
        &self,
        port: &dyn Fn(Phase, Column) -> Level,
        faults: Faults,
        call: impl FnOnce(Unroller) -> T,
    ) -> T {
        let design = self.design;
        let start = |bit: StateBit| {
            design
                .register_of(bit)
                .map_or(Start::Wild, |register| Start::Ideal(column(design, Column::Register(register))))
        };
        call(Unroller::new(
            self,
            &Plan { port, start: &start, faults, pulses_any_port: false, starts_at_measure: false },
        ))
    }

    /// The outputs of a cycle.
    fn ideal_cycle(&self, unroller: &mut Unroller, cycle: usize) -> Vec<Edge> {
        let (design, measure) = (self.design, Phase::MEASURE.in_cycle(cycle));
        // In this order no evaluation goes deep.
        design.order().iter().for_each(|&net| _ = unroller.ask((measure, SETTLED), |at| at.algebra.net(net)));
        unroller.measure(design, measure, 0..design.outputs().len())
    }

    fn next_states(&self, unroller: &mut Unroller, cycle: usize) -> Vec<Edge> {
        let phase = Phase::PULSE_ON.in_cycle(cycle);
        self.design.registers().iter().map(|register| unroller.state(phase, register.bit())).collect()
    }

    /// One cycle in which nothing is held or constrained, and the control pins are outputs too.
    pub(crate) fn redundancy(&self) -> Linked {
        let design = self.design;
        let port = |_: Phase, port: Column| Level::Of(column(design, port), false);
        self.unroll_ideal(&port, Faults::Placed(&|_| false), |mut unroller| {
            let mut outputs = [self.ideal_cycle(&mut unroller, 0), self.next_states(&mut unroller, 0)].concat();
            let cells = design.cells().indices();
            let mut pins: Vec<_> =
                cells.flat_map(|cell| design.control_pins(cell).map(move |pin| (cell, pin))).collect();
            pins.sort_by_cached_key(|&(cell, pin)| (design.cell_name(cell), pin));
            let moment = (Phase::MEASURE, SETTLED);
            outputs.extend(pins.into_iter().map(|(cell, pin)| unroller.ask(moment, |at| at.pin(cell, pin).first)));
            let order: Vec<usize> =
                response_order(design).into_iter().chain(design.response_width()..outputs.len()).collect();
            Linked::new(unroller.gates.finish(&outputs, &[], &order))
        })
    }

    /// The cycles of a schedule.
    pub(crate) fn full_scan(&self, schedule: Schedule, faults: Faults) -> Linked {
        let (design, columns) = (self.design, self.setup.unrolled_columns(self.design, schedule));
        let port = |phase: Phase, port: Column| match self.setup.choice(design, schedule, phase.cycle(), port) {
            Choice::Fixed(value) => Level::Known(value),
            Choice::Free => Level::Of(Leaf::Column(columns.stimulus(phase.cycle(), port)), false),
            Choice::Kept => Level::Of(Leaf::Column(columns.stimulus(phase.cycle() - 1, port)), false),
        };
        self.unroll_ideal(&port, faults, |mut unroller| {
            unroller.obey_exceptions(schedule);
            let (mut measured, mut constraints) = (Vec::new(), Vec::new());
            for cycle in 0..schedule.cycles {
                measured.push(self.ideal_cycle(&mut unroller, cycle));
                constraints.extend(unroller.peace(design, (Phase::MEASURE.in_cycle(cycle), SETTLED), true));
                if schedule.launch_cycle() == Some(cycle) {
                    self.launch_by_shift(&mut unroller, schedule, cycle);
                }
            }
            let unloaded = self.next_states(&mut unroller, schedule.last());
            let outputs = unroller.response(schedule, measured, unloaded);
            unroller.link(design, faults, &outputs, constraints)
        })
    }

    /// Lets each register take the value of the one before it in the launch cycle, where a pattern says so.
    fn launch_by_shift(&self, unroller: &mut Unroller, schedule: Schedule, cycle: usize) {
        let Some([choice, bit]) = self.setup.unrolled_columns(self.design, schedule).shift() else { return };
        let shifts = match schedule.at_speed.map(|at_speed| at_speed.launch) {
            Some(Launch::Shift) => Edge::TRUE,
            Some(Launch::Any) => unroller.gates.leaf(Leaf::Pulse(choice)),
            _ => return,
        };
        let mut entering = unroller.gates.leaf(Leaf::Column(bit));
        for bit in self.design.registers().iter().map(|register| register.bit()) {
            let data = unroller.ask((Phase::PULSE_ON.in_cycle(cycle), Time::PortsRace), |at| at.data(bit).first);
            let taken = unroller.gates.choose(shifts, entering, data);
            entering = unroller.state(Phase::MEASURE.in_cycle(cycle), bit);
            unroller.give(cycle, bit, taken);
        }
    }
}
