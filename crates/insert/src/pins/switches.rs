//! Choosing the pins that must rest in normal use.

use super::choice::{Chooser, Switch, lacking};
use super::names::{Named, Site};
use super::words::{CLOCK_WORDS, ENABLE_WORDS, FRAME_WORDS, INPUT_WORDS, MODE_WORDS, RESET_WORDS};
use crate::levels::{Forcing, forcing_port};
use crate::terminals::Terminal;
use atpg_sat_netlist::Problem;

impl Chooser<'_> {
    /// How a terminal's input can rest while the design works: its level, and any further condition.
    fn resting(&self, terminal: &Terminal, may_qualify: bool) -> Option<(bool, Option<(usize, bool)>)> {
        let terminals = self.terminals;
        if terminals.is_never_driven(terminal) {
            return terminal.inlet.map(|_| (false, None));
        }
        // Here the design hears what it drives. Either a port keeps it from driving, or it drives one level.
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
        let constant = || terminals.ties[terminals.net_on(outlet.data)].known().map(|level| (level, None));
        may_qualify.then(condition).flatten().or_else(constant)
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
            let rank = [!is_meant, is_for_other, is_driven, condition.is_none(), rests, terminal.outlet.is_some()];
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
        let is_read = self.terminals.is_read(terminal);
        if is_read
            || (self.is_named(terminal, &FRAME_WORDS) && !self.is_named(terminal, &[ENABLE_WORDS, MODE_WORDS].concat()))
        {
            let user = if is_read { "the design reads" } else { "by its name, a frame or a board works" };
            let message =
                format!("{user} {name}, which is now {job} and must rest at {} in normal use", u8::from(rests));
            self.warnings.push(Problem::warning(
                "shared-pin",
                message,
                "make sure that it has the other level only in a test",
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
    pub(super) fn dedicated(
        &mut self,
        named: &Option<Site>,
        job: &str,
        option: &str,
        words: &[&str],
    ) -> Result<Site, Problem> {
        match named {
            Some(site) => Ok(site.clone()),
            None if !self.options.no_new_ports => Ok(Site::New(None, 1)),
            None => self.take_spare(words, false).ok_or_else(|| self.no_spare(job, option)),
        }
    }

    /// The scan enable and the test mode.
    pub(super) fn switches(
        &mut self,
        named: &Named,
        [is_needed, helps]: [bool; 2],
    ) -> Result<(Switch, Option<Switch>), Problem> {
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
                .take(1, |this, other| this.rank_input(other).filter(|_| this.terminals.is_never_driven(other)))
                .pop()
                .map(|other| Switch { condition: Some((other, true)), ..mode.clone() }),
            (None, None) => None,
        };
        Ok((enable.ok_or_else(|| self.no_spare(enable_job, "--scan-enable"))?, mode))
    }
}
