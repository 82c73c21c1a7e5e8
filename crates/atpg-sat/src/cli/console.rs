//! Standard error: logs, problems and the progress bar.

use super::options::Common;
use super::words::grouped;
use atpg_sat_flow::Progress;
use atpg_sat_netlist::{Problem, Severity};
use indicatif::{ProgressBar, ProgressStyle};
use log::{LevelFilter, log_enabled};
use std::cell::OnceCell;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

/// How many warnings of one kind are printed without `-v`.
const MOST_SHOWN: usize = 5;

pub(super) fn print_problem(problem: &Problem) {
    print_labelled(problem.severity, problem);
}

fn print_labelled(severity: Severity, text: impl Display) {
    let (label, colour) = match severity {
        Severity::Warning => ("warning", "1;33"),
        Severity::Error => ("error", "1;31"),
    };
    let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let label = if is_coloured { format!("\x1b[{colour}m{label}\x1b[0m") } else { label.to_owned() };
    // With standard error gone there is nowhere left to complain, and the exit status still tells.
    let _ = writeln!(io::stderr(), "{label}: {text}");
}

/// Prints the first few warnings of one kind, with a remedy once for those that share it, and counts the rest.
fn print_group(group: &[&Problem], most: usize) {
    let shown = &group[..group.len().min(most)];
    for alike in shown.chunk_by(|a, b| a.remedy == b.remedy) {
        let (last, others) = alike.split_last().expect("no chunk is empty");
        others.iter().for_each(|warning| print_labelled(warning.severity, warning.finding()));
        print_problem(&Problem { hidden: 0, ..(*last).clone() });
    }
    let total = Problem::total(group.iter().copied());
    if total > shown.len() {
        let (code, hidden, more) = (group[0].code, grouped(total - shown.len()), group.len() - shown.len());
        let hint = if more > 0 { format!("; `-v` shows {more} of them") } else { String::new() };
        _ = writeln!(io::stderr(), "  and {hidden} more not shown, of {} `{code}` warnings{hint}", grouped(total));
    }
}

/// A run's problems. They are printed in batches, so that they can be grouped and put in order.
pub(super) struct Reported<'a> {
    common: &'a Common,
    problems: Vec<Problem>,
    printed: usize,
}

impl<'a> Reported<'a> {
    pub(super) fn new(common: &'a Common) -> Self {
        Self { common, problems: Vec::new(), printed: 0 }
    }

    pub(super) fn push(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    /// Prints those that have come since the last time.
    pub(super) fn print(&mut self) {
        for group in Problem::grouped(&self.problems[self.printed..]) {
            match group[0].severity {
                Severity::Error => group.into_iter().for_each(print_problem),
                Severity::Warning if self.common.quiet => {}
                Severity::Warning => print_group(&group, if self.common.verbose > 0 { usize::MAX } else { MOST_SHOWN }),
            }
        }
        self.printed = self.problems.len();
    }

    /// All of them, in the order in which they came.
    pub(super) fn into_problems(mut self) -> Vec<Problem> {
        self.print();
        self.printed = 0;
        std::mem::take(&mut self.problems)
    }
}

/// The warnings before an error may explain it.
impl Drop for Reported<'_> {
    fn drop(&mut self) {
        self.print();
    }
}

pub(super) fn start_logs(common: &Common) {
    let level = match (common.quiet, common.verbose) {
        (true, _) => LevelFilter::Off,
        (_, 0) => LevelFilter::Warn,
        (_, 1) => LevelFilter::Info,
        _ => LevelFilter::Debug,
    };
    let mut logs = env_logger::Builder::new();
    logs.filter_level(level.min(LevelFilter::Warn)).format_target(false);
    // A rule for our modules outranks a plain `RUST_LOG=info`, so there is one only after `-v`.
    if common.verbose > 0 {
        logs.filter_module("atpg_sat", level);
    }
    logs.parse_default_env().init();
}

/// A progress bar that appears once a run has taken a moment, and leaves no trace.
pub(super) struct Meter {
    /// When it may appear; never, if it is not wanted.
    due: Option<Instant>,
    bar: OnceCell<ProgressBar>,
}

impl Meter {
    pub(super) fn new(common: &Common) -> Self {
        // Log lines would tear the bar.
        let is_wanted = !common.quiet && io::stderr().is_terminal() && !log_enabled!(log::Level::Info);
        Self { due: is_wanted.then(|| Instant::now() + Duration::from_millis(100)), bar: OnceCell::new() }
    }

    pub(super) fn show(&self, Progress { stage, done, total }: Progress) {
        if self.due.is_some_and(|due| Instant::now() >= due) {
            let bar = self.bar.get_or_init(|| {
                let style = ProgressStyle::with_template("{msg:8} [{wide_bar}] {pos}/{len} {elapsed}")
                    .expect("the template is valid");
                let bar = ProgressBar::new(total).with_style(style.progress_chars("=> "));
                bar.enable_steady_tick(Duration::from_millis(250));
                bar
            });
            bar.set_length(total);
            bar.set_position(done);
            bar.set_message(stage);
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }
}
