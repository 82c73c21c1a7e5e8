//! Adding the test ports, the bypasses and the chains.

use super::controls::{Bypass, Controls, Domain};
use super::editor::{Editor, Gate};
use super::stock::{Feed, shows_state};
use super::{ENABLE, Insertion, Method, PortNames};
use crate::clock_path::tied;
use atpg_sat_netlist::{CellId, Design, Direction, Logic, NetId, PinConstraint, Port, Problem, Span};
use foldhash::HashMap;

pub(super) type Member = (Domain, CellId, Method);

pub(super) struct Stitcher<'a> {
    old: &'a Design,
    editor: Editor<'a>,
    enable: NetId,
    /// Each chain's input and output.
    ends: Vec<[NetId; 2]>,
    /// The test mode, the test clock and the test reset, where they are needed.
    test_ports: [Option<NetId>; 3],
    open_enables: Vec<(CellId, usize, bool)>,
    /// The scan cells, the multiplexers and the latches.
    counts: [usize; 3],
    bypasses: [usize; 2],
}

/// Adds a port with the name that was asked for, or else with the first free one like `usual`.
fn add_port(
    editor: &mut Editor,
    asked: &Option<String>,
    usual: &str,
    (direction, bits): (Direction, usize),
) -> Result<Vec<NetId>, Problem> {
    let span = (bits > 1).then(|| Span { left: bits as i32 - 1, right: 0 });
    let port = |name: String| Port { name, direction, span };
    let mut is_free = |port: &Port| !port.bit_names().iter().chain([&port.name]).any(|name| editor.new.is_taken(name));
    let free = match asked {
        Some(name) => Some(port(name.clone())).filter(is_free),
        None => (1..)
            .map(|number| port(if number == 1 { usual.to_owned() } else { format!("{usual}_{number}") }))
            .find(&mut is_free),
    };
    let taken = || {
        let message =
            format!("the design already has something named {}", Problem::quote(asked.as_deref().unwrap_or(usual)));
        Problem::error("usage", message, "give the new port another name")
    };
    Ok(editor.new.port(free.ok_or_else(taken)?).into_iter().rev().collect())
}

impl<'a> Stitcher<'a> {
    pub(super) fn new(old: &'a Design, controls: &Controls, names: &PortNames, chains: usize) -> Result<Self, Problem> {
        let (mut editor, one) = (Editor::new(old), (Direction::Input, 1));
        let enable = add_port(&mut editor, &names.enable, "scan_en", one)?[0];
        let inputs = add_port(&mut editor, &names.input, "scan_in", (Direction::Input, chains))?;
        let outputs = add_port(&mut editor, &names.output, "scan_out", (Direction::Output, chains))?;
        let mut optional = |is_needed: fn(&Bypass) -> bool, asked: &Option<String>, usual: &str| {
            let added = controls.bypasses.values().any(is_needed).then(|| add_port(&mut editor, asked, usual, one));
            added.transpose().map(|nets| nets.map(|nets| nets[0]))
        };
        let test_ports = [
            optional(|_| true, &names.mode, "test_mode")?,
            optional(|own| *own == Bypass::Clock, &names.clock, "test_clk")?,
            optional(|own| matches!(own, Bypass::Reset(_)), &names.reset, "test_rst_n")?,
        ];
        let ends = inputs.into_iter().zip(outputs).map(|(input, output)| [input, output]).collect();
        Ok(Self { old, editor, enable, ends, test_ports, open_enables: Vec::new(), counts: [0; 3], bypasses: [0; 2] })
    }

    /// Adds the bypasses, and opens the clock gates in shift.
    pub(super) fn take_control(&mut self, controls: &Controls) {
        let (editor, mut made) = (&mut self.editor, HashMap::default());
        let port = |role: usize| self.test_ports[role].expect("a bypass has its ports");
        for (&(cell, pin), &bypass) in &controls.bypasses {
            editor.host = cell;
            let old = editor.cell(cell).inputs[pin];
            editor.cell(cell).inputs[pin] = *made.entry((old, bypass)).or_insert_with(|| {
                self.bypasses[usize::from(bypass != Bypass::Clock)] += 1;
                let instead = match bypass {
                    Bypass::Clock => port(1),
                    Bypass::Reset(acts) => editor.with_level(port(2), !acts),
                    Bypass::Off(level) => editor.gate(Gate::Tie(level), &[]),
                };
                editor.gate(Gate::Mux, &[port(0), instead, old])
            });
        }
        for &cell in &controls.gates {
            let enable = &self.old.storage((cell, 0)).expect("a clock gate has named pins").next;
            let opens = |&(pin, level): &(usize, bool)| {
                enable.evaluate(&|own| if own == pin { level.into() } else { Logic::X }, &|_| Logic::X) == Logic::One
            };
            let pins = enable.pins().into_iter().flat_map(|pin| [(pin, true), (pin, false)]).filter(opens);
            // A test pin is tied off so far.
            let is_free = |&(pin, _): &(usize, bool)| tied(self.old, self.old.cell_inputs(cell)[pin]).is_some();
            editor.host = cell;
            pins.max_by_key(is_free).inspect(|&(pin, level)| editor.force((cell, pin), self.enable, level));
        }
    }

    /// Cuts the flip-flops, in this order, into chains whose lengths differ by at most one.
    pub(super) fn stitch(&mut self, members: &[Member]) {
        let count = self.ends.len();
        for (chain, [input, output]) in self.ends.clone().into_iter().enumerate() {
            let own = &members[chain * members.len() / count..(chain + 1) * members.len() / count];
            let mut data = input;
            for (position, (domain, cell, method)) in own.iter().enumerate() {
                self.editor.host = *cell;
                let clock = self.editor.cell(*cell).inputs[domain.pin.0];
                data = self.convert(*cell, method, data);
                if let Some((next, ..)) = own.get(position + 1).filter(|next| next.0.source != domain.source) {
                    // It keeps the old value over the edge on which the next cell takes it.
                    data = self.lock_up(data, clock, domain.pin.1 == next.is_leading);
                }
            }
            self.editor.drive(Gate::Buf, &[data], output);
        }
    }

    /// Gives a flip-flop a scan input, and returns a net that shows its state.
    fn convert(&mut self, cell: CellId, method: &Method, data: NetId) -> NetId {
        let (old, editor) = (self.editor.cell(cell).clone(), &mut self.editor);
        match method {
            Method::Replace(choice) => {
                *editor.cell(cell) = editor.wire(choice, &old.inputs, &old.outputs, &[self.enable, data]);
                for (pin, &feed) in choice.feeds.iter().enumerate().filter(|_| old.kind.typed() == Some(&choice.cell)) {
                    if let (Feed::Enable(level), true) = (feed, self.old.is_open(self.old.cell_inputs(cell)[pin])) {
                        self.open_enables.push((cell, pin, !level));
                    }
                }
                self.counts[0] += 1;
            }
            Method::Multiplex(pin, fixed) => {
                editor.cell(cell).inputs[*pin] = editor.gate(Gate::Mux, &[self.enable, data, old.inputs[*pin]]);
                fixed.iter().for_each(|&(pin, level)| editor.force((cell, pin), self.enable, level));
                self.counts[1] += 1;
            }
        }
        let (open, new) = (editor.new.open(), editor.cell(cell).clone());
        let shown = (0..new.outputs.len()).filter_map(|output| Some((shows_state(new.kind.typed()?, output)?, output)));
        let (_, output) =
            shown.max_by_key(|&(is_true, own)| (new.outputs[own] != open, is_true)).expect("an output shows it");
        if new.outputs[output] == open {
            editor.cell(cell).outputs[output] = editor.net();
        }
        editor.cell(cell).outputs[output]
    }

    /// The data behind a latch that is open at this level of a clock; or as it is, if the library has no latch.
    fn lock_up(&mut self, data: NetId, clock: NetId, open: bool) -> NetId {
        let found = [open, !open].into_iter().find_map(|level| Some((level, self.editor.stock.latch(level)?)));
        let Some((level, latch)) = found else { return data };
        let (clock, output) = (self.editor.with_level(clock, level == open), self.editor.net());
        self.editor.add(&latch, &[data, clock], output);
        self.counts[2] += 1;
        output
    }

    pub(super) fn finish(self, controls: &Controls) -> Insertion {
        let ([mode, clock, reset], [scan_cells, multiplexers, latches]) = (self.test_ports, self.counts);
        let design = self.editor.finish();
        let (name, old_name) = (|net| design.net_name(net).to_owned(), |net| self.old.net_name(net).to_owned());
        let added = [
            (Some(self.enable), ENABLE),
            (mode, PinConstraint::Held(true)),
            (clock, PinConstraint::Clock(false)),
            (reset, PinConstraint::Reset(true)),
        ];
        let mut pin_constraints: Vec<(String, PinConstraint)> =
            added.into_iter().filter_map(|(net, constraint)| Some((name(net?), constraint))).collect();
        pin_constraints.extend(controls.clock_ports.iter().map(|&net| (old_name(net), PinConstraint::Clock(false))));
        pin_constraints
            .extend(controls.reset_ports.iter().map(|(&net, &off)| (old_name(net), PinConstraint::Reset(off))));
        Insertion {
            pin_constraints,
            chains: self.ends.iter().map(|ends| ends.map(name)).collect(),
            switches: [self.enable].into_iter().chain(mode).map(name).collect(),
            open_enables: self.open_enables,
            scan_cells,
            multiplexers,
            latches,
            bypasses: [0, 1].map(|kind| [self.bypasses[kind], controls.bypassed[kind]]),
            left_out: Vec::new(),
            design,
        }
    }
}
