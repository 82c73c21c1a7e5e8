//! The D-algorithm: D-drives carry the effect to an output, and C-drives justify the lines that this took.
//!
//! A choice that has failed leaves its default, the inverse, where the value system can say that.
//! Elsewhere it leaves a ban, so that it is not tried again.

use super::context::{Choice, Context, Step, Strategy};
use super::lines::{BOTH, Conflict, FAULTY, GOOD, Lines, Link, Machines};
use super::systems::System;
use super::tuning::PATH_FIRST_PERIOD;
use atpg_sat_model::{Lit, NodeId, Op, Origin};
use std::marker::PhantomData;

pub(super) struct DAlgorithm<S>(PhantomData<S>);

/// A line's bans are a bit for each literal and set of machines, where the empty set stands for a
/// drive. Above them are the pins that carried the effect when a drive failed.
const DRIVES: u16 = 0b11;
const PINS_SHIFT: u16 = 8;

fn ban(lit: Lit, machines: Machines) -> u16 {
    1 << (2 * machines + u8::from(lit.is_inverted()))
}

fn effect_pins<S: System>(lines: &Lines<S>, gate: NodeId) -> u16 {
    lines.pins(gate).iter().rev().fold(0, |pins, pin| pins << 1 | u16::from(pin.differs()))
}

/// With several paths, a gate that could not be driven gets another chance when a further one reaches it.
fn drive_bans<S: System>(lines: &Lines<S>, gate: NodeId) -> u16 {
    let bans = lines.states[gate].bans;
    if S::SINGLE_PATH || bans >> PINS_SHIFT == effect_pins(lines, gate) { bans & DRIVES } else { 0 }
}

/// The first way of driving a frontier gate that is still open.
fn drive_of<S: System>(lines: &Lines<S>, gate: NodeId) -> Option<Choice> {
    let (pins, node, mut lit) = (lines.pins(gate), lines.model.node(gate), lines.easier(gate.into()));
    if let (Op::Xor, Some(effect)) = (node.op(), pins[..2].iter().position(|pin| pin.differs())) {
        let side = lines.easier(node.fanins()[1 - effect]) != node.fanins()[1 - effect];
        lit = Lit::new(gate, (pins[effect].one == GOOD) != side);
    }
    let given = lines.evaluate(gate, &pins);
    let is_possible = |&lit: &Lit| {
        let (known, [one, zero]) =
            (lines.value(lit), if lit.is_inverted() { [given.zero, given.one] } else { [given.one, given.zero] });
        (known.zero | zero) & GOOD == 0 && (known.one | one) & FAULTY == 0 && drive_bans(lines, gate) & ban(lit, 0) == 0
    };
    [lit, !lit].into_iter().find(is_possible).map(Choice::Drive)
}

/// The cheapest of these literals that may still be made 1.
fn cheapest<S: System>(lines: &Lines<S>, literals: impl Iterator<Item = Lit>, machines: Machines) -> Option<Choice> {
    let is_possible = |&lit: &Lit| {
        let value = lines.value(lit);
        value.zero & machines == 0
            && value.one & machines != machines
            && lines.states[lit.node()].bans & ban(lit, machines) == 0
    };
    let cost = |lit: &Lit| lines.costs.control(*lit);
    literals.filter(is_possible).min_by(|a, b| cost(a).total_cmp(&cost(b))).map(|lit| Choice::Set(lit, machines))
}

impl<S: System> DAlgorithm<S> {
    /// Drives the easiest gate of the frontier from which an output can still be reached.
    fn d_drive(at: &mut Context<S>) -> Step {
        let lines = &at.lines;
        let is_open = |node: NodeId| !S::SINGLE_PATH || lines.states[node].bans & DRIVES != DRIVES;
        at.paths.frontier.sort_by(|&a, &b| at.activity[b].total_cmp(&at.activity[a]));
        for position in 0..at.paths.frontier.len() {
            let gate = at.paths.frontier[position];
            if let Some(choice) = drive_of(lines, gate).filter(|_| at.paths.has_x_path(lines, gate, is_open)) {
                return Step::Decide(choice, gate);
            }
        }
        Step::Blocked
    }

    /// Gives an unjustified gate one more input.
    fn c_drive(at: &mut Context<S>, gate: NodeId) -> Step {
        let (lines, node) = (&at.lines, at.lines.model.node(gate));
        let (open, pins) = (lines.unjustified(gate), lines.pins(gate));
        let choose = |&machines: &Machines| {
            let mut unknown = node
                .fanins()
                .iter()
                .zip(pins)
                .filter(|(_, pin)| pin.known() & machines != machines)
                .map(|(&fanin, _)| fanin);
            match node.op() {
                Op::Xor => {
                    let cost = |lit: &Lit| lines.costs.control(lines.easier(*lit));
                    let input = unknown.min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
                    cheapest(lines, [input, !input].into_iter(), machines)
                }
                _ if lines.value(gate.into()).zero & open & machines != 0 => {
                    cheapest(lines, unknown.map(|fanin| !fanin), machines)
                }
                _ => cheapest(lines, unknown.next().into_iter(), machines),
            }
        };
        match S::c_drives(open).iter().find_map(choose) {
            Some(choice) => Step::Decide(choice, gate),
            None => Self::further_path(at, node.fanins(), gate),
        }
    }

    /// Where no value that both machines share will do, a further path may: D and its inverse
    /// make an AND 0. So a frontier gate behind these lines is driven.
    fn further_path(at: &mut Context<S>, roots: &[Lit], purpose: NodeId) -> Step {
        if S::SINGLE_PATH {
            return Step::Blocked;
        }
        let lines = &at.lines;
        let drive = |gate: NodeId| {
            drive_of(lines, gate).filter(|_| effect_pins(lines, gate) != 0 || lines.states[gate].is_site)
        };
        let found = at.paths.find_behind(lines, roots.iter().map(|root| root.node()), |gate| drive(gate).is_some());
        found.and_then(drive).map_or(Step::Blocked, |choice| Step::Decide(choice, purpose))
    }
}

impl<S: System> Strategy for DAlgorithm<S> {
    type Rules = S;

    fn new(_: &Lines<S>) -> Self {
        Self(PhantomData)
    }

    fn start(&mut self, at: &mut Context<S>) -> Result<(), Conflict> {
        at.needs.iter().try_for_each(|&need| at.lines.demand(need, GOOD))
    }

    fn next(&mut self, at: &mut Context<S>) -> Step {
        let seen = at.paths.find_frontier(&at.lines, at.tip);
        if let Some(step) = seen.is_none().then(|| at.sensitize()).flatten() {
            return step;
        }
        at.update_unjustified();
        // The gate that has failed most, and otherwise the one nearest the outputs.
        let hardest =
            at.unjustified().iter().copied().max_by(|&a, &b| at.activity[a].total_cmp(&at.activity[b]).then(a.cmp(&b)));
        let Some(output) = seen else {
            let comes_first = |gate: NodeId, driven: NodeId, at: &Context<S>| {
                !at.restarts.is_multiple_of(PATH_FIRST_PERIOD) || at.activity[gate] > at.activity[driven]
            };
            return match (Self::d_drive(at), hardest) {
                (Step::Decide(_, driven), Some(gate)) if comes_first(gate, driven, at) => Self::c_drive(at, gate),
                (drive, _) => drive,
            };
        };
        if S::SINGLE_PATH {
            at.tip = Some(output);
        }
        if let Some(gate) = hardest {
            return Self::c_drive(at, gate);
        }
        let is_unknown = |lit: &Lit| at.lines.value(*lit).known() & GOOD == 0;
        if is_unknown(&output.into()) {
            // A difference is a test only once its value is justified.
            return cheapest(&at.lines, [output.into(), !Lit::from(output)].into_iter(), GOOD)
                .map_or(Step::Blocked, |choice| Step::Decide(choice, output));
        }
        // With five values, a constraint that the effect may reach is still to be met.
        match at.needs.iter().copied().find(|&need| at.lines.value(need).one & GOOD == 0) {
            None => Step::Done,
            Some(need) => match cheapest(&at.lines, [need].into_iter(), BOTH) {
                Some(choice) => Step::Decide(choice, need.node()),
                None => Self::further_path(at, &[need], need.node()),
            },
        }
    }

    fn drive(at: &mut Context<S>, lit: Lit) -> Result<(), Conflict> {
        at.tip = S::SINGLE_PATH.then_some(lit.node());
        S::d_drive(&mut at.lines, lit)
    }

    fn rule_out(&mut self, at: &mut Context<S>, choice: Choice, was_immediate: bool) -> Result<(), Conflict> {
        let lines = &mut at.lines;
        match choice {
            // The default relation. A drive that failed only later shows no more than that its path is not the one.
            Choice::Drive(lit) if S::RELATIONS && was_immediate => return lines.relate(lit.node(), false),
            Choice::Drive(lit) => {
                let gate = lit.node();
                let both = S::RELATIONS || (lines.model.node(gate).op() == Op::And && !lines.states[gate].is_site);
                let bans = drive_bans(lines, gate)
                    | if both { DRIVES } else { ban(lit, 0) }
                    | effect_pins(lines, gate) << PINS_SHIFT;
                lines.change(gate, |state| state.bans = state.bans & !DRIVES & ((1 << PINS_SHIFT) - 1) | bans);
            }
            Choice::Set(lit, machines) => {
                let is_one_value = machines != BOTH || lines.states[lit.node()].link == Link::Same;
                if is_one_value && !lines.model.node(lit.node()).may_be_unknown() {
                    return lines.assign(!lit, machines);
                }
                lines.change(lit.node(), |state| state.bans |= ban(lit, machines));
            }
        }
        Ok(())
    }

    fn is_complete(at: &Context<S>) -> bool {
        let lines = &at.lines;
        let is_two_valued = || lines.cone.iter().all(|&node| !lines.model.node(node).may_be_unknown());
        !S::WHOLE || (matches!(lines.origin, Origin::Flip(_)) && is_two_valued())
    }
}
