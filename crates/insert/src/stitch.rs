//! Adding the test ports, the bypasses and the chains.

use crate::controls::{Bypass, Controls, Domain};
use crate::editor::{Editor, Gate};
use crate::method::Method;
use crate::options::{Insertion, PortNames};
use crate::selection::{Feed, shows_state};
use atpg_sat_netlist::{CellId, Design, Direction, Logic, NetId, PinConstraint, Problem};
use atpg_sat_scan::tied;
use foldhash::HashMap;

/// The pin constraint of a scan enable.
const ENABLE: PinConstraint = PinConstraint::Data { shift: Some(Logic::One), capture: None };

pub(crate) type Member = (Domain, CellId, Method);

pub(crate) struct Stitcher<'a> {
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

impl<'a> Stitcher<'a> {
    pub(crate) fn new(old: &'a Design, controls: &Controls, names: &PortNames, chains: usize) -> Result<Self, Problem> {
        let mut editor = Editor::new(old);
        let enable = editor.port(names.enable.as_deref(), "scan_en", Direction::Input, 1)?[0];
        let inputs = editor.port(names.input.as_deref(), "scan_in", Direction::Input, chains)?;
        let outputs = editor.port(names.output.as_deref(), "scan_out", Direction::Output, chains)?;
        let mut optional = |is_needed: fn(&Bypass) -> bool, asked: &Option<String>, usual: &str| {
            let added = controls
                .bypasses
                .values()
                .any(is_needed)
                .then(|| editor.port(asked.as_deref(), usual, Direction::Input, 1));
            added.transpose().map(|nets| nets.map(|nets| nets[0]))
        };
        let test_ports = [
            optional(|_| true, &names.mode, "test_mode")?,
            optional(|bypass| *bypass == Bypass::Clock, &names.clock, "test_clk")?,
            optional(|bypass| matches!(bypass, Bypass::Reset(_)), &names.reset, "test_rst_n")?,
        ];
        let ends = inputs.into_iter().zip(outputs).map(|(input, output)| [input, output]).collect();
        Ok(Self { old, editor, enable, ends, test_ports, open_enables: Vec::new(), counts: [0; 3], bypasses: [0; 2] })
    }

    /// Adds the bypasses, and opens the clock gates in shift.
    pub(crate) fn take_control(&mut self, controls: &Controls) {
        let (editor, mut made) = (&mut self.editor, HashMap::default());
        let port = |role: usize| self.test_ports[role].expect("a bypass has its ports");
        for (&(cell, pin), &bypass) in &controls.bypasses {
            editor.place_near(cell);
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
                enable.evaluate(&|other| if other == pin { level.into() } else { Logic::X }, &|_| Logic::X)
                    == Logic::One
            };
            let pins = enable.pins().into_iter().flat_map(|pin| [(pin, true), (pin, false)]).filter(opens);
            // A test pin is tied off so far.
            let is_free = |&(pin, _): &(usize, bool)| tied(self.old, self.old.cell_inputs(cell)[pin]).is_some();
            editor.place_near(cell);
            pins.max_by_key(is_free).inspect(|&(pin, level)| editor.force((cell, pin), self.enable, level));
        }
    }

    /// Cuts the flip-flops, in this order, into chains whose lengths differ by at most one.
    pub(crate) fn stitch(&mut self, members: &[Member]) {
        let count = self.ends.len();
        for (chain, [input, output]) in self.ends.clone().into_iter().enumerate() {
            let cells = &members[chain * members.len() / count..(chain + 1) * members.len() / count];
            let mut data = input;
            for (position, (domain, cell, method)) in cells.iter().enumerate() {
                self.editor.place_near(*cell);
                let clock = self.editor.cell(*cell).inputs[domain.pin.0];
                data = self.convert(*cell, method, data);
                if let Some((next, ..)) = cells.get(position + 1).filter(|next| next.0.source != domain.source) {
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
        let (open, new) = (editor.open(), editor.cell(cell).clone());
        let shown = (0..new.outputs.len()).filter_map(|output| Some((shows_state(new.kind.typed()?, output)?, output)));
        let (_, output) =
            shown.max_by_key(|&(is_true, output)| (new.outputs[output] != open, is_true)).expect("an output shows it");
        if new.outputs[output] == open {
            editor.cell(cell).outputs[output] = editor.net();
        }
        editor.cell(cell).outputs[output]
    }

    /// The data behind a latch that is open at this level of a clock; or as it is, if the library has no latch.
    fn lock_up(&mut self, data: NetId, clock: NetId, open: bool) -> NetId {
        self.editor.latch(data, clock, open).inspect(|_| self.counts[2] += 1).unwrap_or(data)
    }

    pub(crate) fn finish(self, controls: &Controls) -> Insertion {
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
