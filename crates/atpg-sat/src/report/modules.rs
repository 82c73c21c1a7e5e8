//! Coverage by module.

use super::page::{Branch, Cell, Page};
use crate::{Counts, Coverage};
use atpg_sat_netlist::{CellId, Design, Site};
use index_vec::IndexVec;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The most rows. The deepest levels are left out first.
const MOST_ROWS: usize = 300;
/// The most parts of the top module that are shown before anything is unfolded.
const MOST_UNFOLDED: usize = 12;

/// What an instance holds, with its parts.
#[derive(Clone, Copy, Default)]
struct Contents {
    cells: usize,
    faults: Counts,
}

/// The instances that hold a cell. A netlist that was flattened has them in its names, joined by `/` or `.`.
fn module_of(design: &Design, cell: CellId) -> Vec<String> {
    let mut path: Vec<String> = design.cell_path(cell).into_iter().map(|(name, _)| name).collect();
    let leaf = path
        .pop()
        .unwrap_or_else(|| design.cell_outputs(cell).first().map_or("", |&net| design.net_name(net)).to_owned());
    // A name with `$` is a tool's own, and may hold that of a source file.
    let parts = leaf.split('$').next().unwrap_or_default().split(['/', '.']);
    path.extend(parts.map(str::to_owned));
    path.pop();
    path.retain(|part| !part.is_empty());
    path
}

/// Every instance by its path. The empty path is the top module.
fn instances(coverage: &Coverage) -> BTreeMap<Vec<String>, Contents> {
    let design = coverage.circuit.design();
    let mut paths = BTreeMap::from([(Vec::new(), 0)]);
    let mut number = |cell: CellId| {
        let next = paths.len();
        *paths.entry(module_of(design, cell)).or_insert(next)
    };
    let modules: IndexVec<CellId, usize> = design.cells().indices().map(&mut number).collect();
    let mut direct = vec![Contents::default(); paths.len()];
    modules.iter().for_each(|&module| direct[module].cells += 1);
    for (fault, class) in coverage.classes() {
        let cell = match fault.site {
            Site::Branch(cell, _) | Site::ThreeState(cell, _) => Some(cell),
            Site::Stem(net) => design.driving_cells(net).next(),
            Site::OutputBranch(_) => None,
        };
        direct[cell.map_or(0, |cell| modules[cell])].faults.add(coverage.verdicts[class].class(), 1);
    }
    let mut totals: BTreeMap<Vec<String>, Contents> = BTreeMap::new();
    for (path, &module) in &paths {
        for depth in 0..=path.len() {
            let total = totals.entry(path[..depth].to_vec()).or_default();
            total.cells += direct[module].cells;
            total.faults.include(direct[module].faults);
        }
    }
    totals
}

fn lost(faults: Counts) -> usize {
    faults.untestable + faults.aborted + faults.undetected
}

fn row(name: &str, faults: Counts) -> Vec<Cell> {
    let found = faults.detected + faults.testable;
    let counts = [faults.total, found, faults.redundant, faults.untestable, faults.aborted + faults.undetected];
    let share = Counts { detected: found, ..faults }.test_coverage();
    [Cell::text(name)].into_iter().chain(counts.map(Cell::Count)).chain([Cell::Share(share)]).collect()
}

/// The instances at one depth of some that are in the order of their paths. Those that lose the most come first.
fn branches(instances: &[(Vec<String>, Counts)], depth: usize) -> Vec<(Counts, Branch)> {
    let branch = |family: &[(Vec<String>, Counts)]| {
        let (path, faults) = &family[0];
        let parts = branches(&family[1..], depth + 1).into_iter().map(|(_, part)| part).collect();
        (*faults, Branch { cells: row(&path[depth], *faults), parts })
    };
    let mut branches: Vec<_> = instances.chunk_by(|a, b| a.0[depth] == b.0[depth]).map(branch).collect();
    branches.sort_by_key(|&(faults, _)| (Reverse(lost(faults)), Reverse(faults.total)));
    branches
}

pub(super) fn add(page: &mut Page, coverage: &Coverage) {
    let design = coverage.circuit.design();
    // What holds one cell is that cell under a longer name, as a generate loop or a wrapper gives it.
    let is_module = |(path, contents): &(Vec<String>, Contents)| {
        !path.is_empty() && contents.cells > 1 && contents.faults.total > 0
    };
    let modules = instances(coverage).into_iter().filter(is_module);
    let mut shown: Vec<(Vec<String>, Counts)> = modules.map(|(path, contents)| (path, contents.faults)).collect();
    let left_out = shown.len().saturating_sub(MOST_ROWS);
    // From the top down, so that no module is shown without the one that holds it.
    shown.sort_by_key(|(path, faults)| (path.len(), Reverse(lost(*faults)), Reverse(faults.total)));
    shown.truncate(MOST_ROWS);
    shown.sort_by(|a, b| a.0.cmp(&b.0));

    let mut parts = branches(&shown, 0);
    if parts.len() > MOST_UNFOLDED {
        let (rest, mut faults) = (parts.split_off(MOST_UNFOLDED - 1), Counts::default());
        rest.iter().for_each(|&(more, _)| faults.include(more));
        let cells = row(&format!("{} more instances", rest.len()), faults);
        parts.push((faults, Branch { cells, parts: rest.into_iter().map(|(_, part)| part).collect() }));
    }
    let all = coverage.counts();
    let cells = row(design.module().unwrap_or(design.name()), all);
    let found = if all.testable > 0 && all.detected == 0 { "Testable" } else { "Detected" };
    page.section("Coverage by module");
    page.tree(
        &["Instance", "Faults", found, "Redundant", "Untestable", "Open", "Test coverage"],
        &Branch { cells, parts: parts.into_iter().map(|(_, part)| part).collect() },
    );
    if left_out > 0 {
        page.note(&format!("{left_out} smaller or deeper instances are counted in those above them."));
    }
}
