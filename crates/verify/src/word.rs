//! Sixty-four patterns of a test with scan, and the faults that they detect.

use crate::lanes::Lanes;
use crate::linked::Linked;
use crate::replay::{Scratch, from_stimulus, read};
use crate::structure::Structure;
use atpg_sat_netlist::{Choice, Design, DesignFault, Logic, LogicMatrix, Part};
use rayon::prelude::*;

/// The patterns of one word.
pub(crate) const WIDTH: usize = u64::BITS as usize;
/// The faults are cut into so many shares at any thread count, since a fault's lane depends on those before it.
/// Each copies the good circuit, so none is smaller than the second number.
const SHARES: usize = 64;
const LEAST_SHARE: usize = 256;

/// A word of patterns, with the good circuit's values.
pub(crate) struct Word<'a> {
    design: &'a Design,
    cycle: &'a Linked,
    good: Vec<Lanes>,
    /// The same for the outputs, as far as the tester compares them.
    compared: Vec<Lanes>,
    /// The lanes that hold a pattern which keeps the holds and the constraints.
    pub(crate) valid: u64,
}

/// The columns of up to [`WIDTH`] rows.
pub(crate) fn columns(matrix: &LogicMatrix, first: usize) -> Vec<Lanes> {
    let mut columns = vec![Lanes::X; matrix.width()];
    for (lane, row) in (first..matrix.rows()).take(WIDTH).enumerate() {
        for (column, bit) in columns.iter_mut().zip(matrix.row(row)) {
            column.one |= u64::from(bit == Logic::One) << lane;
            column.zero |= u64::from(bit == Logic::Zero) << lane;
        }
    }
    columns
}

impl<'a> Word<'a> {
    /// Simulates the stimuli from `first` on. A port that can have only one value has it even where a pattern says X.
    pub(crate) fn new(structure: &Structure<'a>, cycle: &'a Linked, part: &Part, first: usize) -> Self {
        let (&Structure { design, setup, .. }, &Part { schedule, ref patterns, .. }) = (structure, part);
        let (stimulus, graph, mut good) = (columns(&patterns.stimuli, first), &cycle.graph, Vec::new());
        let mut valid = u64::MAX >> WIDTH.saturating_sub(patterns.stimuli.rows() - first);
        let layout = setup.unrolled_columns(design, schedule);
        for (cycle, port) in (0..schedule.cycles).flat_map(|cycle| layout.single.ports().map(move |port| (cycle, port)))
        {
            if let Choice::Fixed(value) = setup.choice(design, schedule, cycle, port) {
                valid &= !stimulus[layout.stimulus(cycle, port)].contradicts(Lanes::all(value.into()));
            }
        }
        graph.settle(&mut good, |leaf| from_stimulus(&stimulus, leaf), |_, value| value);
        valid = graph.constraints.iter().fold(valid, |lanes, &edge| lanes & read(&good, edge).one);
        let mut compared = good.clone();
        if patterns.is_literal {
            let mut lanes = vec![0; good.len()];
            graph
                .outputs
                .iter()
                .zip(columns(&patterns.responses, first))
                .for_each(|(edge, bits)| lanes[edge.node()] |= bits.one | bits.zero);
            compared.iter_mut().zip(lanes).for_each(|(value, lanes)| *value = value.within(lanes));
        }
        Self { design, cycle, good, compared, valid }
    }

    pub(crate) fn response(&self) -> Vec<Lanes> {
        self.cycle.graph.response(&self.good).collect()
    }

    /// For each fault, one of the given lanes that detects it.
    pub(crate) fn detect(&self, faults: &[(DesignFault, u64)]) -> Vec<Option<usize>> {
        let share = faults.len().div_ceil(SHARES).max(LEAST_SHARE);
        let simulate = |faults: &[(DesignFault, u64)]| {
            let mut scratch = Scratch::new(&self.good);
            let lanes = faults.iter().map(|&(fault, lanes)| {
                let effect = self.cycle.effect(self.design, fault);
                self.cycle.differences([&self.good, &self.compared], &mut scratch, &effect, lanes & self.valid)
            });
            lanes.map(|lanes| (lanes != 0).then(|| lanes.trailing_zeros() as usize)).collect::<Vec<Option<usize>>>()
        };
        faults.par_chunks(share).flat_map_iter(simulate).collect()
    }
}
