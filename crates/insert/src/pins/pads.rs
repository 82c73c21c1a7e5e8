//! Pads for new ports, like those that a design has.

use crate::editor::{Editor, Gate, Sink, Wired};
use crate::terminals::{Terminal, Terminals};
use atpg_sat_netlist::{Logic, NetId};
use foldhash::HashMap;

/// What a new port is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Input,
    Output,
    /// An output that can be switched off.
    ThreeState,
}

/// The terminal whose pad a new port's should be like: the simplest that serves, and then the most common.
pub(super) fn model<'a>(terminals: &'a Terminals, purpose: Purpose) -> Option<&'a Terminal> {
    let kind = |terminal: &Terminal| Some(terminals.design.cells()[terminal.pad()?].kind.name());
    let mut counts = HashMap::<&str, usize>::default();
    terminals.all.iter().filter_map(kind).for_each(|kind| *counts.entry(kind).or_default() += 1);
    let rank = |terminal: &Terminal| {
        let (inlet, outlet) =
            (terminal.inlet.and_then(|inlet| inlet.pad), terminal.outlet.filter(|outlet| outlet.pad.is_some()));
        let is_one_cell = inlet.zip(outlet.and_then(|outlet| outlet.pad)).is_none_or(|(a, b)| a.0 == b.0);
        let fits = match purpose {
            Purpose::Input => inlet.map(|_| outlet.is_none())?,
            Purpose::Output => outlet?.enable.is_none(),
            Purpose::ThreeState => outlet?.enable.is_some(),
        };
        is_one_cell.then_some((fits, counts[kind(terminal)?]))
    };
    terminals.all.iter().rev().filter(|terminal| rank(terminal).is_some()).max_by_key(|terminal| rank(terminal))
}

/// Adds a pad on a port's net. With `drive`, the pad puts the first net on the port while the second is 1, or else always.
/// Otherwise this gives the net that follows the port.
pub(super) fn add(
    editor: &mut Editor,
    terminals: &Terminals,
    model: &Terminal,
    port: NetId,
    drive: Option<(NetId, Option<NetId>)>,
) -> NetId {
    let (design, pad) = (terminals.design, model.pad().expect("a model has a pad"));
    editor.place_near(pad);
    let mut inputs: Vec<Option<NetId>> = vec![None; design.cell_inputs(pad).len()];
    let (mut outputs, mut inside) = (vec![editor.open(); design.cell_outputs(pad).len()], port);
    if let Some((_, pin, output)) = model.inlet.and_then(|inlet| inlet.pad) {
        inputs[pin] = Some(port);
        if drive.is_none() {
            inside = editor.net();
            outputs[output] = inside;
        }
    }
    if let Some((outlet, (_, output))) = model.outlet.and_then(|outlet| Some((outlet, outlet.pad?))) {
        outputs[output] = port;
        if let (Sink::Pin(_, pin), Some((data, _))) = (outlet.data, drive) {
            inputs[pin] = Some(data);
        }
        if let Some((Sink::Pin(_, pin), on)) = outlet.enable {
            inputs[pin] = Some(match drive {
                Some((_, Some(enable))) => editor.with_level(enable, on),
                _ => editor.gate(Gate::Tie(on == drive.is_some()), &[]),
            });
        }
    }
    // The other pins set the pad up, as they do its model. One that the model's logic works is 0.
    let fill = |(found, &old): (Option<NetId>, &NetId)| match found {
        Some(net) => net,
        None if design.is_open(old) || terminals.ties[old] != Logic::X => editor.old_net(old),
        None => editor.gate(Gate::Tie(false), &[]),
    };
    let inputs = inputs.into_iter().zip(design.cell_inputs(pad)).map(fill).collect();
    editor.add_cell(Wired { kind: design.cells()[pad].kind.clone(), outputs, inputs });
    inside
}
