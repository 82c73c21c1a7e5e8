//! Scan patterns with fewer transitions: relaxed and refilled, then changed bit by bit, then reordered.

mod chains;
mod order;
mod settle;

pub use chains::{Chains, Power, ScanCell, Switching};

use crate::dice::Dice;
use crate::fill::fill;
use crate::survey::pin_constraints;
use crate::{Effort, Fill, Job, Progress, Stages, TestSet, cubes};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns};
use atpg_sat_sim::Simulator;
use rayon::prelude::*;
use settle::Settler;
use std::time::Instant;

/// The patterns take turns in this many groups.
const GROUPS: usize = 16;
/// The nodes that normal effort simulates, and the most words for one pattern.
const BUDGET: (u64, u64) = (1_000_000_000, 400);
/// How often each pattern has its turn.
const PASSES: u64 = 8;

impl Job<'_> {
    /// As many patterns that detect all that these do, with no more transitions in shift or in
    /// capture. So many of the `first` stay as they are. The set leaves those out; the transitions, before and after, have them.
    pub fn calm(self, chains: &Chains, given: &Patterns, first: usize, stages: &mut Stages) -> (TestSet, [Power; 2]) {
        let (kept, rest) = (given.stimuli.select(0..first), given.stimuli.select(first..given.stimuli.rows()));
        let full = fill(self.model, &rest, Fill::Random, self.options.seed);
        let start = Instant::now();
        let before = stages.time("simulate", || self.simulate(full.clone()));
        let (targets, sooner) = (before.detected(), self.options.sooner_by(3 * start.elapsed()));
        let job = Job { options: &sooner, ..self };
        // The bits that were X may have any value that keeps what the random ones detect.
        let (cubes, _) = stages.time("relax", || cubes::relax(job, &targets, &full));
        let mut stimuli = chains.filled(&cubes, &full);
        stages.time("edit", || job.settle_all(chains, &targets, &mut stimuli));

        let whole = |stimuli: &LogicMatrix| {
            let mut all = kept.clone();
            all.append(stimuli);
            self.respond(all)
        };
        let reordered = |stimuli: &LogicMatrix| {
            stimuli.select(order::order(chains, &whole(stimuli), first).into_iter().map(|row| row - first))
        };
        let (best, power) = stages.time("order", || {
            let choices = [full.clone(), reordered(&full), reordered(&stimuli), stimuli]
                .map(|own| (chains.measure(&whole(&own)), own));
            let old = choices[0].0;
            let is_no_worse =
                |own: &Power| own.shift.total <= old.shift.total && own.capture.total <= old.capture.total;
            let best = choices
                .into_iter()
                .filter(|own| is_no_worse(&own.0))
                .min_by_key(|own| own.0.shift.total + own.0.capture.total);
            best.map(|(power, stimuli)| (stimuli, [old, power]))
                .expect("the given patterns are no worse than themselves")
        });
        match stages.time("simulate", || self.confirm(best, TestSet { is_late: sooner.is_out_of_time(), ..before })) {
            Ok(set) => (set, power),
            Err(given) => (*given, [power[0]; 2]),
        }
    }

    /// Each pattern in its turn keeps only the faults that none outside its group detects.
    fn settle_all(self, chains: &Chains, targets: &[FaultId], stimuli: &mut LogicMatrix) {
        let (model, options, count) = (self.model, self.options, stimuli.rows());
        let effort = match options.effort {
            Effort::Fast | Effort::Brisk => 0,
            Effort::Normal => 1,
            Effort::Max => 8,
        };
        let words = (effort * BUDGET.0).div_ceil((count * model.nodes().len()).max(1) as u64).min(effort * BUDGET.1);
        let turns = if chains.longest == 0 { 0 } else { PASSES.min(words) as usize * GROUPS };
        let mut simulator = Simulator::new(model, options.isa);
        simulator.stop_at(&options.deadline);
        for turn in (0..turns).take_while(|_| !options.is_out_of_time()) {
            let (inside, outside): (Vec<usize>, Vec<usize>) = (0..count).partition(|row| row % GROUPS == turn % GROUPS);
            let pin_constraints = pin_constraints(
                &mut simulator,
                self.faults,
                targets,
                [&inside, &outside].map(|rows| stimuli.select(rows.iter().copied())),
            );
            let (settler, present) = (Settler { model, list: self.faults, chains, options }, &*stimuli);
            let settle = |(&row, faults): (&usize, &Vec<FaultId>)| {
                settler.settle(
                    present.row(row).collect(),
                    faults,
                    words.div_ceil(PASSES),
                    &mut Dice::new(options.seed, (turn * count + row) as u64),
                )
            };
            let settled: Vec<Vec<Logic>> =
                inside.par_iter().zip(&pin_constraints).with_max_len(1).map(settle).collect();
            for (&row, bits) in inside.iter().zip(settled) {
                bits.into_iter().enumerate().for_each(|(column, bit)| stimuli.set(row, column, bit));
            }
            (self.progress)(Progress { stage: "edit", done: turn as u64 + 1, total: turns as u64 });
        }
    }
}
