//! Where a test's timing exceptions come from. Only `--sdc` can take one away.

use crate::{Circuit, Netlist};
use atpg_sat_formats::{Source, sdc};
use atpg_sat_netlist::{Exceptions, Problem, Settings};

impl Netlist {
    /// Adds the timing exceptions that came with a file.
    pub(crate) fn keep_exceptions(&mut self, exceptions: &Exceptions) {
        self.origin.exceptions = self.origin.exceptions.union(exceptions);
    }

    /// Those of `--sdc`, or else all that came with the set-up and with other files.
    pub(crate) fn exceptions(&self, given: &Settings) -> Result<Exceptions, Problem> {
        match &self.origin.options.sdc {
            Some(path) => sdc::read(&Source::read(path)?, &self.design),
            None => Ok(self.origin.exceptions.union(&given.exceptions)),
        }
    }
}

impl Circuit {
    /// Refuses patterns with exceptions that it lacks, since it would give values to the bits that they leave open.
    pub(crate) fn check_exceptions(&self, exceptions: &Exceptions) -> Result<(), Problem> {
        let known = &*self.setup().exceptions;
        let is_known = || exceptions == known || known.union(exceptions) == *known;
        if exceptions.is_empty() || self.origin().options.sdc.is_some() || is_known() {
            return Ok(());
        }
        let message = "the patterns were made under timing exceptions that this circuit was not loaded with";
        Err(Problem::error(
            "other-setup",
            message,
            "load the netlist together with the patterns, or with their SDC file",
        ))
    }
}
