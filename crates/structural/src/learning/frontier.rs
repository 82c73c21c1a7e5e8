//! The justification frontier: the values that a test needs and the inputs do not give yet.
//!
//! A required value is justified by requiring enough of its fanins. When none is left open, the
//! required inputs give every objective by three-valued simulation, whatever else was assigned.

use super::graph::{Gate, Graph, Signal, Var};

/// The frontier's state at a decision.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Checkpoint {
    required: usize,
    open: usize,
    closed: usize,
    fork: Option<Var>,
}

#[derive(Debug, Default)]
pub(super) struct Frontier {
    required: Vec<Var>,
    /// How many of `required` have been looked at.
    visited: usize,
    /// Required gates that needed a choice when they were looked at.
    open: Vec<Var>,
    /// How many of `open` have been justified since.
    closed: usize,
    /// The stem at which the effect's path ends so far. It comes before all other open gates,
    /// since a path's side inputs rule out many of their choices.
    fork: Option<Var>,
}

impl Frontier {
    pub(super) fn required(&self) -> &[Var] {
        &self.required
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        Checkpoint { required: self.required.len(), open: self.open.len(), closed: self.closed, fork: self.fork }
    }

    pub(super) fn restore(&mut self, graph: &mut Graph, to: Checkpoint) {
        self.required.drain(to.required..).for_each(|var| graph.vars[var].required = false);
        self.open.truncate(to.open);
        (self.visited, self.closed, self.fork) = (to.required, to.closed, to.fork);
    }

    #[inline(always)]
    pub(super) fn require(&mut self, graph: &mut Graph, var: Var) {
        if !std::mem::replace(&mut graph.vars[var].required, true) {
            self.required.push(var);
        }
    }

    /// The next signal to try as 1, or `None` if all is justified. Implication must be complete.
    pub(super) fn next_choice(&mut self, graph: &mut Graph) -> Option<Signal> {
        loop {
            while let Some(&var) = self.required.get(self.visited) {
                self.visited += 1;
                if self.justify(graph, var) {
                    continue;
                }
                if graph.vars[var].is_dead_end && self.fork.is_none() {
                    self.fork = Some(var);
                } else {
                    self.open.push(var);
                }
            }
            let gate = self.fork.or(self.open.get(self.closed).copied())?;
            if !self.justify(graph, gate) {
                return Some(easiest(graph, gate));
            }
            if self.fork.take().is_none() {
                self.closed += 1;
            }
        }
    }

    /// Requires the fanins that give a variable its value, if they have the values for that.
    #[inline(always)]
    fn justify(&mut self, graph: &mut Graph, var: Var) -> bool {
        let record = &graph.vars[var];
        let needs_all = match record.gate {
            Gate::And => graph.value(var.into()) == Some(true),
            Gate::Xor if graph.value(graph.pins(var)[0]).is_none() => return false,
            Gate::Xor => true,
            Gate::Free | Gate::Given | Gate::Folded | Gate::FoldedPath => return true,
        };
        if needs_all {
            for position in record.span.range().skip(1) {
                self.require(graph, graph.signals[position].var());
            }
            return true;
        }
        let mut best: Option<Signal> = None;
        for &low in graph.pins(var).iter().filter(|&&low| graph.value(low) == Some(true)) {
            if graph.vars[low.var()].required {
                return true;
            }
            if best.is_none_or(|best| graph.cost(low) < graph.cost(best)) {
                best = Some(low);
            }
        }
        best.inspect(|low| self.require(graph, low.var())).is_some()
    }
}

/// The cheapest way to justify an open gate.
fn easiest(graph: &Graph, gate: Var) -> Signal {
    let pins = graph.pins(gate);
    if graph.vars[gate].gate == Gate::Xor {
        let (a, b) = (pins[0], pins[1] ^ (graph.value(gate.into()) == Some(true)));
        return a ^ (graph.cost(!a) + graph.cost(!b) < graph.cost(a) + graph.cost(b));
    }
    let open = pins.iter().copied().filter(|&low| graph.value(low).is_none());
    open.min_by(|&a, &b| graph.cost(a).total_cmp(&graph.cost(b))).expect("implication leaves an open gate an open pin")
}
