//! `atpg-sat insert-scan`.

use super::args::InsertScan;
use super::claims::Claims;
use super::session::Session;
use super::summary::Summary;
use super::words::{counted, entry, figure};
use crate::{LoadOptions, Scan};
use atpg_sat_flow::Options;
use atpg_sat_formats::{FileKind, NetlistFormat, OutputFile, ReadOptions, Source, Staged, parse_netlist, setup};
use atpg_sat_netlist::{ChainEnds, Design, Problem, Problems, Settings};
use atpg_sat_opt::{Comparison, compare_extended};
use atpg_sat_scan::{InsertOptions, Insertion, PortNames, insert};
use serde::Serialize;
use std::path::{Path, PathBuf};

#[derive(Debug, Serialize)]
struct Bypassed {
    multiplexers: usize,
    flip_flops: usize,
}

#[derive(Debug, Serialize)]
struct LeftOut {
    name: String,
    reason: &'static str,
}

/// What `insert-scan` adds to the summary.
#[derive(Debug, Serialize)]
pub(super) struct Inserted {
    scan_cells: usize,
    multiplexers: usize,
    lockup_latches: usize,
    bypassed_clocks: Bypassed,
    bypassed_resets: Bypassed,
    added_ports: Vec<String>,
    left_out: Vec<LeftOut>,
    equivalent: bool,
    #[serde(skip)]
    switches: Vec<String>,
}

impl Inserted {
    fn new(old: &Design, done: Insertion) -> Self {
        let [bypassed_clocks, bypassed_resets] =
            done.bypasses.map(|[multiplexers, flip_flops]| Bypassed { multiplexers, flip_flops });
        let left_out = |&(position, reason): &(usize, &'static str)| LeftOut {
            name: old.registers()[position].name.clone(),
            reason,
        };
        Self {
            scan_cells: done.scan_cells,
            multiplexers: done.multiplexers,
            lockup_latches: done.latches,
            bypassed_clocks,
            bypassed_resets,
            added_ports: done.design.declared_ports()[old.declared_ports().len()..]
                .iter()
                .map(|own| own.0.name.clone())
                .collect(),
            left_out: done.left_out.iter().map(left_out).collect(),
            equivalent: true,
            switches: done.switches,
        }
    }

    pub(super) fn lines(&self) -> Vec<String> {
        let behind = |own: &Bypassed| format!("in test mode, for {}", counted(own.flip_flops, "flip-flop"));
        let counts = [
            ("scan cells", self.scan_cells, "from the library".to_owned()),
            ("multiplexers", self.multiplexers, "before flip-flops for which it has no scan cell".to_owned()),
            ("lock-up latches", self.lockup_latches, String::new()),
            ("clock bypasses", self.bypassed_clocks.multiplexers, behind(&self.bypassed_clocks)),
            ("reset bypasses", self.bypassed_resets.multiplexers, behind(&self.bypassed_resets)),
            ("left out", self.left_out.len(), "as the warnings say".to_owned()),
        ];
        let mut lines: Vec<String> = counts
            .iter()
            .filter(|own| own.1 > 0)
            .map(|(label, count, meaning)| figure(label, *count, meaning))
            .collect();
        lines.push(entry("new ports", self.added_ports.join(", ")));
        lines.push(entry("proved", format!("equivalent to the input, with {} at 0", self.switches.join(" and "))));
        lines
    }
}

/// A design as Verilog text, and as that text is read.
fn rewritten(
    design: &Design,
    path: &Path,
    options: &ReadOptions,
    session: &mut Session,
) -> Result<(Vec<u8>, Design), Vec<Problem>> {
    let (text, warnings) = NetlistFormat::Verilog.render(design)?;
    warnings.into_iter().for_each(|warning| session.report(warning.in_file(path.display())));
    let libraries =
        options.libraries.iter().map(|path| Source::read(path)).collect::<Result<Vec<Source>, Problem>>()?;
    let options = ReadOptions { top: None, ..options.clone() };
    let design = session.stages.time("read", || parse_netlist(path, text.clone(), &libraries, &options))?;
    Ok((text, design))
}

fn is_setup(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// The files for the netlist and for the set-up. One that is not named goes beside the other.
fn claim(args: &InsertScan, design: &Design) -> Result<[Vec<OutputFile>; 2], Problem> {
    let (mut setups, mut netlists): (Vec<PathBuf>, Vec<PathBuf>) =
        args.output.iter().cloned().partition(|path| is_setup(path));
    if netlists.is_empty() {
        netlists.push(format!("{}.scan.v", design.name()).into());
    }
    if let Some(path) = netlists.iter().find(|path| NetlistFormat::of(path).ok() != Some(NetlistFormat::Verilog)) {
        let remedy = "end the name in `.v`, or in `.toml` for the set-up";
        return Err(Problem::error("output-format", "a netlist with scan is Verilog", remedy).in_file(path.display()));
    }
    if setups.is_empty() {
        setups.push(netlists[0].with_extension("toml"));
    }
    let mut claims = Claims::new(&args.netlist, design, None);
    let netlists = netlists.iter().map(|path| claims.netlist(path)).collect::<Result<_, Problem>>()?;
    Ok([netlists, setups.iter().map(|path| claims.other(path, FileKind::Setup)).collect::<Result<_, Problem>>()?])
}

/// The set-up that was planned, on the design as it was written. Its ports may have been renamed, but keep their order.
fn settings(done: &Insertion, written: &Design) -> Settings {
    let bits = |design: &Design| {
        design.declared_ports().iter().flat_map(|(port, _)| port.bit_names()).collect::<Vec<String>>()
    };
    let spelled: foldhash::HashMap<String, String> = bits(&done.design).into_iter().zip(bits(written)).collect();
    let [inputs, outputs, _] = written.column_names();
    let find =
        |names: &[&str], name: &String| names.iter().position(|own| *own == spelled[name]).expect("a port is written");
    let chain = |[input, output]: &[String; 2]| ChainEnds {
        input: find(&inputs, input),
        output: find(&outputs, output),
        place: None,
    };
    Settings {
        pin_constraints: done
            .pin_constraints
            .iter()
            .map(|(name, constraint)| (find(&inputs, name), *constraint))
            .collect(),
        chains: Some(done.chains.iter().map(chain).collect()),
        ..Settings::default()
    }
}

fn warn(session: &mut Session, old: &Design, done: &Insertion, chains: usize) {
    let mut problems = Problems::default();
    for &(position, cause) in &done.left_out {
        let register = &old.registers()[position];
        let message = format!("{} is on no chain, since {cause}", Problem::quote(&register.name));
        let remedy = if cause.starts_with("no port") {
            "leave `--no-bypass` out"
        } else {
            "`check` on the result says what that costs"
        };
        problems.push(old.at_cell(register.cell, Problem::warning("left-out", message, remedy)));
    }
    if done.chains.len() < chains {
        let message = format!("there are flip-flops for only {}", counted(done.chains.len(), "chain"));
        problems.push(Problem::warning("few-flip-flops", message, "ask for fewer with `--chains`"));
    }
    problems.into_found().into_iter().for_each(|problem| session.report(problem));
}

pub(super) fn run(args: &InsertScan, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let given = args.netlist.options();
    if given.scan != Scan::Auto || given.setup.is_some() || given.only.is_some() || !given.holds.is_empty() {
        let message = "`--scan`, `--setup`, `--hold` and `--only` are for a test, and scan insertion takes none";
        return Err(Problem::error("usage", message, "give them to `generate`, on the result").into());
    }
    let (mut old, reading) = (session.read(&args.netlist)?, given.reading());
    let [netlists, setups] = claim(args, &old)?;
    // Other formats have no ports to add to, or no clock.
    if old.declared_ports().is_empty() {
        old = rewritten(&old, &args.netlist.circuit, &reading, &mut session)?.1.without_places();
    }
    let ports = args.ports.clone();
    let names = PortNames {
        enable: ports.scan_enable,
        input: ports.scan_in,
        output: ports.scan_out,
        mode: ports.test_mode,
        clock: ports.test_clock,
        reset: ports.test_reset,
    };
    let options = InsertOptions { chains: args.chains as usize, bypass: !args.no_bypass, names };
    let done = session.stages.time("insert", || insert(&old, &options))?;
    warn(&mut session, &old, &done, options.chains);
    let proof = || compare_extended([&old, &done.design], &done.switches, &done.open_enables, &Options::default());
    if let Comparison::Different(place) = session.stages.time("prove", proof) {
        let message = format!("with scan off, the result would differ from the input at {}", Problem::quote(&place));
        return Err(Problem::error("not-equivalent", message, "look for an open pin or a cut loop there").into());
    }

    // The chains are traced in the text that is written, as any later command will trace them.
    let (text, written) = rewritten(&done.design, netlists[0].path(), &reading, &mut session)?;
    let test = LoadOptions { scan: Scan::Chains, stated: settings(&done, &written), ..LoadOptions::default() };
    let conditions = session.conditions(&written, &test)?;
    let circuit = session.lower_under(written, conditions, &test)?;
    let (protocol, _) = circuit.scan().expect("the test goes through chains");
    let mut staged: Vec<Staged> = Vec::new();
    for file in &netlists {
        staged.push(file.stage(|out| out.write_all(&text))?);
    }
    for file in &setups {
        staged.push(file.stage(|out| setup::write(out, circuit.design(), protocol))?);
    }
    Staged::commit_all(staged)?;
    Ok(Summary {
        written: netlists.iter().chain(&setups).map(|file| file.path().display().to_string()).collect(),
        inserted: Some(Inserted::new(&old, done)),
        ..super::check::finish_estimated(session, &circuit)
    })
}
