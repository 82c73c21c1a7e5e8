//! What a netlist needs besides its own file, and the conditions of its test.

use crate::pattern_files::PatternSource;
use atpg_sat_formats::patterns::Stated;
use atpg_sat_formats::{ReadOptions, Source, setup, stil};
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Design, PinConstraint, Problem, Settings, Setup};
use atpg_sat_scan::{Analysis, analyse, clocking, first_scan_cell, has_scan_names};
use std::path::PathBuf;

/// How a test reaches the flip-flops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scan {
    /// As [`Self::Chains`] for a design that has scan cells, whose set-up names chains, or that has chains from
    /// `insert-scan`; and as [`Self::Full`] for any other.
    #[default]
    Auto,
    /// Each flip-flop and latch is an input and an output.
    Full,
    /// Through the design's own chains. It is an error if none can be traced.
    Chains,
    /// Without scan: sequences of clock cycles, each from the unknown state.
    None,
}

/// The options of [`crate::Circuit::load_with`]. Start from the default, and set the fields that you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Liberty files, and Verilog or BLIF files with further modules.
    pub libraries: Vec<PathBuf>,
    /// The top module, where the netlist leaves that open.
    pub top: Option<String>,
    /// Modules or cells whose outputs are X.
    pub black_boxes: Vec<String>,
    /// Whether a combinational loop is cut with X. Otherwise it is an error.
    pub cut_loops: bool,
    /// How a test reaches the flip-flops.
    pub scan: Scan,
    /// A set-up file, or patterns whose set-up is to be used. What it leaves out is inferred.
    /// Unless the test goes through chains, only its `hold` counts.
    pub setup: Option<PathBuf>,
    /// Input ports that keep one value in every pattern. A vector's name holds all its bits.
    pub holds: Vec<(String, bool)>,
    /// A fault list. Only its faults are targeted, counted and listed.
    pub only: Option<PathBuf>,
    /// Part K, from 1, of N of those faults.
    pub(crate) shard: Option<(usize, usize)>,
    /// The set-up that came with the patterns or certificates.
    pub(crate) stated: Settings,
}

/// The conditions of a test, with nothing left open.
#[derive(Debug)]
pub(crate) struct Conditions {
    pub(crate) setup: Setup,
    /// How the chains were found, if they are used.
    pub(crate) analysis: Option<Analysis>,
    pub(crate) warnings: Vec<Problem>,
    /// When to stop working out the chain test.
    pub(crate) deadline: Deadline,
}

fn read_setup(source: Source, design: &Design) -> Result<Settings, Problem> {
    if stil::is_stil(&source) || source.text().trim_start().starts_with('*') {
        return Ok(PatternSource::open(source, design)?.stated.settings);
    }
    setup::read(&source, design)
}

impl LoadOptions {
    pub(crate) fn reading(&self) -> ReadOptions {
        let Self { libraries, top, black_boxes, cut_loops, .. } = self.clone();
        ReadOptions { libraries, top, black_boxes, cut_loops }
    }

    /// Takes the scan mode and the set-up from a file's header, where nothing else gave them.
    pub(crate) fn adopt(&mut self, design: &Design, Stated { scan, holds, settings }: Stated) -> Result<(), Problem> {
        if let (Scan::Auto, Some(mode)) = (self.scan, scan) {
            self.scan = match mode {
                "chains" => Scan::Chains,
                "none" => Scan::None,
                _ => Scan::Full,
            };
        }
        if self.holds.is_empty() {
            Setup::new(design, &holds)?;
            self.holds = holds;
        }
        if self.stated == Settings::default() {
            self.stated = settings;
        }
        Ok(())
    }

    pub(crate) fn conditions(&self, design: &Design, deadline: &Deadline) -> Result<Conditions, Vec<Problem>> {
        let given = self.setup.as_deref().map(|path| read_setup(Source::read(path)?, design)).transpose()?;
        let given = given.unwrap_or_default();
        let holds = Setup::new(design, &self.holds)?;
        if self.scan == Scan::None {
            let mut conditions = self.just_holds(design, &given, &holds)?;
            let (clocking, warnings) = clocking(design, &conditions.setup)?;
            conditions.warnings.extend(warnings);
            return Ok(Conditions { setup: conditions.setup.clocked(clocking), ..conditions });
        }
        let is_asked = self.scan == Scan::Chains || given.chains.is_some() || first_scan_cell(design).is_some();
        if self.scan == Scan::Full || !(is_asked || has_scan_names(design)) {
            return Ok(self.just_holds(design, &given, &holds)?);
        }
        let held =
            (0..design.inputs().len()).filter_map(|input| Some((input, PinConstraint::Held(holds.held(input)?))));
        let held = Settings { pin_constraints: held.collect(), ..Settings::default() };
        let settings = self.stated.clone().overridden_by(given.clone()).overridden_by(held);
        let analysis = match analyse(design, &settings, deadline) {
            // Names are only a reason to look for chains.
            Err(problems) if !is_asked && problems.iter().all(|problem| problem.code != "time-limit") => {
                return Ok(self.just_holds(design, &given, &holds)?);
            }
            other => other?,
        };
        let (setup, warnings) = (Setup::through(analysis.protocol.clone()), analysis.warnings.clone());
        Ok(Conditions { setup, warnings, analysis: Some(analysis), deadline: deadline.clone() })
    }

    /// `holds` are those that take the place of the file's.
    fn just_holds(&self, design: &Design, given: &Settings, holds: &Setup) -> Result<Conditions, Problem> {
        let (mut rest, mut names) = (given.clone(), self.holds.clone());
        rest.pin_constraints.retain(|&input, constraint| {
            let PinConstraint::Held(value) = *constraint else { return true };
            names.extend(holds.held(input).is_none().then(|| (design.input_name(input).to_owned(), value)));
            false
        });
        let unused = self.setup.as_ref().filter(|_| rest != Settings::default()).map(|path| {
            let message = format!(
                "{}, only `hold` counts",
                if self.scan == Scan::None { "without scan" } else { "under full scan" }
            );
            Problem::warning("unused-setup", message, "`--scan chains` uses all of the set-up").in_file(path.display())
        });
        Ok(Conditions {
            setup: Setup::new(design, &names)?,
            analysis: None,
            deadline: Deadline::default(),
            warnings: unused.into_iter().collect(),
        })
    }
}
