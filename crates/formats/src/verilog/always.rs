//! Flip-flops and latches that are written as `always` blocks.

use super::compile::Compiler;
use super::syntax::{Action, Expr};
use crate::hierarchy::{Bit, Markup, inferred_storage};
use crate::remedies::{not_gate_level, not_synthesizable};
use atpg_sat_netlist::{self as netlist, CellKind, CellType, Logic, Problem, Storage, StorageKind};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A bit, and the level at which it is active.
type Control = (Bit, bool);

/// What a block does to one bit.
enum Decision {
    Keep,
    Take(Bit),
    If(Control, Box<[Decision; 2]>),
}

impl<'a> Compiler<'a, '_> {
    pub(super) fn action_cost(&self, action: &Action) -> Result<usize, Problem> {
        match action {
            Action::Assign { target, value, .. } => self.cost(value, self.width(target)?),
            Action::If(condition, ways) => {
                // The condition is one more pin on each bit below it.
                Ok(self.cost(condition, 0)?
                    + self.action_cost(&ways[0])?
                    + self.action_cost(&ways[1])?
                    + self.targeted(action)?)
            }
            Action::Block(actions) => actions.iter().map(|action| self.action_cost(action)).sum(),
        }
    }

    fn targeted(&self, action: &Action) -> Result<usize, Problem> {
        match action {
            Action::Assign { target, .. } => self.width(target),
            Action::If(_, ways) => Ok(self.targeted(&ways[0])? + self.targeted(&ways[1])?),
            Action::Block(actions) => actions.iter().map(|action| self.targeted(action)).sum(),
        }
    }

    pub(super) fn always(
        &mut self,
        edges: &[(Expr, bool)],
        action: &Action,
        markup: &Option<Rc<Markup<'a>>>,
    ) -> Result<(), Problem> {
        if edges.iter().any(|(signal, _)| self.width(signal) != Ok(1)) {
            return Err(not_gate_level("the edge of a vector"));
        }
        let edges = edges
            .iter()
            .map(|(signal, rises)| self.control(signal).map(|(bit, level)| (bit, level == *rises)))
            .collect::<Result<Vec<Control>, Problem>>()?;
        for (target, decision) in self.decisions(action)? {
            let mut pins = Vec::new();
            let cell = inferred_storage(|cell| Describer { cell, pins: &mut pins }.storage(edges.clone(), &decision));
            let kind = self.typed(cell?);
            let initial = self.initials.get(&target).copied().unwrap_or(Logic::X);
            self.module.add_named_gate(self.line, kind, None, initial, target, &pins);
            self.module.mark_up(markup.clone());
        }
        Ok(())
    }

    fn control(&mut self, condition: &Expr) -> Result<Control, Problem> {
        match condition {
            Expr::Compare(comparison, sides) => self.compare(*comparison, sides),
            Expr::Reduce(CellKind::Nor, inner) => Ok((self.reduce(&CellKind::Or, inner)?, false)),
            Expr::Bitwise(CellKind::Not, inner) if self.width(condition)? == 1 => {
                Ok((self.reduce(&CellKind::Or, &inner[0])?, false))
            }
            _ => Ok((self.reduce(&CellKind::Or, condition)?, true)),
        }
    }

    fn decisions(&mut self, action: &Action) -> Result<BTreeMap<Bit, Decision>, Problem> {
        let mut all = BTreeMap::new();
        match action {
            Action::Assign { target, value, .. } => {
                all.extend(self.assignment(target, value)?.into_iter().map(|(bit, value)| (bit, Decision::Take(value))))
            }
            Action::If(condition, ways) => {
                let control = self.control(condition)?;
                let (mut then, mut otherwise) = (self.decisions(&ways[0])?, self.decisions(&ways[1])?);
                for bit in then.keys().chain(otherwise.keys()).copied().collect::<Vec<Bit>>() {
                    let ways = [&mut then, &mut otherwise].map(|way| way.remove(&bit).unwrap_or(Decision::Keep));
                    all.entry(bit).or_insert_with(|| Decision::If(control, Box::new(ways)));
                }
            }
            Action::Block(actions) => {
                for inner in actions {
                    let decided = self.decisions(inner)?;
                    if decided.keys().any(|bit| all.contains_key(bit)) || (actions.len() > 1 && blocks(inner)) {
                        return Err(not_gate_level("a process whose statements depend on their order"));
                    }
                    all.extend(decided);
                }
            }
        }
        Ok(all)
    }
}

fn blocks(action: &Action) -> bool {
    match action {
        Action::Assign { is_blocking, .. } => *is_blocking,
        Action::If(_, ways) => ways.iter().any(blocks),
        Action::Block(actions) => actions.iter().any(blocks),
    }
}

/// Gives a cell a pin for each bit that a decision reads.
struct Describer<'a> {
    cell: &'a mut CellType,
    pins: &'a mut Vec<Bit>,
}

impl Describer<'_> {
    fn pin(&mut self, role: &str, (bit, level): Control) -> netlist::Expr {
        let earlier = self.cell.inputs.iter().filter(|name| name.starts_with(role)).count();
        self.pins.push(bit);
        self.cell.input(&if earlier == 0 { role.to_owned() } else { format!("{role}{}", earlier + 1) }).active(level)
    }

    fn value(&mut self, decision: &Decision) -> netlist::Expr {
        match decision {
            Decision::Keep => netlist::Expr::State(0),
            Decision::Take(bit) => bit.known().map_or_else(|| self.pin("D", (*bit, true)), netlist::Expr::Constant),
            Decision::If(control, ways) => {
                netlist::Expr::mux(self.pin("E", *control), self.value(&ways[0]), self.value(&ways[1]))
            }
        }
    }

    /// The leading conditions are asynchronous if they are among the edges or, in a latch, have an `else`.
    fn storage(mut self, mut edges: Vec<Control>, mut decision: &Decision) -> Result<Storage, Problem> {
        use netlist::Expr::{And, Constant, Or};
        let is_latch = edges.is_empty();
        let (mut controls, mut when_both): ([Vec<netlist::Expr>; 2], _) = (Default::default(), None);
        while let Decision::If(control, ways) = decision
            && let Decision::Take(value) = ways[0]
            && if is_latch { !matches!(ways[1], Decision::Keep) } else { edges.len() > 1 && edges.contains(control) }
        {
            edges.retain(|edge| edge != control);
            let active = self.pin(if value == Bit::ONE { "S" } else { "R" }, *control);
            match self.value(&ways[0]) {
                Constant(level) => {
                    when_both.get_or_insert(level);
                    controls[usize::from(level)].push(active);
                }
                loaded => [false, true].into_iter().for_each(|level| {
                    controls[usize::from(level)].push(And(vec![active.clone(), loaded.clone().active(level)]))
                }),
            }
            decision = &ways[1];
        }
        let (kind, clock, next) = match (&edges[..], decision) {
            (&[clock], _) => (StorageKind::FlipFlop, self.pin("C", clock), self.value(decision)),
            ([], Decision::If(enable, ways)) if matches!(**ways, [Decision::Take(_), Decision::Keep]) => {
                (StorageKind::Latch, self.pin("E", *enable), self.value(&ways[0]))
            }
            ([], _) => return Err(not_gate_level("a combinational process")),
            _ => return Err(not_synthesizable("a process with several clocks")),
        };
        let [clear, preset] = controls.map(|mut all| if all.len() > 1 { Some(Or(all)) } else { all.pop() });
        let wins = Logic::from(when_both.unwrap_or(false));
        Ok(Storage { clear, preset, when_both: [wins, !wins], ..Storage::new(kind, clock, next) })
    }
}
