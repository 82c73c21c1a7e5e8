//! Gates over the lines of a model, with constants folded and equal gates shared.
//!
//! Neither changes a value in three-valued logic. Neither hides a fault, since each site whose fault is placed has a
//! buffer that is never folded or shared with another site.

use crate::{Line, MAX_FANINS, ModelBuilder};
use foldhash::HashMap;
use smallvec::SmallVec;

/// The operands of a gate.
pub(crate) type Operands<T> = SmallVec<[T; MAX_FANINS]>;

/// Operands are compared pairwise only in gates up to this size, so that a wide gate costs no more than its pins.
const MOST_COMPARED: usize = 8;

#[derive(Debug)]
pub(crate) struct Gates {
    pub(crate) builder: ModelBuilder,
    /// Whether the model has several time frames. In a single one, no gate is asked for twice.
    pub(crate) is_shared: bool,
    ands: HashMap<[Line; MAX_FANINS], Line>,
    xors: HashMap<[Line; 2], Line>,
    /// The select and the two inputs of each multiplexer whose select is binary.
    choices: HashMap<Line, [Line; 3]>,
    guarded: HashMap<[Line; 2], Line>,
    /// By [`Line::index`].
    facts: Vec<Facts>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Facts {
    /// It is never X, in any pattern and under any fault. Such lines come from the columns of pulses and held ports.
    is_binary: bool,
    /// A line that is 1 unless this one is 0. That is how a latch is seen to be shut while its clock gate is open.
    guard: Option<Line>,
}

impl Gates {
    pub(crate) fn new(builder: ModelBuilder, is_shared: bool) -> Self {
        let (ands, xors, choices, guarded, facts) = Default::default();
        Self { builder, is_shared, ands, xors, choices, guarded, facts }
    }

    fn facts(&self, line: Line) -> Facts {
        self.facts.get(line.index()).copied().unwrap_or_default()
    }

    fn note(&mut self, line: Line, facts: Facts) {
        if self.is_shared && (facts.is_binary || facts.guard.is_some()) {
            self.facts.resize(self.facts.len().max(line.index() + 1), Facts::default());
            self.facts[line.index()] = facts;
        }
    }

    /// Says that a line is never X.
    pub(crate) fn declare_binary(&mut self, line: Line) {
        [line, !line].into_iter().for_each(|side| self.note(side, Facts { is_binary: true, guard: Some(side) }));
    }

    pub(crate) fn is_binary(&self, line: Line) -> bool {
        line.constant().is_some() || self.facts(line).is_binary
    }

    /// A copy on which a fault may force either value.
    pub(crate) fn buffer(&mut self, line: Line) -> Line {
        let copy = self.builder.buffer(line);
        if self.is_binary(line) {
            self.declare_binary(copy);
        }
        copy
    }

    /// A copy of an edge that can only come while `guard` is 1. Where that is X, the step has made the latch X already.
    pub(crate) fn guarded(&mut self, edge: Line, guard: Line) -> Line {
        if edge == Line::FALSE || self.facts(edge).guard == Some(guard) {
            return edge;
        }
        let copy = *self.guarded.entry([edge, guard]).or_insert_with(|| self.builder.buffer(edge));
        self.note(copy, Facts { is_binary: false, guard: Some(guard) });
        copy
    }

    /// A copy on which a fault may force 0.
    pub(crate) fn buffer_of_ones(&mut self, line: Line) -> Line {
        let copy = self.buffer(line);
        if let Some(guard) = self.facts(line).guard {
            self.note(copy, Facts { guard: Some(guard), ..self.facts(copy) });
        }
        copy
    }

    #[inline]
    pub(crate) fn and(&mut self, lines: &[Line]) -> Line {
        let mut kept = Operands::new();
        for &line in lines {
            match line.constant() {
                Some(false) => return Line::FALSE,
                None if !self.is_shared || lines.len() > MOST_COMPARED || !kept.contains(&line) => kept.push(line),
                _ => {}
            }
        }
        match kept[..] {
            [] => Line::TRUE,
            [only] => only,
            _ if self.is_shared => self.shared_and(&kept),
            _ => self.builder.and(&kept),
        }
    }

    fn shared_and(&mut self, lines: &[Line]) -> Line {
        if lines.len() > MAX_FANINS {
            let parts: Operands<Line> = lines.chunks(MAX_FANINS).map(|part| self.and(part)).collect();
            return self.and(&parts);
        }
        let guards: Operands<Line> = lines.iter().filter_map(|&line| self.facts(line).guard).collect();

        if guards.iter().any(|&a| guards.iter().chain(lines).any(|&b| a == !b)) {
            return Line::FALSE;
        }
        let key = std::array::from_fn(|pin| lines.get(pin).copied().unwrap_or(Line::TRUE));
        if let Some(&known) = self.ands.get(&key) {
            return known;
        }
        let (gate, is_binary) = (self.builder.and(lines), lines.iter().all(|&line| self.facts(line).is_binary));
        let common = self.facts(!lines[0]).guard;
        let common = common.filter(|_| lines.iter().all(|&line| self.facts(!line).guard == common));
        self.note(gate, Facts { is_binary, guard: guards.first().copied() });
        self.note(!gate, Facts { is_binary, guard: common.or(is_binary.then_some(!gate)) });
        self.ands.insert(key, gate);
        gate
    }

    pub(crate) fn or(&mut self, lines: &[Line]) -> Line {
        !self.and(&lines.iter().map(|&line| !line).collect::<Operands<Line>>())
    }

    pub(crate) fn xor(&mut self, a: Line, b: Line) -> Line {
        match (a.constant(), b.constant()) {
            (Some(value), _) => b ^ value,
            (_, Some(value)) => a ^ value,
            _ if self.is_shared => *self.xors.entry([a, b]).or_insert_with(|| self.builder.xor(&[a, b])),
            _ => self.builder.xor(&[a, b]),
        }
    }

    /// `select ? high : low`, which is X under an unknown select unless both are 0.
    pub(crate) fn choose(&mut self, select: Line, high: Line, low: Line) -> Line {
        let within = |line: Line, select: Line| match self.choices.get(&line) {
            Some(&[inner, high, _]) if inner == select => high,
            Some(&[inner, _, low]) if inner == !select => low,
            _ => line,
        };
        let (high, low, is_binary) = (within(high, select), within(low, !select), self.is_binary(select));
        if is_binary && high == low {
            return high;
        }
        let ways = [self.and(&[select, high]), self.and(&[!select, low])];
        let chosen = self.or(&ways);
        if is_binary && select.constant().is_none() {
            self.choices.insert(chosen, [select, high, low]);
        }
        chosen
    }
}
