//! Implication through the unfolded gates and the learned clauses.
//!
//! A gate is looked at afresh whenever one of its variables gets a value, so it may be unfolded at
//! any time. What it could have implied earlier is then found late, but at its true level.

use super::graph::{Gate, Graph, Reason, Signal, Span, Var, Variable};
use super::unfold::Unfolder;
use std::ops::Range;

/// Values that cannot hold together.
#[derive(Clone, Copy, Debug)]
pub(super) enum Conflict {
    Pair(Var, Var),
    Span(Span),
}

#[derive(Clone, Copy, Debug)]
struct Watch {
    clause: Span,
    /// A signal of the clause. While it is 1, the clause need not be read.
    blocker: Signal,
}

#[derive(Debug, Default)]
pub(super) struct Implier {
    /// How much of the trail has been followed.
    head: usize,
    /// For each signal, the learned clauses that have it among their first two.
    watches: Vec<Vec<Watch>>,
    /// No list from here on holds anything.
    watched: usize,
    /// How many assignments it has ever followed.
    pub(super) work: u64,
}

impl Implier {
    pub(super) fn clear(&mut self) {
        self.watches[..self.watched].iter_mut().for_each(Vec::clear);
        (self.head, self.watched) = (0, 0);
    }

    /// Notes that the trail has changed from this length on.
    pub(super) fn rewind(&mut self, length: usize) {
        self.head = self.head.min(length);
    }

    /// Stores a clause whose first signal is open and whose second was the last to become 0, and
    /// assigns the first.
    pub(super) fn learn(&mut self, graph: &mut Graph, signals: &[Signal]) {
        let clause = self.store(graph, signals);
        graph.assign(signals[0], Reason::Span(clause));
    }

    fn store(&mut self, graph: &mut Graph, signals: &[Signal]) -> Span {
        let start = graph.signals.len() as u32;
        graph.signals.extend(signals);
        let clause = Span { start, end: graph.signals.len() as u32 };
        if let [first, second, ..] = *signals {
            self.watched = 2 * graph.vars.len();
            if self.watches.len() < self.watched {
                self.watches.resize_with(self.watched, Vec::new);
            }
            self.watches[first.index()].push(Watch { clause, blocker: second });
            self.watches[second.index()].push(Watch { clause, blocker: first });
        }
        clause
    }

    pub(super) fn propagate(&mut self, graph: &mut Graph, unfolder: &mut Unfolder) -> Result<(), Conflict> {
        while let Some(&signal) = graph.trail.get(self.head) {
            self.head += 1;
            self.work += 1;
            let var = signal.var();
            let Variable { gate, first_reader, .. } = graph.vars[var];
            if gate == Gate::Folded || (gate == Gate::FoldedPath && !signal.is_inverted()) {
                unfolder.unfold(graph, var);
            }
            check(graph, var)?;
            let mut link = first_reader;
            while link != 0 {
                let reader = graph.readers[link as usize];
                let output = Signal::from(reader.gate);
                match graph.value(output) {
                    None if reader.low == signal => graph.assign(!output, Reason::Var(var)),
                    Some(true) if reader.low == signal => return Err(Conflict::Pair(reader.gate, var)),
                    Some(false) if reader.low == signal => {}
                    Some(true) if reader.low == !signal => {}
                    _ if reader.low == !signal => check_and(graph, reader.gate, graph.vars[reader.gate].span)?,
                    _ => check_xor(graph, graph.vars[reader.gate].span)?,
                }
                link = reader.next;
            }
            while let Some(clause) = graph.unwatched.pop() {
                self.store(graph, &clause);
            }
            if signal.index() < self.watched && !self.watches[(!signal).index()].is_empty() {
                self.visit_clauses(graph, !signal)?;
            }
        }
        Ok(())
    }

    fn visit_clauses(&mut self, graph: &mut Graph, falsified: Signal) -> Result<(), Conflict> {
        let mut list = std::mem::take(&mut self.watches[falsified.index()]);
        let mut result = Ok(());
        list.retain_mut(|watch| {
            if result.is_err() || graph.value(watch.blocker) == Some(true) {
                return true;
            }
            let Range { start, end } = watch.clause.range();
            if graph.signals[start] == falsified {
                graph.signals.swap(start, start + 1);
            }
            let other = graph.signals[start];
            watch.blocker = other;
            if graph.value(other) == Some(true) {
                return true;
            }
            if let Some(open) = (start + 2..end).find(|&position| graph.value(graph.signals[position]) != Some(false)) {
                graph.signals.swap(start + 1, open);
                self.watches[graph.signals[start + 1].index()].push(*watch);
                return false;
            }
            match graph.value(other) {
                None => graph.assign(other, Reason::Span(watch.clause)),
                Some(_) => result = Err(Conflict::Span(watch.clause)),
            }
            true
        });
        self.watches[falsified.index()] = list;
        result
    }
}

/// Assigns what one gate implies.
#[inline(always)]
pub(super) fn check(graph: &mut Graph, var: Var) -> Result<(), Conflict> {
    let Variable { gate, span, .. } = graph.vars[var];
    match gate {
        Gate::And if graph.value(var.into()) == Some(true) => imply_fanins(graph, var, span),
        Gate::And => check_and(graph, var, span),
        Gate::Xor => check_xor(graph, span),
        Gate::Folded | Gate::FoldedPath | Gate::Free | Gate::Given => Ok(()),
    }
}

#[inline(always)]
fn imply_fanins(graph: &mut Graph, var: Var, span: Span) -> Result<(), Conflict> {
    for position in span.range().skip(1) {
        let fanin = !graph.signals[position];
        match graph.value(fanin) {
            None => graph.assign(fanin, Reason::Var(var)),
            Some(false) => return Err(Conflict::Pair(var, fanin.var())),
            Some(true) => {}
        }
    }
    Ok(())
}

/// For an AND whose output is 0 or open.
#[inline(always)]
fn check_and(graph: &mut Graph, var: Var, span: Span) -> Result<(), Conflict> {
    let output = Signal::from(var);
    let is_open = graph.value(output).is_none();
    let (mut open, mut last_open) = (u32::from(is_open), output);
    for &low in &graph.signals[span.start as usize + 1..span.end as usize] {
        match graph.value(low) {
            Some(true) => {
                if is_open {
                    graph.assign(!output, Reason::Var(low.var()));
                }
                return Ok(());
            }
            None => (open, last_open) = (open + 1, low),
            Some(false) => {}
        }
    }
    match open {
        0 => return Err(Conflict::Span(span)),
        1 => graph.assign(last_open, Reason::Span(span)),
        _ => {}
    }
    Ok(())
}

fn check_xor(graph: &mut Graph, span: Span) -> Result<(), Conflict> {
    let (mut parity, mut open) = (false, None);
    for &signal in &graph.signals[span.range()] {
        match graph.value(signal) {
            Some(value) => parity ^= value,
            None if open.is_some() => return Ok(()),
            None => open = Some(signal),
        }
    }
    match open {
        Some(signal) => graph.assign(signal ^ !parity, Reason::Span(span)),
        None if parity => return Err(Conflict::Span(span)),
        None => {}
    }
    Ok(())
}
