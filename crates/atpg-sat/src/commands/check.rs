//! `check`.

use crate::options::options;
use crate::runs::claims::Claims;
use crate::session;
use crate::words::{counted, entry, grouped, listing, quoted};
use crate::{Circuit, Cost, Coverage, Error, Losses, Netlist, Scan, Summary};
use atpg_sat_formats::{FileKind, setup};
use atpg_sat_netlist::{
    CellType, Design, PinConstraint, Problem, Procedure, Protocol, Provenance, Role, Severity, StorageKind,
};
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

/// The text names so many types of cells.
const MOST_TYPES: usize = 12;

options! {
    /// The options of [`check`].
    CheckOptions {}
    /// The `.toml` file for the set-up of the scan chains, with all that was inferred.
    output: Option<PathBuf>,
}

/// The result of [`check`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// What every command says.
    #[serde(flatten)]
    pub summary: Summary,
    /// The circuit, which is under full scan if its chains could not be traced.
    #[serde(skip)]
    pub circuit: Circuit,
    /// The top module, in a format that has modules.
    pub top: Option<String>,
    /// Whether the faults lie on `pins` or on `nets`.
    pub sites: &'static str,
    /// The number of cells of each type.
    pub cells: BTreeMap<String, usize>,
    /// The scan cells.
    pub scan_cells: usize,
    /// The latches.
    pub latches: usize,
    /// The clock gates.
    pub clock_gates: usize,
    /// The black boxes.
    pub black_boxes: usize,
    /// The cells that have no logic.
    pub physical_cells: usize,
    /// The nets with three-state drivers.
    pub three_state_nets: usize,
    /// The most gates on a path.
    pub depth: usize,
    /// The hash of the circuit, as the files have it.
    pub circuit_hash: String,
    /// That of the set-up.
    pub setup_hash: String,
    /// What the ports do, unless the test assumes full scan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub setup: Option<PinConstraints>,
    /// What the structure alone will cost in coverage.
    pub losses: Losses,
    /// The dearest single sources of that.
    pub costs: Vec<Cost>,
}

/// The ports' parts in a test, by the keys of a set-up file.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct PinConstraints {
    /// Each clock, with the level at which it is off.
    pub clocks: BTreeMap<String, u8>,
    /// Each set or reset, likewise.
    pub resets: BTreeMap<String, u8>,
    /// The ports that keep one value.
    pub hold: BTreeMap<String, u8>,
    /// Those that have a value in shift.
    pub shift: BTreeMap<String, u8>,
    /// Those that have one in capture.
    pub capture: BTreeMap<String, u8>,
    /// The pairs of clocks that never pulse in one capture.
    pub joined: Vec<[String; 2]>,
    /// The registers that the `init` sequence leaves constant.
    pub constants: BTreeMap<String, u8>,
}

/// Shows what was read, and what stands in the way of testing.
pub fn check(netlist: impl Into<Netlist>, options: &CheckOptions) -> Result<Checked, Error> {
    let mut netlist = netlist.into();
    session::run("check", &options.shared(), |session, _| {
        session.start_from(&netlist.design, &netlist.origin);
        let loading = &netlist.origin.options;
        let asks_for_chains = loading.scan != Scan::Auto || loading.setup.is_some() || options.output.is_some();
        let conditions = match netlist.conditions(session) {
            // The rest of the design is worth showing without them.
            Err(problems) if !asks_for_chains => {
                netlist = netlist.under_full_scan();
                let conditions = netlist.conditions(session)?;
                session
                    .report_all(problems.into_iter().map(|problem| Problem { severity: Severity::Warning, ..problem }));
                conditions
            }
            other => other?,
        };
        let circuit = netlist.lower(conditions, session)?;
        session.introduce(&circuit);
        options.output.iter().try_for_each(|path| write_setup(&circuit, path))?;
        let (losses, costs) = session.stages.time("costs", || Losses::estimate(&circuit));
        let written = options.output.iter().map(|path| path.display().to_string()).collect();
        Ok(Checked::new(
            &circuit,
            Summary { written, ..session.summary(&Coverage::unknown(&circuit), 0) },
            losses,
            costs,
        ))
    })
}

fn write_setup(circuit: &Circuit, path: &Path) -> Result<(), Problem> {
    let refuse = |message: &str, remedy: &str| Problem::error("output-format", message, remedy).in_file(path.display());
    circuit.protocol().ok_or_else(|| {
        refuse("only a test through chains has a set-up to write", "use `--scan chains`, or leave `-o` out")
    })?;
    let file = Claims::of(circuit).other(path, FileKind::Setup)?;
    if !file.is_stream() && !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        return Err(refuse("a set-up is TOML", "end the name in `.toml`"));
    }
    file.stage(|out| setup::write(out, circuit.design(), circuit.setup()))?.commit()
}

impl PinConstraints {
    fn of(circuit: &Circuit) -> Option<Self> {
        let design = circuit.design();
        match circuit.setup().procedure() {
            Procedure::FullScan => None,
            Procedure::Chains(protocol) => Some(Self::through_chains(design, protocol)),
            Procedure::Sequences(clocking) => {
                let clocks =
                    clocking.clocks.iter().map(|&(input, off)| (design.input_name(input).to_owned(), u8::from(off)));
                let hold = circuit.setup().holds(design).map(|(name, level)| (name.to_owned(), u8::from(level)));
                Some(Self { clocks: clocks.collect(), hold: hold.collect(), ..Self::default() })
            }
        }
    }

    fn through_chains(design: &Design, protocol: &Protocol) -> Self {
        let (mut all, name) = (Self::default(), |input: usize| design.input_name(input).to_owned());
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

    fn lines(&self, summary: &Summary) -> Vec<String> {
        let Self { clocks, resets, hold, shift, capture, joined, constants } = self;
        let chains = summary.chains.iter().map(|chain| {
            format!("{} -> {}, {}", quoted(&chain.input), quoted(&chain.output), counted(chain.length, "cell"))
        });
        let mut lines = listing("chains", &chains.collect::<Vec<String>>(), "`--json`");
        let lists = [
            ("clocks", clocks, " off at "),
            ("resets", resets, " off at "),
            ("held", hold, "="),
            ("in shift", shift, "="),
            ("in capture", capture, "="),
            ("after init", constants, "="),
        ];
        for (label, ports, joint) in lists {
            let names: Vec<String> =
                ports.iter().map(|(name, level)| format!("{}{joint}{level}", quoted(name))).collect();
            lines.extend(listing(label, &names, "`--json`"));
        }
        let pairs: Vec<String> =
            joined.iter().map(|[a, b]| format!("{} and {}, since a path joins them", quoted(a), quoted(b))).collect();
        lines.extend(listing("pulse apart", &pairs, "`--json`"));
        lines
    }
}

impl Checked {
    fn new(circuit: &Circuit, summary: Summary, losses: Losses, costs: Vec<Cost>) -> Self {
        let design = circuit.design();
        let mut types: BTreeMap<&str, (usize, Option<&CellType>)> = BTreeMap::new();
        for cell in design.cells().iter().filter(|cell| cell.kind.typed().is_some() || design.is_logic(&cell.kind)) {
            types.entry(cell.kind.name()).or_insert((0, cell.kind.typed())).0 += 1;
        }
        let count = |is_one: &dyn Fn(&CellType) -> bool| {
            types.values().filter(|(_, typed)| typed.is_some_and(is_one)).map(|(count, _)| count).sum()
        };
        let holds = |kind: StorageKind| count(&|typed| typed.storage.iter().any(|storage| storage.kind == kind));
        Self {
            summary,
            circuit: circuit.clone(),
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
            setup: PinConstraints::of(circuit),
            losses,
            costs,
        }
    }
}

impl fmt::Display for Checked {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let summary = &self.summary;
        let mut lines = summary.heading();
        lines.extend(self.top.as_ref().map(|top| entry("top module", quoted(top))));
        let mut cells: Vec<(&String, &usize)> = self.cells.iter().collect();
        cells.sort_by_key(|&(_, &number)| std::cmp::Reverse(number));
        let mut cells: Vec<String> =
            cells.into_iter().map(|(kind, &number)| format!("{} {}", grouped(number), quoted(kind))).collect();
        if cells.len() > MOST_TYPES {
            let rest = cells.drain(MOST_TYPES..).len();
            cells.push(format!("and {} in `--json`", counted(rest, "more type")));
        }
        let separator = if self.sites == "pins" { format!("\n{}", entry("", "")) } else { ", ".to_owned() };
        lines.push(entry("cells", if cells.is_empty() { "none".to_owned() } else { cells.join(&separator) }));
        let kinds = [
            ("scan cells", self.scan_cells),
            ("latches", self.latches),
            ("clock gates", self.clock_gates),
            ("black boxes", self.black_boxes),
            ("physical cells", self.physical_cells),
            ("3-state nets", self.three_state_nets),
        ];
        lines.extend(
            kinds.into_iter().filter(|&(_, number)| number > 0).map(|(kind, number)| entry(kind, grouped(number))),
        );
        lines.extend(self.setup.iter().flat_map(|setup| setup.lines(summary)));
        lines.push(entry("fault sites", if self.sites == "pins" { "pins and ports" } else { "stems and branches" }));
        lines.push(entry("depth", counted(self.depth, "gate")));
        lines.push(entry(
            "faults",
            format!("{}, collapsed to {}", grouped(summary.faults.total), grouped(summary.collapsed.total)),
        ));
        lines.extend(self.losses.lines(summary.faults.total));
        lines.push(entry("circuit hash", &self.circuit_hash));
        let warnings = Problem::total(summary.problems.iter().map(|problem| &problem.0));
        lines.push(entry("problems", if warnings == 0 { "none".to_owned() } else { counted(warnings, "warning") }));
        summary.display(&lines, f)
    }
}
