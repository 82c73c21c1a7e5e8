//! Changing the order of a diagram's variables.

use super::Trellis;
use crate::image::numbering::Edges;
use crate::image::tuning::{SIFT_SLACK_DIVISOR, SIFT_SLACK_NODES};

impl Trellis {
    /// Moves the variable at a position to where the diagram is smallest, by at most `reach` levels.
    pub(in crate::image) fn sift(&mut self, start: usize, reach: usize) {
        let slack = self.size() as isize / SIFT_SLACK_DIVISOR + SIFT_SLACK_NODES;
        let mut best = Way::default();
        for bound in [start.saturating_sub(reach), start.saturating_add(reach).min(self.levels.len() - 1)] {
            let (mut way, mut least) = (Way::towards(start, bound), (best.change, 0));
            while way.steps.len() < start.abs_diff(bound) && way.change <= least.0 + slack {
                self.extend(&mut way);
                least = least.min((way.change, way.steps.len()));
            }
            if least.1 > 0 {
                way.steps.truncate(least.1);
                best = Way { change: least.0, ..way };
            }
        }
        self.follow(best);
    }

    /// Moves the variable at one position to another.
    pub(in crate::image) fn shift(&mut self, start: usize, goal: usize) {
        let mut way = Way::towards(start, goal);
        (0..start.abs_diff(goal)).for_each(|_| self.extend(&mut way));
        self.follow(way);
    }

    /// Works out one more step, and leaves the diagram as it is.
    fn extend(&mut self, way: &mut Way) {
        let moved = way.steps.last().map_or(&self.levels[way.start].nodes, |step| &step.moved);
        let passed = &self.levels[way.position(way.steps.len() + 1)].nodes;
        let (upper, lower) = if way.is_down { (moved, passed) } else { (passed, moved) };
        let mut new_upper = upper.clone();
        self.numbering.run(2 * upper.len(), |run| {
            for edges in &mut new_upper {
                let (low, high) = (lower[edges[0] as usize], lower[edges[1] as usize]);
                *edges = [run.number([low[0], high[0]]), run.number([low[1], high[1]])];
            }
        });
        let new_lower = self.numbering.pairs().to_vec();
        self.work += upper.len() as u64 + 2;
        way.change += new_lower.len() as isize - lower.len() as isize;
        let (moved, passed) = if way.is_down { (new_lower, new_upper) } else { (new_upper, new_lower) };
        way.steps.push(Step { moved, passed });
    }

    fn follow(&mut self, mut way: Way) {
        for (taken, Step { moved, passed }) in std::mem::take(&mut way.steps).into_iter().enumerate() {
            let (from, to) = (way.position(taken), way.position(taken + 1));
            self.levels.swap(from, to);
            (self.levels[from].nodes, self.levels[to].nodes) = (passed, moved);
        }
    }
}

/// What moving a variable up or down would make of the diagram.
#[derive(Default)]
struct Way {
    start: usize,
    is_down: bool,
    steps: Vec<Step>,
    /// The change in size.
    change: isize,
}

/// The nodes of the variable's level after it has passed another, and those of the other.
struct Step {
    moved: Vec<Edges>,
    passed: Vec<Edges>,
}

impl Way {
    fn towards(start: usize, goal: usize) -> Self {
        Self { start, is_down: goal > start, ..Self::default() }
    }

    fn position(&self, steps: usize) -> usize {
        if self.is_down { self.start + steps } else { self.start - steps }
    }
}
