//! Each port bit as the logic behind its pad sees it.

use crate::editor::Sink;
use crate::levels::{Levels, Marks, propagate};
use atpg_sat_netlist::{CellId, CellType, Design, Driver, Expr, Logic, NetId, Output, Provenance};
use atpg_sat_scan::followed_pin;
use foldhash::{HashMap, HashSet};

/// A core that leaves its pads to a frame has three ports for each: these end the names of the input and the output.
const SPLIT_ENDINGS: [&str; 2] = ["_in", "_out"];
/// These end that of the enable, each with the level that turns the pad's driver on.
const ENABLE_ENDINGS: [(&str, bool); 3] = [("_oe", true), ("_oeb", false), ("_oe_n", false)];

/// The way in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inlet {
    /// The position of the input.
    pub(crate) port: usize,
    /// The net behind the pad, which may be open; or else the port's.
    pub(crate) net: NetId,
    /// The pad, its pin on the port, and the output that follows that.
    pub(crate) pad: Option<(CellId, usize, usize)>,
}

/// The way out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outlet {
    /// The position of the output.
    pub(crate) port: usize,
    /// What takes the value.
    pub(crate) data: Sink,
    /// What switches the driver, with the level that turns it on.
    pub(crate) enable: Option<(Sink, bool)>,
    /// The pad, and its output on the port.
    pub(crate) pad: Option<(CellId, usize)>,
}

/// A pin of the chip.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terminal {
    pub(crate) inlet: Option<Inlet>,
    pub(crate) outlet: Option<Outlet>,
}

impl Terminal {
    pub(crate) fn pad(&self) -> Option<CellId> {
        self.inlet.and_then(|inlet| Some(inlet.pad?.0)).or_else(|| Some(self.outlet?.pad?.0))
    }

    /// Whether its pad lies outside the design.
    pub(crate) fn is_split(&self) -> bool {
        matches!(self.outlet, Some(Outlet { enable: Some((Sink::Output(_), _)), .. }))
    }
}

/// All pins that a test can drive or read.
pub(crate) struct Terminals<'a> {
    pub(crate) design: &'a Design,
    pub(crate) all: Vec<Terminal>,
    /// The levels that hold in normal use too.
    pub(crate) ties: Levels,
    /// The nets that anything depends on.
    is_live: Marks,
}

/// Whether a cell is marked as a pad, or has a bidirectional pin on a port.
pub(crate) fn is_pad(design: &Design, cell: CellId) -> bool {
    let is_on_port = |(output, &net): (&Output, &NetId)| output.twin.is_some() && design.is_output(net);
    let has_port =
        |typed: &CellType| !is_box(design, cell) && typed.outputs.iter().zip(design.cell_outputs(cell)).any(is_on_port);
    design.cells()[cell].kind.typed().is_some_and(|typed| typed.is_pad || has_port(typed))
}

pub(crate) fn is_box(design: &Design, cell: CellId) -> bool {
    design.cells()[cell].kind.typed().is_some_and(|typed| typed.provenance == Provenance::BlackBox)
}

fn live_nets(design: &Design) -> Marks {
    let controls = design.cells().indices().flat_map(|cell| {
        let (inputs, has_storage) = (design.cell_inputs(cell), design.cells()[cell].kind.has_storage());
        design.control_pins(cell).chain(if has_storage { 0..inputs.len() } else { 0..0 }).map(|pin| inputs[pin])
    });
    let outputs = design.outputs().iter().enumerate().flat_map(|(output, &net)| {
        design.sources(net).chain(design.output_as_bidirectional(output).is_none().then_some(net))
    });
    design.fan_in(controls.chain(outputs))
}

/// The outputs that can drive a net, but for pulls.
pub(crate) fn strong_drivers(design: &Design, net: NetId) -> Vec<(CellId, usize)> {
    let is_pull = |&(cell, output): &(CellId, usize)| {
        let output = design.cells()[cell].kind.typed().map(|typed| &typed.outputs[output]);
        output.is_some_and(|output| output.is_weak && matches!(output.function, Expr::Constant(_)))
    };
    let all = match design.driver(net) {
        Driver::Cell(cell, output) => vec![(cell, output)],
        Driver::Bus(bus) => design.buses()[bus].drivers.clone(),
        Driver::Input | Driver::Floating => Vec::new(),
    };
    all.into_iter().map(|(cell, output)| (cell, output as usize)).filter(|driver| !is_pull(driver)).collect()
}

impl<'a> Terminals<'a> {
    /// The three ports of a pad that lies outside the design make one terminal.
    pub(crate) fn of(design: &'a Design) -> Self {
        let mut this = Self { design, all: Vec::new(), ties: propagate(design, []), is_live: live_nets(design) };
        let (mut inlets, outputs) = (this.inlets(), 0..design.outputs().len());
        let mut outlets: Vec<Option<Outlet>> = outputs.clone().map(|output| this.outlet(output)).collect();
        let by_name: HashMap<&str, usize> = outputs.map(|output| (design.output_name(output), output)).collect();
        for (input, inlet) in inlets.iter_mut().enumerate() {
            let (name, net) = (design.input_name(input), design.inputs()[input]);
            let outlet = match by_name.get(name) {
                Some(&output) => outlets[output].take(),
                None => Self::split_outlet(name, &by_name, &mut outlets),
            };
            let can_let_go = outlet.is_some_and(|outlet| outlet.enable.is_some());
            let inlet = inlet.take().filter(|_| can_let_go || strong_drivers(design, net).is_empty());
            this.all.push(Terminal { inlet, outlet });
        }
        this.all.extend(outlets.into_iter().map(|outlet| Terminal { inlet: None, outlet }));
        this.all.retain(|terminal| terminal.inlet.is_some() || terminal.outlet.is_some());
        this
    }

    /// The pin that a function passes on as it is.
    fn passed(&self, cell: CellId, function: &Expr) -> Option<usize> {
        followed_pin(self.design, cell, function, &|net| self.ties[net]).filter(|&(_, keeps)| keeps).map(|(pin, _)| pin)
    }

    fn inlets(&self) -> Vec<Option<Inlet>> {
        let (design, mut receivers, mut on_pads) = (self.design, HashMap::default(), HashSet::default());
        let pads = design.cells().iter_enumerated().filter_map(|(cell, found)| Some((cell, found.kind.typed()?)));
        for (cell, typed) in pads.filter(|&(cell, _)| is_pad(design, cell)) {
            on_pads.extend(design.cell_inputs(cell).iter().copied());
            for (position, output) in typed.outputs.iter().enumerate().filter(|(_, output)| output.off.is_none()) {
                let is_core_side = !design.is_output(design.cell_outputs(cell)[position]);
                if let Some(pin) = self.passed(cell, &output.function).filter(|_| is_core_side) {
                    receivers.entry(design.cell_inputs(cell)[pin]).or_insert((cell, pin, position));
                }
            }
        }
        let inlet = |(port, &net): (usize, &NetId)| match receivers.get(&net) {
            _ if self.ties[net] != Logic::X => None,
            Some(&pad) => Some(Inlet { port, net: design.cell_outputs(pad.0)[pad.2], pad: Some(pad) }),
            None => (!on_pads.contains(&net)).then_some(Inlet { port, net, pad: None }),
        };
        design.inputs().iter().enumerate().map(inlet).collect()
    }

    fn outlet(&self, port: usize) -> Option<Outlet> {
        let (design, net) = (self.design, self.design.outputs()[port]);
        let plain = Outlet { port, data: Sink::Output(port), enable: None, pad: None };
        let plain = design.output_as_bidirectional(port).is_none().then_some(plain);
        let (cell, position) = match strong_drivers(design, net)[..] {
            [] => return plain,
            [only] => only,
            _ => return None,
        };
        let is_pad = is_pad(design, cell);
        let is_driver = |typed: &&CellType| is_pad || typed.outputs[position].off.is_some();
        let Some(typed) = design.cells()[cell].kind.typed().filter(is_driver) else { return plain };
        let output = &typed.outputs[position];
        let data = self.passed(cell, &output.function)?;
        if design.inputs().contains(&design.cell_inputs(cell)[data]) && is_pad && output.off.is_none() {
            // The input's own pad feeds the output.
            return plain;
        }
        let enable = match &output.off {
            Some(off) => {
                let (pin, keeps) = followed_pin(design, cell, off, &|net| self.ties[net])?;
                Some((Sink::Pin(cell, pin), !keeps))
            }
            None => None,
        };
        Some(Outlet { port, data: Sink::Pin(cell, data), enable, pad: is_pad.then_some((cell, position)) })
    }

    /// Takes the output and the enable that belong to an input by their names.
    fn split_outlet(input: &str, by_name: &HashMap<&str, usize>, outlets: &mut [Option<Outlet>]) -> Option<Outlet> {
        let (port, index) = input.split_at(input.find('[').unwrap_or(input.len()));
        let stem = port.strip_suffix(SPLIT_ENDINGS[0])?;
        let is_bare = |&output: &usize| outlets[output].is_some_and(|outlet| outlet.data == Sink::Output(output));
        let find = |ending: &str| by_name.get(format!("{stem}{ending}{index}").as_str()).copied().filter(is_bare);
        let (enable, on) = ENABLE_ENDINGS.iter().find_map(|&(ending, on)| Some((find(ending)?, on)))?;
        let data = find(SPLIT_ENDINGS[1])?;
        outlets[enable] = None;
        outlets[data].take().map(|outlet| Outlet { enable: Some((Sink::Output(enable), on)), ..outlet })
    }

    /// The net on a sink.
    pub(crate) fn net_on(&self, sink: Sink) -> NetId {
        sink.net_in(self.design)
    }

    /// Whether the design does anything with a terminal's input.
    pub(crate) fn is_read(&self, terminal: &Terminal) -> bool {
        terminal.inlet.is_some_and(|inlet| !self.design.is_open(inlet.net) && self.is_live[inlet.net])
    }

    /// Whether the design can never drive a terminal.
    pub(crate) fn is_never_driven(&self, terminal: &Terminal) -> bool {
        let is_off = |(sink, on): (Sink, bool)| self.ties[self.net_on(sink)] == (!on).into();
        terminal.outlet.is_none_or(|outlet| outlet.enable.is_some_and(is_off))
    }

    /// The nets of the ports that only the tester drives.
    pub(crate) fn pure_inputs(&self) -> HashSet<NetId> {
        let pure = self.all.iter().filter(|terminal| terminal.is_split() || self.is_never_driven(terminal));
        pure.filter_map(|terminal| Some(self.design.inputs()[terminal.inlet?.port])).collect()
    }

    /// The name of a terminal's input, or else of its output.
    pub(crate) fn name(&self, terminal: &Terminal) -> &'a str {
        let output = || self.design.output_name(terminal.outlet.expect("a terminal has a way in or out").port);
        terminal.inlet.map_or_else(output, |inlet| self.design.input_name(inlet.port))
    }

    /// Every name by which a user may know a terminal: its ports, its pad, and the pins of that.
    pub(crate) fn names(&self, terminal: &Terminal) -> Vec<String> {
        let design = self.design;
        let mut names = vec![self.name(terminal).to_owned()];
        names.extend(terminal.outlet.map(|outlet| design.output_name(outlet.port).to_owned()));
        if let Some((pad, typed)) = terminal.pad().and_then(|pad| Some((pad, design.cells()[pad].kind.typed()?))) {
            let name = design.cell_name(pad);
            names.extend(typed.ports.iter().map(|port| format!("{name}/{}", port.name)));
            names.push(name.into_owned());
        }
        names
    }
}
