//! What Verilog and BLIF have in common: modules of gates and instances, flattened into a design.

mod annotate;
mod assigns;
mod binding;
mod collapse;
mod emit;
mod flat;
mod flatten;
mod floating;
mod markup;
mod models;
mod module;
mod resolve;
mod storage;
mod supplies;
mod top;
mod yosys;

pub(crate) use annotate::stub;
pub(crate) use assigns::ONE_WAY;
pub(crate) use markup::{Defparam, MarkedConnection, Markup, Parameter, Template, marks_black_box};
pub(crate) use models::add_models;
pub(crate) use module::{Bit, Body, Connection, Instance, Module, Part};
pub(crate) use resolve::Catalog;
pub(crate) use storage::inferred_storage;
pub(crate) use supplies::supply_by_name;
pub(crate) use top::choose_top;
pub(crate) use yosys::yosys_gates;

use atpg_sat_netlist::{Design, DesignBuilder, Problem, Severity};

/// Flattens a module into a builder, and finishes that.
pub(crate) fn elaborate<'a>(
    mut catalog: Catalog<'a>,
    top: &'a Module<'a>,
    mut builder: DesignBuilder,
) -> Result<Design, Vec<Problem>> {
    let mut flatten = |catalog: &mut Catalog<'a>| {
        flatten::flatten(catalog, top, DesignBuilder::MAX_SIZE, &mut |problem| builder.report(problem))
    };
    let mut flat = flatten(&mut catalog)?;
    // Only the flat nets show which pins were wrongly taken for supplies by their names.
    let signals = supplies::signal_pins(&flat, catalog.library);
    if !signals.is_empty() {
        catalog.take_as_signals(signals);
        flat = flatten(&mut catalog)?;
    }
    emit::emit(flat, &mut builder);
    builder.finish().map_err(true_causes)
}

/// Pins that are connected in a doubtful order put outputs on the wrong nets. Where those then have two drivers, the
/// doubt is the error.
fn true_causes(mut problems: Vec<Problem>) -> Vec<Problem> {
    let is_doubt = |problem: &Problem| matches!(problem.code, "assumed-cell" | "few-connections");
    if problems.iter().any(is_doubt) && problems.iter().any(|problem| problem.code == "several-drivers") {
        problems.iter_mut().filter(|problem| is_doubt(problem)).for_each(|doubt| doubt.severity = Severity::Error);
        problems.retain(|problem| problem.severity == Severity::Error);
        problems.sort_by_key(|problem| !is_doubt(problem));
    }
    problems
}
