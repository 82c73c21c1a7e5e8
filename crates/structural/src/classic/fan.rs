//! FAN: implication both ways, unique sensitization, and decisions on head lines and on the fanout
//! stems at which a multiple backtrace finds its objectives at odds.

use super::context::{Choice, Context, Step, Strategy};
use super::lines::{Conflict, FAULTY, GOOD, Lines, Link, Machines, Rules};
use super::podem::{Objective, passing};
use atpg_sat_model::{Lit, NodeId, Op};
use index_vec::{IndexVec, index_vec};

pub(super) struct Fan {
    /// The lines that only a tree of inputs feeds. Any value can be justified there, so that waits
    /// until the end. A head line is the last of them.
    is_free: IndexVec<NodeId, bool>,
    /// How many objectives want each line at 1 and at 0, in each machine.
    requests: IndexVec<NodeId, [[f32; 2]; 2]>,
    /// A bit for each line with a request, and the number of words that may hold one.
    requested: Vec<u64>,
    words: usize,
    /// The head lines that the last backtrace reached, the most wanted last, and what it was for.
    heads: Vec<(f32, Lit)>,
    aim: (u64, Option<NodeId>),
}

impl Rules for Fan {}

/// How one start of the search decides. They take turns.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    /// As published.
    Stems,
    /// The side inputs of the frontier come first, which soon shows if every path is blocked.
    SidesFirst,
    /// No stem is decided, since in arithmetic its value is hard to justify.
    HeadsOnly,
}

impl Start {
    const TURNS: [Self; 6] =
        [Self::Stems, Self::SidesFirst, Self::HeadsOnly, Self::SidesFirst, Self::HeadsOnly, Self::HeadsOnly];

    fn of(at: &Context<Fan>) -> Self {
        Self::TURNS[at.restarts as usize % Self::TURNS.len()]
    }
}

impl Fan {
    fn is_bound(&self, lines: &Lines<Self>, line: NodeId) -> bool {
        !self.is_free[line] || lines.states[line].link != Link::Same
    }

    fn request(&mut self, lines: &Lines<Self>, lit: Lit, machine: Machines, count: f32) {
        let (state, requests) = (lines.states[lit.node()], &mut self.requests[lit.node()]);
        let is_faulty = machine == FAULTY && state.link == Link::Unknown;
        let is_zero = lit.is_inverted() != (machine == FAULTY && state.link == Link::Opposite);
        if count > 0.0 {
            let index = lit.node().index();
            self.requested[index / 64] |= 1 << (index % 64);
            self.words = self.words.max(index / 64 + 1);
            requests[usize::from(is_faulty)][usize::from(is_zero)] += count;
        }
    }

    /// Takes the requested line that is nearest the outputs.
    fn last_requested(&mut self) -> Option<NodeId> {
        self.words = self.requested[..self.words].iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
        let word = self.requested[..self.words].last_mut()?;
        let bit = word.ilog2();
        *word ^= 1 << bit;
        Some(NodeId::new(64 * (self.words - 1) + bit as usize))
    }

    /// Hands a gate's requests on: those for 1 to all of an AND's open inputs, and those for 0 to the easiest.
    fn hand_on(&mut self, lines: &Lines<Self>, gate: NodeId, machine: Machines, [ones, zeros]: [f32; 2]) {
        let (node, pins, cost) = (lines.model.node(gate), lines.pins(gate), |lit: Lit| lines.costs.control(lit));
        let open =
            node.fanins().iter().zip(pins).filter(|(_, pin)| pin.known() & machine == 0).map(|(&fanin, _)| fanin);
        if node.op() == Op::And {
            open.clone().for_each(|fanin| self.request(lines, fanin, machine, ones));
            let easiest = open.min_by(|&a, &b| cost(!a).total_cmp(&cost(!b)));
            return easiest.into_iter().for_each(|fanin| self.request(lines, !fanin, machine, zeros));
        }
        let &[a, b] = node.fanins() else { return };
        for (is_one, count) in [(true, ones), (false, zeros)] {
            // The output has that value where both of these are 1, or both 0.
            let pair = [a, b ^ is_one];
            let known = (0..2).find(|&pin| pins[pin].known() & machine != 0);
            let are_zero = match known {
                Some(pin) => (pins[pin].zero & machine != 0) != (pin == 1 && is_one),
                None => cost(!pair[0]) + cost(!pair[1]) < cost(pair[0]) + cost(pair[1]),
            };
            (0..2)
                .filter(|&pin| pins[pin].known() & machine == 0)
                .for_each(|pin| self.request(lines, pair[pin] ^ are_zero, machine, count));
        }
    }

    /// Traces all objectives back at once. Gives a stem that is wanted at both values, or else leaves the head lines.
    fn multiple_backtrace(&mut self, lines: &Lines<Self>, at_stems: bool) -> Option<Lit> {
        self.heads.clear();
        let mut stem = None;
        while let Some(node) = self.last_requested() {
            let [good @ [ones, zeros], faulty] = std::mem::take(&mut self.requests[node]);
            let (wanted, is_open) = (Lit::new(node, zeros > ones), lines.value(node.into()).known() & GOOD == 0);
            if stem.is_some() {
                continue;
            } else if self.is_free[node] && is_open {
                self.heads.push((ones.max(zeros), wanted));
            } else if at_stems && ones > 0.0 && zeros > 0.0 && lines.is_decidable(node) {
                stem = Some(wanted);
            } else {
                let machines = [(GOOD, good), (FAULTY, faulty)].into_iter().filter(|(_, counts)| *counts != [0.0; 2]);
                machines.for_each(|(machine, counts)| self.hand_on(lines, node, machine, counts));
            }
        }
        self.heads.sort_by(|a, b| a.0.total_cmp(&b.0));
        stem.inspect(|_| self.heads.clear())
    }

    fn next_head(&mut self, lines: &Lines<Self>) -> Option<Lit> {
        std::iter::from_fn(|| self.heads.pop())
            .map(|(_, head)| head)
            .find(|&head| lines.value(head).known() & GOOD == 0)
    }

    /// The line to decide for the sake of a frontier gate and the unjustified bound lines.
    fn final_objective(&mut self, at: &Context<Self>, gate: Option<NodeId>) -> Option<Lit> {
        let lines = &at.lines;
        if std::mem::replace(&mut self.aim, (at.backtracks, gate)) == (at.backtracks, gate)
            && let Some(head) = self.next_head(lines)
        {
            return Some(head);
        }
        for &line in at.unjustified() {
            let (open, value) = (lines.unjustified(line), lines.value(line.into()));
            if !self.is_bound(lines, line) {
                continue;
            }
            for machine in [GOOD, FAULTY].into_iter().filter(|machine| open & machine != 0) {
                self.request(lines, Lit::new(line, value.zero & machine != 0), machine, 1.0);
            }
        }
        if let Some(Objective { lit, machine }) = gate.map(|gate| passing(lines, gate)) {
            self.request(lines, lit, machine, 1.0);
        }
        self.multiple_backtrace(lines, Start::of(at) != Start::HeadsOnly).or_else(|| self.next_head(lines))
    }

    /// An input of a free line that will do for its value.
    fn justify_free(lines: &Lines<Self>, line: NodeId) -> Option<Lit> {
        let open = lines.model.node(line).fanins().iter().filter(|&&fanin| lines.value(fanin).known() & GOOD == 0);
        open.map(|&fanin| !fanin).min_by(|&a, &b| lines.costs.control(a).total_cmp(&lines.costs.control(b)))
    }
}

impl Strategy for Fan {
    type Rules = Self;

    fn new(lines: &Lines<Self>) -> Self {
        let mut is_free: IndexVec<NodeId, bool> = IndexVec::new();
        for node in lines.model.nodes() {
            let is_fanout_free = |fanin: &Lit| is_free[fanin.node()] && lines.reader_range(fanin.node()).len() == 1;
            is_free.push(
                node.op() == Op::Input || (!node.fanins().is_empty() && node.fanins().iter().all(is_fanout_free)),
            );
        }
        let requests = index_vec![[[0.0; 2]; 2]; is_free.len()];
        let requested = vec![0; is_free.len().div_ceil(64)];
        Self { is_free, requests, requested, words: 0, heads: Vec::new(), aim: (0, None) }
    }

    fn start(&mut self, at: &mut Context<Self>) -> Result<(), Conflict> {
        self.heads.clear();
        at.needs.iter().try_for_each(|&need| at.lines.assign(need, GOOD))
    }

    fn next(&mut self, at: &mut Context<Self>) -> Step {
        let mut gate = None;
        if at.paths.find_frontier(&at.lines, None).is_none() {
            gate = at.paths.easiest(&at.lines);
            if let Some(step) = gate.map_or(Some(Step::Blocked), |_| at.sensitize()) {
                return step;
            }
        }
        at.update_unjustified();
        let lines = &at.lines;
        let choice = if gate.is_some() || at.unjustified().iter().any(|&line| self.is_bound(lines, line)) {
            let sides = gate
                .filter(|_| Start::of(at) == Start::SidesFirst)
                .map_or(&[][..], |gate| lines.model.node(gate).fanins());
            let side = sides.iter().copied().find(|side| lines.is_decidable(side.node()));
            let failed = side.or_else(|| at.most_failed(|line| lines.is_decidable(line)));
            failed.or_else(|| self.final_objective(at, gate)).or_else(|| at.any_open_input())
        } else if let Some(&line) = at.unjustified().last() {
            Self::justify_free(lines, line)
        } else {
            return Step::Done;
        };
        choice.map_or(Step::Blocked, |lit| Step::Decide(Choice::Set(lit, GOOD), lit.node()))
    }
}
