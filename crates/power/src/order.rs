//! Ordering patterns, so that each load starts with the bits on which the unload before it ends.

use crate::chains::Chains;
use atpg_sat_netlist::{Logic, Patterns};

/// Each pattern is the best of this many that wait.
const WINDOW: usize = 2048;

/// An order of the patterns. Where an unload's last bit differs from the next load's
/// first, that change runs through the whole chain.
pub(crate) fn order(chains: &Chains, Patterns { stimuli, responses, .. }: &Patterns) -> Vec<usize> {
    // A shorter chain gets 0 between the two, whatever the order.
    let longest = || chains.chains.iter().filter(|chain| chain.len() == chains.longest);
    let heads: Vec<Vec<Logic>> = (0..stimuli.rows())
        .map(|row| longest().map(|chain| chain[chain.len() - 1].loaded(stimuli, row)).collect())
        .collect();
    let tails: Vec<Vec<Logic>> =
        (0..stimuli.rows()).map(|row| longest().map(|chain| chain[0].captured(responses, row)).collect()).collect();
    let clashes =
        |from: usize, to: usize| tails[from].iter().zip(&heads[to]).filter(|(a, b)| a.contradicts(**b)).count();
    let (mut order, mut waiting): (Vec<usize>, Vec<usize>) = (Vec::new(), (0..stimuli.rows()).rev().collect());
    while !waiting.is_empty() {
        // One that can be followed as it was entered is best used while the chance lasts.
        let cost = |&at: &usize| {
            (order.last().map_or(0, |&last| clashes(last, waiting[at])), clashes(waiting[at], waiting[at]))
        };
        let best = (0..waiting.len()).rev().take(WINDOW).min_by_key(cost).expect("one is waiting");
        order.push(waiting.remove(best));
    }
    order
}
