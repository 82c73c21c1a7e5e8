//! `insert-scan`.

mod files;
mod options;
mod result;
mod written;

pub use options::InsertScanOptions;
pub use result::{Bypassed, Inserted, LeftOut, Repaired, Resting, TestPin};

use crate::circuit::Origin;
use crate::error::Fallible;

use crate::session::{self, Session};
use crate::words::counted;
use crate::{Coverage, Error, Losses, Netlist, Scan, Summary};
use atpg_sat_flow::Options;
use atpg_sat_formats::{NetlistFormat, ReadOptions, Source, def, parse_netlist};
use atpg_sat_insert::{InsertOptions, Insertion, PortNames, Repair, SPARED, insert};
use atpg_sat_netlist::{CellId, Design, Point, Problem, Problems, Setup};
use atpg_sat_opt::{Comparison, compare_extended};
use files::Files;
use foldhash::HashMap;
use std::path::Path;
use written::Written;

/// Version 0 and part 1, of no maker.
const USUAL_IDCODE: u32 = 0x0000_1001;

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

fn warn(session: &mut Session, old: &Design, done: &Insertion) {
    let mut problems = Problems::default();
    for &(position, cause) in done.left_out.iter().filter(|&&(_, cause)| cause != SPARED) {
        let register = &old.registers()[position];
        let message = format!("{} is on no chain, since {cause}", Problem::quote(&register.name));
        let remedy = if cause.starts_with("no port") {
            "leave `--no-bypass` out"
        } else {
            "`check` on the result says what that costs"
        };
        problems.push(old.at_cell(register.cell, Problem::warning("left-out", message, remedy)));
    }
    session.report_all(problems.into_found().into_iter().chain(done.warnings.iter().cloned()));
}

fn admit(origin: &Origin, options: &InsertScanOptions) -> Result<(), Problem> {
    if origin.options.scan != Scan::Auto || origin.options.of_a_test().any(|name| name != "hold") {
        let message = "`--scan`, `--setup`, `--sdc` and `--only` are for a test, and scan insertion takes none";
        return Err(Problem::error("usage", message, "give them to `generate`, on the result"));
    }
    if options.idcode.is_some() && !options.jtag {
        return Err(Problem::error("usage", "`--idcode` is for a JTAG port", "give `--jtag` too"));
    }
    Ok(())
}

/// The places of a design's cells, of which at least one flip-flop must have one.
fn placement(path: &Path, design: &Design, session: &mut Session) -> Result<HashMap<CellId, Point>, Problem> {
    let places = session.stages.time("read", || def::read_placement(&Source::read(path)?, design))?;
    let missing: Vec<CellId> =
        design.registers().iter().map(|register| register.cell).filter(|cell| !places.contains_key(cell)).collect();
    let Some(first) = missing.first().map(|&cell| Problem::quote(&design.cell_name(cell))) else { return Ok(places) };
    let remedy = "give the DEF that was placed from this netlist";
    if missing.len() == design.registers().len() {
        return Err(Problem::error("no-placement", format!("no flip-flop has a place here, such as {first}"), remedy)
            .in_file(path.display()));
    }
    let message = format!(
        "there is no place for {}, such as {first}. Those go last on their clocks",
        counted(missing.len(), "register")
    );
    session.report(Problem::warning("no-placement", message, remedy).in_file(path.display()));
    Ok(places)
}

fn plan(
    design: &Design,
    origin: &Origin,
    options: &InsertScanOptions,
    session: &mut Session,
) -> Result<InsertOptions, Problem> {
    let (held, given) = (Setup::new(design, &origin.options.holds)?, options.clone());
    Ok(InsertOptions {
        chains: given.chains,
        max_length: given.max_length,
        separates_clocks: given.no_mix_clocks,
        bypass: !given.no_bypass,
        repairs: !given.no_bypass,
        names: PortNames {
            enable: given.scan_enable,
            inputs: given.scan_in,
            outputs: given.scan_out,
            mode: given.test_mode,
            clock: given.test_clock,
            reset: given.test_reset,
        },
        no_new_ports: given.no_new_ports,
        holds: (0..design.inputs().len()).filter_map(|input| Some((input, held.held(input)?))).collect(),
        no_scan: given.no_scan,
        placement: given.def.map(|path| placement(&path, design, session)).transpose()?.unwrap_or_default(),
        jtag: given.jtag.then(|| given.idcode.unwrap_or(USUAL_IDCODE)),
    })
}

/// Proves the result equivalent with its pins at rest, and also wherever one of them need not rest.
fn prove(old: &Design, done: &Insertion, limits: &Options) -> Result<(), Problem> {
    let excused = done.usage.condition.as_ref().map(|(pin, other, level)| {
        let others = done.usage.resting.iter().filter(|(name, _)| name != pin).cloned();
        others.chain([(other.clone(), !level)]).collect::<Vec<(String, bool)>>()
    });
    [&done.usage.resting].into_iter().chain(&excused).try_for_each(|levels| prove_at(old, done, levels, limits))
}

fn prove_at(old: &Design, done: &Insertion, levels: &[(String, bool)], limits: &Options) -> Result<(), Problem> {
    match compare_extended([old, &done.design], levels, &done.open_enables, limits) {
        Comparison::Equivalent => Ok(()),
        Comparison::Unknown => Err(Session::interrupted()),
        Comparison::Different(place) => {
            let message =
                format!("with scan off, the result would differ from the input at {}", Problem::quote(&place));
            Err(Problem::error("not-equivalent", message, "look for an open pin or a cut loop there"))
        }
    }
}

/// A design with the set-up that was planned, so that its chains are traced as any later command will trace them.
fn planned(done: &Insertion, design: Design, mut origin: Origin) -> Netlist {
    (origin.options.scan, origin.stated) = (Scan::Chains, Written::new(done, &design).settings());
    (origin.exceptions, origin.options.holds, origin.has_test) = (origin.stated.exceptions.clone(), Vec::new(), true);
    Netlist { design, origin }
}

/// What the structure would cost without the repairs, if any of them is there for coverage.
fn unrepaired(
    old: &Design,
    done: &Insertion,
    (plan, origin): (InsertOptions, Origin),
    session: &mut Session,
) -> Fallible<Option<Losses>> {
    if done.counts.repairs.iter().all(|&(repair, _)| repair == Repair::OneDriver) {
        return Ok(None);
    }
    let plain = insert(old, &InsertOptions { repairs: false, placement: HashMap::default(), ..plan })?;
    let mut netlist = planned(&plain, plain.design.clone(), origin);
    Ok(netlist.conditions(session).ok().and_then(|conditions| Losses::foresee(&netlist.design, &conditions.setup)))
}

/// Gives a netlist scan cells, stitches them into chains, and proves the result equivalent.
pub fn insert_scan(netlist: impl Into<Netlist>, options: &InsertScanOptions) -> Result<Inserted, Error> {
    let netlist = netlist.into();
    session::run("insert-scan", &options.shared(), |session, limits| run(netlist, options, limits, session))
}

fn run(netlist: Netlist, options: &InsertScanOptions, limits: &Options, session: &mut Session) -> Fallible<Inserted> {
    admit(&netlist.origin, options)?;
    session.start_from(&netlist.design, &netlist.origin);
    let (files, Netlist { design: mut old, origin }) = (Files::claim(&netlist, options)?, netlist);
    let (path, reading) = (files.netlist_path(&old), origin.options.reading());
    // Other formats have no ports to add to, or no clock.
    if old.declared_ports().is_empty() {
        old = rewritten(&old, origin.path.as_ref().unwrap_or(&path), &reading, session)?.1.without_places();
    }
    let plan = plan(&old, &origin, options, session)?;
    let done = session.stages.time("insert", || insert(&old, &plan))?;
    warn(session, &old, &done);
    session.stages.time("prove", || prove(&old, &done, limits))?;

    let (text, design) = rewritten(&done.design, &path, &reading, session)?;
    let circuit = planned(&done, design, origin.clone()).settle(session)?;
    let without = unrepaired(&old, &done, (plan, origin), session)?;
    session.heed_stop()?;
    session.introduce(&circuit);
    let written = Written::new(&done, circuit.design());
    let names = files.write(&text, &circuit, &written)?;
    let estimate = session.stages.time("costs", || Losses::estimate(&circuit));
    let summary = Summary { written: names, ..session.summary(&Coverage::unknown(&circuit), 0) };
    Ok(Inserted::new(summary, circuit.clone(), &old, &written, estimate, without))
}
