//! Random rewrites of one window, each of which keeps what the rest of the network sees.

use super::Dice;
use super::shape::{Literal, Pins, Set, Shape, members};
use super::tables::{Tables, mask};
use super::tidy::tidy;

/// The chance, in percent, of accepting each further line: at a window's first move, and at its last.
const HOT: usize = 22;
const COLD: usize = 3;

// The chances, in percent, of the choices within a move. The result depends little on them.
const FLIP: usize = 15;
const SHARE_CUBE: usize = 10;
const BUILD_INVERSE: usize = 35;
const DROP_ALL_PINS: usize = 15;
const TRY_SUM: usize = 70;
const TRY_PARTIAL_SUM: usize = 30;

/// The most inputs of a new OR, and the most new ORs of one move.
const WIDEST_SUM: usize = 4;
const MOST_SUMS: usize = 2;

struct Annealer<'a> {
    shape: Shape,
    tables: Tables,
    dice: &'a mut Dice,
    /// The rows in which the gate at hand must be 1, those in which it must be 0, and those of the
    /// latter that its new pins do not yet make 0.
    on: Vec<u64>,
    off: Vec<u64>,
    left: Vec<u64>,
    spare: Vec<u64>,
    divisors: Vec<Literal>,
}

fn is_empty(rows: &[u64]) -> bool {
    rows.iter().all(|&word| word == 0)
}

fn not((node, inverted): Literal) -> Literal {
    (node, !inverted)
}

/// The shortest shape that this many moves pass, and of equal ones the last.
pub(super) fn run(start: &Shape, moves: usize, dice: &mut Dice) -> Shape {
    let tables = Tables::new(start);
    let [on, off, left, spare] = [(); 4].map(|()| vec![0; tables.words]);
    let mut annealer = Annealer { shape: start.clone(), tables, dice, on, off, left, spare, divisors: Vec::new() };
    let mut best = start.clone();
    for done in 0..moves {
        if annealer.shape.gates == 0 {
            break;
        }
        annealer.step(HOT - (HOT - COLD) * done / moves);
        if annealer.shape.lines <= best.lines {
            best.clone_from(&annealer.shape);
        }
    }
    best
}

impl Annealer<'_> {
    fn step(&mut self, heat: usize) {
        let gate = self.tables.order[self.dice.below(self.tables.order.len())];
        let mut trial = self.shape.clone();
        let changed = if self.dice.percent(FLIP) {
            trial.flip(gate);
            Some(0)
        } else if self.dice.percent(SHARE_CUBE) {
            self.share_cube(&mut trial, gate)
        } else {
            self.resubstitute(&mut trial, gate)
        };
        let Some(changed) = changed.map(|changed| tidy(&mut trial, &self.shape, changed)) else { return };
        if (self.shape.lines..trial.lines).all(|_| self.dice.percent(heat)) {
            self.shape = trial;
            if changed != 0 {
                self.tables.update(&self.shape, changed);
            }
        }
    }

    /// Gives some pins that a gate has in common with another to a gate of their own.
    fn share_cube(&mut self, trial: &mut Shape, gate: usize) -> Option<Set> {
        let pins = trial.pins[gate];
        let others = members(pins.nodes()).fold(0, |others, node| others | trial.readers[node]) & !(1 << gate);
        let cubes = members(others).map(|other| pins.combine(trial.pins[other], |a, b| a & b));
        let cube = cubes.filter(|cube| cube.count() > 1).max_by_key(|_| self.dice.bits())?;
        let has_cube = |&other: &usize| trial.pins[other].combine(cube, |a, b| a & b) == cube;
        let sharing: Set = members(others | 1 << gate).filter(has_cube).fold(0, |set, other| set | 1 << other);
        let shared = trial.add(cube)?;
        for other in members(sharing) {
            trial.write(other, trial.pins[other].combine(cube, |a, b| a & !b).with((shared, false)));
        }
        Some(sharing | 1 << shared)
    }

    /// Builds a gate or its inverse anew: from some of its pins, other nodes, and new ORs of those.
    fn resubstitute(&mut self, trial: &mut Shape, gate: usize) -> Option<Set> {
        let (is_inverse, old) = (self.dice.percent(BUILD_INVERSE), trial.pins[gate]);
        self.find_divisors(gate, is_inverse)?;
        let mut supersets: Vec<Literal> =
            self.divisors.iter().copied().filter(|&literal| self.tables.holds(literal, &self.on)).collect();
        self.dice.shuffle(&mut supersets);
        if let Some(&(node, inverted)) = supersets.iter().find(|&&literal| self.tables.holds(not(literal), &self.off)) {
            trial.replace(gate, (node, inverted != is_inverse));
            return Some(self.shape.readers[gate] | 1 << gate);
        }

        let mut pins = Pins::default();
        if !is_inverse && !self.dice.percent(DROP_ALL_PINS) {
            let dropped = [(); 2].map(|()| old.literals().nth(self.dice.below(old.count())));
            let count = 1 + usize::from(self.dice.percent(50));
            pins = dropped.into_iter().take(count).flatten().fold(old, Pins::without);
            supersets.retain(|&literal| !old.has(literal));
        }
        self.left.copy_from_slice(&self.off);
        pins.literals().for_each(|literal| self.tables.narrow(literal, &mut self.left));
        let (mut sums, mut added) = (Vec::new(), 0);
        while !is_empty(&self.left) {
            added += 1;
            if added > old.count() + 2 || sums.len() > MOST_SUMS {
                return None;
            }
            let rows = self.left.iter().map(|word| word.count_ones()).sum::<u32>();
            let gains = supersets.iter().map(|&literal| (self.tables.count(not(literal), &self.left), literal));
            let noisy = gains
                .filter(|&(gain, _)| gain > 0)
                .max_by_key(|&(gain, _)| if gain == rows { usize::MAX } else { self.dice.blur(gain as usize) });
            let wants_sum = noisy.is_none_or(|(gain, _)| gain < rows && self.dice.percent(TRY_SUM));
            if let Some(sum) = wants_sum.then(|| self.closing_sum().or_else(|| self.partial_sum())).flatten() {
                sums.push(sum);
            } else {
                let (_, literal) = noisy?;
                pins = pins.with(literal);
                self.tables.narrow(literal, &mut self.left);
            }
        }
        let mut pins = self.prune(pins, &sums);
        if pins == old && sums.is_empty() {
            return None;
        }
        let mut changed = 1 << gate;
        for sum in sums {
            let new = trial.add(sum)?;
            (pins, changed) = (pins.with((new, true)), changed | 1 << new);
        }
        let new = trial.add(pins)?;
        trial.replace(gate, (new, is_inverse));
        Some(changed | 1 << new | self.shape.readers[gate])
    }

    /// Finds what a gate must be, and the literals that it may read. A constant is left to its readers.
    fn find_divisors(&mut self, gate: usize, is_inverse: bool) -> Option<()> {
        self.tables.care(&self.shape, gate, &mut self.on);
        self.off.copy_from_slice(&self.on);
        self.tables.narrow((gate, is_inverse), &mut self.on);
        self.tables.narrow((gate, !is_inverse), &mut self.off);
        let fanout = self.shape.fanout(gate);
        let allowed =
            members(fanout & self.shape.seen).fold(u16::MAX, |leaves, node| leaves & self.shape.allowed[node]);
        let nodes = members(self.shape.nodes() & !fanout).filter(|&node| self.tables.supports[node] & !allowed == 0);
        self.divisors.clear();
        self.divisors.extend(nodes.flat_map(|node| [(node, false), (node, true)]));
        (!is_empty(&self.on) && !is_empty(&self.off)).then_some(())
    }

    /// An OR that is 0 in all rows that are left, as the pins of its inverse.
    fn closing_sum(&mut self) -> Option<Pins> {
        let terms: Vec<Literal> =
            self.divisors.iter().copied().filter(|&literal| self.tables.holds(not(literal), &self.left)).collect();
        self.spare.copy_from_slice(&self.on);
        let mut sum = Pins::default();
        while !is_empty(&self.spare) {
            let gains = terms.iter().map(|&term| (self.tables.count(term, &self.spare) as usize, term));
            let (_, term) = gains
                .filter(|&(gain, _)| gain > 0 && sum.count() < WIDEST_SUM)
                .max_by_key(|&(gain, _)| self.dice.blur(gain))?;
            sum = sum.with(not(term));
            self.tables.narrow(not(term), &mut self.spare);
        }
        self.left.fill(0);
        Some(sum)
    }

    /// An OR of two that is 0 in some of them.
    fn partial_sum(&mut self) -> Option<Pins> {
        if !self.dice.percent(TRY_PARTIAL_SUM) {
            return None;
        }
        let mut best = (0, Pins::default());
        let mut closed = vec![0; self.tables.words];
        for _ in 0..4 {
            let first = self.divisors[self.dice.below(self.divisors.len())];
            self.spare.copy_from_slice(&self.on);
            self.tables.narrow(first, &mut self.spare);
            closed.copy_from_slice(&self.left);
            self.tables.narrow(first, &mut closed);
            if is_empty(&self.spare) {
                continue;
            }
            for &second in self.divisors.iter().filter(|&&second| self.tables.holds(not(second), &self.spare)) {
                let gain = self.tables.count(second, &closed);
                if gain > best.0 {
                    best = (gain, Pins::default().with(first).with(second));
                }
            }
        }
        (best.0 > 0).then_some(())?;
        Self::exclude(&self.tables, best.1, &mut self.left, &mut self.spare);
        Some(best.1)
    }

    /// Takes the rows in which all of some pins are 1 out of `rows`.
    fn exclude(tables: &Tables, pins: Pins, rows: &mut [u64], spare: &mut [u64]) {
        spare.fill(u64::MAX);
        pins.literals().for_each(|literal| tables.narrow(literal, spare));
        rows.iter_mut().zip(spare).for_each(|(rows, product)| *rows &= !*product);
    }

    /// Drops the pins that the others make needless.
    fn prune(&mut self, mut pins: Pins, sums: &[Pins]) -> Pins {
        sums.iter().for_each(|&sum| Self::exclude(&self.tables, sum, &mut self.off, &mut self.spare));
        let mut literals: Vec<Literal> = pins.literals().collect();
        self.dice.shuffle(&mut literals);
        for literal in literals {
            let rest = pins.without(literal);
            let product = |word: usize| {
                rest.literals()
                    .fold(self.off[word], |rows, (node, inverted)| rows & (self.tables.of(node)[word] ^ mask(inverted)))
            };
            if (0..self.tables.words).all(|word| product(word) == 0) {
                pins = rest;
            }
        }
        pins
    }
}
