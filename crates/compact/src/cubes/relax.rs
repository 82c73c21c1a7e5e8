//! Turning the bits of a set that no fault needs into X.
//!
//! The patterns take turns in groups. Each keeps only what it needs for the faults that no pattern
//! outside its group detects, so every target stays detected after every turn.

use super::minimum::{Choice, keep_twins};
use super::terms::Terms;
use crate::detections::{Turn, take_turn};
use crate::lists::Lists;
use atpg_sat_flow::{Job, Progress};
use atpg_sat_model::{Fault, FaultId, Model, Op, Testability};
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::{Probe, Readers, Simulator};
use rayon::prelude::*;

/// More groups leave each pattern fewer faults to keep, and each costs a simulation of the whole set.
const GROUPS: usize = 12;
/// How often each pattern has its turn. A later one gains from the faults that others have taken over.
const PASSES: usize = 3;
/// A fault's BDD is given up early, since the bits are tried one by one afterwards.
const MOST_NODES: usize = 300;

struct Relaxer<'a> {
    model: &'a Model,
    readers: Readers,
    costs: Testability,
}

fn specified(cube: &[Logic]) -> usize {
    cube.iter().filter(|&&bit| bit != Logic::X).count()
}

/// A cube of each stimulus of a set.
#[derive(Debug)]
pub struct Relaxed {
    /// The cubes.
    pub cubes: LogicMatrix,
    /// Whether each has had a turn before the deadline.
    pub is_complete: bool,
}

/// Cubes with which three-valued simulation detects all targets. The stimuli do.
pub fn relax_stimuli(job: Job, targets: &[FaultId], stimuli: &LogicMatrix) -> Relaxed {
    let Job { model, faults: list, options, progress, .. } = job;
    let relaxer = Relaxer { model, readers: Readers::new(model), costs: Testability::new(model) };
    let mut simulator = Simulator::new(model, options.isa);
    simulator.stop_at(&options.deadline);
    let (mut cubes, mut finished) = (stimuli.clone(), 0);
    for number in (0..PASSES * GROUPS).take_while(|_| !options.is_out_of_time()) {
        let turns = take_turn(&mut simulator, list, targets, &cubes, |row| row % GROUPS == number % GROUPS);
        let relax_one = |Turn { row, faults }: &Turn| {
            let [vector, present] = [stimuli, &cubes].map(|matrix| matrix.row(*row).collect::<Vec<Logic>>());
            // The faults of a turn are then incomplete too.
            if options.is_out_of_time() {
                return present;
            }
            relaxer.smallest(&vector, &present, &faults.iter().map(|&fault| list.get(fault)).collect::<Vec<Fault>>())
        };
        let smaller: Vec<Vec<Logic>> = turns.par_iter().with_max_len(1).map(relax_one).collect();
        for (turn, cube) in turns.iter().zip(smaller) {
            cube.into_iter().enumerate().for_each(|(column, bit)| cubes.set(turn.row, column, bit));
        }
        finished += usize::from(!options.is_out_of_time());
        progress(Progress { stage: "relax", done: number as u64 + 1, total: (PASSES * GROUPS) as u64 });
    }
    Relaxed { cubes, is_complete: finished >= GROUPS }
}

impl Relaxer<'_> {
    /// A cube of the vector for these faults that is no larger than `present`, which is one.
    fn smallest(&self, vector: &[Logic], present: &[Logic], faults: &[Fault]) -> Vec<Logic> {
        let mut probe = Probe::new(self.model, &self.readers);
        probe.load(vector);
        if !probe.is_valid() {
            return vector.to_vec();
        }
        let mut terms = Terms::new(self.model);
        let mut goals: Vec<usize> =
            self.model.constraints().iter().map(|&constraint| terms.good(&probe, constraint)).collect();
        goals.extend(faults.iter().map(|fault| terms.detection(&mut probe, *fault)));
        let mut choice = Choice::new(&terms, MOST_NODES);
        // What all goals force is what any of them does, and each has few columns.
        goals.iter().for_each(|&goal| choice.keep_forced(goal));
        goals.iter().for_each(|&goal| choice.keep_few(goal));
        let fresh = self.trim(&mut probe, choice.cube(vector), faults);
        let mut cube = if present == vector {
            fresh
        } else {
            std::cmp::min_by_key(fresh, self.trim(&mut probe, present.to_vec(), faults), |cube| specified(cube))
        };
        keep_twins(self.model, &mut cube, vector);
        cube
    }

    /// Turns each bit to X that can be, by itself.
    fn trim(&self, probe: &mut Probe, mut cube: Vec<Logic>, faults: &[Fault]) -> Vec<Logic> {
        let mut users = Lists::new(cube.len());
        let trace = |probe: &mut Probe, users: &mut Lists, fault: usize| {
            let columns = probe.support(faults[fault], &self.costs).expect("a cube detects its faults");
            columns.into_iter().for_each(|column| users.add(column as usize, fault));
        };
        probe.load(&cube);
        (0..faults.len()).for_each(|fault| trace(probe, &mut users, fault));
        for (column, bit) in cube.iter_mut().enumerate() {
            if *bit == Logic::X || self.model.node(self.model.inputs()[column]).op() != Op::Input {
                continue;
            }
            let mut touched: Vec<usize> = users.of(column).collect();
            touched.sort_unstable();
            touched.dedup();
            probe.change([(column, Logic::X)]);
            if probe.is_valid() && touched.iter().all(|&fault| probe.detect(faults[fault]).is_some()) {
                probe.checkpoint();
                *bit = Logic::X;
                touched.into_iter().for_each(|fault| trace(probe, &mut users, fault));
            } else {
                probe.undo();
            }
        }
        cube
    }
}
