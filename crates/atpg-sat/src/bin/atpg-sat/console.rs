//! Standard error: logs, problems and the progress bar.

use crate::groups::Common;
use crate::signals;
use atpg_sat::{Event, Problem};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use log::{LevelFilter, log_enabled};
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How many warnings of one kind are printed without `-v`.
const MOST_SHOWN: usize = 5;
/// A run that is over sooner than this shows no bar, which would only flicker.
const BAR_DELAY: Duration = Duration::from_millis(100);
/// How often the bar's clock is drawn while nothing else changes.
const BAR_TICK: Duration = Duration::from_millis(250);

pub(crate) fn print_problem(problem: &Problem) {
    print_labelled(problem, &problem.to_string());
}

fn print_labelled(problem: &Problem, text: &str) {
    let (label, colour) = if problem.is_warning() { ("warning", "1;33") } else { ("error", "1;31") };
    let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let label = if is_coloured { format!("\x1b[{colour}m{label}\x1b[0m") } else { label.to_owned() };
    // With standard error gone there is nowhere left to complain, and the exit status still tells.
    let _ = writeln!(io::stderr(), "{label}: {text}");
}

/// Prints the first few warnings of one kind, with a remedy once for those that share it, and counts the rest.
fn print_warnings(group: &[Problem], most: usize) {
    let shown = &group[..group.len().min(most)];
    for alike in shown.chunk_by(|a, b| a.remedy() == b.remedy()) {
        let (last, others) = alike.split_last().expect("no chunk is empty");
        others.iter().for_each(|warning| print_labelled(warning, &warning.finding()));
        print_labelled(last, &format!("{}\n  help: {}", last.finding(), last.remedy()));
    }
    let total: usize = group.iter().map(|warning| 1 + warning.hidden()).sum();
    if total > shown.len() {
        let [hidden, total] = [total - shown.len(), total].map(|count| HumanCount(count as u64));
        let (code, more) = (group[0].code(), group.len() - shown.len());
        let hint = if more > 0 { format!("; `-v` shows {more} of them") } else { String::new() };
        _ = writeln!(io::stderr(), "  and {hidden} more not shown, of {total} `{code}` warnings{hint}");
    }
}

fn start_logs(common: &Common) {
    let level = match (common.quiet, common.verbose) {
        (true, _) => LevelFilter::Off,
        (_, 0) => LevelFilter::Warn,
        (_, 1) => LevelFilter::Info,
        (_, 2) => LevelFilter::Debug,
        _ => LevelFilter::Trace,
    };
    let mut logs = env_logger::Builder::new();
    logs.filter_level(level.min(LevelFilter::Warn)).format_target(false);
    // A rule for our modules outranks a plain `RUST_LOG=info`, so there is one only after `-v`.
    if common.verbose > 0 {
        logs.filter_module("atpg_sat", level);
    }
    logs.parse_default_env().init();
}

/// Shows what a run tells. Its progress bar appears once the run has taken a moment, and leaves no trace.
pub(crate) struct Console {
    /// How many warnings of one kind are printed, if any.
    most_warnings: Option<usize>,
    /// When the bar may appear; never, if it is not wanted.
    due: Option<Instant>,
    bar: Mutex<Option<ProgressBar>>,
}

impl Console {
    pub(crate) fn start(common: &Common) -> Self {
        start_logs(common);
        // Log lines would tear the bar.
        let wants_bar =
            !common.quiet && io::stderr().is_terminal() && !log_enabled!(log::Level::Info) && common.verbose == 0;
        let most_warnings = (!common.quiet).then_some(if common.verbose > 0 { usize::MAX } else { MOST_SHOWN });
        Self { most_warnings, due: wants_bar.then(|| Instant::now() + BAR_DELAY), bar: Mutex::default() }
    }

    pub(crate) fn show(&self, event: Event) {
        match event {
            Event::Progress { stage, done, total, .. } if self.due.is_some_and(|due| Instant::now() >= due) => {
                let mut bar = self.bar();
                let bar = bar.get_or_insert_with(|| {
                    let style = ProgressStyle::with_template("{msg:8} [{wide_bar}] {pos}/{len} {elapsed}");
                    let bar =
                        ProgressBar::new(total).with_style(style.expect("the template is valid").progress_chars("=> "));
                    bar.enable_steady_tick(BAR_TICK);
                    bar
                });
                bar.set_length(total);
                bar.set_position(done);
                bar.set_message(stage);
            }
            Event::Problems(group) => {
                self.clear_bar();
                match group.iter().all(Problem::is_warning) {
                    true => self.most_warnings.into_iter().for_each(|most| print_warnings(group, most)),
                    false => group.iter().for_each(print_problem),
                }
            }
            Event::Step(line) => _ = writeln!(io::stderr(), "{line}"),
            Event::WorkIsKept => signals::defer(),
            _ => {}
        }
    }

    pub(crate) fn clear_bar(&self) {
        self.bar().take().inspect(ProgressBar::finish_and_clear);
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
