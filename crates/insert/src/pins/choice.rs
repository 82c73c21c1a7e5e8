//! Choosing the test pins that the user has not named.

use super::names::{Named, Site};
use super::words::{
    CLOCK_WORDS, ENABLE_WORDS, FRAME_WORDS, INPUT_WORDS, MODE_WORDS, OUTPUT_WORDS, RESET_WORDS, has_word,
};
use crate::controls::{Bypass, Controls};
use crate::editor::Sink;
use crate::levels::{Forcing, Marks, forcing_port};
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
    terminals: &'a Terminals<'a>,
    options: &'a InsertOptions,
    controls: &'a Controls,
    is_control: Marks,
    /// The terminals that have a job, or that are held.
    taken: HashSet<usize>,
    pub(crate) warnings: Vec<Problem>,
}

fn lacking(what: &str, why: &str, option: &str) -> Problem {
    let remedy = format!("name a pin with `{option}`, or leave `--no-new-ports` out");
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

    fn at_port(&self, net: NetId) -> Option<usize> {
        (0..self.terminals.all.len()).find(|&position| self.port(position) == Some(net))
    }

    fn quoted(&self, position: usize) -> String {
        Problem::quote(self.terminals.name(&self.terminals.all[position]))
    }

    /// Takes the free terminals of the lowest rank, as far as there are so many.
    fn take<R: Ord>(&mut self, count: usize, rank: impl Fn(&Self, &Terminal) -> Option<R>) -> Vec<usize> {
        let free = self.terminals.all.iter().enumerate().filter(|(position, _)| !self.taken.contains(position));
        let mut ranked: Vec<(R, usize)> =
            free.filter_map(|(position, terminal)| Some((rank(self, terminal)?, position))).collect();
        ranked.sort_unstable();
        let found: Vec<usize> = ranked.into_iter().take(count).map(|(_, position)| position).collect();
        self.taken.extend(&found);
        found
    }

    fn is_named(&self, terminal: &Terminal, words: &[&str]) -> bool {
        has_word(self.terminals.name(terminal), words)
    }

    /// Any input can feed a chain. The best reaches no clock or reset, needs no pad turned round, and is no spare one.
    fn rank_input(&self, terminal: &Terminal) -> Option<[bool; 5]> {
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

    /// How a terminal's input can rest while the design works: its level, and any further condition.
    fn resting(&self, terminal: &Terminal, may_qualify: bool) -> Option<(bool, Option<(usize, bool)>)> {
        let terminals = self.terminals;
        if terminals.is_never_driven(terminal) {
            return terminal.inlet.map(|_| (false, None));
        }
        // Here the design hears what it drives. Either it drives one level, or a port keeps it from driving.
        let outlet = terminal.outlet.filter(|_| terminal.is_split())?;
        let (enable, on) = outlet.enable?;
        let suits = |forcing: &Forcing| {
            !forcing.is_stored
                && self.at_port(forcing.port).is_some_and(|other| {
                    !self.taken.contains(&other) && terminals.is_never_driven(&terminals.all[other])
                })
        };
        let condition = || {
            let forcing = forcing_port(terminals.design, &terminals.ties, (terminals.net_on(enable), !on), &suits)?;
            Some((false, Some((self.at_port(forcing.port)?, forcing.level))))
        };
        terminals.ties[terminals.net_on(outlet.data)]
            .known()
            .map(|level| (level, None))
            .or_else(|| may_qualify.then(condition)?)
    }

    /// Takes an input that the design does not read, and that can rest.
    fn take_spare(&mut self, words: &[&str], may_qualify: bool) -> Option<Site> {
        let rank = |this: &Self, terminal: &Terminal| {
            let (rests, condition) =
                this.resting(terminal, may_qualify).filter(|_| !this.terminals.is_read(terminal))?;
            let (is_meant, is_driven) = (this.is_named(terminal, words), !this.terminals.is_never_driven(terminal));
            let is_for_other = [ENABLE_WORDS, MODE_WORDS, INPUT_WORDS, CLOCK_WORDS, RESET_WORDS]
                .iter()
                .any(|words| this.is_named(terminal, words));
            let rank = [!is_meant, is_for_other, condition.is_some(), is_driven, rests, terminal.outlet.is_some()];
            (is_meant || !this.is_named(terminal, &FRAME_WORDS)).then_some(rank)
        };
        self.take(1, rank).pop().map(Site::Old)
    }

    fn switch(&mut self, site: Site, job: &str, may_qualify: bool) -> Result<Switch, Problem> {
        let Some(position) = site.terminal() else { return Ok(Switch { site, rests: false, condition: None }) };
        let (terminal, name) = (&self.terminals.all[position], self.quoted(position));
        let Some((rests, condition)) = self.resting(terminal, may_qualify) else {
            let message =
                format!("{name} cannot be {job}, since the design may drive that pin, and would then switch itself");
            return Err(Problem::error("usage", message, "name an input that can rest in normal use"));
        };
        self.taken.extend(condition.map(|(other, _)| other));
        if self.terminals.is_read(terminal) {
            let message = format!(
                "the design reads {name}, which is now {job} and must rest at {} in normal use",
                u8::from(rests)
            );
            self.warnings.push(Problem::warning(
                "shared-pin",
                message,
                "make sure that it needs the other level only in a test",
            ));
        } else if condition.is_none() && !self.terminals.is_never_driven(terminal) {
            let message = format!(
                "{name} is {job}, although the design drives its pad with {}. The tester must overdrive the pad until that has switched its driver off",
                u8::from(rests)
            );
            self.warnings.push(Problem::warning(
                "driven-pin",
                message,
                "make that pad an input in the design, if you can",
            ));
        }
        Ok(Switch { site, rests, condition })
    }

    fn no_spare(&self, job: &str, option: &str) -> Problem {
        let is_unread = |terminal: &Terminal| {
            terminal.inlet.is_some() && !self.terminals.is_read(terminal) && !self.is_named(terminal, &FRAME_WORDS)
        };
        let mut unread = self
            .terminals
            .all
            .iter()
            .enumerate()
            .filter(|(position, terminal)| !self.taken.contains(position) && is_unread(terminal));
        let why = match unread.next() {
            Some((position, _)) => format!(
                "the design reads each free input, or drives its pad as it does that of {}",
                self.quoted(position)
            ),
            None => "each free input is read, or is named as a clock, a reset or `ena`".to_owned(),
        };
        lacking(job, &why, option)
    }

    /// The named site, or else a new port, or else an input that the design does not read.
    fn dedicated(&mut self, named: &Option<Site>, job: &str, option: &str, words: &[&str]) -> Result<Site, Problem> {
        match named {
            Some(site) => Ok(site.clone()),
            None if !self.options.no_new_ports => Ok(Site::New(None, 1)),
            None => self.take_spare(words, false).ok_or_else(|| self.no_spare(job, option)),
        }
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

    /// The scan enable and the test mode.
    fn switches(&mut self, named: &Named, [is_needed, helps]: [bool; 2]) -> Result<(Switch, Option<Switch>), Problem> {
        let (enable_job, mode_job) = ("the scan enable", "the test mode");
        let site = match &named.enable {
            None if self.options.no_new_ports => self.take_spare(ENABLE_WORDS, true),
            named => Some(named.clone().unwrap_or(Site::New(None, 1))),
        };
        let (site, mode) = match self.dedicated(&named.mode, mode_job, "--test-mode", MODE_WORDS) {
            Ok(mode) if is_needed || helps => (site, Some(mode)),
            Err(_) if is_needed && named.enable.is_none() && site.is_some() => (None, site),
            Err(problem) if is_needed => return Err(problem),
            unused => {
                unused
                    .ok()
                    .filter(|_| named.mode.is_none())
                    .and_then(|site| site.terminal())
                    .inspect(|position| _ = self.taken.remove(position));
                (site, None)
            }
        };
        let mode = mode.map(|site| self.switch(site, mode_job, false)).transpose()?;
        let enable = match (site, &mode) {
            (Some(site), _) => Some(self.switch(site, enable_job, true)?),
            // In test mode, any input can be the enable.
            (None, Some(mode)) => self
                .take(1, Self::rank_input)
                .pop()
                .filter(|&other| self.terminals.is_never_driven(&self.terminals.all[other]))
                .map(|other| Switch { condition: Some((other, true)), ..mode.clone() }),
            (None, None) => None,
        };
        Ok((enable.ok_or_else(|| self.no_spare(enable_job, "--scan-enable"))?, mode))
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
