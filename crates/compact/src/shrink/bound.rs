//! A lower bound on the number of patterns: faults of which no two share a test.
//!
//! Two faults count as incompatible only if their necessary values contradict, or a complete search
//! finds no test for both. Everything else here only chooses which pairs are worth asking about.

use super::context::{Complete, Context};
use crate::scatter::scatter;
use atpg_sat_flow::{Options, Progress};
use atpg_sat_model::{Cube, FaultId, Outcome};
use atpg_sat_structural::{EffortLimit, JointSearch};
use rayon::prelude::*;
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// The most faults that are compared, and the most implications for that.
const MOST_FAULTS: usize = 6000;
const MOST_WORK: u64 = 300_000_000;
/// The faults that are compared at once with all before them.
const BATCH: usize = 32;
/// A pair that takes longer than this to decide counts as compatible.
const PATIENCE: EffortLimit = EffortLimit::Backtracks(100);
/// A fault with more detections in a small set is compatible with too many others to be worth comparing.
const MOST_DETECTIONS: u32 = 3;
/// The steps of the search for a clique: for each vertex, and at most.
const STEPS_PER_VERTEX: usize = 20;
const MOST_STEPS: usize = 60_000;
/// The steps for which a vertex that has left the clique stays out.
const TENURE: usize = 7;
/// Once in this many steps any vertex is forced in, which leads away from a local optimum.
const KICK_PERIOD: usize = 200;

/// One bit for each fault that is compared.
#[derive(Clone)]
struct Set(Vec<u64>);

impl Set {
    fn new(size: usize) -> Self {
        Self(vec![0; size.div_ceil(64)])
    }

    fn insert(&mut self, member: usize) {
        self.0[member / 64] |= 1 << (member % 64);
    }

    fn has(&self, member: usize) -> bool {
        self.0[member / 64] >> (member % 64) & 1 == 1
    }
}

struct Candidate {
    fault: FaultId,
    /// A pattern that detects it, and some test.
    pattern: u32,
    cube: Cube,
}

pub(super) fn lower_bound(context: &Context, set: &Complete, progress: &dyn Fn(Progress)) -> usize {
    let searches: ThreadLocal<RefCell<JointSearch>> = ThreadLocal::new();
    let search =
        || searches.get_or(|| RefCell::new(JointSearch::new(context.model, context.guides.costs.clone()))).borrow_mut();
    let candidate = |(fault, pattern): (FaultId, u32)| {
        (!context.options.is_out_of_time()).then_some(())?;
        let mut search = search();
        context.necessary(fault, &mut search);
        search.forget();
        if let Outcome::Test(cube) = search.solve(&[context.faults.get(fault)], PATIENCE) {
            Some(Candidate { fault, pattern, cube })
        } else {
            None
        }
    };
    let candidates: Vec<Candidate> = hardest(context.targets, set).into_par_iter().filter_map(candidate).collect();
    let (mut rows, mut work): (Vec<Set>, u64) = (Vec::new(), 0);
    while rows.len() < candidates.len() && work < MOST_WORK && !context.options.is_out_of_time() {
        let batch = (rows.len()..candidates.len().min(rows.len() + BATCH)).into_par_iter().with_max_len(1);
        for (row, cost) in
            batch.map(|position| compare(context, &candidates, position, &mut search())).collect::<Vec<(Set, u64)>>()
        {
            let position = rows.len();
            rows.iter_mut()
                .enumerate()
                .filter(|&(earlier, _)| row.has(earlier))
                .for_each(|(_, earlier)| earlier.insert(position));
            rows.push(row);
            work += cost;
        }
        progress(Progress { stage: "bound", done: rows.len() as u64, total: candidates.len() as u64 });
    }
    log::debug!("lower bound: {} of {} faults compared, work {work}", rows.len(), candidates.len());
    largest_clique(&rows, set.stimuli.rows(), context.options).max(usize::from(!context.targets.is_empty()))
}

/// A pattern detects at most one fault of the bound, so the faults with the fewest detections come
/// first, and among them those that share their pattern with the fewest others.
fn hardest(targets: &[FaultId], set: &Complete) -> Vec<(FaultId, u32)> {
    let mut faults: Vec<_> =
        targets.iter().zip(&set.detections).filter(|(_, found)| found.count <= MOST_DETECTIONS).collect();
    faults.sort_by_key(|(fault, found)| (found.count, scatter(fault.raw())));
    let mut seen = vec![0_usize; set.stimuli.rows()];
    let mut ranked: Vec<_> = faults
        .into_iter()
        .map(|(&fault, found)| {
            seen[found.first as usize] += 1;
            (found.count, seen[found.first as usize], fault, found.first)
        })
        .collect();
    ranked.sort_unstable();
    ranked.into_iter().take(MOST_FAULTS).map(|(_, _, fault, pattern)| (fault, pattern)).collect()
}

/// The earlier candidates that are proved incompatible with this one, and the work of that.
fn compare(context: &Context, candidates: &[Candidate], position: usize, search: &mut JointSearch) -> (Set, u64) {
    let (this, mut row) = (&candidates[position], Set::new(candidates.len()));
    let mut is_needed = Set::new(2 * context.model.nodes().len());
    context.necessary(this.fault, search).iter().for_each(|need| is_needed.insert(need.index()));
    let mut bits = vec![None; context.model.inputs().len()];
    this.cube.0.iter().for_each(|bit| bits[bit.column as usize] = Some(bit.value));
    let start = search.work();
    for (earlier, other) in candidates[..position].iter().enumerate() {
        if other.pattern == this.pattern || other.cube.0.iter().all(|bit| bits[bit.column as usize] != Some(!bit.value))
        {
            continue;
        }
        let contradicts = context.necessary(other.fault, search).iter().any(|&need| is_needed.has((!need).index()));
        search.forget();
        if contradicts
            || matches!(
                search.solve(&[this.fault, other.fault].map(|fault| context.faults.get(fault)), PATIENCE),
                Outcome::NoTest(_)
            )
        {
            row.insert(earlier);
        }
    }
    (row, search.work() - start)
}

/// The size of the largest clique that a tabu search finds. None is larger than `most`.
fn largest_clique(rows: &[Set], most: usize, options: &Options) -> usize {
    let size = rows.len();
    // For each vertex, how many members it is not joined to, itself included.
    let (mut missing, mut free_at) = (vec![0_u32; size], vec![0; size]);
    let (mut members, mut best, mut random): (Vec<usize>, usize, u64) = (Vec::new(), 0, 1);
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
        best = best.max(members.len());
        if best == most || (step > most && options.is_out_of_time()) {
            break;
        }
    }
    best
}
