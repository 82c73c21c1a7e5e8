//! Growing a clique among more faults than can be compared in pairs: each is compared only with the members.

use super::pairs::{BATCH, Candidate, Pairs};
use atpg_sat_flow::Progress;
use atpg_sat_sim::spread;

/// The most implications.
const MOST_WORK: u64 = 1_500_000_000;
/// A candidate that is compatible with so many members can neither join nor take a member's place.
const TOO_MANY: usize = 2;
/// It ends after so many turns of all candidates in which the clique has not grown.
const IDLE_TURNS: usize = 8;

/// What is known of one candidate.
#[derive(Clone, Default)]
struct Known {
    /// The entries that it has been compared with, as far as they were members then.
    compared: usize,
    /// Those of them that are not proved incompatible.
    friends: Vec<usize>,
}

/// Each candidate that has ever joined, in order, unless it has left since.
type Entries = Vec<Option<usize>>;

impl Known {
    /// Compares a candidate with the members that are new to it, until it has too many friends. Gives the work.
    fn catch_up(&mut self, pairs: &Pairs, candidates: &[Candidate], this: usize, entries: &Entries) -> u64 {
        self.friends.retain(|&entry| entries[entry].is_some());
        if self.friends.len() >= TOO_MANY || self.compared == entries.len() {
            return 0;
        }
        let mut comparison = pairs.with(&candidates[this]);
        let members =
            |first: usize| (first..entries.len()).filter_map(|entry| Some((entry, &candidates[entries[entry]?])));
        let plain = members(self.compared)
            .filter(|(entry, member)| !self.friends.contains(entry) && comparison.plainly_fits(member));
        let plain: Vec<usize> = plain.map(|(entry, _)| entry).take(TOO_MANY).collect();
        self.friends.extend(plain);
        for (entry, member) in members(self.compared) {
            if self.friends.len() >= TOO_MANY {
                self.compared = entry;
                return comparison.work();
            } else if !self.friends.contains(&entry) && !comparison.is_incompatible(member) {
                self.friends.push(entry);
            }
        }
        self.compared = entries.len();
        comparison.work()
    }
}

/// A clique of candidates that is at least as large as this one. Their patterns are numbered below `most`.
pub(super) fn grow(
    pairs: &Pairs,
    candidates: &[Candidate],
    clique: Vec<usize>,
    most: usize,
    progress: &dyn Fn(Progress),
) -> Vec<usize> {
    let (mut known, mut size) = (vec![Known::default(); candidates.len()], clique.len());
    let mut is_member = vec![false; candidates.len()];
    clique.iter().for_each(|&member| is_member[member] = true);
    let mut entries: Entries = clique.into_iter().map(Some).collect();
    let (mut work, mut idle) = (0, 0);
    'turns: while idle < IDLE_TURNS {
        let before = size;
        // A pattern detects at most one member, so only a fault of a pattern without one can make the clique larger.
        let mut is_taken = vec![false; most];
        entries.iter().flatten().for_each(|&member| is_taken[candidates[member].pattern as usize] = true);
        let due: Vec<usize> = (0..candidates.len())
            .filter(|&at| !is_member[at] && (idle > 0 || !is_taken[candidates[at].pattern as usize]))
            .collect();
        for batch in due.chunks(BATCH) {
            if size == most || work >= MOST_WORK || pairs.context.options.is_out_of_time() {
                break 'turns;
            }
            let catch_up = |&this: &usize| {
                let mut known = known[this].clone();
                let cost = known.catch_up(pairs, candidates, this, &entries);
                (known, cost)
            };
            for (&this, (mut new, cost)) in batch.iter().zip(spread(batch.iter().collect(), catch_up)) {
                work += cost + new.catch_up(pairs, candidates, this, &entries);
                if new.friends.len() < TOO_MANY {
                    match new.friends.pop() {
                        Some(friend) => is_member[entries[friend].take().expect("friends are members")] = false,
                        None => size += 1,
                    }
                    is_member[this] = true;
                    entries.push(Some(this));
                    new.compared = entries.len();
                }
                known[this] = new;
            }
            progress(Progress { stage: "bound", done: size as u64, total: most as u64 });
        }
        idle = if size > before { 0 } else { idle + 1 };
        log::debug!("lower bound: {size} after a turn of {} faults, work {work}", due.len());
    }
    entries.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::guides::Guides;
    use crate::shrink::context::Context;
    use atpg_sat_flow::{Job, Options};
    use atpg_sat_netlist::LogicMatrix;
    use atpg_sat_testkit::{all_stimuli, detects, random_model};

    #[test]
    fn no_pattern_detects_two_faults_of_a_grown_clique() {
        let mut members = 0;
        for seed in 0..60 {
            let ((model, faults), options) = (random_model(seed), Options::default());
            let stimuli: Vec<_> = all_stimuli(model.inputs().len()).collect();
            let (guides, no_patterns) = (Guides::new(&model), LogicMatrix::new(model.inputs().len()));
            let context = Context::new(Job::new(&model, &faults, &options, &|_| {}), &guides, &[], &no_patterns, &[]);
            let pairs = Pairs::new(&context);
            let (tests, candidates): (Vec<Vec<usize>>, Vec<Candidate>) = faults
                .ids()
                .filter_map(|fault| {
                    let tests: Vec<usize> =
                        (0..stimuli.len()).filter(|&row| detects(&model, &stimuli[row], faults.get(fault))).collect();
                    let candidate = pairs.candidate(fault, *tests.first()? as u32)?;
                    Some((tests, candidate))
                })
                .unzip();
            let clique = grow(&pairs, &candidates, Vec::new(), stimuli.len(), &|_| {});
            let mut all_tests: Vec<usize> = clique.iter().flat_map(|&member| tests[member].clone()).collect();
            all_tests.sort_unstable();
            assert!(all_tests.windows(2).all(|pair| pair[0] != pair[1]), "seed {seed}");
            members += clique.len();
        }
        assert!(members > 60 * 2, "{members}");
    }
}
