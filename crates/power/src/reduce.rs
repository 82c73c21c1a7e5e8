//! The steps of lowering a set's power, and the choice among their results.

use crate::chains::{Chains, Power};
use crate::climb::Climber;
use crate::order::order;
use atpg_sat_compact::{Turn, relax_stimuli, take_turn};
use atpg_sat_flow::random::stream;
use atpg_sat_flow::{Effort, Fill, Job, Progress, Stages, TestSet, fill};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::Simulator;
use rayon::prelude::*;
use std::time::Instant;

/// The patterns take turns in this many groups.
const GROUPS: usize = 16;
/// How often each pattern has its turn.
const PASSES: u64 = 8;
/// The nodes that normal effort simulates, and the most words for one pattern.
const BUDGET: u64 = 1_000_000_000;
const MOST_WORDS: u64 = 400;
/// Max effort has this many times as much.
const MAX_FACTOR: u64 = 8;
/// Ordering, measuring and the last simulation take about this many times as long as the first simulation.
const RESERVE: u32 = 3;

/// A set with fewer transitions.
#[derive(Debug)]
pub struct Reduced {
    /// The new patterns.
    pub set: TestSet,
    /// The given ones, with their open bits filled.
    pub given: TestSet,
}

/// As many patterns that detect all that these do, with no more transitions of any kind.
pub fn reduce(job: Job, chains: &Chains, given: &LogicMatrix, stages: &mut Stages) -> Reduced {
    let full = fill(job.model, given, Fill::Random, job.options.seed);
    let start = Instant::now();
    let graded = stages.time("simulate", || job.simulate(full.clone()));
    let (targets, sooner) = (graded.detected(), job.options.sooner_by(RESERVE * start.elapsed()));
    let hurried = Job { options: &sooner, ..job };
    // The bits that were X may have any value that keeps what the random ones detect.
    let cubes = stages.time("relax", || relax_stimuli(hurried, &targets, &full)).cubes;
    let mut stimuli = chains.filled(&cubes, &full);
    stages.time("edit", || climb_all(hurried, chains, &targets, &mut stimuli));

    let reordered = |stimuli: &LogicMatrix| stimuli.select(order(chains, &job.respond(stimuli.clone())));
    let measure = |stimuli: &LogicMatrix| {
        let mut power = Power { shift: chains.shifts(&job.respond(stimuli.clone())), ..Power::default() };
        chains.add_captures(job, stimuli, &mut power);
        power
    };
    let (_, best) = stages.time("order", || {
        let choices =
            [full.clone(), reordered(&full), reordered(&stimuli), stimuli].map(|choice| (measure(&choice), choice));
        let old = choices[0].0;
        let cost =
            |power: &Power| power.shift.total + power.capture.total + chains.launch_weight() * power.launch.total;
        let allowed = choices.into_iter().filter(|(power, _)| power.is_within(old));
        allowed.min_by_key(|(power, _)| cost(power)).expect("the given patterns are no worse than themselves")
    });
    let set =
        stages.time("simulate", || job.confirm(best, TestSet { is_late: sooner.is_out_of_time(), ..graded.clone() }));
    Reduced { set: set.unwrap_or_else(|given| *given), given: graded }
}

/// Each pattern in its turn keeps only the faults that none outside its group detects.
fn climb_all(job: Job, chains: &Chains, targets: &[FaultId], stimuli: &mut LogicMatrix) {
    let (Job { model, faults: list, options, .. }, count) = (job, stimuli.rows());
    let factor = match options.effort {
        Effort::Fast | Effort::Light | Effort::Brisk => 0,
        Effort::Normal => 1,
        Effort::Max => MAX_FACTOR,
    };
    let words = (factor * BUDGET).div_ceil((count * model.nodes().len()).max(1) as u64).min(factor * MOST_WORDS);
    let total = if chains.longest == 0 { 0 } else { PASSES.min(words) as usize * GROUPS };
    let (climber, mut simulator) = (Climber { model, list, chains, options }, Simulator::new(model, options.isa));
    simulator.stop_at(&options.deadline);
    for number in (0..total).take_while(|_| !options.is_out_of_time()) {
        let turns = take_turn(&mut simulator, list, targets, stimuli, |row| row % GROUPS == number % GROUPS);
        let climb = |Turn { row, faults }: &Turn| {
            let mut rng = stream(options.seed, (number * count + row) as u64);
            climber.climb(stimuli.row(*row).collect(), faults, words.div_ceil(PASSES), &mut rng)
        };
        let better: Vec<Vec<Logic>> = turns.par_iter().with_max_len(1).map(climb).collect();
        for (turn, bits) in turns.iter().zip(better) {
            bits.into_iter().enumerate().for_each(|(column, bit)| stimuli.set(turn.row, column, bit));
        }
        (job.progress)(Progress { stage: "edit", done: number as u64 + 1, total: total as u64 });
    }
}
