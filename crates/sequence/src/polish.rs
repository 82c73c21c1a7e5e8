//! Changing one sequence so that it costs less, and still detects some faults.
//!
//! Hundreds of edits are tried side by side. Those that pass alone are then combined, the best first.

use crate::cost::Cost;
use crate::edit::{Draft, Edit, edits};
use crate::trial::{Required, Trials};
use atpg_sat_flow::Options;
use atpg_sat_flow::random::Generator;
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::LANES;

/// The most cycles of all drafts that are tried together, which bounds their memory.
const MOST_CYCLES: usize = 1 << 20;
/// The most edits that are combined at once. A longer row would seldom get past one that loses a fault.
const COMBINED: usize = 32;

pub(crate) struct Polisher<'a> {
    pub(crate) trials: Trials<'a>,
    pub(crate) options: &'a Options,
    pub(crate) cost: Cost,
    pub(crate) faults: Vec<Required>,
    pub(crate) budget: u64,
}

impl Polisher<'_> {
    /// One pass over a sequence, as far as the budget goes. `ports` are those that may change.
    pub(crate) fn polish(&mut self, sequence: &LogicMatrix, ports: &[usize], rng: &mut Generator) -> LogicMatrix {
        let mut draft = Draft::new(sequence.clone());
        let mut price = self.price(&mut draft);
        let mut waiting = edits(&draft.sequence, ports, self.cost, rng).into_iter();
        while self.has_room() {
            let changed = waiting
                .by_ref()
                .map(|edit| (draft.edited(&edit), edit))
                .filter(|(edited, _)| edited.sequence != draft.sequence);
            let most = (MOST_CYCLES / (draft.sequence.rows() + 1)).clamp(1, LANES);
            let (drafts, batch): (Vec<Draft>, Vec<Edit>) = changed.take(most).unzip();
            if batch.is_empty() {
                break;
            }
            let prices = self.judge(&drafts, price);
            let mut passed: Vec<(u64, Edit)> =
                prices.into_iter().zip(batch).filter_map(|(price, edit)| Some((price?, edit))).collect();
            passed.sort_by_key(|&(price, _)| price);
            let mut rest = &passed[..];
            while !rest.is_empty() && self.has_room() {
                rest = &rest[self.combine(&mut draft, &mut price, &rest[..rest.len().min(COMBINED)])..];
            }
        }
        draft.sequence
    }

    fn has_room(&self) -> bool {
        self.trials.spent() < self.budget && !self.options.is_out_of_time()
    }

    /// Takes the best of the drafts that have the first edit, the first two, and so on. Gives how many edits that has settled.
    fn combine(&mut self, draft: &mut Draft, price: &mut u64, edits: &[(u64, Edit)]) -> usize {
        let mut drafts: Vec<Draft> = Vec::new();
        edits.iter().for_each(|(_, edit)| drafts.push(drafts.last().unwrap_or(draft).edited(edit)));
        let prices = self.judge(&drafts, *price);
        let Some(best) = (0..drafts.len()).rev().filter(|&at| prices[at].is_some()).min_by_key(|&at| prices[at]) else {
            return 1;
        };
        *draft = drafts.swap_remove(best);
        *price = self.price(draft);
        (best + 2).min(edits.len())
    }

    /// Cuts off the cycles that no fault needs, and gives the cost of the rest.
    fn price(&mut self, draft: &mut Draft) -> u64 {
        if self.cost != Cost::Bits {
            let need = self.trials.needs(&mut self.faults, &[&draft.sequence], &Default::default())[0];
            draft.truncate(need.expect("a draft detects its faults"));
        }
        self.plain_costs(&[&draft.sequence])[0]
    }

    fn plain_costs(&self, sequences: &[&LogicMatrix]) -> Vec<u64> {
        match self.cost {
            Cost::Cycles => sequences.iter().map(|sequence| sequence.rows() as u64).collect(),
            Cost::Bits => sequences.iter().map(|sequence| sequence.specified_bits() as u64).collect(),
            Cost::Transitions => self.trials.transitions(sequences),
        }
    }

    /// The cost of each draft that detects all the faults for less than `price`.
    fn judge(&mut self, drafts: &[Draft], price: u64) -> Vec<Option<u64>> {
        let sequences: Vec<&LogicMatrix> = drafts.iter().map(|draft| &draft.sequence).collect();
        let costs = self.plain_costs(&sequences);
        // A draft with as many cycles may need fewer.
        let mut hopeful: Vec<usize> =
            (0..drafts.len()).filter(|&at| costs[at] < price || self.cost == Cost::Cycles).collect();
        if self.cost == Cost::Bits {
            // The cycles after the last detection stay, so they too must be safe.
            let are_safe = self.trials.are_safe(&sequences);
            hopeful.retain(|&at| are_safe[at]);
        }
        let needs = self.trials.needs(
            &mut self.faults,
            &hopeful.iter().map(|&at| sequences[at]).collect::<Vec<_>>(),
            &self.options.deadline,
        );
        let mut prices = vec![None; drafts.len()];
        for (at, need) in hopeful.into_iter().zip(needs) {
            prices[at] = need
                .map(|need| if self.cost == Cost::Cycles { need as u64 } else { costs[at] })
                .filter(|&cost| cost < price);
        }
        prices
    }
}
