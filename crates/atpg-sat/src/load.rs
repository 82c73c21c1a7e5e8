//! From a netlist's files to a circuit: reading, settling the conditions of the test, and lowering.

use crate::circuit::Origin;
use crate::conditions::{Conditions, Request};
use crate::error::Fallible;
use crate::session::{self, Session};
use crate::target::Target;
use crate::{Circuit, Error, FaultModel, GenerateOptions, Launch, LoadOptions, Patterns, Scan};
use atpg_sat_formats::patterns::Stated;
use atpg_sat_formats::{PatternSource, ReadOptions, Source, bench, faults, read_netlist};
use atpg_sat_model::{Deadline, FaultId};
use atpg_sat_netlist::{AtSpeed, Design, DesignFault, Problem, Settings, Setup};

use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A shard has so many stretches of the fault list. Neighbours share tests and learning, but hard faults lie together.
const STRETCHES: usize = 16;

/// A design that was read, and whose test is not settled yet: patterns or certificates may still supply a set-up.
///
/// A function that takes one also takes a `&Circuit`, whose design it then copies.
#[derive(Clone, Debug)]
pub struct Netlist {
    pub(crate) design: Design,
    pub(crate) origin: Origin,
}

impl From<&Circuit> for Netlist {
    fn from(circuit: &Circuit) -> Self {
        Self { design: circuit.design().clone(), origin: circuit.origin().clone() }
    }
}

impl Circuit {
    /// Reads a netlist that needs no library: `.bench`, BLIF, AIGER or Verilog, plain or gzipped.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with(path, &LoadOptions::default())
    }

    /// Reads a netlist with its libraries, for a test under the given conditions.
    pub fn load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self, Error> {
        Netlist::read(path, options)?.into_circuit()
    }

    /// Reads the text of a `.bench` netlist.
    pub fn from_bench(name: &str, text: &str) -> Result<Self, Error> {
        let source = Source::from_bytes(name, text.as_bytes().to_vec()).map_err(Error::new)?;
        Netlist::built(bench::parse(&source, name).map_err(Error::new)?).into_circuit()
    }
}

impl Netlist {
    /// Reads a netlist with its libraries, and keeps the other options for its test.
    pub fn read(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut origin = Origin { path: Some(path.to_owned()), options: options.clone(), ..Origin::default() };
        let design = origin.stages.time("read", || read_netlist(path, &options.reading())).map_err(Error::new)?;
        let mut netlist = Self { design, origin };
        let stored = [&options.only, &options.setup].into_iter().flatten().filter(|path| path.is_file());
        if netlist.design.preamble().uses_models {
            stored.filter_map(|path| Source::read(path).ok()).for_each(|file| netlist.match_stored(&file));
        }
        Ok(netlist)
    }

    /// A file that was made with the Verilog models of cells flattened names the gates inside them. Its circuit's hash
    /// tells so, and the netlist is then read that way.
    pub(crate) fn match_stored(&mut self, file: &Source) {
        let Some(path) = self.origin.path.as_ref().filter(|path| self.design.preamble().uses_models && path.is_file())
        else {
            return;
        };
        let is_for = |design: &Design| file.text().contains(&format!("circuit-hash: {}", design.fingerprint()));
        if file.text().contains("circuit-hash: ")
            && !is_for(&self.design)
            && let Ok(flat) = read_netlist(path, &ReadOptions { flatten_cells: true, ..self.origin.options.reading() })
            && is_for(&flat)
        {
            (self.design, self.origin.options.flatten_cells) = (flat, true);
        }
    }

    /// Takes the fault model of the first of these fault lists that states one, unless the options or patterns give one.
    ///
    /// This is for the lists that a command will be given as `classes`. It is that command which reports an unreadable
    /// one, and a pipe is left for it to read.
    #[must_use]
    pub fn with_fault_model_of(mut self, lists: &[PathBuf]) -> Self {
        for list in lists.iter().rev().filter(|path| path.is_file()).filter_map(|path| Source::read(path).ok()) {
            self.match_stored(&list);
            self.origin.listed_model = faults::fault_model(&list).ok().flatten().or(self.origin.listed_model);
        }
        self
    }

    /// Infers what the options leave open, and lists the faults.
    pub fn into_circuit(self) -> Result<Circuit, Error> {
        self.load(Self::settle)
    }

    /// The same with a file of patterns, which supplies the scan mode, the set-up and the fault model where the options
    /// do not.
    pub fn into_circuit_with(self, patterns: impl AsRef<Path>) -> Result<(Circuit, Patterns), Error> {
        let path = patterns.as_ref();
        self.load(|netlist, session| netlist.settle_with(path, session))
    }

    /// The circuit under full scan, for [`crate::optimize`]. Options that describe a test give a warning, and no more.
    pub fn into_plain_circuit(self) -> Result<Circuit, Error> {
        self.load(Self::settle_plain)
    }

    /// Loading is a run of its own, whose warnings the circuit keeps for the next. Only if it fails are they told now.
    fn load<T: Send>(self, work: impl FnOnce(Self, &mut Session) -> Fallible<T> + Send) -> Result<T, Error> {
        let LoadOptions { time_limit, control, .. } = self.origin.options.clone();
        session::run("load", &GenerateOptions { time_limit, control, ..Default::default() }, |session, _| {
            session.start_from(&self.design, &self.origin);
            work(self, session)
        })
    }

    pub(crate) fn built(design: Design) -> Self {
        Self { design, origin: Origin::default() }
    }

    pub(crate) fn under_full_scan(mut self) -> Self {
        self.origin.options.scan = Scan::Full;
        self
    }

    pub(crate) fn settle(mut self, session: &mut Session) -> Fallible<Circuit> {
        let conditions = self.conditions(session)?;
        self.lower(conditions, session)
    }

    pub(crate) fn settle_with(mut self, path: &Path, session: &mut Session) -> Fallible<(Circuit, Patterns)> {
        let source = self.open_patterns(path, session)?;
        let conditions = self.conditions(session)?;
        let file = session.stages.time("read", || source.read(&self.design, &conditions.setup))?;
        let circuit = self.lower(conditions, session)?;
        Ok((circuit.clone(), Patterns::from_file(&circuit, file, &source.source, Some(path))?))
    }

    pub(crate) fn settle_plain(mut self, session: &mut Session) -> Fallible<Circuit> {
        let idle = |name: &str| {
            let message = format!("`--{name}` has no effect, since the netlist must work in every mode");
            Problem::warning("idle-option", message, "leave it out")
        };
        let warnings = self.origin.options.of_a_test().map(idle).collect();
        let setup = self.with_fault_model(Setup::new(&self.design, &[])?)?;
        (self.origin.only, self.origin.options.shard) = (None, None);
        self.lower(Conditions { setup, analysis: None, warnings }, session)
    }

    /// Opens a file of patterns, and completes the options from it.
    pub(crate) fn open_patterns(&mut self, path: &Path, session: &mut Session) -> Result<PatternSource, Problem> {
        let source = session.stages.time("read", || Source::read(path))?;
        let source = self.open(source, session)?;
        self.adopt_patterns(&source).map(|()| source)
    }

    pub(crate) fn open(&mut self, source: Source, session: &mut Session) -> Result<PatternSource, Problem> {
        self.match_stored(&source);
        let deadline = session.last_call.clone();
        session.stages.time("read", || {
            let given = self.given(&deadline)?;
            Request::new(&self.design, &self.origin, &given, &deadline).open(source)
        })
    }

    /// The user's set-up.
    fn given(&mut self, deadline: &Deadline) -> Result<Settings, Problem> {
        let Some(path) = &self.origin.options.setup else { return Ok(Settings::default()) };
        let source = self.origin.setup.clone().map_or_else(|| Source::read(path).map(Arc::new), Ok)?;
        self.origin.setup = Some(source.clone());
        Request::new(&self.design, &self.origin, &Settings::default(), deadline).read_setup(Source::clone(&source))
    }

    fn procedure(&mut self, deadline: &Deadline) -> Fallible<Conditions> {
        let given = self.given(deadline)?;
        let (exceptions, options) = (self.exceptions(&given)?, &self.origin.options);
        let mut conditions = Request::new(&self.design, &self.origin, &given, deadline).settle()?;
        if options.scan != Scan::None {
            conditions.setup.exceptions = Arc::new(exceptions);
        } else if options.sdc.is_some() {
            conditions.warnings.push(Problem::warning(
                "idle-option",
                "`--sdc` has no effect without scan",
                "leave it out",
            ));
        }
        Ok(conditions)
    }

    pub(crate) fn adopt_patterns(&mut self, patterns: &PatternSource) -> Result<(), Problem> {
        let options = &mut self.origin.options;
        options.fault_model = options.fault_model.or(patterns.fault_model.map(FaultModel::of));
        self.adopt(patterns.stated.clone()).map_err(|problem| problem.in_file(&patterns.source.name))
    }

    /// Takes the scan mode and the set-up from a file's header, where nothing else gave them.
    pub(crate) fn adopt(&mut self, stated: Stated) -> Result<(), Problem> {
        let options = &mut self.origin.options;
        if let (Scan::Auto, Some(mode)) = (options.scan, stated.scan.and_then(Scan::from_name)) {
            options.scan = mode;
        }
        if options.holds.is_empty() {
            Setup::new(&self.design, &stated.holds)?;
            options.holds = stated.holds;
        }

        self.origin.at_speed = self.origin.at_speed.or(stated.at_speed);
        self.origin.has_test = true;
        let mut settings = stated.settings;
        self.keep_exceptions(&std::mem::take(&mut settings.exceptions));
        if self.origin.stated == Settings::default() {
            self.origin.stated = settings;
        }
        Ok(())
    }

    pub(crate) fn conditions(&mut self, session: &mut Session) -> Fallible<Conditions> {
        let deadline = session.last_call.clone();
        let found = session.stages.time("model", || self.procedure(&deadline));
        // What a stopped inference has found would cost coverage in every run on the circuit.
        session.heed_stop()?;
        let mut conditions = found?;
        if let (None, Some(path)) = (&self.origin.only, &self.origin.options.only) {
            let list = Source::read(path)?;
            self.origin.listed_model = faults::fault_model(&list)?.or(self.origin.listed_model);
            self.origin.only = Some(Arc::new(list));
        }
        conditions.setup = self.with_fault_model(conditions.setup)?;
        conditions.warnings.extend(self.launch_warning(&conditions.setup));
        Ok(conditions)
    }

    fn with_fault_model(&self, mut setup: Setup) -> Result<Setup, Problem> {
        let given = self.origin.options.fault_model.map(FaultModel::resolve);
        setup.fault_model = given.or(self.origin.listed_model).unwrap_or_default();
        let (options, stated) = (&self.origin.options, self.origin.at_speed.unwrap_or_default());
        let launch = options.launch.map_or(stated.launch, Launch::resolve);
        setup.at_speed = AtSpeed { launch, fast_ports: options.fast_ports || stated.fast_ports };
        if setup.is_at_speed() && setup.clocking().is_some() {
            let message = "a transition test needs scan, and this one is for `--scan none`";
            return Err(Problem::error("usage", message, "use `--scan full`, or `insert-scan` first"));
        }
        setup.fault_model.admit(&self.design).map(|()| setup)
    }

    /// What a user must know of the launch.
    fn launch_warning(&self, setup: &Setup) -> Option<Problem> {
        let options = &self.origin.options;
        if !setup.is_at_speed() {
            let message = "`--launch` and `--fast-ports` have no effect on these faults";
            let warning = Problem::warning("idle-option", message, "they are for `--fault-model transition`");
            return (options.launch.is_some() || options.fast_ports).then_some(warning);
        }
        let message = format!("with `--launch {}`, the scan enable must switch at speed", setup.at_speed.launch.name());
        let remedy = "time it like a data path, or use `--launch capture`";
        (Launch::of(setup.at_speed.launch) != Launch::Capture)
            .then(|| Problem::warning("fast-scan-enable", message, remedy))
    }

    /// The faults that `only` names.
    pub(crate) fn chosen_faults(&self, setup: &Setup) -> Fallible<Option<Vec<DesignFault>>> {
        self.origin.only.as_ref().map(|list| faults::read(list, &self.design, setup.fault_model)).transpose()
    }

    pub(crate) fn lower(self, conditions: Conditions, session: &mut Session) -> Fallible<Circuit> {
        let Conditions { setup, analysis, mut warnings } = conditions;
        let (chosen, Self { design, mut origin }) = (self.chosen_faults(&setup)?, self);
        let target = session.stages.time("model", || {
            let mut target = Target::new(design, setup, analysis.as_ref(), &session.last_call);
            if let Some(faults) = &chosen {
                warnings.extend(untimed_warning(&target, faults));
                target.restrict(faults);
            }
            origin.options.shard.map_or(Ok(()), |shard| keep_shard(&mut target, shard)).map(|()| target)
        })?;
        session.heed_stop()?;
        warnings.extend(target.scan().iter().flat_map(|(_, shifting)| shifting.warnings.iter().cloned()));
        (origin.stages, origin.options.control) = (session.stages.clone(), Default::default());
        Ok(Circuit::new(target, origin, warnings))
    }
}

/// Another tool's list may name sites that have no transition faults here.
fn untimed_warning(target: &Target, listed: &[DesignFault]) -> Option<Problem> {
    let mut untimed = listed.iter().filter(|&&fault| target.lowering.map.class(&target.design, fault).is_none());
    let (name, count) = (Problem::quote(&target.design.fault_name(*untimed.next()?)), 1 + untimed.count());
    let message = format!(
        "{count} of the listed faults are left out, since they carry only clocks, resets or scan enables; the first is {name}"
    );
    Some(Problem::warning("untimed-sites", message, "take them out of the list"))
}

/// Leaves a target with one part of its faults.
fn keep_shard(target: &mut Target, (part, parts): (usize, usize)) -> Result<(), Problem> {
    if !(1..=parts).contains(&part) {
        return Err(Problem::error("usage", format!("there is no part {part} of {parts}"), "count the parts from 1"));
    }
    let stretch = target.lowering.faults.len().div_ceil(parts.saturating_mul(STRETCHES)).max(1);
    let is_in_part = |class: FaultId| class.index() / stretch % parts == part - 1;
    let faults = target.lowering.map.faults(&target.design).filter(|&(_, class)| is_in_part(class));
    target.restrict(&faults.map(|(fault, _)| fault).collect::<Vec<DesignFault>>());
    Ok(())
}
