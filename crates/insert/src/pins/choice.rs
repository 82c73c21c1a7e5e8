//! Choosing the test pins that the user has not named.

use super::names::{Named, Site};
use super::words::{CLOCK_WORDS, FRAME_WORDS, INPUT_WORDS, MODE_WORDS, OUTPUT_WORDS, RESET_WORDS, has_word};
use crate::controls::{Bypass, Controls};
use crate::editor::Sink;
use crate::levels::Marks;
use crate::options::InsertOptions;
use crate::terminals::{Terminal, Terminals, is_box};
use atpg_sat_netlist::tap::TapPins;
use atpg_sat_netlist::{Driver, Logic, NetId, Problem, control_nets};
use foldhash::HashSet;
use std::collections::VecDeque;

/// A signal that is off in normal use.
#[derive(Clone, Debug)]
pub(crate) struct Switch {
    pub(crate) site: Site,
    /// The pin's level while the signal is off.
    pub(crate) rests: bool,
    /// Another terminal, which must have this level too for the signal to be on.
    pub(crate) condition: Option<(usize, bool)>,
}

/// Which of the further signals a design can use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Needs {
    pub(crate) chains: usize,
    /// Whether a test mode is needed, and whether one would help.
    pub(crate) mode: [bool; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Pins {
    pub(crate) enable: Switch,
    pub(crate) mode: Option<Switch>,
    pub(crate) clock: Option<Site>,
    pub(crate) reset: Option<Site>,
    pub(crate) inputs: Vec<Site>,
    pub(crate) outputs: Vec<Site>,
}

pub(crate) struct Chooser<'a> {
    pub(super) terminals: &'a Terminals<'a>,
    pub(super) options: &'a InsertOptions,
    controls: &'a Controls,
    is_control: Marks,
    /// The terminals that have a job, or that are held.
    pub(super) taken: HashSet<usize>,
    pub(crate) warnings: Vec<Problem>,
}

pub(super) fn lacking(what: &str, why: &str, option: &str) -> Problem {
    let remedy = format!("free a pin in the design, name one with `{option}`, or leave `--no-new-ports` out");
    Problem::error("no-spare-pin", format!("no pin is left for {what}: {why}"), remedy)
}

impl<'a> Chooser<'a> {
    pub(crate) fn new(
        terminals: &'a Terminals,
        options: &'a InsertOptions,
        controls: &'a Controls,
        named: &Named,
    ) -> Result<Self, Problem> {
        let is_control = control_nets(terminals.design);
        let mut this =
            Self { terminals, options, controls, is_control, taken: named.terminals().collect(), warnings: Vec::new() };
        let is_pulsed = |position: usize| {
            let port = this.port(position)?;
            let may_keep = |site: &Option<Site>| options.jtag.is_none() && *site == Some(Site::Old(position));
            match () {
                () if controls.clock_ports.contains(&port) && !may_keep(&named.clock) => Some("a clock"),
                () if controls.reset_ports.contains_key(&port) && !may_keep(&named.reset) => Some("a set or reset"),
                () => None,
            }
        };
        if let Some((position, job)) = named.terminals().find_map(|position| Some((position, is_pulsed(position)?))) {
            let message =
                format!("{} is {job} of the design, and so can have no other job in a test", this.quoted(position));
            return Err(Problem::error("usage", message, "name another pin"));
        }
        let is_busy = |&position: &usize| {
            let is_held = |port: usize| options.holds.iter().any(|&(held, _)| held == port);
            is_pulsed(position).is_some() || terminals.all[position].inlet.is_some_and(|inlet| is_held(inlet.port))
        };
        let busy: Vec<usize> = (0..terminals.all.len()).filter(is_busy).collect();
        this.taken.extend(busy);
        Ok(this)
    }

    /// The net of a terminal's input port.
    fn port(&self, position: usize) -> Option<NetId> {
        Some(self.terminals.design.inputs()[self.terminals.all[position].inlet?.port])
    }

    pub(super) fn at_port(&self, net: NetId) -> Option<usize> {
        (0..self.terminals.all.len()).find(|&position| self.port(position) == Some(net))
    }

    pub(super) fn quoted(&self, position: usize) -> String {
        Problem::quote(self.terminals.name(&self.terminals.all[position]))
    }

    /// Takes the free terminals of the lowest rank, as far as there are so many.
    pub(super) fn take<R: Ord>(&mut self, count: usize, rank: impl Fn(&Self, &Terminal) -> Option<R>) -> Vec<usize> {
        let free = self.terminals.all.iter().enumerate().filter(|(position, _)| !self.taken.contains(position));
        let mut ranked: Vec<(R, usize)> =
            free.filter_map(|(position, terminal)| Some((rank(self, terminal)?, position))).collect();
        ranked.sort_unstable();
        let found: Vec<usize> = ranked.into_iter().take(count).map(|(_, position)| position).collect();
        self.taken.extend(&found);
        found
    }

    pub(super) fn is_named(&self, terminal: &Terminal, words: &[&str]) -> bool {
        has_word(self.terminals.name(terminal), words)
    }

    /// Any input can feed a chain. The best reaches no clock or reset, needs no pad turned round, and is no spare one.
    pub(super) fn rank_input(&self, terminal: &Terminal) -> Option<[bool; 5]> {
        let (terminals, port) = (self.terminals, self.terminals.design.inputs()[terminal.inlet?.port]);
        let is_control = self.is_control[port] || self.is_named(terminal, &FRAME_WORDS);
        Some([
            !self.is_named(terminal, INPUT_WORDS),
            is_control,
            !terminals.is_never_driven(terminal),
            terminal.outlet.is_some(),
            !terminals.is_read(terminal),
        ])
    }

    /// An output that shows nothing is best, since a multiplexer slows the others. One from a black box may be analog.
    fn rank_output(&self, terminal: &Terminal) -> Option<[bool; 4]> {
        let (design, outlet) = (self.terminals.design, terminal.outlet?);
        let net = self.terminals.net_on(outlet.data);
        let is_analog = design.driving_cells(net).any(|cell| is_box(design, cell));
        let is_driven = design.driver(net) != Driver::Floating;
        (!is_analog).then_some([
            !self.is_named(terminal, OUTPUT_WORDS),
            outlet.enable.is_some(),
            is_driven,
            self.terminals.ties[net] == Logic::X,
        ])
    }

    /// One pin for each chain.
    fn ends(&mut self, named: &[Site], count: usize, is_input: bool) -> Result<Vec<Site>, Problem> {
        let (what, option) = if is_input { ("input", "--scan-in") } else { ("output", "--scan-out") };
        let lacks = count.saturating_sub(named.len());
        match named {
            [Site::New(name, _)] => return Ok(vec![Site::New(name.clone(), count)]),
            [] if !self.options.no_new_ports => return Ok(vec![Site::New(None, count)]),
            _ if lacks > 0 && !self.options.no_new_ports => {
                let message = format!("there are {count} chains, and `{option}` names pins for {}", named.len());
                return Err(Problem::error(
                    "usage",
                    message,
                    "name one for each chain, or give `--no-new-ports` to have the rest chosen",
                ));
            }
            _ => {}
        }
        let found = if is_input { self.take(lacks, Self::rank_input) } else { self.take(lacks, Self::rank_output) };
        if found.len() < lacks {
            let why = format!("there are pins for only {} of {count} chains", named.len() + found.len());
            return Err(lacking(&format!("a chain's {what}"), &why, option));
        }
        Ok(named.iter().take(count).cloned().chain(found.into_iter().map(Site::Old)).collect())
    }

    /// The port that the bypassed clocks come from, or else any clock.
    fn own_clock(&self) -> Option<usize> {
        let (design, mut seen) = (self.terminals.design, HashSet::default());
        let clocks = self.controls.bypasses.iter().filter(|(_, bypass)| **bypass == Bypass::Clock);
        let mut queue: VecDeque<NetId> = clocks.map(|(&(cell, pin), _)| design.cell_inputs(cell)[pin]).collect();
        let mut free = None;
        while let Some(net) = queue.pop_front() {
            if self.controls.clock_ports.contains(&net) {
                return self.at_port(net);
            }
            if seen.insert(net) {
                let position = (design.driver(net) == Driver::Input).then(|| self.at_port(net)).flatten();
                free = free.or(position.filter(|position| !self.taken.contains(position)));
                let stored = design.driving_cells(net).flat_map(|cell| {
                    let clocks = design.cells()[cell].kind.typed().into_iter().flat_map(|typed| &typed.storage);
                    clocks.flat_map(|storage| storage.clock.pins()).map(move |pin| design.cell_inputs(cell)[pin])
                });
                queue.extend(design.sources(net).chain(stored));
            }
        }
        self.controls.clock_ports.first().and_then(|&net| self.at_port(net)).or(free)
    }

    /// The pins of chains that a tester reaches directly.
    pub(crate) fn choose(&mut self, named: &Named, needs: Needs) -> Result<Pins, Problem> {
        let may_add = !self.options.no_new_ports;
        let mut clock = named.clock.clone().filter(|_| self.controls.needs_test_clock());
        if clock.is_none() && self.controls.needs_test_clock() {
            let own = (!may_add).then(|| self.own_clock()).flatten();
            self.taken.extend(own);
            clock = Some(own.map_or_else(
                || self.dedicated(&None, "the test clock", "--test-clock", CLOCK_WORDS),
                |own| Ok(Site::Old(own)),
            )?);
        }
        let (enable, mode) = self.switches(named, needs.mode)?;
        let any_reset = || self.controls.reset_ports.keys().next().and_then(|&net| self.at_port(net)).map(Site::Old);
        let reset = named.reset.clone().or_else(|| if may_add { Some(Site::New(None, 1)) } else { any_reset() });
        let reset = reset.filter(|_| mode.is_some() && self.controls.needs_test_reset());
        let inputs = self.ends(&named.inputs, needs.chains, true)?;
        Ok(Pins { enable, mode, clock, reset, inputs, outputs: self.ends(&named.outputs, needs.chains, false)? })
    }

    /// The pins of a test access port.
    pub(crate) fn choose_tap(&mut self, named: &Named) -> Result<TapPins<Site>, Problem> {
        let mut dedicated = |named: &Option<Site>, job: &str, option: &str, words: &[&str]| {
            let site = self.dedicated(named, job, option, words)?;
            match site.terminal().map(|position| (position, &self.terminals.all[position])) {
                Some((position, terminal))
                    if self.terminals.is_read(terminal) || !self.terminals.is_never_driven(terminal) =>
                {
                    let message = format!("{} cannot be {job}, since the design uses that pin", self.quoted(position));
                    Err(Problem::error("usage", message, "IEEE 1149.1 needs pins of its own, so name an unused one"))
                }
                _ => Ok(site),
            }
        };
        Ok(TapPins {
            tck: dedicated(&named.clock, "TCK", "--test-clock", CLOCK_WORDS)?,
            tms: dedicated(&named.mode, "TMS", "--test-mode", MODE_WORDS)?,
            tdi: dedicated(&named.inputs.first().cloned(), "TDI", "--scan-in", INPUT_WORDS)?,
            trst: dedicated(&named.reset, "TRST", "--test-reset", RESET_WORDS)?,
            tdo: self.ends(&named.outputs, 1, false)?.remove(0),
        })
    }
}

impl Pins {
    /// The sinks that may get a gate before them.
    pub(crate) fn sinks(&self, terminals: &Terminals) -> Vec<Sink> {
        let outlet = |site: &Site| terminals.all[site.terminal()?].outlet;
        let switches = [&self.enable].into_iter().chain(&self.mode).map(|switch| &switch.site);
        let inputs = switches.chain(&self.inputs).chain(&self.clock).chain(&self.reset);
        let turned =
            inputs.filter(|site| site.terminal().is_some_and(|at| !terminals.is_never_driven(&terminals.all[at])));
        let enables = turned.chain(&self.outputs).filter_map(|site| Some(outlet(site)?.enable?.0));
        enables.chain(self.outputs.iter().filter_map(|site| Some(outlet(site)?.data))).collect()
    }
}
