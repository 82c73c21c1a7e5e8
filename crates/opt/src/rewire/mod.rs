//! Rewiring: resubstitution with don't-cares, and adding wires so that others can go.
//!
//! The network is cut into windows with few inputs, where truth tables make every question exact.
//! Each is annealed by itself, and put back if it has become shorter. The cuts differ from one
//! sweep to the next.

mod anneal;
mod clean_up;
mod subcircuit;
mod tables;

mod tuning;
mod window;

use crate::network::Network;
use atpg_sat_flow::{Options, Progress};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use window::Window;

/// The shortest network that the effort finds.
pub(crate) fn run(network: Network, options: &Options, progress: &dyn Fn(Progress)) -> Network {
    let mut network = network.compacted();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(options.seed);
    let per_gate = tuning::moves_per_gate(options.effort, network.gates().count());
    let sweeps = tuning::sweeps(per_gate);
    let mut best = network.clone();
    for sweep in (0..sweeps).take_while(|_| !options.is_out_of_time()) {
        progress(Progress { stage: "rewire", done: sweep as u64, total: sweeps as u64 });
        let windows = window::cut(&network, &mut rng);
        let seeds: Vec<u64> = windows.iter().map(|_| rng.random()).collect();
        let improve = |(window, seed): (&Window, u64)| {
            let moves = window.gates.len() * per_gate / sweeps;
            (!options.is_out_of_time()).then(|| anneal::run(&window.subcircuit, moves, seed))
        };
        let results: Vec<_> = windows.par_iter().zip(seeds).with_max_len(1).map(improve).collect();
        let slack = u32::from(sweeps >= tuning::SWEEPS_TO_DRIFT);
        let results = windows.iter().zip(results).filter_map(|(window, subcircuit)| Some((window, subcircuit?)));
        window::splice(
            &mut network,
            results.filter(|(window, subcircuit)| subcircuit.lines < window.subcircuit.lines + slack),
        );
        network = network.compacted();
        log::debug!("rewire: {} windows, {} lines", windows.len(), network.lines());
        if network.lines() < best.lines() {
            best = network.clone();
        }
    }
    best
}
