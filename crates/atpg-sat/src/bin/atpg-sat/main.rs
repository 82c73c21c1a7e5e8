//! The `atpg-sat` program. It parses its arguments, calls the library's public functions, and prints.

mod args;
mod calls;
mod compat;
mod console;
mod groups;
mod heap;
mod manual;
mod signals;
mod values;

use args::{Cli, Command};
use atpg_sat::{Control, Error, JSON_FORMAT, Problem};
use calls::Outcome;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use console::Console;
use groups::Common;
use rayon::ThreadPoolBuilder;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

const CHECK_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    heap::prepare(std::env::args_os().nth(1).as_deref());
    signals::install();
    if let Some(arguments) = compat::arguments(&std::env::args_os().collect::<Vec<_>>()) {
        let compat = compat::Compat::parse_from(arguments);
        return run("compat", &Common::default(), |control| compat.run(control).map(Outcome::text));
    }
    let matches = Cli::command().try_get_matches().unwrap_or_else(|error| refuse(&error));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| refuse(&error));
    run(matches.subcommand_name().unwrap_or_default(), &cli.common, |control| {
        calls::call(cli.command, &cli.common, control)
    })
}

/// What a script that asked for JSON gets in place of a summary.
fn refusal(command: &str, problems: &[Problem]) -> String {
    #[derive(serde::Serialize)]
    struct Refusal<'a> {
        format: u32,
        command: &'a str,
        problems: &'a [Problem],
    }
    calls::json(&Refusal { format: JSON_FORMAT, command, problems })
}

/// Ends as clap would, and tells a script that asked for JSON why.
fn refuse(error: &clap::Error) -> ! {
    let given: Vec<OsString> = std::env::args_os().collect();
    if error.use_stderr() && given.iter().any(|word| word == "--json") {
        let command = given.iter().filter_map(|word| word.to_str()).find(|word| Command::has_subcommand(word));
        let text = error.to_string();
        let message = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        let problem = Problem::error("usage", message, "see `--help`");
        // The exit status tells even if nobody reads this.
        _ = io::stdout().write_all(refusal(command.unwrap_or_default(), &[problem]).as_bytes());
    }
    error.exit()
}

/// Runs a command, and prints how it ended.
fn run(command: &str, common: &Common, work: impl FnOnce(Control) -> Result<Outcome, Error>) -> ExitCode {
    let (console, mut control) = (Arc::new(Console::start(common)), Control::default());
    (control.stop, control.start) = (signals::INTERRUPT.clone(), Some(Instant::now()));
    control.simd = common.simd.unwrap_or_default();
    let watcher = Arc::clone(&console);
    control.on_progress(move |event| watcher.show(event));
    let outcome = start_threads(common).and_then(|()| work(control));
    console.clear_bar();
    let (text, mut status) = match outcome {
        Ok(Outcome { text, has_failed }) => (text, if has_failed { CHECK_FAILED } else { 0 }),
        Err(error) => {
            error.problems().iter().for_each(console::print_problem);
            (if common.json { refusal(command, error.problems()) } else { String::new() }, BAD_INPUT)
        }
    };
    if let Err(error) = io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        let message = format!("cannot write to standard output: {error}");
        console::print_problem(&Problem::error("unwritable", message, "no output file is affected"));
        status = if status == 0 && !signals::has_come() { BAD_INPUT } else { status };
    }
    ExitCode::from(if status != BAD_INPUT && signals::has_come() { signals::STATUS } else { status })
}

fn start_threads(common: &Common) -> Result<(), Error> {
    // The main thread is one of the workers, so that handing out work wakes one thread less.
    let threads = ThreadPoolBuilder::new().num_threads(common.threads.map_or(0, usize::from));
    let refuse =
        |error| Problem::error("threads", format!("cannot start the threads: {error}"), "ask for fewer").into();
    threads.use_current_thread().build_global().map_err(refuse)
}
