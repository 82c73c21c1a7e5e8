//! The logic and the ports between the test pins and the chains.

use super::choice::{Pins, Switch};
use super::names::Site;
use super::pads::{self, Purpose};
use crate::bypasses::Signals;
use crate::controls::Controls;
use crate::editor::{Editor, Gate};
use crate::options::Usage;
use crate::terminals::{Inlet, Terminal, Terminals, is_pad};
use atpg_sat_netlist::{Direction, NetId, PinConstraint, Problem};

/// A test input: its port's name, and the net that follows it.
pub(crate) type Input = (String, NetId);

/// A chain's output, before anything drives it.
pub(crate) enum Exit<'a> {
    Old(&'a Terminal),
    /// A new port's net, and the terminal whose pad it is to have.
    New(NetId, Option<&'a Terminal>),
}

pub(crate) struct Wiring<'a> {
    terminals: &'a Terminals<'a>,
    pub(crate) usage: Usage,
    /// The new ports for which no pad could be made, although the design has pads.
    padless: Vec<String>,
}

/// A port that has this level in shift, and is free in capture.
fn in_shift(level: bool) -> PinConstraint {
    PinConstraint::Data { shift: Some(level.into()), capture: None }
}

impl<'a> Wiring<'a> {
    pub(crate) fn new(terminals: &'a Terminals) -> Self {
        Self { terminals, usage: Usage::default(), padless: Vec::new() }
    }

    /// The net behind an old input's pad.
    pub(crate) fn inside(editor: &mut Editor, inlet: Inlet) -> NetId {
        match inlet.pad {
            Some((pad, _, output)) => editor.output_of(pad, output),
            None => editor.old_net(inlet.net),
        }
    }

    /// Adds a port, and gives its nets with the model for their pads.
    fn port(
        &mut self,
        editor: &mut Editor,
        (asked, bits): (&Option<String>, usize),
        usual: &str,
        purpose: Purpose,
    ) -> Result<(Vec<NetId>, Option<&'a Terminal>), Problem> {
        let (design, model) = (self.terminals.design, pads::model(self.terminals, purpose));
        let direction = match model {
            Some(Terminal { inlet: Some(_), outlet: Some(_) }) => Direction::Inout,
            _ if purpose == Purpose::Input => Direction::Input,
            _ => Direction::Output,
        };
        let nets = editor.port(asked.as_deref(), usual, direction, bits)?;
        if model.is_none() && design.cells().indices().any(|cell| is_pad(design, cell)) {
            self.padless.extend(nets.iter().map(|&net| editor.net_name(net).to_owned()));
        }
        Ok((nets, model))
    }

    /// The inputs at a site, which have this job.
    pub(crate) fn inputs(
        &mut self,
        editor: &mut Editor,
        site: &Site,
        usual: &str,
        job: &'static str,
    ) -> Result<Vec<Input>, Problem> {
        let inputs: Vec<Input> = match site {
            &Site::Old(position) => {
                let terminal = &self.terminals.all[position];
                let inlet = terminal.inlet.expect("a test input has a way in");
                vec![(self.terminals.name(terminal).to_owned(), Self::inside(editor, inlet))]
            }
            Site::New(asked, bits) => {
                let (nets, model) = self.port(editor, (asked, *bits), usual, Purpose::Input)?;
                let input = |net: NetId| {
                    (
                        editor.net_name(net).to_owned(),
                        model.map_or(net, |model| pads::add(editor, self.terminals, model, net, None)),
                    )
                };
                nets.into_iter().map(input).collect()
            }
        };
        self.usage.jobs.extend(inputs.iter().map(|(name, _)| (job, name.clone())));
        Ok(inputs)
    }

    /// The outputs at a site, each with its port's name.
    pub(crate) fn exits(
        &mut self,
        editor: &mut Editor,
        site: &Site,
        usual: &str,
        job: &'static str,
        can_float: bool,
    ) -> Result<Vec<(String, Exit<'a>)>, Problem> {
        let exits: Vec<(String, Exit)> = match site {
            &Site::Old(position) => {
                let terminal = &self.terminals.all[position];
                let outlet = terminal.outlet.expect("a test output has a way out");
                vec![(self.terminals.design.output_name(outlet.port).to_owned(), Exit::Old(terminal))]
            }
            Site::New(asked, bits) => {
                let purpose = if can_float { Purpose::ThreeState } else { Purpose::Output };
                let (nets, model) = self.port(editor, (asked, *bits), usual, purpose)?;
                nets.into_iter().map(|net| (editor.net_name(net).to_owned(), Exit::New(net, model))).collect()
            }
        };
        self.usage.jobs.extend(exits.iter().map(|(name, _)| (job, name.clone())));
        Ok(exits)
    }

    /// Shows some data at an exit while `enable` is 1. A new port shows it always, unless it `can_float`. Gives the net
    /// after the first gate on the way.
    pub(crate) fn show(&self, editor: &mut Editor, exit: &Exit, data: NetId, enable: NetId, can_float: bool) -> NetId {
        match *exit {
            Exit::Old(terminal) => {
                let outlet = terminal.outlet.expect("a test output has a way out");
                outlet.enable.inspect(|&(sink, on)| editor.force(sink, enable, on));
                editor.select(outlet.data, enable, data);
                editor.on(outlet.data)
            }
            Exit::New(port, Some(model)) => {
                let buffered = editor.gate(Gate::Buf, &[data]);
                pads::add(editor, self.terminals, model, port, Some((buffered, can_float.then_some(enable))));
                buffered
            }
            Exit::New(port, None) => {
                if can_float {
                    editor.three_state(data, enable, port)
                } else {
                    editor.drive(Gate::Buf, &[data], port)
                }
                port
            }
        }
    }

    /// Switches the design's driver of an input off while `control` is 1.
    fn let_go(&self, editor: &mut Editor, site: &Site, control: NetId) {
        let terminal = site.terminal().map(|position| &self.terminals.all[position]);
        let driven = terminal.filter(|terminal| !self.terminals.is_never_driven(terminal));
        driven.and_then(|terminal| terminal.outlet?.enable).inspect(|&(sink, on)| editor.force(sink, control, !on));
    }

    /// The net that is 1 while a switch is on. `constraint` is what a test does with its pin, given the level that is on.
    fn switch(
        &mut self,
        editor: &mut Editor,
        switch: &Switch,
        usual: &str,
        job: &'static str,
        constraint: fn(bool) -> PinConstraint,
    ) -> Result<NetId, Problem> {
        let (name, net) = self.inputs(editor, &switch.site, usual, job)?.remove(0);
        self.usage.pin_constraints.push((name.clone(), constraint(!switch.rests)));
        let other = switch.condition.map(|(other, level)| (self.terminals.name(&self.terminals.all[other]), level));
        self.usage.condition =
            self.usage.condition.take().or(other.map(|(other, level)| (name.clone(), other.to_owned(), level)));
        self.usage.resting.push((name, switch.rests));
        let net = editor.with_level(net, !switch.rests);
        if switch.condition.is_none() {
            self.let_go(editor, &switch.site, net);
        }
        self.qualified(editor, net, switch, job)
    }

    fn qualified(
        &mut self,
        editor: &mut Editor,
        net: NetId,
        switch: &Switch,
        job: &'static str,
    ) -> Result<NetId, Problem> {
        let Some((other, level)) = switch.condition else { return Ok(net) };
        let (name, condition) = self.inputs(editor, &Site::Old(other), "", job)?.remove(0);
        self.usage.pin_constraints.push((name, in_shift(level)));
        let operands = [net, editor.with_level(condition, level)];
        Ok(editor.gate(Gate::And, &operands))
    }

    /// Makes the signals of chains that a tester reaches directly, and gives the chains' exits with them.
    pub(crate) fn connect(
        &mut self,
        editor: &mut Editor,
        pins: &Pins,
        controls: &Controls,
    ) -> Result<(Signals, Vec<Exit<'a>>), Problem> {
        // New ports are declared in the order in which they are made.
        let is_shared =
            pins.mode.as_ref().is_some_and(|mode| mode.site.terminal().is_some() && mode.site == pins.enable.site);
        let own_enable =
            (!is_shared).then(|| self.switch(editor, &pins.enable, "scan_en", "scan enable", in_shift)).transpose()?;
        let inputs = pins.inputs.iter().map(|site| self.inputs(editor, site, "scan_in", "scan in"));
        let inputs: Vec<Input> = inputs.collect::<Result<Vec<_>, _>>()?.concat();
        let exits = pins.outputs.iter().map(|site| self.exits(editor, site, "scan_out", "scan out", false));
        let (outputs, exits): (Vec<String>, Vec<Exit>) =
            exits.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().unzip();
        self.usage.chains = inputs.iter().zip(outputs).map(|((input, _), output)| [input.clone(), output]).collect();
        let mode = pins
            .mode
            .as_ref()
            .map(|mode| self.switch(editor, mode, "test_mode", "test mode", PinConstraint::Held))
            .transpose()?;
        let enable = match own_enable {
            Some(enable) => enable,
            None => {
                self.usage.jobs.push(("scan enable", self.usage.resting[0].0.clone()));
                self.qualified(editor, mode.expect("it shares the test mode's pin"), &pins.enable, "scan enable")?
            }
        };
        pins.inputs.iter().for_each(|site| self.let_go(editor, site, enable));

        let (terminals, design) = (self.terminals, self.terminals.design);
        let port_of = |site: &Site| Some(design.inputs()[terminals.all[site.terminal()?].inlet?.port]);
        let off =
            pins.reset.as_ref().and_then(|site| controls.reset_ports.get(&port_of(site)?).copied()).unwrap_or(true);
        let mut pulsed = |site: &Option<Site>, usual: &str, job: &'static str, constraint: PinConstraint| {
            let Some(site) = site else { return Ok::<_, Problem>(None) };
            let (name, net) = self.inputs(editor, site, usual, job)?.remove(0);
            self.usage.pin_constraints.push((name, constraint));
            mode.inspect(|&mode| self.let_go(editor, site, mode));
            Ok(Some(net))
        };
        let clock = pulsed(&pins.clock, "test_clk", "test clock", PinConstraint::Clock(false))?;
        let reset = pulsed(&pins.reset, "test_rst_n", "test reset", PinConstraint::Reset(off))?.map(|net| (net, off));
        let clocks = controls.clock_ports.iter().map(|&net| (net, PinConstraint::Clock(false)));
        let ports = clocks.chain(controls.reset_ports.iter().map(|(&net, &off)| (net, PinConstraint::Reset(off))));
        self.usage.pin_constraints.extend(ports.map(|(net, constraint)| (design.net_name(net).to_owned(), constraint)));
        let inlets = terminals
            .all
            .iter()
            .filter_map(|terminal| terminal.inlet)
            .map(|inlet| (design.inputs()[inlet.port], inlet));
        let resets = inlets.filter(|(port, _)| controls.reset_ports.contains_key(port));
        let reset_ports = resets.map(|(port, inlet)| (port, Self::inside(editor, inlet))).collect();
        let inputs = inputs.into_iter().map(|(_, net)| net).collect();
        Ok((Signals { enable, mode, clock, reset, reset_ports, inputs }, exits))
    }

    pub(crate) fn warning(&self) -> Option<Problem> {
        let message = format!("the design has pads, but none that can be copied for {}", self.padless.join(", "));
        (!self.padless.is_empty())
            .then(|| Problem::warning("no-pad", message, "name pins that the design has, or add the pads yourself"))
    }
}
