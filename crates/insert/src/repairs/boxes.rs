//! Flip-flops of the chains that stand in for the outputs of black boxes in test mode, and for the clocks and resets that are
//! data too.

use super::survey::Survey;
use crate::chains::Member;
use crate::editor::{Editor, Gate, Sink};
use crate::levels::fan_out;
use crate::paths::Pin;
use crate::selection::shows_state;
use crate::stitch::state;
use crate::terminals::{is_box, is_pad};
use atpg_sat_netlist::{CellId, Driver, NetId, control_nets};
use atpg_sat_scan::data_nets;
use foldhash::HashSet;
use std::collections::BTreeMap;

/// One output's bypass.
pub(super) struct StandIn {
    net: NetId,
    readers: Vec<Pin>,
    flip_flop: CellId,
    /// Whether it stands in for a black box, which is worth a test mode.
    pub(super) is_for_box: bool,
}

/// The cells whose outputs a test cannot set.
pub(super) fn opaque_cells(survey: &Survey, looped_latches: &[CellId]) -> Vec<CellId> {
    let design = survey.design;
    let is_opaque = |cell: &CellId| is_box(design, *cell) && !is_pad(design, *cell) && !survey.spared.contains(cell);
    design.cells().indices().filter(is_opaque).chain(looped_latches.iter().copied()).collect()
}

/// The pins of logic that read these cells or the pulsed ports. What goes straight to a port, a pad or another box may be analog, and a clock
/// or a reset has a bypass of its own.
fn readers(survey: &Survey, boxes: &[CellId]) -> BTreeMap<NetId, Vec<Pin>> {
    let (design, is_control) = (survey.design, control_nets(survey.design));
    let outputs = boxes.iter().flat_map(|&cell| design.cell_outputs(cell)).copied();
    let mut outputs: HashSet<NetId> = outputs.filter(|&net| matches!(design.driver(net), Driver::Cell(..))).collect();
    let (is_data, is_pulsed) = (data_nets(design), fan_out(design, survey.controls.pulsed_ports()));
    outputs.extend(design.nets().filter(|&net| is_pulsed[net] && is_control[net] && is_data[net]));
    let mut readers: BTreeMap<NetId, Vec<Pin>> = BTreeMap::new();
    for cell in design.cells().indices() {
        for (pin, net) in design.cell_inputs(cell).iter().enumerate().filter(|(_, net)| outputs.contains(net)) {
            let makes_control = is_control[*net]
                && (design.control_pins(cell).any(|control| control == pin)
                    || (!design.cells()[cell].kind.has_storage()
                        && design.cell_outputs(cell).iter().any(|&net| is_control[net])));
            let is_stored =
                design.cells()[cell].kind.has_storage() || design.cell_outputs(cell).iter().any(|&net| is_data[net]);
            if (is_stored || !is_pulsed[*net])
                && !(makes_control || is_box(design, cell) || is_pad(design, cell) || design.is_kept(cell))
            {
                readers.entry(*net).or_default().push((cell, pin));
            }
        }
    }
    readers
}

pub(super) fn stand_ins(survey: &Survey, boxes: &[CellId]) -> Vec<StandIn> {
    let (design, readers) = (survey.design, readers(survey, boxes));
    if readers.is_empty() {
        return Vec::new();
    }
    // A flip-flop that feeds the same logic would always agree with the output, and so hide faults there.
    let follows = fan_out(design, readers.keys().copied());
    let is_involved = design.fan_in(design.nets().filter(|&net| follows[net]));
    let takers = survey.members.iter().filter(|member| design.cell_inputs(member.cell).iter().any(|&net| follows[net]));
    let takers: HashSet<_> = takers.map(|member| member.domain.source).collect();
    let is_shown = |member: &&Member| {
        let (typed, outputs) = (design.cells()[member.cell].kind.typed(), design.cell_outputs(member.cell));
        (0..outputs.len()).any(|output| {
            !design.is_open(outputs[output]) && typed.is_some_and(|typed| shows_state(typed, output, 0).is_some())
        })
    };
    let mut candidates: Vec<&Member> = survey.members.iter().filter(is_shown).collect();
    candidates.sort_by_cached_key(|Member { cell, domain, .. }| {
        let is_involved = design.cell_outputs(*cell).iter().any(|&net| !design.is_open(net) && is_involved[net]);
        (is_involved, !takers.contains(&domain.source))
    });
    let stand_in = |((net, readers), member): ((NetId, Vec<Pin>), &&Member)| {
        let is_for_box = design.driving_cells(net).any(|cell| boxes.contains(&cell));
        StandIn { net, readers, flip_flop: member.cell, is_for_box }
    };
    readers.into_iter().zip(candidates.iter().cycle()).map(stand_in).collect()
}

impl StandIn {
    pub(super) fn make(&self, editor: &mut Editor, mode: NetId) {
        editor.place_near(self.flip_flop);
        let operands = [mode, state(editor, self.flip_flop, 0).1, editor.old_net(self.net)];
        let bypassed = editor.gate(Gate::Mux, &operands);
        for sink in self.readers.iter().map(|&pin| Sink::from(pin)) {
            // A driver that a test pin needs switched off stays so.
            if editor.on(sink) == operands[2] {
                editor.connect(sink, bypassed);
            }
        }
    }
}
