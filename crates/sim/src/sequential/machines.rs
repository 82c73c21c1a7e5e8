//! A circuit in each lane, with its own inputs, state and fault.

use super::level::{Lanes, Level, read, write};
use super::plan::{Kind, Plan, Program, Step};
use crate::Block;
use crate::isa::Kernel;
use atpg_sat_model::{Fault, Lit, Op};

/// A circuit for each lane. The lanes form groups, each of whose first is the good circuit for the others.
#[derive(Debug)]
pub struct Machines<'a, L = Block> {
    pub(super) plan: &'a Plan<'a>,
    program: Program<L>,
    pub(super) values: Vec<[L; 2]>,
    pub(super) group: usize,
    /// What the next cycle gets on each input port. A held one ignores it.
    pub inputs: Vec<Level<L>>,
    /// The state in which it starts.
    pub state: Vec<Level<L>>,
}

impl<'a, L: Lanes> Machines<'a, L> {
    /// Circuits in the unknown state, with each fault in its lanes. A group has 1, 2, 4, ... or 64.
    pub fn new<'f>(plan: &'a Plan<'a>, group: usize, faults: impl IntoIterator<Item = (Fault<'f>, Block)>) -> Self {
        let (program, (ports, state)) = (plan.program(faults), plan.model.split_inputs());
        let mut values = Vec::with_capacity(program.slots);
        values.extend(plan.model.nodes().iter().map(|node| match node.op() {
            Op::And => [L::ALL, L::NONE],
            Op::Held(value) => [value, !value].map(Block::splat).map(L::narrowed),
            _ => [L::NONE; 2],
        }));
        values.resize(program.slots, [L::NONE; 2]);
        Self { plan, program, values, group, inputs: vec![Level::X; ports.len()], state: vec![Level::X; state.len()] }
    }

    /// What [`Machines::cycle`] does, at any width. It is private so that no other crate compiles the kernel again.
    pub(super) fn run_cycle(&mut self, compared: &[Lit]) -> L {
        self.plan.isa.run(Cycle { machines: self, compared })
    }

    /// A value in the last cycle.
    #[inline(always)]
    pub fn value(&self, lit: Lit) -> Level<L> {
        read(&self.values, lit.index())
    }
}

impl Machines<'_> {
    /// Runs one cycle. Gives the lanes in which one of these values contradicts the good circuit's before its edge.
    #[inline(never)]
    pub fn cycle(&mut self, compared: &[Lit]) -> Block {
        self.run_cycle(compared)
    }
}

struct Cycle<'a, 'b, L> {
    machines: &'b mut Machines<'a, L>,
    compared: &'b [Lit],
}

impl<L: Lanes> Kernel for Cycle<'_, '_, L> {
    type Output = L;

    #[inline(always)]
    fn run(self) -> L {
        let Machines { plan, program, values, group, inputs, state } = self.machines;
        let (values, (ports, present), (_, next)) =
            (&mut values[..], plan.model.split_inputs(), plan.model.split_outputs());
        for (&port, &level) in ports.iter().zip(&*inputs) {
            if plan.model.node(port).op() == Op::Input {
                write(values, port.index(), level);
            }
        }
        for (node, &level) in present.iter().zip(&*state) {
            write(values, node.index(), level);
        }
        let mut rest = &program.steps[..];
        for &length in &program.runs {
            let (run, later) = rest.split_at(length as usize);
            match run[0].kind {
                Kind::And2 => each(values, run, |pins| pins.at(0).and(pins.at(1))),
                Kind::And3 => each(values, run, |pins| pins.at(0).and(pins.at(1)).and(pins.at(2))),
                Kind::And4 => each(values, run, |pins| pins.at(0).and(pins.at(1)).and(pins.at(2)).and(pins.at(3))),
                Kind::Xor => each(values, run, |pins| pins.at(0).xor(pins.at(1))),
                Kind::Force => each(values, run, |pins| {
                    let (first, [high, low]) = (pins.at(0), program.masks[pins.step.operands[1] as usize]);
                    Level { ones: (first.ones & !low) | high, zeros: (first.zeros & !high) | low }
                }),
            }
            rest = later;
        }
        for (level, next) in state.iter_mut().zip(next) {
            *level = read(values, next.index());
        }
        let mut seen = L::NONE;
        for lit in self.compared {
            let level = read(values, lit.index());
            seen = seen | level.contradicts(level.of_good_machines(*group));
        }
        seen
    }
}

/// The operands of a step.
struct Pins<'a, L> {
    values: &'a [[L; 2]],
    step: &'a Step,
}

impl<L: Lanes> Pins<'_, L> {
    #[inline(always)]
    fn at(&self, pin: usize) -> Level<L> {
        read(self.values, self.step.operands[pin] as usize)
    }
}

/// Takes steps of one kind.
#[inline(always)]
fn each<L: Lanes>(values: &mut [[L; 2]], steps: &[Step], rule: impl Fn(Pins<L>) -> Level<L>) {
    for step in steps {
        let level = rule(Pins { values, step });
        write(values, step.slot as usize, level);
    }
}
