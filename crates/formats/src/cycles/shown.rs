//! The set-up that another tool's cycles show.

use super::load::Load;
use super::recording::Vector;
use atpg_sat_netlist::{Applied, ChainEnds, Design, Logic, PinConstraint, Settings, Timing};

/// The times of a shift that measures, and the longest functional period that a pattern has.
fn timing(loads: &[Load]) -> Option<Timing> {
    let slow = loads.iter().find_map(|load| load.shift.times.timing());
    let at_speed = loads.iter().filter_map(Load::functional_period).max();
    let Some(at_speed) = at_speed.filter(|&time| time >= Timing::FASTEST) else { return slow };
    let slow = slow.unwrap_or(Timing::of(loads[0].shift.times.period));
    slow.is_in_order().then_some(Timing { at_speed: Some(at_speed.min(slow.period)), ..slow })
}

fn the_only(mut all: impl Iterator<Item = Applied>) -> Option<Applied> {
    all.next().filter(|&first| all.all(|other| other == first))
}

/// There is at least one load. `chains` are those that the file names.
pub(super) fn settings(design: &Design, init: &[Vector], loads: &[Load], chains: Vec<ChainEnds>) -> Settings {
    let first = &loads[0];
    let captures = || loads.iter().flat_map(|load| load.own_last_shift().into_iter().chain(&load.capture));
    let mut settings = Settings { timing: timing(loads), ..Settings::default() };
    for input in 0..design.inputs().len() {
        let steady = the_only(captures().map(|cycle| cycle.applied[input]));
        let steady = [false, true].into_iter().find(|&level| steady == Some(level.into()));
        let capture = steady.filter(|_| captures().all(|cycle| cycle.fixed.contains(&input)));
        let is_scan_in = match chains.is_empty() {
            true => first.entering.iter().any(|&(port, _)| port == input),
            false => chains.iter().any(|chain| chain.input == input),
        };
        // An input that the loads leave as they find it is X in shift. The chains must work whatever it is.
        let shift = the_only(loads.iter().flat_map(|load| load.in_shifts(input)).copied());
        let shift = shift.unwrap_or(Applied::Level(Logic::X));
        let constraint = match (first.shift.off(input), captures().find_map(|cycle| cycle.off(input)), shift) {
            _ if is_scan_in => PinConstraint::Data { shift: None, capture },
            (Some(off), ..) => PinConstraint::Clock(off),
            (None, Some(off), _) => PinConstraint::Reset(off),
            // A port at 0 is left to the inference, as it would be without the file.
            _ if capture.or(steady.filter(|&level| level)).is_some_and(|level| shift == level.into()) => {
                PinConstraint::Held(shift == true.into())
            }
            (_, _, Applied::Level(value)) if shift != PinConstraint::FREE.at_rest(design, input) => {
                PinConstraint::Data { shift: Some(value), capture }
            }
            _ => PinConstraint::Data { shift: None, capture },
        };
        settings.pin_constraints.extend((constraint != PinConstraint::FREE).then_some((input, constraint)));
    }
    let is_masked = |&output: &usize| captures().all(|cycle| cycle.expected[output] == Logic::X);
    settings.mask = (0..design.outputs().len()).filter(is_masked).collect();
    settings.init = init.iter().map(|cycle| cycle.applied.iter().copied().enumerate().collect()).collect();
    Settings { chains: Some(chains).filter(|all| !all.is_empty()), ..settings }
}
