//! The command line. Only this part of the project prints.

mod args;
mod check;
mod claims;
mod classes;
mod compare;
mod compat;
mod console;
mod convert;
mod drawing;
mod explain;
mod flaws;
mod generate;
mod insert;
mod justify;
mod losses;
mod manual;
mod merge;
mod optimize;
mod options;
mod outputs;
mod partial;
mod power;
mod reasons;
mod report;
mod resume;
mod rework;
mod session;
mod signals;
mod simulate;
mod summary;
mod table;
mod text;
mod trace;
mod values;
mod verify;
mod words;

use crate::threads::no_threads;
use args::{Cli, Command};
use atpg_sat_netlist::{Problem, Severity};
use clap::{Parser, Subcommand};
use rayon::ThreadPoolBuilder;
use session::Session;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;
use summary::{Refusal, Summary};
use table::TableFormat;

const CHECK_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Runs the program.
pub fn main() -> ExitCode {
    signals::install();
    if let Some(arguments) = compat::arguments(&std::env::args_os().collect::<Vec<_>>()) {
        let (compat, common) = (compat::Compat::parse_from(arguments), options::Common::default());
        let report = start_threads(&common).and_then(|()| compat::run(&compat, &common));
        return conclude(report.map(|report| (report, Vec::new())), "compat", false);
    }
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return refuse(&error),
    };
    let session = Session::start(&cli.common, cli.command.name());
    conclude(start_threads(&cli.common).and_then(|()| run(&cli, session)), cli.command.name(), cli.common.json)
}

/// Ends as clap would, and tells a script that asked for JSON why.
fn refuse(error: &clap::Error) -> ExitCode {
    let given: Vec<OsString> = std::env::args_os().collect();
    if error.use_stderr() && given.iter().any(|own| own == "--json") {
        let command = given.iter().filter_map(|own| own.to_str()).find(|own| Command::has_subcommand(own));
        let text = error.to_string();
        let message = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        let problem = Problem::error("usage", message, "see `--help`");
        // The exit status tells even if nobody reads this.
        _ = io::stdout().write_all(summary::json(&Refusal::new(command.unwrap_or_default(), vec![problem])).as_bytes());
    }
    error.exit()
}

/// Prints how a command ended.
fn conclude(result: Result<(String, Vec<Problem>), Vec<Problem>>, command: &'static str, is_json: bool) -> ExitCode {
    let (report, mut status) = match result {
        Ok((report, problems)) => {
            (report, if problems.iter().any(|problem| problem.severity == Severity::Error) { CHECK_FAILED } else { 0 })
        }
        Err(problems) => {
            problems.iter().for_each(console::print_problem);
            (if is_json { summary::json(&Refusal::new(command, problems)) } else { String::new() }, BAD_INPUT)
        }
    };
    if let Err(error) = io::stdout().write_all(report.as_bytes()).and_then(|()| io::stdout().flush()) {
        let message = format!("cannot write to standard output: {error}");
        console::print_problem(&Problem::error("unwritable", message, "no output file is affected"));
        status = if status == 0 && !signals::has_come() { BAD_INPUT } else { status };
    }
    ExitCode::from(if status != BAD_INPUT && signals::has_come() { signals::STATUS } else { status })
}

fn start_threads(common: &options::Common) -> Result<(), Vec<Problem>> {
    // The main thread is one of the workers, so that handing out work wakes one thread less.
    let threads = ThreadPoolBuilder::new().num_threads(common.threads.map_or(0, usize::from));
    Ok(threads.use_current_thread().build_global().map_err(no_threads)?)
}

/// What to print, and the problems that the command met on its way.
fn run(cli: &Cli, session: Session) -> Result<(String, Vec<Problem>), Vec<Problem>> {
    let summary: Summary = match &cli.command {
        Command::Compare(args) => {
            let comparison = compare::run(args, session)?;
            let report = match () {
                () if cli.common.json => table::render(TableFormat::Json, &comparison),
                () if args.csv => table::render(TableFormat::Csv, &comparison),
                () => table::render(TableFormat::Text, &comparison) + &text::wrote(&comparison.written),
            };
            return Ok((report, comparison.problems));
        }
        Command::Compat { .. } => {
            let message = "`compat` takes only its tool's options";
            return Err(Problem::error("usage", message, "leave out those that come before it").into());
        }
        Command::Completions { shell } => return Ok((manual::completions(*shell), Vec::new())),
        Command::Man => return Ok((manual::page(), Vec::new())),
        Command::Merge(args) => merge::run(args, session),
        Command::Generate(args) => generate::generate(args, session),
        Command::Redundant(args) => generate::redundant(args, session),
        Command::Verify(args) => verify::run(args, session),
        Command::Simulate(args) => simulate::run(args, session),
        Command::Check(args) => check::run(args, session),
        Command::Explain(args) => explain::run(args, session),
        Command::Compact(args) => rework::compact(args, session),
        Command::Relax(args) => rework::relax(args, session),
        Command::LowPower(args) => rework::low_power(args, session),
        Command::Justify(args) => justify::run(args, session),
        Command::Optimize(args) => optimize::run(args, session),
        Command::InsertScan(args) => insert::run(args, session),
        Command::Convert(args) => convert::run(args, session),
    }?;
    Ok((if cli.common.json { summary::json(&summary) } else { text::render(&summary) }, summary.problems))
}
