//! Settling how a test reaches a design: its scan mode and its set-up.

use crate::circuit::Origin;
use crate::error::Fallible;
use crate::{LoadOptions, Scan};
use atpg_sat_formats::{Context, PatternSource, Source, setup, stil};
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Design, PinConstraint, Problem, Settings, Setup};
use atpg_sat_scan::{Analysis, ClockChoice, analyse, clocking, first_scan_cell, has_scan_cells, has_scan_names};

/// The conditions of a test, with nothing left open.
pub(crate) struct Conditions {
    pub(crate) setup: Setup,
    /// How the chains were found, if they are used.
    pub(crate) analysis: Option<Analysis>,
    pub(crate) warnings: Vec<Problem>,
}

/// All that is said of a test.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    design: &'a Design,
    options: &'a LoadOptions,
    scan: Scan,
    /// The user's set-up.
    given: &'a Settings,
    /// The set-up that came with patterns or certificates, if any came.
    stated: Option<&'a Settings>,
    deadline: &'a Deadline,
}

impl<'a> Request<'a> {
    pub(crate) fn new(design: &'a Design, origin: &'a Origin, given: &'a Settings, deadline: &'a Deadline) -> Self {
        let (options, stated) = (&origin.options, origin.has_test.then_some(&origin.stated));
        Self { design, options, scan: options.scan, given, stated, deadline }
    }

    /// Opens a file of patterns. Some need the chains or the clocks to be known first.
    pub(crate) fn open(self, source: Source) -> Result<PatternSource, Problem> {
        let infer = |scan: &'static str, shown: Settings| {
            let stated = Some(&shown).filter(|&shown| *shown != Settings::default());
            let found = Request { scan: Scan::from_name(scan).unwrap_or_default(), stated, ..self }.settle();
            found.map(|conditions| conditions.setup).map_err(|mut problems| problems.swap_remove(0))
        };
        let (scan, scope) = ((self.scan != Scan::Auto).then(|| self.scan.name()), self.options.scope.as_deref());
        PatternSource::open(source, Context { design: self.design, scan, scope, infer: &infer })
    }

    /// The settings of a set-up file, of a protocol file or of patterns.
    pub(crate) fn read_setup(self, source: Source) -> Result<Settings, Problem> {
        if !PatternSource::supplies_setup(&source) {
            return setup::read(&source, self.design);
        }
        let protocol = stil::is_stil(&source).then(|| stil::read_protocol(&source, self.design)).transpose()?;
        protocol.flatten().map_or_else(|| Ok(Request { scan: Scan::Auto, ..self }.open(source)?.stated.settings), Ok)
    }

    pub(crate) fn settle(self) -> Fallible<Conditions> {
        let (design, holds) = (self.design, Setup::new(self.design, &self.options.holds)?);
        let given = Settings { exceptions: Default::default(), ..self.given.clone() };
        if self.scan == Scan::None {
            return Ok(self.without_scan(given, &holds)?);
        }
        let is_named = self.scan == Scan::Chains || given.chains.is_some();
        if self.scan == Scan::Full || !(is_named || first_scan_cell(design).is_some() || has_scan_names(design)) {
            return Ok(self.just_holds(&given, &holds)?);
        }
        let held =
            (0..design.inputs().len()).filter_map(|input| Some((input, PinConstraint::Held(holds.held(input)?))));
        let held = Settings { pin_constraints: held.collect(), ..Settings::default() };
        let settings = self.stated.cloned().unwrap_or_default().overridden_by(given.clone()).overridden_by(held);
        let analysis = match analyse(design, &settings, self.deadline) {
            // Names, and scan cells that serve as multiplexers, are only a reason to look for chains.
            Err(problems)
                if !is_named
                    && !has_scan_cells(design)
                    && problems.iter().all(|problem| problem.code != "time-limit") =>
            {
                return Ok(self.just_holds(&given, &holds)?);
            }
            other => other?,
        };
        let (setup, warnings) = (Setup::through(analysis.protocol.clone()), analysis.warnings.clone());
        Ok(Conditions { setup, warnings, analysis: Some(analysis) })
    }

    fn without_scan(&self, mut given: Settings, holds: &Setup) -> Result<Conditions, Problem> {
        let clocks = |settings: &Settings| {
            let clock = |(&input, &constraint): (&usize, &PinConstraint)| {
                if let PinConstraint::Clock(off) = constraint { Some((input, off)) } else { None }
            };
            Some(settings.pin_constraints.iter().filter_map(clock).collect::<Vec<_>>()).filter(|all| !all.is_empty())
        };
        let unnamed = if self.stated.is_some() { ClockChoice::OfFlipFlops } else { ClockChoice::Inferred };
        let choice = clocks(&given).or_else(|| self.stated.and_then(clocks)).map_or(unnamed, ClockChoice::Named);
        given.pin_constraints.retain(|_, constraint| !matches!(constraint, PinConstraint::Clock(_)));
        let Conditions { setup, mut warnings, .. } = self.just_holds(&given, holds)?;
        let (clocking, found) = clocking(self.design, &setup, &choice);
        warnings.extend(found);
        Ok(Conditions { setup: setup.clocked(clocking), analysis: None, warnings })
    }

    /// `holds` are those that take the place of the file's.
    fn just_holds(&self, given: &Settings, holds: &Setup) -> Result<Conditions, Problem> {
        let (design, options) = (self.design, self.options);
        let (mut rest, mut names) = (given.clone(), options.holds.clone());
        rest.pin_constraints.retain(|&input, constraint| {
            let PinConstraint::Held(value) = *constraint else { return true };
            names.extend(holds.held(input).is_none().then(|| (design.input_name(input).to_owned(), value)));
            false
        });
        let unused = options.setup.as_ref().filter(|_| rest != Settings::default()).map(|path| {
            let message = match self.scan {
                Scan::None => "without scan, only `hold` and `clocks` count",
                _ => "under full scan, only `hold` counts",
            };
            Problem::warning("unused-setup", message, "`--scan chains` uses all of the set-up").in_file(path.display())
        });
        Ok(Conditions { setup: Setup::new(design, &names)?, analysis: None, warnings: unused.into_iter().collect() })
    }
}
