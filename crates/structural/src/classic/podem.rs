//! PODEM: decide inputs only, and imply forwards only.

use super::context::{Choice, Context, Step, Strategy};
use super::lines::{Conflict, FAULTY, GOOD, Lines, Machines, Rules};
use atpg_sat_model::{Lit, NodeId, Op};

pub(super) struct Podem {
    has_all_needs: bool,
}

impl Rules for Podem {}

/// A literal to make 1 in one of the two machines.
#[derive(Clone, Copy)]
pub(super) struct Objective {
    pub(super) lit: Lit,
    pub(super) machine: Machines,
}

/// What would carry the effect through a frontier gate.
pub(super) fn passing<R: Rules>(lines: &Lines<R>, gate: NodeId) -> Objective {
    let machine = if lines.value(gate.into()).known() & GOOD == 0 { GOOD } else { FAULTY };
    let passes = lines.model.node(gate).op() == Op::And && !lines.states[gate].is_site;
    Objective { lit: if passes { gate.into() } else { lines.easier(gate.into()) }, machine }
}

/// Walks back through unknown lines: by the hardest where all are needed, and by the easiest
/// where one will do. It fails where it meets a source of X.
fn backtrace(lines: &Lines<Podem>, Objective { mut lit, machine }: Objective) -> Option<Lit> {
    let by_cost = |a: &Lit, b: &Lit| lines.costs.control(*a).total_cmp(&lines.costs.control(*b));
    loop {
        let (node, pins) = (lines.model.node(lit.node()), lines.pins(lit.node()));
        let open =
            node.fanins().iter().zip(pins).filter(|(_, pin)| pin.known() & machine == 0).map(|(&fanin, _)| fanin);
        lit = match node.op() {
            Op::Input => return Some(lit),
            Op::Held(_) | Op::Unknown => return None,
            Op::And if lit.is_inverted() => open.map(|fanin| !fanin).min_by(by_cost)?,
            Op::And => open.max_by(by_cost)?,
            Op::Xor => match (0..2).find(|&pin| pins[pin].known() & machine != 0) {
                Some(side) => node.fanins()[1 - side] ^ ((pins[side].one & machine != 0) != lit.is_inverted()),
                None => lines.easier(node.fanins()[0]),
            },
        };
    }
}

/// Adds the values that follow from the necessary ones to them. This is done once, before any
/// decision, and only for a fault that the first start has not settled.
fn imply_needs(at: &mut Context<Podem>) -> Result<(), Conflict> {
    let (mark, lines) = (at.lines.trail.len(), &mut at.lines);
    lines.is_backward = true;
    let result = at.needs.iter().try_for_each(|&need| lines.assign(need, GOOD)).and_then(|()| lines.propagate());
    let is_need = |&node: &NodeId| lines.unjustified(node) & GOOD != 0 || lines.model.node(node).op() == Op::Input;
    let nodes = lines.trail[mark..].iter().map(|&(node, _)| node).filter(is_need);
    at.needs.extend(nodes.map(|node| Lit::new(node, lines.value(node.into()).zero & GOOD != 0)));
    lines.undo(mark);
    lines.is_backward = false;
    result
}

impl Strategy for Podem {
    type Rules = Self;

    const DECIDES_INNER_LINES: bool = false;

    fn new(_: &Lines<Self>) -> Self {
        Self { has_all_needs: false }
    }

    fn start(&mut self, at: &mut Context<Self>) -> Result<(), Conflict> {
        (self.has_all_needs, at.lines.is_backward) = (false, false);
        Ok(())
    }

    fn next(&mut self, at: &mut Context<Self>) -> Step {
        if at.restarts > 0 && !std::mem::replace(&mut self.has_all_needs, true) && imply_needs(at).is_err() {
            return Step::Blocked;
        }
        let lines = &at.lines;
        if at.needs.iter().any(|&need| lines.value(need).zero & GOOD != 0) {
            return Step::Blocked;
        }
        let need = at
            .needs
            .iter()
            .find(|&&need| lines.value(need).one & GOOD == 0)
            .map(|&lit| Objective { lit, machine: GOOD });
        let objective = match (at.paths.find_frontier(lines, None), need) {
            (Some(_), None) => return Step::Done,
            (Some(_), Some(need)) => need,
            (None, _) => match at.paths.easiest(lines) {
                Some(gate) => need.unwrap_or(passing(lines, gate)),
                None => return Step::Blocked,
            },
        };
        // Of the starts, every other one decides first the inputs that have failed.
        let failed = at.most_failed(|input| at.restarts % 2 == 1 && lines.value(input.into()).known() & GOOD == 0);
        let input = failed.or_else(|| backtrace(lines, objective)).or_else(|| at.any_open_input());
        input.map_or(Step::Blocked, |input| Step::Decide(Choice::Set(input, GOOD), input.node()))
    }
}
