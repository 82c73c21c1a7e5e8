//! A large clique of a graph whose edges are all known.

use atpg_sat_flow::Options;

/// The steps of the search for a clique: for each vertex, and at most.
const STEPS_PER_VERTEX: usize = 20;
const MOST_STEPS: usize = 60_000;
/// The steps for which a vertex that has left the clique stays out.
const TENURE: usize = 7;
/// Once in this many steps any vertex is forced in, which leads away from a local optimum.
const KICK_PERIOD: usize = 200;

/// One bit for each vertex, or for each literal.
#[derive(Clone)]
pub(super) struct Set(Vec<u64>);

impl Set {
    pub(super) fn new(size: usize) -> Self {
        Self(vec![0; size.div_ceil(64)])
    }

    pub(super) fn insert(&mut self, member: usize) {
        self.0[member / 64] |= 1 << (member % 64);
    }

    pub(super) fn has(&self, member: usize) -> bool {
        self.0[member / 64] >> (member % 64) & 1 == 1
    }
}

/// The largest clique that a tabu search finds. None is larger than `most`.
pub(super) fn largest_clique(rows: &[Set], most: usize, options: &Options) -> Vec<usize> {
    let size = rows.len();
    // For each vertex, how many members it is not joined to, itself included.
    let (mut missing, mut free_at) = (vec![0_u32; size], vec![0; size]);
    let (mut members, mut best, mut random): (Vec<usize>, Vec<usize>, u64) = (Vec::new(), Vec::new(), 1);
    for step in 1..=(STEPS_PER_VERTEX * size).min(MOST_STEPS) {
        // Knuth's linear congruential generator, which no seed changes, so that the bound depends only on the set.
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let first = (random >> 33) as usize % size;
        let open = (first..size).chain(0..first).filter(|&vertex| free_at[vertex] < step);
        let Some(chosen) =
            open.take(if step % KICK_PERIOD == 0 { 1 } else { size }).min_by_key(|&vertex| missing[vertex])
        else {
            continue;
        };
        for gone in members.extract_if(.., |member| !rows[chosen].has(*member)) {
            missing.iter_mut().enumerate().for_each(|(vertex, count)| *count -= u32::from(!rows[gone].has(vertex)));
            free_at[gone] = step + TENURE;
        }
        missing.iter_mut().enumerate().for_each(|(vertex, count)| *count += u32::from(!rows[chosen].has(vertex)));
        free_at[chosen] = usize::MAX;
        members.push(chosen);
        if members.len() > best.len() {
            best.clone_from(&members);
        }
        if best.len() == most || (step > most && options.is_out_of_time()) {
            break;
        }
    }
    best
}
