//! A circuit: a design under a test set-up, with its faults.

use crate::target::Target;
use crate::{Error, LoadOptions, Problem};
use atpg_sat_flow::Stages;
use atpg_sat_formats::{NetlistFormat, OutputFile, Source};
use atpg_sat_model::{FaultId, Lowering};
use atpg_sat_netlist::{
    self as netlist, AtSpeed, Condition, Design, DesignFault, Exceptions, FaultModel, Protocol, Settings, Setup,
};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A valid netlist with its test set-up and its faults. It never changes, and a clone is cheap.
#[derive(Clone)]
pub struct Circuit(Arc<Parts>);

struct Parts {
    target: Target,
    origin: Origin,
    /// What stands in the way of its test.
    warnings: Vec<netlist::Problem>,
}

/// Where a design came from, and all that was said of its test.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// Its file, unless it was built.
    pub(crate) path: Option<PathBuf>,
    pub(crate) options: LoadOptions,
    /// The set-up that came with patterns or certificates.
    pub(crate) stated: Settings,
    /// What those say that the tester does at speed.
    pub(crate) at_speed: Option<AtSpeed>,
    /// The timing exceptions of all those.
    pub(crate) exceptions: Exceptions,
    /// Whether patterns or certificates came, even if they state nothing.
    pub(crate) has_test: bool,
    /// The model of a fault list. The options, and the patterns that complete them, come first.
    pub(crate) listed_model: Option<FaultModel>,
    /// The list that `only` names. It is read once, since it may be a pipe.
    pub(crate) only: Option<Arc<Source>>,
    /// The same for `setup`.
    pub(crate) setup: Option<Arc<Source>>,
    /// Where the time for loading it went.
    pub(crate) stages: Stages,
}

impl Origin {
    /// Places a problem in the netlist's file, unless it has a file.
    pub(crate) fn place(&self, problem: netlist::Problem) -> netlist::Problem {
        netlist::Problem { file: problem.file.or(self.path.as_ref().map(|path| path.display().to_string())), ..problem }
    }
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
    pub(crate) fn new(target: Target, origin: Origin, warnings: Vec<netlist::Problem>) -> Self {
        Self(Arc::new(Parts { target, origin, warnings }))
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.0.origin
    }

    pub(crate) fn target(&self) -> &Target {
        &self.0.target
    }

    /// How its chains are used, if the test goes through them.
    pub(crate) fn protocol(&self) -> Option<&Protocol> {
        self.setup().protocol()
    }

    pub(crate) fn is_sequential(&self) -> bool {
        self.setup().clocking().is_some()
    }

    /// The warnings about its test, without those about its netlist.
    pub(crate) fn test_warnings(&self) -> &[netlist::Problem] {
        &self.0.warnings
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

    pub(crate) fn class_of(&self, fault: DesignFault) -> Result<FaultId, netlist::Problem> {
        self.lowering().map.class(self.design(), fault).ok_or_else(|| {
            let (message, remedy) = match self.setup().faults(self.design()).any(|other| other == fault) {
                false if fault.condition == Condition::Transition => (
                    "the site carries only a clock, a set, a reset or a scan enable, and so has no transition fault",
                    "name a site that carries data",
                ),
                _ => ("the fault is not among those that were chosen", "add it to their list"),
            };
            netlist::Problem::error("unknown-site", message, remedy)
        })
    }

    pub(crate) fn find_fault(&self, site: &str, kind: &str) -> Result<(DesignFault, FaultId), netlist::Problem> {
        let fault = self.design().find_fault(self.setup().fault_model, self.design().find_site(site)?, kind)?;
        Ok((fault, self.class_of(fault)?))
    }

    /// Refuses any other fault model, for a command that knows only that one.
    pub(crate) fn require_stuck_at(&self, command: &str) -> Result<(), netlist::Problem> {
        let model = self.setup().fault_model;
        let message = format!("`{command}` works on stuck-at faults, and these are {}", model.name());
        let remedy = "leave `--fault-model` out, and give no fault list of another model";
        if model == FaultModel::StuckAt { Ok(()) } else { Err(netlist::Problem::error("usage", message, remedy)) }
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

    /// Which faults it is taken to have.
    pub fn fault_model(&self) -> crate::FaultModel {
        crate::FaultModel::of(self.setup().fault_model)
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
            cells: chain.cells.iter().map(|cell| design.registers()[cell.register].name.clone()).collect(),
        };
        self.protocol().iter().flat_map(|protocol| &protocol.chains).map(chain).collect()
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
