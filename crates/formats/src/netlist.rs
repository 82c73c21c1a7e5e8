//! Reading a netlist in whichever format it has.

use crate::{Source, bench};
use atpg_sat_netlist::{Design, Problem};
use std::path::Path;

/// The file's name without its folder, its extension and `.gz`.
fn design_name(path: &Path) -> String {
    let is_packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let plain = if is_packed { path.with_extension("") } else { path.to_owned() };
    plain.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Reads a netlist. The format is known by the contents, so the extension does not matter.
pub fn read_netlist(path: &Path) -> Result<Design, Vec<Problem>> {
    bench::parse(&Source::read(path)?, &design_name(path))
}
