//! `driver_type`: the levels that an output does not drive, or drives only through a resistor.

use super::syntax::Group;
use atpg_sat_netlist::{Expr, Problem};

/// What a level is taken for that comes through a resistor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WeakDrive {
    /// A driven level, which is exact while nothing else is on the net.
    Holds,
    /// A pull. It fights no other driver, and counts only while all of those are off.
    Yields,
}

/// An output's drive at 0 and at 1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drive {
    is_open: [bool; 2],
    is_weak: [bool; 2],
    pub(super) is_keeper: bool,
}

fn words<'a>(group: &Group<'a>) -> impl Iterator<Item = &'a str> {
    group.values("driver_type").flat_map(|text| text.split([' ', '\t', ',', '"'])).filter(|word| !word.is_empty())
}

/// Whether any pin of a cell has a pull or a resistive drive.
pub(super) fn has_weak_drive(group: &Group) -> bool {
    words(group).any(|word| word.starts_with("pull_") || word.starts_with("resistive"))
        || group.children.iter().any(has_weak_drive)
}

impl Drive {
    /// From a pin's group, or else that of its bus or bundle.
    pub(super) fn read(groups: [&Group; 2]) -> Result<Self, String> {
        let mut drive = Self::default();
        let group = groups.into_iter().find(|group| group.get("driver_type").is_some());
        // A pull on an output that has a driver of its own acts only while that is off, when the net is X anyway.
        let is_pull_cell =
            matches!(groups.iter().find_map(|group| group.get("function")).map(str::trim), Some("0" | "1"))
                && groups.iter().find_map(|group| group.get("three_state")).is_none_or(|off| off.trim() == "0");
        for word in group.into_iter().flat_map(words) {
            match word {
                "open_source" => drive.is_open[0] = true,
                "open_drain" => drive.is_open[1] = true,
                "pull_down" => drive.is_weak[0] |= is_pull_cell,
                "pull_up" => drive.is_weak[1] |= is_pull_cell,
                "resistive_0" => drive.is_weak[0] = true,
                "resistive_1" => drive.is_weak[1] = true,
                "resistive" => drive.is_weak = [true; 2],
                "bus_hold" => drive.is_keeper = true,
                _ => return Err(format!("its `driver_type` {} is not known", Problem::quote(word))),
            }
        }
        Ok(drive)
    }

    /// Whether the output gives its value through a resistor whenever it [floats](Self::floats).
    pub(super) fn pulls(self, weak: WeakDrive) -> bool {
        weak == WeakDrive::Yields && self.is_weak != [false; 2] && self.is_open == [false; 2]
    }

    /// When an output with this function drives nothing, whatever its enable is.
    pub(super) fn floats(self, function: &Expr, weak: WeakDrive) -> Option<Expr> {
        // IHP marks its tie cells as open at the one level that they drive.
        let is_tie = matches!(function, Expr::Constant(_));
        let is_off =
            |level: usize| (self.is_open[level] && !is_tie) || (self.is_weak[level] && weak == WeakDrive::Yields);
        match [0, 1].map(is_off) {
            [false, false] => None,
            [true, true] => Some(Expr::Constant(true)),
            [_, at_one] => Some(function.clone().active(at_one)),
        }
    }
}
