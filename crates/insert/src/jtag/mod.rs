//! An IEEE 1149.1 test access port, through which the chain is reached.

mod boundary;
mod controller;

use crate::bypasses::Signals;
use crate::controls::Controls;
use crate::editor::{Editor, Gate};
use crate::levels::Levels;
use crate::pins::{Exit, Site, Wiring};
use crate::terminals::{Terminal, Terminals};
use atpg_sat_netlist::tap::{AccessPort, TapPins};
use atpg_sat_netlist::{Logic, NetId, PinConstraint, Problem};
use boundary::Boundary;
use controller::Controller;

/// A port whose chain is still to be stitched.
pub(crate) struct Tap<'a> {
    terminals: &'a Terminals<'a>,
    controller: Controller,
    boundary: Boundary,
    nets: TapPins<NetId>,
    exit: Exit<'a>,
    port: AccessPort,
}

impl<'a> Tap<'a> {
    /// Adds all that comes before the chain. No other change may have been made yet.
    pub(crate) fn start(
        editor: &mut Editor,
        wiring: &mut Wiring<'a>,
        terminals: &'a Terminals,
        sites: &TapPins<Site>,
        known: (&Controls, &Levels),
        idcode: u32,
    ) -> Result<(Self, Signals), Problem> {
        let TapPins { tck, tms, tdi, tdo, trst } = sites.map(Site::terminal);
        let others = terminals
            .all
            .iter()
            .enumerate()
            .filter(|&(position, _)| ![tck, tms, tdi, tdo, trst].contains(&Some(position)));
        let others: Vec<&Terminal> = others.map(|(_, terminal)| terminal).collect();
        boundary::sinks(others.iter().copied().chain(tdo.map(|tdo| &terminals.all[tdo])))
            .for_each(|sink| editor.detach(sink));

        let mut input =
            |site: &Site, usual: &str, job| wiring.inputs(editor, site, usual, job).map(|mut inputs| inputs.remove(0));
        let (tck, tms, tdi) =
            (input(&sites.tck, "tck", "TCK")?, input(&sites.tms, "tms", "TMS")?, input(&sites.tdi, "tdi", "TDI")?);
        let trst = input(&sites.trst, "trst_n", "TRST")?;
        let (tdo, exit) = wiring.exits(editor, &sites.tdo, "tdo", "TDO", true)?.remove(0);
        let pins = TapPins { tck, tms, tdi, tdo: (tdo, editor.open()), trst };
        let (names, nets) = (pins.map(|pin| pin.0.clone()), pins.map(|pin| pin.1));

        // A client of the port cannot drive the other inputs.
        let (design, levels, usage) = (terminals.design, known.1, &mut wiring.usage);
        let free = design.inputs().iter().filter(|&&net| levels[net] == Logic::X);
        usage.pin_constraints.extend(free.map(|&net| (design.net_name(net).to_owned(), PinConstraint::Unknown)));
        usage.pin_constraints.extend([
            (names.tck.clone(), PinConstraint::Clock(false)),
            (names.tms.clone(), PinConstraint::Data { shift: Some(Logic::Zero), capture: Some(true) }),
            (names.tdi.clone(), PinConstraint::FREE),
            (names.trst.clone(), PinConstraint::Held(true)),
        ]);
        let is_tdo_an_input = matches!(exit, Exit::New(_, Some(Terminal { inlet: Some(_), .. })));
        usage.pin_constraints.extend(is_tdo_an_input.then(|| (names.tdo.clone(), PinConstraint::Unknown)));
        (usage.chains, usage.resting) =
            (vec![[names.tdi.clone(), names.tdo.clone()]], vec![(names.trst.clone(), false)]);

        let controller = Controller::add(editor, nets, idcode);
        let boundary = Boundary::take_inputs(editor, terminals, &others, known, &controller);
        // The design's clock trees are slower than the boundary register's.
        let end = boundary.end(nets.tdi);
        let signals = Signals {
            enable: editor.gate(Gate::And, &[controller.is_scan, controller.shifts]),
            mode: Some(controller.is_scan),
            clock: Some(controller.clock),
            reset: None,
            reset_ports: Default::default(),
            inputs: vec![if others.is_empty() {
                end
            } else {
                editor.latch(end, controller.clock, false).unwrap_or(end)
            }],
        };
        let port = AccessPort { pins: names, idcode, boundary: Vec::new() };
        Ok((Self { terminals, controller, boundary, nets, exit, port }, signals))
    }

    /// Adds all that comes after the chain. Gives the net after the first gate there.
    pub(crate) fn finish(self, editor: &mut Editor, wiring: &mut Wiring, chain_end: NetId) -> NetId {
        let Self { terminals, controller, boundary, nets, exit, port } = self;
        let [selected, first] = controller.selected(editor, boundary.end(nets.tdi), chain_end);
        let delayed = editor.latch_or_statement(selected, nets.tck, false);
        wiring.show(editor, &exit, delayed, controller.is_shifting, true);
        let boundary = boundary.finish(editor, terminals, &controller, [nets.tdi, nets.trst]);
        wiring.usage.access_port = Some(AccessPort { boundary, ..port });
        first
    }
}
