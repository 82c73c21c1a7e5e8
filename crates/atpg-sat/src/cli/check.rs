//! `atpg-sat check`.

use super::args::Check;
use super::claims::Claims;
use super::losses::{Losses, culprit_name, ranked};
use super::session::Session;
use super::summary::{Cost, Duties, Structure, Summary};
use crate::{Circuit, Coverage, LoadOptions, Scan};
use atpg_sat_formats::{FileKind, setup};
use atpg_sat_netlist::{
    CellType, Design, PinConstraint, Problem, Protocol, Provenance, Role, Setup, Severity, StorageKind,
};
use atpg_sat_scan::{Culprit, Estimate};
use std::collections::BTreeMap;

pub(super) fn run(args: &Check, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let (design, options) = (session.read(&args.netlist)?, args.netlist.options());
    let conditions = match session.conditions(&design, &options) {
        // Unless chains were asked for, the rest of the design is worth showing without them.
        Err(problems) if options.scan == Scan::Auto && options.setup.is_none() && args.output.is_none() => {
            let conditions = session.conditions(&design, &LoadOptions { scan: Scan::Full, ..options.clone() })?;
            problems.into_iter().for_each(|problem| session.report(Problem { severity: Severity::Warning, ..problem }));
            conditions
        }
        other => other?,
    };
    let circuit = session.lower_under(design, conditions, &options)?;
    if let Some(path) = &args.output {
        let refuse =
            |message: &str, remedy: &str| Problem::error("output-format", message, remedy).in_file(path.display());
        let (protocol, _) = circuit.scan().ok_or_else(|| {
            refuse("only a test through chains has a set-up to write", "use `--scan chains`, or leave `-o` out")
        })?;
        let mut claims = Claims::new(&args.netlist, circuit.design(), None);
        let file = claims.other(path, FileKind::Setup)?;
        if !file.is_stream() && !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            return Err(refuse("a set-up is TOML", "end the name in `.toml`").into());
        }
        file.stage(|out| setup::write(out, circuit.design(), protocol))?.commit()?;
    }
    let written = args.output.iter().map(|path| path.display().to_string()).collect();
    Ok(Summary { structure: Some(structure(&circuit)), written, ..finish_estimated(session, &circuit) })
}

/// Sums up a circuit that has no test yet, with what its sources of X, held ports and unscanned cells will cost.
pub(super) fn finish_estimated(mut session: Session, circuit: &Circuit) -> Summary {
    /// How many of those are listed singly.
    const MOST_COSTS: usize = 5;
    let design = circuit.design();
    let estimate = session.stages.time("costs", || Estimate::new(design, circuit.setup()));
    let named = |(culprit, faults): (Culprit, usize)| {
        let kind = match culprit {
            Culprit::Uncontrolled(_) => "uncontrolled",
            Culprit::Held(_) => "held",
            Culprit::Unscanned(_) => "unscanned",
            Culprit::BlackBox(_) => "black-box",
            Culprit::Unknown(net) if design.is_open(net) => "open-pins",
            Culprit::Unknown(_) => "unknown",
        };
        Cost { kind, name: culprit_name(design, culprit), faults }
    };
    let culprits = design.faults().filter_map(|fault| estimate.as_ref()?.culprit(fault));
    let dearest = ranked(culprits).into_iter().take(MOST_COSTS);
    let (costs, losses) = (Some(dearest.map(named).collect()), Some(Losses::estimate(circuit, estimate.as_ref())));
    Summary { costs, losses, ..session.finish(&Coverage::unknown(circuit), 0) }
}

fn pin_constraints(design: &Design, protocol: &Protocol) -> Duties {
    let (mut all, name) = (Duties::default(), |input: usize| design.input_name(input).to_owned());
    for (input, &constraint) in protocol.pin_constraints.iter().enumerate() {
        let entry = |level: bool| (name(input), u8::from(level));
        match constraint {
            PinConstraint::Clock(off) => all.clocks.extend([entry(off)]),
            PinConstraint::Reset(off) => all.resets.extend([entry(off)]),
            PinConstraint::Held(value) => all.hold.extend([entry(value)]),
            PinConstraint::Data { shift, capture } => {
                all.shift.extend(shift.and_then(|value| value.known()).map(entry));
                all.capture.extend(capture.map(entry));
            }
            PinConstraint::Unknown => {}
        }
    }
    let are_clocks = |pair: &&[usize; 2]| {
        pair.iter().all(|&input| matches!(protocol.pin_constraints[input], PinConstraint::Clock(_)))
    };
    all.joined = protocol.interacting_clocks.iter().filter(are_clocks).map(|pair| pair.map(name)).collect();
    for (position, register) in design.registers().iter().enumerate() {
        if let Some(Role::Constant(value)) = protocol.role(design, position) {
            all.constants.insert(register.name.clone(), u8::from(value));
        }
    }
    all
}

/// The duties of a test without scan.
fn clocked(design: &Design, setup: &Setup) -> Option<Duties> {
    let clocks = setup.clocking()?.clock.map(|(input, off)| (design.input_name(input).to_owned(), u8::from(off)));
    let hold = setup.holds(design).map(|(name, level)| (name.to_owned(), u8::from(level))).collect();
    Some(Duties { clocks: clocks.into_iter().collect(), hold, ..Duties::default() })
}

fn structure(circuit: &Circuit) -> Structure {
    let design = circuit.design();
    let mut types: BTreeMap<&str, (usize, Option<&CellType>)> = BTreeMap::new();
    for cell in design.cells().iter().filter(|cell| cell.kind.typed().is_some() || design.is_logic(&cell.kind)) {
        types.entry(cell.kind.name()).or_insert((0, cell.kind.typed())).0 += 1;
    }
    let count = |is_one: &dyn Fn(&CellType) -> bool| {
        types.values().filter(|(_, typed)| typed.is_some_and(is_one)).map(|(count, _)| count).sum()
    };
    let holds = |kind: StorageKind| count(&|typed| typed.storage.iter().any(|storage| storage.kind == kind));
    Structure {
        top: design.module().map(str::to_owned),
        sites: if design.has_pin_sites() { "pins" } else { "nets" },
        cells: types.iter().map(|(&name, &(count, _))| (name.to_owned(), count)).collect(),
        scan_cells: count(&CellType::is_scan_cell),
        latches: holds(StorageKind::Latch),
        clock_gates: holds(StorageKind::ClockGate),
        black_boxes: count(&|typed| typed.provenance == Provenance::BlackBox),
        physical_cells: count(&CellType::is_physical),
        three_state_nets: design.buses().len(),
        depth: design.depth(),
        circuit_hash: design.fingerprint().to_string(),
        setup_hash: circuit.setup().fingerprint(design).to_string(),
        setup: circuit
            .setup()
            .protocol()
            .map(|protocol| pin_constraints(design, protocol))
            .or_else(|| clocked(design, circuit.setup())),
    }
}
