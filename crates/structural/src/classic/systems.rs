//! The three value systems of the D-algorithm.

use super::lines::{BOTH, Conflict, FAULTY, GOOD, Lines, Machines, Rules};
use atpg_sat_model::{Lit, Op};

/// What sets one value system apart, beyond how it implies.
pub(super) trait System: Rules + Sized {
    /// Whether it can leave a second path to implication, so that only one needs driving.
    const SINGLE_PATH: bool = true;

    /// The sets of machines in which one C-drive may assign an input, in the order to try them,
    /// for a gate that is unjustified in `open`.
    fn c_drives(open: Machines) -> &'static [Machines];

    /// A D-drive: makes a frontier gate's literal D.
    fn d_drive(lines: &mut Lines<Self>, lit: Lit) -> Result<(), Conflict> {
        assign_d(lines, lit)
    }
}

fn assign_d<R: Rules>(lines: &mut Lines<R>, lit: Lit) -> Result<(), Conflict> {
    lines.assign(lit, GOOD).and_then(|()| lines.assign(!lit, FAULTY))
}

/// Roth's 0, 1, D, its inverse and X. A side input is given one value for both machines, which may
/// block a second path that the test needs; so every set of paths is tried.
pub(super) struct Five;

impl Rules for Five {
    const WHOLE: bool = true;
}

impl System for Five {
    const SINGLE_PATH: bool = false;

    fn c_drives(_: Machines) -> &'static [Machines] {
        &[BOTH]
    }

    fn d_drive(lines: &mut Lines<Self>, lit: Lit) -> Result<(), Conflict> {
        let (node, pins) = (lines.model.node(lit.node()), lines.pins(lit.node()));
        // The sides of an XOR follow from its output.
        if node.op() == Op::And && lines.states[lit.node()].follows == BOTH {
            let mut sides = node.fanins().iter().zip(pins).filter(|(_, pin)| pin.known() == 0);
            sides.try_for_each(|(&side, _)| lines.assign(side, BOTH))?;
        }
        assign_d(lines, lit)
    }
}

/// Muth's pairs of a good and a faulty value, either of which may be X. A pair is justified as one:
/// by the same input in both machines, or else by any two.
pub(super) struct Nine;

impl Rules for Nine {}

impl System for Nine {
    fn c_drives(open: Machines) -> &'static [Machines] {
        match open {
            BOTH => &[BOTH, GOOD],
            GOOD => &[GOOD],
            _ => &[FAULTY],
        }
    }
}

/// Cheng's SPLIT: each machine is justified by itself, and what is driven is the difference
/// relation, with or without a value.
pub(super) struct Split;

impl Rules for Split {
    const RELATIONS: bool = true;
}

impl System for Split {
    fn c_drives(open: Machines) -> &'static [Machines] {
        if open & GOOD != 0 { &[GOOD] } else { &[FAULTY] }
    }

    fn d_drive(lines: &mut Lines<Self>, lit: Lit) -> Result<(), Conflict> {
        lines.relate(lit.node(), true)
    }
}
