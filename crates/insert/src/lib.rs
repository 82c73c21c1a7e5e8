//! Giving a design scan chains, and the [`Editor`] that changes a mapped netlist with its own library's cells.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod controls;
mod editor;
mod method;
mod options;
mod selection;
mod stitch;

pub use editor::{Editor, Gate, Wired};
pub use options::{InsertOptions, Insertion, PortNames};

use atpg_sat_netlist::{Design, Problem};
use atpg_sat_scan::multiplexing_cells;
use controls::Controls;
use method::{Methods, assess};
use selection::CellSelector;
use stitch::Stitcher;

/// Inserts chains into a design that was read from Verilog.
pub fn insert(design: &Design, options: &InsertOptions) -> Result<Insertion, Problem> {
    let (selector, mut known, mut left_out) = (CellSelector::of(design), Methods::default(), Vec::new());
    let (mut methods, mut paths, multiplexing) = (Vec::new(), Vec::new(), multiplexing_cells(design));
    for (position, register) in design.registers().iter().enumerate() {
        match assess(design, register.cell, &selector, multiplexing.contains(&register.cell), &mut known) {
            Ok((method, traced)) => {
                methods.push((position, method));
                paths.push(traced);
            }
            Err(cause) => left_out.push((position, cause)),
        }
    }
    let (controls, mut members) = (Controls::new(design, &paths, options.bypass), Vec::new());
    for ((position, method), domain) in methods.into_iter().zip(&controls.domains) {
        match *domain {
            Ok(domain) => members.push((domain, design.registers()[position].cell, method)),
            Err(cause) => left_out.push((position, cause)),
        }
    }
    left_out.sort_unstable();
    if members.is_empty() {
        return Err(nothing_to_insert(design, left_out.first()));
    }
    members.sort_by_key(|&(domain, ..)| (domain.is_leading, domain.source));
    let mut stitcher = Stitcher::new(design, &controls, &options.names, options.chains.min(members.len()))?;
    stitcher.take_control(&controls);
    stitcher.stitch(&members);
    Ok(Insertion { left_out, ..stitcher.finish(&controls) })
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
