//! Flip-flops of the chains that capture, in test mode, the nets that nothing else observes.

use super::latches::Latches;
use super::survey::Survey;
use crate::chains::Member;
use crate::editor::{Editor, Gate, Sink};
use crate::levels::{Marks, fan_out};
use crate::method::Method;
use crate::paths::Pin;
use crate::selection::data_pin;
use crate::terminals::is_box;
use atpg_sat_netlist::{CellId, Design, Driver, Logic, NetId, StorageKind};
use foldhash::HashSet;

/// The nets that one flip-flop observes, if there are enough flip-flops. A wider tree hides more faults from each other.
const NETS_FOR_AN_OBSERVER: usize = 16;
/// With fewer gates behind the bypasses of clocks and resets, observing them would add more faults than it finds.
const FEWEST_HIDDEN_GATES: usize = 8;

/// A flip-flop that takes the parity of some nets into its data.
pub(super) struct Observer {
    data: Pin,
    nets: Vec<NetId>,
    /// The nets that are tied to 0, and those tied to 1. Wide gates gather them more cheaply.
    ties: [Vec<NetId>; 2],
    /// Whether it is worth a test mode.
    pub(super) is_for_box: bool,
}

/// The nets that may be X in a capture, or that may move with a clock or a reset.
fn unsteady(survey: &Survey, boxes: &[CellId], latches: &Latches) -> Marks {
    let &Survey { design, controls, members, .. } = survey;
    let known: HashSet<CellId> = members.iter().map(|member| member.cell).chain(boxes.iter().copied()).collect();
    let is_unknown = |&net: &NetId| match design.driver(net) {
        Driver::Input => false,
        Driver::Floating => true,
        Driver::Bus(bus) => design.buses()[bus].port.is_none(),
        Driver::Cell(cell, output) => {
            let kind = &design.cells()[cell].kind;
            let is_opaque = kind.has_storage() || is_box(design, cell);
            (is_opaque && !known.contains(&cell) && !latches.known.contains(&cell))
                || kind.is_three_state(output as usize)
        }
    };

    fan_out(design, design.nets().filter(is_unknown).chain(controls.pulsed_ports()))
}

/// The nets that an output, a flip-flop of the chains or a latch takes.
fn observed(survey: &Survey, boxes: &[CellId]) -> Marks {
    let design = survey.design;
    let boxes: HashSet<&CellId> = boxes.iter().collect();
    let stored = design
        .state_bits()
        .filter(|((cell, _), storage)| storage.kind != StorageKind::ClockGate && !boxes.contains(cell));
    let data = stored
        .flat_map(|((cell, _), storage)| storage.next.pins().into_iter().map(move |pin| design.cell_inputs(cell)[pin]));
    design.fan_in(data.chain(design.outputs().iter().copied()))
}

/// Whether a gate of the design drives a net. A tie counts only if it is a cell, and so has faults.
fn is_from_gate(design: &Design, net: NetId) -> bool {
    let is_gate = |cell: CellId| design.is_logic(&design.cells()[cell].kind) && !is_box(design, cell);
    design.is_gate_output(net) && design.driving_cells(net).all(is_gate)
}

/// The data pins that can take an XOR, the least deep first. Each pulse of a port must reach their flip-flops.
fn hosts(survey: &Survey, is_unsteady: &Marks) -> Vec<Pin> {
    let (design, depths) = (survey.design, survey.design.depths());
    let gated = fan_out(design, survey.controls.gates.iter().flat_map(|&gate| design.cell_outputs(gate)).copied());
    let host = |&Member { cell, domain, ref method, .. }: &Member| {
        let (storage, inputs) = (design.storage((cell, 0))?, design.cell_inputs(cell));
        let (pin, fixed) = match *method {
            Method::Connect((select, level), _) => {
                (storage.scan_multiplexer().into_iter().find(|way| (way.0, way.1) == (select, !level))?.2, Vec::new())
            }
            _ => storage.next.sole_pin().map(|(pin, _)| (pin, Vec::new())).or_else(|| data_pin(&storage.next))?,
        };
        let is_hindered = !fixed.is_empty() || gated[inputs[domain.pin.0]] || !domain.is_leading;
        let is_sound = !is_unsteady[inputs[pin]]
            && fixed.iter().all(|&(pin, level)| survey.levels[inputs[pin]] != (!level).into());
        // A flip-flop with no gate before it may be the second stage of a synchronizer, which must not lose time.
        is_sound.then_some(((is_hindered, depths[inputs[pin]] == 0, depths[inputs[pin]]), (cell, pin)))
    };
    let mut hosts: Vec<_> = survey.members.iter().filter_map(host).collect();
    hosts.sort_by_key(|&(rank, _)| rank);
    hosts.into_iter().map(|(_, pin)| pin).collect()
}

pub(super) fn plan(survey: &Survey, boxes: &[CellId], latches: &Latches) -> Vec<Observer> {
    let &Survey { design, controls, levels, .. } = survey;
    if boxes.is_empty() && controls.bypasses.is_empty() {
        return Vec::new();
    }
    let (is_unsteady, mut is_done) = (unsteady(survey, boxes, latches), observed(survey, boxes));
    // The steady nets that are nearest to some roots.
    let frontier = |is_done: &mut Marks, mut stack: Vec<NetId>| {
        let mut nets = Vec::new();
        while let Some(net) = stack.pop() {
            match std::mem::replace(&mut is_done[net], true) || !is_from_gate(design, net) {
                true => {}
                false if is_unsteady[net] => stack.extend(design.sources(net)),
                false => nets.push(net),
            }
        }
        nets
    };
    let mut nets = frontier(&mut is_done, boxes.iter().flat_map(|&cell| design.cell_inputs(cell)).copied().collect());
    let (is_for_box, is_seen) = (!nets.is_empty(), is_done.clone());
    let bypassed =
        frontier(&mut is_done, controls.bypasses.keys().map(|&(cell, pin)| design.cell_inputs(cell)[pin]).collect());
    let is_hidden = design.fan_in(bypassed.iter().copied());
    if design.nets().filter(|&net| is_hidden[net] && !is_seen[net] && is_from_gate(design, net)).count()
        >= FEWEST_HIDDEN_GATES
    {
        nets.extend(bypassed);
    }
    nets.sort_unstable();
    let ties =
        [Logic::Zero, Logic::One].map(|level| nets.extract_if(.., |net| levels[*net] == level).collect::<Vec<NetId>>());
    let count = nets.len().div_ceil(NETS_FOR_AN_OBSERVER).max(usize::from(ties.iter().any(|ties| !ties.is_empty())));
    let observer = |data| Observer { data, nets: Vec::new(), ties: Default::default(), is_for_box };
    let mut observers: Vec<Observer> = hosts(survey, &is_unsteady).into_iter().take(count).map(observer).collect();
    // Neighbours, which one fault is the most likely to change together, go to different observers.
    for (net, observer) in nets.into_iter().zip((0..observers.len()).cycle()) {
        observers[observer].nets.push(net);
    }
    if let Some(last) = observers.last_mut() {
        last.ties = ties;
    }
    observers
}

impl Observer {
    pub(super) fn count(&self) -> usize {
        self.nets.len() + self.ties.iter().map(Vec::len).sum::<usize>()
    }

    /// Gives its flip-flop.
    pub(super) fn make(&self, editor: &mut Editor, mode: NetId) -> CellId {
        editor.place_near(self.data.0);
        let mut nets: Vec<NetId> = self.nets.iter().map(|&net| editor.old_net(net)).collect();
        for (ties, gate) in self.ties.iter().zip([Gate::Or, Gate::And]).filter(|(ties, _)| !ties.is_empty()) {
            let ties: Vec<NetId> = ties.iter().map(|&net| editor.old_net(net)).collect();
            nets.push(editor.tree(gate, &ties));
        }
        let (parity, sink) = (editor.tree(Gate::Xor, &nets), Sink::from(self.data));
        let operands = [editor.gate(Gate::And, &[mode, parity]), editor.on(sink)];
        editor.feed(sink, Gate::Xor, &operands);
        self.data.0
    }
}
