//! Finding the flip-flops that can go on a chain.

use crate::chains::Member;
use crate::controls::{Controls, Means};
use crate::method::Assessor;
use crate::paths::ControlPaths;
use atpg_sat_netlist::{CellId, Design, Problem};
use foldhash::{HashMap, HashSet};
use wildmatch::WildMatch;

/// Why a cell that the user has excluded is on no chain.
pub const SPARED: &str = "`--no-scan` names it";

/// The cells that patterns match, by their own names, by those of modules above them, or by the nets that storage drives.
pub(crate) fn spared(design: &Design, patterns: &[String]) -> Result<HashSet<CellId>, Problem> {
    let mut spared = HashSet::default();
    for pattern in patterns {
        let (glob, mut is_used) = (WildMatch::new(pattern), false);
        for cell in design.cells().indices() {
            let name = design.cell_name(cell);
            let outputs = design
                .cell_outputs(cell)
                .iter()
                .filter(|&&net| design.cells()[cell].kind.has_storage() && !design.is_open(net));
            let above = name.match_indices(['/', '.']).map(|(end, _)| &name[..end]);
            if above.chain([&*name]).chain(outputs.map(|&net| design.net_name(net))).any(|name| glob.matches(name)) {
                is_used = true;
                spared.insert(cell);
            }
        }
        if !is_used {
            let names = design.registers().iter().map(|register| register.name.as_str());
            let remedy = Problem::suggest(
                pattern,
                names,
                "name an instance or a flip-flop's net; `*` and `?` stand for any text and any character",
            );
            return Err(Problem::error(
                "usage",
                format!("`--no-scan` matches no cell with {}", Problem::quote(pattern)),
                remedy,
            ));
        }
    }
    Ok(spared)
}

/// The cells for the chains, and how they are controlled.
pub(crate) struct Members {
    pub(crate) all: Vec<Member>,
    pub(crate) controls: Controls,
    /// The position of each other register, and why it is none.
    pub(crate) left_out: Vec<(usize, &'static str)>,
}

impl Members {
    pub(crate) fn find(design: &Design, means: &Means, spared: &HashSet<CellId>) -> Result<Self, Problem> {
        let (mut assessor, mut causes) = (Assessor::new(design), HashMap::default());
        let (mut methods, mut paths) = (Vec::new(), Vec::new());
        for bits in design.registers().chunk_by(|a, b| a.cell == b.cell) {
            let cell = bits[0].cell;
            let assessed =
                if spared.contains(&cell) { Err(SPARED) } else { assessor.method(cell) }.and_then(|method| {
                    let storage = &design.cells()[cell].kind.typed().expect("it has a method").storage;
                    Ok((method, ControlPaths::trace(design, cell, storage, means.levels)?))
                });
            match assessed {
                Ok((method, traced)) => {
                    methods.push((cell, method, bits.len()));
                    paths.push(traced);
                }
                Err(cause) => _ = causes.insert(cell, cause),
            }
        }
        let (controls, mut all) = (Controls::new(design, &paths, means), Vec::new());
        for ((cell, method, bits), domain) in methods.into_iter().zip(&controls.domains) {
            match *domain {
                Ok(domain) => all.push(Member { cell, domain, method, bits }),
                Err(cause) => _ = causes.insert(cell, cause),
            }
        }
        let registers = design.registers().iter().enumerate();
        let left_out: Vec<_> =
            registers.filter_map(|(position, register)| Some((position, *causes.get(&register.cell)?))).collect();
        if all.is_empty() {
            Err(nothing_to_insert(design, left_out.first()))
        } else {
            Ok(Self { all, controls, left_out })
        }
    }
}

fn nothing_to_insert(design: &Design, first: Option<&(usize, &str)>) -> Problem {
    let Some((register, cause)) = first.map(|&(position, cause)| (&design.registers()[position], cause)) else {
        let problem = Problem::error("no-flip-flops", "the design has no flip-flop", "`generate` tests it as it is");
        return Problem { file: design.files().first().cloned(), ..problem };
    };
    let message =
        format!("no flip-flop can go on a chain; the first is {}, and {cause}", Problem::quote(&register.name));
    design.at_cell(
        register.cell,
        Problem::error("no-flip-flops", message, "`check` shows any chains that the design has"),
    )
}
