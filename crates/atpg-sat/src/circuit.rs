//! A circuit: a design under a test set-up, with its faults.

use crate::load::Conditions;
use crate::target::Target;
use crate::{Error, LoadOptions, Problem};
use atpg_sat_formats::{NetlistFormat, OutputFile, Source, bench, faults, read_netlist};
use atpg_sat_model::{FaultId, Lowering};
use atpg_sat_netlist::{self as netlist, Design, DesignFault, Protocol, Setup};
use atpg_sat_scan::Shifting;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// A valid netlist with its test set-up and its faults. It never changes, and a clone is cheap.
#[derive(Clone)]
pub struct Circuit(Arc<Parts>);

struct Parts {
    target: Target,
    /// What stands in the way of its test.
    warnings: Vec<netlist::Problem>,
}

/// A scan chain.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chain {
    /// The port that feeds it.
    pub input: String,
    /// The port that shows its last cell.
    pub output: String,
    /// Its flip-flops, from the input on.
    pub cells: Vec<String>,
}

impl Circuit {
    pub(crate) fn new(design: Design, options: &LoadOptions) -> Result<Self, Vec<netlist::Problem>> {
        let conditions = options.conditions(&design, &Default::default())?;
        Self::under(design, conditions, options)
    }

    pub(crate) fn under(
        design: Design,
        conditions: Conditions,
        options: &LoadOptions,
    ) -> Result<Self, Vec<netlist::Problem>> {
        let Conditions { setup, analysis, mut warnings, deadline } = conditions;
        let mut target = Target::new(design, setup, analysis.as_ref(), &deadline);
        warnings.extend(target.scan().iter().flat_map(|(_, shifting)| shifting.warnings.iter().cloned()));
        if let Some(path) = &options.only {
            target.restrict(&faults::read(&Source::read(path)?, &target.design)?);
        }
        if let Some((part, parts)) = options.shard {
            // Neighbours share tests and learning, and hard faults lie together, so each part has several stretches.
            let stretch = target.lowering.faults.len().div_ceil(16 * parts).max(1);
            let own = target
                .lowering
                .map
                .faults(&target.design)
                .filter(|(_, class)| class.index() / stretch % parts == part - 1);
            let faults: Vec<DesignFault> = own.map(|(fault, _)| fault).collect();
            target.restrict(&faults);
        }
        Ok(Self(Arc::new(Parts { target, warnings })))
    }

    /// The same circuit with just one fault. Its test does not go through chains.
    pub(crate) fn with_only(&self, fault: DesignFault) -> Self {
        Self(Arc::new(Parts { target: self.target().with_only(fault), warnings: Vec::new() }))
    }

    pub(crate) fn target(&self) -> &Target {
        &self.0.target
    }

    pub(crate) fn scan(&self) -> Option<(&Protocol, &Shifting)> {
        self.target().scan()
    }

    /// The warnings about its test, without those about its netlist.
    pub(crate) fn test_warnings(&self) -> &[netlist::Problem] {
        &self.0.warnings
    }

    pub(crate) fn plain(design: Result<Design, Vec<netlist::Problem>>) -> Result<Self, Error> {
        design.and_then(|design| Self::new(design, &LoadOptions::default())).map_err(Error::new)
    }

    pub(crate) fn design(&self) -> &Design {
        &self.0.target.design
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.0.target.setup
    }

    pub(crate) fn lowering(&self) -> &Lowering {
        &self.0.target.lowering
    }

    /// The name of the fault that stands for a class.
    pub(crate) fn class_name(&self, class: FaultId) -> String {
        self.design().fault_name(self.lowering().map.representative(class))
    }

    pub(crate) fn find_fault(&self, site: &str, value: bool) -> Result<(DesignFault, FaultId), netlist::Problem> {
        let fault = atpg_sat_netlist::StuckAt { site: self.design().find_site(site)?, value };
        let left_out = || {
            netlist::Problem::error(
                "unknown-site",
                "the fault is not among those that were chosen",
                "add it to their list",
            )
        };
        Ok((fault.into(), self.lowering().map.class(self.design(), fault.into()).ok_or_else(left_out)?))
    }

    /// Reads a netlist that needs no library: `.bench`, BLIF, AIGER or Verilog, plain or gzipped.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with(path, &LoadOptions::default())
    }

    /// Reads a netlist with its libraries, for a test under the given conditions.
    pub fn load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self, Error> {
        read_netlist(path.as_ref(), &options.reading())
            .and_then(|design| Self::new(design, options))
            .map_err(Error::new)
    }

    /// Reads the text of a `.bench` netlist.
    pub fn from_bench(name: &str, text: &str) -> Result<Self, Error> {
        let source = Source::from_bytes(name, text.as_bytes().to_vec()).map_err(Error::new)?;
        Self::plain(bench::parse(&source, name))
    }

    /// Writes the netlist as `.bench`, `.blif`, `.aig`, `.aag` or `.v`, and gives warnings about what
    /// that format cannot keep. The file is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<Problem>, Error> {
        let (contents, warnings) =
            NetlistFormat::of(path.as_ref()).and_then(|format| format.render(self.design())).map_err(Error::new)?;
        OutputFile::claim(path.as_ref())
            .and_then(|file| file.stage(|out| out.write_all(&contents))?.commit())
            .map_err(Error::new)?;
        Ok(warnings.into_iter().map(Problem).collect())
    }

    /// The netlist as the text of a `.bench` file. Library cells become gates.
    pub fn to_bench(&self) -> Result<String, Error> {
        let (text, _) = NetlistFormat::Bench.render(self.design()).map_err(Error::new)?;
        Ok(String::from_utf8_lossy(&text).into_owned())
    }

    /// Its name.
    pub fn name(&self) -> &str {
        self.design().name()
    }

    /// The input ports. A stimulus is these, then the flip-flops.
    pub fn inputs(&self) -> Vec<&str> {
        let [inputs, ..] = self.design().column_names();
        inputs
    }

    /// The output ports as declared. A response is these, then the flip-flops.
    pub fn outputs(&self) -> Vec<&str> {
        let [_, outputs, _] = self.design().column_names();
        outputs
    }

    /// The flip-flops and latches; under a test through chains, those on the chains; without scan, none.
    pub fn flip_flops(&self) -> Vec<&str> {
        let [.., registers] = self.setup().column_names(self.design());
        registers
    }

    /// The chains that its test goes through. There is none under full scan, or without scan.
    pub fn chains(&self) -> Vec<Chain> {
        let design = self.design();
        let chain = |chain: &netlist::Chain| Chain {
            input: design.input_name(chain.input).to_owned(),
            output: design.output_name(chain.output).to_owned(),
            cells: chain.cells.iter().map(|link| design.registers()[link.register].name.clone()).collect(),
        };
        self.setup().protocol().iter().flat_map(|protocol| &protocol.chains).map(chain).collect()
    }

    /// What is odd about the netlist or its chains but does not stop the work.
    pub fn warnings(&self) -> Vec<Problem> {
        self.design().warnings().iter().chain(self.test_warnings()).cloned().map(Problem).collect()
    }
}

impl fmt::Debug for Circuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Circuit").field("name", &self.name()).finish_non_exhaustive()
    }
}
