//! A file of patterns in whichever format it has.

use crate::cycles::{Context, TesterFile};
use crate::foreign::{Role, by_name};
use crate::patterns::{self, PatternFile, Stated};
use crate::{Source, fault_json, stil, tessent, vcd};
use atpg_sat_netlist::{Design, FaultModel, Problem, Setup};

#[derive(Debug)]
enum Format {
    /// Ours, or that of Atalanta, HOPE or quaigh.
    Rows,
    Cycles(Box<TesterFile>),
    FaultJson,
}

/// A file of patterns, of which it is known under what set-up they were made.
#[derive(Debug)]
pub struct PatternSource {
    /// The file.
    pub source: Source,
    /// What it states or shows of its test.
    pub stated: Stated,
    /// The fault model that it names.
    pub fault_model: Option<FaultModel>,
    format: Format,
}

impl PatternSource {
    /// Reads as much of a file as can be read before the set-up is settled. Its contents tell its format.
    pub fn open(source: Source, context: Context) -> Result<Self, Problem> {
        let design = context.design;
        let cycles = if stil::is_stil(&source) {
            Some(TesterFile::new(stil::read(&source, design)?, context)?)
        } else if tessent::is_ascii_patterns(&source) {
            Some(TesterFile::new(tessent::read(&source, design)?, context)?)
        } else {
            vcd::is_vcd(&source).then(|| vcd::read(&source, context)).transpose()?
        };
        let (stated, format) = match cycles {
            Some(file) => (file.stated.clone(), Format::Cycles(Box::new(file))),
            None if fault_json::is_fault_json(&source) => {
                (Stated { scan: Some("full"), ..Stated::default() }, Format::FaultJson)
            }
            None => (patterns::stated(&source, design)?, Format::Rows),
        };
        Ok(Self { fault_model: patterns::fault_model(&source)?, source, stated, format })
    }

    /// Its patterns, for a test under this set-up.
    pub fn read(&self, design: &Design, setup: &Setup) -> Result<PatternFile, Problem> {
        match &self.format {
            Format::Rows => patterns::read(&self.source, design, setup)
                .map_err(|problem| by_name(&self.source, Role::Patterns).unwrap_or(problem)),
            Format::Cycles(file) => file.patterns(design, setup),
            Format::FaultJson => fault_json::read(&self.source, design, setup),
        }
    }

    /// Whether a file that is given as a set-up holds patterns, which then supply it.
    pub fn supplies_setup(source: &Source) -> bool {
        stil::is_stil(source) || tessent::is_ascii_patterns(source) || source.text().trim_start().starts_with('*')
    }
}
