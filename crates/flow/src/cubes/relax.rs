//! Turning the bits of a set that no fault needs into X.
//!
//! The patterns take turns in groups. Each keeps only what it needs for the faults that no pattern
//! outside its group detects, so every target stays detected after every turn.

use super::keep_twins;
use super::minimum::Choice;
use super::terms::Terms;
use crate::lists::Lists;
use crate::survey::{matrix, pin_constraints};
use crate::{Job, Progress};
use atpg_sat_model::{Fault, FaultId, Model, Op, Testability};
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::{Probe, Readers, Simulator};
use rayon::prelude::*;

const GROUPS: usize = 12;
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

/// A cube of each stimulus, such that three-valued simulation detects all targets. The stimuli do.
/// It also tells whether each has had a turn before the deadline.
pub(crate) fn relax(
    Job { model, faults, options, progress, .. }: Job,
    targets: &[FaultId],
    stimuli: &LogicMatrix,
) -> (LogicMatrix, bool) {
    let relaxer = Relaxer { model, readers: Readers::new(model), costs: Testability::new(model) };
    let mut simulator = Simulator::new(model, options.isa);
    simulator.stop_at(&options.deadline);
    let mut turns = 0;
    let mut cubes: Vec<Vec<Logic>> = (0..stimuli.rows()).map(|row| stimuli.row(row).collect()).collect();
    for turn in (0..PASSES * GROUPS).take_while(|_| !options.is_out_of_time()) {
        let (inside, outside): (Vec<usize>, Vec<usize>) =
            (0..cubes.len()).partition(|row| row % GROUPS == turn % GROUPS);
        let both = [&inside, &outside].map(|rows| matrix(stimuli.width(), rows.iter().map(|&row| &cubes[row])));
        let owned = pin_constraints(&mut simulator, faults, targets, both);
        let relax_one = |(&row, owned): (&usize, &Vec<FaultId>)| {
            // The duties are then incomplete too.
            if options.is_out_of_time() {
                return cubes[row].clone();
            }
            let owned: Vec<Fault> = owned.iter().map(|&fault| faults.get(fault)).collect();
            relaxer.smallest(&stimuli.row(row).collect::<Vec<Logic>>(), &cubes[row], &owned)
        };
        let smaller: Vec<Vec<Logic>> = inside.par_iter().zip(&owned).with_max_len(1).map(relax_one).collect();
        inside.into_iter().zip(smaller).for_each(|(row, cube)| cubes[row] = cube);
        turns += usize::from(!options.is_out_of_time());
        progress(Progress { stage: "relax", done: turn as u64 + 1, total: (PASSES * GROUPS) as u64 });
    }
    (matrix(stimuli.width(), &cubes), turns >= GROUPS)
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
                probe.keep();
                *bit = Logic::X;
                touched.into_iter().for_each(|fault| trace(probe, &mut users, fault));
            } else {
                probe.undo();
            }
        }
        cube
    }
}
