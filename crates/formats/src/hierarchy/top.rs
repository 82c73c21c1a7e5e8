//! Choosing the top module.

use super::{Body, Catalog, Module};
use atpg_sat_netlist::Problem;
use foldhash::HashSet;

/// The module that is asked for, or else the one among `own` that nothing instantiates.
pub(crate) fn choose_top<'a>(
    catalog: &Catalog<'a>,
    modules: &'a [Module<'a>],
    wanted: Option<&str>,
) -> Result<&'a Module<'a>, Problem> {
    let top = match wanted {
        Some(name) => catalog.modules.get(name).copied().ok_or_else(|| {
            let remedy = Problem::suggest(
                name,
                modules.iter().map(|module| module.name),
                &format!("choose from {}", listed(modules.iter())),
            );
            Problem::error("top", format!("there is no module {}", Problem::quote(name)), remedy)
        })?,
        None => only_root(catalog, modules)?,
    };
    let (message, remedy) = match &top.body {
        Body::Refused(problem) => return Err(problem.clone()),
        Body::Table(_) => ("a primitive cannot be the top module", "instantiate it in a module"),
        _ if top.ports.iter().any(|declared| declared.port.name.is_empty()) => (
            "a port of the top module has no name, so no pattern could name it",
            "write it as `.name(...)` in the header",
        ),
        _ => return Ok(top),
    };
    Err(top.at(top.line, Problem::error("top", message, remedy)))
}

fn only_root<'a>(catalog: &Catalog<'a>, modules: &'a [Module<'a>]) -> Result<&'a Module<'a>, Problem> {
    let used: HashSet<&str> =
        catalog.modules.values().flat_map(|module| module.instances().map(|(_, instance)| instance.of)).collect();
    let has_other = modules.iter().any(|module| !catalog.is_leaf(module));
    let is_model = |module: &Module| module.is_cell && matches!(module.body, Body::Parts | Body::Refused(_));
    let candidates =
        || modules.iter().filter(|module| if has_other { !catalog.is_leaf(module) } else { is_model(module) });
    let roots: Vec<&Module> = candidates().filter(|module| !used.contains(module.name)).collect();
    // The instances of a refused module are not known, so it may be the parent of the other roots.
    let refused = roots.iter().find(|module| matches!(module.body, Body::Refused(_)));
    match (refused, &roots[..]) {
        (Some(&only), _) | (None, &[only]) => Ok(only),
        // Modules that instantiate each other are reported as such by flattening.
        (None, []) => candidates()
            .next()
            .or(modules.last())
            .ok_or_else(|| Problem::error("top", "the file holds no module", "if it was cut off, copy it again").at(1)),
        (None, several) => {
            let message = format!("several modules could be the top one: {}", listed(several.iter().copied()));
            Err(Problem::error("top", message, "name one with `--top`").at(several[1].line))
        }
    }
}

fn listed<'a>(modules: impl Iterator<Item = &'a Module<'a>>) -> String {
    modules.take(Problem::MOST_LISTED).map(|module| Problem::quote(module.name)).collect::<Vec<String>>().join(", ")
}
