//! What every command does first and last.

use crate::circuit::Origin;
use crate::error::Fallible;
use crate::{Circuit, Control, Counts, Coverage, Engine, Error, Event, GenerateOptions, Stopped, Summary};
use atpg_sat_flow::{self as flow, Progress, Stages};
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Design, Problem, Setup};
use rayon::ThreadPoolBuilder;
use std::time::Instant;

/// One run of a command: its options, its clock, and the problems that it has met.
pub(crate) struct Session<'a> {
    pub(crate) command: &'static str,
    pub(crate) given: &'a GenerateOptions,
    pub(crate) stages: Stages,
    pub(crate) start: Instant,
    /// When to stop inferring a set-up and making a chain test.
    pub(crate) last_call: Deadline,
    problems: Vec<Problem>,
    /// How many of them the callback has been told.
    told: usize,
}

/// Runs a command with the options of its search. It works on a pool of its own, or on the caller's if no count is given.
pub(crate) fn run<T: Send>(
    command: &'static str,
    given: &GenerateOptions,
    work: impl FnOnce(&mut Session, &flow::Options) -> Fallible<T> + Send,
) -> Result<T, Error> {
    let start = given.control.start.unwrap_or_else(Instant::now);
    let options = given.resolve(start).map_err(Error::new)?;
    let work = || {
        let (stages, last_call) = (Stages::default(), options.last_call());
        let mut session = Session { command, given, stages, start, last_call, problems: Vec::new(), told: 0 };
        // The warnings before an error may explain it.
        work(&mut session, &options).inspect_err(|_| session.tell_problems())
    };
    let refuse =
        |error| Problem::error("threads", format!("cannot start the threads: {error}"), "ask for fewer").into();
    match given.threads {
        Some(count) => {
            ThreadPoolBuilder::new().num_threads(count).build().map_err(refuse).and_then(|pool| pool.install(work))
        }
        None => work(),
    }
    .map_err(Error::new)
}

impl<'a> Session<'a> {
    pub(crate) fn control(&self) -> &'a Control {
        &self.given.control
    }

    pub(crate) fn progress(&self) -> impl Fn(Progress) + use<'a> {
        let control = self.control();
        |Progress { stage, done, total }| control.tell(Event::Progress { stage, done, total })
    }

    /// The error of a run that was stopped before it had a result.
    pub(crate) fn interrupted() -> Problem {
        Problem::error("interrupted", "the run was stopped before it had a result", "no output file is affected")
    }

    pub(crate) fn heed_stop(&self) -> Result<(), Problem> {
        if self.control().stop.is_stopped() { Err(Self::interrupted()) } else { Ok(()) }
    }

    /// Why a run has ended early, if it has.
    pub(crate) fn stopped(&self, is_late: bool) -> Option<Stopped> {
        is_late.then(|| if self.control().stop.is_stopped() { Stopped::Interrupt } else { Stopped::TimeLimit })
    }

    /// Takes over the warnings of a design that was read, and its times if the clock was running then.
    pub(crate) fn start_from(&mut self, design: &Design, origin: &Origin) {
        self.report_all(design.warnings().iter().cloned());
        if self.control().start.is_some() {
            self.stages = origin.stages.clone();
        }
    }

    /// The same for a circuit that was loaded.
    pub(crate) fn start_on(&mut self, circuit: &Circuit) {
        self.start_from(circuit.design(), circuit.origin());
        self.introduce(circuit);
    }

    /// Tells what stands in the way of a circuit's test.
    pub(crate) fn introduce(&mut self, circuit: &Circuit) {
        self.report_all(circuit.test_warnings().iter().cloned());
        self.tell_problems();
        log::info!(
            "model: {} nodes, {} collapsed faults; {} threads, {} instructions",
            circuit.lowering().model.nodes().len(),
            circuit.lowering().faults.len(),
            rayon::current_num_threads(),
            self.control().simd.name()
        );
    }

    /// Warns of a limit that none of the chosen engines has a use for.
    pub(crate) fn warn_of_idle_limits(&mut self, engines: &[Engine]) {
        let uses_solver = |engine: &Engine| matches!(engine, Engine::Auto | Engine::Sat);
        let backtracks = self.given.backtracks.is_some() && engines.iter().all(|&engine| engine == Engine::Sat);
        let conflicts = self.given.conflicts.is_some() && !engines.iter().any(uses_solver);
        for (is_idle, given, other) in [(backtracks, "backtracks", "conflicts"), (conflicts, "conflicts", "backtracks")]
        {
            if is_idle {
                let message = format!("`--{given}` has no effect on the chosen search");
                self.report(Problem::warning("idle-limit", message, format!("its limit is `--{other}`")));
            }
        }
    }

    /// Starts a search with the chosen engine on a circuit that was loaded.
    pub(crate) fn start_search(&mut self, circuit: &Circuit) -> Result<(), Problem> {
        if self.given.cycles.is_some_and(|most| most < circuit.setup().shortest_schedule().cycles) {
            return Err(Problem::error(
                "usage",
                "a transition test has a launch cycle and a capture cycle",
                "give `--cycles` 2 or more",
            ));
        }
        self.warn_of_idle_limits(&[self.given.engine]);
        self.start_on(circuit);
        if self.given.frames.is_some() && !circuit.is_sequential() {
            let message = "`--frames` has no effect with scan";
            self.report(Problem::warning("idle-limit", message, "it is for `--scan none`"));
        }
        if self.given.cycles.is_some() && circuit.is_sequential() {
            self.report(Problem::warning(
                "idle-limit",
                "`--cycles` has no effect without scan",
                "there the limit is `--frames`",
            ));
        }
        Ok(())
    }

    /// A warning, or a failed check. The callback gets it with others, at the latest when the command ends.
    pub(crate) fn report(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    pub(crate) fn report_all(&mut self, problems: impl IntoIterator<Item = Problem>) {
        self.problems.extend(problems);
    }

    /// Tells what has been reported since the last time, as is due before long work.
    pub(crate) fn tell_problems(&mut self) {
        for group in Problem::grouped(&self.problems[self.told..]) {
            let group: Vec<crate::Problem> = group.into_iter().cloned().map(crate::Problem).collect();
            self.control().tell(Event::Problems(&group));
        }
        self.told = self.problems.len();
    }

    /// All problems, in the order in which they came.
    pub(crate) fn problems(&mut self) -> Vec<crate::Problem> {
        self.tell_problems();
        self.problems.iter().cloned().map(crate::Problem).collect()
    }

    pub(crate) fn summary(&mut self, coverage: &Coverage, patterns: usize) -> Summary {
        let counts = [coverage.counts(), coverage.collapsed_counts()];
        self.summary_of(coverage.circuit.design(), coverage.circuit.setup(), counts, patterns)
    }

    /// The counts are those of all faults and of the collapsed ones.
    pub(crate) fn summary_of(
        &mut self,
        design: &Design,
        setup: &Setup,
        counts: [Counts; 2],
        patterns: usize,
    ) -> Summary {
        let head = Summary::new(self.command, design, setup, counts, patterns);
        Summary { problems: self.problems(), stages: self.stages.0.clone(), seconds: self.start.elapsed(), ..head }
    }
}
