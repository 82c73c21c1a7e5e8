//! Changing random sequences so that their cycles meet a model's constraints.

use super::{Level, Machines, Plan};
use crate::{Block, LANES};
use atpg_sat_model::{Model, Op};
use atpg_sat_netlist::{Logic, LogicMatrix};

impl Machines<'_> {
    /// The lanes whose good circuit did not surely meet every constraint in the last cycle.
    pub fn unsafe_lanes(&self) -> Block {
        let constraints = self.plan.model.constraints().iter();
        let met = constraints.fold(Block::ALL, |met, &constraint| met & self.value(constraint).ones);
        !Level { ones: met, zeros: Block::NONE }.of_good_machines(self.group).ones
    }
}

/// Makes sequences that start in a state safe, as far as that is easy. Of two clocks that interact, one loses its pulse.
/// A port that the chip may drive is left undriven. A cycle that is still unsafe becomes like the one before it.
pub fn make_safe(plan: &Plan, start: &[Logic], sequences: &mut [&mut LogicMatrix]) {
    if plan.model.constraints().is_empty() {
        return;
    }
    for sequences in sequences.chunks_mut(LANES) {
        let mut machines: Machines = Machines::new(plan, 1, []);
        machines.state = start.iter().map(|&value| Level::splat(value)).collect();
        for cycle in 0..sequences.iter().map(|sequence| sequence.rows()).max().unwrap_or(0) {
            let lanes: Vec<usize> = (0..sequences.len()).filter(|&lane| cycle < sequences[lane].rows()).collect();
            lanes.iter().for_each(|&lane| settle_columns(plan.model, sequences[lane], cycle));
            let state = machines.state.clone();
            let mut left = release_ports(&mut machines, &state, sequences, cycle, lanes);
            left.retain(|_| cycle > 0);
            if !left.is_empty() {
                left.iter().for_each(|&lane| sequences[lane].copy_row(cycle - 1, cycle));
                release_ports(&mut machines, &state, sequences, cycle, left);
            }
        }
    }
}

/// Meets the constraints that need no simulation.
fn settle_columns(model: &Model, sequence: &mut LogicMatrix, cycle: usize) {
    // Each clock in its turn has the first say, so that none starves.
    let pulses = model.pulse_columns();
    for (column, interacting) in pulses.iter().cycle().skip(cycle % pulses.len().max(1)).take(pulses.len()) {
        if sequence.get(cycle, *column) == Logic::One {
            interacting.iter().for_each(|&other| sequence.set(cycle, other, Logic::Zero));
        }
    }
    for &[value, drive] in model.twin_columns() {
        if sequence.get(cycle, drive) == Logic::Zero {
            sequence.set(cycle, value, Logic::Zero);
        }
    }
}

/// Runs a cycle from a state, with new inputs in these lanes, until the tester drives no port there that the chip may
/// drive. Gives those of the lanes that are unsafe all the same.
fn release_ports(
    machines: &mut Machines,
    state: &[Level],
    sequences: &mut [&mut LogicMatrix],
    cycle: usize,
    lanes: Vec<usize>,
) -> Vec<usize> {
    let (model, mut changed) = (machines.plan.model, lanes.clone());
    while !changed.is_empty() {
        for lane in changed.drain(..) {
            let inputs = machines.inputs.iter_mut().zip(sequences[lane].row(cycle));
            inputs.for_each(|(input, value)| input.set(lane / 64, 1 << (lane % 64), value));
        }
        machines.state.copy_from_slice(state);
        machines.cycle(&[]);
        for (&columns @ [_, drive], &constraint) in model.twin_columns().iter().zip(model.constraints()) {
            let (is_free, met) = (model.node(model.inputs()[drive]).op() == Op::Input, machines.value(constraint).ones);
            for &lane in lanes.iter().filter(|&&lane| is_free && !met.contains(lane)) {
                if sequences[lane].get(cycle, drive) != Logic::Zero {
                    columns.into_iter().for_each(|column| sequences[lane].set(cycle, column, Logic::Zero));
                    changed.push(lane);
                }
            }
        }
    }
    let broken = machines.unsafe_lanes();
    lanes.into_iter().filter(|&lane| broken.contains(lane)).collect()
}
