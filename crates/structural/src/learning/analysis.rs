//! Learning a clause from a conflict, at the first unique implication point.

use super::graph::{Gate, Graph, Reason, Signal, Var};
use super::implication::Conflict;

#[derive(Debug, Default)]
pub(super) struct Analyzer {
    clause: Vec<Signal>,
    marked: Vec<Var>,
    /// Marked variables of the conflict's level that are not yet resolved.
    unresolved: usize,
}

impl Conflict {
    /// The level at which its last variable got a value.
    pub(super) fn level(self, graph: &Graph) -> u32 {
        let level = |var: Var| graph.vars[var].level;
        match self {
            Self::Pair(a, b) => level(a).max(level(b)),
            Self::Span(span) => graph.top_level(span),
        }
    }
}

impl Analyzer {
    /// The clause to learn from a conflict of the current level. Only its first signal is of that
    /// level, and its second is of the next highest.
    pub(super) fn analyze(&mut self, graph: &mut Graph, conflict: Conflict) -> &[Signal] {
        self.mark_conflict(graph, conflict);
        for position in (0..graph.trail.len()).rev() {
            let signal = graph.trail[position];
            if graph.vars[signal.var()].seen && graph.vars[signal.var()].level == graph.level {
                self.unresolved -= 1;
                if self.unresolved == 0 {
                    self.clause[0] = !signal;
                    break;
                }
                self.mark_all(graph, graph.vars[signal.var()].reason);
            }
        }
        self.shorten(graph);
        self.marked.drain(..).for_each(|var| graph.vars[var].seen = false);
        if let Some(latest) =
            (1..self.clause.len()).max_by_key(|&position| graph.vars[self.clause[position].var()].level)
        {
            self.clause.swap(1, latest);
        }
        &self.clause
    }

    /// The given variables from which a conflict of level 1 follows.
    pub(super) fn given_causes(&mut self, graph: &mut Graph, conflict: Conflict) -> Vec<Var> {
        self.mark_conflict(graph, conflict);
        let mut next = 0;
        while let Some(&var) = self.marked.get(next) {
            self.mark_all(graph, graph.vars[var].reason);
            next += 1;
        }
        self.unresolved = 0;
        self.marked.iter().for_each(|&var| graph.vars[var].seen = false);
        self.marked
            .drain(..)
            .filter(|&var| graph.vars[var].gate == Gate::Given || graph.vars[var].is_reopened)
            .collect()
    }

    fn mark_conflict(&mut self, graph: &mut Graph, conflict: Conflict) {
        self.clause.clear();
        self.clause.push(Signal::TRUE);
        match conflict {
            Conflict::Pair(a, b) => [a, b].into_iter().for_each(|var| self.mark(graph, var)),
            Conflict::Span(span) => self.mark_all(graph, Reason::Span(span)),
        }
    }

    #[inline(always)]
    fn mark_all(&mut self, graph: &mut Graph, reason: Reason) {
        match reason {
            Reason::Chosen => {}
            Reason::Var(var) => self.mark(graph, var),
            Reason::Span(span) => span.range().for_each(|position| self.mark(graph, graph.signals[position].var())),
        }
    }

    #[inline(always)]
    fn mark(&mut self, graph: &mut Graph, var: Var) {
        let record = &mut graph.vars[var];
        if record.seen || record.level == 0 {
            return;
        }
        record.seen = true;
        self.marked.push(var);
        if record.level == graph.level {
            self.unresolved += 1;
        } else {
            self.clause.push(!graph.holding(var));
        }
    }

    /// Drops each signal that the clause's others imply in one step.
    fn shorten(&mut self, graph: &Graph) {
        let covered = |var: Var| graph.vars[var].seen || graph.vars[var].level == 0;
        let first = self.clause[0];
        self.clause.retain(|&signal| {
            signal == first
                || match graph.vars[signal.var()].reason {
                    Reason::Chosen => true,
                    Reason::Var(var) => !covered(var),
                    Reason::Span(span) => !graph.signals[span.range()].iter().all(|other| covered(other.var())),
                }
        });
    }
}
