//! The names that `mask` takes.

use atpg_sat_netlist::Design;
use foldhash::{HashMap, HashSet};

/// A name, and that of its vector if it is a bit of one.
fn with_vector(name: &str) -> impl Iterator<Item = &str> {
    [name].into_iter().chain(name.match_indices('[').map(|(at, _)| &name[..at]))
}

/// The names that stand for outputs. A cell with such a name is masked as `{ cell = "name" }`.
pub(super) fn output_names(design: &Design) -> HashSet<&str> {
    (0..design.outputs().len()).flat_map(|output| with_vector(design.output_name(output))).collect()
}

/// The positions of the registers that each name stands for: a column's, or else an instance's or a vector's.
pub(super) fn register_names(design: &Design) -> HashMap<String, Vec<usize>> {
    let mut names: HashMap<String, Vec<usize>> = HashMap::default();
    for (position, register) in design.registers().iter().enumerate() {
        let instance = design.cell_name(register.cell);
        for name in with_vector(&register.name).chain([&*instance]) {
            names.entry(name.to_owned()).or_default().push(position);
        }
    }
    names
        .extend(design.registers().iter().zip(0..).map(|(register, position)| (register.name.clone(), vec![position])));
    names
}
