//! Counting transitions in every lane at once.

use super::level::{Level, later, read};
use super::machines::Machines;
use super::plan::Plan;

use crate::Block;
use crate::isa::Kernel;
use atpg_sat_model::Lit;

/// How many gate outputs have changed between 0 and 1 in each lane.
#[derive(Clone, Debug)]
pub struct TransitionCounter {
    /// The counts in binary: a block for each digit.
    digits: Vec<Block>,
    /// The value in the cycle before, for each entry of the plan's gates.
    before: Vec<Level>,
}

impl TransitionCounter {
    /// Nothing has changed yet, and all was X.
    pub fn new(plan: &Plan) -> Self {
        Self { digits: vec![Block::NONE; 64], before: vec![Level::X; plan.gates.iter().map(Vec::len).sum()] }
    }

    /// Adds the changes of some lanes in the machines' last cycle.
    pub fn add(&mut self, machines: &Machines, lanes: Block) {
        machines.plan.isa.run(Count { tally: self, machines, lanes, carried: None });
    }

    /// Counts anew where the lanes are cycles. The cycle before the first was in lane `carried` last time.
    pub(super) fn count_cycles(&mut self, machines: &Machines, lanes: Block, carried: usize) {
        self.digits.fill(Block::NONE);
        machines.plan.isa.run(Count { tally: self, machines, lanes, carried: Some(carried) });
    }

    /// The count of each of the first lanes.
    pub fn counts(&self, lanes: usize) -> Vec<u64> {
        let mut counts = vec![0; lanes];
        for (digit, block) in self.digits.iter().enumerate() {
            block.lanes().take_while(|&lane| lane < lanes).for_each(|lane| counts[lane] |= 1 << digit);
        }
        counts
    }
}

struct Count<'a> {
    tally: &'a mut TransitionCounter,
    machines: &'a Machines<'a>,
    lanes: Block,
    carried: Option<usize>,
}

/// The sum and the carry.
#[inline(always)]
fn full_add(a: Block, b: Block, c: Block) -> (Block, Block) {
    (a ^ b ^ c, (a & b) | ((a ^ b) & c))
}

impl Kernel for Count<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Self { tally: TransitionCounter { digits, before }, machines, lanes, carried } = self;
        let mut first = 0;
        for (power, nodes) in machines.plan.gates.iter().enumerate() {
            for (nodes, before) in nodes.chunks(8).zip(before[first..first + nodes.len()].chunks_mut(8)) {
                let mut changes = [Block::NONE; 8];
                for ((changed, &node), before) in changes.iter_mut().zip(nodes).zip(before) {
                    let now = read(&machines.values, Lit::from(node).index());
                    let earlier = match carried {
                        Some(lane) => later(now, before.get(lane), Block::NONE),
                        None => *before,
                    };
                    (*changed, *before) = (now.contradicts(earlier) & lanes, now);
                }
                // A tree of adders takes eight at a time, so that a carry seldom ripples.
                let ([a, b, c, d, e, f, g, h], digits) = (changes, &mut digits[power..]);
                let (ones, two_a) = full_add(digits[0], a, b);
                let (ones, two_b) = full_add(ones, c, d);
                let (twos, four_a) = full_add(digits[1], two_a, two_b);
                let (ones, two_a) = full_add(ones, e, f);
                let (ones, two_b) = full_add(ones, g, h);
                let (twos, four_b) = full_add(twos, two_a, two_b);
                let (fours, mut carry) = full_add(digits[2], four_a, four_b);
                (digits[0], digits[1], digits[2]) = (ones, twos, fours);
                for digit in &mut digits[3..] {
                    (*digit, carry) = (*digit ^ carry, *digit & carry);
                    if carry.is_empty() {
                        break;
                    }
                }
            }
            first += nodes.len();
        }
    }
}
