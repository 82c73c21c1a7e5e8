//! From a command's arguments to its function in the library, and from the result to what is printed.

use crate::args::{Command, Rework};
use crate::groups::{Apply, Common, Netlist, Targeting};
use crate::manual;
use atpg_sat::{Circuit, Control, Error, Fill, GenerateOptions, LoadOptions, Patterns, Problem};
use serde::Serialize;
use std::fmt::Display;
use std::path::Path;

/// How a command ended, if it could use its input.
pub(crate) struct Outcome {
    pub(crate) text: String,
    /// Whether a check failed.
    pub(crate) has_failed: bool,
}

impl Outcome {
    pub(crate) fn text(text: String) -> Self {
        Self { text, has_failed: false }
    }
}

pub(crate) fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("every key is a string") + "\n"
}

/// The options of one call, with every field that any command has.
struct Call<'a> {
    common: &'a Common,
    options: GenerateOptions,
}

impl Call<'_> {
    fn with(&mut self, groups: &[&dyn Apply]) -> &mut Self {
        groups.iter().for_each(|group| group.apply(&mut self.options));
        self
    }

    /// The options of one function.
    fn options<T: From<GenerateOptions>>(&mut self) -> T {
        std::mem::take(&mut self.options).into()
    }

    fn read_with(&self, path: &Path, mut loading: LoadOptions) -> Result<atpg_sat::Netlist, Error> {
        (loading.time_limit, loading.control) = (self.options.time_limit, self.options.control.clone());
        atpg_sat::Netlist::read(path, &loading)
    }

    fn read(&self, netlist: &Netlist) -> Result<atpg_sat::Netlist, Error> {
        self.read_with(&netlist.circuit, netlist.design.options(None))
    }

    /// The circuit, and any patterns that supply its set-up.
    fn load(
        &self,
        netlist: &Netlist,
        shard: Option<(usize, usize)>,
        patterns: Option<&Path>,
    ) -> Result<(&'static Circuit, Option<Patterns>), Error> {
        let netlist =
            self.read_with(&netlist.circuit, netlist.design.options(shard))?.with_fault_model_of(&self.options.classes);
        let (circuit, patterns) = match patterns {
            Some(path) => netlist.into_circuit_with(path).map(|(circuit, patterns)| (circuit, Some(patterns)))?,
            None => (netlist.into_circuit()?, None),
        };
        Ok((leaked(circuit), patterns))
    }

    fn load_for_search(&mut self, netlist: &Netlist, targeting: &Targeting) -> Result<&'static Circuit, Error> {
        let circuit;
        (circuit, self.options.resume) =
            self.with(&[targeting]).load(netlist, targeting.shard, targeting.resume.as_deref())?;
        Ok(circuit)
    }

    fn rework<T: From<GenerateOptions>>(
        &mut self,
        args: Rework,
        method: fn(&Circuit, &Patterns, &T) -> Result<atpg_sat::Reworked, Error>,
    ) -> Result<Outcome, Error> {
        self.options.output = args.output;
        let (circuit, patterns) =
            self.with(&[&args.grading, &args.limit]).load(&args.netlist, None, Some(&args.patterns))?;
        let done = leaked(method(circuit, &patterns.expect("they were named"), &self.options())?);
        self.show(done, &done.tests.summary.problems)
    }

    fn show(&self, result: &(impl Serialize + Display), problems: &[Problem]) -> Result<Outcome, Error> {
        let text = if self.common.json { json(result) } else { result.to_string() };
        Ok(Outcome { text, has_failed: !problems.iter().all(Problem::is_warning) })
    }
}

/// The process ends with the command, which frees a large design sooner than dropping it.
fn leaked<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

pub(crate) fn call(command: Command, common: &Common, control: Control) -> Result<Outcome, Error> {
    let mut call = Call { common, options: GenerateOptions::default() };
    (call.options.seed, call.options.control, call.options.default_output) = (common.seed, control, true);
    /// Shows a result that has a summary.
    macro_rules! show {
        ($result:expr) => {{
            let done = leaked($result?);
            call.show(done, &done.summary.problems)
        }};
    }
    match command {
        Command::Generate(args) => {
            (call.options.output, call.options.dry_run) = (args.output, args.dry_run);
            let circuit = call
                .with(&[&args.grading, &args.effort, &args.written])
                .load_for_search(&args.netlist, &args.targeting)?;
            show!(atpg_sat::generate(circuit, &call.options()))
        }
        Command::Redundant(args) => {
            let circuit = call.with(&[&args.findings]).load_for_search(&args.netlist, &args.targeting)?;
            show!(atpg_sat::redundant(circuit, &call.options()))
        }
        Command::Simulate(args) => {
            call.options.output = args.output;
            show!(match call.with(&[&args.grading]).load(&args.netlist, None, args.patterns.as_deref())? {
                (circuit, Some(patterns)) => atpg_sat::simulate(circuit, &patterns, &call.options()),
                (circuit, None) => atpg_sat::simulate_random(circuit, args.random.unwrap_or(0), &call.options()),
            })
        }
        Command::Compact(args) => call.with(&[&args.effort, &args.written]).rework(args.rework, atpg_sat::compact),
        Command::Relax(args) => call.with(&[&args.fill.or(Some(Fill::X))]).rework(args.rework, atpg_sat::relax),
        Command::LowPower(args) => call.with(&[&args.effort]).rework(args.rework, atpg_sat::low_power),
        Command::Merge(args) => {
            (call.options.output, call.options.proofs) = (args.output, args.proofs);
            let netlist = call.with(&[&args.grading, &args.effort, &args.written, &args.limit]).read(&args.netlist)?;
            let done = leaked(atpg_sat::merge(netlist, &args.patterns, &call.options())?);
            call.show(done, &done.tests.summary.problems)
        }
        Command::Check(args) => {
            let (netlist, mut options) = (call.read(&args.netlist)?, call.options::<atpg_sat::CheckOptions>());
            options.output = args.output;
            show!(atpg_sat::check(netlist, &options))
        }
        Command::Explain(args) => {
            let (circuit, _) = call.with(&[&args.limit, &args.search]).load(&args.netlist, None, None)?;
            let mut options: atpg_sat::ExplainOptions = call.options();
            (options.output, options.dimacs, options.trace) = (args.output, args.dimacs, common.verbose > 0);
            show!(atpg_sat::explain(circuit, &args.site, &args.value, &options))
        }
        Command::Justify(args) => {
            let (circuit, _) = call.load(&args.netlist, None, None)?;
            show!(atpg_sat::justify(circuit, &args.vector, &args.lines, &call.options()))
        }
        Command::Verify(args) => {
            let (netlist, mut options) = (call.read(&args.netlist)?, call.options::<atpg_sat::VerifyOptions>());
            (options.patterns, options.proofs) = (args.patterns, args.proofs);
            (options.classes, options.min_coverage) = (args.classes, args.min_coverage);
            show!(atpg_sat::verify(netlist, &options))
        }
        Command::Optimize(args) => {
            if args.netlist.design.only.is_some() {
                let message = "`optimize` works on the whole circuit, since each removal changes the other faults";
                return Err(Problem::error("usage", message, "leave `--only` out").into());
            }
            let circuit = leaked(call.with(&[&args.effort, &args.limit]).read(&args.netlist)?.into_plain_circuit()?);
            let mut options: atpg_sat::OptimizeOptions = call.options();
            (options.output, options.conflicts) = (args.output, args.conflicts);
            if !args.passes.is_empty() {
                options.passes = args.passes;
            }
            show!(atpg_sat::optimize(circuit, &options))
        }
        Command::Compare(args) => {
            call.with(&[&args.phases, &args.limits]);
            let netlists = args.circuits.iter().map(|path| call.read_with(path, args.design.options(None)));
            let (netlists, mut options) =
                (netlists.collect::<Result<Vec<_>, Error>>()?, call.options::<atpg_sat::CompareOptions>());
            (options.engines, options.effort, options.output, options.report) =
                (args.engines, args.effort, args.output, args.report);
            let done = atpg_sat::compare(netlists, &options)?;
            call.show(&done, &done.problems)
                .map(|shown| if args.csv { Outcome { text: done.to_csv(), ..shown } } else { shown })
        }
        Command::InsertScan(args) => {
            let (netlist, mut options) = (call.read(&args.netlist)?, call.options::<atpg_sat::InsertScanOptions>());
            let ports = args.ports;
            [options.chains, options.max_length] =
                [args.chains, args.max_length].map(|count| count.map(|count| count as usize));
            (options.no_mix_clocks, options.def, options.no_scan) = (args.no_mix_clocks, args.def, args.no_scan);
            (options.no_bypass, options.output) = (args.no_bypass, args.output);
            (options.no_new_ports, options.jtag, options.idcode) = (ports.no_new_ports, ports.jtag, ports.idcode);
            (options.scan_enable, options.scan_in, options.scan_out) =
                (ports.scan_enable, ports.scan_in, ports.scan_out);
            (options.test_mode, options.test_clock, options.test_reset) =
                (ports.test_mode, ports.test_clock, ports.test_reset);
            show!(atpg_sat::insert_scan(netlist, &options))
        }
        Command::Convert(args) => {
            let (netlist, mut options) = (call.read(&args.netlist)?, call.options::<atpg_sat::ConvertOptions>());
            (options.output, options.patterns, options.models) = (args.output, args.patterns, args.models);
            show!(atpg_sat::convert(netlist, &options))
        }
        Command::Completions { shell } => Ok(Outcome::text(manual::completions(shell))),
        Command::Man => Ok(Outcome::text(manual::page())),
        Command::Compat { .. } => {
            let message = "`compat` takes only its tool's options";
            Err(Problem::error("usage", message, "leave out those that come before it").into())
        }
    }
}
