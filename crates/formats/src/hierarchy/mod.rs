//! What Verilog and BLIF have in common: modules of gates and instances, flattened into a design.

mod annotate;
mod assigns;
mod binding;
mod emit;
mod flat;
mod flatten;
mod markup;
mod module;
mod resolve;
mod storage;
mod supplies;
mod top;
mod yosys;

pub(crate) use annotate::stub;
pub(crate) use assigns::ONE_WAY;
pub(crate) use markup::{Defparam, MarkedConnection, Markup, Parameter, Template, marks_black_box};
pub(crate) use module::{Bit, Body, Connection, Instance, Module, Part, not_gate_level};
pub(crate) use resolve::Catalog;
pub(crate) use storage::inferred_storage;
pub(crate) use top::choose_top;
pub(crate) use yosys::yosys_gates;

use atpg_sat_netlist::{Design, DesignBuilder, Problem};

/// Flattens a module into a builder, and finishes that.
pub(crate) fn elaborate<'a>(
    mut catalog: Catalog<'a>,
    top: &'a Module<'a>,
    mut builder: DesignBuilder,
) -> Result<Design, Vec<Problem>> {
    let mut flat = flatten::flatten(&mut catalog, top, &mut builder)?;
    // Only the flat nets show which pins were wrongly taken for supplies by their names.
    let signals = supplies::signal_pins(&flat, catalog.library);
    if !signals.is_empty() {
        catalog.take_as_signals(signals);
        flat = flatten::flatten(&mut catalog, top, &mut builder)?;
    }
    emit::emit(flat, &mut builder);
    builder.finish()
}
