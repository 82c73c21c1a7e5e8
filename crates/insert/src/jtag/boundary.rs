//! The boundary register.

use super::controller::Controller;
use crate::controls::Controls;
use crate::editor::{Editor, Gate, Sink};
use crate::levels::Levels;
use crate::pins::Wiring;
use crate::terminals::{Inlet, Terminal, Terminals, is_pad};
use atpg_sat_netlist::tap::BoundaryCell;
use atpg_sat_netlist::{Driver, Logic, NetId};
use foldhash::HashMap;

/// What a cell captures.
enum Source {
    /// An input, as the design gets it.
    Input(NetId),
    /// What the design puts on a sink, which the cell can take over.
    Sink(Sink),
}

struct Cell {
    kind: BoundaryCell,
    port: String,
    source: Source,
    /// What its flip-flop drives.
    state: NetId,
    /// The level that it drives after TRST, which leaves each driver off and each other output at 0.
    rests: bool,
}

/// Its cells from TDO to TDI.
pub(super) struct Boundary(Vec<Cell>);

/// The sinks that the cells of some terminals take over.
pub(super) fn sinks<'a>(terminals: impl Iterator<Item = &'a Terminal>) -> impl Iterator<Item = Sink> {
    terminals
        .filter_map(|terminal| terminal.outlet)
        .flat_map(|outlet| [outlet.data].into_iter().chain(outlet.enable.map(|enable| enable.0)))
}

impl Boundary {
    /// Plans the cells, and lets the chain's instructions take the design's inputs over: the clocks are then TCK, the
    /// resets are off, and the others come from their cells. A held input stays as it is.
    pub(super) fn take_inputs(
        editor: &mut Editor,
        terminals: &Terminals,
        pins: &[&Terminal],
        (controls, levels): (&Controls, &Levels),
        tap: &Controller,
    ) -> Self {
        let (design, mut cells, mut taken) = (terminals.design, Vec::new(), HashMap::default());
        for terminal in pins {
            if let Some(inlet @ Inlet { port, net, .. }) = terminal.inlet {
                let (pin, state, input) = (Wiring::inside(editor, inlet), editor.net(), design.inputs()[port]);
                let seen = editor.gate(Gate::Mux, &[tap.is_scan, state, pin]);
                let inside = match controls.reset_ports.get(&input) {
                    Some(&off) => {
                        let control = editor.with_level(tap.is_scan, off);
                        editor.gate(if off { Gate::Or } else { Gate::And }, &[pin, control])
                    }
                    None if controls.clock_ports.contains(&input) => {
                        editor.gate(Gate::Mux, &[tap.is_scan, tap.clock, pin])
                    }
                    None => seen,
                };
                taken.extend((!design.is_open(net) && levels[input] == Logic::X).then_some((net, inside)));
                let (kind, port) = (BoundaryCell::Input, design.input_name(port).to_owned());
                cells.push(Cell { kind, port, source: Source::Input(seen), state, rests: false });
            }
            let Some(outlet) = terminal.outlet else { continue };
            let mut add = |kind: BoundaryCell, output: usize, sink: Sink, rests: bool| {
                let port = design.output_name(output).to_owned();
                cells.push(Cell { kind, port, source: Source::Sink(sink), state: editor.net(), rests });
            };
            match outlet.enable {
                None => add(BoundaryCell::Output, outlet.port, outlet.data, false),
                // The enable of a pad in a frame is a port by itself.
                Some((sink @ Sink::Output(enable), on)) => {
                    add(BoundaryCell::Output, outlet.port, outlet.data, false);
                    add(BoundaryCell::Output, enable, sink, !on);
                }
                Some((sink, on)) => {
                    add(BoundaryCell::ThreeState(!on), outlet.port, outlet.data, false);
                    add(BoundaryCell::Control(!on), outlet.port, sink, !on);
                }
            }
        }
        let logic = design.cells().indices().filter(|&cell| !is_pad(design, cell));
        let readers = logic.flat_map(|cell| (0..design.cell_inputs(cell).len()).map(move |pin| Sink::Pin(cell, pin)));
        for sink in readers.chain(sinks(pins.iter().copied())) {
            taken.get(&sink.net_in(design)).inspect(|&&net| editor.connect(sink, net));
        }
        Self(cells)
    }

    /// The net at its end.
    pub(super) fn end(&self, tdi: NetId) -> NetId {
        self.0.first().map_or(tdi, |cell| cell.state)
    }

    /// Adds the flip-flops, and lets them take the outputs over. This comes after all other changes to those.
    pub(super) fn finish(
        self,
        editor: &mut Editor,
        terminals: &Terminals,
        tap: &Controller,
        [tdi, trst]: [NetId; 2],
    ) -> Vec<(BoundaryCell, String)> {
        for (position, cell) in self.0.iter().enumerate() {
            let captured = match cell.source {
                Source::Input(net) => net,
                Source::Sink(sink) => {
                    let is_driven = terminals.design.driver(terminals.net_on(sink)) != Driver::Floating;
                    let captured = if is_driven { editor.on(sink) } else { editor.gate(Gate::Tie(false), &[]) };

                    let is_plain = !cell.rests;
                    let (data, updated) = (editor.with_level(cell.state, is_plain), editor.net());
                    editor.flip_flop(data, tap.update, Some(trst), updated);
                    let driven = editor.with_level(updated, is_plain);
                    editor.select(sink, tap.drives_outputs, driven);
                    captured
                }
            };
            let before = self.0.get(position + 1).map_or(tdi, |before| before.state);
            let data = editor.gate(Gate::Mux, &[tap.shifts, before, captured]);
            editor.flip_flop(data, tap.clock, None, cell.state);
        }
        self.0.into_iter().map(|cell| (cell.kind, cell.port)).collect()
    }
}
