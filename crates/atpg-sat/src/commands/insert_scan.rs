//! `insert-scan`.

use crate::circuit::Origin;
use crate::error::Fallible;
use crate::options::options;
use crate::runs::claims::{Claims, names};
use crate::session::{self, Session};
use crate::words::{counted, entry, figure};
use crate::{Circuit, Cost, Coverage, Error, Losses, Netlist, Scan, Summary};
use atpg_sat_flow::Options;
use atpg_sat_formats::{FileKind, NetlistFormat, OutputFile, ReadOptions, Source, Staged, parse_netlist, setup};
use atpg_sat_insert::{InsertOptions, Insertion, PortNames, insert};
use atpg_sat_netlist::{ChainEnds, Design, Problem, Problems, Settings};
use atpg_sat_opt::{Comparison, compare_extended};
use serde::Serialize;
use std::fmt;
use std::path::{Path, PathBuf};

options! {
    /// The options of [`insert_scan`]. The `output` is the netlist as `.v`, and the set-up as `.toml`. If that is not
    /// named, it goes beside the netlist.
    InsertScanOptions { output: Vec<PathBuf>, default_output: bool }
    /// The number of chains; by default 1.
    chains: usize = 1,
    /// Whether to add no test mode, and leave out the flip-flops whose clock or reset comes from logic.
    no_bypass: bool,
    /// The name of the scan enable, if not `scan_en`.
    scan_enable: Option<String>,
    /// That of the chains' input, if not `scan_in`. It is a vector if there are several.
    scan_in: Option<String>,
    /// That of their output, if not `scan_out`.
    scan_out: Option<String>,
    /// That of the test mode, if not `test_mode`.
    test_mode: Option<String>,
    /// That of the test clock, if not `test_clk`.
    test_clock: Option<String>,
    /// That of the test reset, if not `test_rst_n`. It acts at 0.
    test_reset: Option<String>,
}

/// The result of [`insert_scan`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inserted {
    /// What every command says, here of the result.
    #[serde(flatten)]
    pub summary: Summary,
    /// The circuit with its chains, which is proved equivalent while they are off.
    #[serde(skip)]
    pub circuit: Circuit,
    /// The flip-flops that are now library scan cells.
    pub scan_cells: usize,
    /// Those that got a multiplexer.
    pub multiplexers: usize,
    /// The lock-up latches.
    pub lockup_latches: usize,
    /// The clocks that the test mode bypasses.
    pub bypassed_clocks: Bypassed,
    /// The sets and resets that it bypasses.
    pub bypassed_resets: Bypassed,
    /// The new ports.
    pub added_ports: Vec<String>,
    /// The cells that are on no chain.
    pub left_out: Vec<LeftOut>,
    /// The new inputs that must be 0 for the circuit to work as before.
    #[serde(skip)]
    pub switches: Vec<String>,
    /// What the structure alone will cost in coverage.
    pub losses: Losses,
    /// The dearest single sources of that.
    pub costs: Vec<Cost>,
    equivalent: bool,
}

/// The bypasses of one kind.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Bypassed {
    /// How many there are.
    pub multiplexers: usize,
    /// The flip-flops behind them.
    pub flip_flops: usize,
}

/// A cell that is on no chain.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its name.
    pub name: String,
    /// Why.
    pub reason: &'static str,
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
fn claim(netlist: &Netlist, options: &InsertScanOptions) -> Result<[Vec<OutputFile>; 2], Problem> {
    if options.output.is_empty() && !options.default_output {
        return Ok(Default::default());
    }
    let (mut setups, mut netlists): (Vec<PathBuf>, Vec<PathBuf>) =
        options.output.iter().cloned().partition(|path| is_setup(path));
    if netlists.is_empty() {
        netlists.push(default_output(&netlist.design));
    }
    if let Some(path) = netlists.iter().find(|path| NetlistFormat::of(path).ok() != Some(NetlistFormat::Verilog)) {
        let remedy = "end the name in `.v`, or in `.toml` for the set-up";
        return Err(Problem::error("output-format", "a netlist with scan is Verilog", remedy).in_file(path.display()));
    }
    if setups.is_empty() {
        setups.push(netlists[0].with_extension("toml"));
    }
    let mut claims = Claims::new(&netlist.origin, &netlist.design);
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
    let find = |names: &[&str], name: &String| {
        names.iter().position(|&port| port == spelled[name]).expect("a port is written")
    };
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
    session.report_all(problems.into_found());
}

fn default_output(design: &Design) -> PathBuf {
    format!("{}.scan.v", design.name()).into()
}

/// Refuses what cannot make a netlist with chains.
fn admit(origin: &Origin, options: &InsertOptions) -> Result<(), Problem> {
    if origin.options.scan != Scan::Auto || origin.options.of_a_test().next().is_some() {
        let message = "`--scan`, `--setup`, `--hold` and `--only` are for a test, and scan insertion takes none";
        return Err(Problem::error("usage", message, "give them to `generate`, on the result"));
    }
    let PortNames { enable, input, output, mode, clock, reset } = &options.names;
    let is_plain = |name: &str| {
        name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    if let Some(name) = [enable, input, output, mode, clock, reset].into_iter().flatten().find(|name| !is_plain(name)) {
        let message = format!("{} is no name that Verilog takes as it is", Problem::quote(name));
        return Err(Problem::error("usage", message, "use letters, digits and `_`, with no digit first"));
    }
    if options.chains == 0 {
        Err(Problem::error("usage", "no chain was asked for", "ask for at least one"))
    } else {
        Ok(())
    }
}

/// Gives a netlist scan cells, stitches them into chains, and proves the result equivalent.
pub fn insert_scan(netlist: impl Into<Netlist>, options: &InsertScanOptions) -> Result<Inserted, Error> {
    let netlist = netlist.into();
    session::run("insert-scan", &options.shared(), |session, limits| run(netlist, options, limits, session))
}

fn run(netlist: Netlist, options: &InsertScanOptions, limits: &Options, session: &mut Session) -> Fallible<Inserted> {
    let InsertScanOptions {
        scan_enable: enable,
        scan_in: input,
        scan_out: output,
        test_mode: mode,
        test_clock: clock,
        test_reset: reset,
        ..
    } = options.clone();
    let plan = InsertOptions {
        chains: options.chains,
        bypass: !options.no_bypass,
        names: PortNames { enable, input, output, mode, clock, reset },
    };
    admit(&netlist.origin, &plan)?;
    session.start_from(&netlist.design, &netlist.origin);
    let ([netlists, setups], Netlist { design: mut old, mut origin }) = (claim(&netlist, options)?, netlist);
    let (path, reading) =
        (netlists.first().map_or(default_output(&old), |file| file.path().to_owned()), origin.options.reading());
    // Other formats have no ports to add to, or no clock.
    if old.declared_ports().is_empty() {
        old = rewritten(&old, origin.path.as_ref().unwrap_or(&path), &reading, session)?.1.without_places();
    }
    let done = session.stages.time("insert", || insert(&old, &plan))?;
    warn(session, &old, &done, plan.chains);
    let proof = || compare_extended([&old, &done.design], &done.switches, &done.open_enables, limits);
    match session.stages.time("prove", proof) {
        Comparison::Equivalent => {}
        Comparison::Unknown => return Err(Session::interrupted().into()),
        Comparison::Different(place) => {
            let message =
                format!("with scan off, the result would differ from the input at {}", Problem::quote(&place));
            return Err(Problem::error("not-equivalent", message, "look for an open pin or a cut loop there").into());
        }
    }

    // The chains are traced in the text that is written, as any later command will trace them.
    let (text, design) = rewritten(&done.design, &path, &reading, session)?;
    (origin.options.scan, origin.stated) = (Scan::Chains, settings(&done, &design));
    origin.exceptions = Default::default();
    let circuit = Netlist { design, origin }.settle(session)?;
    session.introduce(&circuit);
    let staged = netlists.iter().map(|file| file.stage(|out| out.write_all(&text)));
    let staged =
        staged.chain(setups.iter().map(|file| file.stage(|out| setup::write(out, circuit.design(), circuit.setup()))));
    Staged::commit_all(staged.collect::<Result<_, Problem>>()?)?;

    let (losses, costs) = session.stages.time("costs", || Losses::estimate(&circuit));
    let [bypassed_clocks, bypassed_resets] =
        done.bypasses.map(|[multiplexers, flip_flops]| Bypassed { multiplexers, flip_flops });
    let left_out = |&(position, reason): &(usize, _)| LeftOut { name: old.registers()[position].name.clone(), reason };
    let added_ports = done.design.declared_ports()[old.declared_ports().len()..].iter();
    Ok(Inserted {
        summary: Summary {
            written: names(netlists.iter().chain(&setups)),
            ..session.summary(&Coverage::unknown(&circuit), 0)
        },
        circuit,
        scan_cells: done.scan_cells,
        multiplexers: done.multiplexers,
        lockup_latches: done.latches,
        bypassed_clocks,
        bypassed_resets,
        added_ports: added_ports.map(|(port, _)| port.name.clone()).collect(),
        left_out: done.left_out.iter().map(left_out).collect(),
        switches: done.switches,
        losses,
        costs,
        equivalent: true,
    })
}

impl fmt::Display for Inserted {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let behind = |bypassed: &Bypassed| format!("in test mode, for {}", counted(bypassed.flip_flops, "flip-flop"));
        let counts = [
            ("scan cells", self.scan_cells, "from the library".to_owned()),
            ("multiplexers", self.multiplexers, "before flip-flops for which it has no scan cell".to_owned()),
            ("lock-up latches", self.lockup_latches, String::new()),
            ("clock bypasses", self.bypassed_clocks.multiplexers, behind(&self.bypassed_clocks)),
            ("reset bypasses", self.bypassed_resets.multiplexers, behind(&self.bypassed_resets)),
            ("left out", self.left_out.len(), "as the warnings say".to_owned()),
        ];
        let mut lines = self.summary.heading();
        lines.extend(
            counts
                .iter()
                .filter(|(_, count, _)| *count > 0)
                .map(|(label, count, meaning)| figure(label, *count, meaning)),
        );
        lines.push(entry("new ports", self.added_ports.join(", ")));
        lines.push(entry("proved", format!("equivalent to the input, with {} at 0", self.switches.join(" and "))));
        lines.extend(self.losses.lines(self.summary.faults.total));
        self.summary.display(&lines, f)
    }
}
