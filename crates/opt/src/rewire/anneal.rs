//! Random rewrites of one window, each of which keeps what the rest of the network sees.

use super::clean_up::clean_up;
use super::subcircuit::{Literal, Pins, Set, Subcircuit, members};
use super::tables::{Tables, mask};
use super::tuning::*;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

struct Annealer {
    subcircuit: Subcircuit,
    tables: Tables,
    rng: Xoshiro256PlusPlus,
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

/// The shortest subcircuit that this many moves pass, and of equal ones the last.
pub(super) fn run(start: &Subcircuit, moves: usize, seed: u64) -> Subcircuit {
    let (tables, rng) = (Tables::new(start), Xoshiro256PlusPlus::seed_from_u64(seed));
    let [on, off, left, spare] = [(); 4].map(|()| vec![0; tables.words]);
    let mut annealer = Annealer { subcircuit: start.clone(), tables, rng, on, off, left, spare, divisors: Vec::new() };
    let mut best = start.clone();
    for done in 0..moves {
        if annealer.subcircuit.gates == 0 {
            break;
        }
        annealer.step(HOT - (HOT - COLD) * done / moves);
        if annealer.subcircuit.lines <= best.lines {
            best.clone_from(&annealer.subcircuit);
        }
    }
    best
}

impl Annealer {
    fn step(&mut self, temperature: usize) {
        let gate = *self.tables.order.choose(&mut self.rng).expect("the window has a gate");
        let mut trial = self.subcircuit.clone();
        let changed = if self.rng.random_bool(FLIP) {
            trial.flip(gate);
            Some(0)
        } else if self.rng.random_bool(SHARE_CUBE) {
            self.share_cube(&mut trial, gate)
        } else {
            self.resubstitute(&mut trial, gate)
        };
        let Some(changed) = changed.map(|changed| clean_up(&mut trial, &self.subcircuit, changed)) else { return };
        if (self.subcircuit.lines..trial.lines).all(|_| self.rng.random_range(0..100) < temperature) {
            self.subcircuit = trial;
            if changed != 0 {
                self.tables.update(&self.subcircuit, changed);
            }
        }
    }

    /// Gives some pins that a gate has in common with another to a gate of their own.
    fn share_cube(&mut self, trial: &mut Subcircuit, gate: usize) -> Option<Set> {
        let pins = trial.pins[gate];
        let others = members(pins.nodes()).fold(0, |others, node| others | trial.readers[node]) & !(1 << gate);
        let cubes = members(others).map(|other| pins.combine(trial.pins[other], |a, b| a & b));
        let cube = cubes.filter(|cube| cube.count() > 1).max_by_key(|_| self.rng.random::<u64>())?;
        let has_cube = |&other: &usize| trial.pins[other].combine(cube, |a, b| a & b) == cube;
        let sharing: Set = members(others | 1 << gate).filter(has_cube).fold(0, |set, other| set | 1 << other);
        let shared = trial.add(cube)?;
        for other in members(sharing) {
            trial.write(other, trial.pins[other].combine(cube, |a, b| a & !b).with((shared, false)));
        }
        Some(sharing | 1 << shared)
    }

    /// Builds a gate or its inverse anew: from some of its pins, other nodes, and new ORs of those.
    fn resubstitute(&mut self, trial: &mut Subcircuit, gate: usize) -> Option<Set> {
        let (is_inverse, old) = (self.rng.random_bool(BUILD_INVERSE), trial.pins[gate]);
        self.find_divisors(gate, is_inverse)?;
        let mut supersets: Vec<Literal> =
            self.divisors.iter().copied().filter(|&literal| self.tables.holds(literal, &self.on)).collect();
        supersets.shuffle(&mut self.rng);
        if let Some(&(node, inverted)) = supersets.iter().find(|&&literal| self.tables.holds(not(literal), &self.off)) {
            trial.replace(gate, (node, inverted != is_inverse));
            return Some(self.subcircuit.readers[gate] | 1 << gate);
        }

        let mut pins = Pins::default();
        if !is_inverse && !self.rng.random_bool(DROP_ALL_PINS) {
            let dropped = [(); 2].map(|()| old.literals().nth(self.rng.random_range(0..old.count().max(1))));
            let count = 1 + usize::from(self.rng.random_bool(DROP_SECOND_PIN));
            pins = dropped.into_iter().take(count).flatten().fold(old, Pins::without);
            supersets.retain(|&literal| !old.has(literal));
        }
        self.left.copy_from_slice(&self.off);
        pins.literals().for_each(|literal| self.tables.narrow(literal, &mut self.left));
        let (mut sums, mut added) = (Vec::new(), 0);
        while !is_empty(&self.left) {
            added += 1;
            if added > old.count() + MOST_EXTRA_PINS || sums.len() > MOST_SUMS {
                return None;
            }
            let rows = self.left.iter().map(|word| word.count_ones()).sum::<u32>();
            let gains = supersets.iter().map(|&literal| (self.tables.count(not(literal), &self.left), literal));
            let noisy = gains.filter(|&(gain, _)| gain > 0).max_by_key(|&(gain, _)| {
                if gain == rows { usize::MAX } else { gain as usize * self.rng.random_range(GAIN_NOISE) }
            });
            let wants_sum = noisy.is_none_or(|(gain, _)| gain < rows && self.rng.random_bool(TRY_SUM));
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
        Some(changed | 1 << new | self.subcircuit.readers[gate])
    }

    /// Finds what a gate must be, and the literals that it may read. A constant is left to its readers.
    fn find_divisors(&mut self, gate: usize, is_inverse: bool) -> Option<()> {
        self.tables.care(&self.subcircuit, gate, &mut self.on);
        self.off.copy_from_slice(&self.on);
        self.tables.narrow((gate, is_inverse), &mut self.on);
        self.tables.narrow((gate, !is_inverse), &mut self.off);
        let fanout = self.subcircuit.fanout(gate);
        let allowed = members(fanout & self.subcircuit.seen)
            .fold(u16::MAX, |leaves, node| leaves & self.subcircuit.allowed[node]);
        let nodes =
            members(self.subcircuit.nodes() & !fanout).filter(|&node| self.tables.supports[node] & !allowed == 0);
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
                .max_by_key(|&(gain, _)| gain * self.rng.random_range(GAIN_NOISE))?;
            sum = sum.with(not(term));
            self.tables.narrow(not(term), &mut self.spare);
        }
        self.left.fill(0);
        Some(sum)
    }

    /// An OR of two that is 0 in some of them.
    fn partial_sum(&mut self) -> Option<Pins> {
        if !self.rng.random_bool(TRY_PARTIAL_SUM) {
            return None;
        }
        let mut best = (0, Pins::default());
        let mut closed = vec![0; self.tables.words];
        for _ in 0..PARTIAL_SUM_TRIALS {
            let first = *self.divisors.choose(&mut self.rng)?;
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
        literals.shuffle(&mut self.rng);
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
