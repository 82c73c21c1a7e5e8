//! Plain fault simulation: 64 patterns in the good machine, then one fault at a time through the
//! points that it changes.

use crate::cycle::Graph;
use crate::lanes::{Lanes, Values};
use crate::wiring::Rank;
use crate::{Evaluator, Point, Wiring};
use atpg_sat_netlist::{Logic, LogicMatrix, NetId, Patterns, Setup, Site, StuckAt};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The patterns of one word.
pub(crate) const WIDTH: usize = 64;

/// A word of patterns, with the good machine's values.
pub(crate) struct Word<'a> {
    wiring: &'a Wiring<'a>,
    good: Good<'a>,
    pub(crate) response: Vec<Lanes>,
    /// The lanes that hold a pattern which keeps the holds and lets no drivers fight.
    pub(crate) valid: u64,
}

enum Good<'a> {
    /// Under full scan.
    Nets(Values<'a>),
    /// Through chains: the nodes of the capture cycle, each with its value and with the lanes that compare it.
    Nodes(&'a Graph, Vec<Lanes>, Vec<u64>),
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
    /// Simulates the stimuli from `first` on. A held port has its value even where a pattern says X.
    pub(crate) fn new(wiring: &'a Wiring<'a>, setup: &Setup, patterns: &Patterns, first: usize) -> Self {
        let stimuli = &patterns.stimuli;
        let (design, mut stimulus) = (wiring.design, columns(stimuli, first));
        let mut valid = u64::MAX >> WIDTH.saturating_sub(stimuli.rows() - first);
        let ports = (0..design.inputs().len()).map(|column| (column, setup.held(column)));
        let drives = (stimulus.len() - design.bidirectional().len()..).zip(design.bidirectional());
        for (column, held) in ports.chain(drives.map(|(column, &port)| (column, setup.held(port).map(|_| true)))) {
            if let Some(value) = held.map(|value| Lanes::all(value.into())) {
                valid &= !std::mem::replace(&mut stimulus[column], value).contradicts(value);
            }
        }
        if let Some(cycle) = &wiring.cycle {
            let nodes = cycle.settle(&stimulus, None);
            let (response, valid) = (cycle.response(&nodes), valid & cycle.allowed(&nodes));
            let expected = columns(&patterns.responses, first).into_iter();
            let compared =
                cycle.compared(expected.map(|own| if patterns.is_literal { own.one | own.zero } else { u64::MAX }));
            return Self { wiring, response, valid, good: Good::Nodes(cycle, nodes, compared) };
        }
        let mut good = Values::settle(design, stimulus, None);
        Self { wiring, response: good.response(), valid: valid & !good.fights(), good: Good::Nets(good.algebra) }
    }

    /// For each fault, one of the given lanes that detects it.
    pub(crate) fn detect(&self, faults: &[(StuckAt, u64)]) -> Vec<Option<usize>> {
        // Each share copies the good machine, so there are few.
        let share = faults.len().div_ceil(8 * rayon::current_num_threads()).max(256);
        let simulate = |faults: &[(StuckAt, u64)]| {
            let mut differences: Box<dyn FnMut(StuckAt, u64) -> u64> = match &self.good {
                Good::Nets(good) => {
                    let evaluator = Evaluator::new(self.wiring.design, good.clone());
                    let (due, changed) = Default::default();
                    let mut machine = Faulty { word: self, good, evaluator, due, changed };
                    Box::new(move |fault, lanes| machine.differences(fault, lanes))
                }
                Good::Nodes(cycle, good, compared) => {
                    let mut faulty = good.clone();
                    Box::new(move |fault, lanes| cycle.differences(good, &mut faulty, compared, fault, lanes))
                }
            };
            let lanes = faults.iter().map(|&(fault, lanes)| differences(fault, lanes & self.valid));
            lanes.map(|lanes| (lanes != 0).then(|| lanes.trailing_zeros() as usize)).collect::<Vec<Option<usize>>>()
        };
        faults.par_chunks(share).flat_map_iter(simulate).collect()
    }
}

/// Between faults, it has the good machine's values.
struct Faulty<'a> {
    word: &'a Word<'a>,
    good: &'a Values<'a>,
    evaluator: Evaluator<'a, Values<'a>>,
    due: BinaryHeap<Reverse<Rank>>,
    changed: Vec<NetId>,
}

impl Faulty<'_> {
    fn good(&self, point: Point) -> Lanes {
        match point {
            Point::Net(net) => self.good.nets[net],
            Point::Next(position) => self.word.response[self.word.wiring.design.outputs().len() + position],
        }
    }

    /// Some of `lanes` that detect the fault, if any do.
    fn differences(&mut self, fault: StuckAt, lanes: u64) -> u64 {
        let (word, wiring) = (self.word, self.word.wiring);
        if let Site::OutputBranch(position) = fault.site {
            return word.response[position as usize].contradicts(Lanes::all(fault.value.into())) & lanes;
        }
        self.evaluator.fault = Some(fault);
        self.due.extend(wiring.starts(fault.site).into_iter().map(Reverse));
        let (mut last, mut seen) = (None, 0);
        while let Some(Reverse(rank)) = self.due.pop().filter(|_| seen == 0) {
            if last.replace(rank) == Some(rank) {
                continue;
            }
            let point = wiring.points[rank];
            let (good, faulty) = (self.good(point), self.evaluator.evaluate(point));
            if wiring.is_observed(rank) {
                seen = good.contradicts(faulty) & lanes;
            }
            if let (Point::Net(net), 1..) = (point, ((good.one ^ faulty.one) | (good.zero ^ faulty.zero)) & lanes) {
                self.evaluator.algebra.nets[net] = faulty;
                self.changed.push(net);
                self.due.extend(wiring.readers[rank].iter().copied().map(Reverse));
            }
        }
        self.due.clear();
        self.changed.drain(..).for_each(|net| self.evaluator.algebra.nets[net] = self.good.nets[net]);
        seen
    }
}
