//! A design as it runs on a tester: cycle by cycle, with storage that obeys its own pins.

use crate::lanes::{Lanes, Values};
use atpg_sat_netlist::{Applied, Design, Logic, NetId, PinConstraint, Protocol, StateBit, StorageKind, first_cycles};
use index_vec::{IndexVec, index_vec};

/// Storage that still changes after this many rounds of settling is taken to swing, and is X.
const MOST_ROUNDS: usize = 64;

#[derive(Clone, Copy, Debug)]
struct Bit {
    state: Lanes,
    /// Its clock and its data when it last settled.
    clock: Lanes,
    data: Lanes,
}

/// A three-valued simulator that starts from the unknown state. A race gives X.
#[derive(Debug)]
pub struct Clocked<'a> {
    design: &'a Design,
    /// In the order of [`Design::state_bits`].
    bits: Vec<(StateBit, Bit)>,
    nets: IndexVec<NetId, Lanes>,
    /// The nets that have had a known value.
    pub were_known: IndexVec<NetId, bool>,
}

impl<'a> Clocked<'a> {
    /// The design after the first cycles of a test.
    pub fn after_init(design: &'a Design, pin_constraints: &[PinConstraint], init: &[Vec<(usize, Applied)>]) -> Self {
        let unknown = Bit { state: Lanes::X, clock: Lanes::X, data: Lanes::X };
        let bits = design.state_bits().map(|(bit, _)| (bit, unknown)).collect();
        let (nets, were_known) = (index_vec![Lanes::X; design.nets().len()], index_vec![false; design.nets().len()]);
        let mut machine = Self { design, bits, nets, were_known };
        for cycle in first_cycles(design, pin_constraints, init) {
            machine.cycle(pin_constraints, &cycle, &[]);
        }
        machine
    }

    /// What a bit of state holds.
    pub fn state(&self, bit: StateBit) -> Logic {
        self.bits[self.position(bit)].1.state.get(0)
    }

    fn position(&self, bit: StateBit) -> usize {
        self.bits.partition_point(|&(own, _)| own < bit)
    }

    /// Applies one cycle, in which `data` takes the place of some inputs. Gives the outputs at its measure.
    fn cycle(&mut self, pin_constraints: &[PinConstraint], cycle: &[Applied], data: &[(usize, Lanes)]) -> Vec<Lanes> {
        let design = self.design;
        let mut apply = |is_on: bool| {
            let level = |(applied, constraint): (&Applied, &PinConstraint)| match *applied {
                Applied::Level(value) => Lanes::all(value),
                Applied::Undriven => Lanes::X,
                Applied::Pulse => Lanes::all((constraint.pulses_from() != is_on).into()),
            };
            let mut stimulus: Vec<Lanes> = cycle.iter().zip(pin_constraints).map(level).collect();
            data.iter().for_each(|&(input, lanes)| stimulus[input] = lanes);
            stimulus.resize(design.inputs().len() + design.registers().len(), Lanes::X);
            let is_driven = |&input: &usize| Lanes::all((cycle[input] != Applied::Undriven).into());
            stimulus.extend(design.bidirectional().iter().map(is_driven));
            self.settle(stimulus);
            design.outputs().iter().map(|&net| self.nets[net]).collect()
        };
        let outputs = apply(false);
        if cycle.contains(&Applied::Pulse) {
            apply(true);
            apply(false);
        }
        outputs
    }

    fn settle(&mut self, mut stimulus: Vec<Lanes>) {
        let design = self.design;
        for round in 0.. {
            let mut latches = foldhash::HashMap::default();
            for &(bit, Bit { state, .. }) in &self.bits {
                match design.register_of(bit) {
                    Some(position) => stimulus[design.inputs().len() + position] = state,
                    None => _ = latches.insert(bit, state),
                }
            }
            let (mut values, mut has_changed) = (Values::settle_with(design, stimulus.clone(), latches, None), false);
            for (((cell, _), old), (_, storage)) in self.bits.iter_mut().zip(design.state_bits()) {
                let [clock, data] = [&storage.clock, &storage.next].map(|expr| values.function(*cell, expr));
                let mut state = match storage.kind {
                    StorageKind::FlipFlop => (!old.clock).and(clock).choose(old.data.common(data), old.state),
                    _ => clock.choose(data, old.state),
                };
                let [clear, preset] = [&storage.clear, &storage.preset]
                    .map(|control| control.as_ref().map_or(Lanes::all(Logic::Zero), |own| values.function(*cell, own)));
                let [low, high] = [Logic::Zero, Logic::One].map(Lanes::all);
                state = clear.choose(preset.choose(Lanes::X, low), preset.choose(high, state));
                if round >= MOST_ROUNDS {
                    state = state.common(old.state);
                }
                has_changed |= state != old.state;
                *old = Bit { state, clock, data };
            }
            self.nets = values.algebra.nets;
            self.were_known.iter_mut().zip(&self.nets).for_each(|(known, &value)| *known |= value != Lanes::X);
            if !has_changed {
                return;
            }
        }
    }
}

/// Shifts every chain by one from 64 states, and gives the first response column that does not then
/// show what the protocol says: a chain's output, or one of its registers.
pub fn first_misshift(design: &Design, protocol: &Protocol) -> Option<usize> {
    let mut machine = Clocked::after_init(design, &protocol.pin_constraints, &protocol.init);
    let shift: Vec<Applied> = (0..design.inputs().len()).map(|input| protocol.in_shift(design, input)).collect();
    let rest = |(&applied, constraint): (&Applied, &PinConstraint)| {
        if applied == Applied::Pulse { constraint.pulses_from().into() } else { applied }
    };
    machine.cycle(
        &protocol.pin_constraints,
        &shift.iter().zip(&protocol.pin_constraints).map(rest).collect::<Vec<Applied>>(),
        &[],
    );

    let mut noise = 0_u64;
    let mut draw = || {
        noise = noise.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let one = noise ^ noise >> 32;
        Lanes { one, zero: !one }
    };
    // What enters each chain, and then what each of its cells stands for.
    let streams: Vec<Vec<Lanes>> =
        protocol.chains.iter().map(|chain| (0..=chain.cells.len()).map(|_| draw()).collect()).collect();
    let turned = |lanes: Lanes, is_inverted: bool| if is_inverted { !lanes } else { lanes };
    let slot = |machine: &Clocked, register: usize| machine.position(design.registers()[register].bit());
    let chains = || protocol.chains.iter().zip(&streams);
    for (link, &lanes) in chains().flat_map(|(chain, stream)| chain.cells.iter().zip(&stream[1..])) {
        let position = slot(&machine, link.register);
        machine.bits[position].1.state = turned(lanes, link.is_inverted);
    }
    let data: Vec<(usize, Lanes)> = chains().map(|(chain, stream)| (chain.input, stream[0])).collect();
    let outputs = machine.cycle(&protocol.pin_constraints, &shift, &data);
    chains().find_map(|(chain, stream)| {
        let mut links = chain.cells.iter().zip(stream);
        let wrong = links.find(|(link, lanes)| {
            machine.bits[slot(&machine, link.register)].1.state != turned(**lanes, link.is_inverted)
        });
        let is_shown = outputs[chain.output] == turned(stream[chain.cells.len()], chain.is_inverted);
        wrong.map(|(link, _)| design.outputs().len() + link.register).or((!is_shown).then_some(chain.output))
    })
}
