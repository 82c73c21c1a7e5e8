//! Liberty cell libraries: the logic of each cell, and nothing of its timing or power.

mod cell;
mod drive;
mod function;
mod restrictions;
mod statetable;
mod syntax;

use crate::Source;
use crate::source::Includes;
use crate::times::picoseconds;
use atpg_sat_netlist::{CellType, Problem};
use drive::WeakDrive;
use foldhash::HashMap;
use rayon::prelude::*;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use syntax::Group;

/// The cells of any number of libraries. A cell that cannot be understood is an error only if it is used.
#[derive(Clone, Debug, Default)]
pub struct Library {
    cells: HashMap<String, Result<Arc<CellType>, Problem>>,
    /// Each cell that has a weak drive, as it is on a net with other drivers.
    yielding: HashMap<String, Arc<CellType>>,
    /// The area of each cell that may be used.
    areas: Vec<(f64, String)>,
    /// The size of the logic of each one that has no area.
    sizes: Vec<(usize, String)>,
    /// The unit of time of the first library that states one, in picoseconds.
    pub(crate) time_unit: Option<u64>,
}

impl Library {
    /// Adds the cells of a Liberty file.
    pub fn add(&mut self, source: &Source) -> Result<(), Problem> {
        let included = Includes::beside(source);
        for library in syntax::parse(source, &included)? {
            self.time_unit = self.time_unit.or(library.get("time_unit").and_then(picoseconds).filter(|&unit| unit > 0));
            let groups: Vec<&Group> = library.groups("cell").collect();
            let described: Vec<_> =
                groups.par_iter().map(|group| cell::describe(&library, group, WeakDrive::Holds)).collect();
            for (group, described) in groups.into_iter().zip(described) {
                let place = |problem: Problem| problem.at(group.line).in_file(group.file);
                let read = described.map(Arc::new).map_err(|cause| {
                    let message = format!("cannot use cell {}: {cause}", Problem::quote(group.name()));
                    place(Problem::error(
                        "bad-cell",
                        message,
                        "correct the library, or name the cell with `--black-box`",
                    ))
                });
                if drive::has_weak_drive(group)
                    && let Ok(cell) = cell::describe(&library, group, WeakDrive::Yields)
                {
                    self.yielding.entry(group.name().to_owned()).or_insert(Arc::new(cell));
                }
                if !group.is_set("dont_use") {
                    self.areas.push((cell::area(group), group.name().to_owned()));
                }
                match self.cells.entry(group.name().to_owned()) {
                    Entry::Vacant(free) => _ = free.insert(read),
                    Entry::Occupied(mut known) if matches!((known.get(), &read), (Ok(a), Ok(b)) if !cell::agree(a, b)) =>
                    {
                        let message =
                            format!("cell {} is defined twice, with other logic", Problem::quote(group.name()));
                        *known.get_mut() =
                            Err(place(Problem::error("bad-cell", message, "give only one of its libraries")));
                    }
                    Entry::Occupied(_) => {}
                }
            }
        }
        Ok(())
    }

    /// Adds a cell from a Verilog model, with its form on a net that has other drivers if that is another. A `size` offers
    /// it to take the place of others, after all that have an area.
    pub(crate) fn add_model(&mut self, cell: CellType, yielding: Option<CellType>, size: Option<usize>) {
        self.yielding.extend(yielding.map(|yielding| (cell.name.clone(), Arc::new(yielding))));
        self.sizes.extend(size.map(|size| (size, cell.name.clone())));
        self.cells.insert(cell.name.clone(), Ok(Arc::new(cell)));
    }

    /// The cell with this name, or why it cannot be used.
    pub fn get(&self, name: &str) -> Option<&Result<Arc<CellType>, Problem>> {
        self.cells.get(name)
    }

    /// A cell with a pull or a resistive output, as it is on a net with other drivers: it gives way to them.
    pub(crate) fn yielding(&self, name: &str) -> Option<&Arc<CellType>> {
        self.yielding.get(name)
    }

    /// The cells that may take another's place, smallest first.
    pub(crate) fn spare_cells(&self) -> Vec<Arc<CellType>> {
        let mut areas: Vec<&(f64, String)> = self.areas.iter().collect();
        // Of `inv` and `clkinv`, the plain one has the shorter name.
        areas.sort_by(|a, b| a.0.total_cmp(&b.0).then((a.1.len(), &a.1).cmp(&(b.1.len(), &b.1))));
        let mut sizes: Vec<&(usize, String)> = self.sizes.iter().collect();
        sizes.sort_by_key(|(size, name)| (size, name.len(), name));
        let names = areas.into_iter().map(|(_, name)| name).chain(sizes.into_iter().map(|(_, name)| name));
        names.filter_map(|name| self.cells.get(name)?.as_ref().ok()).cloned().collect()
    }

    /// The names of all cells, sorted.
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.cells.keys().map(String::as_str).collect();
        names.sort_unstable();
        names
    }
}
