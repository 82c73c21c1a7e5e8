//! Writing `.bench`.

use crate::spelling::{Spelling, aliases};
use atpg_sat_netlist::{CellKind, Design, Problem, TruthTable};
use std::io::{self, Write};

/// Writes a design of primitives, and gives any warnings. An XOR gets two inputs, since ABC
/// reads no wider one.
pub(crate) fn write(out: &mut dyn Write, design: &Design) -> io::Result<Vec<Problem>> {
    let mut spelling = Spelling::new(|c| !c.is_whitespace() && !c.is_control() && !"(),=#".contains(c));
    let (nets, outputs) = spelling.nets_and_outputs(design);
    writeln!(out, "# {}", spelling.clean(design.name()))?;
    design.inputs().iter().try_for_each(|&net| writeln!(out, "INPUT({})", nets[net]))?;
    outputs.iter().try_for_each(|name| writeln!(out, "OUTPUT({name})"))?;
    for (id, cell) in design.cells().iter_enumerated() {
        let name = &nets[design.cell_outputs(id)[0]];
        let mut inputs: Vec<String> = design.cell_inputs(id).iter().map(|&net| nets[net].clone()).collect();
        for (part, pair) in spelling.narrow_parity(&cell.kind, name, &mut inputs) {
            writeln!(out, "{part} = XOR({})", pair.join(", "))?;
        }
        let function = match &cell.kind {
            CellKind::Constant(value) => {
                writeln!(out, "{name} = {}", if *value { "vdd" } else { "gnd" })?;
                continue;
            }
            CellKind::Buf | CellKind::And | CellKind::Or | CellKind::Xor if inputs.len() == 1 => "BUFF".to_owned(),
            CellKind::Nand | CellKind::Nor | CellKind::Xnor if inputs.len() == 1 => "NOT".to_owned(),
            CellKind::Table(table) if **table == TruthTable::mux() => "MUX".to_owned(),
            CellKind::Table(table) => {
                let digit = |rows: &[bool]| {
                    char::from_digit(rows.iter().rev().fold(0, |digit, &row| 2 * digit + u32::from(row)), 16)
                };
                format!("LUT 0x{} ", table.rows().chunks(4).rev().filter_map(digit).collect::<String>())
            }
            kind => kind.name().to_owned(),
        };
        writeln!(out, "{name} = {function}({})", inputs.join(", "))?;
    }
    aliases(design, &nets, &outputs).into_iter().try_for_each(|(net, name)| writeln!(out, "{name} = BUFF({net})"))?;
    Ok(spelling.warning().into_iter().collect())
}
