//! What every command does first and last.

use super::console::{self, Reported};
use super::losses::Losses;
use super::options::{Common, Grading, Netlist};
use super::signals;
use super::summary::Summary;
use crate::load::Conditions;
use crate::low_power::gate_transitions;
use crate::pattern_files::PatternSource;
use crate::{Circuit, Counts, Coverage, Engine, GenerateOptions, LoadOptions, Patterns, Scan, Tests};
use atpg_sat_flow::{self as flow, Stages};
use atpg_sat_formats::{Source, read_netlist};
use atpg_sat_netlist::{Design, Problem, Setup};
use std::cell::Cell;
use std::path::Path;
use std::time::Instant;

/// One run of a command: its clock, and the problems that it has met.
pub(super) struct Session<'a> {
    pub(super) common: &'a Common,
    pub(super) stages: Stages,
    pub(super) command: &'static str,
    start: Instant,
    /// What a time limit leaves for inferring the set-up and making the chain test.
    deadline: Cell<Option<Instant>>,
    problems: Reported<'a>,
}

impl<'a> Session<'a> {
    pub(super) fn start(common: &'a Common, command: &'static str) -> Self {
        console::start_logs(common);
        let (start, deadline) = (Instant::now(), Cell::new(None));
        Self { common, stages: Stages::default(), command, start, deadline, problems: Reported::new(common) }
    }

    pub(super) fn resolve(&self, options: &GenerateOptions) -> Result<flow::Options, Problem> {
        let resolved = options.resolve()?;
        self.deadline.set(resolved.last_call().at);
        let deadline = atpg_sat_model::Deadline { at: resolved.deadline.at, stop: Some(signals::INTERRUPT.clone()) };
        Ok(flow::Options { isa: self.common.simd.unwrap_or_default(), deadline, ..resolved })
    }

    /// Warns of a limit that none of the chosen engines has a use for.
    pub(super) fn warn_of_idle_limits(&mut self, engines: &[Engine], options: &flow::Options) {
        let backtracks = options.backtracks.is_some() && engines.iter().all(|&engine| engine == Engine::Sat);
        let conflicts = options.conflicts.is_some() && !engines.iter().any(|engine| engine.uses_solver());
        for (is_idle, given, other) in [(backtracks, "backtracks", "conflicts"), (conflicts, "conflicts", "backtracks")]
        {
            if is_idle {
                let message = format!("`--{given}` has no effect on the chosen search");
                self.report(Problem::warning("idle-limit", message, format!("its limit is `--{other}`")));
            }
        }
    }

    pub(super) fn warn_of_idle_frames(&mut self, circuit: &Circuit, options: &flow::Options) {
        if options.frames.is_some() && circuit.setup().clocking().is_none() {
            self.report(Problem::warning(
                "idle-limit",
                "`--frames` has no effect with scan",
                "it is for `--scan none`",
            ));
        }
    }

    /// Warns of options that are for a test, on a command that writes a netlist.
    pub(super) fn warn_of_no_test(&mut self, netlist: &Netlist) {
        let LoadOptions { scan, setup, holds, only, .. } = netlist.options();
        let has_mode = matches!(scan, Scan::Chains | Scan::None);
        let given =
            [(has_mode, "scan"), (setup.is_some(), "setup"), (!holds.is_empty(), "hold"), (only.is_some(), "only")];
        for (_, name) in given.into_iter().filter(|&(is_given, _)| is_given) {
            let message = format!("`--{name}` has no effect, since the netlist must work in every mode");
            self.report(Problem::warning("idle-option", message, "leave it out"));
        }
        self.print_problems();
    }

    pub(super) fn warn_of_no_responses(&mut self, patterns: &atpg_sat_netlist::Patterns, path: &Path) {
        if patterns.responses.rows() > 0 && patterns.responses.specified_bits() == 0 {
            let message = "the patterns expect no response bit, so none is compared";
            let problem = Problem::warning("no-responses", message, "`simulate -o FILE` adds the circuit's own");
            self.report(problem.in_file(path.display()));
        }
    }

    pub(super) fn load(&mut self, netlist: &Netlist) -> Result<Circuit, Vec<Problem>> {
        let design = self.read(netlist)?;
        self.lower(design, netlist.options())
    }

    /// The patterns' file gives the scan mode and the set-up, where the command line does not.
    pub(super) fn load_with_patterns(
        &mut self,
        netlist: &Netlist,
        path: &Path,
    ) -> Result<(Circuit, Patterns), Vec<Problem>> {
        let (design, mut options) = (self.read(netlist)?, netlist.options());
        let source = self.open_patterns(&design, path, &mut options)?;
        let circuit = self.lower(design, options)?;
        let file = self.stages.time("read", || source.read(circuit.design(), circuit.setup()))?;
        file.warnings.into_iter().for_each(|warning| self.report(warning));
        Ok((circuit.clone(), Patterns::new(&circuit, file.patterns)))
    }

    /// Opens a file of patterns, and completes the options from it.
    pub(super) fn open_patterns(
        &mut self,
        design: &Design,
        path: &Path,
        options: &mut LoadOptions,
    ) -> Result<PatternSource, Problem> {
        let source = self.stages.time("read", || PatternSource::open(Source::read(path)?, design))?;
        options.adopt(design, source.stated.clone()).map_err(|problem| problem.in_file(path.display()))?;
        Ok(source)
    }

    pub(super) fn conditions(&mut self, design: &Design, options: &LoadOptions) -> Result<Conditions, Vec<Problem>> {
        self.stages.time("model", || {
            options.conditions(design, &atpg_sat_model::Deadline { at: self.deadline.get(), stop: None })
        })
    }

    pub(super) fn read(&mut self, netlist: &Netlist) -> Result<Design, Vec<Problem>> {
        let design = self.stages.time("read", || read_netlist(&netlist.circuit, &netlist.options().reading()))?;
        design.warnings().iter().for_each(|warning| self.report(warning.clone()));
        Ok(design)
    }

    pub(super) fn lower(&mut self, design: Design, options: LoadOptions) -> Result<Circuit, Vec<Problem>> {
        let conditions = self.conditions(&design, &options)?;
        self.lower_under(design, conditions, &options)
    }

    pub(super) fn lower_under(
        &mut self,
        design: Design,
        conditions: Conditions,
        options: &LoadOptions,
    ) -> Result<Circuit, Vec<Problem>> {
        let circuit = self.stages.time("model", || Circuit::under(design, conditions, options))?;
        circuit.test_warnings().iter().for_each(|warning| self.report(warning.clone()));
        self.print_problems();
        // The process ends with the command, which frees a large design sooner than dropping it.
        std::mem::forget(circuit.clone());
        let lowering = circuit.lowering();
        log::info!(
            "model: {} nodes, {} collapsed faults; {} threads, {} instructions",
            lowering.model.nodes().len(),
            lowering.faults.len(),
            rayon::current_num_threads(),
            self.common.simd.unwrap_or_default().name()
        );
        Ok(circuit)
    }

    /// A warning, or a failed check. It is printed with others, at the latest when the command ends.
    pub(super) fn report(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    /// Prints what has been reported so far, as is due before long work.
    pub(super) fn print_problems(&mut self) {
        self.problems.print();
    }

    pub(super) fn into_problems(self) -> Vec<Problem> {
        self.problems.into_problems()
    }

    pub(super) fn finish(self, coverage: &Coverage, patterns: usize) -> Summary {
        self.finish_counted(
            coverage.circuit.design(),
            coverage.circuit.setup(),
            coverage.counts(),
            coverage.collapsed_counts(),
            patterns,
        )
    }

    pub(super) fn finish_counted(
        self,
        design: &Design,
        setup: &Setup,
        faults: Counts,
        collapsed: Counts,
        patterns: usize,
    ) -> Summary {
        let mut summary = Summary::new(self.command, design, setup, faults, collapsed, patterns);
        (summary.problems, summary.stages) = (self.problems.into_problems(), self.stages);
        summary.seconds = self.start.elapsed();
        summary
    }

    /// Sums a test set up.
    pub(super) fn conclude(mut self, tests: &Tests, grading: &Grading) -> Summary {
        if tests.is_ungraded {
            let message = "the time was up before every fault was simulated, so the patterns detect more than is shown";
            self.report(Problem::warning("ungraded", message, "raise `--time-limit`; no pattern was dropped"));
        }
        if tests.is_unfilled {
            let message = "the run ended before all needless bits were found, so some are not filled as asked";
            self.report(Problem::warning("unfilled", message, "`relax --fill` on the patterns does the rest"));
        }
        let transitions = gate_transitions(&tests.patterns);
        Summary {
            stopped: signals::cause(tests.timed_out),
            lower_bound: tests.lower_bound,
            minimal: tests.lower_bound.map(|bound| bound == tests.patterns.len() - tests.patterns.chain_tests()),
            specified_bits: Some(tests.patterns.specified_bits()),
            sequences: transitions.map(|_| tests.patterns.rows.starts.len()),
            transitions,
            ..self.finish_graded(&tests.coverage, tests.patterns.len(), grading)
        }
    }

    /// Applies `--min-coverage` to the test coverage before rounding, and gives the share that is missed.
    pub(super) fn require_coverage(&mut self, counts: Counts, least: Option<f64>) -> f64 {
        let relevant = counts.total - counts.redundant;
        let missed = (relevant - counts.detected) as f64 / relevant.max(1) as f64;
        // A decimal such as 99.9 is not exact in binary; one fault in 10^9 is still far above this.
        const ROUNDING: f64 = 1e-10;
        if let Some(least) = least.filter(|&least| 100.0 * (1.0 - missed) < least - ROUNDING) {
            let message = format!("the test coverage is {:.2}%, below the required {least}%", counts.test_coverage());
            self.report(Problem::error(
                "min-coverage",
                message,
                "`--faults FILE` lists the faults that are not detected",
            ));
        }
        missed
    }

    /// Applies `--min-coverage` and `--yield`.
    pub(super) fn finish_graded(mut self, coverage: &Coverage, patterns: usize, grading: &Grading) -> Summary {
        let missed = self.require_coverage(coverage.counts(), grading.min_coverage);
        let losses = Some(Losses::of(coverage, self.command == "generate"));
        let mut summary = Summary { losses, ..self.finish(coverage, patterns) };
        summary.process_yield = grading.process_yield;
        summary.defect_level = grading.process_yield.map(|percent| 1.0 - (percent / 100.0).powf(missed));
        summary
    }
}
